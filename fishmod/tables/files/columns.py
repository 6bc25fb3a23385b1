"""Columns of text as numbers, dates or labels. Whatever could be an identifier stays text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing, warn
from fishmod.tables.files.workbook import Number
from fishmod.tables.numbers import as_numbers
from fishmod.tables.times import date_readings

# The first are never labels; the rest are missing only among numbers, dates or yes and no.
_NO_LABEL = {"", "n/a", "#n/a", "nan", "null", "<na>", "\\n", "(null)", "nat"}
MISSING = _NO_LABEL | {"na", "n.a.", "none", "missing", "-", "--", "\u2013", "\u2014", ".", "?"}
_IDENTIFIER = re.compile(
    r"ch|.*hist(ory)?|(.*[ _.])?id|(tag|pit)([ _.]?(no\.?|nr|num|number|id|code|tag))?"
)
_PLACE = re.compile(r"strat(um|a)|region|zone|site")
_SAMPLED = re.compile(_PLACE.pattern + "|transect|station|haul|tow|plot")
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}({group}\d\d)*({group}\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)? ?%?",
        re.ASCII,
    )
    for mark, group in ((".", "[, '\u2019]"), (",", "[. '\u2019]"))
}


def tidy(cell: str) -> str:
    """Without stray or invisible spaces, or a spreadsheet's ways to protect text."""
    if not cell.isascii():
        cell = re.sub("[\u200b\u200e\u200f\u2060]", "", unicodedata.normalize("NFC", cell))
        cell = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
        cell = re.sub("[\xa0\u2007\u2009\u202f]", " ", cell).replace("\u2212", "-")
    cell = cell.strip()
    if cell[:1] in "='" and (inner := re.fullmatch(r"""="(.*)"|'(\d+)""", cell)):
        return inner[1] or inner[2] or ""
    return cell


@dataclass(eq=False)
class Column:
    """A column's distinct ``texts``, and which of them is in each row."""

    name: str
    texts: list[str]
    codes: Array
    native: Array  # the texts that a workbook held as numbers

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        native = np.array([isinstance(cell, Number) for cell in distinct], dtype=bool)
        return cls(name, [tidy(cell) for cell in distinct], codes, native)

    @cached_property
    def present(self) -> Array:
        return np.array([text.casefold() not in MISSING for text in self.texts], dtype=bool)

    @cached_property
    def values(self) -> list[str]:
        return [text for text, given in zip(self.texts, self.present, strict=True) if given]

    @cached_property
    def identifies(self) -> bool:
        name, values = self.name.casefold(), self.values
        if _IDENTIFIER.fullmatch(name) or (_PLACE.fullmatch(name) and "NA" in self.texts):
            return True
        if _SAMPLED.fullmatch(name) and any(re.fullmatch(r"\d+\.[1-9]0", text) for text in values):
            return True  # station 1.10 is not station 1.1
        binary = len(values) > 2 and all(re.fullmatch("[01]{4,}", text) for text in values)
        return binary or any(re.fullmatch(r"0\d+|\d{16,}|\d+E\d+", text) for text in values)

    @cached_property
    def readings(self) -> dict[str, Array]:
        """The texts as numbers, for each decimal mark under which they all are."""
        if self.identifies:
            return {}
        found = {}
        for mark, pattern in _WRITTEN.items():
            numbers = np.full(len(self.texts), np.nan)
            for i in np.flatnonzero(self.present).tolist():
                if not self.native[i] and not pattern.fullmatch(self.texts[i]):
                    break
                numbers[i] = _number(self.texts[i], "." if self.native[i] else mark)
            else:
                found[mark] = numbers
        return found

    @cached_property
    def dates(self) -> list[pd.DatetimeIndex]:
        # A label such as 1-2-10 is a date only under a heading that says so.
        named = re.search("dat|day|time", self.name.casefold())
        if (
            self.identifies
            or self.readings
            or not (named or all(re.search(r"\d{4}|[a-zA-Z]{3}", text) for text in self.values))
        ):
            return []
        return date_readings(pd.Series(self.texts, dtype=object).where(self.present))


def _number(text: str, mark: str) -> float:
    plain = re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")
    return float(plain) / (100 if text.endswith("%") else 1)


