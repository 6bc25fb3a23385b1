"""The order in time of months by name, and of weeks and days that run over New Year."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.tables.headings import heading_words
from fishmod.tables.labels import label_key
from fishmod.tables.numbers import as_numbers
from fishmod.tables.times import date_readings, month_number

_DAYS_IN_A_YEAR = 365
# The periods in a year, the last number that one can have, and their usual headings.
_CALENDARS = (
    (12, 12, {"month", "mon"}),
    (52, 53, {"week", "wk", "w", "statweek"}),
    (_DAYS_IN_A_YEAR, 366, {"doy", "yday", "julian", "jday"}),
)
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth"


def order_of_words(labels: Sequence[Any]) -> Array | None:
    """The positions that put "Jul", "Jun", "May" or "first", "fourth", "second" in order."""
    words = [str(label).casefold().rstrip(".") for label in labels]
    if set(words) <= set(_ORDINALS.split()):
        return np.argsort([_ORDINALS.split().index(word) for word in words])
    named = [month_number(word) for word in words]
    if None in named:
        return None
    months = np.array(named)
    order = np.argsort(months)
    # The season begins after the longest pause, which may or may not be the one over New Year.
    pauses = np.diff(months[order], prepend=months.max() - 12)
    return np.roll(order, -int(pauses.argmax()))


def order_in_season(
    labels: Sequence[Any], heading: str, diagnostics: list[Diagnostic], *, sure: bool = False
) -> Array | None:
    """The positions that put labels such as weeks 1, 2, 51, 52 in order of time.

    ``labels`` are distinct, in the order in which they first appear. The result is None unless
    they run over New Year. That is so if a long pause parts the year's first numbers from its
    last, and that is ``sure``, the heading names the period or the last come first. If only the
    pause speaks for it, ``diagnostics`` gains a finding.
    """
    parts = [re.fullmatch(r"(\D*)(\d{1,3})(\D*)", label_key(label)) for label in labels]
    matches = [part for part in parts if part]
    if len(matches) < max(len(parts), 2) or len({each.group(1, 3) for each in matches}) > 1:
        return None
    numbers = np.array([int(each[2]) for each in matches])
    order = np.argsort(numbers)
    steps = np.diff(numbers[order])
    pause = int(steps.argmax())
    season = np.roll(order, -pause - 1)
    said = {*heading_words(heading), *heading_words(matches[0][1])}
    late_first = season[0] < order[0]
    for length, last, names in _CALENDARS:
        named = sure or bool(said & names)
        over_new_year = numbers.min() + length - numbers.max()
        usual_step = np.delete(steps, pause).max(initial=1)
        if numbers.max() > last or steps[pause] < max(length / 4, 2 * usual_step):
            continue
        if over_new_year > (min(length / 4, steps[pause] / 2) if named else usual_step + 1):
            continue
        # Any numbers up to 12 could be months, so those need more than the order of the rows.
        if named or (late_first and (length > 12 or (over_new_year == 1 and len(order) > 2))):
            return season
        if length > 12:
            diagnostics.append(_doubt([labels[i] for i in order], heading))
    return None


def periods_in_year(numbers: Array) -> int:
    """The length of the shortest year that holds these months, weeks or days."""
    fitting = (length for length, last, _ in _CALENDARS if numbers.max() <= last)
    return next(fitting, _DAYS_IN_A_YEAR)


def part_of_year(labels: Sequence[Any], heading: str) -> Array | None:
    """How far into the year each date or number lies, from 0 to just under 1."""
    if dates := date_readings(labels):
        return dates[0].day_of_year.to_numpy() / (_DAYS_IN_A_YEAR + 2)
    # Days 1 to 52 of a summer's run are no weeks, so the heading decides and not the numbers.
    said, numbers = set(heading_words(heading)), as_numbers(labels)
    length, last, _ = next((each for each in _CALENDARS if said & each[2]), _CALENDARS[-1])
    in_range = np.all((numbers >= 0) & (numbers <= last))
    return np.minimum(numbers / length, 0.999) if in_range else None


def _doubt(labels: Sequence[Any], heading: str) -> Diagnostic:
    message = (
        f"The labels in column {heading!r} are taken in the order {listing(labels)}. If they run "
        "over New Year, that order is wrong: use dates, or put the earliest rows first."
    )
    return Diagnostic("order_of_rows", message)
