"""read_ptagis on made-up exports: each layout, and each step."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod_open_population.ptagis import read_ptagis

HISTORY = (
    "Tag Code,Event Type Name,Event Site Code Value,Event Date Time Value,"
    "Event Release Site Code Code,Event Release Date Time Value,Event Conditional Comments Code"
)
SITES = ["TRAP", ["UP1", "UP2"], "DAM"]
# A fish that visits every site, so that no code is unseen.
WITNESS = [
    "Z,Mark,TRAP,4/1/2022 8:00",
    "Z,Observation,UP1,4/2/2022 8:00",
    "Z,Observation,UP2,4/2/2022 9:00",
    "Z,Observation,DAM,4/3/2022 8:00",
]
MARKED = "A,Mark,TRAP,4/1/2022 8:00"


def export(*lines, headings=HISTORY):
    padded = [line + "," * (headings.count(",") - line.count(",")) for line in lines]
    return io.BytesIO("\n".join([headings, *padded, ""]).encode())


def read(source, sites=SITES, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fish = read_ptagis(source, sites, **options)
    assert all(each.category is fm.FishmodWarning for each in caught)
    return fish, [str(each.message) for each in caught]


def fate(*lines, **options):
    """The history of A with its ``removed``, and the warnings."""
    fish, said = read(export(*WITNESS, *lines), **options)
    rows = fish.loc[fish["tag"] != "Z", ["history", "removed"]]
    return [tuple(row) for row in rows.to_numpy()], said


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            [MARKED, "A,Observation,UP2,4/5/2022 8:00", "A,Passive Recapture,UP1,4/6/2022 8:00"],
            ("110", 0),
        ),
        (["A,Observation Duplicate,DAM,4/5/2022 8:00"], ("001", 0)),
        ([MARKED, "A,Mark Duplicate,DAM,4/5/2022 8:00"], ("101", 0)),
        (["A,Observation,UP1,4/2/2022 8:00", "A,Mark Duplicate,DAM,4/5/2022 8:00"], ("011", 0)),
        (["A,Mark,HATCH,1/5/2022 8:00,TRAP,4/1/2022 8:00"], ("100", 0)),
        (["A,Mark,DAM,4/1/2022 8:00,TRAP,4/1/2022 9:00"], ("100", 0)),
        (["A,Mark,TRAP,4/1/2022 8:00,CREEK,4/1/2022 9:00"], ("100", 0)),
        ([MARKED, "A,Recovery,DAM,4/5/2022 8:00"], ("101", 1)),
        ([MARKED, "A,Recapture,UP1,4/5/2022 8:00,,,M RE"], ("110", 1)),
        ([MARKED, "A,Recapture,UP1,4/5/2022 8:00,,,MT RE"], ("110", 0)),
        ([MARKED, "A,Recovery,BIRDS,9/5/2022 8:00"], ("100", 0)),
        (["A,Observation,DAM,4/1/2022 8:00", MARKED], ("101", 0)),
    ],
)
def test_events_that_need_no_warning(lines, expected):
    assert fate(*lines) == ([expected], [])


@pytest.mark.parametrize(
    ("lines", "expected", "words"),
    [
        (["..........,Mark,TRAP,4/1/2022 8:00"], [], "only dots"),
        (["A,Orphan", "A,Observation,DAM,4/5/2022 8:00"], [], "Orphan"),
        (["A,Disown,TRAP,4/1/2022 8:00", MARKED], [], "Disown"),
        (
            ["A,Mark,TRAP,4/1/2022 8:00,TRAP,4/9/2022 8:00", "A,Observation,DAM,4/5/2022 8:00"],
            [("100", 0)],
            "before their fish was marked",
        ),
        (
            [MARKED, "A,Recovery,BIRDS,4/4/2022 8:00", "A,Observation,DAM,4/5/2022 8:00"],
            [("100", 0)],
            "after their fish had died",
        ),
        (
            [MARKED, "A,Observation,DAM,4/4/2022 8:00", "A,Recovery,UP1,4/5/2022 8:00"],
            [("101", 0)],
            "later occasion",
        ),
        ([MARKED, "A,Observation,DAM,6/4/2024 8:00"], [("101", 0)], "over 365 days"),
        (["A,Mark,HATCH,1/5/2022 8:00,CREEK,4/1/2022 8:00"], [], "released at CREEK (1)"),
    ],
)
def test_each_kind_of_loss_has_one_warning(lines, expected, words):
    fates, (message,) = fate(*lines)
    assert fates == expected
    assert words in message


def test_the_period_includes_its_first_and_last_days():
    lines = ["A,Mark,TRAP,3/31/2022 23:59", "A,Observation,UP1,4/1/2022 12:00:00 AM"]
    lines += ["A,Observation,DAM,4/3/2022 11:59:59 PM"]
    assert fate(*lines, since="2022-04-01", until="2022-04-03")[0] == [("011", 0)]
    assert fate(*lines, until="2022-04-02")[0] == [("110", 0)]


def test_barged_fish():
    assert fate(MARKED, removed={"a": "UP2"}) == ([("110", 1)], [])
    fates, (message,) = fate(MARKED, "A,Observation,DAM,4/4/2022 8:00", removed={"A": "UP1"})
    assert (fates, "after a tag was removed" in message) == ([("110", 1)], True)
    fates, (message,) = fate(MARKED + ",,,M", removed={"A": "UP1"})
    assert (fates, "had died" in message) == ([("100", 1)], True)
    assert "1 (Q)" in fate(MARKED, removed={"Q": "UP1"})[1][0]


@pytest.mark.parametrize(
    ("sites", "removed", "warns"),
    [
        (["TRAP", "GRJ", "DAM"], None, True),
        (["TRAP", "GRJ", "DAM"], {}, False),
        (["TRAP", "GRJ"], None, False),
    ],
)
def test_dams_that_barge(sites, removed, warns):
    said = read(export(*WITNESS, "Z,Observation,GRJ,4/2/2022 20:00"), sites, removed=removed)[1]
    assert ["barged from GRJ" in message for message in said] == ([True] if warns else [])


def test_a_code_never_seen():
    fish, (message,) = read(export(*WITNESS), ["TRAP", "DAMM"])
    assert (list(fish["history"]), fish.attrs["records"]) == (["10"], [1, 0])
    assert "DAMM" in message


def test_a_tagging_detail_is_pooled_with_an_interrogation_report():
    tagging = export(
        "B,HATCH - A hatchery,01/05/2022,TRAP,04/01/2022,Chinook,Hatchery Reared,110,14.5",
        "A,TRAP - A trap,04/02/2022,,,Steelhead,Wild,,",
        headings="tag code,MARK SITE NAME,Mark Date MMDDYYYY,Release Site Code Value,"
        "Release Date MMDDYYYY,Species Name,Rear Type Name,Length mm,Weight g",
    )
    detections = export(
        "4/5/2022 1:00:00 PM,DAM - A dam - its ladder,B",
        "4/6/2022 1:00:00 PM,DAM - A dam - its ladder,C",
        headings="Obs Time Value,Site Name,Tag Code",
    )
    fish, said = read([detections, tagging], ["TRAP", "DAM"])
    assert (list(fish["tag"]), list(fish["history"]), said) == ([*"ABC"], ["10", "11", "01"], [])
    assert fish.iloc[1].to_dict() == {
        "tag": "B",
        "history": "11",
        "removed": 0,
        "first_time": pd.Timestamp("2022-04-01"),
        "mark_site": "HATCH",
        "mark_time": pd.Timestamp("2022-01-05"),
        "species": "Chinook",
        "rear_type": "Hatchery Reared",
        "length": 110,
        "weight": 14.5,
    }
    assert fish.iloc[2, 4:].isna().all()


def test_an_interrogation_report_alone_has_no_marks():
    lines = ["A,UP1,4/5/2022 13:00", "A,DAM,4/6/2022 13:00"]
    source = export(*lines, headings="Tag Code,Site Code Value,First Time Value")
    fish, _ = read(source, ["UP1", "DAM"])
    assert list(fish["history"]) == ["11"]
    assert fish.iloc[0, 4:].isna().all()


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ([], {"sites": ["TRAP", ["DAM", "trap"]]}, "TRAP more than once"),
        ([], {"sites": [["TRAP", "DAM"]]}, "two or more occasions"),
        ([], {"sites": "TRAP"}, "order of travel"),
        ([], {"sites": ["TRAP", []]}, "Each occasion"),
        ([], {"sites": ["X", "Y"]}, "No event is at a listed site"),
        ([], {"until": 2022}, "must be a day"),
        ([], {"until": "2022-09"}, "must be a day"),
        ([], {"since": "2022-05-01", "until": "2022-04-01"}, "is after until"),
        ([], {"since": "2023-01-01"}, "No event .* is left"),
        ([], {"removed": {"Z": "GRJ"}}, "not in sites"),
        ([], {"removed": ["Z"]}, "maps each tag"),
        (["A,Sighting,DAM,4/5/2022 8:00"], {}, "row 6.*Sighting"),
        (["A,Mark,,4/5/2022 8:00"], {}, "row 6.*site is missing"),
        (["A,Mark,DAM,"], {}, "row 6.*time is missing"),
        (["A,Mark,DAM,spring"], {}, "row 6.*cannot be read as a time"),
    ],
)
def test_bad_input(lines, options, message):
    with pytest.raises(fm.DataError, match=message):
        read(export(*WITNESS, *lines), **options)


def test_a_tag_history_without_times_is_not_taken_for_a_tagging_detail():
    headings = "Tag Code,Event Type Name,Event Site Code Value,Mark Site Code Value,Mark Time Value"
    with pytest.raises(fm.DataError, match="lacks 'Event Date Time Value'"):
        read(export("A,Observation,DAM,TRAP,4/1/2022 8:00", headings=headings))


def test_shuffled_and_repeated_detections_give_back_the_histories(rng):
    seen = rng.random((300, 3)) < [1, 0.5, 0.4]
    lines = [
        f"T{i:03},{'Observation' if j else 'Mark'},{['TRAP', 'UP1', 'DAM'][j]},4/{j + 1}/2022 8:00"
        for i, j in zip(*np.nonzero(seen), strict=True)
        for _ in range(rng.integers(1, 4))
    ]
    fish, said = read(export(*rng.permutation(lines)), ["TRAP", "UP1", "DAM"])
    assert list(fish["history"]) == ["".join(map(str, row)) for row in seen.astype(int)]
    assert (sum(fish.attrs["records"]), said) == (len(lines), [])
