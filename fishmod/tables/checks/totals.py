"""Rows that hold the sum of the others, and would count every fish twice."""

import re
from dataclasses import replace

import numpy as np

from fishmod.errors import Diagnostic
from fishmod.tables.checks.declared import Declared
from fishmod.tables.numbers import as_numbers

_TOTAL = re.compile(
    r"\b((sub|grand ?)?totals?|sum|all|overall|combined|pooled|both|gesamt|summe)\b", re.IGNORECASE
)
# Small counts often add up by chance.
_LEAST_SUM = 30


def without_totals(declared: Declared, diagnostics: list[Diagnostic]) -> Declared:
    """Leave out rows that are labelled as a total and are one. Doubt those that are only one."""
    table = declared.table
    columns = [] if declared.declaration.response == "label" else declared.responses
    if declared.declaration.one_animal:
        columns = declared.columns_of(["freq"])
    if not columns or len(table) < 3:
        return declared
    values = np.nan_to_num(np.column_stack([as_numbers(table.series(name)) for name in columns]))
    for name in declared.label_columns:
        labels = table.labels(name, allow_missing=True)
        if len(labels.categories) < 3 or labels.categories.dtype.kind in "iufbM":
            continue
        sums = np.column_stack([np.bincount(labels.codes + 1, each)[1:] for each in values.T])
        largest = int(sums.sum(axis=1).argmax())
        own, rest = sums[largest], sums.sum(axis=0) - sums[largest]
        label, rows = labels.categories[largest], labels.codes == largest
        called, exact = bool(_TOTAL.search(str(label))), np.allclose(own, rest, rtol=1e-9)
        where = f"{table.name}, {table.rows(rows, 10)}: {name} {label!r}"
        if called and exact and own.any():
            message = f"{where} is the sum of the other rows, and is left out."
            diagnostics.append(Diagnostic("total_row", message))
            return replace(declared, table=table.take(~rows))
        stale = called and own.any() and np.all((own >= rest / 2) & (own <= 1.1 * rest))
        if stale or (exact and len(columns) > 1 and own.sum() >= _LEAST_SUM):
            message = (
                f"{where} looks like a total of the other rows, but is counted as one of them. "
                "If it is a total, take it out."
            )
            diagnostics.append(Diagnostic("total_row", message))
    return declared
