"""Opens a workbook of any format, and chooses its sheet."""

import importlib
import io
import re
import warnings
import zipfile
from collections.abc import Callable

from fishmod.errors import DataError, Diagnostic, FishmodError, listing, warn
from fishmod.tables.files.sheet import Sheet
from fishmod.tables.files.sources import choose_by_name

MAX_UNPACKED = 1_000_000_000
_ZIP, _COMPOUND = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_NOTES = re.compile(
    r"read ?me|notes?|meta ?data|legend|about|info(rmation)?|instructions?|.*dictionary|cover",
    re.IGNORECASE,
)


def is_workbook(content: bytearray) -> bool:
    return content.startswith((*_ZIP, _COMPOUND))


def chosen_sheet(content: bytes, sheet: str | int | None) -> Sheet:
    """The sheet that was asked for, or else the one that holds a table."""
    kind = _format(content)
    try:
        reader = importlib.import_module(f"{__package__}.{kind}")
    except ImportError as error:
        raise FishmodError(
            f"An {kind} workbook needs {error.name}: install fishmod's extra 'excel'."
        ) from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            loaders: dict[str, Callable[[], Sheet]] = reader.sheets(content)
            if sheet is not None:
                chosen = loaders[choose_by_name(list(loaders), sheet, "sheet")]()
                if not (chosen.rows or chosen.unsaved):
                    raise DataError(
                        f"its sheet {chosen.name!r} is empty. It has: {listing(loaders)}."
                    )
                return chosen
            sheets = [load() for load in loaders.values()]
    except DataError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise DataError(f"it is not a readable {kind} workbook ({error}).") from error
    return _with_the_table(sheets)


def _format(content: bytes) -> str:
    if content.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise DataError("it is locked with a password. Save a copy without one.")
        return "xls"
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except (zipfile.BadZipFile, ValueError, OSError, RuntimeError) as error:
        raise DataError(
            "it is not a readable xlsx workbook or zip archive, since it is damaged or cut short. "
            "Get a fresh copy."
        ) from error
    if sum(sizes.values()) > MAX_UNPACKED:
        raise DataError(f"it unpacks to more than the limit of {MAX_UNPACKED:,} bytes.")
    if "xl/workbook.bin" in sizes:
        raise DataError("it is a binary workbook (xlsb). Save it as xlsx.")
    if "content.xml" in sizes:
        return "ods"
    if "[Content_Types].xml" not in sizes:
        raise DataError(
            f"the archive holds no CSV file or workbook, but {listing(sizes, 5) or 'nothing'}."
        )
    return "xlsx"


def _with_the_table(sheets: list[Sheet]) -> Sheet:
    visible = [sheet for sheet in sheets if sheet.visible and (sheet.rows or sheet.unsaved)]
    hidden = [sheet for sheet in sheets if not sheet.visible and _is_table(sheet)]
    if hidden and not visible:
        raise DataError(
            f"its only sheets of data are hidden ({listing(sheet.name for sheet in hidden)}). "
            f"Choose one, as in sheet={hidden[0].name!r}."
        )
    if not visible:
        raise DataError("it is empty.")
    numeric = [sheet for sheet in visible if _has_numbers(sheet)]
    numeric = [sheet for sheet in numeric if not _NOTES.fullmatch(sheet.name)] or numeric
    if len(numeric) > 1:
        raise DataError(
            f"it has several sheets of data ({listing(sheet.name for sheet in numeric)}). Choose "
            f"one, as in sheet={numeric[0].name!r}."
        )
    tables = [sheet for sheet in visible if _is_table(sheet)]
    best = max(numeric or tables or visible, key=lambda sheet: len(sheet.rows))
    if _NOTES.fullmatch(best.name) and len(tables) == 1:
        best = tables[0]
    rivals = [sheet for sheet in tables if sheet is not best and not _describes(sheet, best)]
    # A hidden sheet is mostly a list of codes, and matters only if it could be the table itself.
    rivals += [sheet for sheet in hidden if not tables or len(_top(sheet) & _top(best)) > 1]
    if rivals:
        names = listing(
            repr(sheet.name) + ("" if sheet.visible else " (hidden)") for sheet in rivals
        )
        message = (
            f"The sheet {best.name!r} is read, but {names} holds a table too. Choose with sheet=."
        )
        warn(Diagnostic("guessed_sheet", message))
    return best


def _has_numbers(sheet: Sheet) -> bool:
    """Sheets of notes hold few."""
    lines = {line for line, _ in sheet.unsaved}
    for line, cells in sheet.rows.items():
        if any(re.fullmatch(r"-?\d[\d.,]*", cell) for cell in cells):
            lines.add(line)
    return len(lines) > len(sheet.rows) / 3


def _is_table(sheet: Sheet) -> bool:
    """Whether it has rows of several short cells, or a long list of codes."""
    if _NOTES.fullmatch(sheet.name):
        return False
    rows = [[cell for cell in cells if cell] for cells in sheet.rows.values()]
    terse = [cells for cells in rows if len(" ".join(cells).split()) <= 2.5 * len(cells)]
    wide = sum(len(cells) > 1 and not cells[0].endswith(":") for cells in terse)
    coded = sum(re.search(r"\d", cells[0]) is not None for cells in terse)
    return _has_numbers(sheet) or max(wide, coded) > max(2, len(rows) / 2)


def _top(sheet: Sheet) -> set[str]:
    """The words of the first rows, which hold the headings."""
    cells = (cell for line in list(sheet.rows)[:5] for cell in sheet.rows[line])
    return {cell.casefold() for cell in cells if cell[:1].isalpha()}


def _describes(sheet: Sheet, table: Sheet) -> bool:
    """Whether it lists the table's headings down its first column, to explain them."""
    listed = {cells[0].casefold() for cells in sheet.rows.values()}
    headings = max(list(table.rows.values())[:5], key=len, default=[])
    return 2 * sum(name.casefold() in listed for name in headings) > len(headings) > 1
