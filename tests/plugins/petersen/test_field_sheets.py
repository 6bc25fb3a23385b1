"""Headings, clock times and codes of field sheets, against the same data kept tidily."""

import datetime

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")

CENSUS = pd.DataFrame({"C": [100, 110, 90, 120, 100], "R": [0, 11, 18, 33, 36]})
PASSES = pd.DataFrame({"catch": [100, 50, 25]})
CHAPMAN = round(301 * 261 / 62 - 1, 6)


def outcome(model):
    res = model.fit()
    return round(res.estimate, 6), {each.code for each in res.diagnostics}


def test_one_release_on_every_row_is_doubted():
    days = pd.DataFrame({"date": ["May 1", "May 2"], "M": 300, "C": [160, 100], "R": [40, 21]})
    with pytest.raises(fm.DataError, match=r"from_counts\(marked=300, examined=260, recaptured=61"):
        fm.Petersen("cbind(M, C, R) ~ 1", days)
    assert outcome(fm.Petersen("cbind(M, C, R) ~ 1", days, pool=True))[1] == {"ambiguous_counts"}
    assert outcome(fm.Petersen("cbind(M, C, R) ~ date", days))[1] == {"ambiguous_counts"}
    assert not outcome(fm.Petersen("cbind(I(M), C, R) ~ 1", days, pool=True))[1]
    assert not outcome(fm.Petersen("cbind(M, C, R) ~ lake", days.assign(lake=["a", "b"])))[1]
    once = days.assign(M=[300, 0])
    assert outcome(fm.Petersen("cbind(M, C, R) ~ 1", once, pool=True)) == (CHAPMAN, set())


@pytest.mark.parametrize("name", ["not_marked", "NoMark", "Unmk", "n_not_clipped", "unmarked"])
@pytest.mark.parametrize("order", ["M, {}, R", "M, C, {}", "M, R, {}"])
def test_the_unmarked_are_known_in_any_place(name, order):
    counts = {"M": [300], "C": [260], "R": [61], name: [199]}
    assert outcome(fm.Petersen(f"cbind({order.format(name)}) ~ 1", counts)) == (CHAPMAN, set())


def test_a_number_of_marks_is_not_the_unmarked():
    counts = {"M": [300], "C": [260], "no_marked": [61]}
    assert outcome(fm.Petersen("cbind(M, C, no_marked) ~ 1", counts)) == (CHAPMAN, set())


def test_other_words_for_deaths():
    def census(name, third=None):
        sheet = CENSUS.assign(**{name: [20, 15, 30, 40, 0]})
        return outcome(fm.Schnabel(f"cbind(C, R, {third or name}) ~ 1", sheet))

    assert census("DOA") == census("culled") == census("x", "I(C - x)")
    assert "ambiguous_counts" in census("to_lab")[1]


@pytest.mark.parametrize(
    ("days", "times"),
    [
        ([1, 2, 3], ["09:00", "09:00", "08:45"]),
        ([1, 2, 3], [900, 1030, 945]),
        ([1, 2, 3], [9, 11, 9]),
        ([1, 2, 3], ["10:00", None, "09:00"]),
        ([1, 1, 2], [datetime.time(9), datetime.time(14), datetime.time(9)]),
        ([1, 1, 2], ["9:00 AM", "1:00 PM", "8:00 AM"]),
        ([1, 2, 2], [2230, 30, 215]),
        ([1, 1, 1], ["22:30", "23:45", "01:00"]),
    ],
)
@pytest.mark.parametrize("rows", [[0, 1, 2], [2, 0, 1]])
def test_dates_come_before_clock_times(days, times, rows):
    when = {"Date": [f"2024-05-0{day}" for day in days], "Time": times}
    rounds = pd.DataFrame({"rel": [150, 100, 120], "C": [400, 350, 380], "R": [20, 29, 45]})
    for estimator, formula, sheet, keywords in [
        (fm.Removal, "catch ~ 1", PASSES, {}),
        (fm.Schnabel, "cbind(C, R) ~ 1", CENSUS[:3], {}),
        (fm.SingleRecapture, "cbind(rel, C, R) ~ 1", rounds, {"marks": "added"}),
    ]:
        timed = estimator(formula, sheet.assign(**when).take(rows), **keywords)
        assert outcome(timed) == outcome(estimator(formula, sheet, **keywords))


