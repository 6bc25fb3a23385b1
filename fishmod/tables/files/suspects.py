"""Rows that may be totals, and what their labels say for or against it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from fishmod.arrays import Array
from fishmod.tables.files.body import Body
from fishmod.tables.files.columns import Column
from fishmod.tables.files.spelling import is_figure, is_word, pattern_of
from fishmod.tables.files.sums import Amounts
from fishmod.tables.files.vocabulary import names_label, names_remarks, names_row_numbers
from fishmod.tables.total_labels import (
    COLLECTIVE,
    GATHERING_WORDS,
    TOTAL,
    TOTAL_WORDS,
    WORDS_FOR_ALL,
)

KEEPING_NOTE = "not a total"
# The bits of evidence that leave a row out, and those that raise a doubt, by how its label looks.
_ODD, _NEUTRAL, ORDINARY = 1, 0, -1
_NEEDED = {_ODD: (11, 7), _NEUTRAL: (20, 12), ORDINARY: (np.inf, 20)}
_DOUBT_OF_ALL = 9  # only two rows can be the sum of all the others, so chance has few tries


@dataclass(eq=False)
class LabelledRows:
    """Rows that one column labels in one way."""

    label: str  # "total", "collective" or "blank"
    places: Array


@dataclass(eq=False)
class TotalsSearch:
    """The rows that remain, and what is known of them."""

    body: Body
    headings: list[int]  # the grid's rows at which tables start
    doubtful: set[int] = field(default_factory=set)  # the grid's rows that may be totals

    @cached_property
    def amounts(self) -> list[Amounts]:
        each = (Amounts.of(column, i) for i, column in enumerate(self.body.columns))
        return [amounts for amounts in each if amounts]

    @cached_property
    def labels(self) -> list[Column]:
        summed = [each.column for each in self.amounts]
        return [column for column in self.body.columns if column not in summed]

    @cached_property
    def breaks(self) -> Array:
        """The places at which tables start, and the end."""
        return np.unique([0, *np.searchsorted(self.body.rows, self.headings), len(self.body)])

    @cached_property
    def marked(self) -> list[LabelledRows]:
        return [each for each in _marked(self.body, self.vouched) if self._could_be_totals(each)]

    @cached_property
    def vouched(self) -> Array:
        """Which rows the user has noted as data."""
        rows = np.zeros(len(self.body), dtype=bool)
        for column in self.body.columns:
            if (flags := column.flags(lambda text: KEEPING_NOTE in text.casefold())).any():
                rows |= column.by_row(flags)
        return rows

    def label(self, place: int) -> str:
        """The words by which a row is marked as a total."""
        return next((cell for cell in self.body.cells(place) if says(COLLECTIVE, cell)), "")

    def _could_be_totals(self, marked: LabelledRows) -> bool:
        """A quick way past the many rows that merely lack a label: totals are larger."""
        if len(marked.places) < 100:
            return True
        margin = 1.15 if marked.label == "blank" else 1.02
        sizes = (np.abs(numbers) for each in self.amounts for numbers in each.readings())
        return any(size[marked.places].mean() > margin * size.mean() for size in sizes)

    def at_edge(self, places: Array) -> Array:
        return np.isin(places, self.breaks) | np.isin(places + 1, self.breaks)

    def doubt(self, places: Array | list[int]) -> None:
        self.doubtful |= set(self.body.rows[places][~self.vouched[places]].tolist())


def _marked(body: Body, vouched: Array) -> Iterator[LabelledRows]:
    taken = vouched.copy()
    for label, pattern in (("total", TOTAL), ("collective", COLLECTIVE)):
        for column in body.columns:
            if label == "collective" and _holds_remarks(column):
                continue  # "all released" and "total loss" label nothing
            flags = column.flags(partial(says, pattern))
            if flags.any() and any(text.casefold() in ("spr", "spr.") for text in column.texts):
                flags &= column.flags(lambda text: text.casefold() not in ("sum", "sum."))  # summer
            if flags.any() and (rows := column.by_row(flags) & ~taken).any():
                taken |= rows
                yield LabelledRows(label, np.flatnonzero(rows))
    for position, column in enumerate(body.columns[:3]):
        is_label = position == 0 or Amounts.of(column, position) is None
        if "" in column.texts and is_label:
            rows = ~column.where(bool) & ~taken
            if 0 < np.count_nonzero(rows) <= len(body) / 2:
                taken |= rows
                yield LabelledRows("blank", np.flatnonzero(rows))


def _holds_remarks(column: Column) -> bool:
    if names_remarks(column.name):
        return True
    return "" in column.texts and 2 * column.counts[column.present].sum() <= len(column.codes)


def says(words: re.Pattern[str], text: str) -> bool:
    return len(text) < 60 and not is_figure(text) and words.fullmatch(text) is not None


def is_bare(label: str) -> bool:
    """Whether it can only mean a total: "Overall" or "All lakes", but not "All Saints"."""
    plain = (
        rf"{GATHERING_WORDS}|{WORDS_FOR_ALL}|both|of|for|the|fish|catch|survey|strata|species|areas"
    )
    return all(
        re.fullmatch(plain, word)
        or (word.endswith("s") and (names_label(word[:-1]) or names_label(word[:-2])))
        for word in re.findall(r"[^\W_]+", label.casefold())
    )


def group_named(label: str) -> str:
    """The Tay of "Tay Total"; nothing for a label that names no group."""
    name = re.sub(rf"^({TOTAL_WORDS})\W+|\W+({TOTAL_WORDS})\W*$", "", label, flags=re.IGNORECASE)
    return "" if is_bare(name) or name.casefold() == "grand" else name


def is_shown(search: TotalsSearch, places: Array, bits: float, *, of_all: bool = False) -> bool:
    """Whether the evidence suffices for rows with such labels. If it nearly does, notes a doubt."""
    oddities = sorted(oddity(search, place, places) for place in places[:50])
    sure, doubtful = _NEEDED[oddities[len(oddities) // 2]]
    if of_all and sure < np.inf:
        doubtful = min(doubtful, _DOUBT_OF_ALL)
    if doubtful <= bits < sure:
        search.doubt(places)
    return bits >= sure


def oddity(search: TotalsSearch, place: int, suspects: Array) -> int:
    """Odd if one of its labels is unlike the other rows', and ordinary if all are like them."""
    verdicts = []
    for position, column in enumerate(search.body.columns):
        text = column.texts[column.codes[place]]
        if column not in search.labels:
            if is_word(text) or (position == 0 and not text):
                return _ODD
        elif not (position == 0 and names_row_numbers(column.name) and is_figure(text)):
            counts = column.counts - np.bincount(
                column.codes[suspects], minlength=len(column.texts)
            )
            if 2 * counts[column.present].sum() > counts.sum():  # not a column of remarks
                verdicts.append(_label_oddity(column, counts, column.codes[place]))
    return max(verdicts, default=_NEUTRAL)


def _label_oddity(column: Column, counts: Array, code: int) -> int:
    if counts[code] > 0:
        return ORDINARY
    patterns: Counter[str] = Counter()
    for text, count in zip(column.texts[:2000], counts.tolist(), strict=False):
        patterns[pattern_of(text)] += count
    usual, count = patterns.most_common(1)[0]
    if patterns[pattern_of(column.texts[code])] > 0:
        return ORDINARY
    is_series = count == patterns.total() and re.search(r"0|\bA\b", usual)
    return _ODD if is_series or not column.texts[code] else _NEUTRAL
