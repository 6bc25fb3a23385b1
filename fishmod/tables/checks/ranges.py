"""Values that a measurement cannot take, and numbers that stand for a missing value."""

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.tables.checks.declared import Declared
from fishmod.tables.declaration import Holds
from fishmod.tables.headings import names_a_label, names_an_amount
from fishmod.tables.numbers import as_numbers
from fishmod.tables.removals import FOR_A_NEGATIVE_COUNT
from fishmod.tables.table import Table

_NEGATIVE_CODES = (-9, -99, -999, -9999, -99999, -999999, -9.9, -9.99, -99.9, -99.99, -999.9)
_POSITIVE_CODES = (999, 9999, 99999, 999999, 9999999, 999.9, 999.99, 9999.9, 9999.99)
# Echoview writes 9.9e37, and netCDF 9.97e36, where there is no value.
_NO_MEASUREMENT = 1e30
# A code is a true value unless it lies this many times beyond all others on its side of 0.
_APART_BELOW, _APART_ABOVE = 3, 5
_CODE_ADVICE = "If that is a code for a missing value, make it a blank."


def declared_ranges(declared: Declared) -> dict[str, Holds]:
    """What each measured column holds."""
    ranges = dict.fromkeys(declared.responses, declared.declaration.response)
    for name, role in declared.roles.items():
        ranges |= dict.fromkeys(declared.table.role_columns(name), role.holds)
    return {column: holds for column, holds in ranges.items() if holds != "label"}


def measured_columns(declared: Declared) -> list[str]:
    """The columns in use that are numbers to compute with, and not labels."""
    labelled = [name for name, role in declared.roles.items() if role.holds == "label"]
    labels = declared.columns_of(labelled)
    if declared.declaration.response == "label":
        labels += declared.responses
    return [name for name in declared.used if name not in labels and not names_a_label(name)]


def refuse_impossible(declared: Declared, column: str, holds: Holds) -> None:
    """Blanks and text pass here; they matter only where the estimator reads the value."""
    table, values = declared.table, _values(declared, column)
    if holds == "measure":
        holds = "amount" if names_an_amount(column) else "signed"
    huge = np.isfinite(values) & (np.abs(values) > _NO_MEASUREMENT)
    table.refuse(huge, "this cannot be a measurement", _CODE_ADVICE, column=column)
    if holds == "signed":
        return
    too_low = values <= 0 if holds == "positive" else values < 0
    problem = "must be above 0" if holds == "positive" else "must not be negative"
    coded = np.isin(values[too_low], (-1, *_NEGATIVE_CODES)).any()
    hint = _CODE_ADVICE if coded else ""
    if "removed" in declared.roles and column == table.role("freq"):
        hint = FOR_A_NEGATIVE_COUNT
    table.refuse(too_low, problem, hint, column=column)
    if holds == "count":
        table.check(column, values, whole=True)


def missing_codes(declared: Declared, column: str) -> list[Diagnostic]:
    """A finding for a value such as -99 or 9999 that stands apart from the rest."""
    return codes_in(declared.table, column, _values(declared, column))


def codes_in(table: Table, column: str, values: Array) -> list[Diagnostic]:
    """As ``missing_codes``, for a column that no declaration knows of."""
    codes = _codes_among(values, amount=names_an_amount(column))
    if not codes:
        return []
    message = (
        f"{table.name}, column {column!r}, {table.rows(np.isin(values, codes), 10)}: "
        f"{listing(f'{code:g}' for code in codes)} is taken as a true value. {_CODE_ADVICE}"
    )
    return [Diagnostic("missing_code", message)]


def _codes_among(values: Array, *, amount: bool) -> list[float]:
    if not np.any((values < 0) | (values >= min(_POSITIVE_CODES))):
        return []
    huge = np.isfinite(values) & (np.abs(values) > _NO_MEASUREMENT)
    coded = huge | np.isin(values, (*_NEGATIVE_CODES, *_POSITIVE_CODES))
    others = values[~coded & np.isfinite(values)]
    if amount and len(others) and np.all(others[others != -1] > 0):
        # Among weights, -1 is a code as well; among net counts, which reach 0, it is not.
        coded |= values == -1
        others = others[others != -1]
    lowest, highest = others.min(initial=0), others.max(initial=0)
    return [
        code
        for code in np.unique(values[coded])
        if code < _APART_BELOW * lowest or (len(others) > 1 and code > _APART_ABOVE * highest)
    ]


def _values(declared: Declared, column: str) -> Array:
    return np.where(declared.counting, as_numbers(declared.table.series(column)), np.nan)
