"""A capture model with known coefficients, whichever way they were obtained."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.curves import LOGISTIC, Curve
from fishmod.capture.experiment import Experiment
from fishmod.capture.fixed import fit_fixed
from fishmod.errors import Diagnostic
from fishmod.formula.design import Design
from fishmod.inference.covariance import normal_draws
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

Refit = Callable[[np.random.Generator], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Fitted:
    design: Design
    params: Array
    cov: Array
    curve: Curve = LOGISTIC
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    refit: Refit | None = None

    def redraw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Coefficients and their covariance for one replicate: refitted, or else drawn."""
        if self.refit is not None:
            return self.refit(rng)
        return self.params + normal_draws(rng, self.cov, 1)[0], self.cov

    def extrapolation(self, table: Table, margin: float = 0.0) -> list[Diagnostic]:
        """A finding for each covariate that passes the fitted range by this share of it."""
        found = []
        for name, (low, high) in self.ranges.items():
            values = as_numbers(table.frame[table.column(name)])
            beyond = np.maximum(low - values, values - high)
            if (beyond > margin * (high - low)).any():
                message = (
                    f"{name} is outside the range to which the capture model was fitted "
                    f"({low:g} to {high:g}) in {(beyond > 0).sum():,} of {len(table):,} rows of "
                    f"{table.name}, which run from {values.min():g} to {values.max():g}. The curve "
                    "is extrapolated there."
                )
                found.append(Diagnostic("extrapolation", message))
        return found


def covariate_ranges(design: Design, table: Table) -> dict[str, tuple[float, float]]:
    """The least and greatest value of each measured covariate."""
    columns = {name: as_numbers(table.frame[name]) for name in design.measured(table)}
    return {name: (x.min(), x.max()) for name, x in columns.items() if np.isfinite(x).all()}


def refitter(experiment: Experiment, curve: Curve, design: Design, params: Array) -> Refit:
    back = experiment.to_params
    start = np.linalg.solve(back, params)

    def refit(rng: np.random.Generator) -> tuple[Array, Array]:
        optimum = fit_fixed(experiment.resampled(rng), curve, design.names, start)
        return back @ optimum.params, back @ optimum.cov() @ back.T

    return refit
