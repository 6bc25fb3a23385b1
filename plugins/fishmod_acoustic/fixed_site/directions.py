"""Signs that the counts are not net of the fish that went downstream."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Table, as_numbers, heading_words
from fishmod_acoustic.clues import columns_called

_UP = {"up", "upstream", "upriver", "us", "u"}
_DOWN = {"down", "downstream", "downriver", "ds", "dn", "d"}
_OF_COUNTS = {"count", "counts", "fish", "n", "no", "num", "number", "total", "passage", "stream"}


def doubts_of_direction(table: Table, count: Array, responses: list[str]) -> list[Diagnostic]:
    """``responses`` are the columns from which ``count`` was computed."""
    if any("net" in heading_words(name) for name in responses):
        return []
    messages = [*_columns_by_direction(table, count, responses), *_rows_by_direction(table, count)]
    return [Diagnostic("unused_column", message) for message in messages]


def _counts_going(table: Table, direction: set[str]) -> list[str]:
    return [
        name
        for name in table.columns
        if len(words := set(heading_words(name)) - _OF_COUNTS) == 1
        and words <= direction
        and len(name) > 1
        and table.columns.count(name) == 1
    ]


def _columns_by_direction(table: Table, count: Array, responses: list[str]) -> list[str]:
    downstream = _counts_going(table, _DOWN)
    if not downstream or set(downstream) & set(responses):
        return []
    down = np.abs(as_numbers(table.series(downstream[0])))
    upstream = _counts_going(table, _UP)
    up = as_numbers(table.series(upstream[0])) if upstream else count
    if not np.nansum(down) or not np.nansum(np.abs(up - np.nan_to_num(down) - count)):
        return []
    net = " - ".join(f"`{name}`" for name in (*(upstream or responses)[:1], downstream[0]))
    return [
        f"The column {downstream[0]!r} of {table.name} is unused. For the net passage write "
        f"I({net}) on the left of ~; if those fish should not be subtracted, drop the column."
    ]


def _rows_by_direction(table: Table, count: Array) -> list[str]:
    for name in columns_called(table, ("direction", "dir")):
        labels = table.labels(name, allow_missing=True)
        down = labels.isin([each for each in labels.categories if str(each).casefold() in _DOWN])
        if (count[down] > 0).any() and not down.all():
            return [
                f"The counts whose {name!r} is downstream are added to the others. For the net "
                "passage, make them negative."
            ]
    return []
