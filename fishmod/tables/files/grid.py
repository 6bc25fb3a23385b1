"""A file's rows of cells, before anything is known of headings or types."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import DataError
from fishmod.tables.files.columns import Column
from fishmod.tables.files.spelling import tidy

MAX_CELLS = 50_000_000


class Grid(Protocol):
    """Rows are counted from 0, and empty ones may be absent."""

    lines: Array  # each row's number in the file
    widths: Array  # its number of cells
    separator: str | None  # None in a workbook, where no value can spill into the next cell
    summing_lines: frozenset[int]  # those whose formulas add up their own columns

    def row(self, row: int) -> list[str]:
        """The row's tidy cells."""

    def column(self, name: str, rows: Array, position: int | Array) -> Column:
        """The cells at one position, or at one for each row. They are blank at -1."""

    def overhanging(self, rows: Array, width: int) -> Array:
        """Those of the rows that may hold something beyond their first ``width`` cells."""

    def starts_with_quote(self, row: int) -> bool: ...


def limit_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise DataError(f"it passes the limit of {MAX_CELLS:,} cells.")


@dataclass
class SheetGrid:
    """The cells of a workbook's sheet, by line."""

    by_line: dict[int, list[str]]
    summing_lines: frozenset[int] = frozenset()
    separator: str | None = None

    def __post_init__(self) -> None:
        self.lines: Array = np.array(sorted(self.by_line), dtype=int)
        self._rows = [self.by_line[line] for line in self.lines.tolist()]
        self.widths: Array = np.array([len(cells) for cells in self._rows], dtype=int)

    def row(self, row: int) -> list[str]:
        return [tidy(cell) for cell in self._rows[row]]

    def column(self, name: str, rows: Array, position: int | Array) -> Column:
        places = zip(rows.tolist(), np.broadcast_to(position, rows.shape).tolist(), strict=True)
        cells = [self._rows[i][j] if 0 <= j < len(self._rows[i]) else "" for i, j in places]
        return Column.of_texts(name, cells)

    def overhanging(self, rows: Array, width: int) -> Array:
        return rows[self.widths[rows] > width]

    def starts_with_quote(self, row: int) -> bool:
        return False
