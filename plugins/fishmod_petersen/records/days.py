"""Captures with clock times, gathered into the days or nights on which the crew fished."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, date_readings, hours_of_day

# In hours. A crew that rests for less has worked round the clock.
REST = 5
_MOST_SESSIONS_A_DAY = 6


def stamps_of(table: Table, column: str, diagnostics: list[Diagnostic]) -> pd.DatetimeIndex | None:
    """The column's dates and times, if it holds them."""
    readings = date_readings(table.series(column))
    if not readings:
        return None
    timed = (readings[0] != readings[0].normalize()).any()
    if timed and not np.array_equal(readings[0].argsort(), readings[-1].argsort()):
        message = (
            f"Day and month could be swapped in {column!r}; the shorter study is assumed. Write "
            "dates as 2024-07-31 to be sure."
        )
        diagnostics.append(Diagnostic("ambiguous_dates", message))
    return readings[0] if timed else _with_night_hours(table, readings[0])


def _with_night_hours(table: Table, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The dates with the column ``time`` added, if it shows that they change within each night."""
    clocks = [name for name in table.columns if name.strip().casefold() == "time"]
    if len(clocks) != 1 or dates.hasnans:
        return dates
    written = table.series(clocks[0])
    hours = hours_of_day(written.map("{:04}".format) if written.dtype == np.int64 else written)
    if not np.isfinite(hours).all() or hours.min() + 24 - hours.max() >= REST:
        return dates
    turn, rest = longest_rest(hours, 24)
    # Under the dates of their evenings, the first night would have a morning, or the last a dusk.
    first, last = hours[dates == dates.min()], hours[dates == dates.max()]
    if rest < REST or not last.max() < turn < first.min():
        return dates
    return dates + pd.to_timedelta(np.round(hours * 3600), unit="s")


def longest_rest(positions: Array, cycle: float) -> tuple[float, float]:
    """The middle and the length of the longest stretch of a day, or a year, without captures."""
    points = np.unique(positions)
    rests = np.diff(points, append=points[0] + cycle)
    longest = rests.argmax()
    return (points[longest] + rests[longest] / 2) % cycle, rests[longest]


def sessions(
    stamps: pd.DatetimeIndex, animals: Array, column: str, diagnostics: list[Diagnostic]
) -> pd.DatetimeIndex | None:
    """Each capture's day, or the evening of its night; None where each stamp is an occasion."""
    if stamps.nunique() == stamps.normalize().nunique() and _are_shared(stamps):
        return None
    days, doubtful = _days_or_nights(stamps)
    if stamps.nunique() == days.nunique():
        return None
    captures = pd.DataFrame({"animal": animals, "day": days, "stamp": stamps}).drop_duplicates()
    busiest = captures.groupby("day")["stamp"].nunique().max()
    few = _are_shared(stamps) and busiest <= _MOST_SESSIONS_A_DAY
    again = captures[captures["animal"] >= 0].duplicated(["animal", "day"]).any()
    each_stamp = days.nunique() == 1 or (few and again)
    if days.nunique() == 1 and few:
        return None
    if each_stamp or few or doubtful:
        taken = "time" if each_stamp else "day or night"
        message = (
            f"{column!r} holds clock times, and each {taken} is taken for an occasion. If the "
            "samples were otherwise, number them in a column and pass it as occasion=."
        )
        diagnostics.append(Diagnostic("ambiguous_occasions", message))
    return None if each_stamp else days


def _are_shared(stamps: pd.DatetimeIndex) -> bool:
    """Whether the times are those of samples, and not of single fish."""
    return len(stamps) >= 2 * stamps.nunique() or bool((stamps == stamps.normalize()).all())


def _days_or_nights(stamps: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, bool]:
    """The second value says that the times leave it in doubt where one ends."""
    days = stamps.normalize()
    hours = ((stamps - days) / pd.Timedelta(hours=1)).to_numpy()
    turn, rest = longest_rest(hours, 24)
    if rest < REST:
        return days, True
    nights = (stamps - pd.Timedelta(hours=turn).round("min")).normalize()
    if not hours.min() < turn < hours.max():
        return days, False
    if hours.min() + 24 - hours.max() < REST:
        return nights, False
    # Dusk and the next dawn may be one night, or parts of two days.
    return (nights if 1 < nights.nunique() < days.nunique() else days), True
