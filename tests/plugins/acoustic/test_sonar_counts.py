import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

TIMES = pd.date_range("2024-07-30", periods=72, freq="h")
COUNTS = np.random.default_rng(1).poisson(20 + 15 * np.sin(np.arange(72) * np.pi / 12))


def sonar(right="1", counts=COUNTS, minutes=10, **columns):
    data = pd.DataFrame({"count": counts, **columns})
    return fm.SonarCounts(f"count ~ {right}", data, minutes_counted=minutes)


def squares(y):
    return np.convolve(y, [0.5, -1, 1, -1, 0.5], "valid") ** 2 / 3.5


def test_the_season_is_wolters_formula_and_its_days_add_up():
    res = sonar("day", time=TIMES).fit()
    assert res.se**2 == pytest.approx(72 * 30 * squares(COUNTS).mean())
    assert res.cov_params().to_numpy().sum() == pytest.approx(res.se**2)
    assert list(res.params) == list(6 * COUNTS.reshape(3, 24).sum(axis=1))


@pytest.mark.parametrize(
    "columns",
    [
        {"time": TIMES.strftime("%Y-%m-%dT%H:%M:%S-08:00")},
        {"time": TIMES.strftime("%d.%m.%Y %H:%M")},
        {"time": TIMES.strftime("%m/%d/%y %I:%M %p")},
        {"time": TIMES.tz_localize("Etc/GMT+8")},
        {"date": TIMES.strftime("%d-%b-%Y"), "hour": TIMES.hour},
        {"day": TIMES.strftime("%B %d, %Y"), "time": TIMES.strftime("%I%p")},
        {"day": TIMES.day_of_year, "time": TIMES.hour * 100},
        {"day": TIMES.date, "time": TIMES.time},
        {"day": TIMES.strftime("%Y%m%d").astype(int), "time": TIMES.strftime("%Hh%M")},
        {"day": TIMES.normalize(), "time": TIMES.hour / 24},
        {"time": np.arange(72)},
        {"day": TIMES.normalize(), "time": np.round(TIMES.hour / 24, 4)},
        {"day": TIMES.normalize(), "time": TIMES.strftime("1899-12-31 %H:%M")},
        {"time": TIMES - pd.to_timedelta(np.arange(72), "ms")},
    ],
)
def test_times_as_people_write_them(columns):
    data = pd.DataFrame({"count": COUNTS, **columns}).sample(frac=1, random_state=1)
    res = fm.SonarCounts("count ~ 1", data, minutes_counted=10).fit()
    assert res.se == pytest.approx(sonar().fit().se)
    assert not res.diagnostics


def test_dates_that_could_be_read_two_ways_are_flagged(codes):
    times = (TIMES + pd.Timedelta(days=4)).strftime("%d/%m/%Y %H:%M")
    res = sonar(time=times).fit()
    assert res.se == pytest.approx(sonar().fit().se)
    assert codes(res) == {"ambiguous_dates"}


def test_a_gap_is_listed_and_not_differenced_across():
    kept = np.r_[0:30, 40:72]
    absent = sonar(counts=COUNTS[kept], time=TIMES[kept]).fit()
    blank = sonar(counts=pd.Series(COUNTS)[kept].reindex(range(72)), time=TIMES).fit()
    windows = np.append(squares(COUNTS[:30]), squares(COUNTS[40:]))
    assert (absent.se**2, blank.se**2) == pytest.approx([62 * 30 * windows.mean()] * 2)
    assert "2024-07-31 06:00 to 2024-07-31 15:00" in blank.diagnostics[0].message


def test_a_change_of_fraction_starts_a_stratum():
    res = sonar(minutes=None, minutes_counted=np.repeat([10, 20, 60], 24)).fit()
    parts = [sonar("1", COUNTS[24 * i :][:24], m).fit() for i, m in enumerate([10, 20, 60])]
    assert parts[2].se == 0
    assert res.estimate == pytest.approx(sum(part.estimate for part in parts))
    assert res.se**2 == pytest.approx(sum(part.se**2 for part in parts))


def test_one_odd_count_borrows_a_variance_and_says_so(codes):
    res = sonar(minutes=None, minutes_counted=np.where(np.arange(72) == 30, 8, 10)).fit()
    others = 30 * (30 * squares(COUNTS[:30]).mean() + 41 * squares(COUNTS[31:]).mean())
    poisson = (1 - 8 / 60) * (60 / 8) ** 2 * COUNTS[30]
    assert res.se**2 - others == pytest.approx(poisson, rel=0.3)
    assert codes(res) == {"short_stratum"}


