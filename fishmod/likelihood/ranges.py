"""The range of covariates over which a regression was fitted, and predictions beyond it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from fishmod.errors import Diagnostic
from fishmod.formula.design import Design
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

Ranges = Mapping[str, tuple[float, float]]


def covariate_ranges(design: Design, table: Table) -> dict[str, tuple[float, float]]:
    """The least and greatest value of each measured covariate.

    Parameters
    ----------
    design, table
        A regression, and the rows to which it was fitted.
    """
    return ranges_in(table, design.measured(table))


def ranges_in(table: Table, names: list[str]) -> dict[str, tuple[float, float]]:
    columns = {name: as_numbers(table.series(name)) for name in names}
    return {name: (x.min(), x.max()) for name, x in columns.items() if np.isfinite(x).all()}


def extrapolation(
    ranges: Ranges, table: Table, model: str = "capture", margin: float = 0.0
) -> list[Diagnostic]:
    """A finding for each covariate that passes the fitted range by this share of it."""
    findings = []
    for name, (low, high) in ranges.items():
        values = as_numbers(table.series(name))
        beyond = np.maximum(low - values, values - high)
        if (beyond > margin * (high - low)).any():
            message = (
                f"{name} is outside the range to which the {model} model was fitted "
                f"({low:g} to {high:g}) in {(beyond > 0).sum():,} of {len(table):,} rows of "
                f"{table.name}, which run from {values.min():g} to {values.max():g}. The curve "
                "is extrapolated there."
            )
            findings.append(Diagnostic("extrapolation", message))
    return findings
