"""Rows that hold the sum of the others, and would count every fish twice."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.tables.checks.declared import Declared
from fishmod.tables.checks.ranges import declared_ranges
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table
from fishmod.tables.total_labels import may_name_a_total

# Small counts often add up by chance.
_LEAST_SUM = 30
# Totals hold a third of the fish or more, so among this many fish one lies in such a row.
_FISH_SAMPLED = np.arange(1, 25) * 0.618034 % 1


class _Suspect(NamedTuple):
    rows: Array
    name: str
    called: bool  # whether its label says that it is a total

    def named_in(self, table: Table) -> str:
        return f"{table.name}, {table.rows(self.rows, 10)}: {self.name}"


def without_totals(
    declared: Declared, others: Sequence[Table], diagnostics: list[Diagnostic]
) -> Declared:
    """Leave out rows that are labelled as a total and are one. Doubt those that are only one."""
    table, columns = declared.table, _summed_columns(declared)
    if not columns or len(table) < 3:
        return declared
    values = np.column_stack([as_numbers(table.series(name)) for name in columns])
    values = np.nan_to_num(values, posinf=0, neginf=0)
    suspects = [*_labelled(declared, values, others)]
    if table.name == "data":
        suspects += _largest(declared, values)
    doubted = []
    for suspect in suspects:
        own, rest = suspect.rows @ values, ~suspect.rows @ values
        if suspect.called:  # a row of totals often leaves some columns blank
            own, rest = own[own != 0], rest[own != 0]
        exact = own.any() and np.allclose(own, rest, rtol=1e-9)
        if suspect.called and exact:
            message = f"{suspect.named_in(table)} is the sum of the other rows, and is left out."
            diagnostics.append(Diagnostic("total_row", message))
            return replace(declared, table=table.take(~suspect.rows))
        stale = suspect.called and own.any() and np.all((own >= rest / 2) & (own <= 1.1 * rest))
        if stale or (exact and np.count_nonzero(own) > 1 and own.sum() >= _LEAST_SUM):
            doubted.append(suspect.named_in(table))
    if doubted:
        message = (
            f"{doubted[0]} looks like a total of the other rows, but is counted as one of them. "
            "If it is a total, take it out."
        )
        diagnostics.append(Diagnostic("total_row", message))
    return declared


def _summed_columns(declared: Declared) -> list[str]:
    """The counts of the data, or the areas and efforts of a design."""
    declaration = declared.declaration
    if declaration.one_animal:
        return declared.columns_of(["freq"])
    if declared.table.name == "data":
        return [] if declaration.response == "label" else declared.responses
    required = declared.columns_of(declaration.required)
    ranges = declared_ranges(declared)
    return [name for name in required if ranges.get(name) in ("count", "amount", "positive")]


def _labelled(declared: Declared, values: Array, others: Sequence[Table]) -> Iterator[_Suspect]:
    """Rows under a label such as "Total", in any column, unless another table refers to it."""
    table, fish = declared.table, np.cumsum(np.abs(values).sum(axis=1))
    sampled = np.unique(np.searchsorted(fish, _FISH_SAMPLED * fish[-1]))
    for name in table.columns:
        if table.columns.count(name) > 1 or table.series(name).dtype.kind in "iufbM":
            continue
        cells = table.series(name).array.take(sampled).tolist()
        texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
        for label in filter(may_name_a_total, texts):
            rows = table.frame[name].isin([label]).to_numpy()
            # Beside one other label, as the sex "both" beside "male", it adds up nothing.
            beside = table.frame[name][~rows].astype(str).nunique() > 1 or rows.sum() == 1
            known = any(t.find(name) and t.series(name).isin([label]).any() for t in others)
            if beside and not known:
                yield _Suspect(rows, f"{name} {label!r}", called=True)


def _largest(declared: Declared, values: Array) -> Iterator[_Suspect]:
    """The largest group of each column of labels, and the last row if it is the largest."""
    table, size = declared.table, values.sum(axis=1)
    for name in declared.label_columns:
        if table.series(name).dtype.kind in "iufbM":
            continue
        labels = table.labels(name, allow_missing=True)
        if len(labels.categories) >= 3 and labels.categories.dtype.kind not in "iufbM":
            largest = int(np.bincount(labels.codes + 1, size)[1:].argmax())
            group = f"{name} {labels.categories[largest]!r}"
            yield _Suspect(labels.codes == largest, group, called=False)
    if size.argmax() == len(table) - 1:
        yield _Suspect(np.arange(len(table)) == len(table) - 1, "the last row", called=False)
