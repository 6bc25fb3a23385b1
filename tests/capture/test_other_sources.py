import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special

import fishmod as fm

GROUPS, STRATA, TRIALS, _ = fm.datasets.simulate_plot_survey()
GROUPS, TRIALS = (
    t.assign(light=np.resize(["sun", "Snow", "cloud"], len(t))) for t in (GROUPS, TRIALS)
)


def total(capture):
    res = fm.HorvitzThompson("total ~ 1", GROUPS, capture=capture, strata=STRATA).fit()
    return res.estimate, res.se


@pytest.mark.parametrize(
    "right", ["cover", "np.log(cover + 1) + C(light)", "bs(cover, df=4)", "center(cover) * light"]
)
def test_a_statsmodels_fit_gives_the_same_survey(right):
    formula = f"observed ~ {right}"
    expected = total(fm.CaptureModel(formula, TRIALS).fit())
    assert total(smf.logit(formula, TRIALS).fit(disp=0)) == pytest.approx(expected, rel=1e-6)
    assert total(
        smf.glm(formula, TRIALS, family=sm.families.Binomial()).fit(tol=1e-12)
    ) == pytest.approx(expected, rel=1e-6)


def test_a_statsmodels_fit_to_counts_with_a_missing_row():
    counts = TRIALS.groupby("cover", as_index=False)["observed"].agg(seen="sum", n="size")
    counts = pd.concat(
        [counts.assign(missed=counts.n - counts.seen), counts[:1]], ignore_index=True
    )
    fit = smf.glm("seen + missed ~ cover", counts, family=sm.families.Binomial()).fit(tol=1e-12)
    assert total(fit) == pytest.approx(
        total(fm.CaptureModel("observed ~ cover", TRIALS).fit()), rel=1e-6
    )


def test_a_separated_statsmodels_fit_is_caught():
    trials = TRIALS.assign(observed=TRIALS.observed * (TRIALS.light != "sun"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = smf.glm("observed ~ light", trials, family=sm.families.Binomial()).fit()
    with pytest.raises(fm.EstimationError, match="separation"):
        total(fit)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: smf.probit("observed ~ cover", TRIALS).fit(disp=0), "logit link"),
        (lambda: smf.glm("observed ~ cover", TRIALS).fit(), "logit link"),
        (lambda: sm.Logit(TRIALS.observed, TRIALS.cover).fit(disp=0), "not made from a formula"),
        (
            lambda: smf.glm("I(observed / 2) ~ cover", TRIALS, family=sm.families.Binomial()).fit(),
            "neither 0/1",
        ),
        (lambda: fm.CaptureModel("observed ~ cover", TRIALS), r"Call \.fit\(\)"),
        (lambda: 1.2, "at most 1"),
        (lambda: 0, "above 0"),
        (lambda: "cover", "column 'cover'"),
    ],
)
def test_what_cannot_serve_as_capture(make, message):
    with pytest.raises(fm.DataError, match=message):
        total(make())


def test_published_coefficients_in_any_order_and_spelling():
    fit = fm.CaptureModel("observed ~ cover + light", TRIALS).fit()
    in_r = ["(Intercept)", "cover", "lightSnow", "lightsun"]
    params = fit.params.set_axis(in_r)[::-1]
    cov = fit.cov_params().set_axis(in_r).set_axis(in_r, axis=1)
    levels = {"light": ["cloud", "Snow", "sun"]}
    for given in (
        fm.CaptureModel.from_params("~ cover + light", params, cov, levels=levels),
        fm.CaptureModel.from_params(
            "~ cover + light", params.to_dict(), cov.values[::-1, ::-1], data=TRIALS
        ),
    ):
        assert total(given) == pytest.approx(total(fit))


def test_published_coefficients_predict():
    curve = fm.CaptureModel.from_params("retained ~ I(length - 39.6)", [1.315, 0.112])
    assert curve.predict({"length": [30]})[0] == pytest.approx(special.expit(1.315 - 0.112 * 9.6))


@pytest.mark.parametrize(
    ("formula", "params", "cov", "message"),
    [
        ("~ scale(cover)", [1, 2], None, "data="),
        ("~ cover", [1, 2, 3], None, "2 columns"),
        ("~ light", {"Intercept": 1, "light[T.sun]": 2}, None, "levels="),
        ("~ cover", [1, 2], [[1, 2], [2, 1]], "semidefinite"),
        ("~ cover", [1, 2], [[1, 0.5], [0, 1]], "symmetric"),
        ("~ cover", [1, 2], [1, 1], "2 x 2"),
        ("~ cover", [1, np.nan], None, "finite"),
    ],
)
def test_bad_published_coefficients(formula, params, cov, message):
    with pytest.raises(fm.FishmodError, match=message):
        fm.CaptureModel.from_params(formula, params, cov)


@pytest.mark.parametrize("words", [(False, True), ("no", "yes")])
def test_statsmodels_fits_the_first_level_of_a_factor_which_is_the_misses(words):
    trials = TRIALS.assign(observed=np.array(words)[TRIALS.observed])
    fit = smf.glm("observed ~ cover", trials, family=sm.families.Binomial()).fit(tol=1e-12)
    assert total(fit) == pytest.approx(
        total(fm.CaptureModel("observed ~ cover", TRIALS).fit()), rel=1e-6
    )


def test_a_statsmodels_offset_is_not_left_out_in_silence():
    fit = smf.logit("observed ~ cover", TRIALS, offset=np.ones(len(TRIALS))).fit(disp=0)
    with pytest.warns(fm.FishmodWarning, match="offset"):
        total(fit)
