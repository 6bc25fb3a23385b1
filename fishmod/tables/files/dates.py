"""Columns of dates, written out or as a spreadsheet's serial numbers."""

import re

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, warn
from fishmod.tables.files import bulk
from fishmod.tables.files.columns import Column
from fishmod.tables.times import dates_by_order

EPOCH_1900, EPOCH_1904 = pd.Timestamp("1899-12-30"), pd.Timestamp("1904-01-01")


def serial_dates(name: str, numbers: Array, epoch: pd.Timestamp) -> pd.Series:
    """The numbers; or dates, if the heading and their size say that they count days."""
    values = pd.Series(numbers, copy=False)
    if name.casefold() not in ("date", "day", "time", "datetime"):
        return values
    if not 20_000 <= values.min() <= values.max() <= 80_000:
        return values
    # Four decimals of a day leave a whole minute up to 4.32 s off.
    step = 60 if ((1440 * values + 0.075) % 1).max() < 0.15 else 1
    return epoch + pd.to_timedelta(step * (86400 / step * values).round(), "s")


def written_dates(column: Column, day_first: bool | None) -> pd.Series | None:
    """The column as dates, if all its values are dates and can be read in only one way."""
    # A label such as 1-2-10 is a date only under a heading that says so.
    named = re.search("dat|day|time", column.name.casefold())
    if column.identifies or column.readings:
        return None
    if not (named or all(re.search(r"\d{4}|[a-zA-Z]{3}", text) for text in column.values)):
        return None
    if not dates_by_order(column.values[:1], day_first):
        return None
    if column.cells is None:
        dates = _dates(column, day_first)
        return None if dates is None else pd.Series(dates.take(column.codes))
    present = column.by_row(column.present)
    rows = slice(None) if present.all() else present
    parts = bulk.days_and_seconds(column.cells.take(rows), column.codes[rows], column.written)
    if parts is None:
        return written_dates(column.in_full(), day_first)
    codes, days = parts[0].grouped()
    if (dates := _dates(Column(column.name, days.texts(), codes), day_first)) is None:
        return None
    stamps = np.full(len(present), "NaT", dtype=dates.dtype)
    stamps[rows] = dates.to_numpy().take(codes) + parts[1].astype(np.int64).view("m8[s]")
    return pd.Series(stamps, copy=False)


def _dates(column: Column, day_first: bool | None) -> pd.DatetimeIndex | None:
    """A date for each of the column's texts."""
    texts = pd.Series(column.texts, dtype=object).where(column.present)
    readings = dates_by_order(texts, day_first)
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
