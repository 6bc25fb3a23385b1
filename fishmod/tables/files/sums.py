"""How well a row's numbers bear out that it adds up other rows.

Evidence is in bits: each halves the odds that the agreement is chance. That 3 is 1 + 2 gives under
two bits, and that 3,704 is the sum of three lakes gives thirteen.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.tables.files.columns import Column
from fishmod.tables.files.vocabulary import names_label, names_row_numbers

_ROUNDING = 0.002  # a sheet adds up more decimals than it shows
_MISMATCH = 3  # bits against, for each column that does not add up


@dataclass(eq=False)
class Amounts:
    """A column that could be added up, under each decimal mark that suits it."""

    column: Column
    marks: list[str]

    @classmethod
    def of(cls, column: Column, position: int) -> "Amounts | None":
        if names_label(column.name) or (position == 0 and names_row_numbers(column.name)):
            return None
        if not column.is_mostly_figures or column.identifies:
            return None
        read = {mark: np.count_nonzero(~np.isnan(each)) for mark, each in column.attempts.items()}
        marks = [mark for mark in read if read[mark] == max(read.values()) > 0]
        if np.array_equal(column.attempts["."], column.attempts[","], equal_nan=True):
            marks = marks[:1]
        return cls(column, marks) if marks else None

    def readings(self) -> Iterator[Array]:
        """Each row's number, with 0 for a blank or a word."""
        for mark in self.marks:
            numbers = self.column.numbers(mark)
            usable = np.abs(self.column.attempts[mark]) < 1e100
            if not usable.all() or self._has_exponents:
                numbers = np.where(np.abs(numbers) < 1e100, numbers, 0)
            yield numbers

    @cached_property
    def _has_exponents(self) -> bool:
        return any("e" in text.casefold() for text in self.column.values)

    @cached_property
    def step(self) -> int:
        """What all its numbers are multiples of; 0 if they have decimals."""
        numbers = self.column.attempts[self.marks[0]]
        numbers = numbers[np.abs(numbers) < 2**53]
        return 0 if np.any(numbers % 1) else max(int(np.gcd.reduce(numbers.astype(np.int64))), 1)

    def agree(self, stated: Array | float, sums: Array) -> Array:
        slack = 1e-12 if self.step else _ROUNDING
        return (np.abs(sums - stated) <= slack * np.abs(stated)) & (stated != 0)

    def bits(self, stated: Array | float, terms: Array | int) -> Array:
        """The evidence in an agreeing sum of so many nonzero terms. Round numbers give less."""
        size = np.maximum(np.abs(stated), 1)
        rarity = np.log2(size) - np.log2(self.step) / 2 if self.step else np.full_like(size, 7)
        return np.where(terms > 1, rarity + np.minimum(1.5 * (terms - 2), 6), 0)


@dataclass
class SumEvidence:
    """For each of some rows."""

    stated: Array  # the number of columns in which it is neither 0 nor blank
    agreeing: Array  # those of them that add up
    bits: Array
    terms: Array  # the most numbers in any of those sums

    @property
    def perfect(self) -> Array:
        return (self.agreeing == self.stated) & (self.stated > 0)

    @property
    def mostly(self) -> Array:
        return 2 * self.agreeing >= np.maximum(self.stated, 1)


def evidence(
    amounts: list[Amounts], places: Array, starts: Array, stops: Array, depth: int = 1
) -> SumEvidence:
    """The best of several spans of rows for each place, leaving all ``places`` out of the sums.

    ``starts`` and ``stops`` have a row for each kind of span, and a column for each place. A span
    that has subtotals of its own counts each fish ``depth`` times.
    """
    count = len(amounts[0].column.codes)
    bounds = np.unique(np.concatenate([starts.ravel(), stops.ravel(), [0, count]]))
    low, high = np.searchsorted(bounds, starts), np.searchsorted(bounds, stops)

    def spanned(values: Array) -> Array:
        running = np.append(0, np.cumsum(np.add.reduceat(values, bounds[:-1], dtype=float)))
        return running[high] - running[low]

    stated, agreeing = np.zeros(len(places), int), np.zeros(starts.shape, int)
    bits, most = np.zeros(starts.shape), np.zeros(starts.shape)
    seen: list[Array] = []
    for each in amounts:
        agrees, gain = np.zeros(starts.shape, dtype=bool), np.zeros(starts.shape)
        for numbers in each.readings():
            claimed, others = numbers[places], numbers.copy()
            others[places] = 0
            sums, terms = spanned(others) / depth, spanned(others != 0)
            now = each.agree(claimed, sums)
            agrees, most = agrees | now, np.maximum(most, now * terms)
            gain = np.maximum(gain, now * each.bits(claimed, terms))
        # A column that repeats another, as released often repeats caught, proves nothing new.
        if not any(np.array_equal(sums, earlier) for earlier in seen[-3:]):
            bits += gain
        seen.append(sums)
        if each.step:  # a column of decimals is as likely to hold means or rates
            bits -= _MISMATCH * ((claimed != 0) & ~agrees)
        stated += claimed != 0
        agreeing += agrees
    best = np.argmax(1000 * agreeing + bits, axis=0), np.arange(len(places))
    return SumEvidence(stated, agreeing[best], bits[best], most[best])


