"""The column that gives the time, and each season's rows in evenly spaced order."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Table,
    as_numbers,
    date_readings,
    heading_words,
    is_called,
    listing,
    positions_of,
)

_WEEKS = ("week", "wk", "julian week", "jweek", "stat week", "statistical week", "sample week")
_DAYS = ("day", "julian day", "jday", "julian date", "julian", "doy", "day of year", "yday")
_DATES = ("date", "sample date", "trap date", "start date", "week start", "week ending")
_YEARS = (12, 52, 53, 365, 366)  # in months, weeks and days
_SKIP = 1.75  # steps; the dates of a weekly table may wander by less
_FEWEST_STEPS, _MOSTLY = 4, 0.6
_ADD_THE_ROW = "If the trap did not fish then, add the row with a blank catch."


@dataclass(frozen=True, eq=False)
class Times:
    """A season's rows in order of time. Each lasts ``step`` from its start."""

    rows: Array
    labels: pd.Index
    starts: pd.Index  # numbers or dates
    step: Any

    def __len__(self) -> int:
        return len(self.rows)

    def at(self, places: Array) -> pd.Index:
        """The times that lie so many rows, and parts of a row, into the season."""
        row = np.minimum(np.floor(places), len(self) - 1).astype(int)
        moments = self.starts[row] + self.step * (places - row)
        if "ending" in heading_words(str(self.labels.name)):  # the label is the row's last day
            moments += _single_step(self.starts) - self.step
        return moments.round("min") if isinstance(moments, pd.DatetimeIndex) else moments

    def places_of(self, times: list[Any]) -> Array:
        """The row of each of these times, or -1."""
        places = positions_of(times, self.labels)
        dated = isinstance(self.starts, pd.DatetimeIndex)
        for reading in date_readings(times)[:1] if dated else [as_numbers(times)]:
            places = np.where(places < 0, self.starts.get_indexer(pd.Index(reading)), places)
        return places

    def named(self, which: Array) -> str:
        labels = self.labels[which]
        return f"{self.labels.name} {listing(_texts(labels))}"


def _texts(labels: pd.Index) -> list[str]:
    return [str(label).removesuffix(" 00:00:00") for label in labels]


def time_columns(table: Table) -> list[str]:
    """The columns that may give the time, the likeliest first."""
    if "time" in table.roles.renamed or not table.roles.wanted("time"):
        return table.role_columns("time")
    taken = table.role_columns("survey")
    named = [
        name
        for headings in (_WEEKS, _DAYS, _DATES)
        for name in table.columns
        if is_called(name, headings, numbered=True) and name not in taken
    ]
    return list(dict.fromkeys([*table.role_columns("time"), *named]))


def read_times(
    table: Table, seasons: list[Array], diagnostics: list[Diagnostic]
) -> tuple[str | None, list[Times]]:
    """By the first column that has one evenly spaced value for each row of a season.

    A daily table often has weeks too, and a weekly one the date of each week's first visit.
    """
    candidates, surveys = time_columns(table), table.role_columns("survey")
    if not candidates:
        counted = [pd.Index(np.arange(len(rows)) + 1, name="time") for rows in seasons]
        times = [Times(*each, each[1], 1) for each in zip(seasons, counted, strict=True)]
        if table.roles.wanted("time"):
            diagnostics += _unnamed_times(table, times)
        return None, times

    def repeats(name: str) -> int:
        return len(table) - 1 - int(table.codes([*surveys, name]).max())

    refusals = []
    for name in sorted(candidates, key=repeats):
        try:
            table.require_unique([*surveys, name], _ONE_ROW_EACH)
            times = [_evenly_spaced(table, rows, name) for rows in seasons]
        except DataError as refusal:
            refusals.append(refusal)
            continue
        others = [other for other in candidates if other != name]
        diagnostics += [each for other in others for each in _skipped_dates(table, times, other)]
        return name, times
    if table.find("month") and table.find("day") and not table.find("date"):
        raise DataError("Join the columns month and day of data in one column date, as 2024-04-30.")
    raise refusals[0]


_ONE_ROW_EACH = (
    "Add up the counts of one time. Species, traps and seasons are fitted apart if their columns "
    "are the survey, as in columns={'survey': ['year', 'species']}."
)


def _evenly_spaced(table: Table, rows: Array, name: str) -> Times:
    season = table.take(rows)
    labels = pd.Index(np.asarray(season.labels(name)), name=name)
    refusals = []
    for starts, order in _readings(season, labels):
        steps = _steps(starts[order])
        step = steps.min() if len(steps) else _single_step(starts)
        times = Times(rows[order], labels[order], starts[order], step)
        monthly = step in pd.to_timedelta([28, 29, 30], "D") if starts.dtype.kind == "M" else False
        uneven = np.flatnonzero(steps - step > (0.11 if monthly else 1e-6) * step)
        if len(steps) and not step > 0 * step:
            refusals.append(f"it repeats {times.named(np.flatnonzero(steps == step))}.")
        elif len(uneven):
            refusals.append(f"it skips a time after {times.named(uneven)}. {_ADD_THE_ROW}")
        else:
            return times
    surveys = season.groups(season.role_columns("survey"))
    where = f" for {surveys.names([0])[0]}" if season.role_columns("survey") else ""
    raise DataError(f"Column {name!r} of data must be evenly spaced, but{where} {refusals[0]}")


