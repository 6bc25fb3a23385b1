"""One sheet of a workbook, whatever the format that it came in."""

import datetime
import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fishmod.errors import DataError, Diagnostic, listing, warn
from fishmod.tables.files.grid import MAX_CELLS, SheetGrid, limit_cells
from fishmod.tables.files.headings import are_units
from fishmod.tables.files.spelling import Number, is_figure, is_word
from fishmod.tables.files.vocabulary import names_label, names_size

MAX_LINES = 2**20
_UNKNOWN = "#N/A"  # missing in a column of any type, yet it keeps its row in the table

Cell = tuple[int, int]  # its line, counted from 1, and its position, from 0


@dataclass(frozen=True)
class Merge:
    """The cells that show one value."""

    lines: range
    positions: range


@dataclass
class Sheet:
    name: str
    visible: bool
    epoch: pd.Timestamp  # the day that has the serial number 0
    rows: dict[int, list[str]] = field(default_factory=dict)  # by line
    merges: list[Merge] = field(default_factory=list)
    hidden_lines: set[int] = field(default_factory=set)
    formulas: dict[Cell, str] = field(default_factory=dict)
    unsaved: set[Cell] = field(default_factory=set)  # formulas without a result
    doubtful_zeros: set[Cell] = field(default_factory=set)  # results that may be placeholders
    _copied_numbers: list[Cell] = field(default_factory=list)
    _size: int = 0

    def add_row(self, line: int, cells: list[str]) -> None:
        self._size += len(cells) + 1
        if self._size > MAX_CELLS or line > MAX_LINES:
            raise DataError(f"it passes the limit of {MAX_CELLS:,} cells, or of a sheet's rows.")
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            self.rows[line] = cells

    def at(self, line: int, position: int) -> str:
        cells = self.rows.get(line, [])
        return cells[position] if position < len(cells) else ""

    def _put(self, line: int, position: int, text: str) -> None:
        cells = self.rows.setdefault(line, [])
        if position >= len(cells):
            self._size += position + 1 - len(cells)
            limit_cells(self._size)
            cells += [""] * (position + 1 - len(cells))
        cells[position] = text

    def grid(self) -> SheetGrid:
        """The cells as the sheet means them, with each merged value in all of its rows."""
        for line, position in self.unsaved:
            self._put(line, position, _UNKNOWN)
        summing = self._summing_lines()
        self._join_tiers()
        for merge in self.merges:
            top, position = merge.lines[0], merge.positions[0]
            if text := self.at(top, position):
                # A row that holds nothing of its own is only the lower half of a tall row.
                for line in filter(self.rows.__contains__, merge.lines[1:]):
                    if is_word(text) and line == top + 1 and self._holds_units(line):
                        continue  # a heading, beside the units of the others
                    self._put(line, position, text)
                    if re.fullmatch(r"-?[\d.]+", text):
                        self._copied_numbers.append((line, position))
        return SheetGrid(self.rows, summing)

    def _holds_units(self, line: int) -> bool:
        above = (cell for earlier in range(1, line) for cell in self.rows.get(earlier, [])[1:])
        return are_units(self.rows[line]) and not any(map(is_figure, above))

    def _join_tiers(self) -> None:
        """Makes one row of headings in two tiers, such as Catch merged over 1, 2 and 3."""
        numbered = (line for line, cells in self.rows.items() if any(map(is_figure, cells[1:])))
        first = min(numbered, default=0)
        across = [m for m in self.merges if len(m.positions) > 1 and len(m.lines) == 1]
        top = max((m.lines[0] for m in across if m.lines[0] < first), default=0)
        spans = [merge.positions for merge in across if merge.lines[0] == top]
        upper, lower = self.rows.get(top, []), self.rows.get(top + 1, [])
        spanned = {position for span in spans for position in span}
        single = [i for i, cell in enumerate(upper) if cell and i not in spanned]
        if not spans or not all(self.at(top + 1, i) for i in spanned):
            return
        if not single or any(self.at(top + 1, i) for i in single):
            return
        repeated = len({lower[i] for i in spanned}) < len(spanned)
        for span in spans:
            for i in span:
                if repeated or not is_word(lower[i]):
                    lower[i] = f"{self.at(top, span[0])} {lower[i]}"
        for i in single:
            self._put(top + 1, i, upper[i])
        del self.rows[top]

    def _summing_lines(self) -> frozenset[int]:
        """Lines in which most numbers are sums of their own columns, however stale."""
        sums: dict[int, int] = {}
        for (line, position), formula in self.formulas.items():
            letters = column_letters(position)
            plain = re.sub(r"^of:|[=$\[\]. ]", "", formula).upper()
            if re.fullmatch(rf"(SUM\(|SUBTOTAL\(1?0?9[,;]){letters}\d+:{letters}\d+\)", plain):
                sums[line] = sums.get(line, 0) + 1
        return frozenset(
            line
            for line, count in sums.items()
            if 2 * count > sum(is_figure(c) or c == _UNKNOWN for c in self.rows.get(line, []))
        )

    def say_doubts(self, table: pd.DataFrame) -> None:
        """Warns of what the sheet leaves unclear in the table, which is indexed by line."""
        lines = set(table.index)
        if hidden := sorted(self.hidden_lines & lines):
            message = (
                f"Row {listing(hidden)} of the sheet is hidden or filtered out, and is read like "
                "the others. Delete it if it should not count."
            )
            warn(Diagnostic("hidden_rows", message))
        for cells, fault in (
            (self.unsaved, "has no saved result, and is read as missing"),
            (self.doubtful_zeros, "is read as 0, which may only hold the place of its result"),
        ):
            if named := _addresses([cell for cell in cells if cell[0] in lines]):
                message = (
                    f"The formula in {named} {fault}. Open the workbook in a spreadsheet, "
                    "recalculate it and save it."
                )
                warn(Diagnostic("unsaved_formulas", message))
        self._say_copied_numbers(lines, set(table.columns))

    def _say_copied_numbers(self, lines: set[int], names: set[str]) -> None:
        """A stratum's area holds for each of its rows, but a catch would count once in each."""
        above = [line for line in self.rows if line < min(lines, default=0)]
        headings = max(above, key=lambda line: len(names & set(self.rows[line])), default=0)
        amounts = [
            (line, position)
            for line, position in self._copied_numbers
            if line in lines and any(self.rows[line][:position])
            if not (names_label(name := self.at(headings, position)) or names_size(name))
        ]
        if amounts:
            message = (
                f"A number in merged cells is repeated in {_addresses(amounts)}. If it is a sum "
                "for those rows together, it now counts more than once: unmerge the cells."
            )
            warn(Diagnostic("merged_numbers", message))


def column_letters(position: int) -> str:
    rest, letter = divmod(position, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)


def _addresses(cells: list[Cell]) -> str:
    return listing((f"{column_letters(position)}{line}" for line, position in sorted(cells)), 5)


def cell_text(value: Any, number_format: str | None = None) -> str:
    # To the nearest second, since times filled down a sheet drift to 13:59:59.995.
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # A sheet keeps 15 digits, so a longer history is not passed off as whole.
    if value % 1 or abs(value) >= 1e15:
        return Number(repr(float(value)))
    padded = re.fullmatch("0+", number_format or "")
    return str(int(value)).zfill(len(padded[0]) if padded else 0)
