"""Rows that only sum up the others, and would count their fish twice.

The plainer a row's label, the less its numbers need to prove. A row that may be a total, but is
not shown to be, stays in the table with a warning.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing, warn
from fishmod.tables.files.body import Body
from fishmod.tables.files.columns import Column
from fishmod.tables.files.spelling import is_figure, is_word, pattern_of
from fishmod.tables.files.sums import (
    Amounts,
    dominance,
    evidence,
    is_mean,
    running_totals,
    staleness,
)
from fishmod.tables.files.vocabulary import names_remarks, names_row_numbers

_WORD = (
    r"(sub-?|grand)?tot(al[est]?|aal|aux|ali|ales)?|sum|\w*summ[ae]|(ins)?gesamt|"
    r"i ?alt|yhteensä|samtals|razem|celkem|итого|всего|合計|合计|小計|[\u03c3\u2211]"
)
_TOTAL = re.compile(rf"\W*(\S+[ -])?({_WORD})\W*|\S+totals?:?", re.IGNORECASE)
# These are also the names of rivers, gears and groups.
_COLLECTIVE = re.compile(
    rf".*\b({_WORD}|suma|somme|overall|combined|pooled|together|zusammen|\w+wide)\b.*|"
    r"\W*(all|alle|alla|tous|toutes|todos|todas|whole|entire|both(?= \w))(\b|_).*",
    re.IGNORECASE,
)
_MEAN = re.compile(r"(mean|average|avg|mittel(wert)?|moyenne)\W*", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(s\.?[de]|st(d|dev|d\.? ?(dev|err(or)?))|cv|var(iance)?|median|"
    r"min(imum)?|max(imum)?|n|count)\W*",
    re.IGNORECASE,
)
# The bits of evidence that leave a row out, and those that raise a doubt, by how its label looks.
_ODD, _NEUTRAL, _ORDINARY = 1, 0, -1
_NEEDED = {_ODD: (11, 7), _NEUTRAL: (20, 12), _ORDINARY: (np.inf, 20)}


@dataclass(eq=False)
class Marked:
    """Rows that one column labels in one way."""

    label: str  # "total", "collective" or "blank"
    places: Array


@dataclass(eq=False)
class Search:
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
    def marked(self) -> list[Marked]:
        return [each for each in _marked(self.body) if self._could_be_totals(each)]

    def _could_be_totals(self, marked: Marked) -> bool:
        """A quick way past the many rows that merely lack a label: totals are larger."""
        if len(marked.places) < 100:
            return True
        margin = 1.15 if marked.label == "blank" else 1.02
        sizes = (np.abs(numbers) for each in self.amounts for numbers in each.readings())
        return any(size[marked.places].mean() > margin * size.mean() for size in sizes)

    def at_edge(self, places: Array) -> Array:
        return np.isin(places, self.breaks) | np.isin(places + 1, self.breaks)

    def doubt(self, places: Array | list[int]) -> None:
        self.doubtful |= set(self.body.rows[places].tolist())


def without_totals(body: Body, headings: list[int]) -> tuple[Body, list[int]]:
    """The other rows, and the grid's rows that were left out."""
    search, left_out = Search(body, headings), []
    # Subtotals and a grand total may be known by different signs, and each hides the other.
    for step in (_by_formula, _statistics, _by_label, _by_numbers, _by_label, _stale):
        while len(search.body) > 1 and (places := step(search)):
            left_out += search.body.rows[places].tolist()
            search = Search(search.body.without(places), headings, search.doubtful)
    if doubtful := sorted(search.doubtful - set(left_out)):
        lines = listing(body.grid.lines[doubtful])
        first = " ".join(filter(None, body.grid.row(doubtful[0])))[:30]
        message = (
            f"Line {lines} is kept as data, though it may be a total ({first!r}). Delete it if it "
            "is one."
        )
        warn(Diagnostic("possible_total", message))
    return search.body, left_out


def _by_formula(search: Search) -> list[int]:
    summing = list(search.body.grid.summing_lines)
    return np.flatnonzero(np.isin(search.body.lines, summing)).tolist() if summing else []


def _statistics(search: Search) -> list[int]:
    """A closing Mean, with any SD, Min or Max beside it."""
    body, closing = search.body, {}
    for place in range(len(body) - 1, max(len(body) - 10, 1), -1):
        label = next(filter(None, body.cells(place)), "")
        if not any(pattern.fullmatch(label) for pattern in (_MEAN, _STATISTIC, _TOTAL)):
            break
        closing[place] = label
    means = [place for place, label in closing.items() if _MEAN.fullmatch(label)]
    # Elsewhere "average" may well be the flow or the visibility.
    for stop in sorted(closing) if means else ():
        if stop <= means[0] and is_mean(search.amounts, means[0], stop):
            return [i for i, label in closing.items() if i >= stop and not _TOTAL.fullmatch(label)]
    return []


