"""The table ``covariates``, with a row for each occasion, read as cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic
from fishmod.likelihood.cells import Cells
from fishmod.tables.declaration import Declaration, Role
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

_OCCASION = Role(
    "occasion",
    "Puts the samples in order.",
    also=("pass",),
    maybe=(
        *("sample", "visit", "session", "date", "datetime", "day", "week", "sample date"),
        *("capture date", "timestamp"),
    ),
)
COVARIATES = Declaration(
    "covariates", "occasion", ("survey", _OCCASION), key=("survey",), sequence=("occasion",)
)


def with_covariates(
    occasions: Cells, covariates: Table, animals: Table, diagnostics: list[Diagnostic]
) -> Cells:
    """The occasions with every column of the table, but for those that key it."""
    # Rows for just one round of occasions serve all animals, whatever their year.
    surveys = [name for name in covariates.role_columns("survey") if animals.find(name)]
    surveys = surveys if len(covariates) > len(occasions) else []
    rounds = _rounds(covariates, surveys, len(occasions), diagnostics)
    schedule = None
    if surveys:
        schedule = animals.lookup(covariates.take([rows[0] for rows in rounds]), surveys)
    rows = np.concatenate(rounds)
    taken = {*surveys, *map(covariates.find, occasions.names)}
    names = [n for n in covariates.columns if n not in taken and covariates.columns.count(n) == 1]
    own = occasions.frame.take(np.tile(np.arange(len(occasions)), len(rounds)))
    frame = pd.concat(
        [each.reset_index(drop=True) for each in (own, covariates.frame[names].take(rows))], axis=1
    )
    keys = {name: [animals.column(survey) for survey in surveys] for name in names}
    return replace(occasions, frame=frame, schedule=schedule, keys=keys if surveys else {})


def _rounds(
    table: Table, surveys: Sequence[str], occasions: int, diagnostics: list[Diagnostic]
) -> list[Array]:
    """The rows of each survey, in order of time."""
    if not surveys and len(table) == occasions and (occasion := table.role("occasion")):
        table.require_unique([occasion])
    if not surveys and len(table) == occasions and not table.role("occasion"):
        for name in filter(None, [*table.role_columns("survey"), table.find("time")]):
            if (order := _calendar_order(table, name)) is not None:
                message = (
                    f"The rows of covariates are taken in the order of {name!r}, and not as they "
                    "stand. To give another order, add a column occasion."
                )
                diagnostics.append(Diagnostic("order_of_rows", message))
                return [order]
    groups, rounds = table.groups(surveys), []
    for code in range(len(groups)):
        rows = np.flatnonzero(groups.codes == code)
        if len(rows) != occasions:
            where = f" for {groups.names([code])[0]}" if surveys else ""
            raise DataError(
                f"covariates has {len(rows)} rows{where}, but there are {occasions} occasions."
            )
        rounds.append(rows[np.argsort(table.take(rows).sequence("occasion", diagnostics))])
    return rounds


def _calendar_order(table: Table, name: str) -> Array | None:
    """By a year that differs in every row, or a time that counts them; None if they are in it."""
    values = as_numbers(table.series(name))
    steps = np.diff(np.sort(values))
    counts = (steps > 0).all() if name in table.role_columns("survey") else (steps == 1).all()
    return np.argsort(values) if counts and (np.diff(values) < 0).any() else None
