"""Trap records as agencies keep them, and those that cannot be used."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
COUNTS, LAGGED = "cbind(released, recaptured, unmarked)", "cbind(released, lag0, lag1, unmarked)"
WEEKS = fm.TrapRun.example().data
PLAIN = WEEKS.drop(columns="week")
DATES = pd.date_range("2024-03-26", periods=10)
TRAVEL = WEEKS.assign(lag0=WEEKS.recaptured // 2, lag1=WEEKS.recaptured // 2 * (WEEKS.week < 23))


def fit(table, formula=f"{COUNTS} ~ 1", method="smooth", **inputs):
    return fm.TrapRun(formula, table, **inputs).fit(method)


def codes(res):
    return {each.code for each in res.diagnostics}


def changed(table=WEEKS, row=4, **values):
    return table.assign(**{k: table[k].mask(table.index == row, v) for k, v in values.items()})


@pytest.fixture(scope="module")
def clean():
    return fit(WEEKS, jump_after=[17])


@pytest.mark.parametrize(
    ("times", "jump"),
    [
        ({"Julian Week": WEEKS.week}, 17),
        ({"week": [f"W{week}" for week in range(7, 17)]}, "W10"),
        ({"week": [48, 49, 50, 51, 52, 1, 2, 3, 4, 5]}, 51),
        ({"week": [50, 51, 52, 53, 1, 2, 3, 4, 5, 6]}, 53),
        ({"date": DATES}, "2024-03-29"),
        ({"date": DATES + pd.to_timedelta(np.arange(10) % 3 + 7, "h")}, "2024-03-29"),
        ({"date": DATES.strftime("%d/%m/%Y"), "week": DATES.isocalendar().week.values}, DATES[3]),
        ({"date": DATES.strftime("%Y%m%d").astype(int), "time": "08:00"}, 20240329),
        ({"date": DATES.date, "day": DATES.day}, DATES[3].date()),
    ],
)
def test_any_way_of_writing_the_time_gives_one_answer(clean, times, jump):
    res = fit(PLAIN.assign(**times).sample(frac=1, random_state=1), jump_after=[jump])
    np.testing.assert_array_equal(res.params, clean.params)
    assert codes(res) == codes(clean)


def test_without_times_the_rows_are_numbered_from_1(clean):
    for table, columns in ((PLAIN, None), (WEEKS, {"time": None})):
        res = fit(table, jump_after=4, columns=columns)
        assert res.params.to_dict() == dict(enumerate(clean.params, 1))


def test_timing_is_in_the_tables_own_time(clean):
    days = fit(PLAIN.assign(date=DATES), jump_after=DATES[3]).tables["timing"].estimate
    passed = (days - DATES[0]).dt.total_seconds() / 86_400
    np.testing.assert_allclose(passed, clean.tables["timing"].estimate - 14, atol=1e-3)


def test_blanks_have_their_usual_meanings():
    no_trial = fit(changed(released=0, recaptured=0)).params
    for blanks in ({"recaptured": np.nan}, {"released": np.nan, "recaptured": np.nan}):
        np.testing.assert_array_equal(fit(changed(**blanks)).params, no_trial)
    out = changed(WEEKS.assign(fished=1), released=0, recaptured=0, unmarked=0, fished=0)
    idle_trial = changed(recaptured=0, unmarked=np.nan)
    np.testing.assert_array_equal(fit(idle_trial).params, fit(out).params)
    assert not fit(changed(unmarked=np.nan)).params.equals(fit(out).params)


def test_a_blank_lag_past_the_last_row_is_no_loss_but_another_warns():
    whole, blank = (fit(t, f"{LAGGED} ~ 1") for t in (TRAVEL, changed(TRAVEL, 9, lag1=np.nan)))
    np.testing.assert_array_equal(blank.params, whole.params)
    assert whole.tables["travel"].estimate.sum() == pytest.approx(1)
    assert "rows_dropped" in codes(fit(changed(TRAVEL, lag1=np.nan), f"{LAGGED} ~ 1"))


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (changed(unmarked=0), "ambiguous_counts"),
        (WEEKS.assign(unmarked=WEEKS.unmarked * (WEEKS.week < 19)), "ambiguous_counts"),
        (changed(WEEKS.assign(unmarked=9, note=""), unmarked=0, note="Pulled"), "ambiguous_counts"),
        (PLAIN.assign(Datum=DATES).drop([4, 5]), "absent_rows"),
        (WEEKS.rename(columns={"week": "Uke"}).drop([4, 5]), "absent_rows"),
        (WEEKS.assign(TrapHrs=[168] * 9 + [80]), "unused_column"),
        (changed(released=20, recaptured=np.nan), "rows_dropped"),
        (WEEKS.assign(hours_fished=[168] * 9 + [80]), "unused_column"),
        (WEEKS.assign(date=DATES + pd.to_timedelta(3 * (WEEKS.week > 18), "D")), "absent_rows"),
        (
            PLAIN.assign(date=(eve := DATES - pd.Timedelta(days=90)), year=eve.year),
            "run_cut_by_year",
        ),
    ],
)
def test_a_table_that_may_be_misread_warns(table, code):
    assert code in codes(fit(table))


def test_headings_that_contradict_the_formula_warn():
    swapped = fit(WEEKS.assign(released=2000), "cbind(released, unmarked, recaptured) ~ 1")
    assert "ambiguous_counts" in codes(swapped)
    assert "unused_column" in codes(fit(TRAVEL, "cbind(released, lag0, unmarked) ~ 1"))


def test_months_are_even_and_a_week_may_be_named_by_its_end():
    months = fit(PLAIN.assign(date=pd.date_range("2024-01-01", periods=10, freq="MS")))
    starts = pd.date_range("2024-03-04", periods=10, freq="7D")
    by_start = fit(PLAIN.assign(date=starts))
    by_end = fit(PLAIN.assign(week_ending=starts + pd.Timedelta(days=6)))
    assert months.estimate == by_start.estimate
    pd.testing.assert_frame_equal(by_end.tables["timing"], by_start.tables["timing"])


OUT = WEEKS.assign(unmarked=WEEKS.unmarked.where(WEEKS.week < 21))
LONG = pd.DataFrame({"released": [50] * 700, "recaptured": 5, "unmarked": 90})


@pytest.mark.parametrize(
    ("table", "formula", "inputs", "words"),
    [
        (changed(unmarked=-1), None, {}, "unmarked"),
        (changed(WEEKS.astype(float), recaptured=1.5), None, {}, "whole"),
        (changed(released=3), None, {}, "more marks are recaptured"),
        (WEEKS.assign(fished=7), None, {}, "from 0 to 1"),
        (changed(WEEKS.assign(fished=1), fished=0), None, {}, "has a catch"),
        (changed(WEEKS.assign(fished=1), fished=np.nan), None, {}, "blank beside a catch"),
        (changed(TRAVEL, 9, lag1=2), f"{LAGGED} ~ 1", {}, "after the last row"),
        (changed(TRAVEL, unmarked=np.nan), f"{LAGGED} ~ 1", {}, "did not fish"),
        (changed(flow=np.nan, unmarked=np.nan), f"{COUNTS} ~ flow", {}, "flow"),
        (WEEKS.drop(4), None, {}, "after week 17.*add the row with a blank catch"),
        (PLAIN.assign(date=DATES).drop(4), None, {}, "after date 2024-03-29\\."),
        (pd.concat([WEEKS.assign(species=s) for s in "ab"]), None, {}, "differ in 'species'"),
        (PLAIN.assign(week=list("abcdefghij")), None, {}, "neither numbers nor dates"),
        (PLAIN.assign(month=DATES.month, day=DATES.day), None, {}, "Join the columns"),
        (WEEKS, None, {"jump_after": [40]}, "unlike 40"),
        (WEEKS, None, {"jump_after": {2020: [17]}}, "no year"),
        (OUT, None, {"jump_after": [20]}, "never fished"),
        (WEEKS, None, {"traps": 3}, "traps"),
        (LONG, None, {}, "1,500.*weeks"),
    ],
)
def test_impossible_tables_are_refused(table, formula, inputs, words):
    with pytest.raises(fm.DataError, match=words):
        fit(table, formula or f"{COUNTS} ~ 1", **inputs)


@pytest.mark.parametrize(
    ("table", "right", "method", "words"),
    [
        (WEEKS.assign(recaptured=0), "1", "smooth", "no recaptures"),
        (WEEKS.assign(unmarked=0), "1", "smooth", "no catch"),
        (WEEKS.assign(unmarked=0), "1", "stratified", "no catch"),
        (WEEKS.head(2), "1", "smooth", "3 rows"),
        (changed(released=0, recaptured=0), "I(week == 18)", "smooth", "cannot be told apart"),
        (changed(released=0, recaptured=0), "1", "stratified", "stratum.*smooth"),
        (OUT, "1", "stratified", "stratum.*smooth"),
    ],
)
def test_seasons_without_an_estimate_are_refused(table, right, method, words):
    with pytest.raises(fm.EstimationError, match=words):
        fit(table, f"{COUNTS} ~ {right}", method)


@pytest.mark.parametrize(
    "right", ["0 + flow", "offset(flow)", "(1 | week)", "1 + (flow | week)", "flow - 1"]
)
def test_the_regression_needs_an_intercept_and_no_more_than_fixed_terms(right):
    with pytest.raises(fm.FormulaError):
        fm.TrapRun(f"{COUNTS} ~ {right}", WEEKS)


@pytest.mark.parametrize("formula", [f"{COUNTS} ~ flow", f"{LAGGED} ~ 1"])
def test_the_stratified_method_takes_no_covariates_or_lags(formula):
    with pytest.raises(fm.FormulaError, match="smooth"):
        fit(TRAVEL, formula, "stratified")
