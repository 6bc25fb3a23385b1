"""Finds the table among the rows: below titles and comments, above totals and notes."""

import re
from collections import defaultdict

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing, warn
from fishmod.tables.files.body import Body, quoted_lines
from fishmod.tables.files.grid import Grid, limit_cells
from fishmod.tables.files.headings import Row, are_units, heading_rows, is_comment
from fishmod.tables.files.margins import has_row_names, width_with_margin
from fishmod.tables.files.pivots import with_group_names
from fishmod.tables.files.spelling import is_figure, is_word
from fishmod.tables.files.stacks import Stack, stack_of
from fishmod.tables.files.suspects import KEEPING_NOTE
from fishmod.tables.files.tiers import add_upper_tier
from fishmod.tables.files.totals import without_totals

_RULE = re.compile(r"[-=_*~`]{3,}")
_IMPRINT = re.compile(
    r"((data )?sources?|notes?|quelle|kilde|citation|contact) ?:.*|(©|copyright ).*|"
    r"page \d+ of \d+|"
    r"(report |last |date )?(printed|exported|generated|created|prepared|updated|downloaded|"
    r"retrieved|compiled)( ?:.*| (on|by|at|from)\b.*| \d.*)?",
    re.IGNORECASE,
)


def table_in(grid: Grid, header: int | None) -> Body:
    """The rows of data, in columns that all have names."""
    known = heading_rows(grid, header)
    first = known[0]
    rows = np.arange(first.index + 1, len(grid.lines), dtype=np.int32)
    indent = [""] if has_row_names(grid, rows, first) else []
    body = _without_blanks(Body.of(grid, rows, indent + first.names), first)
    stack = stack_of(body, known, chosen=header is not None)
    between = [row.index for row in stack.headings[1:]] + stack.titles
    body = body.without(np.flatnonzero(np.isin(body.rows, between) | (body.rows >= stack.end)))
    body = _joined(body, stack, indent)
    add_upper_tier(body, first, len(indent))
    if stack.titles:
        message = (
            f"The tables of the file are read as one. Left out as their titles or units: line "
            f"{quoted_lines(grid, stack.titles)}. Add a column if the tables differ."
        )
        warn(Diagnostic("rows_left_out", message))
    notes = _notes(body, first)
    kept, totals = without_totals(body.without(notes), [row.index for row in stack.headings])
    if aside := [*body.rows[notes], *totals]:
        message = f"Left out as units, totals or notes: line {quoted_lines(grid, aside)}."
        if totals:
            message += f" To keep a row that is no total, write {KEEPING_NOTE!r} beside it."
        warn(Diagnostic("rows_left_out", message))
    if len(kept.columns) == 1:
        _say_blanks(kept.lines)
    return _named(with_group_names(kept, totals))


def _without_blanks(body: Body, headings: Row) -> Body:
    """Empty rows, and comments between rows."""
    empty = np.flatnonzero(body.filled == 0)
    reaching = body.grid.overhanging(body.rows[empty], len(body.columns))
    noted = [row for row in reaching if any(body.grid.row(row))]
    hashed = np.flatnonzero(body.columns[0].where(lambda text: text.startswith("# "))).tolist()
    comments = [place for place in hashed if headings.filled > 1 and is_comment(body.cells(place))]
    return body.without(np.append(empty[~np.isin(body.rows[empty], noted)], comments).astype(int))


