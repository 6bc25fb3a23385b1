"""Seasons and visits that the table of animals names, and the design does not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Diagnostic, Model, Table
from fishmod_horvitz_thompson import headings


@dataclass(frozen=True)
class Period:
    """A ``column`` of the animals, and whether some unit was ``revisited`` in several periods."""

    column: str
    revisited: bool


def periods_of_animals(rows: Table, design: Table, unit_role: str) -> list[Period]:
    """The columns, absent from the design, that seem to hold repeats of the survey."""
    if rows.roles.listed or "survey" not in rows.roles.columns or not rows.role(unit_role):
        return []
    periods = []
    for column in headings.columns_named(rows, f"{headings.REPEAT}|{headings.DAY}"):
        if design.find(column) or column in rows.role_columns(*rows.roles.columns):
            continue
        dated = rows.take(~rows.missing(column))
        stratum = dated.role_columns("survey", "stratum")
        unit = dated.codes([*stratum, *dated.role_columns(unit_role)])
        period = dated.codes([column])
        units, pairs = _distinct(unit), _distinct(unit, period)
        if headings.is_named(column, headings.DAY):
            # One count may run past midnight, but not on every unit alike.
            crossed = pairs == units * _distinct(period)
            row_per_visit = pairs == len(dated) and len(set(np.bincount(unit))) == 1
            revisited = pairs > units > 2 and (crossed or (row_per_visit and unit_role == "plot"))
        else:
            revisited = pairs > units
        region = dated.codes(stratum)
        overlapping = _distinct(region, period) > _distinct(region)
        if revisited or (overlapping and headings.is_named(column, headings.SEASON)):
            periods.append(Period(column, revisited))
    return periods


def _distinct(first: Array, second: Array | int = 0) -> int:
    return len(np.unique(first * (np.max(second, initial=0) + 1) + second))


def make_surveys(model: Model, columns: Sequence[str]) -> list[str]:
    """Give these columns the role of the survey in all the model's tables, and a note for each."""
    if not columns:
        return []
    tables = [model.data, *model.tables.values()]
    surveys = dict.fromkeys(name for table in tables for name in table.role_columns("survey"))
    roles = model.data.roles.giving("survey", [*surveys, *columns])
    model.data = model.data.reassigned(roles)
    model.tables = {name: table.reassigned(roles) for name, table in model.tables.items()}
    return [f"Each {name} repeats the design, so it is a survey of its own." for name in columns]


def unseparated(period: Period, rows: Table, design: Table, noun: str, advice: str) -> Diagnostic:
    """The finding for a period that has not been made a survey. ``advice`` says how to."""
    name, surveys = period.column, rows.role_columns("survey")
    if period.revisited:
        reading = (
            f"Some {noun}s of {rows.name} have rows in more than one {name}. {design.name} has no "
            f"column {name!r}, so the total adds them all as if found in a single visit."
        )
    else:
        reading = (
            f"{rows.name} has more than one {name}, but {design.name} has no column {name!r}, so "
            "they are taken for parts of one survey."
        )
    return Diagnostic(
        "repeated_survey",
        f"{reading} If each is a survey of the same animals, {advice}pass "
        f"columns={{'survey': {[*surveys, name]!r}}}; if not, pass "
        f"columns={{'survey': {surveys or None!r}}}.",
    )
