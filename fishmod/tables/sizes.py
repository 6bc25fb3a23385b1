"""Sizes of 0, which usually mean that a fish was not measured."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.tables.headings import heading_words
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

_SIZES = frozenset(("length", "len", "fl", "tl", "sl", "weight", "wt", "mass", "girth"))


def names_a_size(heading: str) -> bool:
    return not _SIZES.isdisjoint(heading_words(heading))


def unmeasured(table: Table, names: Iterable[str], values: Array | None = None) -> list[Diagnostic]:
    """A finding for each size with values of 0 far below the rest. The classes 0, 10, 20 get none.

    Parameters
    ----------
    table, names
        The data, and names in a formula. Those that are columns of sizes are looked at.
    values
        The sizes, if the one name is known to be a size, whatever it is called.
    """
    if values is not None:
        return [finding for name in names for finding in _zeros(table, name, values)]
    columns = filter(None, map(table.find, filter(names_a_size, names)))
    return [
        each for name in columns for each in _zeros(table, name, as_numbers(table.series(name)))
    ]


def _zeros(table: Table, name: str, values: Array) -> list[Diagnostic]:
    if not (values == 0).any() or (values < 0).any():
        return []
    sizes = np.unique(values[values > 0])
    if len(sizes) < 3 or sizes[0] <= 2 * np.median(np.diff(sizes)):
        return []
    message = (
        f"{table.name}, column {name!r}, {table.rows(values == 0, 10)}: 0 is taken as a true size, "
        f"though the next is {sizes[0]:g}. If it means not measured, fill in the size: leaving the "
        "fish out would change the estimate too."
    )
    return [Diagnostic("missing_code", message)]