def _marked(body: Body) -> Iterator[Marked]:
    taken = np.zeros(len(body), dtype=bool)
    for label, pattern in (("total", _TOTAL), ("collective", _COLLECTIVE)):
        for column in body.columns:
            if label == "collective" and _holds_remarks(column):
                continue  # "all released" and "total loss" label nothing
            flags = column.flags(partial(_says, pattern))
            if flags.any() and any(text.casefold() in ("spr", "spr.") for text in column.texts):
                flags &= column.flags(lambda text: text.casefold() not in ("sum", "sum."))  # summer
            if flags.any() and (rows := column.by_row(flags) & ~taken).any():
                taken |= rows
                yield Marked(label, np.flatnonzero(rows))
    for position, column in enumerate(body.columns[:3]):
        is_label = position == 0 or Amounts.of(column, position) is None
        if "" in column.texts and is_label:
            rows = ~column.where(bool) & ~taken
            if 0 < np.count_nonzero(rows) <= len(body) / 2:
                taken |= rows
                yield Marked("blank", np.flatnonzero(rows))


def _holds_remarks(column: Column) -> bool:
    if names_remarks(column.name):
        return True
    return "" in column.texts and 2 * column.counts[column.present].sum() <= len(column.codes)


def _says(words: re.Pattern[str], text: str) -> bool:
    return len(text) < 60 and not is_figure(text) and words.fullmatch(text) is not None


def _by_label(search: Search) -> list[int]:
    """Rows whose label marks them, if their numbers bear it out."""
    if not search.marked or not search.amounts:
        return []
    named = [each for each in search.marked if each.label != "blank"]
    trials = [search.marked, named, *([each] for each in search.marked)]
    # A wrongly marked row is left out of the sums, and so would hide the true totals.
    for i, trial in enumerate(trials):
        if trial and trial not in trials[:i] and (places := _borne_out(search, trial)):
            return places
    return []


def _borne_out(search: Search, trial: list[Marked]) -> list[int]:
    """Rows that are labelled alike stand or fall together, since any one might agree by chance."""
    places = np.concatenate([each.places for each in trial])
    spans = np.concatenate([_spans(search, each.places, np.sort(places)) for each in trial], axis=2)
    shown = evidence(search.amounts, places, *spans)
    totals, start = [], 0
    for each in trial:
        own = slice(start, start := start + len(each.places))
        stated, perfect = shown.stated[own] > 0, shown.perfect[own]
        several = shown.mostly[own] & (shown.terms[own] > 1)
        adding_up = several | perfect  # a group of one row has that row for its subtotal
        bits = shown.bits[own][adding_up].sum()
        if not adding_up.any() or 2 * adding_up.sum() < stated.sum():
            continue
        alone = len(each.places) == 1 and search.at_edge(each.places)[0]
        copied = adding_up[stated].all() and (alone or shown.stated[own].max() > 1)
        if each.label == "total" and (several.any() or copied):
            stale_too = bits >= 5 or 2 * adding_up.sum() > stated.sum()
            totals += each.places[adding_up | stale_too].tolist()
        elif each.label == "collective" and (
            (several.any() and (bits >= 6 or perfect.all())) or (copied and len(search.body) == 2)
        ):
            totals += each.places[adding_up | ~stated].tolist()
        elif each.label == "blank" and bits >= (4 if alone and perfect.all() else 9):
            totals += each.places[adding_up].tolist()
        elif several.any() and (bits >= 7 or (alone and perfect.all())):
            search.doubt(each.places[adding_up])
    return totals


def _spans(search: Search, places: Array, marked: Array) -> Array:
    """Starts and stops of the rows that each place might add up."""
    count = len(search.body)
    spans = [(np.zeros_like(places), np.full_like(places, count))]
    table = np.searchsorted(search.breaks, places, side="right")
    spans.append((search.breaks[table - 1], search.breaks[table]))
    for others in (marked, places):
        edges = np.concatenate([[-1], others, [count]])
        i = np.searchsorted(edges, places)
        spans += [(edges[i - 1] + 1, places), (places + 1, edges[i + 1])]
    if search.labels:  # the group above, where groups of one row have no subtotal
        changes = np.append(0, np.flatnonzero(np.diff(search.labels[0].codes)) + 1)
        group = np.searchsorted(changes, np.maximum(places - 1, 0), side="right") - 1
        spans.append((changes[group], places))
    return np.array(spans).transpose(1, 0, 2)


