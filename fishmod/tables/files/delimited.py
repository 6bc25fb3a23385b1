"""Delimited text as a grid: where every cell ends, found by array operations on the bytes."""

import re
from itertools import pairwise

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing, warn
from fishmod.tables.files.cells import WIDEST, Cells
from fishmod.tables.files.columns import Column
from fishmod.tables.files.grid import limit_cells
from fishmod.tables.files.spelling import tidy

_NEWLINE, _RETURN, _SPACE, _QUOTE = b'\n\r "'
_BLOCK, _ROWS = 1 << 18, 1 << 15  # bytes and rows at a time, which stay in the processor's cache


class TextGrid:
    """Takes over ``content``, which is UTF-8 with a separator of one byte."""

    summing_lines: frozenset[int] = frozenset()

    def __init__(self, content: bytearray, separator: str) -> None:
        self.separator: str | None = separator
        size = len(content) + 1
        content += b"\n" + bytes(WIDEST)
        self._content, self._bytes = content, np.frombuffer(content, np.uint8)
        self._returns, self._spaces, self._quoted = (byte in content for byte in b'\r "')
        text = self._bytes[:size]
        quotes = _quotes(content, text, ord(separator)) if self._quoted else np.zeros(0, np.int32)
        self._ends, last, inner = _cell_ends(text, ord(separator), quotes)
        # Cell i lies between _ends[i] and _ends[i + 1].
        first = np.append(np.int32(0), last[:-1])
        starts, widths = self._ends[first] + 1, last - first
        lines = np.arange(1, len(first) + 1, dtype=np.int32)
        if len(inner):
            lines += np.searchsorted(inner, starts).astype(np.int32)
        kept = self._line_ends(last) - starts >= widths  # more than the separators
        self._first: Array = first[kept]
        self.lines: Array = lines[kept]
        self.widths: Array = widths[kept]
        self._doubt_quotes(np.searchsorted(starts[kept], inner, side="right") - 1)

    def _line_ends(self, last: Array) -> Array:
        ends = self._ends[last]
        return ends - (self._bytes[ends - 1] == _RETURN) if self._returns else ends

    def _doubt_quotes(self, broken: Array) -> None:
        """Two ditto marks, or two inch marks, would make one cell of the rows between them."""
        separator = str(self.separator)
        number = re.compile(rf"{re.escape(separator)}\d+[\n{re.escape(separator)}]")
        doubtful = [
            self.lines[row]
            for row in np.unique(broken)[:1000].tolist()
            for cell in self.row(row)
            if "\n" in cell
            and cell.count(separator) >= self.widths[row] - 1
            and number.search(cell)
        ]
        if doubtful and self.separator != " ":
            message = (
                f"A quote on line {listing(doubtful)} makes one cell of several lines that look "
                "like rows. If they are, take the quotes out."
            )
            warn(Diagnostic("rows_left_out", message))

    def _cells(self, indices: Array, absent: Array, ends_lines: bool) -> Cells:
        starts, ends = self._ends.take(indices), self._ends[1:].take(indices)
        starts += 1
        ends[absent] = starts[absent]
        if self._returns and ends_lines:
            ends -= (self._bytes.take(ends - 1) == _RETURN) & (ends > starts)
        if self._spaces:
            self._strip(ends, -1, starts)
            self._strip(starts, 1, ends)
        if self._quoted:
            quoted = (self._bytes.take(starts) == _QUOTE) & (ends > starts)
            starts += quoted
            ends -= quoted
        return Cells(self._content, starts, ends - starts)

    def _strip(self, edges: Array, step: int, limits: Array) -> None:
        """Moves the cells' starts or ends inwards, past any spaces."""
        inside = min(step, 0)
        rows = np.flatnonzero(self._bytes.take(edges + inside) == _SPACE)
        while len(rows := rows[edges[rows] != limits[rows]]):
            edges[rows] += step
            rows = rows[self._bytes.take(edges[rows] + inside) == _SPACE]

    def row(self, row: int) -> list[str]:
        first = self._first[row]
        edges = self._ends[first : first + self.widths[row] + 1].tolist()
        cells = []
        for before, end in pairwise(edges):
            text = self._content[before + 1 : end].decode().replace("\r\n", "\n").strip(" \r")
            cells.append(tidy(text[1:-1].replace('""', '"') if text.startswith('"') else text))
        return cells

    def column(self, name: str, rows: Array, position: int | Array) -> Column:
        unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        chosen = slice(rows[0], rows[-1] + 1) if unbroken else rows
        first, widths = self._first[chosen], self.widths[chosen]
        starts, lengths = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
        for start in range(0, len(rows), _ROWS):
            block = slice(start, start + _ROWS)
            own = position if isinstance(position, int) else position[block]
            absent = np.flatnonzero((widths[block] <= own) | (own < 0))
            indices = first[block].astype(np.intp) + own
            indices[absent] = 0
            cells = self._cells(indices, absent, ends_lines=bool(np.any(widths[block] == own + 1)))
            starts[block], lengths[block] = cells.starts, cells.lengths
        return Column.of_cells(name, Cells(self._content, starts, lengths))

    def overhanging(self, rows: Array, width: int) -> Array:
        rows = rows[self.widths[rows] > width]
        first, widths = self._first[rows], self.widths[rows]
        beyond = self._line_ends(first + widths) - self._ends[first + width]
        return rows[beyond > widths - width]

    def starts_with_quote(self, row: int) -> bool:
        return bool(self._bytes[self._ends[self._first[row]] + 1] == _QUOTE)


