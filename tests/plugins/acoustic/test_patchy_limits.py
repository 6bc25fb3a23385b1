"""The default limits for fish in schools, against the formula worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

SCHOOL = np.array([0, 3, 1, 0, 40, 2, 0, 6])
EVEN = np.array([20, 26, 17, 22, 30, 19, 24, 18])
TRACES = {"seconds": [1.0] * 50}


def by_hand(estimate, se, rise, df):
    t, more = stats.t.ppf(0.975, df), estimate + rise
    return (
        estimate / np.exp(t * np.sqrt(np.log(1 + se**2 / estimate**2))),
        more * np.exp(t * np.sqrt(np.log(1 + (se**2 + rise**2) / more**2))),
    )


def integration(density, formula="density ~ 1", area=1, **columns):
    return fm.EchoIntegration(formula, {"density": density, "length": 1, **columns}, area=area)


def river(count, **options):
    counts = {"transect": range(len(count)), "count": count}
    return fm.RiverPassage("count ~ 1", counts, targets=TRACES, duration=np.pi / 2, **options)


def lake(count):
    counts = {"transect": range(len(count)), "count": count, "length": 100}
    return fm.LakeAbundance("count ~ 1", counts, targets=TRACES, area=5000 * np.pi, boat_speed=1)


def cone(count):
    fish = {"transect": np.repeat(range(len(count)), count), "range": 20, "echoes": 20}
    lengths = dict.fromkeys(range(len(count)), 500)
    inputs = {"boat_speed": 1.5, "ping_rate": 10, "range_edges": [10, 30]}
    return fm.DurationInBeam("echoes ~ 1", fish, transect_length=lengths, **inputs)


def sonar(count, formula="count ~ 1", minutes=10, **columns):
    return fm.SonarCounts(formula, {"count": count, **columns}, minutes_counted=minutes)


MEANS = [
    (integration, 7, "log_t"),
    (river, 8, "short_trace"),
    (lake, 8, "short_trace"),
    (cone, 7, "t"),
]


@pytest.mark.parametrize(("survey", "df", "old"), MEANS)
def test_the_upper_limit_is_as_if_the_school_had_been_met_again(survey, df, old, codes):
    res = survey(SCHOOL).fit()
    per_fish = res.estimate / SCHOOL.mean()
    expected = by_hand(SCHOOL.mean(), stats.sem(SCHOOL), 40 / 8, df)
    assert np.divide(res.interval(), per_fish) == pytest.approx(expected)
    assert res.interval(method="patchy") == res.interval()
    assert res.interval(method=old)[1] < res.interval()[1]
    assert "patchy" in codes(res)


@pytest.mark.parametrize(("survey", "df", "old"), MEANS)
def test_even_fish_get_a_part_of_the_allowance(survey, df, old, codes):
    res = survey(EVEN).fit()
    rise = 30 / 8 * stats.variation(EVEN, ddof=1) / 0.8
    expected = by_hand(EVEN.mean(), stats.sem(EVEN), rise, df)
    assert np.divide(res.interval(), res.estimate / EVEN.mean()) == pytest.approx(expected)
    assert "patchy" not in codes(res)


def test_scarce_fish_are_not_called_patchy(codes):
    """Their CV is 2.1, all of it Poisson."""
    scarce = np.array([1, 0, 0, 0, 0] * 4)
    for survey in (river, lake, cone):
        assert "patchy" not in codes(survey(scarce).fit())
    assert "patchy" not in codes(sonar(scarce).fit())


def test_very_many_crossings_need_no_warning(codes):
    assert "patchy" not in codes(river(np.tile(SCHOOL, 30)).fit())


def test_a_summary_shows_patchy_fish_too(codes):
    summary = {"layer": [1], "n_transects": 8, "count_mean": 6.5, "count_var": SCHOOL.var(ddof=1)}
    traces = {"n_targets": 50, "recip_seconds_mean": 1, "recip_seconds_var": 0.1}
    assert "patchy" in codes(fm.RiverPassage.from_summary("~ layer", summary | traces).fit())


def test_a_sonar_allows_for_one_more_school(codes):
    res = sonar(SCHOOL).fit("srs")
    se = 48 * stats.sem(SCHOOL) * np.sqrt(5 / 6)
    _, upper = by_hand(6 * 52, se, 6 * 40, 7)
    assert res.interval()[1] == pytest.approx(upper)
    assert "patchy" in codes(res)


def test_a_complete_count_has_missed_no_school(codes):
    res = sonar(SCHOOL, minutes=60).fit()
    assert res.interval() == (52, 52)
    assert not codes(res)


def test_schools_going_down_widen_the_lower_limit():
    net = SCHOOL - np.array([5, 0, 0, 9, 0, 0, 1, 0])
    up, down = sonar(net).fit("srs"), sonar(-net).fit("srs")
    assert down.interval() == pytest.approx(-np.flip(up.interval()))
    lower, upper = down.interval()
    assert lower < down.interval(method="t")[0] < down.estimate < 0 < upper


def test_one_fish_going_down_hardly_moves_the_limits():
    many = np.tile(SCHOOL, 6) * 10
    with_one = sonar([-1, *many[1:]]).fit().interval()
    assert with_one == pytest.approx(sonar(many).fit().interval(), rel=0.01)


def test_a_day_of_two_counts_has_limits_of_a_sane_size():
    """On logarithms, its one degree of freedom would put the upper limit above ten million."""
    res = sonar([*SCHOOL, *SCHOOL, 1, 30], "count ~ day", day=[1] * 16 + [2] * 2).fit()
    upper = res.conf_int().upper[2]
    assert res.conf_int(method="t").upper[2] < upper < 100 * res.params[2]


def test_few_migrants_among_residents_keep_the_error_of_the_count():
    """The limits of the 22 fish counted per crossing, less the 21.9 or 30 that are resident."""
    counted = np.array(river(EVEN).fit().interval())
    assert river(EVEN, background=21.9).fit().interval() == pytest.approx((0, counted[1] - 21.9))
    assert river(EVEN, background=30).fit().interval() == pytest.approx(counted - 30)


def test_a_summary_with_a_background_has_students_limits():
    summary = {"layer": [1], "n_transects": 8, "count_mean": 22, "count_var": 32}
    traces = {"n_targets": 50, "recip_seconds_mean": 1, "recip_seconds_var": 0}
    inputs = {"duration": np.pi / 2, "background": 21.9}
    res = fm.RiverPassage.from_summary("~ layer", summary | traces, **inputs).fit()
    assert res.interval() == pytest.approx((0, 0.1 + 2 * stats.t.ppf(0.975, 8)))


def surveys_with_an_empty_group():
    group, count = np.repeat([1, 2, 3], 8), np.r_[SCHOOL, EVEN, 0 * EVEN]
    counts = pd.DataFrame({"transect": [*range(8)] * 3, "count": count, "length": 100})
    areas = {"area": {1: 1e5, 2: 2e5, 3: 1e5}}
    yield "day", lambda right: sonar(count - 2, f"count ~ {right}", day=group)
    yield "stratum", lambda right: integration(count, f"density ~ {right}", stratum=group, **areas)
    for name in ("day", "stratum", "layer"):
        data = counts.assign(**{name: group}).drop(columns="length")
        yield (
            name,
            lambda right, data=data: fm.RiverPassage(f"count ~ {right}", data, targets=TRACES),
        )
    lakes, inputs = counts.assign(stratum=group), {"targets": TRACES, "boat_speed": 1, **areas}
    yield "stratum", lambda right: fm.LakeAbundance(f"count ~ {right}", lakes, **inputs)


@pytest.mark.parametrize(("group", "survey"), list(surveys_with_an_empty_group()))
def test_one_total_has_one_interval(group, survey):
    whole, split = survey("1").fit(), survey(group).fit()
    for res in (split, split.by(), whole.by(group), split.scale(fm.Uncertain(1, se=1e-9))):
        assert res.interval() == pytest.approx(whole.interval())
    pd.testing.assert_frame_equal(whole.by(group).conf_int(), split.conf_int())
    rows = split.summary_frame()
    assert ((rows.lower <= rows.estimate) & (rows.estimate <= rows.upper)).all()


def test_a_survey_has_the_same_limits_beside_another():
    both = integration(np.r_[SCHOOL, EVEN], year=np.repeat([2023, 2024], 8)).fit()
    assert tuple(both.conf_int().loc[2024]) == pytest.approx(integration(EVEN).fit().interval())


def test_a_species_under_the_beam_has_the_same_limits_beside_a_single_fish():
    transect = np.repeat(range(8), SCHOOL)
    fish = {"transect": [*transect, 1], "species": ["smelt"] * 52 + ["pike"], "range": 20}
    inputs = {"boat_speed": 1.5, "ping_rate": 10, "range_edges": [10, 30]}
    lengths = dict.fromkeys(range(8), 500)
    both = fm.DurationInBeam(
        "echoes ~ species", fish | {"echoes": 20}, transect_length=lengths, **inputs
    ).fit()
    assert tuple(both.conf_int().loc["smelt"]) == pytest.approx(cone(SCHOOL).fit().interval())
