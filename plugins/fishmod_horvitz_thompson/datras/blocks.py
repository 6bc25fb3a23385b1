"""An exchange file cut into its blocks of hauls (HH), lengths (HL) and ages (CA)."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Table, listing
from fishmod_horvitz_thompson.datras import fields

_LINES_IN_A_SHEET = 1_048_576
_DAMAGED = "If a spreadsheet has saved the file, use the one that DATRAS sent."
_GROUPED = re.compile(r"-?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class _Block:
    """The ``body`` under one row of ``headings``, which is on ``line``."""

    headings: list[str]
    separator: str
    line: int
    body: bytes


def read_blocks(text: bytes) -> dict[str, Table]:
    """The three tables, as text under the fields' old names. Each row is labelled by its line."""
    if text.count(b"\n") == _LINES_IN_A_SHEET:
        raise DataError(f"it ends at the last line of a spreadsheet, so was cut short. {_DAMAGED}")
    parts: dict[str, list[pd.DataFrame]] = {kind: [] for kind in fields.REQUIRED}
    separators = set()
    for block in _blocks(text):
        if (filled := _filled_lines(block)).any():
            kind, frame = _records(block, filled)
            parts[kind].append(frame)
            separators.add(block.separator)
    for kind, holds in (("HH", "hauls"), ("HL", "lengths")):
        if not parts[kind]:
            raise DataError(f"it has no {kind} records ({holds}). Download HH, HL and CA together.")
    frames = {kind: _joined(kind, each) for kind, each in parts.items()}
    surveys = sorted(
        {name for frame in frames.values() for name in frame["Survey"].dropna().unique()}
    )
    if len(surveys) > 1:
        raise DataError(
            f"it holds several surveys ({listing(surveys)}), whose gear and strata differ. "
            "Download each on its own."
        )
    _use_decimal_points(list(frames.values()), semicolons=separators == {";"})
    return {kind: Table(frame, kind) for kind, frame in frames.items()}


def _blocks(text: bytes) -> Iterator[_Block]:
    rows = list(_heading_rows(text))
    if not rows:
        raise DataError("no row of headings has RecordType, so it is no DATRAS exchange file.")
    if re.search(rb'(?m)(^|[,;\t|])[ "]*(HH|HL|CA)[ "]*([,;\t|]|$)', text[: rows[0][0]]):
        raise DataError("its first records have no row of headings above them.")
    line, counted = 1, 0
    following = [*(row[0] for row in rows[1:]), len(text)]
    for (start, end, separator, headings), stop in zip(rows, following, strict=True):
        line, counted = line + text.count(b"\n", counted, start), start
        yield _Block(headings, separator, line, text[end:stop])


def _heading_rows(text: bytes) -> Iterator[tuple[int, int, str, list[str]]]:
    """The start, end, separator and cells of each."""
    lowered, end = text.lower(), 0
    while (found := lowered.find(b"record", end)) >= 0:
        start, end = text.rfind(b"\n", 0, found) + 1, text.index(b"\n", found) + 1
        separator = max(",;\t|", key=text[start:end].decode().count)
        headings = _cells(text[start:end], separator)
        if len(headings) > 1 and fields.places_of("RecordType", headings):
            yield start, end, separator, headings[: _used(headings)]


def _cells(line: bytes, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.decode()], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise DataError(f"it is not a CSV file ({error}).") from error


def _used(cells: list[str]) -> int:
    """How many there are, without the blanks at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


def _filled_lines(block: _Block) -> Array:
    """Which lines are not blank. A cell too many or too few is refused: it shifts the rest."""
    mark, width = block.separator.encode(), len(block.headings)
    padding, filled = mark + b' "\t\n', []
    for number, line in enumerate(io.BytesIO(block.body), block.line + 1):
        content = line.rstrip(padding)
        filled.append(bool(content))
        if content and not content.count(mark) < width <= line.count(mark) + 1:
            cells = _cells(line, block.separator)
            if not _used(cells) <= width <= len(cells):
                raise DataError(
                    f"line {number} has {min(len(cells), max(_used(cells), width))} cells, but "
                    f"the headings on line {block.line} have {width}. Each block needs its own "
                    "headings, and each record all its cells. Was the download cut short?"
                )
    return np.array(filled, dtype=bool)


def _records(block: _Block, filled: Array) -> tuple[str, pd.DataFrame]:
    """The block's kind, and those fields of that kind which it has."""
    lines = block.line + 1 + np.flatnonzero(filled)
    body = block.body
    if not filled.all():
        body = b"".join(line for line, kept in zip(io.BytesIO(body), filled, strict=True) if kept)
    first = _cells(body[: body.index(b"\n")], block.separator)
    kind = first[fields.places_of("RecordType", block.headings)[0]].strip().upper()
    if kind not in fields.REQUIRED:
        raise DataError(f"line {lines[0]} is a record of type {kind!r}, and not HH, HL or CA.")
    places = _places(kind, block)
    cells = _parsed(body, block, list(places.values()), len(lines))
    columns = {
        field: _recoded(cells.pop(place), partial(fields.tidied, field))
        for field, place in places.items()
    }
    frame = pd.DataFrame(columns, index=lines)
    if (other := frame.pop("RecordType") != kind).any():
        raise DataError(
            f"line {other.idxmax()} is no {kind} record, but stands among them. Each block needs "
            "its own row of headings."
        )
    return kind, frame


