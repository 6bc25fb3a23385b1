"""Pivot tables, and rows that may or may not be totals."""

import io
import warnings

import numpy as np
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("error::fishmod.errors.FishmodWarning")

LAKES = "lake,n1,n2,m2\nLong,120,180,48\nRound,300,260,61\nMud,85,97,22\n"
NAMES = ["Mud", "Long", "Tarn", "Bass", "Pine", "Loon", "Deer", "Elk", "Fox", "Owl", "Ash", "Oak"]


def read(text):
    return fm.read_table(io.BytesIO(text.encode()))


def read_saying(message, text):
    with pytest.warns(fm.FishmodWarning, match=message):
        return read(text)


def line(label, counts):
    return ",".join([label, *map(str, counts)]) + "\n"


@pytest.mark.parametrize("above", [True, False])
@pytest.mark.parametrize("sizes", [(2, 2), (2, 2, 2), (3, 1, 4), (1, 3, 1, 2)])
@pytest.mark.parametrize(
    ("grand", "width"), [("Grand Total", 1), ("Grand Total", 3), ("Scotland", 3), (None, 3)]
)
def test_a_pivot_table_keeps_only_its_lakes(rng, above, sizes, grand, width):
    counts, text, start = rng.integers(50, 400, (sum(sizes), width)), "", 0
    for river, size in zip(["Tay", "Dee", "Esk", "Spey"], sizes, strict=False):
        own = slice(start, start := start + size)
        rows, subtotal = "".join(map(line, NAMES[own], counts[own])), line(river, sum(counts[own]))
        text += subtotal + rows if above else rows + subtotal
    text = line("lake", "abc"[:width]) + text + (line(grand, sum(counts)) if grand else "")
    assert list(read_saying("Left out", text).lake) == NAMES[:start]


def test_a_pivot_table_of_two_levels():
    north = "North,100\nTay,43\nMud,12\nLong,31\nDee,57\nTarn,40\nBass,17\n"
    south = "South,71\nEsk,71\nPine,26\nLoon,45\n"
    table = read_saying("Left out", f"lake,n\n{north}{south}Grand Total,171\n")
    assert list(table.lake) == NAMES[:6]


@pytest.mark.parametrize(
    "rows",
    [
        "Tay,,270\n,up,120\n,down,150\nDee,,531\n,up,221\n,down,310\n",
        "Tay,,270\n,up,120\n,down,150\nDee,,531\n,up,221\n,down,310\nGrand Total,,801\n",
        ",up,120\n,down,150\nTay Total,,270\n,up,221\n,down,310\nDee Total,,531\n",
    ],
)
def test_rows_take_the_names_that_only_their_subtotals_bore(rows):
    table = read_saying("Left out", "river,site,catch\n" + rows)
    assert list(table.river) == ["Tay", "Tay", "Dee", "Dee"]


@pytest.mark.parametrize(
    "text",
    [
        LAKES + "All Saints,480,520,150\n",
        LAKES + "Total Creek,480,520,150\nElk,9,9,2\n",
        "site,catch\nAlder,12\nBirch,20\nTotal Creek,32\nDale,5\n",
        "site,catch\nAlder,121\nBirch,202\nAll Saints,323\nDale,57\n",
        "site,catch,mean_len\nAlder,112,201.5\nBirch,254,190.2\nCedar,131,222.0\nTay,497,201.1\n",
        LAKES + "Median,150,170,40\n",
        LAKES + "Max,300,260,61\n",
    ],
)
def test_a_row_with_two_readings_is_kept_with_a_warning(text):
    assert len(read_saying("possible_total", text)) == text.count("\n") - 1


@pytest.mark.parametrize(
    "row", ["Total,505,537,131", "Tay,505,537,131", "Median,120,180,48", "All Saints,480,520,150"]
)
def test_a_note_keeps_a_row(row):
    read_saying("write 'not a total'", f"{LAKES}{row}\n")
    assert len(read(f"{LAKES}{row},Not a total\n")) == 4


def test_groups_that_add_up_to_a_multiple_are_no_pivot_table():
    counts = [[90], [70], [60], [60], [50], [40], [20], [20], [20], [10], [10]]
    assert len(read("lake,n\n" + "".join(map(line, NAMES, counts)))) == len(counts)


def test_single_columns_of_hundreds_are_seldom_doubted(rng):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for size in rng.integers(3, 9, 400):
            counts = rng.poisson(150 * rng.gamma(2, 0.5, (size, 1)))
            table = read("lake,n\n" + "".join(map(line, NAMES, counts)))
            np.testing.assert_array_equal(table.n, counts[:, 0])
    assert len(said) <= 2