def dominance(amounts: list[Amounts], places: Array) -> float:
    """Bits for towering over the other rows. The commonest species may well equal all the rest."""
    ratios = [2.0]
    for each in amounts:
        numbers = next(each.readings())
        if (largest := np.delete(numbers, places).max(initial=0)) > 0:
            ratios.append(numbers[places].max() / largest)
    return min(6 * float(np.log2(max(ratios) / 2)), 16)


def running_totals(amounts: list[Amounts], backwards: bool) -> list[int]:
    """Rows that each add up those since the one before, starting from the top or the bottom."""
    columns = []
    for each in amounts:
        for numbers in each.readings():
            if numbers.min() >= 0:
                columns.append((each, numbers[::-1] if backwards else numbers, numbers.max()))
    count, places = len(amounts[0].column.codes), [-1]
    while (place := _next_total(columns, places[-1] + 1, count)) is not None:
        places.append(place)
    return sorted(count - 1 - place if backwards else place for place in places[1:])


def _next_total(columns: list[tuple[Amounts, Array, float]], start: int, count: int) -> int | None:
    size = 64
    while columns and start + 2 < count:
        stop = min(start + size, count)
        bits, unfinished = np.zeros(stop - start - 1), []
        for each, numbers, largest in columns:
            above, stated = numbers[start : stop - 1], numbers[start + 1 : stop]
            sums = np.cumsum(above)
            hits = np.flatnonzero(each.agree(stated, sums))
            if len(hits):
                terms = np.searchsorted(np.flatnonzero(above), hits, side="right")
                bits[hits] += each.bits(stated[hits], terms)
            if sums[-1] <= 1.01 * largest:
                unfinished.append((each, numbers, largest))
        # A weak agreement early on must not hide the true total further down.
        finished = stop == count or not unfinished
        if bits.max() >= (3 if finished else 12):
            return start + 1 + int(bits.argmax())
        if finished:
            break
        size *= 64
    return None


@dataclass
class Staleness:
    """In what share of a row's columns it looks like a sum that is out of date."""

    partial: float  # the sum of the first or last rows, or of all but one
    bits: float  # the evidence for that
    near: float  # within a tenth of the sum
    largest: float
    double: float  # at least twice the largest


def staleness(amounts: list[Amounts], place: int, others: Array) -> Staleness:
    matches, bits = np.zeros((3, len(others)), np.int16), np.zeros((3, len(others)), np.float32)
    verdicts = []
    for each in amounts:
        numbers = next(each.readings())
        stated, rest = float(numbers[place]), numbers[others]
        if stated and len(rest):
            total, largest = rest.sum(), rest.max()
            partial = np.stack([np.cumsum(rest), np.cumsum(rest[::-1]), total - rest])
            agrees = each.agree(stated, partial)
            agrees[:2, : max(len(rest) // 2 - 1, 1)] = False  # too few rows for a total
            agrees[2] &= len(rest) > 2
            matches += agrees
            bits[agrees] += each.bits(stated, 2)
            near = abs(stated - total) <= 0.1 * abs(total) and stated > largest
            verdicts.append((near, stated > largest, stated >= 2 * largest > 0))
    if not verdicts:
        return Staleness(0, 0, 0, 0, 0)
    evidence = float(bits.max() - np.log2(len(others))) - _MISMATCH * (
        len(verdicts) - matches.max()
    )
    return Staleness(matches.max() / len(verdicts), evidence, *np.mean(verdicts, axis=0))
