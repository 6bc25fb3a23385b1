"""Whether the years of a table of captures are separate surveys, or one long study."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table
from fishmod_petersen import seasons
from fishmod_petersen.records.days import longest_rest

# In days.
_NEARLY_A_YEAR = 330
_BETWEEN_SEASONS = 90
_SHORT_PAUSE = 45

_ONE_STUDY = "columns={'survey': None}"
_EACH_YEAR = "columns={'survey': 'year'}"


def survey_years(
    table: Table, when: Array, stamps: pd.DatetimeIndex | None, diagnostics: list[Diagnostic]
) -> Array | None:
    """The year of each capture's survey, or None if all are of one study.

    ``when`` numbers the distinct occasions, and ``stamps`` are their dates if they have any.
    """
    column = table.role("survey")
    if column is None:
        if stamps is None:
            return None
        years = stamps.year.to_numpy()
        return _dated(
            years, years * seasons.YEAR + stamps.day_of_year.to_numpy(), when, diagnostics
        )
    if len(table.labels(column, allow_missing=True).categories) < 2:
        return None
    labels, numbers = table.labels(column), seasons.years_of(table)
    dated = None if numbers is None else seasons.calendar(table, numbers)
    recur = (pd.Series(labels.codes).groupby(when).nunique() > 1).any()
    if numbers is not None and dated and (not recur or _end_of_winter(numbers, dated[1])):
        return _dated(numbers.astype(int), dated[1], when, diagnostics)
    if recur:
        return np.asarray(labels)
    if not _are_the_occasions(labels.codes, when):
        message = (
            f"No occasion is in more than one {column}, so they are taken for one study. If each "
            f"is a separate survey, pass columns={{'survey': {column!r}}}; if not, {_ONE_STUDY}."
        )
        diagnostics.append(Diagnostic("repeated_survey", message))
    return None


def _are_the_occasions(years: Array, when: Array) -> bool:
    """Whether each year has just one occasion."""
    return bool(pd.Series(when).groupby(years).nunique().max() == 1)


def _end_of_winter(years: Array, days: Array) -> float | None:
    """A day of the year between two seasons, if the seasons run over New Year."""
    in_year = days - years * seasons.YEAR
    turn, rest = longest_rest(in_year, seasons.YEAR)
    return turn if in_year.min() + seasons.YEAR - in_year.max() < _SHORT_PAUSE < rest else None


def _dated(years: Array, days: Array, when: Array, diagnostics: list[Diagnostic]) -> Array | None:
    if _are_the_occasions(years, when) or np.ptp(years) == 0:
        return None
    if np.ptp(days) < _NEARLY_A_YEAR:
        if np.diff(np.unique(days)).max() > _BETWEEN_SEASONS:
            message = (
                "The captures fall in two years but within twelve months, so they are taken for "
                f"one study. If they are separate surveys, pass {_EACH_YEAR}, with such a column; "
                f"if not, {_ONE_STUDY}."
            )
            diagnostics.append(Diagnostic("repeated_survey", message))
        return None
    if winters := _end_of_winter(years, days):
        years = years - (days - years * seasons.YEAR < winters)
    if _are_the_occasions(years, when):
        return None
    each = "winter, under the year in which it began," if winters else "year"
    message = (
        f"The captures span several years, so each {each} is a separate survey with histories of "
        f"its own. For one history over them all, pass {_ONE_STUDY}."
    )
    diagnostics.append(Diagnostic("repeated_survey", message))
    return years
