"""Columns with too many distinct values to look at each: measurements, tag codes and times.

Cells that differ only in their digits have one *form*, as do 31.25 and 48.70. Every cell is
assigned its form, decisions are made on one example of each, and pandas' compiled parser converts
the column. A stray word is a form of its own, and so is seen wherever it lies.
"""

import csv
import io
import re
from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.tables.files.cells import WIDEST, Cells
from fishmod.tables.files.spelling import is_missing, is_number, number, tidy
from fishmod.tables.times import date_readings

MANY = 1000  # distinct values; beyond this, and one in 200 rows, forms are quicker
_BLURRED = np.uint8(255)  # a byte that UTF-8 never uses
_STAMP = re.compile(
    r"(?P<day>[^:]{6,40}?)(?:(?:,? +|(?<=\d)t)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:\.(?P<fraction>\d{1,9}))?)? *(?:(?P<half>[ap])\.?m\.?)? *"
    r"(?:z|utc|(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d))?)?"
)
_PIECE = 1 << 17  # rows handed to pandas at a time, which bounds the memory
_PLAIN: dict[str, Any] = {
    "sep": "\x1f",
    "header": None,
    "quoting": csv.QUOTE_NONE,
    "skip_blank_lines": False,
    "na_filter": False,
    "low_memory": False,
}
# Before 3.1, pandas' usual parser may miss the last bit of a number with over 15 digits.
_OLD_PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def grouped(cells: Cells) -> tuple[Array, list[str], bool]:
    """A code for each cell, a text for each code, and whether the codes stand for forms."""
    few = max(MANY, len(cells) // 200)
    sample = cells.sample()
    if len(cells) <= few or len(sample.grouped()[1]) < 0.85 * len(sample):
        codes, distinct = cells.grouped()
        if len(distinct) <= few:
            return codes, distinct.texts(), False
    examples = [tidy(text) for text in sample.grouped(_blur_digits)[1].texts()]
    words = [text for text in examples if not is_number(text)]
    if len(words) > 50 and not date_readings(words[:20]):
        blur = _blur_codes
    elif _are_binary(examples) and _are_binary(sample.texts()):
        blur = _blur_histories
    else:
        blur = _blur_digits
    codes, forms = cells.grouped(blur)
    return codes, forms.texts(), True


def _are_binary(texts: list[str]) -> bool:
    return all(is_missing(text) or not text.strip("01") for text in texts)


def _blur_histories(matrix: Array) -> Array:
    """Any other digit stays, since it shows the column to hold no plain histories."""
    return _blur_digits(matrix, below=2)


def _blur_digits(matrix: Array, below: int = 10) -> Array:
    blurred = matrix - np.uint8(ord("0")) < below
    for i in range(3):  # a leading zero marks a label, also after a sign or a quote
        blurred[:, i] &= matrix[:, i] != ord("0")
    return matrix | blurred.view(np.uint8) * _BLURRED


def _blur_codes(matrix: Array) -> Array:
    """Letters too are blurred in a code such as 3DD.00A1, but not in a word or a number."""
    small = matrix | np.uint8(32)
    digits, letters = matrix - np.uint8(ord("0")) < 10, small - np.uint8(ord("a")) < 26
    is_code = _any(digits) & _any(letters & (small != ord("e"))) & ~_any(matrix == ord(" "))
    blurred = ((digits | letters).view(np.uint8) * _BLURRED).view("<u8")
    blurred *= is_code[:, None]
    words = _blur_digits(matrix).view("<u8") | blurred
    # Codes stay apart from numbers of the same length, and those in capitals from the rest.
    cases = _any(letters & (matrix == small)) + np.uint8(2) * _any(letters & (matrix != small))
    words[:, 0] ^= is_code * cases
    return words.view(np.uint8)


def _any(flags: Array) -> Array:
    """As ``any(axis=1)``, which is slow along short rows."""
    first, *rest = flags.view("<u8").T
    for word in rest:
        first = first | word
    return first != 0


def _parsed(
    cells: Cells, first: bytes, table: bytes | None, dropped: bytes, **options: str
) -> Iterator[pd.Series]:
    """The cells in pieces, as pandas reads them below a ``first`` line that sets their type."""
    for start in range(0, len(cells), _PIECE):
        text = [first + b"\n"]
        for _, matrix in cells.take(slice(start, start + _PIECE)).blocks():
            lines = np.full((len(matrix), matrix.shape[1] + 1), ord("\n"), np.uint8)
            lines[:, :-1] = matrix
            text.append(lines.tobytes().translate(table, dropped))
        yield pd.read_csv(io.BytesIO(b"".join(text)), **_PLAIN, **options)[0].iloc[1:]


def numbers(cells: Cells, codes: Array, examples: list[str], mark: str) -> Array:
    """Each cell's value, or NaN where its form is no number."""
    valid = ~np.isnan([number(tidy(text), mark) for text in examples])
    plain = np.array([text.isascii() and len(text) < WIDEST for text in examples], dtype=bool)
    long = any(len(text) > 15 or "e" in text.lower() for text in compress(examples, valid))
    options = _EXACT if long else {}
    if (valid & plain).all():
        values = _plain_numbers(cells, mark, options)
    else:
        values, rows = np.full(len(cells), np.nan), (valid & plain).take(codes)
        values[rows] = _plain_numbers(cells.take(rows), mark, options)
        if (valid & ~plain).any():
            rows = (valid & ~plain).take(codes)
            values[rows] = [number(tidy(text), mark) for text in cells.take(rows).texts()]
    percent = plain & np.array([tidy(text).endswith("%") for text in examples], dtype=bool)
    return np.where(percent[codes], values / 100, values) if percent.any() else values


def _plain_numbers(cells: Cells, mark: str, options: dict[str, str]) -> Array:
    dropped = bytes(set(range(256)) - set(b"0123456789eE+-\n" + mark.encode()))
    values, end = np.empty(len(cells)), 0
    for piece in _parsed(cells, b"0.5", bytes.maketrans(b",", b"."), dropped, **options):
        values[end : end + len(piece)] = piece
        end += len(piece)
    return values


def labels(cells: Cells, examples: list[str]) -> pd.Series | None:
    """Each cell's text, unless some need tidying."""
    for text in examples:
        if text != tidy(text) or len(text.encode()) > WIDEST or re.search('[\n\x1f"]', text):
            return None
    return pd.concat(_parsed(cells, b"text", None, b"\0"), ignore_index=True)


def may_be_respelt(cells: Cells, examples: list[str]) -> bool:
    """Whether two labels could differ only in case or a final full stop."""
    if any(text.endswith(".") or not text.isascii() for text in examples):
        return True
    letters = "".join(examples)
    if letters in (letters.upper(), letters.lower()):
        return False
    folded = _distinct(cells.digests(lambda matrix: matrix | (matrix >> 1 & 32)))
    return folded < len(cells) and folded < _distinct(cells.digests())


def _distinct(digests: Array) -> int:
    digests.sort()
    return int(np.count_nonzero(digests[1:] != digests[:-1])) + 1


def days_and_seconds(cells: Cells, codes: Array, examples: list[str]) -> tuple[Cells, Array] | None:
    """Each time stamp's day, and the seconds since its midnight; None for unusual forms."""
    forms = [_STAMP.fullmatch(text.lower()) if text.isascii() else None for text in examples]
    days, seconds = np.zeros_like(cells.lengths), np.zeros(len(cells), np.int32)
    first_zone = None
    for start in range(0, len(cells), _PIECE):
        piece = codes[start : start + _PIECE]
        order = np.argsort(piece, kind="stable") + start
        groups = np.split(order, np.cumsum(np.bincount(piece))[:-1])
        for rows in sorted(filter(len, groups), key=lambda rows: rows[0]):
            form, example = forms[codes[rows[0]]], examples[codes[rows[0]]]
            clock = form and _clock(cells.take(rows), form)
            if not form or not clock or example != tidy(example):
                return None
            local, zones = clock
            first_zone = zones[0] if first_zone is None else first_zone
            days[rows], seconds[rows] = form.end("day"), np.round(local - zones + first_zone)
    return Cells(cells.content, cells.starts, days), seconds


def _clock(cells: Cells, form: re.Match[str]) -> tuple[Array, Array] | None:
    """Seconds since midnight and the offset from UTC, for cells of one form."""
    content = np.frombuffer(cells.content, np.uint8)
    starts = cells.starts.astype(np.intp)

    def field(name: str) -> Array:
        value = np.zeros(1, np.int32)
        for place in range(*form.span(name)):
            value = 10 * value + (content[place:].take(starts) - ord("0"))
        return value

    hour, minute, second = field("hour"), field("minute"), field("second")
    if form["half"]:
        if hour.min() < 1 or hour.max() > 12:
            return None
        hour = hour % 12 + (12 if form["half"] == "p" else 0)
    fraction = field("fraction") / 10 ** len(form["fraction"] or "")
    seconds = 3600 * hour + 60 * minute + second + fraction
    if minute.max() > 59 or second.max() > 59 or seconds.max() > 86400:
        return None
    zone = 3600 * field("zone_hour") + 60 * field("zone_minute")
    return seconds, -zone if form["sign"] == "-" else zone
