"""Pivot tables, in which every group has a subtotal that bears nothing but the group's name."""

from collections.abc import Iterator

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing, warn
from fishmod.tables.files.body import Body
from fishmod.tables.files.columns import Column
from fishmod.tables.files.spelling import is_word
from fishmod.tables.files.summaries import names_statistic
from fishmod.tables.files.sums import Amounts, evidence
from fishmod.tables.files.suspects import TotalsSearch, group_named, is_shown

LARGE = 20_000  # rows
_DEEPEST = 3  # levels of subtotals


def group_totals(search: TotalsSearch) -> list[int]:
    """The outermost subtotals, if the whole table falls into groups that each add up to one."""
    count = len(search.body)
    if not 3 < count <= LARGE:
        return []
    for each in search.amounts[:10]:
        numbers = next(each.readings())
        for grand, depth in _grand_totals(each, numbers):
            rows = np.arange(grand == 0, count - (grand == count - 1))
            for order in (rows, rows[::-1]):
                heads = _heads(each, numbers[order], depth)
                if len(heads) > 1 and _are_shown(search, order, heads, grand, depth):
                    return sorted(order[heads].tolist())
    return []


def _grand_totals(amounts: Amounts, numbers: Array) -> Iterator[tuple[int | None, int]]:
    """Where a grand total may be, and how many levels of subtotals that would mean."""
    if numbers.min() < 0:
        return
    for place in (len(numbers) - 1, 0):
        for depth in range(1, _DEEPEST + 1):
            if amounts.agree(numbers[place] * (depth + 1), numbers.sum() - numbers[place]):
                yield place, depth
    yield from ((None, depth) for depth in range(1, _DEEPEST + 1))


def _heads(amounts: Amounts, numbers: Array, depth: int) -> list[int]:
    """The rows that each add up those as far as the next; none, unless they cover the table."""
    running, heads, head = np.cumsum(numbers), [], 0
    while head < len(numbers):
        stated = depth * numbers[head]
        target = running[head] + stated
        after = min(int(np.searchsorted(running, target)), len(numbers) - 1)
        nearest = min(running[after], running[after - 1], key=lambda x: abs(x - target))
        if not amounts.agree(stated, nearest - running[head]):
            return []
        heads.append(head)
        head = int(np.searchsorted(running, nearest, side="right"))
    nested = depth == 1 or _heads(amounts, np.delete(numbers, heads), depth - 1)
    return heads if nested else []


def _are_shown(
    search: TotalsSearch, order: Array, heads: list[int], grand: int | None, depth: int
) -> bool:
    places = order[heads]
    ends = np.stack([places, order[np.append(heads[1:], len(order)) - 1]])
    shown = evidence(search.amounts, places, ends.min(0)[None], ends.max(0)[None] + 1, depth)
    if not shown.mostly.all():
        return False
    several = shown.terms > depth  # a group of one row proves nothing
    if any(each.label == "total" and grand in each.places.tolist() for each in search.marked):
        if not several.any():
            search.doubt(places)
        return bool(several.any())
    weight = (shown.bits[several] - 2).sum() + (2 if grand is None else 8)
    return bool(several.any()) and is_shown(search, places, weight)


def with_group_names(body: Body, totals: list[int]) -> Body:
    """Gives the rows the names that only their subtotals bore. ``totals`` are the grid's rows."""
    if not totals or not len(body):
        return body
    rows = np.sort(totals)
    columns = [
        column if any(column.texts) else _named_by_totals(body, position, rows)
        for position, column in enumerate(body.columns)
    ]
    return Body(body.grid, body.rows, columns)


def _named_by_totals(body: Body, position: int, totals: Array) -> Column:
    column, cells = body.columns[position], body.grid.column("", totals, position).in_full()
    distinct = ["" if names_statistic(text) else group_named(text) for text in cells.texts]
    names = np.array(distinct)[cells.codes]
    rows, names = totals[names != ""], names[names != ""]
    if not len(rows) or not (position == 0 or all(map(is_word, names))):
        return column
    above, below = rows[0] < body.rows[0], rows[-1] > body.rows[-1]
    if len(rows) == 1 and not (above and column.name):
        return column  # the label of a grand total
    if above == below:
        message = (
            f"The names {listing(map(repr, names.tolist()))} stand only in totals, and are left "
            "out with them. Write each on all of its rows."
        )
        warn(Diagnostic("rows_left_out", message))
        return column
    groups = np.searchsorted(rows, body.rows) - int(above)
    return Column.of_texts(column.name, names[groups].tolist())
