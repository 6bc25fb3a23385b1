"""Estimates for models in which a row is a whole population, and not one kind of animal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import FishmodError
from fishmod.inference.intervals import Moments, log_limits
from fishmod.inference.resampling import Refitted
from fishmod.likelihood.cells import Cells
from fishmod.likelihood.derivatives import RowFunction
from fishmod.likelihood.functions import Quantities, Solution
from fishmod.likelihood.observations import Observations
from fishmod.likelihood.problem import Refit
from fishmod.results.estimates import Estimates, Kind
from fishmod.tables.groups import with_level


def by_cell(groups: pd.Index, cells: Cells | None) -> pd.Index:
    """The labels of a function's values: each row's, once for every cell."""
    if cells is None:
        return groups
    return with_level(groups, str(cells.labels.name), list(cells.labels))


def row_estimates(
    solution: Solution,
    function: RowFunction,
    index: pd.Index,
    unit: str,
    kind: Kind,
    seen: Array | None,
) -> Estimates:
    """See ``LikelihoodFit.row_estimates``."""
    problem = solution.problem
    rows = problem.observations.kind

    def evaluate(params: Array) -> tuple[Array, Array]:
        values, gradient = function.gradients(params, problem.sample)
        values, gradient = values[rows].ravel(), gradient[rows].reshape(-1, len(params))
        return values, np.where(np.isnan(values)[:, None], 0.0, gradient)

    quantities = Quantities(solution, evaluate, kind)
    if len(quantities.at_fit[0]) != len(index):
        raise FishmodError(f"{unit} needs one label for each value that its function returns.")
    refit = _WithObservations(solution.refit)

    def replicate(row: Array, rng: np.random.Generator) -> Array:
        params, again = refit.parts(row)
        values = function.values(params, again.sample(again.freq))[again.kind].ravel()
        return np.where(quantities.verdict.regular, values, np.nan)

    resample = Refitted(refit, refit.width, replicate)
    estimates = quantities.estimates(index, unit, by_profile=False, seen=seen, resample=resample)
    # An infinite value is not profiled: that can take minutes, and the core leaves its limits open.
    bounded = quantities.verdict.on_boundary
    if kind != "abundance" or not bounded.any():
        return estimates
    return _with_profiles_for(bounded, estimates, quantities)


def _with_profiles_for(bounded: Array, estimates: Estimates, quantities: Quantities) -> Estimates:
    """The usual limits rest on a standard error, which a value on a boundary lacks."""
    moments = Moments(quantities.values, np.sqrt(estimates.variances()))
    base = 0.0 if estimates.seen is None else np.asarray(estimates.seen)

    # The profile is on the log scale, where a total that runs down to those seen would stop moving.
    floor = np.where(quantities.at_fit[0] > base, base, 0.0)

    def excess(params: Array) -> tuple[Array, Array]:
        values, gradient = quantities.evaluate(params)
        return values - floor, gradient

    unseen = Quantities(quantities.solution, excess, quantities.kind)

    def limits(alpha: float) -> tuple[Array, Array]:
        profile = floor + np.array(unseen._profiles(alpha, bounded))
        lower, upper = np.where(bounded, profile, log_limits(moments, alpha, base=base))
        return lower, upper

    name = "lognormal" if estimates.seen is None else "log_unseen"
    intervals = {**estimates.intervals, name: limits}
    return replace(estimates, intervals=intervals, default_interval=name)


@dataclass(frozen=True)
class _WithObservations:
    """A refit that also keeps what its replicate observed, since the estimates read that too.

    It draws what the plain refit draws, so the replicates of the two line up.
    """

    refit: Refit

    @property
    def _original(self) -> Observations:
        return self.refit.problem.observations

    @property
    def width(self) -> int:
        return len(self.refit.start) + sum(each.size for each in self._original.observed.values())

    def __call__(self, rng: np.random.Generator) -> Array:
        drawn = self.refit.problem.redraw(rng)
        observed = drawn if isinstance(drawn, Mapping) else self._original.observed
        arrays = [np.ravel(observed[name]) for name in self._original.observed]
        return np.concatenate([self.refit.to(drawn).params, *arrays])

    def parts(self, row: Array) -> tuple[Array, Observations]:
        old = self._original
        ends = np.cumsum([len(self.refit.start), *(each.size for each in old.observed.values())])
        params, *arrays = np.split(row, ends[:-1])
        observed = {
            name: values.reshape(each.shape).astype(each.dtype)
            for (name, each), values in zip(old.observed.items(), arrays, strict=True)
        }
        return params, Observations.of(observed, old.freq, old.predictors, old.additive, old.shared)
