"""Labels, numbers and dates in files, small and large."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("error::fishmod.errors.FishmodWarning")


def read(text, **options):
    return fm.read_table(io.BytesIO(text.encode()), **options)


def column(heading, cells, **options):
    text = f"gear,{heading}\n" + "".join(f"net,{cell}\n" for cell in cells)
    return read(text, **options)[heading].tolist()


@pytest.mark.parametrize("heading", ["origin", "reach", "x"])
@pytest.mark.parametrize(
    "labels",
    [
        ["NAT", "HAT", "NAT"],
        ["NAT", "NAT"],
        ["NONE", "NONE"],
        ["NONE", "AD", "Nan", "NA"],
        ["01", "1", "2"],
        ["1.1", "1.1", "1.10", "1.10", "1.2", "1.2"],
        [f"1.{i}" for i in range(1, 12)],
    ],
)
def test_labels_stay_as_they_are_written(heading, labels):
    assert column(heading, labels) == labels


def test_null_is_a_label_unless_the_file_uses_it_for_missing():
    with pytest.warns(fm.FishmodWarning, match="'NULL' in 'clip' is read as a label"):
        assert column("clip", ["AD", "NULL"]) == ["AD", "NULL"]
    assert list(read("clip,n\nAD,NULL\nNULL,2\nLV,3\n")["clip"].isna()) == [False, True, False]
    assert pd.isna(column("tag", ["A1", "NULL"])[1])
    assert pd.isna(column("clip", ["AD", "NaN", "n/a"])[1:]).all()


@pytest.mark.parametrize(("heading", "third"), [("weight_kg", 1.2), ("secchi", 2.35), ("x", 0.8)])
def test_measurements_with_a_trailing_zero_are_numbers(heading, third):
    assert column(heading, ["1.1", "1.10", third]) == [1.1, 1.1, third]


def test_numbers_that_may_be_labels_are_named():
    with pytest.warns(fm.FishmodWarning, match="call the column 'beat code'"):
        assert column("beat", ["1.1", "1.2", "1.10"]) == [1.1, 1.2, 1.1]
    assert column("beat code", ["1.1", "1.2", "1.10"]) == ["1.1", "1.2", "1.10"]


def test_a_point_is_a_code_only_under_such_a_heading():
    assert column("LngtCode", [".", "0", "1"]) == [".", "0", "1"]
    np.testing.assert_array_equal(column("count", [".", "0", "-9"]), [np.nan, 0, -9])


@pytest.mark.parametrize(
    ("cells", "day_first", "dates"),
    [
        (["7.1.2024", "7.2.2024"], False, ["2024-07-01", "2024-07-02"]),
        (["7.1.2024", "7.2.2024"], None, ["2024-01-07", "2024-02-07"]),
        (["7.31.2024", "8.1.2024"], None, ["2024-07-31", "2024-08-01"]),
        (["7.1.24 6:30", "7.2.24 7:00"], False, ["2024-07-01 06:30", "2024-07-02 07:00"]),
        (["31/7/65", "1/8/71", "1/8/24"], None, ["1965-07-31", "1971-08-01", "2024-08-01"]),
        (["93-08-31", "93-09-01"], None, ["1993-08-31", "1993-09-01"]),
        (["24-07-01", "24-07-03"], False, ["2024-07-01", "2024-07-03"]),
        (["24-07-01", "24-07-03"], True, ["2001-07-24", "2003-07-24"]),
    ],
)
def test_dates(cells, day_first, dates):
    assert column("date", cells, day_first=day_first) == list(map(pd.Timestamp, dates))


def test_a_year_that_may_lead_is_not_guessed():
    with pytest.warns(fm.FishmodWarning, match="01 July 2024 or 24 July 2001"):
        assert column("date", ["24-07-01", "24-07-03"]) == ["24-07-01", "24-07-03"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("date", [61524, 62224, 70124]),
        ("date", [41524, 42224, 43024]),
        ("time", [36000, 43200]),
        ("time", [21000.5, 43200.25]),
    ],
)
def test_numbers_that_need_not_count_days_stay_numbers(heading, cells):
    with pytest.warns(fm.FishmodWarning, match="left as numbers"):
        assert column(heading, cells) == cells


def test_serial_numbers_and_seconds_that_are_plain():
    assert column("time", [36000, 72000]) == [36000, 72000]
    assert column("time", [45474.5])[0] == pd.Timestamp("2024-07-01 12:00")
    assert column("date", [41524, 41525])[0] == pd.Timestamp("2013-09-07")
    with pytest.warns(fm.FishmodWarning, match="read as dates"):
        assert column("time", [45474, 45475])[0] == pd.Timestamp("2024-07-01")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2024-06-29", "2024-06-30", "2024-06-31"], "line 4 .* is no date"),
        (["unknown", "29.6.2024", "30.6.2024"], "line 2 .* is no date"),
        (["29.6.2024", "30.6.2024", "70124"], "line 4 .* is no date"),
        (["1/7/2024", "7/15/2024", "16/7/2024"], "line 3 .* another order"),
    ],
)
def test_what_keeps_dates_from_being_read_is_named(cells, message):
    with pytest.warns(fm.FishmodWarning, match=message):
        assert column("date", cells, day_first=True) == cells


def test_a_date_that_lost_its_format_is_read_like_its_neighbours():
    dates = column("date", ["45474", "2024-07-02", "3 Jul 2024"])
    assert dates == list(pd.date_range("2024-07-01", periods=3))


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("area", ["27.1", "27.1", "27.10", "27.10"]),
        ("clip", ["None", "None"]),
        ("species", ["INF", "None", "NA"]),
        ("sample", ["2024-1-30", "2024-1-31", "2024-1-32"]),
    ],
)
def test_labels_that_resemble_sizes_gaps_or_dates(heading, labels):
    assert column(heading, labels) == labels


def test_an_area_may_be_a_place_unless_it_has_a_unit():
    with pytest.warns(fm.FishmodWarning, match="read as one number"):
        column("ICES area", ["27.1", "27.2", "27.10"])
    assert column("area_ha", ["27.1", "27.2", "27.10"]) == [27.1, 27.2, 27.1]


@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#REF!"])
def test_the_error_of_a_formula_is_missing(error):
    np.testing.assert_array_equal(column("catch", [5, error, 9]), [5, np.nan, 9])
    assert pd.isna(column("clip", ["AD", error])[1])


SIZE = 20_000  # enough distinct values for columns to be judged by their forms


@pytest.fixture(scope="module")
def fish():
    rng = np.random.default_rng(1)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 3e7, SIZE), "s")
    return pd.DataFrame(
        {
            "mark": [f"3DD.{code:010X}" for code in rng.integers(0, 2**40, SIZE)],
            "lake": rng.choice(["Mud", "Long Lake", "Väner"], SIZE),
            "time": times.as_unit("s"),
            "weight": rng.lognormal(0, 4, SIZE),
            "n": rng.integers(0, 10**5, SIZE),
        }
    )


def same(result, expected):
    result = result.astype({"time": expected.time.dtype})
    pd.testing.assert_frame_equal(result, expected, check_exact=True)


def with_line(fish, line):
    lines = fish.to_csv(index=False).split("\n")
    return "\n".join([*lines[:14_000], line, *lines[14_000:]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": ";", "decimal": ","},
        {"quoting": 1, "lineterminator": "\r\n"},
        {"date_format": "%m/%d/%Y %I:%M:%S %p"},
        {"date_format": "%Y-%m-%dT%H:%M:%S+02:00"},
        {"date_format": "%d %b %Y %H:%M:%S"},
    ],
)
def test_a_large_table_comes_back_exactly(fish, options):
    same(read(fish.to_csv(index=False, **options)), fish)


def test_gaps_in_a_large_table(fish):
    gapped = fish.astype({"n": float}).mask(np.random.default_rng(2).random(fish.shape) < 0.01)
    same(read(gapped.to_csv(index=False, na_rep="n/a")), gapped)


def test_what_is_odd_deep_in_a_large_file_is_found(fish):
    with pytest.warns(fm.FishmodWarning, match="'weight' is read as text, because of '1o.5'"):
        read(with_line(fish, "A1,Mud,2024-07-01 10:00:00,1o.5,3"))
    with pytest.raises(fm.DataError, match="line 14001 has more cells"):
        read(with_line(fish, "A1,Mud,2024-07-01 10:00:00,1,5,3"))
    with pytest.raises(fm.DataError, match="several tables.*14001"):
        read(with_line(fish, "haul,depth,speed\n1,30,3.5\n" + ",".join(fish)))
    same(read(with_line(fish, ",".join(fish))), fish)
    assert read(with_line(fish, "A1,Mud,2024-07-01 10:00:00,1.5,007")).n[13_999] == "007"
    with pytest.warns(fm.FishmodWarning, match="line 14001 .* is no date"):
        assert read(with_line(fish, "A1,Mud,2024-07-01 10:61:00,1.5,7")).time.dtype.kind == "O"
    with pytest.warns(fm.FishmodWarning, match="is read as '3DD"):
        read(with_line(fish, f"{fish.mark[0].lower()},Mud,2024-07-01 10:00:00,1.5,7"))


@pytest.mark.parametrize("label", ["Subtotal", "Spring", ""])
def test_a_total_deep_in_a_large_file_is_left_out(fish, label):
    above = fish[:13_999]
    with pytest.warns(fm.FishmodWarning, match="Left out.*line 14001"):
        same(read(with_line(fish, f"{label},,,{above.weight.sum():.1f},{above.n.sum()}")), fish)


def outcome(text):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        table = read(text)
    return table, [str(each.message).rpartition("[")[2] for each in said]


def test_judging_by_forms_gives_what_judging_each_value_does(rng, monkeypatch):
    writers = [
        lambda x: f"{x:.2f}",
        lambda x: f"{x:,.1f}",
        lambda x: f"{x:.3e}",
        lambda x: f"{x:.1f}%",
        lambda x: f"\u2212{x:.2f}",
        lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "\xa0"),
        lambda x: f"  {x:.0f} ",
        lambda x: f"Tag{x:.0f}",
        lambda x: f"{int(x * 1e6):x}-{int(x):o}",
        lambda x: f"{int(x) % 28 + 1}.{int(x) % 12 + 1}.2024 {int(x) % 23}:{int(x) % 59:02}",
    ]
    for write in writers:
        for stray in ["", "NA", ".", "007", "12E3", "lost", "1,5", "a long remark, " * 6]:
            cells = [write(x) for x in rng.lognormal(8, 1, 120)]
            cells[rng.integers(60, 119)] = stray
            text = "gear\tx\n" + "".join(f"net\t{cell}\n" for cell in cells)
            expected, warned = outcome(text)
            with monkeypatch.context() as patch:
                patch.setattr("fishmod.tables.files.bulk.MANY", 10)
                result, said = outcome(text)
            pd.testing.assert_frame_equal(result, expected, check_exact=True)
            assert said == warned
