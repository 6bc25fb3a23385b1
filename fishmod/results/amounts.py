"""Keeps a fit's further tables and estimates true when its fish are scaled or weighed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.inference.uncertain import Uncertain
from fishmod.results.record import FitRecord


def scaled(record: FitRecord, factor: Uncertain) -> FitRecord:
    auxiliary = {
        name: _times(*pair, factor) if _is_amount(name, record.amounts) else pair
        for name, pair in record.auxiliary.items()
    }
    tables = {name: _table_times(t, record.amounts, factor) for name, t in record.tables.items()}
    for name in (name for name in record.amounts if name in record.tables):
        whole, errors = record.tables[name], record.tables.get(f"{name}_se")
        if name not in whole:
            tables[name], se = _times(whole, 0.0 if errors is None else errors, factor)
            if errors is not None:
                tables[f"{name}_se"] = se
    return replace(record, auxiliary=auxiliary, tables=tables)


def without(record: FitRecord) -> FitRecord:
    """After ``by(total=)``, whose sums they do not describe."""
    return replace(
        record,
        auxiliary={k: v for k, v in record.auxiliary.items() if not _is_amount(k, record.amounts)},
        tables={
            name: table
            for name, table in record.tables.items()
            if {name.removesuffix("_se"), *table}.isdisjoint(record.amounts)
        },
    )


def _is_amount(name: str, amounts: Sequence[str]) -> bool:
    """Where groups are experiments of their own, a name follows its group's."""
    return name.rpartition(": ")[2] in amounts


def _times(value: Any, se: Any, factor: Uncertain) -> tuple[Any, Any]:
    with np.errstate(invalid="ignore"):
        return factor.value * value, np.hypot(factor.value * se, factor.se * value)


def _table_times(table: pd.DataFrame, amounts: Sequence[str], factor: Uncertain) -> pd.DataFrame:
    changed = table.copy()
    for name in (name for name in amounts if name in table):
        error = next((each for each in (f"{name}_se", "se") if each in table), None)
        changed[name], se = _times(table[name], table[error] if error else 0.0, factor)
        if error:
            changed[error] = se
    return changed
