"""Profile limits, against R's (see r_profiles.R) and against the deviance itself."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, special, stats

import fishmod as fm
from fishmod.inference.resampling import Refitted
from fishmod.plugin import Formula, Table, logistic_results

HERE = Path(__file__).parent
TRIALS = pd.read_csv(HERE / "r_profiles.csv")
CASES = json.loads((HERE / "r_profiles.json").read_text())
RISE = stats.chi2.ppf(0.95, 1)
LENGTH = np.arange(10.0, 70, 3)


def fit(formula, data=TRIALS, curve="logistic", freq=None):
    return fm.CaptureModel(formula, data, curve=curve, columns={"freq": freq}).fit()


def counts(retention, fish):
    kept = np.round(fish * retention)
    return pd.DataFrame({"length": LENGTH, "kept": kept, "lost": fish - kept})


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["formula"])
def test_limits_equal_those_of_r(case):
    res = fit(case["formula"], curve=case.get("curve", "logistic"), freq=case.get("freq"))
    ours = res.conf_int(method="profile").to_numpy()
    width = np.ptp(np.where(np.isfinite(ours), ours, res.params.to_numpy()[:, None]), axis=1)

    def in_widths(limits):
        return np.reshape(limits, (-1, 2)) / width[:, None]

    np.testing.assert_allclose(in_widths(ours), in_widths(case["exact"]), rtol=0, atol=1e-4)
    if "confint" in case:  # which interpolates by a spline
        np.testing.assert_allclose(in_widths(ours), in_widths(case["confint"]), rtol=0, atol=5e-3)


@pytest.mark.parametrize("seed", range(10))
def test_the_deviance_at_each_limit_is_the_quantile_however_near_separation(seed):
    rng = np.random.default_rng(seed)
    length = np.sort(rng.uniform(10, 70, 30))
    length[15] = length[14] + 10.0 ** -rng.integers(4)
    kept = 1 * (np.arange(30) >= 15)
    kept[14:16] = 1, 0
    alpha = rng.choice([0.01, 0.05, 0.5])
    res = fit("kept ~ length", pd.DataFrame({"length": length, "kept": kept}))

    def deviance(middle, slope):
        logit = middle + slope * (length - length[14])
        return 2 * (res.llf - special.log_expit((2 * kept - 1) * logit).sum())

    for slope in res.conf_int(alpha, "profile").loc["length"]:
        least = optimize.minimize_scalar(deviance, args=(slope,)).fun
        assert least == pytest.approx(stats.chi2.isf(alpha, 1), abs=1e-4)


def test_at_the_gompertz_limit_the_shape_is_still_free():
    data = counts(np.exp(-np.exp(-0.1 * (LENGTH - 35) + 0.001 * (LENGTH - 35) ** 2)), 15)
    res = fit("cbind(kept, lost) ~ I(length - 35)", data, "richards")
    limits = res.conf_int(method="profile").to_numpy()
    assert (res.params["kappa"], limits[2, 0]) == (0, 0)

    def deviance(rest, i, value):
        intercept, slope, kappa = np.insert(rest, i, value)
        kappa = abs(kappa) + 1e-9
        eta = intercept + np.log1p(1 / kappa) + slope * (LENGTH - 35)
        retention = np.exp(special.log_expit(eta) / kappa)
        return 2 * (res.llf - stats.binom.logpmf(data["kept"], 15, retention).sum())

    for i, side in [(0, 0), (0, 1), (1, 0), (1, 1), (2, 1)]:
        start = np.delete(res.params + np.array([0, 0, 0.1]), i)
        least = optimize.minimize(deviance, start, (i, limits[i, side]), "Nelder-Mead").fun
        assert least == pytest.approx(RISE, abs=2e-3)


def test_the_gompertz_limit_is_out_of_reach_without_an_intercept():
    data = counts(np.exp(-np.exp(-0.1 * (LENGTH - 35))), 50)
    res = fit("cbind(kept, lost) ~ 0 + I(length - 35)", data, "richards")
    with pytest.raises(fm.EstimationError, match="need an intercept"):
        res.conf_int(method="profile")


def test_the_intercept_has_no_upper_limit_where_kappa_may_be_zero():
    data = counts(special.expit(0.1 * (LENGTH - 25)) ** 2, 14)
    res = fit("cbind(kept, lost) ~ length", data, "richards")
    limits = res.conf_int(method="profile")
    assert res.params["kappa"] > limits.loc["kappa", "lower"] == 0
    assert np.isinf(limits).to_numpy().tolist() == [[0, 1], [0, 0], [0, 0]]


def test_a_curve_that_is_not_identified_has_no_limits():
    res = fit("cbind(plain, 6 - plain) ~ I(length > 30)", curve="asymptote")
    assert res.conf_int(method="profile").isna().all(axis=None)


@pytest.mark.parametrize(
    ("right", "curve", "default"),
    [
        ("length", "logistic", "wald"),
        ("length", "asymptote", "wald"),
        ("length + (1 | haul)", "logistic", "haul_t"),
    ],
)
def test_limits_survive_pickling_and_are_not_the_default(right, curve, default):
    res = fit(f"cbind(capped, 6 - capped) ~ {right}", curve=curve)
    frame = pickle.loads(pickle.dumps(res)).summary_frame(method="profile")
    np.testing.assert_allclose(frame[["lower", "upper"]], res.conf_int(method="profile"))
    pd.testing.assert_frame_equal(res.conf_int(), res.conf_int(method=default))


def test_the_summary_names_the_method():
    assert "profile" in str(fit("cbind(plain, 6 - plain) ~ length").summary(method="profile"))


def test_borrowed_models_offer_none():
    fish = pd.DataFrame({"length": LENGTH, "kept": 1 * (np.arange(20) % 3 > 0)})
    logit = smf.logit("kept ~ length", fish).fit(disp=0)
    survey = fm.HorvitzThompson("~ 1", fish[["length"]], capture=logit).fit()
    published = fm.CaptureModel.from_params("~ length", [-3, 0.1], np.eye(2))
    for res in (survey.capture, published):
        with pytest.raises(fm.DataError, match="does not apply"):
            res.conf_int(method="profile")


def test_a_plugin_gives_its_own_limits_formula_and_refits():
    res = logistic_results(
        fm.CaptureModel("cbind(plain, 6 - plain) ~ 1", TRIALS),
        Formula("~ length").design(Table(TRIALS)),
        [-3, 0.1],
        np.eye(2),
        method="given",
        ranges={},
        formula="capture ~ length",
        profile=lambda alpha: ([-4, 0], [-2, alpha]),
        refit_params=Refitted(lambda rng: 5 + rng.random(3), 3, lambda params, rng: params[1:]),
    )
    assert res.conf_int(0.2, "profile").to_numpy().tolist() == [[-4, -2], [0, 0.2]]
    assert "capture ~ length" in str(res.summary())
    assert res.bootstrap(20, seed=1).replicates.stack().between(5, 6).all()
