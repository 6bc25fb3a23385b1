"""A column of a file before it has a type, held so that each distinct cell is judged once."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.tables.files import bulk
from fishmod.tables.files.cells import Cells
from fishmod.tables.files.spelling import NUMBER, is_figure, is_missing, number, tidy
from fishmod.tables.files.vocabulary import names_identifier, names_place

_NO_QUANTITY = re.compile(r"0\d+|\d{16,}|\d+E\d+")


def _tally(codes: Array, size: int) -> Array:
    """In pieces, since bincount first copies its input to wide integers."""
    pieces = np.split(codes, range(1 << 16, len(codes), 1 << 16))
    return np.sum([np.bincount(piece, minlength=size) for piece in pieces], axis=0)


@dataclass(eq=False)
class Column:
    """A column's distinct cells as ``written``, and which of them is in each row.

    A column of very many values keeps its ``cells``, and ``written`` has one example of each form.
    """

    name: str
    written: list[str]
    codes: Array
    cells: Cells | None = None
    _parsed: dict[str, Array] = field(default_factory=dict)  # cells as numbers, by decimal mark

    @classmethod
    def of_texts(cls, name: str, texts: Sequence[str]) -> "Column":
        codes, distinct = pd.factorize(np.array(texts, dtype=object))
        return cls(name, list(distinct), codes)

    @classmethod
    def of_cells(cls, name: str, cells: Cells) -> "Column":
        codes, written, by_form = bulk.grouped(cells)
        return cls(name, written, codes, cells if by_form else None)

    def in_full(self) -> "Column":
        """With every distinct cell, for the rare decision that forms cannot make."""
        if self.cells is None:
            return self
        codes, distinct = self.cells.grouped()
        return Column(self.name, distinct.texts(), codes)

    def take(self, rows: Array | slice) -> "Column":
        codes = self.codes[rows]
        used = _tally(codes, len(self.written)) > 0
        if not used.all():
            codes = (np.cumsum(used) - 1).astype(codes.dtype)[codes]
        cells = None if self.cells is None else self.cells.take(rows)
        parsed = {mark: numbers[rows] for mark, numbers in self._parsed.items()}
        return Column(self.name, list(compress(self.written, used)), codes, cells, parsed)

    @cached_property
    def texts(self) -> list[str]:
        return [tidy(cell) for cell in self.written]

    @cached_property
    def counts(self) -> Array:
        """The number of rows that have each text."""
        return _tally(self.codes, len(self.written))

    def flags(self, test: Callable[[str], object]) -> Array:
        """Which texts pass a test."""
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)

    def where(self, test: Callable[[str], object]) -> Array:
        """Which rows pass a test."""
        return self.by_row(self.flags(test))

    def by_row(self, flags: Array) -> Array:
        if flags.all() or not flags.any():
            return np.full(len(self.codes), flags.any())
        if np.count_nonzero(flags) == 1:
            return self.codes == int(flags.argmax())
        return flags[self.codes]

    @cached_property
    def present(self) -> Array:
        return ~self.flags(is_missing)

    @cached_property
    def values(self) -> list[str]:
        return list(compress(self.texts, self.present))

    @cached_property
    def is_mostly_figures(self) -> bool:
        figures = self.counts[self.flags(is_figure)].sum()
        return bool(2 * figures >= max(self.counts[self.present].sum(), 1))

    @cached_property
    def identifies(self) -> bool:
        """Whether its heading or its digits show it to hold tags, histories or the like."""
        values = self.values
        if names_identifier(self.name) or (names_place(self.name) and "NA" in self.texts):
            return True
        several = len(values) > 2 or self.cells is not None
        binary = several and all(re.fullmatch("[01]{4,}", text) for text in values)
        return binary or any(map(_NO_QUANTITY.fullmatch, values))

    @cached_property
    def attempts(self) -> dict[str, Array]:
        """The texts as numbers under each decimal mark; NaN for those that are none."""
        return {mark: np.array([number(text, mark) for text in self.texts]) for mark in NUMBER}

    @cached_property
    def readings(self) -> dict[str, Array]:
        """The texts as numbers, for each decimal mark under which they all are."""
        if self.identifies:
            return {}
        return {
            mark: numbers
            for mark, numbers in self.attempts.items()
            if not np.isnan(numbers[self.present]).any()
        }

    def numbers(self, mark: str) -> Array:
        """Each row's number, or NaN."""
        if self.cells is None:
            return self.attempts[mark][self.codes]
        if mark not in self._parsed:
            self._parsed[mark] = bulk.numbers(self.cells, self.codes, self.written, mark)
        return self._parsed[mark]
