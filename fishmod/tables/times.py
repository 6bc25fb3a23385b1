"""Dates and times of day, as people write them."""

import datetime
import re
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
_WORDS = {"noon": "12:00", "midnight": "0:00"}
_MONTHS = "january february march april may june july august september october november december"
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


def hours_of_day(values: Any) -> Array:
    """Times such as 7:30, 07h30, 0730 or 7.30 pm, in hours; NaN for anything else."""
    codes, distinct = pd.factorize(pd.Series(values))
    return np.array([*map(_hours, distinct), np.nan])[codes]


def _hours(value: Any) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 3600
    text = str(value).strip().casefold()
    found = _CLOCK.fullmatch(_WORDS.get(text, text))
    if not found:
        return np.nan
    hour, minute, second = int(found[1]), int(found[2] or found[4] or 0), float(found[3] or 0)
    if minute > 59 or second >= 60 or (found[5] and not 1 <= hour <= 12):
        return np.nan
    hour = hour % 12 + 12 * (found[5] == "p") if found[5] else hour
    hours = hour + minute / 60 + second / 3600
    return hours if hours <= 24 else np.nan


def date_readings(values: Any) -> list[pd.DatetimeIndex]:
    """Each way in which all the values are dates, with or without times; missing ones are NaT.

    There are two where day and month cannot be told apart, the shorter span first; and none if a
    value is no date, or a year of two digits may come first. Times stay local, on the first
    value's offset from UTC.
    """
    codes, distinct = pd.factorize(pd.Series(values))
    if distinct.dtype.kind == "M" and len(distinct):
        stamps = pd.DatetimeIndex(distinct)
        offset = stamps[0].utcoffset()
        readings = [stamps if offset is None else stamps.tz_convert(None) + offset]
    else:
        readings = _readings(distinct) if len(distinct) and _readings(distinct[:1]) else []
    return [each.take(codes, fill_value=pd.NaT) for each in readings]


def _readings(distinct: pd.Index) -> list[pd.DatetimeIndex]:
    days, hours, offsets = [], [], []
    for value in distinct:
        text = str(value).strip().casefold()
        stamp = _STAMP.fullmatch(text) if len(text) < 80 else None
        days.append(stamp[1] if stamp else text[:80])
        hours.append(_hours(stamp[2]) if stamp else 0.0)
        zoned = stamp and stamp[3] and int(stamp[3] + "1") * (int(stamp[4]) + int(stamp[5]) / 60)
        offsets.append(zoned or 0.0)
    if np.isnan(hours).any():
        return []
    clock = pd.to_timedelta(np.round((np.array(hours) - offsets + offsets[0]) * 3600), unit="s")
    readings: list[pd.DatetimeIndex] = []
    for dates in zip(*map(_dates, days), strict=True):
        if None not in dates:
            reading = pd.DatetimeIndex(np.array(dates, dtype="datetime64[s]")) + clock
            readings += [reading] * (not any(reading.equals(other) for other in readings))
    readings.sort(key=lambda each: each.max() - each.min())
    return [] if readings and _year_may_lead(days, readings[0]) else readings


def _year_may_lead(days: list[str], reading: pd.DatetimeIndex) -> bool:
    """24-07-01, 24-07-02 and so on are likelier one season than the 24 July of many years."""
    if not all(re.fullmatch(r"\d\d([-/.]\d\d){2}", day) for day in days):
        return False
    dates = [date for day in days if (date := _date(day[:2], day[3:5], day[6:]))]
    span = (reading.max() - reading.min()).days
    return len(dates) == len(days) and (max(dates) - min(dates)).days < 366 <= span + 1


@lru_cache(4096)
def _dates(text: str) -> tuple[datetime.date | None, datetime.date | None]:
    """The date if the day comes first, and if the month does."""
    plain = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0)?$", r"\1-\2-\3", _FILLER.sub("", text))
    parts = re.findall(r"[0-9]+|[^\W0-9]+", plain)
    if len(parts) != 3 or re.search(r"[^\w\s,./-]", plain):
        return None, None
    a, b, c = parts
    if len(a) == 4 and a.isdigit():
        return _date(a, b, c), _date(a, b, c)
    # Nobody who writes 3.4.2021 means March.
    if a.isalpha() or b.isalpha() or "." in text:
        sure = _date(c, a, b) if a.isalpha() else _date(c, b, a)
        return sure, sure
    return _date(c, b, a), _date(c, a, b)


def _date(year: str, month: str, day: str) -> datetime.date | None:
    names = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
    try:
        number = int(year) + (len(year) == 2) * (1900 if int(year) > 68 else 2000)
        date = datetime.date(number, names[0] if names and len(month) > 2 else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if 1700 <= number <= 2200 else None
