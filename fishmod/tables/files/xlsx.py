"""Sheets of xlsx and xlsm workbooks.

openpyxl gives the values. When it streams them it passes over merged cells, hidden rows and
formulas, so those are taken from the sheet's XML.
"""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

import openpyxl
from defusedxml import ElementTree
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from fishmod.tables.files.dates import EPOCH_1900, EPOCH_1904
from fishmod.tables.files.sheet import Cell, Merge, Sheet, cell_text, column_letters

_TRUE = ("1", "true")


def sheets(content: bytes) -> dict[str, Callable[[], Sheet]]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {page.title: partial(_sheet, content, book, page) for page in book.worksheets}


def _sheet(content: bytes, book: Any, page: Any) -> Sheet:
    epoch = EPOCH_1904 if book.epoch.year == 1904 else EPOCH_1900
    sheet = Sheet(page.title, page.sheet_state == "visible", epoch)
    page.reset_dimensions()  # the size that a sheet declares is often wrong
    for line, cells in enumerate(page.iter_rows(), 1):
        sheet.add_row(line, [cell_text(cell.value, cell.number_format) for cell in cells])
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml, uncalculated = _source(archive, page.title)
    if re.search(rb"mergeCell|hidden=|[<:]f[ >/]", xml):
        _add_layout(sheet, xml)
    zeros = {cell for cell in sheet.formulas if sheet.at(*cell) == "0"} if uncalculated else set()
    if zeros | sheet.unsaved == set(sheet.formulas):
        sheet.unsaved |= zeros
    else:
        sheet.doubtful_zeros = zeros
    return sheet


def _source(archive: zipfile.ZipFile, title: str) -> tuple[bytes, bool]:
    """A sheet's XML, and whether the workbook asks to be calculated when it is next opened."""
    package = ElementTree.fromstring(archive.read("_rels/.rels"))
    main = next(e.get("Target") for e in package if e.get("Type").endswith("/officeDocument"))
    folder, slash, name = main.lstrip("/").rpartition("/")
    book = ElementTree.fromstring(archive.read(folder + slash + name))
    links = ElementTree.fromstring(archive.read(f"{folder}{slash}_rels/{name}.rels"))
    entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
    key = next(value for attribute, value in entry.items() if attribute.endswith("}id"))
    target = next(link.get("Target") for link in links if link.get("Id") == key)
    uncalculated = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
    path = target[1:] if target.startswith("/") else folder + slash + target
    return archive.read(path), uncalculated


def _add_layout(sheet: Sheet, xml: bytes) -> None:
    line = 0
    shared: dict[str, tuple[Cell, str]] = {}
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            sheet.merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
        elif tag == "row":
            line = int(element.get("r", line + 1))
            if element.get("hidden") in _TRUE:
                sheet.hidden_lines.add(line)
            if element.find("{*}c/{*}f") is not None:
                _add_formulas(sheet, line, element, shared)
            element.clear()


def _add_formulas(sheet: Sheet, line: int, row: Any, shared: dict[str, tuple[Cell, str]]) -> None:
    position = -1
    for cell in row.iterfind("{*}c"):
        position = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else position + 1
        if (formula := cell.find("{*}f")) is None:
            continue
        text = formula.text or ""
        if text and formula.get("si"):
            shared[formula.get("si")] = (line, position), text
        elif formula.get("si") in shared:  # filled in from another cell, which alone has the text
            (_, origin), text = shared[formula.get("si")]
            text = re.sub(rf"\b{column_letters(origin)}(?=\$?\d)", column_letters(position), text)
        sheet.formulas[line, position] = text
        # A formula may well give an empty text, which is saved as such.
        if not sheet.at(line, position) and (cell.get("t") != "str" or cell.find("{*}v") is None):
            sheet.unsaved.add((line, position))
