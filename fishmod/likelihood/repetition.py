"""A model built again, as its user built it, on simulated animals."""

import inspect
from typing import Any, TypeVar

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import DataError
from fishmod.model import Model
from fishmod.tables.table import Table

AnyModel = TypeVar("AnyModel", bound=Model)
_HISTORY = "simulated history"
_REMOVED = "removed"
_FREQ = "simulated animals"


def built_again(
    model: AnyModel, animals: Table, rows: Array, histories: Array | None, removed: Array | None
) -> AnyModel:
    formula, added = model.formula.text, dict[str, Any]()
    given = vars(model)["_constructor_call"].arguments
    keywords = {name: given[name] for name in given if name not in ("formula", "data")}
    keywords |= {name: each.frame for name, each in model.tables.items()}
    columns = _roles_found(model)
    if histories is not None:
        seen = histories.any(axis=1)
        digits = np.ascontiguousarray(histories[seen], np.uint8) + ord("0")
        rows, added[_HISTORY] = (
            rows[seen],
            digits.view(f"S{digits.shape[1]}").ravel().astype(str),
        )
        if "removed" in model.roles:
            columns["removed"] = columns["removed"] or _REMOVED
            added[columns["removed"]] = 0 if removed is None else removed[seen].astype(int)
        formula = f"`{_HISTORY}` ~" + formula.partition("~")[2]
    elif "freq" in model.roles:
        rows, added[_FREQ] = np.unique(rows, return_counts=True)
        columns["freq"] = _FREQ
    if not len(rows):
        raise DataError("No animal was caught.")
    data = animals.frame[model.data.columns].take(rows).assign(**added)
    if "columns" in inspect.signature(type(model).__init__).parameters:
        keywords["columns"] = columns
    elif "freq" in model.roles:
        data["freq"] = added.get(_FREQ, 1)
    again = object.__new__(type(model))
    vars(again)["declared"] = tuple  # these tables are made from ones that have been checked
    type(model).__init__(again, formula, data, **keywords)
    return again


def _roles_found(model: Model) -> dict[str, Any]:
    """The columns that played each role, under whatever names the checks found them."""
    columns: dict[str, Any] = dict.fromkeys(model.roles)
    for table in (*model.tables.values(), model.data):
        for role in model.roles:
            if role != "freq" and (played := table.role_columns(role)):
                columns[role] = played[0] if len(played) == 1 else played
    return columns
