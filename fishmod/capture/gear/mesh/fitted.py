"""A selection curve fitted to a catch of several meshes, with its errors."""

from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.gear.catches import SharesFit
from fishmod.capture.gear.mesh.catch import MeshCatch
from fishmod.capture.gear.mesh.curves import ONE_HUMP, log_selectivity, parameter_names
from fishmod.capture.gear.residuals import Residuals
from fishmod.capture.gear.variance import HAULS, Variance
from fishmod.errors import EstimationError


@dataclass(frozen=True, eq=False)
class MeshFit:
    catch: MeshCatch
    curve: str
    power: str
    shares: SharesFit
    residuals: Residuals
    variance: Variance

    @classmethod
    def of(cls, catch: MeshCatch, curve: str, power: str, variance: str | None) -> "MeshFit":
        catches, first, _ = catch.by_length
        cells = catch.cells(catches.counts, first, power)
        fit, names = cells.fit(curve), parameter_names(curve)
        residuals = Residuals(catches.counts, fit.expected(catches), cells.weights > 0, len(names))
        errors = Variance.of(variance, fit, catches, residuals, names)
        return cls(catch, curve, power, fit, residuals, errors)

    def selectivity(self, length: Array, mesh: Array) -> Array:
        return np.exp(log_selectivity(self.curve, self.shares.params, length, mesh))

    def second_hump(self) -> float:
        """The likelihood ratio statistic of a binormal against one hump, over the dispersion."""
        catches, first, _ = self.catch.by_length
        single = self.catch.cells(catches.counts, first, self.power).fit(ONE_HUMP)
        return 2 * (self.shares.llf - single.llf) / max(1.0, self.residuals.dispersion)

    def refit(self, rng: np.random.Generator) -> Array:
        """One replicate of the double bootstrap (Millar 1993)."""
        catches, first, _ = self.catch.by_length
        return self.refit_to(catches.fish_draws(rng, catches.haul_draws(rng)), first)

    def refit_to(self, counts: Array, first: Array) -> Array:
        """The parameters for other counts, in cells that have these first records."""
        held = counts.any(axis=1)
        if not held.any():
            raise EstimationError("The replicate has no fish.")
        cells = self.catch.cells(counts[held], first[held], self.power)
        fit = cells.fit(self.curve, self.shares.params)
        if not fit.identified:
            raise EstimationError("The replicate's curve is not identified.")
        return fit.params

    def simulated(self, rng: np.random.Generator) -> MeshCatch:
        if self.variance.name == HAULS and self.catch.by_length[0].enough_hauls:
            return self.catch.with_hauls_redrawn(rng)
        return self.catch.with_fish_redrawn(rng, self.shares.shares, self.variance.scale)
