"""The seconds to which each day's counts are expanded, and the days that have no counts."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, date_readings, listing, positions_of
from fishmod_acoustic.factors import Constants
from fishmod_acoustic.new_year import Calendar

_DAY = 86400


@dataclass(frozen=True, eq=False)
class Season:
    """One survey's ``cells``, the ``time`` of each, and the days without counts with their times.

    Times are NaN where the days are mere names, or a gap has no room for a whole period.
    """

    cells: Array
    time: Array
    absent: list[Any]
    absent_time: Array

    @property
    def inside(self) -> Array:
        """Which absent days lie between counted ones."""
        return (self.absent_time > self.time.min()) & (self.absent_time < self.time.max())


def seconds_per_cell(cells: Table, duration: Any) -> Array:
    seconds = Constants.read(cells, "duration", duration, ("day",), positive=True)
    if seconds.errors.any():
        raise DataError("duration must be exact. To add an error to it, use scale().")
    return seconds.value


def seasons(cells: Table, duration: Any, calendars: list[Calendar]) -> Iterator[Season]:
    """Absent days are the gaps in a run of dates or numbers, and the rest of ``duration``'s."""
    if not (day := cells.role("day")):
        return
    surveys, named = cells.groups(cells.role_columns("survey")), []
    seconds = Constants.read(cells, "duration", duration, ("day",), positive=True)
    if isinstance(duration, Mapping | pd.Series) and seconds.keys == [day]:
        known = positions_of(dict(duration), cells.labels(day).categories) >= 0
        named = [label for label in compress(dict(duration), ~known) if not Table.is_total(label)]
    for i, calendar in enumerate(calendars):
        (own,) = np.nonzero(surveys.codes == i)
        days = cells.take(own).labels(day)
        counted = list(days.categories)
        absent, room = gaps(days.categories, seconds.value[own], calendar)
        time = calendar.running(_times(pd.Index(counted + named + absent)))
        listed = len(counted) + len(named)
        new = ~np.isin(time[listed:], time[:listed])
        yield Season(
            own,
            time[days.codes],
            named + list(compress(absent, new)),
            np.append(time[len(counted) : listed], np.where(room, time[listed:], np.nan)[new]),
        )


def undated_days(table: Table) -> list[Diagnostic]:
    """Labels such as 30-Jul look like a run of days, but cannot show what is absent from it."""
    day = table.role("day")
    days = table.labels(day).categories if day else pd.Index([])
    if len(days) < 2 or not np.isnan(_times(days)).any() or not re.search(r"\d", str(days[0])):
        return []
    message = (
        f"Days such as {days[0]!r} are not read as dates or numbers, so days without counts "
        "cannot be found, and no total includes their fish. Write them as 2024-07-31."
    )
    return [Diagnostic("undated_days", message)]


def missing_days(absent: list[Any]) -> list[Diagnostic]:
    names = list(dict.fromkeys(str(day).removesuffix(" 00:00:00") for day in absent))
    if not names:
        return []
    days = "1 day" if len(names) == 1 else f"{len(names):,} days"
    message = (
        f"There are no counts for {days}: {listing(names, 20)}. "
        "They are not zeros, and no total includes their fish."
    )
    return [Diagnostic("missing_days", message)]


def _times(days: pd.Index) -> Array:
    if readings := date_readings(days):
        return np.asarray((readings[0] - readings[0].min()).total_seconds()) / _DAY
    return pd.to_numeric(days, errors="coerce").to_numpy(float)


def gaps(days: pd.Index, seconds: Array, calendar: Calendar) -> tuple[list[Any], Array]:
    """The periods absent from a run, and whether each ends before the next counted one."""
    readings, duration = date_readings(days), seconds.min()
    none: tuple[list[Any], Array] = [], np.zeros(0, dtype=bool)
    whole_days = not readings or (readings[0] == readings[0].normalize()).all()
    # Periods of several lengths were shared out by the user, and need not start at their labels.
    if len(days) < 2 or (np.ptp(seconds) and (seconds.max() > _DAY or not whole_days)):
        return none
    times = np.sort(calendar.running(_times(days)))
    if not readings and not (np.all(times % 1 == 0) and np.ptp(times) <= 5_000):
        return none
    apart = np.round(np.diff(times) * _DAY)
    if not readings and np.median(apart) < duration:  # the numbers count periods, such as weeks
        duration = _DAY
    if apart.min() < duration and (readings or apart.min()):
        raise DataError(
            f"Periods are {apart.min():,.0f} s apart, but each is expanded to "
            f"duration={duration:,.0f} s, which counts fish more than once. Pass the length of "
            "one period as duration=, and write each day in one way."
        )
    # Each gap is measured from its own start, so one late count does not unsettle those after it.
    step = max(duration, _DAY) if whole_days else duration
    slack = min(step, _DAY) / 2
    offsets = [np.arange(step, span - slack, step) for span in apart]
    before = np.repeat(np.arange(len(apart)), [len(each) for each in offsets])
    offset = np.concatenate(offsets)
    room, start = offset + step <= apart[before] + slack, times[before] + offset / _DAY
    if not readings:
        return calendar.written(np.round(start)).astype(int).tolist(), room
    absent = readings[0].min() + pd.to_timedelta(np.round(start * _DAY), "s")
    if days.dtype.kind == "M":
        return list(absent.tz_localize(days.tz)), room
    if days.dtype.kind == "i":
        return [int(f"{date:%Y%m%d}") for date in absent], room
    return [str(date.date() if whole_days else date) for date in absent], room
