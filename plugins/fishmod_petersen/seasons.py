"""A census that runs over New Year is one survey, though its column ``year`` changes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Table, as_numbers, date_readings
from fishmod_petersen.headings import has_word

YEAR = 365.25
_LONGEST_PAUSE = 35
_LONGEST_WINTER = 200
# The words for a period, the days in one, and the range of the last one sampled before New Year.
_PERIODS = (
    (("week", "wk", "statweek"), 7.0, (45, 53)),
    (("doy", "yday", "julian", "jday"), 1.0, (320, 366)),
    (("month",), YEAR / 12, (12, 12)),
)


class Cut(NamedTuple):
    """The ``column`` that shows a series running on into the next year, and whether that is
    surely one census.
    """

    column: str
    sure: bool


def years_of(table: Table) -> Array | None:
    """Each row's year, if the survey is the column ``year`` and there are several."""
    surveys = table.role_columns("survey")
    if len(surveys) != 1 or not has_word(surveys[0], "year") or not len(table):
        return None
    years = as_numbers(table.series(surveys[0]))
    return years if np.isfinite(years).all() and np.ptp(years) > 0 else None


def calendar(table: Table, years: Array) -> tuple[str, Array] | None:
    """The first column that places the rows within their years, and their times in days."""
    ordering = table.role_columns("occasion", "time")
    dated = [name for name in table.columns if has_word(name, "date", "datetime", "timestamp")]
    periods = [name for said, *_ in _PERIODS for name in table.columns if has_word(name, *said)]
    for name in dict.fromkeys([*ordering, *dated, *periods]):
        if table.columns.count(name) > 1 or table.missing(name).any():
            continue
        if (days := _days_of_year(table, name)) is not None:
            return name, years * YEAR + days
    return None


def _days_of_year(table: Table, name: str) -> Array | None:
    if readings := date_readings(table.series(name)):
        return readings[0].day_of_year.to_numpy(dtype=float)
    numbers = as_numbers(table.series(name))
    for said, days, (least, most) in _PERIODS:
        # Occasions that reach 52 are weeks only if most smaller numbers are absent.
        unnamed = days < 30 and 2 * len(set(numbers)) < numbers.max() and least <= numbers.max()
        if (has_word(name, *said) or unnamed) and numbers.max() <= most:
            return (numbers - 0.5) * days
    return None


def cut_series(table: Table, series: Array) -> Cut | None:
    """For a row per occasion. ``series`` are the rows' groups, whatever their year."""
    if (years := years_of(table)) is None:
        return None
    occasion = table.role("occasion")
    if dated := calendar(table, years):
        column, times = dated
        if not (_steps_between_years(series, years, times) <= _LONGEST_PAUSE).any():
            return None
        if occasion and len(table.groups([occasion])) < len(table):
            labels = table.labels(occasion).codes
            if pd.DataFrame({"series": series, "label": labels}).duplicated().any():
                return None if np.ptp(times) <= _LONGEST_WINTER else Cut(column, sure=False)
        return Cut(column, sure=bool(np.ptp(times) <= _LONGEST_WINTER))
    if occasion is None:
        return None
    steps = _steps_between_years(series, years, as_numbers(table.series(occasion)))
    return Cut(occasion, sure=False) if (steps == 1).any() else None


def _steps_between_years(series: Array, years: Array, times: Array) -> Array:
    """From the last row of each year to the first of the next, within each series."""
    order = np.lexsort((times, years, series))
    turning = (np.diff(series[order]) == 0) & (np.diff(years[order]) == 1)
    return np.diff(times[order])[turning]


def cuts_histories(years: Array, caught: Array) -> bool:
    """Whether these are the years in which the animals of one census were first caught.

    Each year's animals then enter after all those of the year before, some of which are still
    being caught.
    """
    seen = caught.any(axis=1)
    first, last = caught.argmax(axis=1), caught.shape[1] - 1 - caught[:, ::-1].argmax(axis=1)
    ends = pd.DataFrame({"first": first[seen], "last": last[seen]}).groupby(years[seen])
    entered, closed = ends["first"].min().to_numpy()[1:], ends.max().to_numpy()[:-1]
    return bool((closed[:, 0] < entered).all() and (closed[:, 1] >= entered).any())
