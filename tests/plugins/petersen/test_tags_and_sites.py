"""Captures whose tags are typed unevenly, and sites that were fished on dates of their own."""

import warnings

import pandas as pd
import pytest

import fishmod as fm
from fishmod_petersen import capture_histories


def pit(i):
    return f"3DD.003BF{i:05X}"


def captures(first=pit, second=None):
    """40 fish are marked, and 20 of them are among the next 40: a population of 80."""
    tags = [*map(first, range(1, 41)), *map(second or first, range(21, 61))]
    return pd.DataFrame({"tag": tags, "occasion": [1] * 40 + [2] * 40})


def estimated(records, formula="history ~ occasion", **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        size = fm.Huggins(formula, capture_histories(records, **keywords)).fit().estimate
    return round(size), {str(each.message).rpartition("[")[2][:-1] for each in caught}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *((pit, lambda i, mark=mark: pit(i).replace(".", mark)) for mark in ("", "-", "_", " ")),
        (pit, lambda i: f"'{pit(i)}"),
        (pit, lambda i: pit(i)[-10:]),
        (lambda i: 985121012345000 + i, lambda i: 1012345000 + i),
        ("{:05d}".format, str),
        ("A-{:03d}".format, "A{}".format),
        ("7-{}".format, "7_{}".format),
    ],
)
def test_spellings_of_a_tag_are_one_fish(first, second):
    assert estimated(captures(first, second)) == (80, {"similar_labels"})


@pytest.mark.parametrize(
    "tags",
    [
        ["1-23", "123"],
        ["007", "008", "7"],
        ["3DD.003BF00001", "3D9.003BF00001", "003BF00001"],
        [pit(1), pit(1)[-6:]],
    ],
)
def test_tags_that_may_differ_are_kept_apart_with_a_warning(tags):
    with pytest.warns(fm.FishmodWarning, match="taken for different animals"):
        animals = capture_histories({"tag": tags, "occasion": range(1, len(tags) + 1)})
    assert len(animals) == len(tags)


@pytest.mark.parametrize("tag", [pit, str, lambda i: 9970 + i, lambda i: f"{i // 12}-{i % 12}"])
def test_sound_tags_raise_nothing(tag):
    assert estimated(captures(tag)) == (80, set())


def test_padded_and_plain_series_that_meet_are_different_fish():
    records = pd.concat([captures("{:03d}".format), captures(str)])
    assert estimated(records) == (160, {"similar_labels"})


@pytest.mark.parametrize("code", ["NOREAD", "no_read", "UNK", "LOST", "..........", "999999"])
def test_codes_are_missing_tags(code):
    def with_codes(occasions):
        return pd.concat([captures(), pd.DataFrame({"tag": code, "occasion": occasions})])

    assert estimated(with_codes([2] * 10)) == (100, {"untagged_animals"})
    with pytest.raises(fm.DataError, match="tag is missing"):
        capture_histories(with_codes([1, 2] * 5))


@pytest.mark.parametrize("code", ["999999", "escaped"])
def test_a_rare_code_that_is_recaptured_is_doubted(code):
    records = pd.concat([captures(), pd.DataFrame({"tag": code, "occasion": [1, 2]})])
    assert estimated(records)[1] == {"missing_code"}


def two_sites(delay):
    a, b = captures().assign(site="a"), captures(str).assign(site="b")
    return pd.concat([a, b.assign(occasion=b.occasion + delay)], ignore_index=True)


@pytest.mark.parametrize("delay", [0, 1, 2])
def test_each_site_counts_its_own_dates(delay):
    records = two_sites(delay)
    records["occasion"] = pd.Timestamp("2024-06-01") + pd.to_timedelta(records.occasion, unit="D")
    assert estimated(records, "history ~ site + occasion") == (160, set())


@pytest.mark.parametrize("delay", [0, 3])
def test_a_site_with_fewer_samples_is_named(delay):
    third = pd.DataFrame({"tag": [*map(pit, range(30, 70))], "occasion": 3, "site": "a"})
    with pytest.warns(fm.FishmodWarning, match="site b has captures on fewer"):
        capture_histories(pd.concat([two_sites(delay), third]))


def test_listed_occasions_hold_for_all_sites():
    animals = capture_histories(two_sites(2), occasions=[1, 2, 3, 4])
    assert {"1100", "0011"} <= set(animals["history"])


def test_a_column_of_times_keeps_each_night_whole():
    records = captures()
    late = records.index % 2
    days = pd.to_timedelta(7 * records.occasion + late, unit="D")
    records["occasion"] = pd.Timestamp("2024-06-01") + days
    records["Time"] = [
        f"{[22, 0][i % 2]}:{int(tag[-2:], 16) % 60:02}" for i, tag in records.tag.items()
    ]
    assert estimated(records) == (80, set())


@pytest.mark.parametrize(("occasion", "codes"), [(1, {"unused_column"}), (2, set())])
def test_deaths_matter_before_the_last_sample(occasion, codes):
    dead = pd.DataFrame({"tag": [f"D{i}" for i in range(20)], "occasion": occasion, "fate": "Dead"})
    assert estimated(pd.concat([dead, captures().assign(fate="released")]))[1] == codes
