"""The frame of animals by occasions on which Huggins' formula is evaluated."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Declaration, FormulaError, Model, Table, distinct_rows
from fishmod_petersen.declarations import OCCASION
from fishmod_petersen.headings import DATES
from fishmod_petersen.huggins.likelihood import Tally

RESERVED = ("occasion", "marked")
COVARIATES = Declaration(
    "covariates",
    "occasion",
    ("survey", replace(OCCASION, also=("pass",), maybe=(*OCCASION.maybe, *DATES))),
    key=("survey",),
    sequence=("occasion",),
)


@dataclass(frozen=True, eq=False)
class OccasionCovariates:
    """The columns of ``covariates`` that the formula uses.

    ``frame`` holds a schedule, a row for each occasion in order, or one for each survey.
    ``schedule`` says which of them each animal follows.
    """

    frame: pd.DataFrame
    schedule: Array

    @property
    def names(self) -> list[str]:
        return list(self.frame)

    @classmethod
    def of(cls, model: Model, animals: Table, occasions: int) -> "OccasionCovariates":
        table, schedule = model.tables.get("covariates"), np.zeros(len(animals), np.intp)
        if table is None:
            return cls(pd.DataFrame(), schedule)
        # Rows for just one round of occasions serve all animals, whatever their year.
        surveys = [name for name in table.role_columns("survey") if animals.find(name)]
        surveys = surveys if len(table) > occasions else []
        if not surveys and len(table) == occasions and (order := table.role("occasion")):
            table.require_unique([order])
        groups, ordered = table.groups(surveys), []
        for code in range(len(groups)):
            rows = np.flatnonzero(groups.codes == code)
            if len(rows) != occasions:
                where = f" for {groups.names([code])[0]}" if surveys else ""
                raise DataError(
                    f"covariates has {len(rows)} rows{where}, but there are {occasions} occasions."
                )
            ordered.append(
                rows[np.argsort(table.take(rows).sequence("occasion", model.diagnostics))]
            )
        if surveys:
            schedule = animals.lookup(table.take([rows[0] for rows in ordered]), surveys)
        table = table.take(np.concatenate(ordered))
        names = [
            name
            for name in model.formula.predictors
            if name not in RESERVED and table.find(name) not in (None, *surveys)
        ]
        for name in names:
            if model.data.find(name):
                raise DataError(f"{name!r} is a column of both data and covariates. Rename one.")
        table.require_complete(names)
        return cls(pd.DataFrame({name: table.series(name) for name in names}), schedule)


def kinds_of_animal(
    model: Model, table: Table, covariates: OccasionCovariates
) -> tuple[Table, Array, Array]:
    """One row for each set of animals with the same covariates; each animal's set; and each
    set's schedule.
    """
    elsewhere = covariates.names
    named = model.formula.predictors
    for name in RESERVED:
        if name in named and name in table.columns:
            raise DataError(
                f"data has a column {name!r}, a name that Huggins' formula keeps for "
                "its own use. Rename the column."
            )
    if "time" in named and "time" not in elsewhere and not table.find("time"):
        raise FormulaError(
            "There is no column 'time'. For an effect of each sample, write occasion."
        )
    columns = model.formula.predictor_columns(table, [*RESERVED, *elsewhere])
    table.require_complete(columns)
    codes = [covariates.schedule, *(table.labels(name).codes for name in columns)]
    first, kind = distinct_rows(np.column_stack(codes))
    return table.only(columns).take(first), kind, covariates.schedule[first]


def stacked(kinds: Table, schedule: Array, covariates: OccasionCovariates, tally: Tally) -> Table:
    """A row for each state, kind and occasion, so that one design serves them all."""
    occasions = tally.at_risk.shape[2]
    state, kind, occasion = np.indices(tally.at_risk.shape, dtype=np.int32).reshape(3, -1)
    added = {
        name: column.array.take(schedule[kind] * occasions + occasion)
        for name, column in covariates.frame.items()
    }
    added["occasion"] = pd.Categorical.from_codes(occasion, np.arange(occasions) + 1)
    if len(tally.at_risk) == 2:
        added["marked"] = state.astype(np.int8)
    frame = kinds.take(kind).assign(added).tallied(tally.at_risk.ravel())
    if covariates.names:
        frame.name += " and covariates"
    return frame
