import re

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
import fishmod_petersen


def totals(res, case, interval=None):
    lower, upper = res.interval(case.alpha, interval)
    found = {"N": res.estimate, "se": res.se, "lower": lower, "upper": upper}
    if "by" in case.options:
        groups = res.by(case.options["by"])
        found |= {f"N[{label}]": value for label, value in groups.params.items()}
        found |= {f"se[{label}]": value for label, value in groups.bse.items()}
    return found


def petersen(case, method):
    table = case.table()
    if "subset" in case.options:
        table = table.query(case.options["subset"])
    left = "cbind(n1, n2, m2)" if "n1" in table else "cbind(first, second)"
    formula = f"{left} ~ {case.options.get('by', 1)}"
    return fm.Petersen(formula, table, replacement=case.options.get("replacement", False)).fit(
        method
    )


def huggins(case, right):
    formula = "cbind(first, second) " + re.sub(r"\btime\b", "occasion", right)
    return fm.Huggins(formula, case.table()).fit()


@pytest.mark.cases("petersen", "chapman", "petersen", "bailey")
def test_three_counts(case):
    case.check(totals(petersen(case, case.method), case, case.options.get("interval")))


@pytest.mark.cases("petersen", "adjust")
def test_outside_corrections(case):
    retention, catchable = (fm.Uncertain(*case.options[k]) for k in ("retention", "catchable"))
    res = petersen(case, case.options["estimator"]).scale(retention / catchable)
    case.check(totals(res, case))


@pytest.mark.cases("petersen", "conditional")
def test_conditional_likelihood(case):
    res = huggins(case, case.options["p"])
    interval = case.options.get("interval")
    found = totals(res, case, "log_wald" if interval == "lognormal" else interval)
    if "total" in case.options:
        summed = res.by(total=case.options["total"])
        found |= {"total": summed.estimate, "total_se": summed.se}
    case.check(found | {"loglik": res.llf, "aicc": res.aicc, "n_params": len(res.capture.params)})


@pytest.mark.cases("petersen", "model_average")
def test_model_average(case):
    fits = {i: huggins(case, right) for i, right in enumerate(case.options["models"])}
    ranked = fm.compare(fits)
    found = {f"{name}[{i}]": ranked.loc[i, name] for name in ("aicc", "weight") for i in fits}
    case.check(found | totals(fm.average(fits), case))


@pytest.mark.cases("multi-sample", "huggins")
def test_huggins(case):
    covariates = case.table("occasion_data") if "occasion_data" in case.options else None
    model = fm.Huggins("history " + case.options["formula"], case.table(), covariates=covariates)
    res = model.fit(information=case.options["information"])
    found = totals(res, case) | {"loglik": res.llf, "aic": res.aic}
    found |= {f"coef[{name}]": value for name, value in res.capture.params.items()}
    case.check(found | {f"se[{name}]": value for name, value in res.capture.bse.items()})


def test_length_in_millimetres_changes_nothing(shared):
    pike = shared("petersen/mille_lacs_pike.csv").eval("length = length * 25.4")
    res = fm.Huggins("cbind(first, second) ~ occasion * (length + I(length^2))", pike).fit()
    assert (res.estimate, res.se) == pytest.approx((59207.47515, 9364.248272), rel=1e-6)


def outcome(test):
    return {"statistic": test.statistic, "U": test.statistic, "df": test.df, "p_value": test.pvalue}


@pytest.mark.cases(
    "petersen", "test_marked_fraction", "test_recapture_rate", "test_size_selectivity"
)
def test_assumptions(case):
    options = dict(case.options)
    formula = f"cbind(first, second) ~ {options.pop('by', None) or options.pop('size')}"
    case.check(outcome(getattr(fishmod_petersen, case.method)(formula, case.table(), **options)))


@pytest.mark.cases("petersen", "inverse")
def test_inverse_sampling(case):
    design = {key: case.options[key] for key in ("stop", "replacement")}
    res = fm.Petersen("cbind(n1, n2, m2) ~ 1", case.table(), **design).fit()
    case.check(totals(res, case, case.options["interval"]))


@pytest.mark.cases("petersen", "tag_loss")
def test_tag_loss(case):
    options = case.options
    left = "tags_released, second, tags_seen"
    if options["tags"] != "identical":
        left = "a_released, b_released, second, a_seen, b_seen"
    model = fm.TagLoss(
        f"cbind({left}) {options['p']}",
        case.table(),
        tags=options["tags"],
        retention=options["retention"],
    )
    res = model.fit(variance=options.get("variance", "covariance"))
    case.check(totals(res, case) | {"loglik": res.llf, **res.auxiliary["estimate"]})


@pytest.mark.cases("petersen", "double_tag")
def test_double_tags(case):
    data = case.data
    a, b, both = data.get("m_a", data.get("m_one")), data.get("m_b", 0), data["m_both"]
    fish = pd.DataFrame(
        [
            (1, 0, 0, 0, data["n1"] - a - b - both),
            (1, 1, 1, 0, a),
            (1, 1, 0, 1, b),
            (1, 1, 1, 1, both),
            (0, 1, 0, 0, data["n2"] - a - b - both),
        ],
        columns=["tagged", "second", "a", "b", "freq"],
    )
    left = "2 * tagged, second, a + b" if "m_one" in data else "tagged, I(tagged), second, a, b"
    res = fm.TagLoss(f"cbind({left}) ~ 1", fish).fit("double_tag")
    found = res.auxiliary["estimate"].rename({"corrected recaptures": "m2"}).to_dict()
    case.check(totals(res, case) | found | {"p_equal_loss": res.tests["pvalue"].get("equal_loss")})


