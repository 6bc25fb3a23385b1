"""Limits from few hauls, and the tests of variation between hauls, against formulas by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import fishmod as fm
from fishmod.plugin import Capture, Table

FIXED = "cbind(kept, lost) ~ length"
MIXED = f"{FIXED} + (1 | haul)"
Z = stats.norm.ppf(0.975)


def trial(l50s, slopes=0.3, fish=100):
    """The expected counts, at lengths that are symmetric about 30."""
    rows = [
        (haul, haul % 2, length, round(fish * special.expit(slope * (length - l50))))
        for haul, (l50, slope) in enumerate(np.broadcast(l50s, slopes))
        for length in range(20, 42, 2)
    ]
    data = pd.DataFrame(rows, columns=["haul", "mesh", "length", "kept"])
    return data.assign(lost=fish - data.kept)


def fit(formula, data, **options):
    return fm.CaptureModel(formula, data, **options).fit()


def half_widths(res, method=None):
    limits = res.conf_int(method=method)
    return (limits.upper - limits.lower) / 2


L50S = [25, 27, 29, 31, 33, 35]
SIX = trial(L50S)


def test_l50_has_the_t_limits_of_the_hauls_own_l50s():
    res = fit(MIXED, SIX).selectivity()
    by_hand = stats.t.interval(0.95, 5, np.mean(L50S), stats.sem(L50S))
    np.testing.assert_allclose(res.conf_int().loc["L50"], by_hand, atol=0.03)
    np.testing.assert_allclose(half_widths(res, "wald"), Z * res.bse)


def test_a_slope_that_all_hauls_share_keeps_its_normal_limits():
    res = fit(MIXED, SIX)
    slope = res.params["length"] + Z * res.bse["length"] * np.array([-1, 1])
    np.testing.assert_allclose(res.conf_int().loc["length"], slope)
    ranges = 2 * np.log(3) / slope[::-1]
    np.testing.assert_allclose(res.selectivity().conf_int().loc["SR"], ranges, rtol=1e-6)


def test_a_random_slope_has_the_t_limits_of_the_hauls_own_slopes():
    slopes = [0.2, 0.4, 0.3, 0.25, 0.45, 0.35]
    res = fit(f"{FIXED} + (1 + length | haul)", trial(L50S, slopes, fish=20_000))
    by_hand = np.array(stats.t.interval(0.95, 5, np.mean(slopes), stats.sem(slopes)))
    np.testing.assert_allclose(res.conf_int().loc["length"], by_hand, rtol=0.002)
    ranges = 2 * np.log(3) / by_hand[::-1]
    np.testing.assert_allclose(res.selectivity().conf_int().loc["SR"], ranges, rtol=0.002)


def test_a_covariate_of_the_haul_has_the_limits_of_a_two_sample_t_test():
    l50s = np.array([25, 31, 29, 36, 28, 32])
    res = fit(f"{MIXED} + mesh", trial(l50s, fish=20_000))
    by_hand = stats.ttest_ind(-0.3 * l50s[1::2], -0.3 * l50s[::2]).confidence_interval()
    np.testing.assert_allclose(res.conf_int().loc["mesh"], by_hand, atol=0.005)


def test_one_haul_for_each_mesh_sets_no_limits_on_what_hauls_measure():
    res = fit(f"{MIXED} + mesh", trial([28, 32]))
    assert np.isinf(half_widths(res)).to_dict() == {
        "Intercept": True,
        "length": False,
        "mesh": True,
    }


def test_two_ranges_that_are_one_number_differ_without_a_negative_variance(rng, codes):
    for _ in range(20):
        res = fit(f"{MIXED} + mesh", trial(rng.normal(30, 2, 6)))
        gap = res.selectivity(at={"mesh": [0, 1]}).difference(1, 0)
        assert gap.bse["SR"] == pytest.approx(0, abs=1e-6)
        assert "negative_variance" not in codes(gap)


@pytest.mark.parametrize(("formula", "l50s"), [(MIXED, [33, 35, 37, 39, 41]), (FIXED, [39])])
def test_the_band_reaches_a_half_at_the_limits_of_l50(formula, l50s):
    res = fit(formula, trial(l50s, fish=10))
    bands = res.predict_bands({"length": res.selectivity().conf_int().loc["L50"]}, "at_zero")
    np.testing.assert_allclose([bands.upper.iloc[0], bands.lower.iloc[1]], 0.5, atol=1e-5)


def test_bands_allow_for_few_hauls_unless_wald_is_asked_for(figures):
    res, at = fit(MIXED, SIX), {"length": [30]}
    se = np.sqrt(np.array([1, 30]) @ res.cov_params().to_numpy() @ [1, 30])
    for method, quantile in (("wald", Z), (None, stats.t.ppf(0.975, 5) * np.sqrt(6 / 5))):
        upper = res.predict_bands(at, "at_zero", method=method).upper.iloc[0]
        assert special.logit(upper) == pytest.approx(quantile * se, abs=1e-3)
    with pytest.raises(fm.DataError, match="haul_t"):
        res.plot("curve", method="profile")


def test_a_survey_is_told_the_degrees_of_freedom_of_its_curve():
    fish = Table({"length": [30], "mesh": [1]})
    formulas = FIXED, MIXED, f"{MIXED} + mesh"
    assert [Capture.of(fit(each, SIX), fish).df for each in formulas] == [np.inf, 5, 4]


@pytest.mark.parametrize("terms", ["", " + mesh", " + offset(raising)"])
def test_the_test_of_hauls_is_the_sum_of_their_squared_residuals(terms, codes):
    data = SIX.assign(raising=0.2 * SIX.mesh)
    x = sm.add_constant(data[["length", "mesh"] if "mesh" in terms else ["length"]])
    offset = data.raising if "offset" in terms else None
    p = sm.GLM(data[["kept", "lost"]], x, sm.families.Binomial(), offset=offset).fit().mu
    sums = pd.DataFrame({"r": data.kept - 100 * p, "v": 100 * p * (1 - p)}).groupby(data.haul).sum()
    res = fit(FIXED + terms, data)
    test = res.tests.loc["haul_variation"]
    assert test.statistic == pytest.approx((sums.r**2 / sums.v).sum(), rel=0.005)
    assert test.df == pytest.approx(4 if "mesh" in terms else 5, abs=0.02)
    assert "overdispersion" in codes(res)


def test_single_animals_give_the_test_that_their_counts_do():
    animals = SIX.melt(["haul", "length"], ["kept", "lost"], "fate", "freq")
    by_animal = fit("retained ~ length", animals.assign(retained=animals.fate == "kept"))
    by_count = fit(FIXED, SIX)
    assert by_animal.tests.statistic["haul_variation"] == pytest.approx(
        by_count.tests.statistic["haul_variation"]
    )


def test_counts_without_hauls_are_tested_by_pearsons_sum(codes):
    data = SIX.drop(columns=["haul", "mesh"])
    glm = sm.GLM(data[["kept", "lost"]], sm.add_constant(data.length), sm.families.Binomial()).fit()
    res = fit(FIXED, data)
    test = res.tests.loc["dispersion"]
    assert test.statistic / test.df == pytest.approx(glm.pearson_chi2 / glm.df_resid, rel=1e-6)
    assert test.df == pytest.approx(glm.df_resid, rel=0.05)
    assert "overdispersion" in codes(res)
    twice, repeated = fit(FIXED, pd.concat([data, data])), fit(FIXED, data.assign(freq=2))
    assert repeated.tests.df["dispersion"] == pytest.approx(twice.tests.df["dispersion"])


def test_hauls_that_are_fixed_terms_leave_only_the_dispersion_to_test(codes):
    res = fit(f"{FIXED} + factor(haul)", SIX)
    assert list(res.tests.index) == ["hosmer_lemeshow", "dispersion"]
    assert not codes(res)


def test_one_stray_fish_in_a_haul_of_large_ones_does_not_reject(codes):
    stray = pd.DataFrame({"haul": [9], "length": [55], "kept": [2], "lost": [1]})
    res = fit(FIXED, pd.concat([trial([30] * 6).drop(columns="mesh"), stray]))
    assert "overdispersion" not in codes(res)


@pytest.mark.parametrize("columns", [None, {"haul": None}])
def test_sparse_sound_trials_are_rarely_flagged(rng, codes, columns):
    data = trial([30] * 10, slopes=0.6, fish=2)
    chance, flagged = special.expit(0.6 * (data.length - 30)), 0
    for _ in range(150):
        kept = rng.binomial(2, chance)
        res = fit(FIXED, data.assign(kept=kept, lost=2 - kept), columns=columns)
        flagged += "overdispersion" in codes(res)
    assert flagged <= stats.binom.ppf(0.99, 150, 0.01)


def test_hauls_that_are_each_separated_are_flagged_and_give_no_negative_range(codes):
    caught = [18, 21, 29, 30, 36, 41], [24, 25, 28, 38, 39, 41], [24, 24, 28, 31, 34, 38]
    data = pd.DataFrame({"haul": np.repeat(range(3), 6), "length": np.ravel(caught)})
    data["retained"] = data.length > np.array([26, 30, 34])[data.haul]
    res = fit("retained ~ length + (1 | haul)", data)
    assert "near_separation" in codes(res)
    lengths = res.selectivity()
    assert lengths.conf_int(method="wald").lower["SR"] < 0
    assert 0 < lengths.conf_int().lower["SR"] < lengths.params["SR"]
    assert lengths.conf_int().upper["SR"] == np.inf
    assert "not_identified" in codes(lengths)


def test_options_with_nothing_to_act_on_say_so():
    res = fm.CaptureModel(FIXED, trial([30])).fit(quadrature=10)
    assert "quadrature= changes nothing" in res.summary().as_text()
    assert "group_mean= changes nothing" in res.selectivity(group_mean=30).summary().as_text()


@pytest.mark.parametrize("curve", ["asymptote", "richards"])
def test_hauls_are_tested_under_every_curve(curve, codes):
    res = fit(FIXED, SIX, curve=curve)
    p = res.predict()
    sums = pd.DataFrame({"r": SIX.kept - 100 * p, "v": 100 * p * (1 - p)}).groupby(SIX.haul).sum()
    assert res.tests.statistic["haul_variation"] == pytest.approx((sums.r**2 / sums.v).sum(), 0.01)
    assert "overdispersion" in codes(res)
    assert "overdispersion" not in codes(fit(FIXED, trial([30] * 6), curve=curve))
