import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Table, as_labels

LAKES = pd.DataFrame({"lake": ["a", "b"], "n1": [100, 80], "n2": [90, 70], "m2": [30, 20]})
FORMULA = "cbind(n1, n2, m2) ~ lake"


def test_a_missing_column_suggests_the_nearest():
    with pytest.raises(fm.DataError, match="no column 'lkae'. Did you mean 'lake'"):
        fm.Petersen("cbind(n1, n2, m2) ~ lkae", LAKES)


def test_case_and_spaces_in_headings_matter_only_when_ambiguous():
    assert Table(LAKES.rename(columns={"lake": " Lake "})).column("lake") == " Lake "
    with pytest.raises(fm.DataError, match="2 columns that could be 'LAKE'"):
        Table(LAKES.assign(Lake=1)).column("LAKE")


def test_rows_are_named_by_label_or_by_position_if_labels_repeat():
    frame = pd.DataFrame({"n": [1, -1]})
    with pytest.raises(fm.DataError, match="hauls, column 'n', row 20: must not be negative"):
        Table(frame.set_axis([10, 20]), "hauls").counts("n")
    with pytest.raises(fm.DataError, match=r"row 1 \(counted from 0\)"):
        Table(frame.set_axis([7, 7])).counts("n")


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        (1.5, "whole"),
        (None, "missing"),
        (" ", "missing"),
        ("1_0", "not a number"),
        (np.inf, "infinite"),
    ],
)
def test_bad_counts(value, problem):
    with pytest.raises(fm.DataError, match=f"row 1.*{problem}"):
        Table({"n": pd.Series([1, value], dtype=object)}).counts("n")


def test_labels_take_their_natural_order_and_lose_stray_spaces():
    labels = as_labels(["w10", "w9 ", "W2", "w9", "", None])
    assert list(labels.categories) == ["W2", "w9", "w10"]
    assert labels.codes.tolist() == [2, 1, 0, 1, -1, -1]


def test_tables_join_across_dtypes_and_name_unknown_keys():
    strata = Table({"stratum": ["2", "1"]}, "strata")
    assert Table({"stratum": [1.0, 2.0, 1.0]}).lookup(strata, ["stratum"]).tolist() == [1, 0, 1]
    with pytest.raises(fm.DataError, match="row 1: strata has no row for stratum 3"):
        Table({"stratum": [1, 3]}).lookup(strata, ["stratum"])


def test_a_named_index_is_a_column():
    assert list(fm.Petersen(FORMULA, LAKES.set_index("lake")).fit().params.index) == ["a", "b"]


def test_the_model_keeps_its_own_copy():
    model = fm.Huggins("history ~ 1", trout := fm.datasets.simulate_trout(size=200))
    before = model.fit().by("sex").params
    trout.loc[:, "sex"] = "x"
    pd.testing.assert_series_equal(model.fit().by("sex").params, before)


def test_the_survey_role_counts_unnamed_and_can_be_renamed_or_switched_off():
    years = LAKES.assign(year=[2001, 2002])
    res = fm.Petersen("cbind(n1, n2, m2) ~ 1", years).fit()
    assert res.params.index.name == "year"
    assert "survey = year" in res.summary().as_text()
    with pytest.raises(fm.DataError, match="more than one year.*params"):
        _ = res.estimate
    assert fm.Petersen(FORMULA, years, columns={"survey": None}).fit().estimate == res.params.sum()
    assert len(fm.Petersen(FORMULA, LAKES, columns={"survey": "lake"}).fit().by().params) == 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"survy": "lake"}, "Did you mean 'survey'"),
        ({"survey": "lakes"}, "no table has that column"),
    ],
)
def test_a_misspelt_role_or_column_is_refused(columns, message):
    with pytest.raises(fm.DataError, match=message):
        fm.Petersen(FORMULA, LAKES, columns=columns)


def test_an_overlooked_column_of_frequencies_is_noticed(codes):
    tally = pd.DataFrame({"history": ["11", "10", "01"], "fish": [57, 52, 120]})
    with pytest.warns(fm.FishmodWarning) as caught:
        fm.Huggins("history ~ occasion", tally).fit()
    assert any("columns={'freq': 'fish'}" in str(each.message) for each in caught)
    assert {each.filename for each in caught} == {__file__}
    assert not codes(fm.Huggins("history ~ occasion", tally, columns={"freq": "fish"}).fit())
    trout = fm.datasets.simulate_trout()
    assert not codes(fm.Huggins("history ~ occasion + length", trout).fit())


def test_codes_take_a_blank_for_one_more_label():
    table = Table({"sex": ["m", None, "f", " m", ""], "haul": [2, 2, 1, 2, 1]})
    assert table.codes(["sex"]).tolist() == [2, 0, 1, 2, 0]
    assert table.codes(["sex"], within=table.codes(["haul"])).tolist() == [3, 2, 1, 3, 0]
    assert table.first_of_each(["haul"]).row_labels.tolist() == [2, 0]


def test_a_replaced_column_is_read_anew():
    table = Table({"Sex": ["m", None], "haul": [1, 2]})
    assert table.missing("sex").tolist() == [False, True]
    filled = table.assign({"Sex": ["f", "m"]})
    assert list(filled.labels("sex")) == ["f", "m"]
    assert not filled.missing("sex").any()
    assert table.missing("sex").any()


@pytest.mark.parametrize(
    ("label", "surely", "loosely"),
    [
        *((label, True, True) for label in ("Total", "Sub-total", "ALL_SPECIES", "Gesamt")),
        *((label, False, True) for label in ("Total Creek", "All Saints", "row_total", "both")),
        *((label, False, False) for label in ("summer", "Allier", "Somme", "tot", 7)),
    ],
)
def test_labels_of_totals(label, surely, loosely):
    assert (Table.is_total(label), Table.is_total(label, loosely=True)) == (surely, loosely)


def test_the_heading_says_what_part_of_the_year_a_number_is():
    table = Table({"stat_week": [13, 26], "day": [13, 26], "station": [13, 400]})
    assert table.part_of_year("stat_week").tolist() == [0.25, 0.5]
    assert table.part_of_year("day").tolist() == [13 / 365, 26 / 365]
    assert table.part_of_year("station") is None
    assert table.periods_in_year("day") == 52
