"""What the values of unused columns suggest: a tally, or a reason for repeated rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.tables import headings
from fishmod.tables.groups import is_countable
from fishmod.tables.numbers import as_numbers

# Fewer single animals may well all differ in haul, length and sex.
_ROWS_TO_TELL = 30


def codes_of(values: pd.Series) -> Array:
    """A number for each distinct value, from 0; blanks are one more value."""
    return pd.factorize(values, use_na_sentinel=False)[0]


def is_plain(values: pd.Series) -> bool:
    """Whether each cell holds one value. An unused column may hold anything, lists too."""
    if values.dtype != object:
        return True
    try:
        set(values.to_numpy())
    except TypeError:
        return False
    return True


def combined(codes: Sequence[Array], rows: int) -> Array:
    """One number for each combination of codes. The numbers need not be consecutive."""
    key = np.zeros(rows, dtype=np.int64)
    for column in codes:
        size = int(column.max(initial=0)) + 2
        if int(key.max(initial=0)) * size > 2**62:
            key = pd.factorize(key)[0]
        key = key * size + column + 1
    return key


def distinct(key: Array) -> int:
    """By counting or sorting, since np.unique's hash table outgrows the cache on a long table."""
    if key.dtype.kind == "i" and is_countable(key):
        return int(np.count_nonzero(np.bincount(key)))
    return int(np.count_nonzero(np.diff(np.sort(key)))) + bool(len(key))


def telling_apart(key: Array, spare: pd.DataFrame) -> list[str]:
    """The columns that best tell apart the rows that share a key: one alone, or a few together."""
    keys, ranked = distinct(key), []
    for name, values in spare.items():
        if not is_plain(values):
            continue
        codes = codes_of(values)
        labels, split = codes.max(initial=0) + 1, distinct(combined([key, codes], len(key)))
        known = any(
            test(name)
            for test in (headings.names_a_period, headings.names_a_place, headings.names_a_kind)
        )
        # A measurement or a row number tells any rows apart, and explains nothing.
        measured = values.dtype.kind in "iuf" and labels > len(key) / 2 and not known
        if split > keys and not measured:
            ranked.append((split < len(key), not known, labels, name, codes))
    ranked.sort(key=lambda each: each[:3])
    chosen = []
    for *_, name, codes in ranked[:3]:
        if distinct(finer := combined([key, codes], len(key))) > distinct(key):
            key = finer
            chosen.append(name)
    return chosen if distinct(key) == len(key) else []


def unused_tally(
    table: str,
    spare: pd.DataFrame,
    kinds: Sequence[Array],
    measured: Sequence[Array],
    elsewhere: str | None = None,
) -> tuple[str, Diagnostic] | None:
    """The column that seems to count the animals of each row, and a finding that says so.

    ``kinds`` and ``measured`` are the codes of the columns in use: histories and labels, and
    covariates. Rows of single animals repeat in them, and the rows of a tally do not.
    ``elsewhere`` is the column that has the role ``freq`` in another table.
    """
    for name, values in spare.items():
        if headings.names_a_tally(name) and _may_count(name, values, whole=False):
            return name, _finding(table, values, f"the column {name!r} is unused", elsewhere)
    unknown = [name for name in spare.columns if not headings.names_no_tally(name)]
    if not unknown or len(spare) < 2:
        return None
    # A measurement that differs from animal to animal makes no table a tally.
    classes = [codes for codes in measured if codes.max() < len(spare) / 2]
    # A tally may be split further than the estimate asks, as by sex.
    sorting = [name for name in spare.columns if headings.is_called(name, ("sex", "species"))]
    classes += [codes_of(spare[name]) for name in sorting if len(spare) >= _ROWS_TO_TELL]
    if distinct(combined([*kinds, *classes], len(spare))) < len(spare):
        return None
    for name in unknown:
        if _may_count(name, spare[name], whole=True):
            reason = f"no two rows are alike and the column {name!r} is unused"
            return name, _finding(table, spare[name], reason, elsewhere)
    return None


def _may_count(name: str, column: pd.Series, *, whole: bool) -> bool:
    if column.dtype.kind in "Mmb" or not is_plain(column):
        return False
    values = as_numbers(column)
    values = values[np.isfinite(values)]
    # A named tally may hold a few blanks, words or codes for missing.
    counts = values[values >= 0]
    if not len(counts) or len(counts) < (len(column) if whole else column.count() / 2):
        return False
    fractional = bool(np.any(counts != np.round(counts)))
    if headings.is_called(name, ["frequency"]) and (fractional or distinct(counts) <= 1):
        return False  # of a radio tag, or of an echo sounder
    if fractional:
        return not whole  # raised numbers are fractional
    return not _numbers_the_rows(counts) and bool(counts.max() > 1 or (not whole and 0 in counts))


def _numbers_the_rows(values: Array) -> bool:
    """Serial numbers: in any order, or starting again in each haul."""
    if len(values) < 3:
        return False
    steps = np.diff(values)
    if np.all((steps == 1) | (values[1:] == 1)) and np.mean(steps == 1) > 0.5:
        return True
    spread = 1 if len(values) < 10 else 2
    return distinct(values) == len(values) and np.ptp(values) < spread * len(values)


def _finding(table: str, column: pd.Series, reason: str, elsewhere: str | None) -> Diagnostic:
    name, values = str(column.name), np.nan_to_num(as_numbers(column))
    way_out = how_to_choose("freq", name, elsewhere)
    if np.any(values != np.round(values)):  # which the role freq would refuse
        way_out = (
            "write it left of ~, or give it the role 'raise' if there is one; if not, drop it."
        )
    message = (
        f"Each row of {table} is counted as one animal, yet {reason}. If it counts animals, "
        + way_out
    )
    return Diagnostic("unused_frequency", message)


def how_to_choose(role: str, name: str, elsewhere: str | None) -> str:
    """``columns=`` holds for all tables, so it is no way out where another has the role."""
    if elsewhere is not None:
        return f"rename it {elsewhere!r}, as in the other table; if not, drop it."
    return f"pass columns={{{role!r}: {name!r}}}; if not, pass columns={{{role!r}: None}}."