@pytest.mark.cases("petersen", "non_reporting")
def test_non_reporting(case):
    names = ["marked", "inspected", "inspected_tags", "other", "other_tags"]
    res = fishmod_petersen.non_reporting(**dict(zip(names, case.data.values(), strict=True)))
    (lower, upper), (size, se) = res.interval(), res.auxiliary.loc["abundance"]
    case.check(
        {
            "rho": res.estimate,
            "rho_lower": lower,
            "rho_upper": upper,
            "N": size,
            "se": se,
            "p_value": res.tests["pvalue"].item(),
        }
    )


@pytest.mark.cases("petersen", "recruitment", "test_recruitment")
def test_recruits(case):
    gaps = case.data["unmarked_between_recaptures"]
    if "k" in case.options:
        case.check(outcome(fishmod_petersen.test_recruitment(gaps, case.options["k"])))
        return
    length = np.arange(2 * len(gaps) - 1)
    fish = pd.DataFrame(
        {"length": length, "marked": length % 2, "freq": np.insert(gaps, range(1, len(gaps)), 1)}
    )
    res = fm.Recruitment("cbind(length, marked) ~ 1", fish, marked=case.data["n1"]).fit(
        **case.options
    )
    found = {f"p_value[{step}]": p for step, p in res.tables["steps"]["pvalue"].items()}
    case.check(found | totals(res, case) | {"r": res.auxiliary["estimate"].item()})


@pytest.mark.cases("petersen", "test_catchability")
def test_cormack(case):
    names = ["marked", "second_only", "third_only", "both", "new_marks", "new_recaptured"]
    res = fishmod_petersen.test_catchability(**dict(zip(names, case.data.values(), strict=False)))
    test, (survival, error) = res.tests.iloc[0], res.auxiliary.iloc[0]
    case.check(
        {
            "d": res.estimate,
            "se": res.se,
            "z": test.statistic,
            "p_value": test.pvalue,
            "survival": survival,
            "survival_se": error,
        }
    )


@pytest.mark.cases("petersen", "subareas", "least_squares")
def test_subareas(case):
    options, data = case.options, dict(case.data)
    method = options.get("estimator", case.method)
    left, marked = ("n1, n2, m2", None) if method == "expansion" else ("n2, m2", data.pop("n1"))
    model = fm.Subareas(f"cbind({left}) ~ 1", data, marked=marked, n_areas=options.get("n_areas"))
    res = model.fit(method, variance=options.get("variance"))
    test = res.tests.loc["homogeneity"]
    case.check(totals(res, case) | {"Q": test.statistic, "p_value": test.pvalue})


@pytest.mark.cases("petersen", "compare")
def test_two_populations(case):
    fits = (
        fm.Petersen("cbind(n1, n2, m2) ~ 1", case.table().query(case.options[k])).fit()
        for k in "ab"
    )
    res = fishmod_petersen.compare_populations(*fits)
    found = dict(
        zip(["ratio", "ratio_lower", "ratio_upper"], [res.estimate, *res.interval()], strict=True)
    )
    found |= {
        "N_common": res.auxiliary["estimate"].item(),
        "p_conditional": res.tests.loc["conditional", "pvalue"],
    }
    case.check(found | res.tests["statistic"].to_dict())


@pytest.mark.cases("petersen", "plan_sample_size")
def test_sample_sizes(case):
    given, equal = (
        fishmod_petersen.plan_sample_size(
            case.data["N"], accuracy=case.options["accuracy"], marked=marked, alpha=case.alpha
        )
        for marked in (case.data["n1"], None)
    )
    assert given["probability"] == pytest.approx(0.95, abs=0.02)
    case.check({"n2": given["examined"], "n_equal": equal["marked"]})


@pytest.mark.cases("petersen", "plan_reporting")
def test_recoveries_needed(case):
    rho, p0, alpha, power = case.options.values()
    case.check(
        {
            "recoveries": fishmod_petersen.plan_reporting(
                reporting=rho, inspected=p0, alpha=alpha, power=power
            )
        }
    )


def test_the_muskellunge_tables_impossible_rows_are_named_in_one_error(shared, codes):
    lakes, formula = shared("petersen/wisconsin_muskellunge.csv"), "cbind(n1, n2, m2) ~ lake + sex"
    with pytest.raises(fm.DataError) as caught:
        fm.Petersen(formula, lakes)
    assert all(
        f"lake Star / sex {sex}" in str(caught.value) for sex in ("male", "female", "unknown")
    )
    rest = lakes.query("lake != 'Star' and n2 > 0")
    res = fm.Petersen(formula, rest).fit()
    assert np.isfinite(res.params).sum() == len(rest)
    assert np.isinf(res.conf_int()["upper"]).sum() == (rest.m2 == 0).sum()
    assert "no_recaptures" in codes(res)
