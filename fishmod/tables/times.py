"""Dates and times of day, as people write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array

_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)?(?::(\d\d(?:\.\d+)?))?|(\d\d))?\s*(?:([ap])\.?m\.?|h|hrs?)?"
)
_STAMP = re.compile(
    r"(.{6,40}?)(?:(?:,?\s+|(?<=\d)t)(\d{1,2}(?:[:h][\d:.]*\s*(?:[ap]\.?m\.?)?|\s*[ap]\.?m\.?)))"
    r"\s*(?:z|utc|([+-])(\d\d):?(\d\d))?"
)
_DOTTED = re.compile(r"\s*\d\d?\. ?\d")
_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0)?")
_PART, _FOREIGN = re.compile(r"[0-9]+|[^\W0-9]+"), re.compile(r"[^\w\s,./-]")
_WORDS = {"noon": "12:00", "midnight": "0:00"}
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def hours_of_day(values: Any) -> Array:
    """Times such as 7:30, 07h30, 0730 or 7.30 pm, in hours; NaN for anything else.

    Parameters
    ----------
    values
        A column or a list of text, times or durations since midnight.
    """
    codes, distinct = pd.factorize(pd.Series(values))
    return np.array([*map(_hours, distinct), np.nan])[codes]


def month_number(word: str) -> int | None:
    """1 to 12 for a month's name in lower case, or for its first three or more letters."""
    named = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(word))
    return next(named, None) if len(word) >= 3 else None


def _hours(value: Any) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 3600
    text = str(value).strip().casefold()
    clock = _CLOCK.fullmatch(_WORDS.get(text, text))
    if not clock:
        return np.nan
    hour, minute, second = int(clock[1]), int(clock[2] or clock[4] or 0), float(clock[3] or 0)
    if minute > 59 or second >= 60 or (clock[5] and not 1 <= hour <= 12):
        return np.nan
    hour = hour % 12 + 12 * (clock[5] == "p") if clock[5] else hour
    hours = hour + minute / 60 + second / 3600
    return hours if hours <= 24 else np.nan


def date_readings(values: Any) -> list[pd.DatetimeIndex]:
    """Each way in which all the values are dates, with or without times; missing ones are NaT.

    There are two where day and month cannot be told apart, the shorter span first; and none if a
    value is no date, or a year of two digits may come first. Times stay local, on the first
    value's offset from UTC.

    Parameters
    ----------
    values
        A column or a list of text, dates or timestamps.
    """
    codes, distinct = pd.factorize(pd.Series(values))
    if distinct.dtype.kind == "M" and len(distinct):
        stamps = pd.DatetimeIndex(distinct)
        offset = stamps[0].utcoffset()
        readings = [stamps if offset is None else stamps.tz_convert(None) + offset]
    else:
        orders = _plausible(distinct)
        readings = [] if "year" in orders else _by_span(list(orders.values()))
    return [each.take(codes, fill_value=pd.NaT) for each in readings]


def dates_by_order(values: Any, day_first: bool | None) -> list[pd.DatetimeIndex]:
    """As ``date_readings`` for text, with years that lead, and narrowed by the user's word."""
    codes, distinct = pd.factorize(pd.Series(values, dtype=object))
    orders = _plausible(distinct, dots_decide=day_first is not False)
    if day_first is not None:
        preferred = ("day", "month", "year") if day_first else ("month", "year", "day")
        orders = next(({order: orders[order]} for order in preferred if order in orders), {})
    return [each.take(codes, fill_value=pd.NaT) for each in _by_span(list(orders.values()))]


def orders_of(text: str) -> set[str]:
    """What may come first if the text is a date: "day", "month" or "year"."""
    text = text.strip().casefold()[:80]
    stamp = _STAMP.fullmatch(text)
    if stamp and np.isnan(_hours(stamp[2])):
        return set()
    dates = zip(("day", "month", "year"), _dates(stamp[1] if stamp else text), strict=True)
    return {order for order, date in dates if date}


