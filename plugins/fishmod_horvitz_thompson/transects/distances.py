"""The likelihood of the distances, given that the animals were detected.

It is that of Marques and Buckland (2003), with distances as shares of the width. The
parameters are the coefficients of log sigma on whitened columns, and last, for the hazard rate,
the log of its shape.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fishmod.plugin import Array, distinct_rows
from fishmod_horvitz_thompson.transects.curves import (
    Curve,
    HalfNormal,
    HazardRate,
    Logarithm,
    log_integral,
)

WIDTH = np.ones(1)
# In the log of the shape. It is long enough to give the second derivative as well as the first.
_STEP = 2.0**-11


@dataclass(frozen=True, eq=False)
class Distances:
    """``freq`` like detections at each distance ``x``, or in the bin from ``lower`` to ``x``.

    Each has a ``pattern`` of covariates, which is a row of ``matrix`` and of ``offset``.
    """

    dimension: int
    hazard_rate: bool
    x: Array
    lower: Array | None
    freq: Array
    pattern: Array
    matrix: Array
    offset: Array

    @classmethod
    def merged(
        cls, dimension: int, hazard_rate: bool, ends: Array, freq: Array, covariates: Array
    ) -> tuple["Distances", Array]:
        """From one row per detection; and the place of each row among the merged ones.

        ``ends`` has a column of distances, or the two ends of each bin. The last column of
        ``covariates`` is the offset.
        """
        patterns, pattern = distinct_rows(covariates)
        first, place = distinct_rows(np.column_stack([pattern, ends]))
        lower = ends[first, 0] if ends.shape[1] > 1 else None
        counts, distinct = np.bincount(place, freq, len(first)), covariates[patterns]
        by_pattern = pattern[first], distinct[:, :-1], distinct[:, -1]
        return cls(dimension, hazard_rate, ends[first, -1], lower, counts, *by_pattern), place

    def counted(self, freq: Array) -> "Distances":
        """With other frequencies, as in a replicate. Every pattern keeps its row."""
        kept = freq > 0
        lower = None if self.lower is None else self.lower[kept]
        return replace(
            self, x=self.x[kept], lower=lower, freq=freq[kept], pattern=self.pattern[kept]
        )

    @property
    def n_params(self) -> int:
        return int(self.matrix.shape[1] + self.hazard_rate)

    @property
    def is_plain(self) -> bool:
        """One half-normal curve for exact distances from lines, as in Yuan (2012)."""
        one_curve = len(self.matrix) == 1 and not self.hazard_rate
        return one_curve and self.dimension == 1 and self.lower is None

    @property
    def are_alike(self) -> bool:
        """Whether there is just one distance, or one bin that holds any."""
        return bool(len(self.x) and np.ptp(self.x) == 0)

    @cached_property
    def per_pattern(self) -> Array:
        """The detections with each pattern."""
        return np.bincount(self.pattern, self.freq, len(self.matrix))

    @cached_property
    def columns(self) -> Array:
        """The covariates of each detection."""
        return self.matrix[self.pattern]

    def log_sigma(self, params: Array) -> Array:
        return self.matrix @ params[: self.matrix.shape[1]] + self.offset

    def curve(self, params: Array, shift: float = 0.0) -> Curve:
        if self.hazard_rate:
            return HazardRate(self.dimension, np.exp(params[-1] + shift))
        return HalfNormal(self.dimension)

    def log_likelihoods(self, curve: Curve, sigma: Array) -> Logarithm:
        """Of each detection, without the constant log t of a distance from a point."""
        whole, own_sigma = log_integral(curve, WIDTH, sigma), sigma[self.pattern]
        if self.lower is None:
            own = curve.log_detection(self.x, own_sigma)
        else:
            own = log_integral(curve, self.x, own_sigma, self.lower)
        return Logarithm(*(a - b[self.pattern] for a, b in zip(own, whole, strict=True)))

    def flat_llf(self) -> float:
        """The log-likelihood if every animal within the width is detected."""
        d = self.dimension
        if self.lower is None:
            return float(self.freq.sum() * np.log(d))
        return float(self.freq @ np.log(self.x**d - self.lower**d))

    def objective(self, params: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, its score and the observed information."""
        freq, columns, sigma = self.freq, self.columns, np.exp(self.log_sigma(params))
        here, k = self.log_likelihoods(self.curve(params), sigma), columns.shape[1]
        score, hessian = np.empty(len(params)), np.empty((len(params), len(params)))
        score[:k] = (freq * here.slope) @ columns
        hessian[:k, :k] = (columns.T * (freq * here.bend)) @ columns
        if self.hazard_rate:
            up, down = (self.log_likelihoods(self.curve(params, h), sigma) for h in (_STEP, -_STEP))
            score[k] = freq @ (up.value - down.value) / (2 * _STEP)
            hessian[k, k] = freq @ (up.value - 2 * here.value + down.value) / _STEP**2
            mixed = (freq * (up.slope - down.slope)) @ columns / (2 * _STEP)
            hessian[k, :k] = hessian[:k, k] = mixed
        return float(freq @ here.value), score, -hessian

    def scores(self, params: Array, sigma: Array) -> Array:
        """Detections by parameters: the derivatives of each one's log-likelihood."""
        shifts = (0, _STEP, -_STEP) if self.hazard_rate else (0,)
        logs = [self.log_likelihoods(self.curve(params, h), sigma) for h in shifts]
        return _by_parameter(self.columns, *logs)

    def detection(self, params: Array, sigma: Array) -> Array:
        """For each pattern, the chance p of detecting an animal that is within the width."""
        return self.dimension * self.curve(params).integral(WIDTH, sigma)

    def detection_slopes(self, params: Array, sigma: Array) -> Array:
        """Patterns by parameters: the derivatives of log p."""
        shifts = (0, _STEP, -_STEP) if self.hazard_rate else (0,)
        logs = [log_integral(self.curve(params, h), WIDTH, sigma) for h in shifts]
        return _by_parameter(self.matrix, *logs)


def _by_parameter(columns: Array, here: Logarithm, *shifted: Logarithm) -> Array:
    """``shifted`` are the values a step up and down in the log of the shape, if there is one."""
    by_scale = columns * here.slope[:, None]
    if not shifted:
        return by_scale
    up, down = shifted
    return np.column_stack([by_scale, (up.value - down.value) / (2 * _STEP)])