def test_banks_are_summed_first_or_kept_apart():
    other = COUNTS // 2 + np.arange(72) % 3
    model = sonar("bank", np.append(COUNTS, other), bank=np.repeat(["left", "right"], 72))
    assert model.fit().se == pytest.approx(sonar(counts=COUNTS + other).fit().se)
    apart = np.hypot(sonar().fit().se, sonar(counts=other).fit().se)
    assert model.fit(banks="separate").se == pytest.approx(apart)


def test_the_variance_holds_with_gaps_in_a_simulated_run(rng):
    kept, studies = np.r_[0:50, 57:60, 70:168], 400
    rate = 5 + 4 * np.sin(np.arange(168 * 6) * np.pi / 72)
    fish = rng.poisson(rate * rng.gamma(4, 0.25, (studies, 168 * 6))).reshape(studies, 168, 6)[
        :, kept
    ]
    counts = fish[np.arange(studies), :, rng.integers(6, size=studies)]
    res = sonar(
        counts=counts.ravel(), year=np.repeat(range(studies), 151), time=np.tile(kept, studies)
    ).fit()
    error = res.params - fish.sum(axis=(1, 2))
    assert np.sqrt(np.mean(res.bse**2)) == pytest.approx(error.std(), rel=0.1)


def test_net_counts_may_be_negative():
    assert sonar(counts=COUNTS - 30).fit().estimate == pytest.approx(6 * (COUNTS - 30).sum())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sonar(time=TIMES.hour), "more than one count in a period"),
        (
            lambda: sonar(time=["dawn", *TIMES[1:].strftime("%H:%M")], day=TIMES.day),
            "not a time of day",
        ),
        (lambda: sonar(minutes=70), "at most 60"),
        (lambda: sonar(minutes=None), "minutes_counted"),
        (lambda: sonar(counts=COUNTS[:4]).fit(), "variance='v2'"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(fm.DataError, match=message):
        build()


@pytest.mark.parametrize(
    ("variance", "weights"), [("v5", [1, -2, 2, -2, 1]), ("v4", [1, -2, 1]), ("v2", [1, -1])]
)
def test_overlapping_differences_are_worth_fewer_degrees_of_freedom(variance, weights, rng):
    """A quadratic form A of independent normal values has tr(A)^2 / tr(A^2) of them."""
    differences = np.array([np.convolve(row, weights, "valid") for row in np.eye(24)])
    form = differences @ differences.T
    df = np.trace(form) ** 2 / np.trace(form @ form)
    counts = {"count": rng.poisson(50, 24)}
    res = fm.SonarCounts("count ~ 1", counts, minutes_counted=10).fit(variance)
    upper = res.interval(method="t")[1]
    assert upper == pytest.approx(res.estimate + stats.t.ppf(0.975, df) * res.se)


def test_a_bank_that_stops_early_has_a_gap():
    rows = np.r_[0:72, 0:48]
    res = sonar("day", COUNTS[rows], time=TIMES[rows], bank=["left"] * 72 + ["right"] * 48).fit()
    assert "2024-08-01 00:00 to 2024-08-01 23:00 (bank right)" in res.diagnostics[0].message


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": TIMES, "stratum": TIMES.month}, "2024-07-31 00:00 to 2024-07-31 23:00"),
        ({"date": TIMES}, "2024-07-31 00:00 to 2024-07-31 23:00"),
        ({"day": TIMES}, "2024-07-31 00:00 to 2024-07-31 23:00"),
        ({"date": TIMES.normalize()}, "1 day: 2024-07-31"),
        ({"date": TIMES.strftime("%d-%b"), "hour": TIMES.hour}, "cannot be found"),
    ],
)
def test_a_day_without_rows_is_never_passed_over(columns, message):
    data = pd.DataFrame({"count": COUNTS, **columns}).drop(range(24, 48))
    res = fm.SonarCounts("count ~ 1", data, minutes_counted=10).fit()
    assert res.estimate == pytest.approx(6 * data["count"].sum())
    assert message in res.diagnostics[0].message


def test_without_times_a_day_needs_a_row_for_each_period():
    kept = np.r_[10:30, 34:60]
    (finding,) = sonar(counts=COUNTS[kept], day=kept // 24 + 1).fit().diagnostics
    assert "fewer than 24 rows for day 2." in finding.message
    with pytest.raises(fm.DataError, match="more counts in a day"):
        sonar(day=np.repeat([1, 2], 36))
