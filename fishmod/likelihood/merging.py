"""Animals that are alike, merged into kinds."""

from collections.abc import Iterable

import numpy as np

from fishmod.arrays import Array
from fishmod.tables.groups import ranks


def kinds_of(codes: Iterable[Array], rows: int) -> tuple[Array, Array]:
    """One row of each kind, and each row's kind, for columns of whole numbers from 0.

    Kinds keep the order of the rows, so that going from one to the other reads memory in order.
    """
    kind = np.zeros(rows, dtype=np.int64)
    for column in codes:
        size = int(column.max(initial=0)) + 1
        if (int(kind.max(initial=0)) + 1) * size > 4 * rows:
            kind = ranks(kind)
        kind = kind * size + column
    kind = ranks(kind)
    member = np.zeros(kind.max(initial=-1) + 1, dtype=np.intp)
    member[kind[::-1]] = np.arange(rows)[::-1]
    is_first = np.zeros(rows, dtype=bool)
    is_first[member] = True
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[member][kind]


def codes_in(values: Array) -> list[Array]:
    """Such columns for an array of any numbers, with a row for each animal."""
    table = values.reshape(len(values), -1)
    if table.dtype == bool:
        return list(np.packbits(table, axis=1).T)
    return [np.unique(column, return_inverse=True)[1] for column in table.T]
