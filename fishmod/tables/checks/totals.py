"""Rows that hold the sum of the others, and would count every fish twice."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.tables.checks.declared import Declared
from fishmod.tables.numbers import as_numbers

_TOTAL = re.compile(
    r"\b((sub|grand ?)?totals?|sum|all|overall|combined|pooled|both|gesamt|summe)\b", re.IGNORECASE
)
# Small counts often add up by chance.
_LEAST_SUM = 30


class _Suspect(NamedTuple):
    rows: Array
    name: str
    called: bool  # whether its label says that it is a total


def without_totals(declared: Declared, diagnostics: list[Diagnostic]) -> Declared:
    """Leave out rows that are labelled as a total and are one. Doubt those that are only one."""
    table = declared.table
    columns = [] if declared.declaration.response == "label" else declared.responses
    if declared.declaration.one_animal:
        columns = declared.columns_of(["freq"])
    if not columns or len(table) < 3:
        return declared
    values = np.nan_to_num(np.column_stack([as_numbers(table.series(name)) for name in columns]))
    doubted = []
    for suspect in _suspects(declared, values):
        own, rest = values[suspect.rows].sum(axis=0), values[~suspect.rows].sum(axis=0)
        exact = own.any() and np.allclose(own, rest, rtol=1e-9)
        where = f"{table.name}, {table.rows(suspect.rows, 10)}: {suspect.name}"
        if suspect.called and exact:
            message = f"{where} is the sum of the other rows, and is left out."
            diagnostics.append(Diagnostic("total_row", message))
            return replace(declared, table=table.take(~suspect.rows))
        stale = suspect.called and own.any() and np.all((own >= rest / 2) & (own <= 1.1 * rest))
        if stale or (exact and np.count_nonzero(own) > 1 and own.sum() >= _LEAST_SUM):
            doubted.append(where)
    if doubted:
        message = (
            f"{doubted[0]} looks like a total of the other rows, but is counted as one of them. "
            "If it is a total, take it out."
        )
        diagnostics.append(Diagnostic("total_row", message))
    return declared


def _suspects(declared: Declared, values: Array) -> Iterator[_Suspect]:
    """The largest group of each column of labels, and the last row."""
    table, size = declared.table, values.sum(axis=1)
    largest_row = int(size.argmax())
    for name in declared.label_columns:
        labels = table.labels(name, allow_missing=True)
        if len(labels.categories) >= 3 and labels.categories.dtype.kind not in "iufbM":
            largest = int(np.bincount(labels.codes + 1, size)[1:].argmax())
            label = labels.categories[largest]
            called = bool(_TOTAL.search(str(label)))
            yield _Suspect(labels.codes == largest, f"{name} {label!r}", called)
    # Its label may stand in a column that is otherwise unused.
    cells = [cell for cell in table.frame.iloc[largest_row] if isinstance(cell, str)]
    label = next((cell for cell in cells if _TOTAL.match(cell.strip())), None)
    if label and table.frame.isin([label]).to_numpy().sum() > 1:  # such as the sex "both"
        label = None
    if label or largest_row == len(table) - 1:
        rows = np.arange(len(table)) == largest_row
        yield _Suspect(rows, repr(label) if label else "the last row", label is not None)
