"""The rows under a table's headings, as columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import listing
from fishmod.tables.files.columns import Column
from fishmod.tables.files.grid import Grid, limit_cells


@dataclass(eq=False)
class Body:
    """A *place* counts along ``rows``, which are the grid's."""

    grid: Grid
    rows: Array
    columns: list[Column]

    @classmethod
    def of(cls, grid: Grid, rows: Array, names: list[str]) -> "Body":
        limit_cells(len(rows) * len(names))
        return cls(grid, rows, [grid.column(name, rows, i) for i, name in enumerate(names)])

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def lines(self) -> Array:
        return self.grid.lines[self.rows]

    @cached_property
    def filled(self) -> Array:
        """How many cells of each row hold anything."""
        counts = np.zeros(len(self), np.min_scalar_type(len(self.columns)))
        for column in self.columns:
            counts += column.where(bool)
        return counts

    def cells(self, place: int) -> list[str]:
        return self.grid.row(self.rows[place])

    def without(self, places: Array | list[int]) -> "Body":
        if not len(places):
            return self
        kept = np.ones(len(self), dtype=bool)
        kept[places] = False
        first, count = int(kept.argmax()), int(np.count_nonzero(kept))
        # A slice copies nothing.
        chosen = slice(first, first + count) if kept[first : first + count].all() else kept
        return Body(self.grid, self.rows[chosen], [column.take(chosen) for column in self.columns])


def quoted_lines(grid: Grid, rows: Array | list[int]) -> str:
    """Line numbers for a message, each with the start of its text."""
    ordered = np.unique(rows).tolist()
    shown = [
        f"{grid.lines[row]} ({' '.join(filter(None, grid.row(row)))[:30]!r})"
        for row in ordered[:10]
    ]
    return listing(shown + ordered[10:])
