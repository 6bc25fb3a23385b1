"""A sheet of an xlsx workbook, as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from fishmod.errors import DataError, FishmodError, listing
from fishmod.tables.files.text import MAX_CELLS, Rows

MAX_UNPACKED = 1_000_000_000


class Number(str):
    """A cell that held a number, and so has a decimal point whatever the text cells have."""


def sheet_rows(content: bytes, sheet: str | int | None) -> Rows:
    try:
        import openpyxl
    except ImportError as error:
        raise FishmodError("Workbooks need openpyxl: install fishmod's extra 'excel'.") from error

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise DataError(f"it unpacks to more than the limit of {MAX_UNPACKED:,} bytes.")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _chosen({page.title: page for page in book.worksheets}, sheet)
    except DataError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise DataError(f"it is not a readable xlsx workbook ({error}).") from error


def _chosen(pages: dict[str, Any], sheet: str | int | None) -> Rows:
    if sheet is not None:
        by_place = dict(enumerate(pages.values()))
        page = by_place.get(sheet) if isinstance(sheet, int) else pages.get(sheet)
        if page is None:
            raise DataError(f"it has no sheet {sheet!r}. Its sheets are: {listing(pages)}.")
        return _rows(page)
    found = {name: _rows(page) for name, page in pages.items() if page.sheet_state == "visible"}
    # Sheets of notes hold no numbers.
    tables = [name for name, rows in found.items() if sum(map(_has_digits, rows)) > len(rows) / 3]
    if len(tables) > 1:
        raise DataError(f"it has several sheets of data ({listing(tables)}). Choose with sheet=.")
    return found[tables[0]] if tables else max(found.values(), key=len, default=[])


def _has_digits(row: tuple[int, list[str]]) -> bool:
    return any(re.fullmatch(r"-?\d[\d.,]*", cell) for cell in row[1])


def _rows(page: Any) -> Rows:
    page.reset_dimensions()  # the size that a sheet declares is often wrong
    rows, size = [], 0
    for line, cells in enumerate(page.iter_rows(), 1):
        if (size := size + len(cells) + 1) > MAX_CELLS or line > 2**20:
            raise DataError(f"it passes the limit of {MAX_CELLS:,} cells, or of a sheet's rows.")
        if any(texts := [_text(cell) for cell in cells]):
            rows.append((line, texts))
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    # To the nearest second, since times filled down a sheet drift to 13:59:59.995.
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
        return "-" * (value.days < 0) + f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # A sheet keeps 15 digits, so a longer history is not passed off as whole.
    if value % 1 or abs(value) >= 1e15:
        return Number(repr(float(value)))
    padded = re.fullmatch("0+", cell.number_format or "")
    return str(int(value)).zfill(len(padded[0]) if padded else 0)
