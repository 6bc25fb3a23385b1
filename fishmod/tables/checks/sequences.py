"""Rows that run in sequence: gaps in their numbers, and signs that they start again."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.tables import headings
from fishmod.tables.checks.declared import Declared
from fishmod.tables.numbers import as_numbers
from fishmod.tables.patterns import codes_of, combined, distinct
from fishmod.tables.times import date_readings

# Beyond this, numbers with gaps are days or weeks more often than they are passes.
_MOST_STEPS = 10


def gaps(declared: Declared) -> list[Diagnostic]:
    """A finding for numbered steps that a series lacks, where every step needs a row."""
    table, step, role = declared.table, declared.step, declared.declaration.complete
    if step is None or role is None or table.role(role) != step or not len(table):
        return []
    numbers = as_numbers(table.series(step))
    if not np.all((numbers == np.round(numbers)) & (numbers >= 0)):
        return []
    series = table.groups(declared.series_columns)
    last = pd.Series(numbers).groupby(series.codes).max().to_numpy()
    lacking = last + (numbers.min() == 0) - series.sizes()
    counter = headings.is_called(step, declared.roles[role].also, numbered=True)
    if not counter:
        # Days 1, 4 and 8 lack nothing, so most of the numbers must be there.
        lacking[(last > _MOST_STEPS) | (2 * lacking > series.sizes())] = 0
    short = lacking > 0
    if any(_may_be_a_kind(declared, name) for name in declared.groups):
        surveys = np.zeros(len(series), dtype=np.int64)
        surveys[series.codes] = declared.table.codes(_sure_places(declared))
        short |= last < pd.Series(last).groupby(surveys).transform("max").to_numpy()
    if not short.any():
        return []
    where = f" for {listing(series.names(short))}" if declared.series_columns else ""
    message = (
        f"{table.name} lacks a row for some {step}{where}. The rows that it has are taken to "
        f"follow one another. If a {step} took place and its count was 0, add that row."
    )
    return [Diagnostic("absent_rows", message)]


def _may_be_a_kind(declared: Declared, name: str) -> bool:
    """Whether these groups may share their steps, as species do, though the heading is silent."""
    return name not in _sure_places(declared) and not headings.names_a_kind(name)


def _sure_places(declared: Declared) -> list[str]:
    named = [
        name
        for name in declared.groups
        if headings.names_a_place(name) or headings.names_a_period(name)
    ]
    return [*declared.table.role_columns("survey"), *named]


def restarts(declared: Declared, unused: Sequence[str]) -> dict[str, Diagnostic]:
    """Findings for unused columns which say that one series of rows is really several."""
    table = declared.table
    if not declared.declaration.sequence or declared.step is not None:
        return {}
    series = declared.table.codes(declared.series_columns)
    order = np.argsort(series, kind="stable")
    follows = np.diff(series[order]) == 0
    doubts = {}
    for name in unused:
        column = table.frame[name].take(order)
        if _counts_again(column, follows):
            reason = "starts again"
        elif _splits_in_blocks(name, codes_of(column), series[order]):
            reason = "changes"
        else:
            continue
        message = (
            f"The rows of {table.name} are taken as one sequence for each group, yet the unused "
            f"column {name!r} {reason} within one. If they are separate experiments, name the "
            "column that tells them apart on the right of ~."
        )
        doubts[name] = Diagnostic("unused_column", message)
    return doubts


def _counts_again(column: pd.Series, follows: Array) -> bool:
    """Such as 1, 2, 3, 1, 2, 3."""
    if column.dtype.kind not in "iuf":
        return False
    values = as_numbers(column)
    later, steps = values[1:][follows], np.diff(values)[follows]
    again = (later == 1) & (steps < 0)
    return bool(values[0] == 1 and again.any() and np.all(again | (steps == 1)) and later[-1] > 1)


def _splits_in_blocks(name: str, codes: Array, series: Array) -> bool:
    """Whether a column such as ``site`` or ``species`` has several rows for each of its labels."""
    measured = headings.is_called_in_any_unit(name, ("depth", "area", "length", "size", "age"))
    if measured or not (headings.names_a_place(name) or headings.names_a_kind(name)):
        return False
    _, sizes = np.unique(combined([pd.factorize(series)[0], codes], len(codes)), return_counts=True)
    return len(sizes) > distinct(series) and bool(np.median(sizes) >= 2)


def against_the_rows(declared: Declared, name: str) -> bool:
    """Whether this column would put the rows of some series in another order."""
    column = declared.table.series(name)
    values = as_numbers(column)
    numbered = np.isfinite(values).all()
    readings = [declared.table.in_season(name, []).codes] if numbered else date_readings(column)
    series = declared.table.codes(declared.series_columns)
    order = np.argsort(series, kind="stable")
    follows = np.diff(series[order]) == 0

    def falls(reading: Array) -> bool:
        ordered = np.asarray(reading)[order]
        return bool(np.any((ordered[1:] < ordered[:-1]) & follows))

    return bool(readings) and all(map(falls, readings))
