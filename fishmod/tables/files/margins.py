"""Cells that have no heading: row names on the left, and notes on the right."""

import re
from itertools import pairwise

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing, warn
from fishmod.tables.files.grid import Grid
from fishmod.tables.files.headings import Row
from fishmod.tables.files.spelling import is_figure, is_word
from fishmod.tables.files.vocabulary import names_label


def has_row_names(grid: Grid, rows: Array, headings: Row) -> bool:
    """Whether the headings are one cell short, as R's write.table leaves them."""
    width = len(headings.cells)
    others = rows[grid.widths[rows] != width + 1]
    if not 2 * len(others) < len(rows) or not headings.cells[0]:
        return False
    if any(any(cells) and cells != headings.cells for cells in map(grid.row, others)):
        return False
    end = others[0] if len(others) and others[0] > rows[0] else rows[-1] + 1
    top = rows[(rows < end) & (grid.widths[rows] == width + 1)][:300]
    records = [grid.row(row) for row in top]
    names = [cells[0] for cells in records]
    if len(set(names)) < len(names) or not all(names):
        return False
    # R quotes every row name, and no number.
    quoted = all(map(grid.starts_with_quote, [headings.index, *top]))
    numbered = all(re.fullmatch(r"[1-9]\d*(\.\d+)?", name) for name in names)
    if not len(grid.overhanging(rows, width)):  # a separator closes each line
        return quoted and numbered and is_word(records[0][1]) and grid.separator is not None
    if quoted and numbered:
        return True
    if all(is_word(cells[-1]) and is_figure(cells[-2]) for cells in records) and not quoted:
        return _numbers_before_labels(headings, records) and numbered  # or else, notes
    return _unquoted_row_names(grid, headings, records, quoted)


def _numbers_before_labels(headings: Row, records: list[list[str]]) -> bool:
    in_order = all(cells[0] == str(i) for i, cells in enumerate(records, 1))
    return in_order and (is_word(records[0][1]) or not names_label(headings.cells[0]))


def _unquoted_row_names(grid: Grid, headings: Row, records: list[list[str]], quoted: bool) -> bool:
    """The other readings are a last heading that was forgotten, and a separator in each row."""
    names = [cells[0] for cells in records]
    whole = all(map(str.isdecimal, names))
    rising = whole and all(int(a) < int(b) for a, b in pairwise(names))
    if _numbers_before_labels(headings, records) or (whole and is_word(records[0][1])):
        return True
    if quoted and (grid.separator != "," or not names_label(headings.cells[0])):
        return True
    if rising or quoted or grid.separator in (" ", "\t"):
        message = (
            f"Each row has one cell more than the headings, and the first ({listing(names, 3)}) is "
            "read as R's row name. If it is not, add the missing heading."
        )
        warn(Diagnostic("guessed_headings", message))
        return True
    return False


def width_with_margin(grid: Grid, rows: Array, width: int) -> int:
    """The rows' width, notes included. Refuses rows whose cells may have been pushed along."""
    long = rows[grid.widths[rows] > width]
    if not len(long):
        return width
    beyond = {row: grid.row(row) for row in grid.overhanging(long, width).tolist()}
    beyond = {row: cells for row, cells in beyond.items() if any(cells[width:])}
    if grid.separator is not None:
        _refuse_spills(grid, rows, width, beyond)
    ends = (max(i for i, cell in enumerate(cells) if cell) + 1 for cells in beyond.values())
    return max(ends, default=width)


def _refuse_spills(grid: Grid, rows: Array, width: int, beyond: dict[int, list[str]]) -> None:
    last = grid.column("", rows, width - 1)
    regular = grid.widths[rows] == width
    wordy = regular.any() and not last.where(is_figure)[regular].any()
    # An unquoted 1,200 may push just a blank beyond the headings.
    spilt = set(rows[(grid.widths[rows] > width) & last.where(str.isdecimal)] if wordy else ())
    ends_in_numbers = not wordy and last.is_mostly_figures and grid.separator != " "
    for row, cells in beyond.items():
        set_off = not cells[width] and not spilt
        if not (set_off or (ends_in_numbers and is_word(cells[width]))):
            spilt.add(row)
    if not spilt and len(beyond) == len(rows) > 1 and all(row[width] for row in beyond.values()):
        message = (
            "Each row has more cells than the headings, and the last are read as notes. If it is "
            "another column that lacks its heading, add that."
        )
        warn(Diagnostic("guessed_headings", message))
    if not spilt:
        return
    lines = listing(grid.lines[sorted(spilt)])
    if len(spilt) == len(rows) > 1:
        advice = "Add the heading that is missing; or, if a value holds the separator, quote it."
    else:
        advice = "If a value holds the separator, put it in quotes; if not, add a heading for it."
    raise DataError(f"line {lines} has more cells than the {width} headings. {advice}")
