"""The rows of many series of samples, held end to end."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:.*)?")
# Months, weeks or days that run over New Year have a gap of at least a quarter of the year.
_LEAST_GAP_OVER_NEW_YEAR = 3
_MOST_PLOTTED = 40


def end_to_end(series: Sequence[Array]) -> tuple[Array, Array, Array]:
    """All the values in one array, with the series of each, and its step in it from 0."""
    lengths = np.array([*map(len, series)])
    owner = np.repeat(np.arange(len(series)), lengths)
    step = np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
    return np.concatenate(series), owner, step


def pieces(values: Array, lengths: Array) -> list[Array]:
    """Values that lie end to end, cut into their series. ``np.split`` takes five times as long."""
    return [values[start:end] for start, end in pairwise([0, *np.cumsum(lengths).tolist()])]


def run_starts(samples: int) -> Array:
    """Where each run of samples begins that a plot shows as one. A short series has runs of 1."""
    return np.arange(0, samples, -(-samples // _MOST_PLOTTED))


def rows_in_time(
    table: Table, role: str, series: Sequence[Array], diagnostics: list[Diagnostic]
) -> list[Array]:
    """The rows of each series in the order that ``role`` gives them in a table of their own."""
    (name,), (rows, owner, step) = table.role_columns(role), end_to_end(series)
    labels = table.labels(name, allow_missing=True)
    rows = rows[np.lexsort((labels.codes[rows], owner))]
    ordered = pieces(rows, np.bincount(owner))
    doubtful = (labels.codes[rows] < 0) | ~_sorts_in_time(table.series(name), labels, rows, step)
    orders: dict[bytes, Array] = {}  # most series have the same labels as some other
    for i in np.unique(owner[doubtful]).tolist():
        written = labels.codes[series[i]].tobytes()
        if written not in orders:
            orders[written] = np.argsort(table.take(series[i]).sequence(role, diagnostics))
        ordered[i] = series[i][orders[written]]
    return ordered


def _sorts_in_time(column: pd.Series, labels: pd.Categorical, rows: Array, step: Array) -> Array:
    """Whether each of the sorted rows surely follows the one before it in its series."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "M":
        return np.ones(len(rows), dtype=bool)
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(dtype=float, na_value=np.nan)[rows]
        with np.errstate(invalid="ignore"):
            return (step == 0) | (np.diff(numbers, prepend=0) < _LEAST_GAP_OVER_NEW_YEAR)
    return np.full(len(rows), all(_ISO_DATE.fullmatch(str(each)) for each in labels.categories))