def _readings(season: Table, labels: pd.Index) -> list[tuple[pd.Index, Array]]:
    """The labels as numbers or as dates, each way with the order of time."""
    numbers = as_numbers(labels) if labels.dtype.kind != "M" else np.full(len(labels), np.nan)
    if not np.isfinite(numbers).all() or numbers.min() > 19000101:
        text = labels if labels.dtype.kind not in "iuf" else labels.astype(int).astype(str)
        if dates := date_readings(text):
            days = [_whole_days(each) for each in dates]
            return [(each, each.argsort()) for each in days]
    if not np.isfinite(numbers).all():
        numbers = _numbers_in(labels)
    order = np.argsort(season.in_season(str(labels.name), []).codes)
    return [(pd.Index(numbers), each) for each in (order, np.argsort(numbers))]


def _whole_days(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The hour at which a trap was checked does not make its days uneven."""
    return dates.normalize() if dates.normalize().is_unique else dates


def _numbers_in(labels: pd.Index) -> Array:
    """Of labels such as W9 and W10."""
    parts = [re.fullmatch(r"(.*?)(\d+)(\D*)", str(label)) for label in labels]
    matches = [part for part in parts if part]
    if len(matches) < len(parts) or len({each.group(1, 3) for each in matches}) > 1:
        raise DataError(
            f"Column {labels.name!r} of data holds neither numbers nor dates (found "
            f"{listing(_texts(labels), 3)}). Write dates as 2024-04-30; or, if the rows are in "
            "order and none is missing, pass columns={'time': None}."
        )
    return np.array([float(each[2]) for each in matches])


def _steps(starts: pd.Index) -> Any:
    steps = starts[1:] - starts[:-1]
    if isinstance(starts, pd.DatetimeIndex) or not (steps < 0).any():
        return steps
    # Over New Year, a step counts as usual if some length of the year makes it so.
    usual, last = min(steps[steps > 0], default=1.0), max(starts)
    lengths = [length for length in _YEARS if length >= last]
    over = min((steps.min() + length for length in lengths), key=lambda step: abs(step - usual))
    return steps.where(steps >= 0, over)


def _single_step(starts: pd.Index) -> Any:
    return pd.Timedelta(days=1) if isinstance(starts, pd.DatetimeIndex) else 1.0


def _skipped_dates(table: Table, seasons: list[Times], name: str) -> list[Diagnostic]:
    """A finding where the rows are numbered without a gap, but their dates leave one."""
    readings = date_readings(table.series(name))

    def pauses(dates: pd.DatetimeIndex, times: Times) -> list[str]:
        steps = pd.Series(dates[times.rows]).diff().dt.total_seconds().to_numpy()[1:]
        usual = np.median(known) if len(known := steps[steps > 0]) else np.inf
        long = np.flatnonzero(steps > _SKIP * usual)
        return [times.named(long)] if len(long) else []

    skips = [[each for times in seasons for each in pauses(dates, times)] for dates in readings]
    if not skips or not all(skips):
        return []
    message = (
        f"The dates in {name!r} pause after {listing(skips[0])}, but the rows are taken to follow "
        f"one another, so fish that passed in the pause are not counted. {_ADD_THE_ROW}"
    )
    return [Diagnostic("absent_rows", message)]


def _unnamed_times(table: Table, seasons: list[Times]) -> list[Diagnostic]:
    """A finding for a column that rises by even steps but for a few, whatever its heading."""
    for name, column in table.frame.items():
        readings = [dates.to_numpy().astype(float) for dates in date_readings(column)]
        for values in readings or [as_numbers(column)]:
            steps = np.concatenate([np.diff(values[times.rows]) for times in seasons])
            if len(steps) < _FEWEST_STEPS or not (steps > 0).all():
                continue
            if _MOSTLY <= np.mean(np.isclose(steps, steps.min())) < 1:
                message = (
                    f"The column {name!r} rises evenly but for a gap, yet the rows are taken to "
                    f"follow one another. If it is the time, pass columns={{'time': {name!r}}}. "
                    f"{_ADD_THE_ROW}"
                )
                return [Diagnostic("absent_rows", message)]
    return []


def cut_by_new_year(seasons: list[Times]) -> list[Diagnostic]:
    """A finding where one survey ends with the year, and the next goes on from its start."""

    def runs_on(earlier: Times, later: Times) -> bool:
        last, first = earlier.starts[-1], later.starts[0]
        if isinstance(last, pd.Timestamp):
            return bool(first - last == earlier.step)
        return bool(first == 1 and last in _YEARS[1:])

    if not any(map(runs_on, seasons, seasons[1:])):
        return []
    message = (
        "The trapping goes on over New Year, but each year is fitted as a run of its own. Name the "
        "seasons in a column, and pass columns={'survey': 'season'}; or None for one season."
    )
    return [Diagnostic("run_cut_by_year", message)]
