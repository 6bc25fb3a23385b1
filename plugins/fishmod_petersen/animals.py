"""What a table of animals says of fish that died, or that were not measured."""

import re

import numpy as np

from fishmod.plugin import Array, Diagnostic, Model, Table, as_numbers, listing
from fishmod_petersen.headings import DEATHS, REMOVALS, has_word

_FATES = ("fate", "status", "condition", "disposition", "disp", "outcome", "state", "action")
_SIZES = ("length", "len", "fl", "tl", "sl", "weight", "wt", "mass", "girth")


def unread_fates(model: Model, table: Table, caught: Array) -> list[Diagnostic]:
    """A finding for a column such as ``fate``, if it says that fish died before the last sample."""
    diagnostics = []
    named = list(map(table.find, model.formula.predictors))
    for name in table.columns:
        if not has_word(name, *_FATES) or name in named or table.columns.count(name) > 1:
            continue
        written = table.series(name).astype(str)
        fates = [fate for fate in written.dropna().unique() if _says_lost(fate)]
        lost = written.isin(fates).to_numpy() & ~caught[:, -1] & (table.frequencies() > 0)
        if lost.any() and not table.role_columns("deaths"):
            message = (
                f"The column {name!r} of {table.name} is unused, and every animal is taken to "
                f"have been put back alive, yet it says {listing(map(repr, fates))} in "
                f"{table.rows(lost, 10)}. If those left the population before the last sample, "
                "leave them out, and add their number to the estimate."
            )
            diagnostics.append(Diagnostic("unused_column", message))
    return diagnostics


def _says_lost(fate: str) -> bool:
    return has_word(fate, *DEATHS, *REMOVALS) and not re.match(r"(?i)not?\b", fate)


def unmeasured(table: Table, name: str, values: Array) -> list[Diagnostic]:
    """A finding for sizes of 0 far below the rest. The classes 0, 10, 20 get none."""
    if not (values == 0).any() or (values < 0).any():
        return []
    sizes = np.unique(values[values > 0])
    if len(sizes) < 3 or sizes[0] <= 2 * np.median(np.diff(sizes)):
        return []
    message = (
        f"{table.name}, column {name!r}, {table.rows(values == 0, 10)}: 0 is taken as a true size, "
        f"though the next is {sizes[0]:g}. If it means not measured, fill in the size: leaving the "
        "fish out would change the estimate too."
    )
    return [Diagnostic("missing_code", message)]


def unmeasured_covariates(model: Model) -> list[Diagnostic]:
    table = model.data
    sizes = [name for name in model.formula.predictors if has_word(name, *_SIZES)]
    return [
        finding
        for name in filter(None, map(table.find, sizes))
        for finding in unmeasured(table, name, as_numbers(table.series(name)))
    ]
