"""Headings that come again, or anew, part of the way down a file."""

from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing, warn
from fishmod.tables.files.body import Body
from fishmod.tables.files.columns import Column
from fishmod.tables.files.headings import (
    Row,
    are_units,
    can_be_joined,
    is_comment,
    is_title,
    numbers_its_columns,
)
from fishmod.tables.files.spelling import is_figure, is_missing, is_word
from fishmod.tables.files.vocabulary import names_label

_NEARBY = 5  # rows on either side that show what a column holds


@dataclass
class Stack:
    """The tables of a file, as rows of its grid."""

    headings: list[Row]
    titles: list[int]  # and units, around the later headings
    end: int  # the first row of a table that is not to be read


def stack_of(body: Body, known: list[Row], chosen: bool) -> Stack:
    """Refuses tables that cannot be one, unless the user has ``chosen`` the first."""
    first = known[0]
    stack = Stack([first], [], len(body.grid.lines))
    places = _later_headings(body, first)
    places |= {int(np.searchsorted(body.rows, row.index)) for row in known[1:]}
    later = {place: Row.of(body.grid, int(body.rows[place])) for place in sorted(places)}
    for place, row in later.items():
        titles = _titles_above(body, place) if first.filled > 1 else []
        if not _continues(first, row, chosen):
            others = [each for each in later.values() if not _continues(first, each, chosen)]
            _refuse_or_say(first, others, chosen)
            stack.end = min([row.index, *titles])
            break
        stack.headings.append(row)
        stack.titles += titles
        if first.filled > 1 and place + 1 < len(body) and are_units(body.cells(place + 1)):
            stack.titles.append(int(body.rows[place + 1]))
    return stack


def _continues(first: Row, row: Row, chosen: bool) -> bool:
    if row.keys == first.keys:
        return True
    distinct = len(first.keys) == first.filled and len(row.keys) == row.filled
    return distinct and not chosen and can_be_joined(first.keys, row.keys)


def _refuse_or_say(first: Row, others: list[Row], chosen: bool) -> None:
    if chosen:
        message = f"Left out as another table: line {others[0].line} and all below it."
        warn(Diagnostic("rows_left_out", message))
        return
    starts = listing(
        f"{row.line} ({listing(filter(None, row.names), 3)})" for row in [first, *others]
    )
    raise DataError(
        f"it holds several tables, one below another, whose headings are on lines {starts}. "
        f"Choose one by its line, as in header={others[0].line}, or save each in a file of its own."
    )


def _titles_above(body: Body, place: int) -> list[int]:
    titles: list[int] = []
    for above in range(place - 1, max(place - 10, 0), -1):
        cells = body.cells(above)
        if sum(map(bool, cells)) > 1 and not is_title(cells) and not is_comment(cells):
            break
        # A number alone may be a row with blanks, unless it stands apart as a year would.
        if is_figure("".join(cells)) and body.lines[above] == body.lines[above - 1] + 1:
            break
        titles.append(int(body.rows[above]))
    return titles


def _later_headings(body: Body, first: Row) -> set[int]:
    places = _repeating_headings(body, first)
    if first.filled > 1 and len(body) > 2:
        spaced = 2 * len(body) <= body.lines[-1] - first.line + 1  # every other line is empty
        wordy = [place for place in _wordy_rows(body).tolist() if place not in places]
        places |= {place for place in wordy if _heads_a_table(body, place, first, spaced)}
        places |= _numbered_headings(body, first, spaced)
    return places


def _repeating_headings(body: Body, first: Row) -> set[int]:
    """Rows that have at least half of the first headings."""
    keys, places = first.keys, set()
    repeated = np.zeros(len(body), np.int32)
    for column in body.columns:
        repeated += column.where(lambda text: " ".join(text.casefold().split()) in keys)
    for place in np.flatnonzero(repeated >= max(min(len(keys), 2), len(keys) / 2)).tolist():
        row = Row.of(body.grid, int(body.rows[place]))
        if row.keys == keys:
            places.add(place)
        elif not any(map(is_figure, row.cells)):
            # A column called "marked" may well hold the word "marked".
            unique = all(_is_unique(column, place) for column in body.columns)
            if unique or (len(row.keys) == row.filled and can_be_joined(keys, row.keys)):
                places.add(place)
    return places


