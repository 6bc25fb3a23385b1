"""What the columns of a design matrix can tell apart, and whether their fit is finite."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import DataError, EstimationError, listing

_ROWS_AT_ONCE = 4_000  # few enough for the cache


def whitening(matrix: Array, names: Sequence[str]) -> Array:
    """T such that ``matrix @ T`` has orthogonal columns of mean square 1.

    Fit on those columns, and length in mm or a calendar year raises no false alarm; the
    coefficients are then ``T @ params``. Columns that repeat earlier ones are an error.

    Parameters
    ----------
    matrix, names
        A design matrix, and the names of its columns for that error.
    """
    triangle = triangle_of(matrix)
    lengths = np.linalg.norm(triangle, axis=0)
    if np.any(np.abs(np.diag(triangle)) <= 1e-11 * lengths):
        aliased = listing(names[i] for i in aliased_columns(triangle))
        raise DataError(
            f"The effect of {aliased} cannot be told apart "
            "from the earlier terms of the formula: these columns are collinear (aliased) in the "
            "data. Drop a term, or merge factor levels that have no animals."
        )
    return np.linalg.inv(triangle) * np.sqrt(len(matrix))


def triangle_of(matrix: Array) -> Array:
    """A square triangular matrix with the same sums of squares and products."""
    triangle = np.zeros((matrix.shape[1],) * 2)
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        stacked = np.vstack([triangle, matrix[start : start + _ROWS_AT_ONCE]])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
    return triangle


def aliased_columns(triangle: Array) -> list[int]:
    """Those that the earlier ones span."""
    kept = np.zeros((len(triangle), 0))
    aliased = []
    for i, column in enumerate(triangle.T):
        rest = column - kept @ (kept.T @ column)
        rest -= kept @ (kept.T @ rest)
        if np.linalg.norm(rest) <= 2e-11 * np.linalg.norm(column):
            aliased.append(i)
        else:
            kept = np.column_stack([kept, rest / np.linalg.norm(rest)])
    return aliased


def runaway_rows(rising: Array) -> Array:
    """The rows that some direction d makes positive while ``rising @ d >= 0`` holds in all.

    Any such row means that no finite maximum exists (Albert and Anderson 1984; Konis 2007).

    Parameters
    ----------
    rising
        Each row is a linear predictor whose growth never lowers the likelihood. Give rows of
        moderate size, such as those of a whitened matrix.
    """
    from scipy.optimize import linprog

    distinct, row_of = np.unique(rising, axis=0, return_inverse=True)
    running = np.zeros(len(distinct), dtype=bool)
    while not running.all():
        # Rows that run off need no constraint: the earlier direction can always outrun them.
        rest = distinct[~running]
        solution = linprog(-rest.sum(axis=0), -rest, np.zeros(len(rest)), bounds=(-1, 1))
        if not solution.success:
            raise EstimationError(f"The check for separation failed: {solution.message}")
        positive = rest @ solution.x > 1e-6
        if not positive.any():
            break
        running[np.flatnonzero(~running)[positive]] = True
    return running[row_of.ravel()]
