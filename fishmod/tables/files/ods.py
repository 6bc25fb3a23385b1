"""Sheets of OpenDocument workbooks.

python-calamine gives the values. Merged cells, hidden rows and formulas are taken from the XML.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from defusedxml import ElementTree
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from fishmod.tables.files.dates import EPOCH_1900, EPOCH_1904
from fishmod.tables.files.grid import limit_cells
from fishmod.tables.files.sheet import Merge, Sheet, cell_text

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def sheets(content: bytes) -> dict[str, Callable[[], Sheet]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        document = ElementTree.fromstring(archive.read("content.xml"))
    tables = {table.get(f"{_TABLE}name"): table for table in document.iter(f"{_TABLE}table")}
    for table in tables.values():
        _limit_extent(table)
    null_dates = [
        each.get(f"{_TABLE}date-value", "") for each in document.iter(f"{_TABLE}null-date")
    ]
    epoch = EPOCH_1904 if any(date.startswith("1904") for date in null_dates) else EPOCH_1900
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        each.name: partial(
            _filled, Sheet(each.name, each.visible == SheetVisibleEnum.Visible, epoch), book, tables
        )
        for each in book.sheets_metadata
    }


def _count(element: Any, attribute: str) -> int:
    """At least 1, though pandas writes that a merged cell spans 0 columns."""
    return max(int(element.get(f"{_TABLE}number-{attribute}", 1)), 1)


def _rows(table: Any) -> Iterator[tuple[range, Any]]:
    """Each row's element, and the lines that it stands for."""
    line = 1
    for row in table.iter(f"{_TABLE}table-row"):
        yield range(line, line := line + _count(row, "rows-repeated")), row


def _cells(row: Any) -> Iterator[tuple[range, Any]]:
    """The cells that hold anything, and the positions that each stands for."""
    position = 0
    for cell in row:
        positions = range(position, position := position + _count(cell, "columns-repeated"))
        if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
            yield positions, cell


def _limit_extent(table: Any) -> None:
    """A few bytes can repeat a cell a billion times."""
    height = width = 0
    for lines, row in _rows(table):
        for positions, _ in _cells(row):
            height, width = lines.stop - 1, max(width, positions.stop)
    limit_cells(height * width)


def _filled(sheet: Sheet, book: CalamineWorkbook, tables: dict[str, Any]) -> Sheet:
    values = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
    for line, cells in enumerate(values, 1):
        sheet.add_row(line, [cell_text(value) for value in cells])
    for lines, row in _rows(tables[sheet.name]):
        for positions, cell in _cells(row):
            if row.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                sheet.hidden_lines.update(lines)
            for line in lines:
                for position in positions:
                    _add_layout(sheet, line, position, cell)
    return sheet


def _add_layout(sheet: Sheet, line: int, position: int, cell: Any) -> None:
    height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
    if height * width > 1:
        sheet.merges.append(Merge(range(line, line + height), range(position, position + width)))
    shown, value = "".join(cell.itertext()), sheet.at(line, position)
    if re.fullmatch(r"0\d+", shown) and value == str(int(shown)):
        sheet.rows[line][position] = shown  # a history, whose format keeps its leading zeros
    if formula := cell.get(f"{_TABLE}formula"):
        sheet.formulas[line, position] = formula
        if not len(cell) and value in ("", "0"):
            sheet.unsaved.add((line, position))
