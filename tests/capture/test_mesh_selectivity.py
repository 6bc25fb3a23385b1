"""Gillnets: Poisson regressions and formulas by hand, invariances, and refusals."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import fishmod as fm
from fishmod.cli.main import main

MESHES, LENGTHS = np.array([40, 50, 63, 80]), np.arange(18, 48, 3)
CURVES = "normal_location", "normal_scale", "lognormal", "gamma", "binormal"


def layout(sets):
    levels = {"haul": range(sets), "mesh": MESHES, "length": LENGTHS}
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def lognormal(params, length, mesh):
    return np.exp(-(np.log(length / mesh / params[0]) ** 2) / (2 * params[1] ** 2))


def gillnets(sets, seed=1):
    rng, data = np.random.default_rng(seed), layout(sets)
    effort, luck = rng.choice([1, 2], 4 * sets), rng.lognormal(0, 0.3, 4 * sets)
    curve = lognormal([0.5, 0.2], data.length, data.mesh)
    mean = 20 * (effort * luck).repeat(len(LENGTHS)) * curve
    return data.assign(effort=effort.repeat(len(LENGTHS)), catch=rng.poisson(mean))


def humps(height, seed=None, fish=300):
    data = layout(1)
    u = data.length / data.mesh
    mean = fish * (stats.norm.pdf(u, 0.45, 0.06) + height * stats.norm.pdf(u, 0.7, 0.06)) * 0.15
    return data.assign(catch=np.random.default_rng(seed).poisson(mean) if seed else mean.round())


def fit(data, variance=None, formula="catch ~ length", **inputs):
    return fm.MeshSelectivity(formula, data, **inputs).fit(variance)


def regression(data):
    """Millar and Holst's log-linear form, with a parameter for each length in each set."""
    u = np.log(data.length / data.mesh)
    cells = pd.get_dummies(data.haul * 100 + data.length, dtype=float)
    matrix = np.column_stack([u, u**2, cells])
    catch, effort = data.catch.to_numpy(), data.effort.to_numpy()
    return sm.GLM(catch, matrix, sm.families.Poisson(), exposure=effort)


def mode_and_spread(b):
    return np.array([np.exp(-b[0] / (2 * b[1])), 1 / np.sqrt(-2 * b[1])])


def shares(params, data, weights=1.0):
    fished = weights * data.effort * lognormal(params, data.length, data.mesh)
    raised = (weights * data.catch).groupby(data.length).sum() / fished.groupby(data.length).sum()
    return (raised / raised.sum()).to_numpy()


@pytest.fixture(scope="module")
def sets():
    return gillnets(6)


def test_the_fit_and_its_errors_between_hauls_are_a_poisson_regressions(sets):
    clusters = {"groups": sets.haul, "use_correction": False}
    peer = regression(sets).fit(cov_type="cluster", cov_kwds=clusters)
    slopes = approx_fprime(peer.params[:2], mode_and_spread, centered=True)
    res = fit(sets)
    assert res.params.to_numpy() == pytest.approx(mode_and_spread(peer.params))
    expected = 6 / 5 * slopes @ peer.cov_params()[:2, :2] @ slopes.T
    assert res.cov_params().to_numpy() == pytest.approx(expected, rel=1e-4)
    assert res.tests.loc["deviance", "statistic"] == pytest.approx(peer.deviance)
    half = res.conf_int()["upper"] - res.params
    assert (half / res.bse).to_numpy() == pytest.approx(stats.t.ppf(0.975, 5))


def test_the_shares_errors_between_hauls_are_the_infinitesimal_jackknifes(sets):
    def reweighted(of_hauls):
        weights = of_hauls[sets.haul]
        peer = regression(sets.assign(catch=sets.catch * weights, effort=sets.effort * weights))
        return shares(mode_and_spread(peer.fit(start, tol=1e-12).params), sets, weights)

    start = regression(sets).fit().params
    influence = approx_fprime(np.ones(6), reweighted, 1e-3, centered=True)
    res = fit(sets).composition()
    assert res.params.to_numpy() == pytest.approx(reweighted(np.ones(6)))
    assert res.cov_params().to_numpy() == pytest.approx(6 / 5 * influence @ influence.T, abs=1e-8)


