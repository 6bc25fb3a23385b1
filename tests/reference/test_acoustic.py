import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
import fishmod_acoustic
from fishmod_acoustic.products.likelihood_ratio import multiplier_at

INTERVALS = {"wald": "wald_z", "t": "wald_t"}


def limits(res, case):
    found = {"estimate": res.estimate, "se": res.se, "df": res._total.df}
    found["df"] = np.squeeze(found["df"])
    for method in res.interval_methods:
        name = INTERVALS.get(method, method)
        found[f"{name}_lower"], found[f"{name}_upper"] = res.interval(case.alpha, method)
    return found


def product_of(summary):
    columns = {
        "mean": ["count_mean", "recip_width_mean"],
        "var": ["count_var", "recip_width_var"],
        "n": ["n_transects", "n_targets"],
    }
    return fm.ProductOfMeans.from_summary(**{key: summary[two] for key, two in columns.items()})


def bartlett(res):
    return res.auxiliary["estimate"].rename(lambda name: name.lower().replace(" ", "_")).to_dict()


@pytest.mark.cases("acoustic", "migrating_passage")
def test_river(case):
    constants = {key: case.options[key] for key in ("paper_speed", "duration")}
    if isinstance(case.data, str):
        model = fm.RiverPassage.from_summary(case.table(), **constants)
        found = bartlett(product_of(case.table()).fit())
    else:
        transects, targets = case.table("transects"), case.table("targets")
        model = fm.RiverPassage("count ~ layer", transects, targets=targets, **constants)
        found = {"se_covariance": model.fit().se}
    res = model.fit(layers="independent")
    rates = res.scale(1 / constants["duration"])
    found |= {f"rate_{layer}": rate for layer, rate in rates.params.items()}
    found |= {f"rate_var_{layer}": se**2 for layer, se in rates.bse.items()}
    case.check(found | limits(res, case))


@pytest.mark.cases("acoustic", "sum_of_products", "product_of_means")
def test_products(case):
    summary = isinstance(case.data, str)
    model = product_of(case.table()) if summary else fm.ProductOfMeans.from_summary(**case.data)
    res = model.fit(null_value=case.options.get("null_value"))
    found = limits(res, case) | bartlett(res)
    found |= {**res.tests.statistic.add_suffix("_statistic"), **res.tests.pvalue.add_suffix("_p")}
    if summary:
        pairs, q = model._gathered(model.groups([])), stats.chi2.isf(case.alpha, 1)
        for name, side in (("lower", 1), ("upper", -1)):
            found[f"lambda_at_{name}"] = multiplier_at(pairs, q, side).item()
    case.check(found)


@pytest.mark.cases("acoustic", "resident_abundance")
def test_lake(case):
    constants = {key: case.options[key] for key in ("area", "ping_rate", "boat_speed")}
    model = fm.LakeAbundance(
        "count ~ layer", case.table("transects"), targets=case.table("targets"), **constants
    )
    case.check(limits(model.fit(layers="independent"), case) | {"se_covariance": model.fit().se})


@pytest.mark.cases("acoustic", "passage_bias")
def test_bias(case):
    case.check(fishmod_acoustic.passage_bias(**case.data))


@pytest.mark.cases("acoustic", "detection_range")
def test_detection_range(case):
    clear = fishmod_acoustic.detection_range(**case.data | {"absorption_db_per_m": 0})
    case.check(
        {"range": fishmod_acoustic.detection_range(**case.data), "range_no_absorption": clear}
    )


@pytest.mark.cases("acoustic", "duration_in_beam")
def test_duration_in_beam(case):
    model = fm.DurationInBeam("echoes ~ 1", case.table(), **case.options)
    res = model.fit()
    found = {
        **res.auxiliary["estimate"],
        "psi_se": res.auxiliary.se["psi"],
        "density": res.estimate,
    }
    found["psi_stratified"] = model.fit("psi_stratified").auxiliary.estimate["psi"]
    case.check(
        found | {f"diameter_{i}": d for i, d in enumerate(res.tables["diameters"].diameter, 1)}
    )


@pytest.mark.cases("acoustic", "systematic_expansion")
def test_sonar_counts(case):
    model = fm.SonarCounts("count ~ 1", case.table(), **case.options)
    found = {f"se_{method}": model.fit(method).se for method in ("srs", "v2", "v4", "v5")}
    case.check(found | {"estimate": model.fit().estimate})


@pytest.mark.cases("acoustic", "jolly_hampton")
def test_echo_integration(case):
    res = fm.EchoIntegration("density ~ stratum", case.table(), **case.options).fit()
    strata = res.tables["density"]
    found = {**strata.density.add_prefix("density_"), **(strata.se**2).add_prefix("density_var_")}
    case.check(found | {"estimate": res.estimate, "se": res.se})


def draw(rng, law, mean, variance, shape):
    if law == "poisson":
        return rng.poisson(mean, shape)
    if law == "gamma":
        return rng.gamma(mean**2 / variance, variance / mean, shape)
    spread = np.log1p((variance - mean * (law == "poisson_lognormal")) / mean**2)
    values = rng.lognormal(np.log(mean) - spread / 2, np.sqrt(spread), shape)
    return rng.poisson(values) if law == "poisson_lognormal" else values


@pytest.mark.parametrize(("laws", "sizes"), [(1, 1), (2, 3), (3, 2), (4, 1), (5, 4), (6, 1)])
def test_the_thesis_coverage_tables(laws, sizes, shared, rng):
    cells = shared("acoustic/coverage_nonnormal.csv").query(
        f"distribution_group == {laws} and size_group == {sizes} and coverage != 0.9928"
    )
    design, mission, studies, samples = cells.iloc[0], fm.datasets.load_mission(), 4000, []
    for layer, row in enumerate(mission.itertuples(), 1):
        for factor, law, mean, variance in (
            ("count", design.count_distribution, row.count_mean, row.count_var),
            (
                "width",
                design.reciprocal_width_distribution,
                row.recip_width_mean,
                row.recip_width_var,
            ),
        ):
            n = design[f"n_{factor}_{layer}"]
            columns = {
                "study": np.repeat(range(studies), n),
                "pair": layer,
                "factor": int(factor == "count"),
            }
            samples.append(
                pd.DataFrame(columns).assign(value=draw(rng, law, mean, variance, studies * n))
            )
    res = fm.ProductOfMeans("value ~ study", pd.concat(samples, ignore_index=True)).fit()
    truth = mission.count_mean @ mission.recip_width_mean
    for cell in cells.itertuples():
        ends = res.conf_int(1 - cell.level, cell.interval.replace("wald", "delta"))
        error = np.sqrt(cell.coverage * (1 - cell.coverage) * (1 / studies + 1 / cell.replicates))
        covered = np.mean((ends.lower <= truth) & (truth <= ends.upper))
        assert covered == pytest.approx(cell.coverage, abs=3.3 * error), cell
