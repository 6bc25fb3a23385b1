import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
from fishmod.plugin import Estimates

Z = stats.norm.ppf(0.975)


def test_the_core_intervals(given):
    res = given(100, [400], seen=40, df=5)
    spread, unseen = np.sqrt(np.log(1.04)), np.sqrt(np.log(1 + 1 / 9))
    sides = np.array([-1, 1])
    expected = {
        "wald": 100 + sides * Z * 20,
        "t": 100 + sides * stats.t.ppf(0.975, 5) * 20,
        "lognormal": 100 * np.exp(sides * Z * spread),
        "log_wald": 100 * np.exp(sides * Z * 0.2),
        "log_unseen": 40 + 60 * np.exp(sides * Z * unseen),
    }
    for method, limits in expected.items():
        assert res.interval(method=method) == pytest.approx(limits)
    assert res.interval() == res.interval(method="log_unseen")
    assert given(100, [400]).interval() == res.interval(method="lognormal")


@pytest.mark.parametrize(
    "options", [{"alpha": 0.95}, {"alpha": 0}, {"method": "percentile"}, {"method": "t"}]
)
def test_an_interval_that_does_not_apply_is_refused(given, options):
    with pytest.raises(fm.DataError):
        given(100, [400]).interval(**options)


def test_a_default_lower_limit_is_not_below_the_animals_seen(given):
    res = given(100, [2500], seen=90, default_interval="wald")
    assert res.interval()[0] == 90
    assert res.interval(method="wald")[0] == pytest.approx(100 - Z * 50)


def test_an_estimate_below_the_animals_seen_warns_and_is_not_clipped(given):
    with pytest.warns(fm.FishmodWarning, match="below the number of animals seen"):
        res = given(80, [25], seen=90)
    assert res.interval() == pytest.approx((80 - Z * 5, 80 + Z * 5))


def test_a_negative_variance_has_no_standard_error(given):
    with pytest.warns(fm.FishmodWarning, match="negative"):
        res = given(80, {"a": [-30], "b": [10]})
    assert np.isnan([res.se, *res.interval()]).all()
    assert res.variance_components.tolist() == [-30, 10]


def test_surveys_are_never_added(survey):
    for name in ("estimate", "se", "cv"):
        with pytest.raises(fm.DataError, match="params"):
            getattr(survey, name)
    years = survey.by()
    assert years.params.to_dict() == {2001: 300, 2002: 550}
    assert years.bse[2001] ** 2 == pytest.approx(500 + 900)
    assert years.cov_params().loc[2001, 2002] == pytest.approx(30 * 55)
    assert list(survey.by("lake").params.index.names) == ["year", "lake"]
    assert years.variance_components.loc[2002].tolist() == pytest.approx([1125, 55**2])


def test_a_shared_error_cancels_in_a_ratio(survey):
    ratio = survey.ratio("a", "b")
    assert ratio.params.to_dict() == {2001: 0.5, 2002: 0.375}
    assert ratio.bse[2001] == pytest.approx(0.5 * np.sqrt(0.02))
    pd.testing.assert_frame_equal(ratio.conf_int(), ratio.conf_int(method="log_wald"))
    with pytest.raises(fm.DataError, match="Only totals"):
        ratio.by()


def test_a_difference_keeps_the_other_levels_and_adds_over_them(survey):
    change = survey.difference(2002, 2001)
    assert change.params.to_dict() == {"a": 50, "b": 200}
    assert (change.estimate, change.se**2) == pytest.approx((250, 1625 + 25**2))
    assert change.interval() == change.interval(method="wald")


def test_labels_must_belong_to_one_level(given):
    index = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["day", "layer"])
    res = given([1.0, 2, 3, 8], np.ones(4), index)
    with pytest.raises(fm.DataError, match="level="):
        res.ratio(2, 1)
    assert res.ratio(2, 1, level="day").params.tolist() == [3, 4]
    with pytest.raises(fm.DataError, match="not two labels of one level"):
        res.ratio(2, 9)
    with pytest.raises(fm.DataError, match="day 2 has only one"):
        given([1.0, 2, 3], np.ones(3), index[:3]).ratio(1, 2, level="layer")


