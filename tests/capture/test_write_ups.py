"""What capture models and gillnets say in a report, and the plots of their data."""

import html

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
TRIALS = fm.CaptureModel.example().data.assign(haul=np.arange(400) % 8, q=0.5)
PAIRED = "cbind(test, control) ~ length"
CATCHES = fm.MeshSelectivity.example().data


def words(res):
    return res._record.origin.write_up()


def twin_hauls(hauls=6):
    """Retention follows a Gompertz curve that is cut off below, so that kappa runs to 0."""
    length = np.tile(np.arange(20, 46, 2), hauls)
    kept = np.exp(-np.exp(-0.3 * (length - 28))) * (length > 25)
    rng, haul = np.random.default_rng(1), np.repeat(range(hauls), 13)
    test, control = rng.poisson(300 * kept), rng.poisson(300, len(length))
    return pd.DataFrame({"haul": haul, "length": length, "test": test, "control": control})


@pytest.mark.parametrize(
    ("terms", "curve", "nodes", "said", "unsaid"),
    [
        ("length", "logistic", 5, "eq. 3.2)", "quadrature"),
        ("length", "asymptote", 1, "eq. 3.4)", "expected information"),
        ("length + offset(log(q))", "richards", 1, "The offset", "eq. 3.2)"),
        ("length + (1 | haul)", "logistic", 1, "Laplace", "quadrature"),
        ("mesh + (1 | haul)", "logistic", 5, "with 5 nodes", "L50"),
    ],
)
def test_a_covered_fit_is_described_as_it_was_made(terms, curve, nodes, said, unsaid):
    text = words(fm.CaptureModel(f"retained ~ {terms}", TRIALS, curve=curve).fit(nodes))
    assert "Yuan 2012" in text.methods and said in text.methods and unsaid not in text.methods
    assert text.headline == ("selectivity" if "length" in terms else "")


def test_a_dispersion_rejects_nothing_where_the_errors_come_from_hauls():
    paired = fm.CaptureModel(PAIRED, twin_hauls(), split=0.5)
    for model in (paired, fm.MeshSelectivity("catch ~ length", CATCHES)):
        texts = {name: words(model.fit(variance=name)) for name in (None, "scaled", "model")}
        assert len({each.methods for each in texts.values()}) == 3
        for name, text in texts.items():
            assert "Millar 1992" in text.methods
            assert ("G / (G" in text.methods) == (name is None)
            assert any("dispersion" in each for each in text.assumptions.values()) == bool(name)
    assert "fixed at 0.5" in words(paired.fit()).methods
    few = words(fm.CaptureModel(PAIRED, twin_hauls(2), split="~ 1").fit())
    assert "split was estimated" in few.methods and "only the fish" in few.intervals["percentile"]


def test_each_gillnet_curve_and_power_has_its_own_words():
    curves = "normal_location", "normal_scale", "lognormal", "gamma", "binormal"
    models = [fm.MeshSelectivity("catch ~ length", CATCHES[:40], curve=each) for each in curves]
    models.append(fm.MeshSelectivity("catch ~ length", CATCHES[:40], power="mesh"))
    facts = {"Variance": "model", "Dispersion": 1.0}
    assert len({model.write_up("", {}, facts).methods for model in models}) == 6


def test_models_fitted_elsewhere_are_not_said_to_be_fitted_here(tmp_path):
    given = fm.CaptureModel.from_params("~ length", [-4, 0.12])
    page = html.unescape(given.report(tmp_path / "given.html").read_text(encoding="utf-8"))
    assert "taken as known exactly" in page and "call was not recorded" in page
    assert "maximum likelihood" not in page
    robust = smf.logit("retained ~ length", TRIALS).fit(disp=0, cov_type="HC0")
    survey = fm.HorvitzThompson("~ 1", TRIALS[["length"]], capture=robust).fit()
    assert "statsmodels' Logit" in words(survey.capture).methods
    assert "'HC0'" in words(survey.capture).methods


def test_a_model_of_factors_shows_observed_and_fitted_shares(figures):
    ax = fm.CaptureModel("retained ~ mesh + offset(log(q))", TRIALS).fit().plot()
    shares = TRIALS.groupby("mesh")["retained"].mean()
    np.testing.assert_allclose([bar.get_height() for bar in ax.patches], shares)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), shares)
    hauls = twin_hauls()
    ax = fm.CaptureModel("cbind(test, control) ~ 1", hauls, split=0.5).fit().plot()
    share = hauls["test"].sum() / hauls[["test", "control"]].to_numpy().sum()
    np.testing.assert_allclose([ax.patches[0].get_height(), *ax.lines[0].get_ydata()], share)


def test_the_curve_is_the_default_plot_and_goes_with_its_selectivity(figures):
    res = fm.CaptureModel("retained ~ length", TRIALS).fit()
    assert res._plot_kinds() == ["curve", "estimates"] and res._default_plot() == "curve"
    line = res.selectivity().plot("curve").lines[0]
    np.testing.assert_allclose(line.get_ydata(), res.predict({"length": line.get_xdata()}))


def test_each_mesh_has_its_observed_and_expected_catches(figures):
    res = fm.MeshSelectivity("catch ~ length", CATCHES).fit()
    sums = res.tables["residuals"].groupby(["mesh", "length"]).sum().loc[45]
    expected, observed = res.plot("catches").lines[:2]
    np.testing.assert_allclose(observed.get_ydata(), sums["observed"])
    np.testing.assert_allclose(expected.get_ydata(), sums["expected"])


@pytest.mark.parametrize("split", ["~ 1", None])
def test_a_bootstrap_that_never_leaves_the_gompertz_curve_gives_kappa_no_error(split):
    hauls = twin_hauls()
    if split is None:
        hauls["control"] = np.maximum(330 - hauls["test"], 0) * (hauls["length"] < 38)
        hauls = hauls[hauls["length"] < 38]
    res = fm.CaptureModel(PAIRED, hauls, split=split, curve="richards").fit().bootstrap(5, seed=1)
    assert (res.replicates["kappa"] == 0).all()
    assert np.isnan(res.bse["kappa"]) and res.conf_int().loc["kappa"].isna().all()
    assert (res.bse.drop("kappa") > 0).all() and (res.selectivity().bse > 0).all()
