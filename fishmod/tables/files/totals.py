"""Rows that only sum up the others, and would count their fish twice.

The plainer a row's label, the less its numbers need to prove. A row that may be a total, but is
not shown to be, stays in the table with a warning.
"""

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing, warn
from fishmod.tables.files.body import Body
from fishmod.tables.files.pivots import LARGE, group_totals
from fishmod.tables.files.summaries import closing_statistics
from fishmod.tables.files.sums import dominance, evidence, running_totals, staleness
from fishmod.tables.files.suspects import (
    KEEPING_NOTE,
    ORDINARY,
    LabelledRows,
    TotalsSearch,
    is_bare,
    is_shown,
    oddity,
    says,
)
from fishmod.tables.total_labels import TOTAL

_BITS_AMID_ROWS = 11  # to leave out a lone "Total Creek" that neither opens nor closes a table


def without_totals(body: Body, headings: list[int]) -> tuple[Body, list[int]]:
    """The other rows, and the grid's rows that were left out."""
    search, left_out = TotalsSearch(body, headings), []
    # Subtotals and a grand total may be known by different signs, and each hides the other.
    steps = [_by_formula, closing_statistics, _by_label, group_totals, _by_numbers, _by_label]
    steps += [_stale_by_label, closing_statistics, group_totals, _by_numbers, _stale_by_numbers]
    tried = set()  # on the rows as they now are
    for step in steps:
        while step not in tried and len(search.body) > 1:
            tried.add(step)
            if places := [place for place in step(search) if not search.vouched[place]]:
                left_out += search.body.rows[places].tolist()
                search = TotalsSearch(search.body.without(places), headings, search.doubtful)
                # A large table is no pivot, and is not worth a second search for subtotals.
                tried &= (
                    {_by_numbers} if step != _by_numbers and len(search.body) > LARGE else set()
                )
    if doubtful := sorted(search.doubtful - set(left_out)):
        lines = listing(body.grid.lines[doubtful])
        first = " ".join(filter(None, body.grid.row(doubtful[0])))[:30]
        message = (
            f"Line {lines} is kept as data, though it may be a total ({first!r}). Delete it if it "
            f"is one; if not, write {KEEPING_NOTE!r} beside it."
        )
        warn(Diagnostic("possible_total", message))
    return search.body, left_out


def _by_formula(search: TotalsSearch) -> list[int]:
    summing = list(search.body.grid.summing_lines)
    return np.flatnonzero(np.isin(search.body.lines, summing)).tolist() if summing else []


def _by_label(search: TotalsSearch) -> list[int]:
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


def _borne_out(search: TotalsSearch, trial: list[LabelledRows]) -> list[int]:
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
            totals += _collective_totals(search, each.places, adding_up, stated, bits)
        elif each.label == "blank" and bits >= (4 if alone and perfect.all() else 9):
            totals += each.places[adding_up].tolist()
        elif several.any() and (bits >= 7 or (alone and perfect.all())):
            search.doubt(each.places[adding_up])
    return totals


def _collective_totals(
    search: TotalsSearch, places: Array, adding_up: Array, stated: Array, bits: float
) -> list[int]:
    """Those of the rows that are not merely places with such a name."""
    sums = places[adding_up].tolist()
    amid = len(sums) == 1 and not search.at_edge(places[adding_up])[0]
    if amid and bits < _BITS_AMID_ROWS and not is_bare(search.label(sums[0])):
        search.doubt(sums)
        return []
    empty = [place for place in places[~stated].tolist() if is_bare(search.label(place))]
    search.doubt(places[~stated])
    return sums + empty


def _spans(search: TotalsSearch, places: Array, marked: Array) -> Array:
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


def _by_numbers(search: TotalsSearch) -> list[int]:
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
        if is_shown(search, places, weight, of_all=len(places) == 1 and remaining == 0):
            return places.tolist()
    return []


def _stale_by_label(search: TotalsSearch) -> list[int]:
    """Totals that the rows no longer add up to."""
    if not search.amounts:
        return []
    for each in search.marked:
        if each.label != "blank" and _are_stale(search, each):
            return each.places.tolist()
    return []


def _stale_by_numbers(search: TotalsSearch) -> list[int]:
    """A first or last row, under any label, that adds up most of the others."""
    count = len(search.body)
    for place in (count - 1, 0) if search.amounts and count > 3 else ():
        readings = (next(each.readings()) for each in search.amounts)
        if sum(numbers[place] > numbers.sum() / 6 > 0 for numbers in readings) < 2:
            continue
        if oddity(search, place, np.array([place])) != ORDINARY:
            signs = staleness(search.amounts, place, np.delete(np.arange(count), place))
            if is_shown(search, np.array([place]), signs.bits - 1):
                return [place]
    return []


def _are_stale(search: TotalsSearch, marked: LabelledRows) -> bool:
    places, count, plain = marked.places, len(search.body), marked.label == "total"
    closing = len(places) <= len(search.breaks) and bool(search.at_edge(places).all())
    verdicts, hints, close = [], [], []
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
            near = signs.near > 0.5 and len(others) > 2 and telling
            # A name such as All Saints needs an exact sum, since any large site is near one.
            bare = is_bare(search.label(place))
            needed = 8 if bare or closing else _BITS_AMID_ROWS
            verdicts.append(signs.bits >= needed or (near and bare))
            close += [place] if near or signs.bits >= 8 else []
        # Where many rows have it, the word is more likely a kind of length or of sample.
        hints.append(
            (signs.largest > 0.5 and len(others) > 1.5 * len(places)) or (plain and closing)
        )
    labelled = _stands_as_label(search, places)
    if labelled and len(close) > 0.6 * len(verdicts):
        search.doubt(close)
    if labelled and np.mean(verdicts) <= 0.6 and np.mean(hints) > 0.6 and (plain or closing):
        search.doubt(places)
    return labelled and bool(np.mean(verdicts) > 0.6)


def _stands_as_label(search: TotalsSearch, places: Array) -> bool:
    """Whether the word is in place of a label, and not a remark on an ordinary row."""
    first_cell = next(filter(None, search.body.cells(int(places[0]))), "")
    return oddity(search, int(places[0]), places) != ORDINARY or says(TOTAL, first_cell)
