"""The frame of animals by occasions on which Huggins' formula is evaluated."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, FormulaError, Model, Table, distinct_rows
from fishmod_petersen.huggins.likelihood import Tally

RESERVED = ("occasion", "marked")


def occasion_covariates(model: Model, occasions: int) -> pd.DataFrame:
    """The columns of ``covariates`` that the formula uses, in order of occasion."""
    table = model.tables.get("covariates")
    if table is None:
        return pd.DataFrame(index=range(occasions))
    if len(table) != occasions:
        raise DataError(f"covariates has {len(table)} rows, but there are {occasions} occasions.")
    if column := table.role("occasion"):
        table.require_unique([column])
    table = table.take(np.argsort(table.sequence("occasion", model.diagnostics)))
    names = [n for n in model.formula.predictors if n not in RESERVED and table.find(n)]
    for name in names:
        if model.data.find(name):
            raise DataError(f"{name!r} is a column of both data and covariates. Rename one.")
    table.require_complete(names)
    return pd.DataFrame({name: table.frame[table.column(name)] for name in names}, range(occasions))


def kinds_of_animal(model: Model, table: Table, elsewhere: list[str]) -> tuple[Table, Array]:
    """One row for each set of animals with the same covariates, and each animal's set."""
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
    codes = np.array([table.labels(name).codes for name in columns]).reshape(-1, len(table))
    first, kind = distinct_rows(codes.T)
    return table.only(columns).take(first), kind


def stacked(kinds: Table, covariates: pd.DataFrame, tally: Tally) -> Table:
    """A row for each state, kind and occasion, so that one design serves them all."""
    state, kind, occasion = np.indices(tally.at_risk.shape, dtype=np.int32).reshape(3, -1)
    added = {name: column.array.take(occasion) for name, column in covariates.items()}
    added["occasion"] = pd.Categorical.from_codes(occasion, np.arange(len(covariates)) + 1)
    if len(tally.at_risk) == 2:
        added["marked"] = state.astype(np.int8)
    frame = kinds.take(kind).assign(added).tallied(tally.at_risk.ravel())
    frame.name += " and covariates" * (covariates.shape[1] > 0)
    return frame
