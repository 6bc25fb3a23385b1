"""read_table."""

import os
from typing import IO

import pandas as pd

from fishmod.errors import DataError
from fishmod.options import choose, switch
from fishmod.tables.files.conversion import typed
from fishmod.tables.files.dates import EPOCH_1900
from fishmod.tables.files.grid import Grid
from fishmod.tables.files.layout import table_in
from fishmod.tables.files.mark import Names, encounter_histories
from fishmod.tables.files.sheet import Sheet
from fishmod.tables.files.sources import opened
from fishmod.tables.files.text import as_utf8, text_grid
from fishmod.tables.files.workbook import chosen_sheet, is_workbook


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
    """Read a CSV file, a workbook or a MARK .inp file, as field crews and spreadsheets save them.

    Histories, tags and whatever has leading zeros stay text, and a label NA stays a label. Rows of
    totals are left out, with a warning. The keywords are needed only where a message asks for one.

    Parameters
    ----------
    path
        A file's name, or a file open for bytes: text, xlsx, xlsm, xls or ods; also as zip or gz.
    encoding, separator, decimal, day_first
        Such as "cp1250"; ";"; "," for 1,5; and True if 1/2/2024 is in February.
    header
        The line that holds the headings, counted from 1. Of several tables, it chooses one.
    sheet
        A workbook's sheet, or a file in a zip archive, by name or counted from 0.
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
        content, inner_name, sheet = opened(path, name, sheet)
        if inner_name.casefold().endswith(".inp") or groups is not None or covariates is not None:
            frame = encounter_histories(as_utf8(content, encoding).decode(), groups, covariates)
        elif is_workbook(content):
            frame = _from_sheet(chosen_sheet(bytes(content), sheet), header, decimal, day_first)
        else:
            content = as_utf8(content, encoding)
            frame = _frame(text_grid(content, separator), header, decimal, day_first, EPOCH_1900)
    except DataError as error:
        raise DataError(f"Cannot read {name}: {error}") from error
    return frame if switch("line_numbers", line_numbers) else _renumbered(frame)


def _renumbered(frame: pd.DataFrame) -> pd.DataFrame:
    """In place, since reset_index would copy the table before pandas 3."""
    frame.index = pd.RangeIndex(len(frame))
    return frame


def _from_sheet(
    sheet: Sheet, header: int | None, decimal: str | None, day_first: bool | None
) -> pd.DataFrame:
    frame = _frame(sheet.grid(), header, decimal, day_first, sheet.epoch)
    sheet.say_doubts(frame)
    return frame


def _frame(
    grid: Grid, header: int | None, decimal: str | None, day_first: bool | None, epoch: pd.Timestamp
) -> pd.DataFrame:
    """The table, indexed by line."""
    body = table_in(grid, header)
    series = typed(body.columns, body.lines, grid.separator, decimal, day_first, epoch)
    frame = pd.DataFrame(dict(enumerate(series)), copy=False)
    frame.columns = pd.Index([column.name for column in body.columns])
    frame.index = pd.Index(body.lines, dtype="int64")
    # A frame of many separate columns would make pandas warn when one is added.
    return frame.copy() if len(series) > 50 else frame
