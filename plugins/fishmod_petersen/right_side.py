"""Formulas written as for a regression, with the effort or the pass on the right of ``~``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Columns,
    Diagnostic,
    Formula,
    Model,
    Table,
    as_numbers,
    is_called,
    names_a_kind,
    names_a_place,
)
from fishmod_petersen.declarations import distinct
from fishmod_petersen.headings import DATES, PASSES, names_effort, numbers_passes


@dataclass(frozen=True)
class Call:
    """A formula, its data and ``columns=``, with ``notes`` on how they differ from the user's.

    ``uses`` and ``diagnostics`` are other columns that order the rows, and doubts on the order.
    """

    formula: str
    data: pd.DataFrame
    columns: Columns | None
    notes: list[str] = field(default_factory=list)
    uses: list[str] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)


class _Unchecked(Model):
    """A table with the roles of a series of samples, for a look before it is declared."""

    roles = ("survey", "occasion", "time", "effort")


def unchecked(call: Call) -> Model:
    chosen = dict(call.columns or {})
    known = {role: column for role, column in chosen.items() if role in _Unchecked.roles}
    return _Unchecked(call.formula, call.data, columns=known)


def without_covariates(
    formula: str, data: pd.DataFrame, columns: Columns | None, roles: Sequence[str]
) -> Call:
    """The call without those columns on the right of ``~`` that play one of these ``roles``."""
    if not Formula(formula).predictors or not isinstance(columns, Mapping | None):
        return Call(formula, data, columns)
    chosen, notes = dict(columns or {}), []
    model = unchecked(Call(formula, data, columns))
    table = model.data
    groups = [table.column(name) for name in model.formula.groups("Huggins")]
    for name in list(groups):
        role = _role_on_the_right(table, name, chosen)
        others = [*table.role_columns("survey"), *(each for each in groups if each != name)]
        if role and role in roles and _varies_along_a_series(table, name, others, role):
            groups.remove(name)
            chosen[role] = name
            notes.append(f"{name} is taken for the {role} of each row, and not for a group.")
    if not notes:
        return Call(formula, data, columns)
    right = " + ".join(f"`{name}`" for name in groups) or "1"
    return Call(f"{Formula(formula).text.partition('~')[0]}~ {right}", data, chosen, notes)


def _role_on_the_right(table: Table, name: str, chosen: Columns) -> str | None:
    for role in ("effort", "occasion", "time"):
        if table.role(role) == name:
            return role
    if names_effort(name) and "effort" not in chosen:
        return "effort"
    if (
        is_called(name, PASSES, numbered=True) or numbers_passes(table, name)
    ) and "occasion" not in chosen:
        return None if table.role("occasion") else "occasion"
    vacant = "time" not in chosen and not table.role("time")
    return "time" if vacant and is_called(name, DATES) else None


def _varies_along_a_series(table: Table, name: str, others: list[str], role: str) -> bool:
    """False where the column does tell experiments apart, as one effort for each site would."""
    others = [each for each in others if not names_effort(each)]
    if role != "effort":
        counter = role == "occasion" and is_called(name, ("pass", "occasion"), numbered=True)
        return counter or distinct(table, [*others, name]) == len(table)
    steps = [each for each in _step_columns(table) if each != name]
    others = [each for each in others if each not in steps]
    along = [*others, *steps[:1]]
    if steps and distinct(table, along) < distinct(table, [*along, name]):
        return False
    return distinct(table, [*others, name]) > distinct(table, others)


def _step_columns(table: Table) -> list[str]:
    passes = [name for name in table.columns if is_called(name, ["pass"], numbered=True)]
    return [*table.role_columns("occasion"), *passes, *table.role_columns("time")]


def group_like_effort(table: Table, groups: list[str]) -> list[Diagnostic]:
    """A finding for one column of numbers on the right of ``~`` that may be the effort.

    Efforts come and go along a series of passes. Labels stand in blocks, or take turns.
    """
    if len(groups) != 1 or "effort" in table.roles.renamed or table.role_columns("survey"):
        return []
    (name,) = groups
    values = as_numbers(table.series(name))
    if names_a_place(name) or names_a_kind(name) or not np.isfinite(values).all():
        return []
    blocks = values[np.append(True, np.diff(values) != 0)]
    returns = len(set(blocks)) < len(blocks) < len(values)
    if not (returns and _varies_along_a_series(table, name, [], "effort")):
        return []
    message = (
        f"Each value of {name!r} is taken for a population of its own, and their estimates are "
        f"added. If it is the effort, pass columns={{'effort': {name!r}}}."
    )
    return [Diagnostic("ambiguous_counts", message)]
