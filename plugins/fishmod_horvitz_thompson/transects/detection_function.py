"""A fitted detection function: each detection's weight, and the errors that the fit brings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.plugin import Array, Covariance, Curvature, Expansion
from fishmod_horvitz_thompson.transects.distances import Distances
from fishmod_horvitz_thompson.transects.search import Solution, null_space, solve

# Above this the hazard rate is a step, and its likelihood too sharp for the delta method.
STEP_SHAPE = 50
# On a ridge: the share of the largest information that counts as none, and a factor that lets a
# total drift by 1% along it, since the search ends a little short of the ridge's end.
_RIDGE, _LEEWAY = 1e-6, 100.0


@dataclass(frozen=True, eq=False)
class DetectionFunction:
    """``place`` is that of each row of detections among the solution's distances."""

    solution: Solution
    place: Array

    @property
    def distances(self) -> Distances:
        return self.solution.distances

    @property
    def pattern(self) -> Array:
        """The pattern of covariates of each row."""
        return self.distances.pattern[self.place]

    @cached_property
    def weight(self) -> Array:
        """1 / p for each row."""
        return 1 / self.solution.detection[self.pattern]

    @property
    def shape(self) -> float:
        """Of the hazard rate; NaN for the half-normal, and where detections do not thin out."""
        fit = self.solution
        if not self.distances.hazard_rate or fit.is_flat:
            return np.nan
        return np.inf if fit.step else float(np.exp(fit.params[-1]))

    @cached_property
    def _information(self) -> Array:
        scores = self.distances.scores(self.solution.params, self.solution.sigma)
        return (scores.T * self.distances.freq) @ scores

    @cached_property
    def cov(self) -> Array:
        """The inverse of the scores' sum of squares (Buckland et al. 2001).

        An infinite sigma is taken as known. All is NaN if the rest is not identified.
        """
        fit, data = self.solution, self.distances
        unknown = np.full((data.n_params, data.n_params), np.nan)
        if fit.is_flat or fit.ridge or self.shape > STEP_SHAPE or data.are_alike:
            return unknown
        free = null_space(np.pad(fit.unfixed(), ((0, int(data.hazard_rate)), (0, 0))).T)
        values, vectors = np.linalg.eigh(free.T @ self._information @ free)
        if values[0] < max(1e-12 * values[-1], 1e-16):
            return unknown
        return (free @ vectors / values) @ (free @ vectors).T

    @property
    def has_error(self) -> bool:
        return bool(np.isfinite(self.cov).all())

    @property
    def is_sharp_step(self) -> bool:
        """Exact distances place a step so closely that its error is slight beside the design's."""
        data = self.distances
        return self.shape > STEP_SHAPE and data.lower is None and not data.are_alike

    @cached_property
    def _weight_slopes(self) -> Array:
        """Patterns by parameters: the derivatives of 1 / p."""
        fit = self.solution
        slopes = -self.distances.detection_slopes(fit.params, fit.sigma) / fit.detection[:, None]
        return np.where(fit.certain[:, None], 0.0, slopes)

    def components(self, expansion: Expansion) -> dict[str, Covariance]:
        """The capture model's part of the covariance of the totals (Innes et al. 2002)."""
        totals = expansion.totals()
        if self.solution.is_flat or self.is_sharp_step:
            return {"capture model": Covariance.low_rank(0 * totals)}
        if self.distances.are_alike:
            return {"capture model": Covariance.low_rank(np.nan * totals)}
        gradient = expansion.gradient(self._weight_slopes[self.pattern])
        if self.has_error:
            return {"capture model": Covariance.delta(gradient, self.cov)}
        # A step within a bin has no shape, yet the bin's count fixes p. Its totals keep an error.
        informed = Curvature.of(self._information, _RIDGE)
        gradient[informed.undetermined(gradient, _LEEWAY * totals)] = np.nan
        return {"capture model": Covariance.delta(gradient, informed.cov)}

    def mean_detection(self) -> tuple[float, float]:
        """The detections over the animals that they stand for, and its standard error."""
        count, p = self.distances.per_pattern, self.solution.detection
        if not count.any():
            return 1.0, np.nan
        animals = count @ (1 / p)
        mean, gradient = count.sum() / animals, count @ self._weight_slopes
        variance = gradient @ self.cov @ gradient + count @ ((1 - p) * (1 / p - 1 / mean) ** 2)
        return float(mean), float(mean / animals * np.sqrt(variance))

    def refit(self, count: Array) -> Solution:
        """The fit to a replicate, in which the rows stand for these numbers of detections."""
        data, fit = self.distances, self.solution
        redrawn = data.counted(np.bincount(self.place, count, len(data.x)))
        # A search that starts on a boundary may not find its way off.
        if self.has_error and not fit.certain.any():
            near = solve(redrawn, fit.params)
            if not near.failure or data.is_plain:
                return near.checked()
        return solve(redrawn).checked()

    def redrawn_weight(self, count: Array) -> Array:
        return 1 / self.refit(count).detection[self.pattern]