def test_another_catch_adds_its_own_hauls_variance_to_the_curves(sets):
    nets, other = fit(sets), gillnets(5, seed=2)
    params = nets.params.to_numpy()
    of_curve = approx_fprime(params, shares, args=(other,), centered=True)
    of_hauls = approx_fprime(np.ones(5), lambda w: shares(params, other, w[other.haul]), 1e-6)
    cov = of_curve @ nets.cov_params().to_numpy() @ of_curve.T + 5 / 4 * of_hauls @ of_hauls.T
    assert nets.composition(other).bse.to_numpy() == pytest.approx(np.diag(cov) ** 0.5, rel=1e-4)


def test_scaling_applies_to_all_of_the_shares_covariance(codes):
    data = gillnets(4, seed=3)
    scaled, model = fit(data), fit(data, "model")
    test = scaled.tests.loc["dispersion"]
    ratio = (scaled.composition().bse / model.composition().bse) ** 2
    assert ratio.to_numpy() == pytest.approx(test.statistic / test.df)
    assert "poor_fit" in codes(scaled)
    assert "few_hauls" in codes(scaled.bootstrap(20, seed=1))
    with pytest.warns(fm.FishmodWarning, match=r"\[overdispersion\]"):
        fm.compare([scaled, fit(data, curve="gamma")])


@pytest.mark.parametrize("curve", ["lognormal", "gamma"])
def test_the_two_powers_fit_alike_and_tilt_the_composition_by_length(sets, curve):
    equal, by_mesh = (fit(sets, curve=curve, power=power) for power in ("equal", "mesh"))
    assert equal.llf == pytest.approx(by_mesh.llf)
    tilt = equal.composition().params / by_mesh.composition().params / LENGTHS
    assert tilt.to_numpy() == pytest.approx(tilt.iloc[0])
    assert "assumed" in str(equal.summary())