def _places(kind: str, block: _Block) -> dict[str, int]:
    where = f"the headings of {kind}, on line {block.line},"
    wanted = ("RecordType", *fields.REQUIRED[kind], *fields.OPTIONAL[kind])
    found = {field: fields.places_of(field, block.headings) for field in wanted}
    lacking = [fields.with_other_names(each) for each in fields.REQUIRED[kind] if not found[each]]
    if kind != "HH" and not (found["SpecCode"] or found["ValidAphiaID"]):
        lacking.append("ValidAphiaID (or SpecCode)")
    if lacking:
        raise DataError(f"{where} lack {listing(lacking)}.")
    for field, places in found.items():
        if len(places) > 1:
            twice = listing(block.headings[place] for place in places)
            raise DataError(f"{where} have {field} more than once ({twice}). Keep one.")
    return {field: places[0] for field, places in found.items() if places}


def _parsed(body: bytes, block: _Block, places: list[int], lines: int) -> pd.DataFrame:
    unclosed = f"a quote below line {block.line} is not closed on its own line. Take it out."
    try:
        cells = pd.read_csv(
            io.BytesIO(body),
            sep=block.separator,
            header=None,
            usecols=places,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        )
    except ValueError as error:
        raise DataError(unclosed) from error
    if len(cells) != lines:
        raise DataError(unclosed)
    return cells


def _recoded(cells: pd.Series, tidy: Callable[[str], str | None]) -> pd.Categorical:
    """Each distinct cell is tidied once."""
    written, distinct = pd.factorize(cells)
    codes, labels = pd.factorize(np.array([*map(tidy, distinct), None], dtype=object))
    return pd.Categorical.from_codes(codes[written], pd.Index(labels, dtype=object))


def _joined(kind: str, frames: list[pd.DataFrame]) -> pd.DataFrame:
    """With every field, blank if absent; but ValidAphiaID only if the file has it."""
    if len({"ValidAphiaID" in frame for frame in frames}) > 1:
        raise DataError(f"only some {kind} blocks have ValidAphiaID. Read each file on its own.")
    frame = pd.concat(frames) if frames else pd.DataFrame()
    for field in (*fields.REQUIRED[kind], *fields.OPTIONAL[kind]):
        if field in frame:
            frame[field] = frame[field].astype("category")
        elif field != "ValidAphiaID":
            frame[field] = pd.Categorical.from_codes(np.full(len(frame), -1), pd.Index([], object))
    return frame


def _use_decimal_points(frames: list[pd.DataFrame], *, semicolons: bool) -> None:
    """One file has one decimal mark. With two, either could stand between thousands."""
    columns = [(frame, field) for frame in frames for field in frame if field in fields.MEASURED]
    written = [
        (frame[field], text) for frame, field in columns for text in frame[field].cat.categories
    ]
    commas, points = ([each for each in written if mark in each[1]] for mark in ",.")
    if not commas:
        return
    if points or (not semicolons and all(_GROUPED.fullmatch(text) for _, text in commas)):
        shown = " and ".join(
            f"{text} ({column.name}, line {(column == text).idxmax()})"
            for column, text in (*commas[:1], *points[:1])
        )
        raise DataError(
            f"it has the numbers {shown}, so a mark may stand between thousands. Write every "
            f"number with the same decimal mark, and no other. {_DAMAGED}"
        )
    for frame, field in columns:
        frame[field] = _recoded(frame[field], lambda text: text.replace(",", "."))
