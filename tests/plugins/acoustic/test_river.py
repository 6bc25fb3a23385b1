import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

EXAMPLE = fm.RiverPassage.example()
SEASON, TARGETS = EXAMPLE.data, EXAMPLE.inputs["targets"]
DAY = SEASON[SEASON.day == 1].drop(columns="day")


def river(right="layer", data=DAY, targets=TARGETS, **options):
    return fm.RiverPassage(
        f"count ~ {right}", data, targets=targets, **{"paper_speed": 0.5} | options
    )


def summarised(data=DAY):
    counts = data.groupby("layer")["count"].agg(
        n_transects="size", count_mean="mean", count_var="var"
    )
    reciprocals = (1 / TARGETS.width).groupby(TARGETS.layer)
    return counts.join(
        reciprocals.agg(n_targets="size", recip_width_mean="mean", recip_width_var="var")
    )


def test_the_mission_day():
    res = fm.RiverPassage.from_summary(fm.datasets.load_mission(), paper_speed=0.478).fit()
    assert (round(res.estimate, 1), round(res.se, 2)) == (197383.7, 7979.14)
    # Banneheka (1995), Table 4.2
    assert res.interval(method="t") == pytest.approx((181281, 213486), abs=0.5)
    assert res.interval(method="wald") == pytest.approx((181745, 213023), abs=0.5)


def test_raw_tables_equal_their_summary():
    summary = fm.RiverPassage.from_summary("~ layer", summarised(), paper_speed=0.5)
    pd.testing.assert_frame_equal(
        summary.fit().summary_frame(), river().fit("independent").summary_frame(method="log_t")
    )
    with pytest.raises(fm.DataError, match="raw counts"):
        summary.fit(layers="correlated")


def test_the_upper_limit_allows_for_one_more_short_trace():
    """Times of 1, 1 and 1/4 s have a mean reciprocal of 2; with 1/4 s again it would be 2.5."""
    counts = {"transect": range(5), "count": [10] * 5}
    targets = {"seconds": [1, 1, 0.25]}
    res = fm.RiverPassage("count ~ 1", counts, targets=targets, duration=np.pi / 2).fit()
    assert (res.estimate, res.se) == pytest.approx((20, 10))
    t = stats.t.ppf(0.975, 3)
    lower = 20 / np.exp(t * np.sqrt(np.log(1 + 10**2 / 20**2)))
    upper = 25 * np.exp(t * np.sqrt(np.log(1 + (10**2 + 5**2) / 25**2)))
    assert res.interval() == pytest.approx((lower, upper))
    assert res.interval(method="short_trace") == pytest.approx((lower, upper))
    assert "few_traces" in [each.code for each in res.diagnostics]


def test_an_uncertain_factor_keeps_the_allowance_for_few_crossings():
    res = river(data=DAY[DAY.transect <= 3]).fit()
    scaled = res.scale(fm.Uncertain(1, se=1e-6))
    assert scaled.interval() == pytest.approx(res.interval())


def test_widths_echoes_and_seconds_agree():
    seconds = TARGETS.width / 0.5
    expected = river().fit().summary_frame()
    for targets, constants in [
        ({"echoes": seconds * 15}, {"ping_rate": 15}),
        ({"seconds": seconds}, {}),
    ]:
        model = river(targets=TARGETS[["layer"]].assign(**targets), paper_speed=None, **constants)
        pd.testing.assert_frame_equal(model.fit().summary_frame(), expected)


def test_the_variance_is_unbiased_with_pulses_of_fish_and_shared_targets(rng):
    estimates, variances, independent = [], [], []
    for _ in range(300):
        pulse = rng.gamma(2, 0.5, 60).repeat(3)
        data = SEASON.assign(count=rng.poisson(np.tile([4, 6, 5], 60) * pulse))
        model = river(
            "day", data, TARGETS.assign(width=1 / rng.gamma(4, 0.25, 120)), duration=np.pi
        )
        res = model.fit()
        estimates.append(res.estimate)
        variances.append(res.se**2)
        independent.append(model.fit("independent").se ** 2)
    assert np.mean(estimates) == pytest.approx(30, rel=0.02)
    assert np.mean(variances) == pytest.approx(np.var(estimates), rel=0.2)
    assert np.mean(independent) < 0.7 * np.var(estimates)


def test_days_count_whether_or_not_the_formula_names_them():
    targets = pd.concat([TARGETS.assign(day=1), TARGETS.assign(day=2, width=TARGETS.width * 2)])
    days = [river("1", SEASON[SEASON.day == d], targets[targets.day == d]).fit() for d in (1, 2)]
    res = river("layer", SEASON, targets, duration={1: 86400, 2: 43200}).fit()
    assert res.estimate == pytest.approx(days[0].estimate + days[1].estimate / 2)
    assert res.se**2 == pytest.approx(days[0].se ** 2 + days[1].se ** 2 / 4)
    assert tuple(res.by("day").conf_int().loc[1]) == pytest.approx(days[0].interval())


def test_other_columns_are_domains_of_the_same_crossings():
    data = DAY.assign(shift=np.where(DAY.transect <= 10, "night", "light"))
    split, whole = river("shift", data).fit(), river("1").fit()
    assert (split.params.sum(), split.cov_params().sum().sum()) == pytest.approx(
        (whole.estimate, whole.se**2)
    )
    with pytest.raises(fm.DataError, match="Name it in the formula"):
        river("layer", data).fit().by("shift")


@pytest.mark.parametrize("days", [{1: 1, 2: 3}, {1: "2020-08-31", 2: "2020-09-02"}])
def test_a_day_without_data_is_listed(days):
    with pytest.warns(fm.FishmodWarning, match="no counts for 1 day: (2|2020-09-01)"):
        assert len(river("day", SEASON.assign(day=SEASON.day.map(days))).fit().params) == 2


