"""The seconds to which each day's counts are expanded, and the days that have no counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, constant, listing, positions_of


def seconds_per_cell(cells: Table, duration: Any) -> Array:
    if not isinstance(duration, Mapping | pd.Series):
        return np.full(len(cells), constant("duration", duration, positive=True))
    days, given = cells.labels(cells.require("day")), dict(duration)
    found = positions_of(days.categories, given)
    if (found < 0).any():
        raise DataError(f"duration has no entry for day {listing(days.categories[found < 0])}.")
    seconds = [constant(f"duration[{day!r}]", each, positive=True) for day, each in given.items()]
    return np.array(seconds)[found][days.codes]


def missing_days(cells: Table, duration: Any) -> list[Diagnostic]:
    """Gaps in a run of dates or day numbers, or days that ``duration`` names in vain."""
    day, survey = cells.role("day"), cells.role("survey")
    if day is None:
        return []
    if isinstance(duration, Mapping | pd.Series):
        counted = positions_of(dict(duration), cells.labels(day).categories) >= 0
        gaps = [str(name) for name, has in zip(dict(duration), counted, strict=True) if not has]
    else:
        surveys = cells.groups([survey] if survey else [])
        seasons = (
            cells.take(surveys.codes == i).labels(day).categories for i in range(len(surveys))
        )
        gaps = [gap for season in seasons for gap in _gaps(season, duration)]
    if not gaps:
        return []
    message = (
        f"There are no counts for {len(gaps):,} day{'s' * (len(gaps) > 1)}: {listing(gaps, 20)}. "
        "They are not zeros, and no total includes their fish."
    )
    return [Diagnostic("missing_days", message)]


def _gaps(days: pd.Index, duration: float) -> list[str]:
    dates = _dates(days)
    if dates is None:
        numbered = days.dtype.kind == "i" and days.max() - days.min() <= 5_000
        return (
            list(map(str, np.setdiff1d(np.arange(days.min(), days.max()), days)))
            if numbered
            else []
        )
    closest = (
        np.diff(dates.sort_values()).min() / np.timedelta64(1, "s") if len(dates) > 1 else np.inf
    )
    if closest < duration:
        raise DataError(
            f"Periods are {closest:,.0f} s apart, but each is expanded to "
            f"duration={duration:,.0f} s, "
            "which counts fish more than once. Pass the length of one period as duration=."
        )
    whole_days = (dates == dates.normalize()).all()
    step = pd.Timedelta(seconds=max(duration, 86400) if whole_days else duration)
    absent = pd.date_range(dates.min(), dates.max(), freq=step).difference(dates)
    return [str(date.date() if whole_days else date) for date in absent]


def _dates(days: pd.Index) -> pd.DatetimeIndex | None:
    if days.dtype.kind == "M":
        return days.tz_localize(None)
    if days.dtype.kind in "if" and days.min() < 10**7:
        return None
    form = "%Y%m%d" if days.dtype.kind == "i" else "ISO8601"
    dates = pd.to_datetime(days.astype(str), format=form, errors="coerce", utc=True)
    return None if dates.hasnans else dates.tz_localize(None)
