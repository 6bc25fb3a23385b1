"""Sheets of Excel 97-2003 workbooks, by xlrd, which alone tells of hidden rows and the epoch."""

import datetime
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import xlrd

from fishmod.tables.files.dates import EPOCH_1900, EPOCH_1904
from fishmod.tables.files.sheet import Merge, Sheet, cell_text

# The record of the author, as xlwt writes it. It saves an empty text for every formula's result.
_BY_XLWT = b"\x5c\x00\x70\x00None"


def sheets(content: bytes) -> dict[str, Callable[[], Sheet]]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    uncalculated = _BY_XLWT in content
    return {page.name: partial(_sheet, book, page, uncalculated) for page in book.sheets()}


def _sheet(book: Any, page: Any, uncalculated: bool) -> Sheet:
    sheet = Sheet(page.name, page.visibility == 0, EPOCH_1904 if book.datemode else EPOCH_1900)
    for index, cells in enumerate(page.get_rows()):
        sheet.add_row(index + 1, [_text(book, cell) for cell in cells])
        for position, cell in enumerate(cells if uncalculated else ()):
            if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                sheet.unsaved.add((index + 1, position))
    sheet.hidden_lines = {index + 1 for index, row in page.rowinfo_map.items() if row.hidden}
    for top, bottom, left, right in page.merged_cells:
        sheet.merges.append(Merge(range(top + 1, bottom + 1), range(left, right)))
    return sheet


def _text(book: Any, cell: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return str(cell.value)
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    number_format = style.format_str if style and style.format_str else ""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return cell_text(cell.value, number_format)
    if cell.value < 1 or number_format.casefold().startswith("[h"):
        return cell_text(datetime.timedelta(days=cell.value))
    return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
