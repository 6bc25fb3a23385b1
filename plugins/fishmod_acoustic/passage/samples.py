"""An acoustic survey's two samples, as means with their covariance and a way to redraw them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Table, redrawn_units


@dataclass(frozen=True, eq=False)
class SampleUnits:
    """The crossings or traces behind some means.

    ``parts`` (means by units, sparse) is what each unit adds to each mean. ``sample`` numbers the
    set of units to which a unit belongs, and ``of_mean`` the set on which a mean rests.
    """

    parts: Any
    sample: Array
    of_mean: Array

    def take(self, means: Array) -> "SampleUnits":
        return SampleUnits(self.parts[means], self.sample, self.of_mean[means])


@dataclass(frozen=True, eq=False)
class SampleMeans:
    """One mean for each row of ``table``, from a sample of size ``n``.

    ``cov`` is the sparse covariance of the means; NaN where the sample has one value.
    A summary has no ``units``.
    """

    table: Table
    mean: Array
    cov: Any
    n: Array
    redraw: Callable[[np.random.Generator], Array]
    units: SampleUnits | None = None


def from_units(
    table: Table, values: Array, cell: Array, unit: Array, period_of_unit: Array
) -> SampleMeans:
    """Means over the units of a period, such as the crossings of a day.

    Each value belongs to a cell (a row of ``table``) and a unit. The cells of a period share its
    units, and so covary; a cell with no value for a unit counts 0 there.
    """
    size = np.bincount(period_of_unit).astype(float)
    period = np.empty(len(table), dtype=np.intp)
    period[cell] = period_of_unit[unit]
    n = size[period]
    by_unit = sparse.csr_array((values, (cell, unit)), shape=(len(table), len(period_of_unit)))
    sums = by_unit.sum(axis=1)
    by_period = sparse.csr_array(
        (sums, (np.arange(len(table)), period)), shape=(len(table), len(size))
    )
    products = by_unit @ by_unit.T - by_period @ sparse.diags_array(1 / size) @ by_period.T
    cov = (sparse.diags_array(1 / (n * np.maximum(n - 1, 1))) @ products).tocsr()
    # What is left of a constant sample after the subtraction is rounding.
    variance = cov.diagonal()
    noise = np.where(np.abs(variance) < 1e-13 * (sums / n) ** 2 / n, -variance, 0.0)
    unknown = np.where((n == 1) & (sums != 0), np.nan, 0.0)

    def redraw(rng: np.random.Generator) -> Array:
        return by_unit @ redrawn_units(rng, period_of_unit) / n + unknown

    units = SampleUnits(sparse.diags_array(1 / n) @ by_unit, period_of_unit, period)
    return SampleMeans(table, sums / n, cov + sparse.diags_array(noise + unknown), n, redraw, units)


def from_moments(table: Table, mean: Array, variance: Array, n: Array) -> SampleMeans:
    """Independent means of values that cannot be negative, from a summary."""
    of_mean = np.where(mean == 0, 0.0, np.where(n > 1, variance, np.nan) / np.maximum(n, 1))
    varies = of_mean > 0

    def redraw(rng: np.random.Generator) -> Array:
        scale = of_mean[varies] / mean[varies]
        drawn = mean + 0 * of_mean
        drawn[varies] = rng.gamma(mean[varies] / scale, scale)
        return drawn

    return SampleMeans(table, mean, sparse.diags_array(of_mean).tocsr(), n, redraw)