@pytest.mark.filterwarnings("error")
def test_likelihood_ratio_limits_allow_for_layers_that_covary():
    """With traces all alike they are Wald's. Two equal layers have twice one layer's error."""
    one = np.array([2, 9, 4, 14, 6, 7])
    counts = {"transect": [*range(6)] * 2, "layer": np.repeat([1, 2], 6), "count": [*one, *one]}
    model = fm.RiverPassage("count ~ 1", counts, targets={"seconds": [1, 1]}, duration=500 * np.pi)
    half = 1000 * stats.norm.ppf(0.975) * stats.sem(one) * np.array([-1, 1])
    assert model.fit().interval(method="lr") == pytest.approx(14_000 + 2 * half)
    assert model.fit("independent").interval(method="lr") == pytest.approx(14_000 + 2**0.5 * half)


def test_an_empty_layer_adds_nothing_with_or_without_targets():
    data = pd.concat([DAY, DAY[DAY.layer == "top"].assign(layer="deep", count=0)])
    one_target = pd.concat([TARGETS, TARGETS[:1].assign(layer="deep")])
    for targets in (TARGETS, one_target):
        res = river(data=data, targets=targets).fit()
        assert (
            res.summary_frame().loc["deep", ["estimate", "se", "lower", "upper"]].tolist()
            == [0] * 4
        )
        assert res.interval() == pytest.approx(river().fit().interval())


def test_no_fish_at_all():
    with pytest.warns(fm.FishmodWarning, match="no information"):
        res = river(data=DAY.assign(count=0), targets=TARGETS[:0]).fit()
    for method in res.interval_methods:
        assert (res.estimate, res.se, *res.interval(method=method)) == (0, 0, 0, 0)


def test_one_target_or_one_crossing_gives_an_estimate_without_an_error():
    with pytest.warns(fm.FishmodWarning, match="layer top has a single"):
        res = river(targets=TARGETS[39:]).fit()
    assert res.bse.isna().to_dict() == {"bottom": False, "middle": False, "top": True}
    assert np.isfinite(res.estimate)
    assert np.isnan([res.se, *res.interval(), res.bootstrap(20, seed=1).se]).all()
    assert np.isnan(river(data=DAY[:3]).fit().se)


def test_a_negative_lower_limit_is_clipped_and_said_to_be():
    res = river(data=DAY.assign(count=(DAY.index == 0) * 1)).fit()
    assert res.interval(method="t")[0] == res.interval(method="wald")[0] == 0
    assert "lower limit was raised" in res.summary(method="t").as_text()


def test_an_uncertain_paper_speed_adds_its_error():
    res = river(paper_speed=fm.Uncertain(0.5, se=0.05)).fit()
    assert res.cv**2 == pytest.approx(river().fit().cv ** 2 + 0.01)


def test_a_missing_row_is_zero_only_on_request():
    sparse = DAY[(DAY["count"] > 0) | (DAY.layer == "middle")]
    with pytest.raises(fm.DataError, match="no row for layer bottom . transect 4.*fill_zeros"):
        river(data=sparse)
    assert river(data=sparse, fill_zeros=True).fit().se == pytest.approx(river().fit().se)


def test_a_very_narrow_trace_is_flagged(codes):
    assert codes(river(targets=TARGETS.assign(width=[0.01, *TARGETS.width[1:]])).fit()) == {
        "narrow_traces"
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": TARGETS[40:]}, "counted in layer top, but no target"),
        ({"targets": TARGETS.replace({"layer": {"top": "tpo"}})}, "no row for layer tpo"),
        ({"targets": TARGETS.assign(width=0.0)}, "above 0"),
        ({"data": DAY.assign(count=-1)}, "negative"),
        ({"data": DAY.assign(count=np.nan)}, "missing"),
        ({"data": pd.concat([DAY, DAY[:1]])}, "more than one row"),
        ({"paper_speed": 0}, "paper_speed must be above 0"),
        ({"paper_speed": None}, "width with paper_speed"),
        ({"ping_rate": 10}, "paper_speed, ping_rate"),
        ({"duration": -1}, "duration must be above 0"),
        ({"data": SEASON, "duration": {1: 86400}}, "no entry for day 2"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(fm.DataError, match=message):
        river(**options)


def test_a_group_that_the_targets_also_name_uses_its_own():
    data = pd.concat([DAY.assign(species="a"), DAY.assign(species="b")])
    targets = pd.concat(
        [TARGETS.assign(species="a"), TARGETS.assign(species="b", width=TARGETS.width * 3)]
    )
    assert river("species", data, targets).fit().ratio("a", "b").estimate == pytest.approx(3)


def test_dates_under_another_name_are_not_shared_out_in_silence():
    data = SEASON.assign(date=SEASON.day, transect=SEASON.transect + 100 * SEASON.day)
    with pytest.raises(fm.DataError, match="columns={'day': 'date'}"):
        river("date", data.drop(columns="day"))
    with pytest.warns(fm.FishmodWarning, match="columns={'day': 'night'}"):
        river("night", data.drop(columns="day").rename(columns={"date": "night"})).fit()


def test_hours_are_not_expanded_to_days():
    with pytest.raises(fm.DataError, match="3,600 s apart"):
        river(data=SEASON.assign(day=pd.to_datetime(SEASON.day, unit="h")))


def test_a_month_end_is_no_gap(codes):
    assert not codes(
        river(data=SEASON.assign(day=SEASON.day.map({1: 20200831, 2: 20200901}))).fit()
    )


def test_tallied_targets():
    tally = TARGETS.value_counts().rename("freq").reset_index()
    assert river(targets=tally).fit().se == pytest.approx(river().fit().se)
