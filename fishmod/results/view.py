"""What summaries, exports and plots all show, gathered once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.inference.resampling import Resampling
from fishmod.results import limits
from fishmod.results.bootstrap import failures
from fishmod.results.record import FitRecord
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import group_names


@dataclass(frozen=True, eq=False)
class Rows:
    """Estimates with their limits, and the name of the method behind those."""

    frame: pd.DataFrame
    method: str
    raised: bool
    others: Mapping[str, Sequence[str]]  # the rows whose default is another method, by its name


@dataclass(frozen=True, eq=False)
class View:
    groups: EstimateVector
    total: EstimateVector | None
    record: FitRecord
    diagnostics: Sequence[Diagnostic]
    resampling: Resampling | None
    replicates: Array | None

    def rows(self, alpha: float, method: str | None) -> Rows:
        """By the default method, if the one asked for applies to the total alone."""
        of_total = self.total is not None and method in limits.methods(self.total)
        return rows_of(
            self.groups,
            alpha,
            None if of_total and method not in limits.methods(self.groups) else method,
        )

    def total_row(self, alpha: float, method: str | None) -> Rows | None:
        """By the method asked for if it applies to the total, and otherwise by the default."""
        if self.total is None:
            return None
        return rows_of(self.total, alpha, method if method in limits.methods(self.total) else None)

    def components(self) -> pd.Series | pd.DataFrame:
        vector = self.groups if self.total is None else self.total
        parts = {name: part.variances() for name, part in vector.components.items()}
        frame = pd.DataFrame(parts, vector.index).rename_axis(columns="source")
        frame.loc[~np.isfinite(vector.values)] = np.nan
        return frame if self.total is None else frame.iloc[0].rename("variance")

    def tables(self) -> dict[str, pd.DataFrame]:
        groups, tables = self.groups, dict(self.record.tables)
        if groups.area is not None:
            # An estimator that has a table of its own under this name keeps its headings.
            names = tables["density"].columns if "density" in tables else ["estimate", "se"]
            density = np.column_stack([groups.values, groups.se]) / groups.area[:, None]
            tables["density"] = pd.DataFrame(density, groups.index, names)
        return tables

    def bootstrap(self) -> dict[str, int | bool] | None:
        if self.resampling is None or self.replicates is None:
            return None
        return {
            "replicates": self.resampling.replicates,
            "failed": failures(self.groups.values, self.replicates),
            "seed": self.resampling.entropy,
            "resampled": self.groups.resamples,
        }


def rows_of(vector: EstimateVector, alpha: float, method: str | None) -> Rows:
    ends = limits.limits(vector, alpha, method)
    values, se = vector.values, vector.se
    columns = {
        "estimate": values,
        "se": se,
        "cv": se / np.where(values == 0, np.nan, np.abs(values)),
        "lower": ends.lower,
        "upper": ends.upper,
    }
    if vector.seen is not None:
        columns["seen"] = vector.seen
    others = {}
    if method is None and (defaults := vector.row_defaults) is not None:
        for name in sorted(set(defaults) - {ends.method}):
            others[name] = group_names(vector.index[defaults == name])
    return Rows(pd.DataFrame(columns, vector.index), ends.method, ends.raised, others)
