"""Columns as numbers, dates or labels. Whatever could be an identifier stays text."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, warn
from fishmod.tables.files.columns import Column
from fishmod.tables.files.dates import serial_dates, written_dates
from fishmod.tables.files.labels import as_text, numbered_labels
from fishmod.tables.files.spelling import Number
from fishmod.tables.files.vocabulary import names_measurement


def typed(
    columns: Sequence[Column],
    lines: Array,
    separator: str | None,
    decimal: str | None,
    day_first: bool | None,
    epoch: pd.Timestamp,
) -> list[pd.Series]:
    """One decimal mark serves the whole file, so any column may settle another's 1,234."""
    numbered = [
        bool(column.readings) and numbered_labels(column, leads=i == 0)
        for i, column in enumerate(columns)
    ]
    numeric = [
        column
        for column, labels in zip(columns, numbered, strict=True)
        if column.readings and not labels and (column.values or not _all_labels(column))
    ]
    mark = decimal or _decimal_mark(numeric, separator)
    series: dict[Column, pd.Series] = {}
    for column in columns:
        if column in numeric:
            numbers = _numbers(column, _mark_of(column, mark, separator))
            series[column] = serial_dates(column.name, numbers, epoch)
        elif (dates := written_dates(column, lines, day_first, epoch)) is not None:
            series[column] = dates
    # What stands for missing among the file's numbers does so among its labels too.
    gaps = {text for each in series if each.values for text in compress(each.texts, ~each.present)}
    return [series[each] if each in series else as_text(each, gaps) for each in columns]


def _all_labels(column: Column) -> bool:
    """A column that holds nothing but NONE, or the river Nan, is not empty."""
    if "None" in column.texts and not names_measurement(column.name):
        return True
    return any(text in ("NONE", "none", "Nan") for text in column.texts)


def _decimal_mark(columns: list[Column], separator: str | None) -> str | None:
    shown = {mark for column in columns if len(column.readings) == 1 for mark in column.readings}
    mark = shown.pop() if len(shown) == 1 else None
    if mark is None and separator != ",":
        return next(filter(None, map(_mark_by_size, columns)), None)
    if (separator, mark) in ((";", "."), (",", ",")):
        # Unusual in such a file, and shown perhaps by mere labels, such as 1.1 and 1.2.
        for column in columns:
            _say_thousands(column, "," if mark == "." else r"\.")
    return mark


def _mark_by_size(column: Column) -> str | None:
    """Beside 850, and no 1850, 1.200 is twelve hundred."""
    if len(column.readings) < 2:
        return None
    plain = [float(text) for text in column.values if text.isascii() and text.isdecimal()]
    if not 100 <= max(plain, default=0) < 1000 or not (grouped := _say_thousands(column, "[.,]")):
        return None
    return "," if "." in grouped else "."


def _say_thousands(column: Column, marks: str) -> str | None:
    """The first text whose mark could be either, after a warning that it is not the decimal."""
    written = (text for text in column.values if not isinstance(text, Number))
    grouped = next((text for text in written if re.search(marks, text)), None)
    if len(column.readings) < 2 or not grouped:
        return None
    message = f"{grouped!r} in {column.name!r} is read as thousands. If it is not, pass decimal=."
    warn(Diagnostic("guessed_thousands", message))
    return grouped


def _mark_of(column: Column, mark: str | None, separator: str | None) -> str:
    if len(column.readings) == 1:
        return next(iter(column.readings))
    point, comma = column.readings["."], column.readings[","]
    (differing,) = np.nonzero((point != comma) & column.present)
    if not len(differing):
        return "."
    text = column.texts[differing[0]]
    if mark or separator == "," or ("." in text and separator != ";"):
        return mark or "."
    raise DataError(
        f"{text!r} in the column {column.name!r} could be {point[differing[0]]:g} or "
        f"{comma[differing[0]]:g}. Pass decimal='.' or decimal=',' to say which mark is the "
        "decimal."
    )


def _numbers(column: Column, mark: str) -> Array:
    """Integers, unless a value is missing or is written with decimals."""
    numbers = column.attempts[mark] if column.cells is None else column.numbers(mark)
    whole = not any(re.search(r"[.,]\d?\d?$|[eE]", text) for text in column.values)
    if whole and not all(text.isdecimal() and len(text) < 16 for text in column.texts):
        whole = bool(np.all((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)))
    if whole:
        numbers = numbers.astype(np.int64)
    return numbers[column.codes] if column.cells is None else numbers
