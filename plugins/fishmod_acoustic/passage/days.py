"""The seconds to which each day's counts are expanded, and the days that have no counts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, date_readings, listing, positions_of
from fishmod_acoustic.factors import Constants

_DAY = 86400


@dataclass(frozen=True, eq=False)
class Season:
    """One survey's ``cells``, the ``time`` of each, and the days without counts with their times.

    Times are NaN where the days are mere names.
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


def seasons(cells: Table, duration: Any) -> Iterator[Season]:
    """Absent days are the gaps in a run of dates or numbers, or those ``duration`` names in
    vain.
    """
    day, survey = cells.role("day"), cells.role("survey")
    surveys = cells.groups([survey] if survey else [])
    for i in range(len(surveys)) if day else ():
        (own,) = np.nonzero(surveys.codes == i)
        days = cells.take(own).labels(str(day))
        counted = list(days.categories)
        if isinstance(duration, Mapping | pd.Series):
            known = positions_of(dict(duration), cells.labels(str(day)).categories) >= 0
            absent = [name for name, has in zip(dict(duration), known, strict=True) if not has]
        else:
            absent = _gaps(days.categories, seconds_per_cell(cells.take(own), duration).min())
        time = _times(pd.Index(counted + absent))
        yield Season(own, time[days.codes], absent, time[len(counted) :])


def missing_days(absent: list[Any]) -> list[Diagnostic]:
    names = list(dict.fromkeys(str(day).removesuffix(" 00:00:00") for day in absent))
    message = (
        f"There are no counts for {len(names):,} day{'s' * (len(names) > 1)}: "
        f"{listing(names, 20)}. "
        "They are not zeros, and no total includes their fish."
    )
    return [Diagnostic("missing_days", message)] * bool(names)


def _times(days: pd.Index) -> Array:
    if readings := date_readings(days):
        return np.asarray((readings[0] - readings[0].min()).total_seconds()) / _DAY
    return pd.to_numeric(days, errors="coerce").to_numpy(float)


def _gaps(days: pd.Index, duration: float) -> list[Any]:
    readings = date_readings(days)
    if not readings:
        numbers = _times(days)
        numbered = bool(np.all(numbers % 1 == 0)) and np.ptp(numbers) <= 5_000
        run = np.arange(numbers.min(), numbers.max()) if numbered else np.zeros(0)
        return np.setdiff1d(run, numbers).astype(int).tolist()
    dates = readings[0].sort_values()
    closest = np.diff(dates).min() / np.timedelta64(1, "s") if len(dates) > 1 else np.inf
    if closest < duration:
        raise DataError(
            f"Periods are {closest:,.0f} s apart, but each is expanded to "
            f"duration={duration:,.0f} s, which counts fish more than once. Pass the length of "
            "one period as duration=, and write each day in one way."
        )
    whole_days = (dates == dates.normalize()).all()
    step = pd.Timedelta(seconds=max(duration, _DAY) if whole_days else duration)
    absent = pd.date_range(dates.min(), dates.max(), freq=step).difference(dates)
    if days.dtype.kind == "M":
        return list(absent.tz_localize(days.tz))
    if days.dtype.kind == "i":
        return [int(f"{date:%Y%m%d}") for date in absent]
    return [str(date.date() if whole_days else date) for date in absent]
