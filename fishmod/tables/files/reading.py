"""read_table."""

import os
from pathlib import Path
from typing import IO, Any

import pandas as pd

from fishmod.errors import DataError
from fishmod.options import choose, switch
from fishmod.tables.files.columns import Column, typed
from fishmod.tables.files.layout import table_in
from fishmod.tables.files.mark import Names, encounter_histories
from fishmod.tables.files.text import decoded, delimited
from fishmod.tables.files.workbook import sheet_rows

MAX_BYTES = 250_000_000


def read_table(
    path: str | os.PathLike[str] | IO[bytes],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    groups: Names = None,
    covariates: Names = None,
    line_numbers: bool = False,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx or MARK .inp file, as field crews and spreadsheets save them.

    Histories, tags and whatever has leading zeros stay text, and a label NA stays a label. The
    keywords are needed only where a message asks for one.

    Parameters
    ----------
    path
        A file's name, or a file open for bytes.
    encoding, separator, decimal, day_first
        Such as "cp1250"; ";"; "," for 1,5; and True if 1/2/2024 is in February.
    header
        The line that holds the headings, counted from 1.
    sheet
        A workbook's sheet, by name or counted from 0.
    groups, covariates
        For an .inp file, their names or their number.
    line_numbers
        Index the rows by their line in the file, so that messages about rows point there.
    """
    name = str(getattr(path, "name", "the file") if hasattr(path, "read") else path)
    if decimal is not None:
        choose("decimal", decimal, (".", ","))
    day_first = None if day_first is None else switch("day_first", day_first)
    try:
        content = _content(path)
        if name.casefold().endswith(".inp") or groups is not None or covariates is not None:
            frame = encounter_histories(decoded(content, encoding), groups, covariates)
        else:
            if content.startswith(b"PK\x03\x04"):
                rows, separator = sheet_rows(content, sheet), "\t"
            else:
                rows, separator = delimited(decoded(content, encoding), separator)
            names, lines, cells = table_in(rows, header)
            columns = [Column.of(*pair) for pair in zip(names, cells, strict=True)]
            frame = pd.concat(typed(columns, separator, decimal, day_first), axis=1)
            frame = frame.set_axis(names, axis=1).set_axis(lines)
    except DataError as error:
        raise DataError(f"Cannot read {name}: {error}") from error
    return frame if switch("line_numbers", line_numbers) else frame.reset_index(drop=True)


def _content(path: Any) -> bytes:
    too_large = DataError(f"it passes the limit of {MAX_BYTES:,} bytes.")
    try:
        if hasattr(path, "read"):
            content = path.read(MAX_BYTES + 1)
        else:
            file = Path(path).expanduser()
            if file.stat().st_size > MAX_BYTES:
                raise too_large
            with file.open("rb") as stream:
                content = stream.read(file.stat().st_size or MAX_BYTES + 1)
    except (OSError, TypeError, RuntimeError) as error:
        raise DataError(f"{getattr(error, 'strerror', None) or error}.") from error
    if len(content) > MAX_BYTES:
        raise too_large
    content = content.encode() if isinstance(content, str) else content
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DataError("it is an old, locked or compressed file. Save it as xlsx or CSV.")
    return content