def _is_unique(column: Column, place: int) -> bool:
    code = column.codes[place]
    return not column.texts[code] or column.counts[code] == 1


def _numbered_headings(body: Body, first: Row, spaced: bool) -> set[int]:
    """Rows such as "site, 1, 2, 3"."""
    labels = body.columns[0]
    if any(map(is_figure, first.cells)) and names_label(first.cells[0]):
        return set(np.flatnonzero(labels.where(lambda text: text == first.cells[0])).tolist())
    apart = [] if spaced else (np.flatnonzero(np.diff(body.lines) > 1) + 1).tolist()
    return {
        place
        for place in apart
        if _is_unique(labels, place)
        and numbers_its_columns(Row.of(body.grid, int(body.rows[place])))
    }


def _wordy_rows(body: Body) -> Array:
    """Rows without a number, whose words are in no row that has one."""
    numbered = np.zeros(len(body), dtype=bool)
    for column in body.columns:
        numbered |= column.where(is_figure)
    if numbered.all():
        return np.zeros(0, int)
    wordy = ~numbered & (body.filled > 1)
    # In a table of nothing but words, only an empty line or a change of width can mark another.
    marked = np.diff(body.lines, prepend=0) > 1
    marked |= np.diff(body.grid.widths[body.rows], prepend=0) != 0
    marked[:-1] |= numbered[1:]
    marked[:-2] |= numbered[2:]
    marked[1:] |= numbered[:-1] | (body.filled[:-1] < 2)
    wordy &= marked
    for column in body.columns:
        if wordy.any():
            in_data = np.bincount(column.codes[numbered], minlength=len(column.texts)) > 0
            wordy &= ~column.by_row(in_data & column.present)
    wordy[:1] = wordy[-1:] = False
    return np.flatnonzero(wordy)


def _heads_a_table(body: Body, place: int, first: Row, spaced: bool) -> bool:
    """Whether a row of words is headings, and not a record with remarks in place of numbers."""
    row = Row.of(body.grid, int(body.rows[place]))
    below = _neighbours(body, range(place + 1, min(place + 1 + _NEARBY, len(body))))
    above = _neighbours(body, range(place - 1, max(place - 1 - _NEARBY, -1), -1))
    if len(row.keys) < row.filled or not below or not above or any(map(is_figure, row.cells)):
        return False
    if is_title(row.cells) or is_comment(row.cells) or are_units(row.cells[1:]):
        return False
    if any(
        each.at(i) == cell for each in below + above for i, cell in enumerate(row.cells) if cell
    ):
        return False
    words = [i for i, cell in enumerate(row.cells) if is_word(cell)]
    heads = sum(_holds_numbers(below, i) for i in words)
    interrupts = sum(_holds_numbers(above, i) for i in words)
    apart = row.line > above[0].line + 1 and not spaced
    shared = bool(row.keys & first.keys)
    reshaped = row.filled != first.filled and all(each.filled == row.filled for each in below)
    if heads or interrupts:
        changed = any(_holds_numbers(below, i) != _holds_numbers(above, i) for i in words)
        return (
            shared
            or heads > 1
            or (apart and heads > 0)
            or (changed and len(below) > 1 and (apart or reshaped))
        )
    return (apart and (shared or (reshaped and len(below) > 1))) or (shared and reshaped)


def _neighbours(body: Body, places: range) -> list[Row]:
    """Rows of more than a title, as far as the next headings."""
    rows: list[Row] = []
    for place in places:
        row = Row.of(body.grid, int(body.rows[place]))
        if rows and any(map(is_figure, rows[-1].cells)) and not any(map(is_figure, row.cells)):
            break
        if row.filled > 1 and not are_units(row.cells):
            rows.append(row)
    return rows


def _holds_numbers(rows: list[Row], position: int) -> bool:
    cells = [row.at(position) for row in rows if not is_missing(row.at(position))]
    return bool(cells) and all(map(is_figure, cells))
