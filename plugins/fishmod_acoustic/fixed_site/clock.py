"""When each count was made, from a column of times and perhaps one of days."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, date_readings, hours_of_day
from fishmod_acoustic.new_year import calendars, turning
from fishmod_acoustic.passage.days import gaps, missing_days, undated_days

_EPOCH = pd.Timestamp("2000-01-01")
_HOUR = pd.Timedelta(hours=1)


def read_clock(
    table: Table, diagnostics: list[Diagnostic]
) -> tuple[Array, Callable[[float], str], bool]:
    """Hours since some midnight; a way to name such a time; and whether they fall on dates."""
    time, day = table.require("time"), table.role("day")
    table.require_complete(filter(None, [time, day]))
    hours = _dated(table, time, diagnostics)
    # A spreadsheet's bare time of day is exported on a date near 1900.
    if hours is not None and not (day and dates_of(hours).year.max() <= 1904):
        return hours, _stamp, True
    hours = _of_day(table, time) if hours is None else hours % 24
    if day is None:
        return hours, lambda at: f"hour {at:g}", False
    midnight = _dated(table, day, diagnostics)
    if midnight is not None:
        return midnight // 24 * 24 + hours, _stamp, True
    diagnostics += undated_days(table)
    numbers = pd.to_numeric(table.series(day), errors="coerce").to_numpy(float, na_value=np.nan)
    # Hours that run on past 24 already count the days.
    if np.ptp(hours) > 24:
        return hours, lambda at: f"hour {at:g}", False
    each, survey = calendars(table, diagnostics), table.groups(table.role_columns("survey")).codes
    if np.isnan(numbers).any():
        numbers = table.sequence("day", diagnostics) + 1
    else:
        numbers = numbers.copy()
        for i, calendar in enumerate(each):
            numbers[survey == i] = calendar.running(numbers[survey == i])

    def name(at: float) -> str:
        return f"day {turning(each).written(np.array(at // 24)):g} hour {at % 24:g}"

    return 24 * numbers + hours, name, False


def untimed_gaps(table: Table, lines: list[str], per_day: float) -> list[Diagnostic]:
    """Without times, the rows of each day still show that periods are absent."""
    day, survey = table.role("day"), table.role_columns("survey")
    if not day or has_times(table, day):
        return []
    surveys, days = table.groups(survey), table.groups([*lines, day])
    rows, place = days.sizes()[days.codes], table.sequence("day", [])
    table.refuse(
        rows > np.ceil(per_day - 1e-6),
        "more counts in a day than it has periods",
        "Add the column that tells them apart, time or bank, or set minutes_per_period.",
    )
    absent, short = [], rows < np.floor(per_day + 1e-6)
    for i, calendar in enumerate(calendars(table, [])):
        own = surveys.codes == i
        if per_day >= 1:
            absent += gaps(table.take(own).labels(day).categories, np.ones(1), calendar)[0]
        short[own] &= (place[own] > place[own].min()) & (place[own] < place[own].max())
    diagnostics = [*undated_days(table), *missing_days(absent)]
    if short.any():
        message = (
            f"There are fewer than {per_day:.0f} rows for {table.named(short, [*lines, day])}. The "
            "other periods are not zeros, and no total includes their fish. Add a column of times."
        )
        diagnostics.append(Diagnostic("missing_periods", message))
    return diagnostics


def spacing_advice(line: Array, slot: Array, period: float, needed: int) -> str:
    """The way out when counts, in order of line and slot, have no run of ``needed`` periods."""
    steps = np.diff(slot)[np.diff(line) == 0]
    if len(steps) and steps.min() > 1:
        apart = f"{steps.min() * period:g}"
        return (
            f"The counts are at least {apart} minutes apart. If each stands for that long, pass "
            f"minutes_per_period={apart}."
        )
    if needed > 2 and len(steps):
        return "Try variance='v2', or check the times and minutes_per_period."
    return "Check the times, minutes_counted and minutes_per_period."


def has_times(table: Table, column: str) -> bool:
    """Whether a column of dates also gives times of day."""
    readings = date_readings(table.labels(column, allow_missing=True).categories)
    return bool(readings) and not readings[0].equals(readings[0].normalize())


def dates_of(hours: Array) -> pd.DatetimeIndex:
    return _EPOCH + pd.to_timedelta(hours // 24, unit="D")


def times_of(hours: Array) -> pd.DatetimeIndex:
    return _EPOCH + pd.to_timedelta(hours, unit="h")


def _stamp(hours: float) -> str:
    return f"{(_EPOCH + hours * _HOUR).round('min'):%Y-%m-%d %H:%M}"


def _dated(table: Table, column: str, diagnostics: list[Diagnostic]) -> Array | None:
    readings = date_readings(table.series(column))
    if len(readings) > 1:
        message = (
            f"Day and month cannot be told apart in {column!r}. The shorter season is taken, from "
            f"{readings[0].min():%d %B %Y}. Write dates as 2024-07-31 to be sure."
        )
        diagnostics.append(Diagnostic("ambiguous_dates", message))
    # To the second, since times filled down a spreadsheet drift to 13:59:59.995.
    return np.asarray((readings[0].round("s") - _EPOCH) / _HOUR) if readings else None


def _of_day(table: Table, column: str) -> Array:
    values = table.series(column).infer_objects()
    if values.dtype.kind in "iuf":
        numbers = table.numbers(column, minimum=0, maximum=1e6)
        if 0 < numbers.max() < 1:  # a spreadsheet's share of the day
            return np.round(1440 * numbers) / 60
        military = 100 <= numbers.max() <= 2400 and (numbers % 100 < 60).all()
        return numbers // 100 + numbers % 100 / 60 if military else numbers
    hours = hours_of_day(values)
    hint = "Write all as 14:30, 2:30 pm or 1430, or all with a date, as 2024-07-31 14:30."
    table.refuse(np.isnan(hours), "not a time of day", hint, column=column)
    return np.round(3600 * hours) / 3600
