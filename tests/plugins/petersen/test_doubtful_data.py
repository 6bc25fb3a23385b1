"""Small, perfect or unsuitable data get the right limits, a flag or a refusal."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
import fishmod_petersen as fp

TAGS = "cbind(released, second, seen) ~ "


def removal(*catch):
    return fm.Removal("catch ~ 1", {"catch": catch})


def census(caught, recaptured, **options):
    return fm.Schnabel("cbind(n, m) ~ 1", {"n": caught, "m": recaptured}, **options)


def tagged(freq, **more):
    fates = {"released": [1, 1, 2, 2, 2, 0], "second": [0, 1, 0, 1, 1, 1]}
    return pd.DataFrame({**fates, "seen": [0, 1, 0, 1, 2, 0], "freq": freq, **more})


def test_removal_limits_cover_a_small_population_that_is_nearly_all_caught():
    catch = np.random.default_rng(1).multinomial(20, [0.6, 0.24, 0.096, 0.064], 60)[:, :3]
    data = {"catch": catch.ravel(), "site": np.repeat(np.arange(60), 3)}
    limits = fm.Removal("catch ~ site", data).fit().conf_int()
    assert ((limits["lower"] <= 20) & (limits["upper"] >= 20)).mean() > 0.9


def test_an_estimate_equal_to_the_catch_keeps_its_chance_of_capture():
    res = removal(12, 4, 1).fit()
    assert (res.estimate, *res.interval()) == (17, 17, 21)
    assert res.tests.loc["constant_catchability", "pvalue"] > 0.5
    assert res.bootstrap(200, seed=1).se > 0.3


def test_a_slope_that_is_not_significant_sets_no_upper_limit(codes):
    assert removal(10, 5, 4).fit("leslie").interval()[1] == np.inf
    for method, last in (("tanaka", [6, 8]), ("marten", [13, 22])):
        res = census([50] * 5, [0, 5, 9, *last]).fit(method)
        assert "weak_slope" in codes(res)
        assert res.interval()[1] == np.inf


@pytest.mark.parametrize(
    ("method", "stop"), [("marten", None), ("tanaka", None), ("inverse_schnabel", "unmarked")]
)
def test_a_census_without_recaptures_has_no_upper_limit(method, stop, codes):
    res = census([500, 50, 30, 10, 5], [0] * 5, stop=stop).fit(method)
    assert "no_recaptures" in codes(res)
    assert res.interval()[1] == np.inf


def test_an_error_of_zero_is_flagged(codes):
    counts = fm.CaptureFrequencies("x ~ 1", {"x": [2, 3], "freq": [9, 4]})
    fits = [counts.fit(), census([20, 9], [0, 9]).fit("overton")]
    assert all("zero_variance" in codes(res) for res in fits)


@pytest.mark.parametrize("method", ["craig", "sequential_single"])
def test_methods_for_single_fish_flag_large_samples(method, codes):
    assert "large_samples" in codes(census([200, 200], [0, 40]).fit(method))
    assert "large_samples" not in codes(census([1] * 6, [0, 0, 0, 1, 0, 1]).fit(method))


def test_occasions_keep_their_numbers_when_one_is_empty():
    assert list(census([50, 0, 50, 50], [0, 0, 5, 9]).fit().tables["occasions"].index) == [1, 3, 4]


def test_a_group_met_on_one_occasion_leaves_the_others():
    data = {"history": ["10", "01", "11", "10"], "freq": [30, 40, 10, 2], "kind": list("aaab")}
    sizes = fm.Schnabel("history ~ kind", data).fit().params
    assert sizes["a"] == pytest.approx(200)
    assert np.isnan(sizes["b"])


def test_the_jackknife_stops_before_it_falls_below_the_animals_seen():
    data = {"x": [1, 2, 3, 4], "freq": [1, 30, 10, 2]}
    res = fm.CaptureFrequencies("x ~ 1", data, occasions=6).fit("jackknife")
    assert res.estimate == pytest.approx(43 + 5 / 6)


def test_areas_without_recaptures_leave_an_expansion_unbounded():
    data = {"n1": [10, 10, 50], "n2": [20, 20, 60], "m2": [0, 0, 12]}
    assert fm.Subareas("cbind(n1, n2, m2) ~ 1", data, n_areas=20).fit().interval()[1] == np.inf
    with pytest.raises(fm.DataError, match="at least 70"):
        fm.Subareas("cbind(n1, n2, m2) ~ 1", data, marked=30)


def test_tag_loss_says_what_surveys_share(codes):
    years = [
        tagged([840, 160, 800, 65, 135, 1900], year=1),
        tagged([84, 16, 800, 65, 135, 900], year=2),
    ]
    assert "shared_capture" in codes(fm.TagLoss(TAGS + "1", pd.concat(years)).fit())
    assert codes(fm.TagLoss(TAGS + "factor(year)", pd.concat(years)).fit()) == {"unequal_tagging"}


def test_tag_loss_limits_are_not_below_the_second_sample():
    assert fm.TagLoss(TAGS + "1", tagged([1, 8, 1, 2, 6, 30])).fit().interval()[0] == 46


def test_comparisons_refuse_corrections_that_they_would_ignore():
    res = fm.Petersen.from_counts(marked=100, examined=90, recaptured=20).fit()
    assert fp.compare_populations(res, res).params.item() == 1
    with pytest.raises(fm.DataError, match="scaling"):
        fp.compare_populations(res.scale(0.5), res)
    data = {"n": [50] * 3, "m": [0, 5, 9], "released": [20] * 3}
    with pytest.raises(fm.DataError, match="removed"):
        fp.chapman_overton_test(fm.Schnabel("cbind(n, m, released) ~ 1", data).fit(), (4, 400))


def test_limits_of_residence_are_probabilities(codes):
    res = fm.ResidenceTime("history ~ 1", {"history": ["01", "10", "11"], "freq": [4, 1, 1]}).fit()
    assert res.conf_int().stack().between(0, 1).all()
    assert "boundary" in codes(res)
