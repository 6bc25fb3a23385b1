"""What the three layouts of a survey have in common, once they are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Formula,
    Groups,
    Table,
    as_numbers,
    date_readings,
)

OCCASION, FIRST_PASS = "occasion", "first_pass"


@dataclass(frozen=True, eq=False)
class PassRows:
    """A row of covariates for each kind on each pass that was fished. All numbers are from 0."""

    table: Table
    kind: Array
    number: Array
    visit: Array  # for each kind

    def spread(self, values: Array, passes: int, otherwise: float = 0.0) -> Array:
        """Values whose last axis is the rows, laid out as passes by kinds."""
        result = np.full((*values.shape[:-1], passes, len(self.visit)), otherwise)
        result[..., self.number, self.kind] = values
        return result


@dataclass(frozen=True, eq=False)
class Fish:
    """The rows that hold the catch: so many fish of one kind, caught on one pass."""

    table: Table
    kind: Array
    number: Array
    freq: Array


@dataclass(frozen=True, eq=False)
class Gathering:
    """The groups of some ``rows`` of fish, and fish imagined for the sites that gave none."""

    groups: Groups
    rows: Array
    imagined: PassRows | None = None
    group_of_imagined: Array | None = None


class Layout(Protocol):
    """``passes`` has a row for each pass fished, or several; ``visit`` numbers their visits."""

    passes: Table
    visit: Array
    places: list[str]
    fish: Fish
    rows: PassRows
    animals: Array | None  # the weight of each of ``rows`` where a term is centred

    def gathered(self, columns: Sequence[str]) -> Gathering: ...


def pass_numbers(table: Table, series: Array, found: list[Diagnostic]) -> Array:
    """Each row's place in its series, from 0. Numbered passes must have no gap."""
    role = "occasion" if table.role("occasion") else "time"
    in_time = table.sequence(role, found)
    order = np.lexsort((in_time, series))
    sizes = np.bincount(series)
    number = np.empty(len(table), dtype=np.intp)
    number[order] = np.arange(len(table)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    if (column := table.role("occasion")) and not _holds_dates(table, column):
        written = as_numbers(table.series(column))
        skips = number != (written - written.min() if np.isfinite(written).all() else in_time)
        table.refuse(
            skips,
            "an earlier pass has no row",
            "Give every pass that was fished a row, with 0 if it caught nothing. If the column "
            f"holds days, pass columns={{'time': {column!r}, 'occasion': None}}.",
            column=column,
        )
    return number


def _holds_dates(table: Table, column: str) -> bool:
    labels = table.labels(column).categories
    return labels.dtype.kind not in "iuf" and bool(len(date_readings(labels)))


def with_pass_terms(table: Table, number: Array, capture: Formula) -> Table:
    """The table with the factor ``occasion`` and with ``first_pass``, if the formula names them."""
    terms = {}
    if FIRST_PASS in capture.predictors:
        terms[FIRST_PASS] = (number == 0).astype(int)
    if OCCASION in capture.predictors and table.find(OCCASION) in (None, table.role("occasion")):
        terms[OCCASION] = pd.Categorical(number + 1)
    return table.assign(terms)


def varies_within(table: Table, name: str, unit: Array) -> Array:
    """Which rows differ in this column from the first row of their unit."""
    labels = table.codes([name])
    return labels != labels[Groups.first_rows(unit)][unit]


def require_one_label(table: Table, names: Sequence[str], unit: Array) -> None:
    """Refuse groups that would split the passes of one population."""
    for name in names:
        if (changes := varies_within(table, name, unit)).any():
            raise DataError(
                f"{name!r} changes between the passes of a site ({table.name}, "
                f"{table.rows(changes, 5)}), so it cannot name a group. If it affects capture, "
                "name it in capture=."
            )
