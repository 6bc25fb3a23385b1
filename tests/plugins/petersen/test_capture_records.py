"""Histories from a row per capture, as crews record them."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fishmod as fm
from fishmod_petersen import capture_histories, history_summary

PATTERNS = np.repeat(["100", "010", "001", "110", "101", "011", "111"], 25)


def captures(*starts, minutes=1):
    """Each fish is handled so many minutes after the one before."""
    rows = [
        (f"T{i}", pd.Timestamp(start) + pd.Timedelta(minutes=minutes * i))
        for i, pattern in enumerate(PATTERNS)
        for start, caught in zip(starts, pattern, strict=True)
        if caught == "1"
    ]
    return pd.DataFrame(rows, columns=["tag", "occasion"])


def converted(records, **keywords):
    """The animals, and the codes of the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        animals = capture_histories(records, **keywords)
    return animals, {str(each.message).rpartition("[")[2][:-1] for each in caught}


def histories(records, **keywords):
    animals, codes = converted(records, **keywords)
    return list(animals["history"]), codes


@pytest.mark.parametrize("style", [None, "%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M"])
@pytest.mark.parametrize("hour", ["08:00", "22:30"])
@pytest.mark.parametrize("days", [(14, 15, 16), (14, 21, 28)])
def test_clock_times_fall_into_days_or_nights(style, hour, days):
    records = captures(*(f"2024-05-{day} {hour}" for day in days))
    if style:
        records["occasion"] = records["occasion"].dt.strftime(style)
    assert histories(records) == (list(PATTERNS), set())


def test_times_that_name_whole_samples_stay_occasions():
    one_day = captures("2024-05-01 08:00", "2024-05-01 12:00", "2024-05-01 16:00", minutes=0)
    two_days = captures("2024-05-01 08:00", "2024-05-01 16:00", "2024-05-02 08:00", minutes=0)
    assert histories(one_day) == (list(PATTERNS), set())
    assert histories(two_days) == (list(PATTERNS), {"ambiguous_occasions"})


def test_listed_dates_take_in_their_clock_times():
    records = captures("2024-05-01 08:00", "2024-05-02 08:00", "2024-05-04 08:00")
    given = pd.date_range("2024-05-01", periods=4)
    assert histories(records, occasions=given)[0] == [f"{p[:2]}0{p[2]}" for p in PATTERNS]


def test_tags_that_differ_in_case_or_spaces_are_one_fish():
    records = {"tag": ["3D9.1a", "3d9.1A", "B 7", "B7 "], "occasion": [1, 2, 1, 2]}
    assert histories(records) == (["11", "11"], {"similar_labels"})


@pytest.mark.parametrize("blank", [None, " ", "no tag"])
def test_fish_without_tags_count_only_on_the_last_occasion(blank):
    records = {"tag": ["a", "a", blank, blank], "occasion": [1, 2, 2, 2]}
    assert histories(records) == (["11", "01", "01"], {"untagged_animals"})
    with pytest.raises(fm.DataError, match="tag is missing"):
        capture_histories(records | {"occasion": [1, 2, 1, 2]})


def test_a_tally_counts_the_untagged_and_marks_an_empty_occasion():
    records = {"tag": ["a", None, "a", None], "occasion": [1, 2, 3, 3], "n": [None, 0, 1, 12]}
    animals, _ = converted(records, columns={"freq": "n"})
    assert animals[["history", "freq"]].to_numpy().tolist() == [["101", 1], ["001", 12]]


def test_rows_that_are_no_captures_are_doubted():
    grid = {"tag": list("aabb"), "occasion": [1, 2, 1, 2], "caught": [1, 0, 1, 1]}
    assert "unused_frequency" in histories(grid)[1]
    assert histories(grid, columns={"freq": "caught"}) == (["10", "11"], set())


def test_an_absent_number_is_doubted():
    records = {"tag": list("aaa"), "occasion": [1, 2, 4]}
    assert histories(records) == (["111"], {"absent_rows"})
    assert histories(records, occasions=[1, 2, 3, 4]) == (["1101"], set())
    assert histories(records | {"occasion": [1, 8, 15]}) == (["111"], set())


def test_each_year_has_histories_of_its_own():
    records = {"tag": list("abacd"), "year": [2020] * 2 + [2021] * 3, "occasion": [1, 2, 2, 1, 2]}
    animals, codes = converted(records)
    assert (list(animals["history"]), codes) == (["10", "01", "01", "10", "01"], set())
    assert history_summary(animals)["caught"].to_dict()[2021, 2] == 2
    assert histories(records, columns={"survey": None})[0][0] == "11"


@pytest.mark.parametrize("days", [("05-01", "05-08", "05-15"), ("12-20", "12-27", "01-03")])
@pytest.mark.parametrize("with_years", [False, True])
def test_dates_of_several_summers_or_winters_are_separate_surveys(days, with_years):
    seasons = [
        captures(*(f"{year + (day < days[0])}-{day} 09:00" for day in days))
        for year in (2020, 2021)
    ]
    records = pd.concat(seasons)
    animals, codes = converted(
        records.assign(year=records.occasion.dt.year) if with_years else records
    )
    assert codes == {"repeated_survey"}
    sizes = fm.Huggins("history ~ factor(year)", animals).fit().params.to_dict()
    assert sizes == pytest.approx({2020: 200, 2021: 200})


@pytest.mark.parametrize(
    "starts",
    [("2020-12-20", "2020-12-27", "2021-01-03"), ("2019-06-01", "2020-06-01", "2021-06-01")],
)
def test_a_study_over_new_year_or_over_years_stays_one(starts):
    records = captures(*starts, minutes=0).assign(year=lambda table: table.occasion.dt.year)
    animals, codes = converted(records)
    assert (list(animals["history"]), codes) == (list(PATTERNS), {"varying_covariate"})
    assert fm.Huggins("history ~ 1", animals).fit().estimate == pytest.approx(200)
    if starts[0] < "2020":
        assert histories(records[["tag", "year"]], occasion="year") == (list(PATTERNS), set())


def test_a_named_survey_and_surveys_of_unequal_length():
    records = {"tag": list("aaaaa"), "lake": list("xxyyy"), "occasion": [1, 2, 3, 4, 5]}
    assert histories(records, columns={"survey": "lake"}) == (["110", "111"], {"absent_rows"})


def test_other_headings_and_polars():
    records = pl.DataFrame(
        {"PIT Tag": [985120000000001] * 2 + [7], "Date": ["2024-05-01", "2024-05-02", "2024-05-02"]}
    )
    animals, codes = converted(records)
    assert (animals.to_numpy().tolist(), codes) == ([[7, "01"], [985120000000001, "11"]], set())


def test_an_unused_season_is_doubted_only_if_it_repeats_the_occasions():
    records = {"tag": list("abcd"), "occasion": [1, 2, 1, 2]}
    assert histories(records | {"season": list("ssff")})[1] == {"repeated_survey"}
    assert histories(records | {"season": list("sfsf")})[1] == set()


def test_an_evening_and_the_next_morning_stay_two_samples():
    times = ["2024-05-01 20:00", "2024-05-01 20:10", "2024-05-02 06:00", "2024-05-02 06:10"]
    records = {"tag": list("abac"), "occasion": times}
    assert histories(records) == (["11", "10", "01"], {"ambiguous_occasions"})