def _by_numbers(search: Search) -> list[int]:
    """Totals under any label at all: a first or last row, or one to each block of rows."""
    count = len(search.body)
    for backwards in (False, True) if search.amounts and count > 2 else ():
        places = np.array(running_totals(search.amounts, backwards), dtype=int)
        if not len(places):
            continue
        edges = np.concatenate([[-1], places, [count]])
        starts, stops = (places + 1, edges[2:]) if backwards else (edges[:-2] + 1, places)
        bits = evidence(search.amounts, places, starts[None], stops[None]).bits
        # What remains after the last block can only be a grand total, or else rows added later.
        remaining = places[0] if backwards else count - 1 - places[-1]
        if remaining <= (len(places) > 1):
            weight = bits.sum() - 2 * (len(places) - 1)
        else:
            places, weight = places[bits >= min(bits.max(), 15)], bits.max() - 5
        if weight > 5:
            weight += dominance(search.amounts, places)
        if _is_shown(search, places, weight):
            return places.tolist()
    return []


def _is_shown(search: Search, places: Array, bits: float) -> bool:
    """Whether the evidence suffices for rows with such labels. If it nearly does, notes a doubt."""
    oddities = sorted(_oddity(search, place, places) for place in places[:50])
    sure, doubtful = _NEEDED[oddities[len(oddities) // 2]]
    if doubtful <= bits < sure:
        search.doubt(places)
    return bits >= sure


def _oddity(search: Search, place: int, suspects: Array) -> int:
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
        return _ORDINARY
    patterns: Counter[str] = Counter()
    for text, count in zip(column.texts[:2000], counts.tolist(), strict=False):
        patterns[pattern_of(text)] += count
    usual, count = patterns.most_common(1)[0]
    if patterns[pattern_of(column.texts[code])] > 0:
        return _ORDINARY
    is_series = count == patterns.total() and re.search(r"0|\bA\b", usual)
    return _ODD if is_series or not column.texts[code] else _NEUTRAL


def _stale(search: Search) -> list[int]:
    """Totals that the rows no longer add up to."""
    if not search.amounts:
        return []
    for each in search.marked:
        if each.label != "blank" and _are_stale(search, each):
            return each.places.tolist()
    count = len(search.body)
    for place in (count - 1, 0) if count > 3 else ():
        readings = (next(each.readings()) for each in search.amounts)
        if sum(numbers[place] > numbers.sum() / 6 > 0 for numbers in readings) < 2:
            continue
        if _oddity(search, place, np.array([place])) != _ORDINARY:
            signs = staleness(search.amounts, place, np.delete(np.arange(count), place))
            if _is_shown(search, np.array([place]), signs.bits - 1):
                return [place]
    return []


def _are_stale(search: Search, marked: Marked) -> bool:
    places, count, plain = marked.places, len(search.body), marked.label == "total"
    closing = len(places) <= len(search.breaks) and bool(search.at_edge(places).all())
    verdicts, hints = [], []
    for i, place in enumerate(places[:20].tolist()):
        start = places[i - 1] + 1 if i else 0
        stop = place if len(places) > 1 else count
        if stop - start < 2:  # it heads its rows, or is the total of subtotals
            start, stop = (0, count) if i else (0, places[min(1, len(places) - 1)] or count)
        others = np.setdiff1d(np.arange(start, stop), places, assume_unique=True)
        signs = staleness(search.amounts, place, others)
        blank = not any(next(each.readings())[place] for each in search.amounts)
        if plain:
            sized = len(others) > 2 and closing and signs.largest > 0.5
            stale = signs.near > 0.5 or signs.double > 0.5 or signs.partial > 0.5 or sized
            verdicts.append(stale or (blank and closing))
        else:
            telling = len(search.amounts) > 1 or signs.double > 0.5
            verdicts.append(signs.bits >= 8 or (signs.near > 0.5 and len(others) > 2 and telling))
        # Where many rows have it, the word is more likely a kind of length or of sample.
        hints.append(
            (signs.largest > 0.5 and len(others) > 1.5 * len(places)) or (plain and closing)
        )
    labelled = _stands_as_label(search, places)
    if labelled and np.mean(verdicts) <= 0.6 and np.mean(hints) > 0.6 and (plain or closing):
        search.doubt(places)
    return labelled and bool(np.mean(verdicts) > 0.6)


def _stands_as_label(search: Search, places: Array) -> bool:
    """Whether the word is in place of a label, and not a remark on an ordinary row."""
    first_cell = next(filter(None, search.body.cells(int(places[0]))), "")
    return _oddity(search, int(places[0]), places) != _ORDINARY or _says(_TOTAL, first_cell)
