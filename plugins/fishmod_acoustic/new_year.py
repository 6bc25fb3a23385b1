"""Runs that go on over New Year."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, as_numbers

# Counts this near to New Year on both sides of it are likely to be of one run.
_NEAR = 14 / 365
# Where fish are counted for this much of the year, the year is the user's unit.
_ALL_YEAR = 0.8


@dataclass(frozen=True)
class Calendar:
    """Numbered days or weeks. Those below ``turn`` follow the year's ``last``, ``length`` on."""

    turn: float = -np.inf
    last: float = np.inf
    length: float = 0

    @classmethod
    def of(cls, table: Table, diagnostics: list[Diagnostic]) -> "Calendar":
        """That of one survey's rows, which need the role ``day``."""
        day = table.require("day")
        if not _may_turn(table, day):
            return cls()
        plain = table.only([day]).assign({day: as_numbers(table.series(day))})
        days = as_numbers(plain.in_season(day, diagnostics).categories)
        if days[0] < days[-1]:
            return cls()
        last = max(plain.periods_in_year(day), days.max())
        return cls((days[0] + days[-1]) / 2, last, last + (days.min() == 0))

    def running(self, numbers: Array) -> Array:
        """Numbers that go on rising, so that week 1 is 53."""
        return np.where(numbers < self.turn, numbers + self.length, numbers)

    def written(self, running: Array) -> Array:
        return np.where(running > self.last, running - self.length, running)


def calendars(table: Table, diagnostics: list[Diagnostic]) -> list[Calendar]:
    """One for each survey."""
    surveys, day = table.groups(table.role_columns("survey")), table.role("day")
    if not day or not _may_turn(table, day):
        return [Calendar() for _ in range(len(surveys))]
    return [Calendar.of(table.take(surveys.codes == i), diagnostics) for i in range(len(surveys))]


def turning(each: list[Calendar]) -> Calendar:
    """The calendar by which the days of all these surveys are shown."""
    return max(each, key=lambda calendar: calendar.length, default=Calendar())


def in_order(table: Table, each: list[Calendar]) -> Table:
    """The table with days that sort in the order of the run, as week 52 does before week 1."""
    calendar, day = turning(each), table.role("day")
    if day is None:
        return table
    labels = table.labels(day)
    if calendar.length:
        order = labels.categories[np.argsort(calendar.running(as_numbers(labels.categories)))]
    elif labels.categories.dtype.kind == "O":  # such as w52 and w1
        order = table.in_season(day, []).categories
    else:
        return table
    if order.equals(labels.categories):
        return table
    return table.assign({day: labels.reorder_categories(order)})


def _may_turn(table: Table, day: str) -> bool:
    labels = table.labels(day).categories
    if len(labels) < 2 or labels.dtype.kind == "M":
        return False
    numbers = as_numbers(labels)
    return bool(np.all((numbers >= 0) & (numbers <= 366)))


def runs_cut_by_year(table: Table) -> list[Diagnostic]:
    """A finding if the calendar year, taken for the survey, parts December from January."""
    day, survey = table.role("day"), table.role_columns("survey")
    if not day or len(survey) != 1 or "survey" in table.roles.renamed:
        return []
    years = table.labels(survey[0])
    if len(years.categories) < 2 or (elapsed := table.part_of_year(day)) is None:
        return []
    each = pd.Series(elapsed).groupby(years.codes)
    if (each.agg(lambda parts: np.floor(12 * parts).nunique()) > 12 * _ALL_YEAR).any():
        return []
    numbers, first, last = as_numbers(years.categories), each.min(), each.max()
    for old, new in pairwise(np.argsort(numbers)):
        if numbers[new] == numbers[old] + 1 and last[old] >= 1 - _NEAR and first[new] <= _NEAR:
            message = (
                f"The counts go on from {numbers[old]:g} into {numbers[new]:g}, but each "
                f"{survey[0]} is taken for a run of its own. If there is one run, pass "
                "columns={'survey': None}; if several, give that role to a column that names "
                f"them. To keep the years, pass columns={{'survey': {survey[0]!r}}}."
            )
            return [Diagnostic("run_cut_by_year", message)]
    return []
