"""Like rows merged, so that a likelihood costs no more than its distinct rows."""

from __future__ import annotations

import numpy as np

from fishmod.arrays import Array


def distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """The first of each set of equal rows, and for every row the number of its set.

    Sets are numbered in the sorted order of the columns, so the order of the rows has no effect.

    Parameters
    ----------
    matrix
        Numbers, in rows and columns.
    """
    codes = np.zeros(len(matrix), dtype=np.intp)
    sets = 1
    if matrix.dtype == bool and matrix.size:  # eight columns at a time, in the same order
        matrix = np.packbits(matrix, axis=1)
    for column in matrix.T:
        if len(column) and column.min() == column.max():
            continue
        values, ranks = np.unique(column, return_inverse=True)
        if sets * len(values) >= 2**62:
            kept, codes = np.unique(codes, return_inverse=True)
            sets = len(kept)
        codes, sets = codes * len(values) + ranks, sets * len(values)
    _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
    return first, codes
