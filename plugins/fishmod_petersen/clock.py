"""The order of samples from a column of clock times, and the column of dates beside it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Diagnostic,
    Table,
    as_numbers,
    date_readings,
    distinct_rows,
    hours_of_day,
    is_called,
)
from fishmod_petersen.declarations import distinct
from fishmod_petersen.headings import DATES, has_word
from fishmod_petersen.records.days import REST, longest_rest
from fishmod_petersen.right_side import Call, unchecked

_OTHER_DATES = ("entry", "entered", "edit", "edited", "modified", "created", "updated", "checked")


def by_date_and_time(call: Call, *, may_coincide: bool) -> Call:
    """The call with a role ``time`` that puts dates before clock times, and dusk before dawn.

    Samples that ``may_coincide``, as those of areas do, keep the order of their rows if they do.
    """
    if not isinstance(call.columns, Mapping | None):
        return call
    chosen, model = dict(call.columns or {}), unchecked(call)
    table, time = model.data, model.data.role("time")
    named = list(filter(None, map(table.find, model.formula.columns(table))))
    if time is None or time in named or table.role("occasion") or not len(table):
        return call
    right = list(filter(None, map(table.find, model.formula.predictors)))
    groups = [*table.role_columns("survey"), *right]
    # The years may yet be joined into one census, so a date that changes with them counts.
    dates = [name for name in _date_columns(table, right) if name not in (*named, *groups, time)]
    if "time" in chosen and _names_a_date(time) and (clock := table.find("time")):
        dates, time = [time], clock
    elif "time" in chosen and _are_numbers(table, time):
        return call
    date, hours = next(iter(dates), None), _clock_hours(table, time)
    of_day = hours is not None or bool(table.missing(time).any())
    if date and not of_day and len(date_readings(table.series(date))) == 1:
        of_day = _start_again(table, groups, time)
    if date and of_day and distinct(table, [*groups, date]) == len(table):
        return replace(call, columns=chosen | {"time": date})
    if hours is None:
        return call
    if may_coincide and distinct(table, [*groups, *dates[:1], time]) < len(table):
        return replace(call, columns=chosen | {"time": None})
    return _with_ordered_times(call, table, groups, date, time, hours)


def _names_a_date(heading: str) -> bool:
    dated = has_word(heading, "date") and not has_word(heading, *_OTHER_DATES)
    return dated or is_called(heading, (*DATES, "night", "doy", "julian day"), numbered=True)


def _date_columns(table: Table, groups: list[str]) -> list[str]:
    """Those that change within a series, the finest first."""
    dates = [
        name
        for name in table.columns
        if _names_a_date(name) and table.columns.count(name) == 1 and not table.missing(name).any()
    ]
    steps = {name: distinct(table, [*groups, name]) for name in dates}
    return sorted((n for n in dates if steps[n] > distinct(table, groups)), key=lambda n: -steps[n])


def _are_numbers(table: Table, name: str) -> bool:
    return bool(np.isfinite(as_numbers(table.series(name))).all())


def _clock_hours(table: Table, name: str) -> Array | None:
    """The hours of times such as 9:30 or 930. Numbers that are all small count the samples."""
    written = table.series(name)
    if _are_numbers(table, name):
        numbers = as_numbers(written)
        if numbers.max() < 100 or (numbers != np.round(numbers)).any():
            return None
        written = pd.Series([f"{number:04.0f}" for number in numbers])
    hours = hours_of_day(written)
    return hours if np.isfinite(hours).all() else None


def _start_again(table: Table, groups: list[str], name: str) -> bool:
    """Whether numbers repeat or fall along a series, as hours of the day and durations do."""
    numbers = pd.Series(as_numbers(table.series(name)))
    return bool((numbers.groupby(_codes(table, groups)).diff() <= 0).any())


def _codes(table: Table, names: list[str]) -> Array:
    labels = [table.labels(name, allow_missing=True).codes for name in names]
    return distinct_rows(np.column_stack([np.zeros(len(table), dtype=int), *labels]))[1]


def _with_ordered_times(
    call: Call, table: Table, groups: list[str], date: str | None, time: str, hours: Array
) -> Call:
    """The column of times becomes one of labels in order, in which 24:30 follows 23:30."""
    diagnostics: list[Diagnostic] = []
    days, numbers = _codes(table, [*groups, date] if date else groups), _are_numbers(table, time)
    later = hours.copy()
    for day in range(days.max() + 1):
        later[days == day] = _through_the_night(hours[days == day], bool(date), numbers)
    at_night = (later != hours).any()
    in_order = not (pd.Series(later).groupby(days).diff() <= 0).any()
    if not (date or at_night or (in_order and not numbers)):
        return call
    seconds = np.round(later * 3600).astype(int)
    labels = pd.Series([f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds])
    order = np.argsort(seconds)
    if date:
        dated = Table.with_roles(table.frame[[date]], table.name, time=date)
        labels = table.series(date).astype(str) + " " + labels
        order = np.lexsort((seconds, dated.sequence("time", diagnostics)))
    if date and at_night:
        message = (
            f"Some rows run past midnight under one {date}, and are taken for one night. If the "
            "early hours came first, number the samples in a column called occasion."
        )
        diagnostics.append(Diagnostic("order_of_rows", message))
    frame = table.assign({time: pd.Categorical(labels, labels.take(order).unique())}).frame
    columns = dict(call.columns or {}) | ({"time": time} if date else {})
    data, uses = frame.set_axis(table.row_labels), [date] if date else []
    return replace(call, data=data, columns=columns, uses=uses, diagnostics=diagnostics)


def _through_the_night(hours: Array, among_dates: bool, numbers: bool) -> Array:
    """The hours of one day's rows, with 24 added after midnight if they are of one night."""
    turn, _ = longest_rest(hours, 24)
    night = hours + 24 * (hours < turn)
    if not hours.min() < turn < hours.max() or not 6 < turn < 20:
        return hours
    as_written = bool((np.diff(night) > 0).all())
    unbroken = hours.min() + 24 - hours.max() < REST
    if among_dates:
        return night if as_written and unbroken else hours
    return night if unbroken or (as_written and not numbers) else hours