def _cell_ends(text: Array, separator: int, quotes: Array) -> tuple[Array, Array, Array]:
    """Where cells end, after a leading -1; which end a row; and the line breaks within quotes."""
    ends, last, inner = [np.array([-1], np.int32)], [], []
    count = 1
    for start in range(0, len(text), _BLOCK):
        block = text[start : start + _BLOCK]
        parting = (block == separator) | (block == _NEWLINE)
        if separator == _SPACE:  # a run of spaces parts once
            before = text[start - 1 : start + len(block) - 1] if start else np.roll(block, 1)
            parting &= (block != _SPACE) | ((before != _SPACE) & (before != _NEWLINE))
        low, high = np.searchsorted(quotes, np.array([start, start + len(block)], np.int32))
        if high > low or low % 2:
            runs = np.diff(quotes[low:high], prepend=start, append=start + len(block))
            within = np.repeat(np.arange(low, high + 1) & 1 == 1, runs)
            inner.append(np.flatnonzero(within & (block == _NEWLINE)) + start)
            parting &= ~within
        places = np.flatnonzero(parting)
        last.append((np.flatnonzero(block.take(places) == _NEWLINE) + count).astype(np.int32))
        ends.append((places + start).astype(np.int32))
        count += len(places)
        limit_cells(count - 2)
    return np.concatenate(ends), np.concatenate(last), np.concatenate([np.zeros(0, int), *inner])


def _quotes(content: bytearray, text: Array, separator: int) -> Array:
    """The quotes that open and close cells, in turn."""
    beside = np.zeros(256, dtype=bool)
    beside[[separator, _NEWLINE, _RETURN, _QUOTE]] = True
    quotes, count = [], 0
    for start in range(0, len(text), _BLOCK):
        places = np.flatnonzero(text[start : start + _BLOCK] == _QUOTE) + start
        opening, closing = places[count % 2 :: 2], places[1 - count % 2 :: 2]
        if not (
            beside.take(text.take(opening - 1)).all() and beside.take(text.take(closing + 1)).all()
        ):
            return _irregular_quotes(content, separator)
        quotes.append(places.astype(np.int32))
        count += len(places)
    return _irregular_quotes(content, separator) if count % 2 else np.concatenate(quotes)


def _irregular_quotes(content: bytearray, separator: int) -> Array:
    """One by one, since a quote within a cell, as in 5" mesh, opens nothing."""
    quoted = re.compile(
        rb'"[^"]*+(?:""[^"]*+)*+"(?= *[\r\n' + re.escape(bytes([separator])) + b"])"
    )
    quotes = []
    start = content.find(b'"')
    while start >= 0:
        before, end = start - 1, start + 1
        while before >= 0 and content[before] == _SPACE != separator:
            before -= 1
        if before < 0 or content[before] in (separator, _NEWLINE):
            if not (cell := quoted.match(content, start)):
                line = content.count(b"\n", 0, start) + 1
                raise DataError(
                    f"a cell on line {line} starts with a quote, but does not end with one. Close "
                    "the quote, or take it out."
                )
            end = cell.end()
            quotes += [start, end - 1]
        start = content.find(b'"', end)
    return np.array(quotes, dtype=np.int32)