def typed(
    columns: Sequence[Column], separator: str, decimal: str | None, day_first: bool | None
) -> list[pd.Series]:
    """One decimal mark serves the whole file, so any column may settle another's 1,234."""
    shown = {mark for column in columns if len(column.readings) == 1 for mark in column.readings}
    mark = decimal or (shown.pop() if len(shown) == 1 else None)
    if mark is None and separator != ",":
        mark = next(filter(None, map(_mark_by_size, columns)), None)
    elif decimal is None and (separator, mark) in ((";", "."), (",", ",")):
        # Unusual in such a file, and shown perhaps by mere labels, such as 1.1 and 1.2.
        for column in columns:
            _say_thousands(column, "," if mark == "." else r"\.")
    found = []
    for column in columns:
        if column.readings:
            numbers = _numbers(column, mark, separator)
            whole = not any(re.search(r"[.,]\d?\d?$|[eE]", text) for text in column.values)
            whole &= bool(np.all((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)))
            values = pd.Series(numbers.astype(np.int64) if whole else numbers)
            serial = column.present.any() and values.dropna().between(20_000, 80_000).all()
            if serial and column.name.casefold() in ("date", "day", "time", "datetime"):
                # Four decimals of a day leave a whole minute up to 4.32 s off.
                step = 60 if ((1440 * values + 0.075) % 1).max() < 0.15 else 1
                seconds = step * (86400 / step * values).round()
                values = pd.Timestamp("1899-12-30") + pd.to_timedelta(seconds, "s")
        else:
            values = _dates(column, day_first) if column.dates else None
            values = _labels(column) if values is None else values
        found.append(values.take(column.codes).reset_index(drop=True))
    return found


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
    written = compress(column.texts, column.present & ~column.native)
    grouped = next((text for text in written if re.search(marks, text)), None)
    if len(column.readings) < 2 or not grouped:
        return None
    message = f"{grouped!r} in {column.name!r} is read as thousands. If it is not, pass decimal=."
    warn(Diagnostic("guessed_thousands", message))
    return grouped


def _numbers(column: Column, mark: str | None, separator: str) -> Array:
    if len(column.readings) == 1:
        return next(iter(column.readings.values()))
    point, comma = column.readings["."], column.readings[","]
    (differing,) = np.nonzero((point != comma) & column.present)
    if mark or not len(differing):
        return column.readings[mark or "."]
    text = column.texts[differing[0]]
    if separator == "," or ("." in text and separator != ";"):
        return point
    raise DataError(
        f"{text!r} in the column {column.name!r} could be {point[differing[0]]:g} or "
        f"{comma[differing[0]]:g}. Pass decimal='.' or decimal=',' to say which mark is the "
        "decimal."
    )


def _dates(column: Column, day_first: bool | None) -> pd.Series | None:
    if len(column.dates) == 1:
        return pd.Series(column.dates[0])
    first, second = column.dates
    i = int(np.argmax((first != second) & column.present))
    if day_first is not None:
        leading = int(re.findall(r"\d+", column.texts[i])[0])
        return pd.Series(first if (first[i].day == leading) == day_first else second)
    message = (
        f"{column.texts[i]!r} in {column.name!r} could be {first[i]:%d %B} or {second[i]:%d %B}, "
        "so "
        "the column is left as text. Pass day_first=True or False."
    )
    warn(Diagnostic("ambiguous_dates", message))
    return None


def _labels(column: Column) -> pd.Series:
    name, values = column.name, column.values
    folded = {text.casefold() for text in values}
    if folded <= {"true", "false"} and column.present.all():
        return pd.Series([text.casefold() == "true" for text in column.texts], dtype=bool)
    answers = not np.isnan(as_numbers(values, yes_no=True)).any() and not _PLACE.fullmatch(
        name.casefold()
    )
    absent = MISSING if answers and folded - {"f", "n", "t"} else _NO_LABEL
    odd = [text for text in values if not any(p.fullmatch(text) for p in _WRITTEN.values())]
    if not column.identifies and len(odd) < len(values) / 4:
        cause = (
            f"because of {listing(map(repr, odd), 5)}" if odd else "since its decimal marks differ"
        )
        warn(Diagnostic("text_among_numbers", f"The column {name!r} is read as text, {cause}."))
    texts = column.texts if answers or column.identifies else _respelt(column)
    return pd.Series([np.nan if text.casefold() in absent else text for text in texts])


def _respelt(column: Column) -> list[str]:
    """Words that differ only in case or a full stop take their commonest spelling."""
    keys = [text.casefold().removesuffix(".") for text in column.texts]
    usual: dict[str, str] = {}
    for i in np.argsort(-np.bincount(column.codes, minlength=len(keys)), kind="stable"):
        usual.setdefault(keys[i], column.texts[i])
    rare = {
        t: usual[key] for key, t in zip(keys, column.texts, strict=True) if key and t != usual[key]
    }
    # Codes such as a and A may well be two things.
    merged = {
        text: to for text, to in rare.items() if len(to) > 2 or column.name.casefold() == "sex"
    }
    if rare:
        words = (
            f"{t!r} is {'read as' if t in merged else 'kept apart from'} {to!r}"
            for t, to in rare.items()
        )
        warn(Diagnostic("similar_labels", f"In {column.name!r}, {listing(words, 5)}."))
    return [merged.get(text, text) for text in column.texts]