def test_nights_under_the_dates_of_their_evenings():
    sheet = PASSES.assign(Date=["2024-05-01"] * 2 + ["2024-05-02"], Time=["22:30", "0:30", "22:30"])
    assert outcome(fm.Removal("catch ~ 1", sheet)) == (198, {"order_of_rows"})


def test_a_night_over_new_year():
    when = {"Date": ["2023-12-31"] * 2 + ["2024-01-01"], "Time": ["22:30", "23:30", "00:30"]}
    sheet = PASSES.assign(**when, year=[2023, 2023, 2024])
    assert outcome(fm.Removal("catch ~ 1", sheet)) == (198, set())


def test_areas_may_be_fished_at_the_same_time():
    areas = pd.DataFrame({"n2": [90, 120, 75], "m2": [12, 25, 8]})
    timed = areas.assign(Time=["09:00", "09:00", "10:00"])
    assert outcome(fm.Subareas("cbind(n2, m2) ~ 1", timed, marked=1500)) == (9500, set())


@pytest.mark.parametrize("name", ["EF_Pass", "PassOrder", "depletion_pass_no"])
@pytest.mark.parametrize("labels", [[2, 1, 3], ["P2", "P1", "P3"]])
def test_headings_that_hold_the_word_pass(name, labels):
    sheet = {name: labels, "catch": [50, 100, 25]}
    assert outcome(fm.Removal("catch ~ 1", sheet)) == (198, set())
    assert outcome(fm.Removal(f"catch ~ {name}", sheet)) == (198, set())


def test_a_count_for_each_pass_is_no_order():
    assert outcome(fm.Removal("catch ~ 1", PASSES.assign(eels_per_pass=[3, 1, 2]))) == (198, set())


def test_a_row_per_fish_is_told_to_tally():
    with pytest.raises(fm.DataError, match="tally them by pass"):
        fm.Removal("count ~ 1", {"pass": [1, 1, 1, 2, 2, 3], "count": [1] * 6})


def test_a_length_of_zero_is_doubted_unless_it_is_a_class():
    def codes(lengths):
        fish = pd.DataFrame({"length": lengths, "recap": [0, 0, 0, 1] * 50})
        fish["history"] = ["10", "01", "11", "11"] * 50
        recruitment = fm.Recruitment("cbind(length, recap) ~ 1", fish, marked=500)
        huggins = fm.Huggins("history ~ occasion + length", fish)
        return ["missing_code" in outcome(each)[1] for each in (recruitment, huggins)]

    lengths = np.arange(200, 400)
    assert codes(np.where(lengths % 5, lengths, 0)) == [True, True]
    assert codes(lengths) == codes(lengths // 20 * 20 - 200) == [False, False]


def test_spans_in_days_are_counted_in_sampling_intervals():
    weeks = pd.DataFrame(
        {
            "span": [0, 1, 2, 2, 3, 3, 3, 4, 5],
            "between": [0, 0, 0, 1, 0, 1, 2, 2, 2],
            "freq": [200, 70, 20, 25, 6, 14, 9, 15, 9],
        }
    )
    tidy, days = (
        fm.ResidenceTime("cbind(span, between) ~ 1", each).fit()
        for each in (weeks, weeks.assign(span=7 * weeks.span))
    )
    assert days.params.equals(tidy.params)
    assert not tidy.diagnostics
    assert [each.code for each in days.diagnostics] == ["ambiguous_occasions"]
