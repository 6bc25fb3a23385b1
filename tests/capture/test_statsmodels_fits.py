"""statsmodels fits as capture=, beyond the plain one: weights, scales and fits without data."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import fishmod as fm

GROUPS, STRATA, TRIALS, _ = fm.datasets.simulate_plot_survey()
GROUPS = GROUPS.assign(noise=1)
TRIALS = TRIALS.assign(flight=np.arange(len(TRIALS)) // 5, noise=np.resize([1, 2, 3], len(TRIALS)))
COUNTS = TRIALS.groupby("cover", as_index=False)["observed"].agg(s="sum", n="size")
COUNTS = COUNTS.assign(f=COUNTS.n - COUNTS.s, share=COUNTS.s / COUNTS.n)
TALLY = TRIALS.groupby(["cover", "observed"], as_index=False).agg(n=("noise", "size"))


def glm(formula, data, **keywords):
    return smf.glm(formula, data, family=sm.families.Binomial(), **keywords)


def gee(formula="observed ~ cover", groups="flight", data=TRIALS):
    return smf.gee(formula, groups, data, family=sm.families.Binomial())


COUNTED = {
    "two counts": lambda: glm("s + f ~ cover", COUNTS),
    "var_weights": lambda: glm("share ~ cover", COUNTS, var_weights=COUNTS.n.to_numpy()),
    "freq_weights": lambda: glm("share ~ cover", COUNTS, freq_weights=COUNTS.n),
}
MODELS = COUNTED | {
    "logit": lambda: smf.logit("observed ~ bs(cover, df=4)", TRIALS),
    "tally": lambda: glm("observed ~ cover", TALLY, freq_weights=TALLY.n),
    "blank row": lambda: glm("s + f ~ cover", pd.concat([COUNTS[:1][["cover"]], COUNTS])),
    "gee": gee,
}


def survey(capture):
    return fm.HorvitzThompson("total ~ 1", GROUPS, capture=capture, strata=STRATA).fit()


def errors(fit):
    return survey(fit).capture.bse.to_numpy()


def quietly(fit, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return fit(**keywords)


OLD_GEE = pytest.mark.xfail(
    sm.__version__.startswith("0.14."),
    reason="statsmodels 0.14 cannot remove the data of a GEE fit",
    raises=RecursionError,
)


@pytest.mark.parametrize(
    "model", [pytest.param(name, marks=OLD_GEE if name == "gee" else ()) for name in MODELS]
)
def test_a_fit_without_data_gives_the_same_survey_and_bootstrap(model, tmp_path):
    def numbers(capture):
        res = survey(capture)
        return res.estimate, res.se, quietly(res.bootstrap, replicates=10, seed=1).se

    fit = MODELS[model]().fit()
    expected = numbers(fit)
    fit.save(tmp_path / "fit", remove_data=True)
    assert fit.model.exog is None
    assert numbers(fit) == pytest.approx(expected, rel=1e-9)
    assert numbers(sm.load(tmp_path / "fit")) == pytest.approx(expected, rel=1e-9)


def test_lost_weights_are_not_taken_from_a_column_of_their_name():
    fit = glm("share ~ cover", COUNTS, var_weights=2 * COUNTS.n).fit()
    fit.remove_data()
    with pytest.raises(fm.DataError, match="lost its weights to remove_data.*from_params"):
        survey(fit)
    advised = fm.CaptureModel.from_params("~ cover", fit.params, fit.cov_params())
    np.testing.assert_allclose(errors(advised), fit.bse)


def test_a_fit_without_its_table_says_so():
    fit = glm("observed ~ cover", TRIALS).fit()
    fit.model.data.frame = None
    with pytest.raises(fm.DataError, match="no longer holds the table"):
        survey(fit)


@pytest.mark.parametrize("removed", [False, True])
@pytest.mark.parametrize("method", ["IRLS", "newton"])
@pytest.mark.parametrize("scale", ["X2", "dev", 2.5])
@pytest.mark.parametrize("model", COUNTED)
def test_a_scale_is_that_of_the_counts_however_they_are_written(model, scale, method, removed):
    plain = glm("s + f ~ cover", COUNTS).fit(tol=1e-12)
    expected = COUNTS.n * plain.fittedvalues
    pearson = ((COUNTS.s - expected) ** 2 / (expected * (1 - plain.fittedvalues))).sum()
    df = len(COUNTS) - 2
    dispersion = {"X2": pearson / df, "dev": plain.deviance / df}.get(scale, scale)
    fit = COUNTED[model]().fit(scale=scale, method=method, tol=1e-12)
    if removed:
        fit.remove_data()
    np.testing.assert_allclose(errors(fit), plain.bse * dispersion**0.5, rtol=1e-6)


def test_a_mended_scale_is_reported_and_outlasts_a_later_fit_of_the_model():
    model = glm("s + f ~ cover", COUNTS)
    fit = model.fit(scale="X2")
    model.fit()
    res = survey(fit)
    assert res.se == pytest.approx(421.2, abs=0.05)
    assert "dispersion is 1.05" in res.capture.summary().as_text()


@pytest.mark.parametrize("options", [{"scale": "X2"}, {"scale": "dev"}, {"cov_type": "HC0"}])
def test_a_tally_equals_its_animals(options):
    animals = glm("observed ~ cover", TRIALS).fit(tol=1e-12, **options)
    tally = MODELS["tally"]().fit(tol=1e-12, **options)
    np.testing.assert_allclose(errors(tally), animals.bse, rtol=1e-6)


@pytest.mark.parametrize("model", COUNTED)
def test_a_robust_covariance_is_that_of_the_counts(model):
    expected = COUNTED["var_weights"]().fit(cov_type="HC0").bse
    fit = COUNTED[model]().fit(cov_type="HC0", scale="X2")
    np.testing.assert_allclose(errors(fit), expected, rtol=1e-6)


def test_a_gee_brings_its_own_covariance():
    fit = gee().fit()
    np.testing.assert_allclose(errors(fit), fit.bse)


@pytest.mark.parametrize(
    "make",
    [
        lambda: glm("observed ~ cover + noise", TRIALS).fit_constrained("noise = 0.5"),
        lambda: glm("observed ~ cover + noise", TRIALS, drop_cols=["noise"]).fit(),
        lambda: glm("observed ~ cover + noise", TRIALS).fit_regularized(
            alpha=np.array([0, 0, 9.0]), refit=True
        ),
    ],
)
def test_a_coefficient_that_is_held_stays_held(make):
    fit = quietly(make)
    res = survey(fit)
    assert res.capture.params["cover"] == pytest.approx(np.asarray(fit.params)[1])
    assert res.capture.bootstrap(20, seed=1).replicates["noise"].std() < 1e-6


def test_a_fit_that_stopped_short_is_finished():
    expected = survey(glm("s + f ~ cover", COUNTS).fit(scale="X2", tol=1e-12))
    early = quietly(glm("s + f ~ cover", COUNTS).fit, scale="X2", maxiter=1)
    with pytest.warns(fm.FishmodWarning, match="refitted"):
        res = survey(early)
    assert (res.estimate, res.se) == pytest.approx((expected.estimate, expected.se), rel=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: glm("s + f ~ cover", COUNTS, var_weights=COUNTS.n).fit(), "counts many times"),
        (
            lambda: glm("observed ~ cover", TALLY, var_weights=TALLY.n).fit(scale="X2"),
            "pass them as freq_weights",
        ),
        (lambda: gee(groups="noise").fit(), "3 independent groups"),
        (
            lambda: glm("observed ~ cover", TRIALS).fit(
                cov_type="cluster", cov_kwds={"groups": TRIALS.noise}
            ),
            "3 independent groups",
        ),
    ],
)
def test_a_doubtful_covariance_is_flagged(make, message):
    with pytest.warns(fm.FishmodWarning, match=message):
        survey(make())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: glm("observed ~ cover", TRIALS).fit_regularized(alpha=0.1), "regularised"),
        (lambda: smf.logit("observed ~ cover", TRIALS).fit_regularized(alpha=3), "regularised"),
        (lambda: smf.logit("observed ~ cover", TRIALS).fit_regularized(alpha=30), "regularised"),
        (lambda: gee().fit_regularized(0.01), "regularised"),
        (lambda: gee().fit(maxiter=1, start_params=np.zeros(2)), "not converged"),
        (lambda: gee("s + f ~ cover", "n", COUNTS).fit(), "ignores the number of trials"),
        (lambda: glm("s + f ~ cover", COUNTS[5:7]).fit(scale="X2"), "no residuals"),
        (lambda: glm("s + f ~ cover", COUNTS[5:7]).fit(cov_type="HC0"), "no residuals"),
        (
            lambda: glm("observed ~ cover", TRIALS, var_weights=TRIALS.noise / 2).fit(),
            "not whole numbers of animals",
        ),
        (
            lambda: smf.logit("observed ~ cover", TRIALS).fit(maxiter=1, cov_type="HC0"),
            "not converged",
        ),
    ],
)
def test_a_refusal_names_the_cause(make, message):
    fit = quietly(make)
    with pytest.raises(fm.FishmodError, match=message):
        survey(fit)
