"""Columns that are added once for each animal, though they hold the total of a row or a haul."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Estimates, Formula, Table, as_numbers
from fishmod_horvitz_thompson import headings

_AMOUNT = r"(.* )?(weight|wt|wgt|mass|biomass|kg|catch|count|number|no|num|total|cpue)( .*)?"
_TOTAL = r"(.* )?(total|tot|sum|haul|tow|batch|(exp)?catch(wt|wgt)?|tot(al)?(wt|wgt)|cpue)( .*)?"
_EACH = r"(.* )?(mean|avg|average|individual|ind|each|per fish|length|len|eggs?)( .*)?"
_SORTING = f"{headings.SEX}|(catch |size )?(category|cat|grade|fate)( identifier)?"
# Without a telling heading, so many rows must bear a pattern out.
_ENOUGH_ROWS = 5


def is_tally(rows: Table, name: str | None) -> bool:
    return name is not None and rows.find(name) in rows.role_columns("freq")


def per_animal(rows: Table, name: str, *, allow_missing: bool = False) -> Array:
    """A column to add up. The tally has counted its animals already, so each adds 1 to it."""
    if is_tally(rows, name):
        return np.ones(len(rows))
    return rows.numbers(name, allow_missing=allow_missing)


def responses_per_animal(formula: Formula, rows: Table) -> Array:
    """As ``per_animal``, for the left of ~."""
    values = formula.response(rows)
    values[:, [at for at, name in enumerate(formula.responses) if is_tally(rows, name)]] = 1
    return values


def doubts_of_responses(formula: Formula, rows: Table, unit: Array, noun: str) -> list[Diagnostic]:
    columns = formula.response_columns(rows)
    left = " ".join(name for name in formula.responses if not is_tally(rows, name))
    tally = rows.role("freq")
    if tally and re.search(rf"(?i)/[ (`]*{re.escape(tally)}(?!\w)", left):
        return []
    if tally in columns and re.search(rf"(?i)(?<!\w){re.escape(str(tally))}(?!\w)", left):
        message = (
            f"The left of ~ holds {tally!r}, and is multiplied by it again. Write what one animal "
            f"adds, without {tally!r}."
        )
        return [Diagnostic("ambiguous_counts", message)]
    return [doubt for name in columns for doubt in doubts_of_total(name, rows, unit, noun)]


def doubts_of_total(name: str | None, rows: Table, unit: Array, noun: str) -> list[Diagnostic]:
    """``unit`` numbers each row's haul or line, which is the ``noun``."""
    if name is None or is_tally(rows, name) or headings.is_named(name, _EACH):
        return []
    called = headings.is_named(name, _TOTAL)
    values = as_numbers(rows.series(name))
    if not (called or headings.is_named(name, _AMOUNT)) or np.isin(values, [0, 1]).all():
        return []
    tally, freq = rows.role("freq"), rows.frequencies()
    if _repeats_in_units(values, rows, unit, called=called):
        reading = (
            f"is the same in several rows of a {noun}. If it is their total, give data one row "
            "for each such total, without a tally"
        )
    elif tally and (freq > 1).any() and (called or _grows_with_tally(values, rows)):
        reading = f"may be the total of its row. If so, divide it by {tally!r}"
    else:
        return []
    message = (
        f"{name!r} is added once for each animal, but {reading}. If it is one animal's, begin its "
        "heading with 'mean' or 'individual'."
    )
    return [Diagnostic("ambiguous_counts", message)]


def doubting_totals(estimates: Estimates, rows: Table, unit: Array, noun: str) -> Estimates:
    """The same estimates, whose ``by(total=)`` raises ``doubts_of_total``."""
    regroup = estimates.retotal

    def retotal(columns: Sequence[str], total: str | None) -> Estimates:
        assert regroup is not None
        fresh = doubting_totals(regroup(columns, total), rows, unit, noun)
        doubts = doubts_of_total(total, rows, unit, noun)
        return replace(fresh, diagnostics=[*fresh.diagnostics, *doubts])

    return replace(estimates, retotal=retotal)


def tallied_by(rows: Table, column: str | None) -> Table:
    """Rows whose tally is this column, as the captures are at a trap point."""
    return rows.reassigned(rows.roles.giving("freq", [column])) if column else rows


def _repeats_in_units(values: Array, rows: Table, unit: Array, *, called: bool) -> bool:
    """Whether each unit, or each species or sorted part of its catch, has a single value."""
    species = headings.columns_named(rows, headings.SPECIES)
    (filled,) = np.nonzero(values > 0)
    amounts = pd.Series(values[filled])
    for kinds in ([], species, [*species, *headings.columns_named(rows, _SORTING)]):
        kind = rows.codes(kinds)[filled]
        each = amounts.groupby([unit[filled], kind]).nunique()
        repeats = len(filled) - len(each)
        if repeats and (each == 1).all():
            # One value for each species, in all units, is an assumed weight and no total.
            differing = (amounts.groupby(kind).nunique() > 1).any()
            return called or bool(differing and repeats >= _ENOUGH_ROWS)
    return False


def _grows_with_tally(values: Array, rows: Table) -> bool:
    """Whether animals of one size are far more alike once the value is divided by the tally."""
    sizes = headings.columns_named(rows, headings.SIZE)
    filled = values > 0
    alike = rows.codes([*sizes, *headings.columns_named(rows, headings.SPECIES)])
    logs = pd.DataFrame(np.log([values[filled], (values / rows.frequencies())[filled]]).T)
    groups = logs.groupby(alike[filled])
    whole, divided = ((logs - groups.transform("mean")) ** 2).sum()
    return bool(len(logs) - groups.ngroups >= _ENOUGH_ROWS and 4 * divided + 1e-9 < whole)
