import numpy as np
import pandas as pd
import pytest

from fishmod.plugin import Table, date_readings, hours_of_day


@pytest.mark.parametrize(
    "text",
    [
        "1993-08-31",
        "1993/8/31",
        "31.8.1993",
        "8/31/93",
        "31-Aug-93",
        "Tue, August 31st, 1993",
        19930831,
    ],
)
def test_dates(text):
    assert [list(each) for each in date_readings([text])] == [[pd.Timestamp("1993-08-31")]]


@pytest.mark.parametrize("text", ["1993", "1-2-3", "31/2/1993", "Aug 1993", "A-12-93", "", 3.5])
def test_other_text_is_no_date(text):
    assert date_readings([text]) == []


def test_day_and_month_are_told_apart_by_the_whole_column():
    assert len(date_readings(["1/7/2024", "2/7/2024"])) == 2
    (only,) = date_readings(["1/7/2024", None, "13/7/2024"])
    assert only.equals(pd.DatetimeIndex(["2024-07-01", None, "2024-07-13"]))


def test_a_change_of_clocks_makes_no_hour_twice():
    (times,) = date_readings(["2024-11-03T01:00-07:00", "2024-11-03T01:00-08:00"])
    assert times[1] - times[0] == pd.Timedelta(hours=1)


def test_times_of_day():
    found = hours_of_day(["7:30", "0730", "7h30", "7.30 p.m.", "12 AM", "noon", "25:00", "7:61"])
    np.testing.assert_array_equal(found, [7.5, 7.5, 7.5, 19.5, 0, 12, np.nan, np.nan])


def test_written_dates_order_a_sequence():
    table = Table.with_roles({"time": ["2 Aug 2024", "30 Jul 2024"]}, "data", time="time")
    assert list(table.sequence("time", [])) == [1, 0]


def test_a_leading_year_of_two_digits_is_not_taken_for_the_day():
    assert date_readings(["24-07-01", "24-07-02", "24-08-03"]) == []
    assert date_readings(["24-07-24", "25-07-24"])[0][1] == pd.Timestamp("2024-07-25")