@pytest.mark.parametrize("curve", CURVES)
def test_each_curve_peaks_at_one(curve):
    res = fit(humps(0.4, seed=1), curve=curve)
    assert res.predict({"length": np.linspace(18, 45, 2000), "mesh": 50}).max() == pytest.approx(
        1, abs=1e-4
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_layout_does_not_matter(seed):
    data = gillnets(5, seed)
    nets = data[["haul", "mesh", "effort"]].drop_duplicates()
    fish = data.loc[data.index.repeat(data.catch), ["haul", "mesh", "length"]]
    tidy, other = (
        fit(data),
        fit(fish.sample(frac=1, random_state=seed), None, "~ length", nets=nets),
    )
    assert other.llf == pytest.approx(tidy.llf)
    pd.testing.assert_frame_equal(other.composition().conf_int(), tidy.composition().conf_int())


def test_a_net_without_rows_is_empty_unless_nets_leaves_it_out(sets, codes):
    data = sets.query("haul > 0 or mesh != 50").assign(effort=1)
    zeros = sets.assign(effort=1, catch=data.catch).fillna(0)
    assert fit(data).llf == pytest.approx(fit(zeros).llf)
    assert "absent_rows" in codes(fit(data))
    listed = fit(data, nets=data[["haul", "mesh"]].drop_duplicates())
    assert listed.params.to_numpy() == pytest.approx(mode_and_spread(regression(data).fit().params))


def test_length_classes_add_the_shares_and_an_uncaught_length_is_absent(sets):
    data = sets.assign(large=sets.length > 30, catch=sets.catch.where(sets.length != 24, 0))
    res = fit(data).composition()
    assert list(res.params.index) == [length for length in LENGTHS if length != 24]
    large, classes = res.params.index > 30, res.by("large")
    assert classes.params[True] == pytest.approx(res.params[large].sum())
    assert classes.bse[True] ** 2 == pytest.approx(large @ res.cov_params() @ large)


def test_each_survey_has_shares_of_its_own(sets):
    nets = fit(sets.assign(year=np.where(sets.haul < 3, 2023, 2024)))
    first = shares(nets.params.to_numpy(), sets[sets.haul < 3])
    assert nets.composition().params[2023].to_numpy() == pytest.approx(first)


def test_limits_of_shares_end_at_one_and_far_lengths_are_flagged(sets, codes):
    nets = fit(sets)
    assert not codes(nets.composition())
    far = nets.composition(pd.DataFrame({"mesh": [50, 80], "length": [25, 70], "catch": [9, 1]}))
    assert codes(far) >= {"large_weights", "extrapolation"}
    assert far.conf_int()["upper"].max() == 1
    with pytest.warns(fm.FishmodWarning, match=r"\[extrapolation\]"):
        nets.predict({"length": [30], "mesh": [120]})


def test_the_double_bootstrap_is_near_the_errors_between_hauls():
    nets = fit(gillnets(15))
    drawn = nets.bootstrap(100, seed=1)
    for ratio in (drawn.bse / nets.bse, drawn.composition().bse / nets.composition().bse):
        assert ratio.between(0.8, 2).all()


def test_a_binormal_finds_two_humps_in_order_and_doubts_one(codes):
    two = fit(humps(2, fish=3000), curve="binormal")
    assert two.params.tolist() == pytest.approx([0.45, 0.06, 0.7, 0.06, 2], rel=0.02)
    assert not codes(two)
    merged = fit(humps(0), curve="binormal")
    assert "not_identified" in codes(merged)
    assert merged.bse.isna().all()
    for seed in (1, 2, 3):
        assert codes(fit(humps(0, seed), curve="binormal")) & {"near_boundary", "not_identified"}


def test_two_meshes_are_fitted_with_a_note(sets):
    assert "two meshes" in str(fit(sets[sets.mesh < 60]).summary())


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda d: d[d.mesh == 50], fm.DataError, "only one mesh"),
        (lambda d: d[d.length == 30], fm.DataError, "only one length"),
        (lambda d: d.eval("length = length * (catch > 0)"), fm.DataError, "'length'.*above 0"),
        (lambda d: d.eval("mesh = mesh - 40"), fm.DataError, "'mesh'.*above 0"),
        (lambda d: d.eval("effort = effort - 1"), fm.DataError, "'effort'.*above 0"),
        (lambda d: d.eval("effort = length"), fm.DataError, "effort differs"),
        (lambda d: d.query("haul > 0 or mesh > 40"), fm.DataError, "effort is unknown"),
        (lambda d: d.eval("mesh = 120 - mesh"), fm.EstimationError, "no dome"),
        (
            lambda d: d[d.mesh == MESHES[np.digitize(d.length, [22, 28, 36])]].assign(effort=1),
            fm.EstimationError,
            "more than one mesh",
        ),
    ],
)
def test_catches_that_cannot_be_fitted_are_refused(sets, change, error, message):
    with pytest.raises(error, match=message):
        fit(change(sets))


def test_other_mistakes_are_named(sets):
    with pytest.raises(fm.DataError, match="nets has no row"):
        fit(sets, nets=sets[["haul", "mesh"]].drop_duplicates()[1:])
    with pytest.raises(fm.FormulaError, match="one column of lengths"):
        fit(sets, formula="catch ~ length + mesh")
    with pytest.raises(fm.DataError, match=r"composition\(\)"):
        fm.HorvitzThompson("~ 1", sets[["length", "mesh"]], capture=fit(sets)).fit()


def test_the_plots_have_a_curve_for_each_mesh_and_a_bubble_for_each_length_in_it(sets, figures):
    res = fit(sets)
    assert [line.get_label() for line in res.plot().lines] == ["40", "50", "63", "80"]
    assert sum(len(each.get_offsets()) for each in res.plot("residuals").collections) == 40


def test_the_command_line_takes_every_option(sets, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sets.drop(columns="effort").to_csv("catch.csv", index=False)
    sets[["haul", "mesh", "effort"]].drop_duplicates().to_csv("nets.csv", index=False)
    options = "--nets nets.csv --curve gamma --power mesh --variance scaled --block composition"
    words = ["fit", "MeshSelectivity", "catch ~ length", "catch.csv", *options.split()]
    assert not main([*words, "--format", "json"])
    printed = json.loads(capsys.readouterr().out)
    res = fit(sets, "scaled", curve="gamma", power="mesh").composition()
    assert [row["se"] for row in printed["groups"]] == pytest.approx(res.bse.tolist())