def _by_span(readings: list[pd.DatetimeIndex]) -> list[pd.DatetimeIndex]:
    distinct = [
        reading
        for i, reading in enumerate(readings)
        if not any(reading.equals(earlier) for earlier in readings[:i])
    ]
    return sorted(distinct, key=_span)


def _span(reading: pd.DatetimeIndex) -> pd.Timedelta:
    # As whole seconds, since nanoseconds cannot span three centuries.
    return reading.max().as_unit("s") - reading.min().as_unit("s")


def _plausible(distinct: pd.Index, dots_decide: bool = True) -> dict[str, pd.DatetimeIndex]:
    """The readings that a person could have meant, by what comes first: day, month or year."""
    orders = _readings(distinct) if len(distinct) and _readings(distinct[:1]) else {}
    # Few who write 3.4.2021 mean March.
    if (
        dots_decide
        and "day" in orders
        and any(_DOTTED.match(str(text)) for text in distinct.tolist())
    ):
        orders.pop("month", None)
    if "year" in orders and len(orders) > 1:
        # 24-07-01, 24-07-02 and so on are likelier one season than the 24 July of many years.
        usual = min(_span(reading).days for order, reading in orders.items() if order != "year")
        span = _span(orders["year"]).days
        if not (usual >= 365 and span < max(366, usual / 2)):
            del orders["year"]
    return orders


def _readings(distinct: pd.Index) -> dict[str, pd.DatetimeIndex]:
    days, hours, offsets = [], [], []
    for value in distinct.tolist():
        text = str(value).strip().casefold()
        stamp = _STAMP.fullmatch(text) if len(text) < 80 else None
        days.append(stamp[1] if stamp else text[:80])
        hours.append(_hours(stamp[2]) if stamp else 0.0)
        zoned = stamp and stamp[3] and int(stamp[3] + "1") * (int(stamp[4]) + int(stamp[5]) / 60)
        offsets.append(zoned or 0.0)
    if np.isnan(hours).any():
        return {}
    clock = pd.to_timedelta(np.round((np.array(hours) - offsets + offsets[0]) * 3600), unit="s")
    by_order = zip(("day", "month", "year"), zip(*map(_dates, days), strict=True), strict=True)
    return {
        order: pd.DatetimeIndex(_midnights(dates)) + clock
        for order, dates in by_order
        if None not in dates
    }


def _midnights(dates: Iterable[datetime.date]) -> Array:
    """By their ordinals, since numpy converts date objects slowly."""
    days = np.array([date.toordinal() - 1 for date in dates], dtype="timedelta64[D]")
    return np.datetime64("0001-01-01", "s") + days


@lru_cache(4096)
def _dates(text: str) -> tuple[datetime.date | None, ...]:
    """The date if the day comes first, if the month does, and if a year of two digits does."""
    plain = _FILLER.sub("", text)
    packed = _PACKED.fullmatch(plain)
    parts = packed.groups() if packed else _PART.findall(plain)
    if len(parts) != 3 or _FOREIGN.search(plain):
        return None, None, None
    a, b, c = parts
    if len(a) == 4 and a.isdigit():
        sure = _date(a, b, c)
        return sure, sure, None
    if a.isalpha() or b.isalpha():
        sure = _date(c, a, b) if a.isalpha() else _date(c, b, a)
        return sure, sure, None
    year_first = _date(a, b, c) if re.fullmatch(r"\d\d([-/.]\d\d){2}", text) else None
    return _date(c, b, a), _date(c, a, b), year_first


def _full_year(year: str) -> int:
    """Two digits mean a year in the past, or at most ten years ahead."""
    if len(year) != 2:
        return int(year)
    latest = datetime.date.today().year + 10
    return latest - (latest - int(year)) % 100


def _date(year: str, month: str, day: str) -> datetime.date | None:
    try:
        number = _full_year(year)
        date = datetime.date(number, month_number(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if 1700 <= number <= 2200 else None
