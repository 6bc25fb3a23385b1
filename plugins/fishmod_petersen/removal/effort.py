"""Effort that a table keeps under another name, or in a column per pass."""

import re
from collections.abc import Sequence

import numpy as np

from fishmod.plugin import Array, Diagnostic, Model, Table, as_numbers, heading_stem
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.headings import names_effort
from fishmod_petersen.series import end_to_end

# Passes whose effort differs by less change the estimate by only a few per cent.
_NEARLY_EQUAL = 1.1


def _spread(efforts: Array, owner: Array) -> float:
    """The greatest ratio between the efforts of two passes in one series, their ``owner``."""
    known = efforts > 0
    most, least = np.zeros(owner.max() + 1), np.full(owner.max() + 1, np.inf)
    np.maximum.at(most, owner[known], efforts[known])
    np.minimum.at(least, owner[known], efforts[known])
    return float(np.max(most / least, initial=1.0))


def look_for_effort(model: OneCensus, series: Sequence[Array], catch: Array) -> None:
    """Warn of an unused column of effort, if it varies enough to matter."""
    table = model.data
    if table.role("effort") or "effort" in model.chosen_columns:
        return
    used = model.formula.columns(table)
    for name in dict.fromkeys(table.columns):
        if name in used or table.columns.count(name) > 1:
            continue
        if not (names_effort(name) or _is_a_duration(table, name, series, catch)):
            continue
        values = as_numbers(table.series(name))
        rows, owner, _ = end_to_end(series)
        spread = _spread(values[rows], owner)
        # The core would doubt any variation, even that between sites.
        model.uses(name)
        if name == table.role("time") and not table.role("occasion"):
            model.diagnostics.append(_reordered(name))
        elif spread > _NEARLY_EQUAL:
            message = (
                f"The passes are taken to have equal effort, yet the column {name!r} differs by up "
                f"to {spread - 1:.0%} between them. If it is the effort, pass columns={{'effort': "
                f"{name!r}}}; if not, pass columns={{'effort': None}}."
            )
            model.diagnostics.append(Diagnostic("unused_column", message))
        elif np.isfinite(values).any():
            model.notes.append(f"{name} is nearly equal on all passes of a series, as assumed.")


def _reordered(name: str) -> Diagnostic:
    message = (
        f"The column {name!r} puts the passes in order, yet the catches fall only in the order of "
        f"the rows. If it is how long each pass took, pass columns={{'effort': {name!r}}}."
    )
    return Diagnostic("order_of_rows", message)


def _is_a_duration(table: Table, name: str, series: Sequence[Array], catch: Array) -> bool:
    """Whether the role ``time`` seems to be how long each pass took, and not when it was."""
    if name != table.role("time"):
        return False
    times = as_numbers(table.series(name))
    rows, owner, step = end_to_end(series)

    def changes(values: Array) -> Array:
        return np.diff(values)[step[1:] > 0]

    if table.role("occasion"):
        return bool((changes(times[rows]) < 0).any())
    as_written = (changes(catch[rows[np.lexsort((rows, owner))]]) <= 0).all()
    return bool(np.isfinite(times).all() and as_written and (changes(catch[rows]) > 0).any())


def effort_by_column(model: OneCensus, fished: Array) -> Array:
    """With a column per pass: ``effort1``, ``effort2`` and so on, or else equal effort."""
    table, passes = model.data, fished.shape[1]
    if "effort" in model.chosen_columns:
        return np.ones(fished.shape)
    for pattern, names in _numbered_efforts(model).items():
        values = np.column_stack([as_numbers(table.series(name)) for name in names[:passes]])
        if pattern == "effort#" and len(names) >= passes:
            model.uses(*names[:passes])
            for name, column, needed in zip(names, values.T, fished.T, strict=False):
                table.refuse(needed & ~(column > 0), "must be a number above 0", column=name)
            return values
        if (spread := _spread(values, np.indices(values.shape)[0])) > _NEARLY_EQUAL:
            message = (
                f"The passes are taken to have equal effort, yet {', '.join(names)} differ by up "
                f"to {spread - 1:.0%}. If they are the effort, call them effort1, effort2 and so "
                "on; if not, pass columns={'effort': None}."
            )
            model.diagnostics.append(Diagnostic("unused_column", message))
    return np.ones(fished.shape)


def _numbered_efforts(model: Model) -> dict[str, list[str]]:
    """Each set of headings such as ``seconds1`` and ``seconds2``, in order of their numbers."""
    numbered = [
        (int(number[0]), name)
        for name in model.data.columns
        if (number := re.search(r"\d+", name)) and names_effort(re.sub(r"\d+", " ", name))
    ]
    sets: dict[str, list[str]] = {}
    for _, name in sorted(numbered):
        sets.setdefault(heading_stem(name), []).append(name)
    return dict(sorted(sets.items(), key=lambda each: each[0] != "effort#"))
