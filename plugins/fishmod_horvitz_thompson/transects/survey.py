"""What lines and trap points share: counts per unit of effort, expanded to the area of strata."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
    Diagnostic,
    Estimates,
    Model,
    Table,
    Uncertain,
    measured,
    redrawn_units,
)
from fishmod_horvitz_thompson.domains import domains
from fishmod_horvitz_thompson.patchiness import Patchy, heaviest, with_default
from fishmod_horvitz_thompson.row_totals import per_animal
from fishmod_horvitz_thompson.units import Units, require_per_animal
from fishmod_horvitz_thompson.weights import with_capture_df

AVERAGINGS = ("mean", "at_zero", "mean_inverse", "observed")


def read_units(
    model: Model, units: Table, area: float | Uncertain | None
) -> tuple[Units, Uncertain]:
    """The units in their strata, and a factor for all areas that carries the error of ``area``."""
    if (area is None) == ("strata" not in model.tables):
        raise DataError("Give the size of the region as area=, or that of each stratum in strata=.")
    if area is None:
        return Units.of(units, model.tables["strata"], model.diagnostics), Uncertain(1, 0)
    size = measured("area", area, positive=True)
    if (stratum := units.role("stratum")) and len(units.groups([stratum])) > 1:
        raise DataError(
            f"{units.name} has several strata, so each needs its area in strata=. To ignore them, "
            "pass columns={'stratum': None}."
        )
    region = Table(
        pd.DataFrame({units.roles.columns.get("area", "area"): [size.value]}), "area", units.roles
    )
    return Units.of(units, region, model.diagnostics), size / size.value


@dataclass(frozen=True, eq=False)
class Encounters:
    """Rows of animals, each in a ``unit`` that searched the area ``covered``.

    With ``own_units`` the rows are those of the units' own table, as for trap points.
    """

    units: Units
    area_error: Uncertain
    covered: Array
    rows: Table
    unit: Array
    count: Array
    own_units: bool = False
    capture_df: float = np.inf

    def expansion(self, times: Array | float = 1.0) -> Array:
        """For each row, 1 / coverage, when each unit is counted this many times."""
        units = self.units
        whole = np.bincount(units.stratum, times * self.covered)
        return (times * (units.area / whole)[units.stratum])[self.unit]

    @property
    def _share(self) -> Array:
        """Each unit's share of its stratum's effort."""
        return self.covered / np.bincount(self.units.stratum, self.covered)[self.units.stratum]

    def findings(self, noun: str) -> list[Diagnostic]:
        # Small counts have a large CV by chance alone, which is no sign of patches.
        expansion = self.expansion()
        parts, chance = (
            np.bincount(self.unit, self.count * each, len(self.covered))
            for each in (expansion, expansion**2)
        )
        return [*self._lone_units(noun), *self.units.patchy(parts[None], self._share, noun, chance)]

    def _lone_units(self, noun: str) -> list[Diagnostic]:
        single = self._single()
        if not single.any():
            return []
        where = f" in {self.units.names(single)}" * (len(single) > 1)
        message = (
            f"There is one {noun}{where}, so the variance between {noun}s cannot be estimated."
        )
        return [Diagnostic("single_unit", message)]

    def _single(self) -> Array:
        stratum, sizes = self.units.stratum[self.unit], self.units.sizes
        return (sizes == 1) & (np.bincount(stratum, self.count, len(sizes)) > 0)

    def totals(
        self,
        model: Model,
        columns: Sequence[str],
        total: str | None,
        weight: Array,
        detection: Callable[[Any], Mapping[str, Covariance]],
        redraw: Callable[[np.random.Generator, Array], Array],
    ) -> Estimates:
        """``weight`` is each row's 1 / detection, and ``redraw(rng, times)`` a replicate of it.

        ``detection`` gives its variance components from the sparse rows-by-groups of what each row
        adds per unit of weight.
        """
        units, rows = self.units, self.rows
        groups = domains(model, columns, units.strata, units.stratum[self.unit], rows, nested=False)
        values = self.count if total is None else self._values(model, total)
        each = np.arange(len(rows))
        adds = sparse.csr_array(
            (values * self.expansion(), (each, groups.codes)), shape=(len(rows), len(groups))
        )
        unknown = np.where(
            groups.sum(self._single()[units.stratum[self.unit]] * self.count), np.nan, 0.0
        )
        by_unit = self._by_unit(adds, weight)
        deviations = units.deviations(by_unit, self._share)
        between = units.covariance(deviations) + Covariance.diagonal(unknown)
        estimate = adds.T @ weight
        parts = {"design": between, **detection(adds)}
        if self.area_error.se:
            parts["area"] = Covariance.low_rank(estimate * self.area_error.se)

        def resample(rng: np.random.Generator) -> Array:
            times = redrawn_units(rng, units.stratum)
            expanded = values * self.expansion(times) * self.area_error.draw(rng)
            return groups.sum(np.where(expanded == 0, 0.0, expanded * redraw(rng, times))) + unknown

        estimates = Estimates(
            estimate,
            parts,
            groups.index,
            df=self._df(deviations, parts),
            retotal=lambda columns, total: self.totals(
                model, columns, total, weight, detection, redraw
            ),
            resample=resample,
        )
        if (values < 0).any():
            return replace(estimates, kind="total", default_interval="wald")
        largest = partial(heaviest, by_unit, units.stratum, self._share)
        return with_default(estimates, Patchy(estimates, largest))

    def _df(self, deviations: Any, parts: Mapping[str, Covariance]) -> Array:
        df = self.units.df(deviations, parts)
        return with_capture_df(df, parts, self.capture_df) if np.isfinite(self.capture_df) else df

    def _values(self, model: Model, total: str) -> Array:
        units = self.units
        # A trap point is its own row of data, whose columns describe its captures.
        if self.own_units:
            design, row_of = units.strata, units.stratum[self.unit]
        else:
            design, row_of = units.table, self.unit
        require_per_animal(total, model.data, self.rows, design, row_of, self.count)
        return self.count * per_animal(self.rows, total)

    def _by_unit(self, adds: Any, weight: Array) -> Any:
        # The spread of the weights belongs to detection, so units differ here only in their counts.
        typical = np.average(weight, weights=self.count) if self.count.any() else 1.0
        rows, stratum = len(self.rows), self.units.stratum
        gather = sparse.csr_array(
            (np.full(rows, typical), (self.unit, np.arange(rows))), shape=(len(stratum), rows)
        )
        return gather @ adds
