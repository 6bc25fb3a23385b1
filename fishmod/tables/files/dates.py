"""Columns of dates, written out or as a spreadsheet's serial numbers."""

import re

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing, warn
from fishmod.tables.files import bulk
from fishmod.tables.files.columns import Column
from fishmod.tables.times import dates_by_order, orders_of

EPOCH_1900, EPOCH_1904 = pd.Timestamp("1899-12-30"), pd.Timestamp("1904-01-01")
_SERIAL = re.compile(r"\d{5}(\.\d+)?")
_YEAR = 366  # days


def serial_dates(name: str, numbers: Array, epoch: pd.Timestamp) -> pd.Series:
    """The numbers; or dates, if the heading and their size say that they count days."""
    values = pd.Series(numbers, copy=False)
    if name.casefold() not in ("date", "day", "time", "datetime"):
        return values
    if not 20_000 <= values.min() <= values.max() <= 80_000:
        return values
    first, last, whole = values.min(), values.max(), not (values % 1).any()
    future = last > (pd.Timestamp.today() - epoch).days + 10 * _YEAR
    if name.casefold() == "time" and (future or whole or last - first > 10 * _YEAR):
        as_dates = not future and last - first <= _YEAR
        if not future:
            _say_two_readings(name, first, "seconds", as_dates)
        return _from_serials(values, epoch) if as_dates else values
    if future or (whole and _may_be_packed(values)):
        _say_two_readings(name, last, "a date without its slashes", as_dates=False)
        return values
    return _from_serials(values, epoch)


def _may_be_packed(values: pd.Series) -> bool:
    """Whether 41524, 42224 and the like lie closer together as 4/15/24 than as counts of days."""
    numbers = [int(number) for number in values.dropna().unique()[:200]]
    texts = [f"{n // 10_000}/{n // 100 % 100}/{n % 100:02}" for n in numbers]
    spans = [(each.max() - each.min()).days for each in dates_by_order(texts, None)]
    return bool(spans) and min(spans) < min((max(numbers) - min(numbers)) / 2, 5 * _YEAR)


def _say_two_readings(name: str, example: float, other: str, as_dates: bool) -> None:
    message = (
        f"{example:g} in {name!r} could be a spreadsheet's count of days or {other}, and the "
        f"column is {'read as dates' if as_dates else 'left as numbers'}. Write dates as "
        "2024-07-31, or give other numbers another heading."
    )
    warn(Diagnostic("ambiguous_dates", message))


def _from_serials(values: pd.Series, epoch: pd.Timestamp) -> pd.Series:
    # Four decimals of a day leave a whole minute up to 4.32 s off.
    step = 60 if ((1440 * values + 0.075) % 1).max() < 0.15 else 1
    return epoch + pd.to_timedelta(step * (86400 / step * values).round(), "s")


def written_dates(
    column: Column, lines: Array, day_first: bool | None, epoch: pd.Timestamp
) -> pd.Series | None:
    """The column as dates, if all its values are dates and can be read in only one way."""
    # A label such as 1-2-10 is a date only under a heading that says so.
    named = re.search("dat|day|time", column.name.casefold())
    if column.identifies or column.readings:
        return None
    if not (named or all(re.search(r"\d{4}|[a-zA-Z]{3}", text) for text in column.values)):
        return None
    if not any(map(orders_of, column.values[:20])):
        return None
    if column.cells is None:
        dates = _dates(column, lines, day_first, epoch)
        return None if dates is None else pd.Series(dates.take(column.codes))
    present = column.by_row(column.present)
    rows = slice(None) if present.all() else present
    parts = bulk.days_and_seconds(column.cells.take(rows), column.codes[rows], column.written)
    if parts is None:
        return written_dates(column.in_full(), lines, day_first, epoch)
    codes, days = parts[0].grouped()
    dates = _dates(Column(column.name, days.texts(), codes), lines[rows], day_first, epoch)
    if dates is None:
        return None
    stamps = np.full(len(present), "NaT", dtype=dates.dtype)
    stamps[rows] = dates.to_numpy().take(codes) + parts[1].astype(np.int64).view("m8[s]")
    return pd.Series(stamps, copy=False)


def _dates(
    column: Column, lines: Array, day_first: bool | None, epoch: pd.Timestamp
) -> pd.DatetimeIndex | None:
    """A date for each of the column's texts."""
    texts = pd.Series(column.texts, dtype=object).where(column.present)
    readings = dates_by_order(texts, day_first) or _beside_serials(column, texts, day_first, epoch)
    if not readings:
        _say_stray_dates(column, lines, day_first)
    if len(readings) < 2:
        return readings[0] if readings else None
    first, second = readings[:2]
    i = int(np.argmax((first != second) & column.present))
    style = "%d %B" if first[i].year == second[i].year else "%d %B %Y"
    message = (
        f"{column.texts[i]!r} in {column.name!r} could be {first[i]:{style}} or "
        f"{second[i]:{style}}, so the column is left as text. Pass day_first=True or False, or "
        "write dates as 2024-07-31."
    )
    warn(Diagnostic("ambiguous_dates", message))
    return None


def _beside_serials(
    column: Column, texts: pd.Series, day_first: bool | None, epoch: pd.Timestamp
) -> list[pd.DatetimeIndex]:
    """The readings where some cells have lost their format, and show days of the same years."""
    serial = column.flags(_SERIAL.fullmatch)
    if not serial.any():
        return []
    days = _from_serials(texts[serial].astype(float), epoch).astype("datetime64[s]")
    margin, readings = np.timedelta64(_YEAR, "D"), []
    for written in dates_by_order(texts.mask(serial), day_first):
        if written.min() - margin <= days.min() and days.max() <= written.max() + margin:
            dates = written.to_numpy(copy=True)
            dates[serial] = days.to_numpy()
            readings.append(pd.DatetimeIndex(dates))
    return readings


def _say_stray_dates(column: Column, lines: Array, day_first: bool | None) -> None:
    """Names the cells that keep a column of dates from being read."""
    orders = [orders_of(text) for text in column.texts]
    dated = np.array([bool(each) for each in orders])
    # Sample numbers such as 2024-1-45 are partly dates by chance.
    plain = re.fullmatch(r"\d{4}-\d\d-\d\d.*|.*/\d{4}.*", column.texts[int(dated.argmax())])
    if not (plain or re.search("dat(?!a)|day|time", column.name.casefold())):
        return
    if 2 * column.counts[dated].sum() < column.counts[column.present].sum():
        return
    preferred = ("month", "day", "year") if day_first is False else ("day", "month", "year")
    fitting = [np.array([order in each for each in orders]) for order in preferred]
    stray = column.present & ~max(fitting, key=lambda fits: column.counts[fits].sum())
    places = np.flatnonzero(column.by_row(stray))
    shown = [f"{lines[i]} ({column.texts[column.codes[i]]!r})" for i in places[:5]]
    swapped = bool((stray & dated).any())
    fault = "has its day and month in another order than the rest" if swapped else "is no date"
    message = (
        f"The column {column.name!r} is left as text, because line "
        f"{listing(shown + lines[places[5:]].tolist(), 5)} {fault}."
    )
    warn(Diagnostic("ambiguous_dates" if swapped else "text_among_numbers", message))
