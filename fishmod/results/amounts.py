"""Keeps a fit's further tables and estimates true when its fish are scaled or weighed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.inference.uncertain import Uncertain
from fishmod.results.report import Report


def scaled(report: Report, factor: Uncertain) -> Report:
    auxiliary = {
        name: _times(*pair, factor) if _is_amount(name, report.amounts) else pair
        for name, pair in report.auxiliary.items()
    }
    tables = {name: _table_times(t, report.amounts, factor) for name, t in report.tables.items()}
    for name in (name for name in report.amounts if name in report.tables):
        whole, errors = report.tables[name], report.tables.get(f"{name}_se")
        if name not in whole:
            tables[name], se = _times(whole, 0.0 if errors is None else errors, factor)
            if errors is not None:
                tables[f"{name}_se"] = se
    return replace(report, auxiliary=auxiliary, tables=tables)


def without(report: Report) -> Report:
    """After ``by(total=)``, whose sums they do not describe."""
    return replace(
        report,
        auxiliary={k: v for k, v in report.auxiliary.items() if not _is_amount(k, report.amounts)},
        tables={
            name: table
            for name, table in report.tables.items()
            if {name.removesuffix("_se"), *table}.isdisjoint(report.amounts)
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