def test_a_ratio_to_zero_is_an_error_and_a_ratio_to_itself_is_exact(given):
    res = given([5.0, 0], [4, 0], ["a", "b"])
    with pytest.raises(fm.EstimationError):
        res.ratio("a", "b")
    assert res.ratio("a", "a").se == 0


def test_an_exact_factor_scales_the_estimators_own_limits():
    res = fm.Petersen.from_counts(marked=109, examined=177, recaptured=57).fit()
    assert res.scale(0.5).interval() == (147.5, 201.5)
    corrected = res.scale(fm.Uncertain(0.9, se=0.05))
    assert corrected.cv**2 == pytest.approx(res.cv**2 + (0.05 / 0.9) ** 2)
    assert corrected.interval() == corrected.interval(method="carried")


def test_an_uncertain_factor_is_shared_by_the_groups(given):
    res = given([100.0, 300], [0, 0], ["a", "b"]).scale(fm.Uncertain(2, se=0.2))
    assert res.se == pytest.approx(80)
    assert res.ratio("a", "b").se == pytest.approx(0, abs=1e-9)


def test_scaling_and_regrouping_commute():
    res = fm.Huggins("history ~ length", fm.datasets.simulate_trout(size=300)).fit()
    factor = fm.Uncertain(0.001, se=1e-4)
    one, other = (
        res.scale(factor).by("sex", total="weight"),
        res.by("sex", total="weight").scale(factor),
    )
    pd.testing.assert_frame_equal(one.cov_params(), other.cov_params())
    assert one.by().estimate == pytest.approx(one.estimate)


def test_derive_is_the_delta_method(survey):
    share = survey.derive(
        lambda n: {"ratio": n[2001, "a"] / n[2001, "b"], "log": np.log(n[2002, "b"])}
    )
    assert share.bse["ratio"] == pytest.approx(survey.ratio("a", "b").bse[2001], rel=1e-8)
    assert share.bse["log"] == pytest.approx(50 / 400, rel=1e-8)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(share)).bse, share.bse)


def test_a_masked_group_spoils_only_the_totals_that_include_it(given):
    index = pd.MultiIndex.from_product([["x", "y"], ["a", "b"]], names=["river", "sex"])
    with pytest.warns(fm.FishmodWarning, match="no finite estimate for river y / sex b"):
        res = given([10.0, 20, 30, np.inf], [1, 4, 9, np.nan], index, seen=2)
    rivers = res.by("river").summary_frame()
    assert rivers.loc["x", ["estimate", "se"]].tolist() == [30, np.sqrt(5)]
    assert rivers.loc["y", ["estimate", "upper"]].tolist() == [np.inf, np.inf]
    assert res.ratio("a", "b").params.isna().tolist() == [False, True]
    assert res.derive(lambda n: 2 * n["x", "b"]).se == pytest.approx(4)
    assert np.isnan(res.derive(lambda n: 1 / n["y", "b"]).se)
    assert res.cov_params().iloc[0].isna().tolist() == [False, False, False, True]


def test_an_unbounded_group_opens_every_interval_that_it_enters(given):
    res = given([10.0, 20], [1, 4], ["a", "b"], unbounded=[False, True])
    assert res.interval()[1] == np.inf
    assert res.difference("a", "b").interval()[0] == -np.inf
    assert res.ratio("a", "b").interval()[0] == 0
    assert np.isfinite(res.conf_int().loc["a"]).all()


def test_many_groups_need_no_square_matrix(given):
    index = pd.MultiIndex.from_product([range(100_000), ["a", "b"]], names=["site", "sex"])
    res = given(np.full(200_000, 10.0), np.ones(200_000), index).scale(fm.Uncertain(1, se=0.1))
    assert res.by("sex").bse["a"] ** 2 == pytest.approx(1e5 + 1e10)
    assert res.ratio("a", "b").bse.iloc[-1] == pytest.approx(np.sqrt(0.02))


def test_a_total_of_its_own_is_flagged_below_the_animals_seen(given, codes):
    total = Estimates(30.0, {"sampling": [8]}, seen=100)
    assert codes(given([10, 20], [4, 4], ["a", "b"], total=total)) == {"below_seen"}
