"""Totals, stacked tables, headings and margins in text files."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

# A warning that a test does not expect is an undeserved one.
pytestmark = pytest.mark.filterwarnings("error::fishmod.errors.FishmodWarning")

HEADINGS = "lake,n1,n2,m2\n"
ROWS = "Mud,1003,811,52\nLong,707,293,41\nTarn,2011,926,150\n"
LAKES = HEADINGS + ROWS
TABLE = pd.read_csv(io.StringIO(LAKES))


def read(text, **options):
    return fm.read_table(io.BytesIO(text.encode()), **options)


def read_saying(message, text, **options):
    with pytest.warns(fm.FishmodWarning, match=message):
        return read(text, **options)


@pytest.mark.parametrize("label", ["All lakes", "Sum", "Gesamt", "Overall", "", "Basin", "TOTAL:"])
@pytest.mark.parametrize("sums", ["3721,2030,243", "1710,1104,93"], ids=["true", "stale"])
@pytest.mark.parametrize("line", [2, 5])
def test_a_total_under_any_label_is_left_out(label, sums, line):
    total = f"{label},{sums}\n"
    text = HEADINGS + total + ROWS if line == 2 else LAKES + total
    pd.testing.assert_frame_equal(read_saying(f"Left out.*line {line} ", text), TABLE)


@pytest.mark.parametrize(
    "closing",
    [
        "Total,3000,1500,200\n",
        "Overall,3700,2000,240\n",
        "Total,,,\n",
        "Total,3721,2030,243\nMean,1240.3,676.7,81\nSD,684,337,60\n",
        "\nCounted by,J Smith\n",
        "\nSource: ADF&G, 2024\n",
        "Source: ADF&G, 2024\n",
        "Grand Total,3721,2030,243\n\nPrinted,12/21/2026,,\n",
        "Median,1003,811,52\n",
        "Min,707,293,41\nMax,2011,926,150\n",
        "Total,3721,2030,243\nMedian,1003,811,52\n",
        "All lakes,3721,2030,243\n\nSource: the crew's notebook\n",
    ],
)
def test_other_closing_rows_are_left_out(closing):
    pd.testing.assert_frame_equal(read_saying("Left out", LAKES + closing), TABLE)


@pytest.mark.parametrize(
    "rows",
    [
        "N,A,12\nN,B,31\nN,,43\nS,C,25\nS,D,17\nS,,42\n,,85\n",
        "N,,43\nN,A,12\nN,B,31\nS,,42\nS,C,25\nS,D,17\n",
        "N,A,12\nN,B,31\nN,Subtotal,40\nS,C,25\nS,D,17\nS,Subtotal,42\n",
        "N,A,12\nN,B,31\nN,C,25\nN total,,68\nS,D,17\nS total,,17\nGrand Total,,85\n",
        "N,A,12\nN,B,31\nN,All,43\nS,C,25\nS,D,17\nS,All,42\nAll,All,85\n",
    ],
)
def test_subtotals_are_left_out(rows):
    assert list(read_saying("Left out", "region,lake,n\n" + rows).n) == [12, 31, 25, 17]


def test_subtotals_under_the_names_of_their_regions():
    north, south = "A,101,83,9\nB,212,71,6\nNorth,313,154,15\n", "C,55,61,7\nD,72,43,4\n"
    text = HEADINGS + north + south + "South,127,104,11\nProvince,440,258,26\n"
    assert list(read_saying("Left out", text).lake) == list("ABCD")


@pytest.mark.parametrize("label", ["Total", "All lakes"])
def test_the_total_of_one_row(label):
    assert list(read_saying("Left out", f"lake,n\nMud,50\n{label},50\n").n) == [50]


def test_a_total_beside_columns_that_are_not_summed():
    text = "haul,year,n,mean\n1,2024,531,31.5\n2,2024,212,28.1\n3,2024,97,30.2\nBay,2024,840,30.5\n"
    assert list(read_saying("Left out", text).haul) == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "site,a,b\nA,1,2\nB,2,1\nC,3,3\n",
        "site,n\nMud,4\nLong,5\nTarn,9\n",
        "site,pass,catch\nA,1,600\nA,2,400\nA,3,200\n",
        "stratum,area\nDeep,5000\nShelf,3000\nBank,2000\n",
        "season,n\nWin,5\nSpr,7\nSum,12\n",
        "tags,n\nleft,5\nright,7\nboth,12\n",
        "fish,measure,length\na,Fork,30\nb,Total,32\nc,Fork,31\nd,Total,33\n",
        "site,n\nMouth,4\nWeir,5\nSource,12\n",
        "crew,n\nAnn,4\nBob,9\nMax,6\n",
        "stat,n\nmin,4\nmax,9\nmin,4\nmax,9\n",
        "site,n,notes\nA,5,\nB,7,\nC,30,total\n",
    ],
)
def test_a_row_that_happens_to_be_a_sum_stays_without_a_word(text):
    assert len(read(text)) == text.count("\n") - 1


def test_a_sum_that_is_labelled_like_the_others_stays_with_a_warning():
    text = HEADINGS + "L1,1003,811,52\nL2,707,293,41\nL3,1710,1104,93\n"
    assert len(read_saying("Line 4 is kept", text)) == 3


def random_lakes(rng, mean):
    size, width = rng.integers(3, 9), rng.integers(1, 4)
    counts = rng.poisson(mean * rng.gamma(2, 0.5, (size, 1)), (size, width))
    names = rng.permutation(["Mud", "Long", "Tarn", "Bass", "Pine", "Loon", "Deer", "Elk"])
    return pd.DataFrame(counts, pd.Index(names[:size], name="lake")).add_prefix("n").reset_index()


def test_sound_tables_lose_no_row_and_seldom_warn(rng):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for mean in [2, 10, 50, 500] * 75:
            table = random_lakes(rng, mean)
            pd.testing.assert_frame_equal(read(table.to_csv(index=False)), table)
    assert len(said) <= 2


def test_random_totals_are_left_out(rng):
    for label in ["Total", "All lakes", "", "Watershed"] * 20:
        table = random_lakes(rng, 500).assign(a=lambda t: rng.poisson(900, len(t)))
        table["b"] = rng.poisson(300, len(table))
        total = ",".join([label, *map(str, table.iloc[:, 1:].sum())])
        result = read_saying("Left out", table.to_csv(index=False) + total)
        pd.testing.assert_frame_equal(result, table)


@pytest.mark.parametrize("gap", ["", "\n", ",,,\n"])
@pytest.mark.parametrize("second", [HEADINGS + "Elk,5,4,3\n", "Lake,m2,N1,n2\nElk,3,5,4\n"])
def test_tables_with_the_same_headings_are_one(gap, second):
    pd.testing.assert_frame_equal(read(LAKES + gap + second), read(LAKES + "Elk,5,4,3\n"))


def test_titles_and_totals_of_stacked_tables_are_left_out():
    one = LAKES + "Basin,3721,2030,243\n"
    table = read_saying("Left out", f"Spring\n{one}\nAutumn\n{one}")
    assert list(table.n1) == 2 * list(TABLE.n1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_with_one_more_column_is_joined(order):
    tables = [LAKES, "lake,n1,n2,m2,lost\nD,90,85,7,1\nE,95,60,6,0\n"][::order]
    table = read_saying("'lost' is missing", "\n".join(tables))
    assert (table.n1.sum(), table.lost.count()) == (3721 + 185, 2)


@pytest.mark.parametrize("gap", ["", "\n"])
@pytest.mark.parametrize("repeats", [1, 200])
@pytest.mark.parametrize(
    "second",
    [
        "site,depth,width,flow\nweir,1,2,3\ntrap,4,5,9\n",
        "lake,area\nMud,5\nLong,7\n",
        "lake,river,a,b,c,d\nMud,Tay,1,2,3,4\nLong,Dee,5,6,7,8\n",
    ],
)
def test_different_tables_are_refused_and_each_can_be_chosen(gap, repeats, second):
    text = HEADINGS + ROWS * repeats + gap + second
    with pytest.raises(fm.DataError, match="several tables") as refusal:
        read(text)
    line = int(re.search(r"header=(\d+)", str(refusal.value))[1])
    pd.testing.assert_frame_equal(read(text, header=line), read(second))
    assert len(read_saying(f"another table: line {line} ", text, header=1)) == 3 * repeats


def test_a_preface_is_passed_over_and_named_if_it_looks_like_data():
    pd.testing.assert_frame_equal(read("Lake,Mud\nYear,2024\nNets,12\n\n" + LAKES), TABLE)
    text = "stratum,area\nN,100\nS,200\n\n" + LAKES
    pd.testing.assert_frame_equal(read_saying("header=1", text), TABLE)
    assert list(read_saying("another table", text, header=1).area) == [100, 200]


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "Elk,NA,NA,NA\n" + ROWS,
        "Elk,-,lost,-\n" + ROWS,
        "A,100,80,none seen\nB,70,29,4\nC,50,20,3\n",
        "Mud,100,80,5\nLong,70,29,lost\nTarn,50,20,3\nElk,5,5,5\nPine,7,7,1\n",
        "3DD.001A,weir\n3DD.002B,weir\n3DD.003C,trap\n",
    ],
)
def test_a_file_without_headings_is_refused(text):
    with pytest.raises(fm.DataError, match="no row of headings: line 1"):
        read(text)


@pytest.mark.parametrize("gap", ["NA", "lost"])
def test_a_row_of_data_is_not_offered_as_the_headings(gap):
    with pytest.raises(fm.DataError, match="line 1 looks like data") as refusal:
        read(f"Elk,120,180,48\nDeer,{gap},{gap},{gap}\n" + ROWS)
    assert "header=2" not in str(refusal.value)


@pytest.mark.parametrize(
    "tiers",
    [
        ",Male,,Female,\nsite,n,len,n,len\n",
        "site,Male,,Female,\n,n,len,n,len\n",
        "site,Male,Male,Female,Female\n,n,len,n,len\n",
        "Survey\n,Male,Male,Female,Female\nsite,n,len,n,len\n",
    ],
)
def test_headings_in_two_rows_are_joined(tiers):
    rows = "A,3,120,4,130\nB,5,125,7,140\n"
    expected = read("site,Male n,Male len,Female n,Female len\n" + rows)
    pd.testing.assert_frame_equal(read(tiers + rows), expected)


def test_an_upper_row_that_does_not_part_the_headings_is_named():
    read_saying("repeated on line 2", ",,Male,,Female\nsite,n,len,n,len\nA,3,120,4,130\n")
    assert list(read("Survey,2024\nsite,n,n\nA,1,2\nB,3,4\n")) == ["site", "n", "n"]


@pytest.mark.parametrize("units", ["yyyy-mm-dd,mm,g", "DD/MM/YYYY,m3/s,deg C", "20d,14n,10s"])
def test_a_row_of_units_or_formats_is_left_out(units):
    table = read_saying("line 2 ", f"date,a,b\n{units}\n2024-07-01,120,20\n2024-07-02,130,25\n")
    assert list(table.a) == [120, 130]


def test_doubtful_headings_are_named_and_can_be_confirmed():
    text = "Mud,100,80,lost\nLong,70,29,4\nTarn,50,20,3\n"
    pd.testing.assert_frame_equal(read_saying("header=1", text), read(text, header=1))


@pytest.mark.parametrize("first", ["\nElk,100,80,lost\n", "Elk,100,80,none seen,high water\n"])
def test_a_first_row_with_a_word_is_not_the_headings(first):
    table = read(HEADINGS + first + "Mud,70,29,4\nLong,50,20,3\n")
    assert (list(table)[:4], list(table.n1)) == (list(TABLE), [100, 70, 50])


def test_headings_may_be_years_or_passes():
    assert list(read("lake,2023,2024\nMud,5,6\nLong,7,9\n")) == ["lake", "2023", "2024"]


@pytest.mark.parametrize("note", [",windy", ",,windy"])
def test_a_note_in_the_margin_gets_a_column(note):
    table = read(LAKES.replace("41", "41" + note))
    pd.testing.assert_frame_equal(table.iloc[:, :4], TABLE)
    assert table.iloc[1, 4] == "windy"


@pytest.mark.parametrize(
    "text",
    [
        '"","lake","n"\n"1","Mud",5\n"2","Long",7\n',
        '"lake" "n"\n"3" "Mud" 5\n"17" "Long" 7\n',
        '"lake","n"\n"9","Mud",5\n"4","Long",7\n',
        '"n"\t"lake"\n"first"\t5\t"Mud"\n"second"\t7\t"Long"\n',
        "lake\tn\n3\tMud\t5\n17\tLong\t7\n",
        "Unnamed: 0,lake,n\n0,Mud,5\n1,Long,7\n",
    ],
)
def test_row_names_shift_no_column(text):
    table = read(text)
    assert (list(table.lake), list(table.n)) == (["Mud", "Long"], [5, 7])


def test_numbered_hauls_are_not_row_names():
    assert read("haul,n\n1,5,\n2,7,\n").to_dict("list") == {"haul": [1, 2], "n": [5, 7]}
    assert list(read_saying("as notes", "haul,n\n1,5,windy\n2,7,calm\n").n) == [5, 7]


def test_quotes_within_cells_and_across_lines():
    table = read('site,gear,n\nA,5" mesh,3\nB, "a, ""b""\nc" ,4\nC,,5\n', line_numbers=True)
    assert list(table.gear[:2]) == ['5" mesh', 'a, "b"\nc']
    assert list(table.index) == [2, 3, 5]
    read_saying("quote on line 3", 'site,gear,n\nA,net,3\nB,",4\nC,",5\nD,trap,1\n')


def test_any_table_that_pandas_writes_comes_back(rng):
    words = ["Mud", "a,b", 'the "Pit"', "x;y", "Väner", "two\nlines", "a long name " * 9 + "ends"]
    for _ in range(60):
        size = rng.integers(3, 30)
        table = pd.DataFrame({"site": rng.choice(words, size), "kg": rng.gamma(2, 9, size)})
        table["n"] = rng.integers(-5, 10**6, size)
        options = {"sep": rng.choice(list(",;\t")).item(), "quoting": int(rng.integers(3))}
        text = table.to_csv(index=False, lineterminator=str(rng.choice(["\n", "\r\n"])), **options)
        pd.testing.assert_frame_equal(read(text), table, check_exact=True)
        assert read(text).n.dtype == np.int64
