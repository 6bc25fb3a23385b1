"""What lines, points and traps share: counts per unit of effort, expanded to the area of strata."""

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
    Expansion,
    Groups,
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
    With ``equal_votes`` each unit's encounter rate counts alike in the variance, whatever its
    effort: P2 of Fewster et al. (2009), in place of R2. With ``own_weights`` each animal brings its
    own weight to its unit's total (Innes et al. 2002).
    """

    units: Units
    area_error: Uncertain
    covered: Array
    rows: Table
    unit: Array
    count: Array
    equal_votes: bool = False
    own_units: bool = False
    own_weights: bool = False
    capture_df: float = np.inf

    def per_coverage(self, times: Array | float = 1.0) -> Array:
        """For each row, 1 / coverage, when each unit is counted this many times."""
        units = self.units
        whole = np.bincount(units.stratum, times * self.covered)
        return (times * (units.area / whole)[units.stratum])[self.unit]

    @property
    def _share(self) -> Array:
        """Each unit's share of its stratum's effort."""
        return self.covered / np.bincount(self.units.stratum, self.covered)[self.units.stratum]

    def groups(self, model: Model, columns: Sequence[str]) -> Groups:
        """By survey and these columns. It refuses a column that no table has."""
        stratum = self.units.stratum[self.unit]
        return domains(model, columns, self.units.strata, stratum, self.rows, nested=False)

    def findings(self, noun: str) -> list[Diagnostic]:
        # Small counts have a large CV by chance alone, which is no sign of patches.
        factor = self.per_coverage()
        parts, chance = (
            np.bincount(self.unit, self.count * each, len(self.covered))
            for each in (factor, factor**2)
        )
        return [*self.lone_units(noun), *self.units.patchy(parts[None], self._share, noun, chance)]

    def lone_units(self, noun: str) -> list[Diagnostic]:
        single = self._single()
        if not single.any():
            return []
        where = f" in {self.units.names(single)}" if len(single) > 1 else ""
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
        detection: Callable[[Expansion], Mapping[str, Covariance]],
        redraw: Callable[[np.random.Generator, Array], Array],
    ) -> Estimates:
        """``weight`` is each row's 1 / detection, and ``redraw(rng, times)`` a replicate of it.

        ``detection`` gives its variance components. The expansion that it gets holds the animals
        that would have been seen had the whole of each stratum been searched.
        """
        units, groups = self.units, self.groups(model, columns)
        values = np.ones(len(self.rows)) if total is None else self._values(model, total)
        expansion = Expansion(groups, self.count * self.per_coverage(), values, weight)
        in_lone_unit = self._single()[units.stratum[self.unit]]
        unknown = np.where(groups.sum(in_lone_unit * self.count), np.nan, 0.0)
        by_unit = self._by_unit(expansion)
        deviations = self._deviations(by_unit)
        between = units.covariance(deviations) + Covariance.diagonal(unknown)
        parts = {"design": between, **detection(expansion)}
        if self.area_error.se:
            parts["area"] = Covariance.low_rank(expansion.totals() * self.area_error.se)

        def resample(rng: np.random.Generator) -> Array:
            times = redrawn_units(rng, units.stratum)
            freq = self.count * self.per_coverage(times) * self.area_error.draw(rng)
            return expansion.replicate(freq, redraw(rng, times)) + unknown

        def retotal(columns: Sequence[str], total: str | None) -> Estimates:
            return self.totals(model, columns, total, weight, detection, redraw)

        df = self._df(deviations, parts)
        estimates = expansion.estimates(parts, seen=None, df=df, retotal=retotal, resample=resample)
        if expansion.signed:
            return estimates
        largest = partial(heaviest, by_unit, units.stratum, self._share)
        return with_default(estimates, Patchy(estimates, largest))

    def _deviations(self, by_unit: Any) -> Any:
        if not self.equal_votes:
            return self.units.deviations(by_unit, self._share)
        even = 1 / self.units.sizes[self.units.stratum]
        return self.units.deviations(sparse.diags_array(even / self._share) @ by_unit, even)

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
        return np.where(self.count > 0, per_animal(self.rows, total), 0.0)

    def _by_unit(self, expansion: Expansion) -> Any:
        if self.own_weights:
            return expansion.by_unit(self.unit, len(self.covered))
        # The spread of the weights belongs to detection, so units differ here only in their counts.
        typical = np.average(expansion.weights, weights=self.count) if self.count.any() else 1.0
        evened = replace(expansion, weights=np.full(len(self.rows), typical))
        return evened.by_unit(self.unit, len(self.covered))