def _joined(body: Body, stack: Stack, indent: list[str]) -> Body:
    """All tables under one set of headings, with the margin's columns."""
    alike = defaultdict(list)
    for i, row in enumerate(stack.headings):
        alike[tuple(name.casefold() for name in indent + row.names)].append(i)
    if len(alike) == 1:
        width = len(body.columns)
        widest = width_with_margin(body.grid, body.rows, width)
        limit_cells(len(body) * widest)
        margin = [body.grid.column("", body.rows, i) for i in range(width, widest)]
        return Body(body.grid, body.rows, body.columns + margin) if margin else body
    table = np.searchsorted([row.index for row in stack.headings], body.rows) - 1
    names: dict[tuple[str, int], str] = {}
    positions: dict[tuple[str, int], Array] = defaultdict(lambda: np.full(len(stack.headings), -1))
    for tables in alike.values():
        own = indent + stack.headings[tables[0]].names
        widest = width_with_margin(body.grid, body.rows[np.isin(table, tables)], len(own))
        seen: list[str] = []
        for position, name in enumerate(own + [""] * (widest - len(own))):
            key = name.casefold(), seen.count(name.casefold())
            seen.append(name.casefold())
            names.setdefault(key, name)
            positions[key][tables] = position
    limit_cells(len(body) * len(names))
    if partial := [name for key, name in names.items() if name and positions[key].min() < 0]:
        message = (
            f"The tables headed on lines {listing(row.line for row in stack.headings)} are read as "
            f"one, and {listing(map(repr, partial))} is missing where a table lacks it. To read "
            "one alone, give its line as header=."
        )
        warn(Diagnostic("stacked_tables", message))
    columns = [body.grid.column(names[key], body.rows, positions[key][table]) for key in names]
    return Body(body.grid, body.rows, columns)


def _notes(body: Body, headings: Row) -> list[int]:
    """The places of a row of units, ruled lines, notes in the margin alone, and closing notes."""
    if headings.filled < 2 or not len(body):
        return []
    places = {0} if are_units(body.cells(0)) else set()
    ruled = np.flatnonzero(body.columns[0].where(_RULE.fullmatch)).tolist()
    places |= {place for place in ruled if _RULE.fullmatch("".join(body.cells(place)))}
    last = max(i for i, column in enumerate(body.columns) if column.name)
    if last + 1 < len(body.columns):
        within = Body(body.grid, body.rows, body.columns[: last + 1])
        places |= set(np.flatnonzero(within.filled == 0).tolist())
    end = len(body)
    while end and _may_be_note(body, end - 1):
        end -= 1
    # A label alone may be a row whose counts are missing, unless a gap or a sentence shows a note.
    for start in range(end, len(body)) if end else ():
        apart = body.lines[start] > body.lines[start - 1] + 1
        sentence = body.filled[start] == 1 and len(" ".join(body.cells(start)).split()) > 2
        if apart or sentence or (_is_imprint(body, start) and ":" in body.cells(start)[0]):
            places |= set(range(start, len(body)))
            break
    return sorted(places)


def _is_imprint(body: Body, place: int) -> bool:
    """As "Source: ADF&G, 2024" or "Printed, 12/21/2026", which may well hold numbers."""
    first, own = body.cells(0)[0], body.cells(place)[0]
    return bool(_IMPRINT.fullmatch(own)) and not _IMPRINT.fullmatch(first)


def _may_be_note(body: Body, place: int) -> bool:
    """A lone cell of text; an imprint; or words alone, some where the table has numbers."""
    if _is_imprint(body, place):
        return True
    if body.filled[place] == 1:
        return not is_figure("".join(body.cells(place)))
    texts = [column.texts[column.codes[place]] for column in body.columns]
    if any(map(is_figure, texts)):
        return False
    spaced = body.lines[-1] - body.lines[0] >= 2 * (len(body) - 1)
    worded = (column for column, text in zip(body.columns, texts, strict=True) if is_word(text))
    return not spaced and any(column.is_mostly_figures for column in worded)


def _say_blanks(lines: Array) -> None:
    """In a single column, an empty row cannot be told from a missing value."""
    after = lines[:-1][np.diff(lines) > 1] + 1
    if 0 < len(after) < max(len(lines) - 1, 2):  # but every other line is mere spacing
        message = f"Left out as empty: line {listing(after)}. Write NA if a value is missing there."
        warn(Diagnostic("rows_left_out", message))


def _named(body: Body) -> Body:
    columns = []
    for position, column in enumerate(body.columns, 1):
        if column.name or any(column.texts):
            column.name = column.name or f"column {position}"
            columns.append(column)
    return Body(body.grid, body.rows, columns)
