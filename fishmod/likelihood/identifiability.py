"""Which parameters no sample of this design could tell apart.

The fitted information is flat on a ridge, but also on a boundary. So the model is judged at an
arbitrary inner point, by the rank of the slopes of its outcomes' log-probabilities (Catchpole and
Morgan 1997).
"""

from dataclasses import dataclass, replace

import numpy as np

from fishmod.arrays import Array
from fishmod.likelihood.columns import triangle_of
from fishmod.likelihood.curvature import Curvature
from fishmod.likelihood.derivatives import RowFunction
from fishmod.likelihood.links import NEAR_BOUND
from fishmod.likelihood.observations import Observations, Sample
from fishmod.likelihood.predictors import Predictors
from fishmod.likelihood.search import Maximum

_SPREAD = 0.3  # of the arbitrary point about the start, in whitened units
_NO_RANK = 1e-8  # beside the largest singular value
_MOVES_A_RATE = 0.01  # on the scale of its link, per whitened unit
_NEARLY_FLAT = 1e3  # times the least information that counts


@dataclass(frozen=True, eq=False)
class Ridges:
    """The directions, as columns, along which nothing that can be observed changes at ``point``."""

    point: Array
    directions: Array

    @property
    def count(self) -> int:
        return self.directions.shape[1]

    def widened(self, curvature: Curvature) -> Curvature:
        """The fitted curvature, with at least as many flat directions as there are ridges."""
        if not self.count:
            return curvature
        return replace(curvature, least=max(curvature.least, curvature.values[self.count - 1]))


def ridges_of(
    maximum: Maximum,
    start: Array,
    observations: Observations,
    loglike: RowFunction,
    outcomes: RowFunction | None,
) -> Ridges:
    """By the model's ``outcomes`` if it lists them, and otherwise by those that were observed."""
    curvature, width = maximum.curvature, len(start)
    weak = int((curvature.values <= _NEARLY_FLAT * curvature.least).sum())
    point = start + _SPREAD * np.random.default_rng(0).standard_normal(width) / np.sqrt(width)
    if not weak:
        return Ridges(point, np.zeros((width, 0)))
    sample = observations.sample(observations.freq)
    if outcomes is not None:
        return Ridges(point, _unspanned(outcomes, point, sample)[0])
    directions, rows = _unspanned(loglike, point, observations.by_outcome())
    # A few rows, each the likelihood of a whole cohort, say nothing by their rank.
    if rows > width - directions.shape[1] and directions.shape[1] <= weak:
        return Ridges(point, directions)
    return Ridges(maximum.params, level_directions(maximum, start, sample.predictors))


def _unspanned(function: RowFunction, point: Array, sample: Sample) -> tuple[Array, int]:
    """The directions outside the span of the function's slopes, and how many slopes there are."""
    triangle, rows, unspanned = np.zeros((0, len(point))), 0, np.eye(len(point))
    for _, gradient in function.gradients_in_batches(point, sample):
        slopes = gradient.reshape(-1, len(point))
        slopes = slopes[np.isfinite(slopes).all(axis=1) & slopes.any(axis=1)]
        triangle, rows = triangle_of(np.vstack([triangle, slopes])), rows + len(slopes)
        _, values, vectors = np.linalg.svd(triangle)
        unspanned = vectors[values <= _NO_RANK * values.max(initial=0)].T
        if not unspanned.size and rows > len(point):
            break
    return unspanned, rows


def level_directions(maximum: Maximum, start: Array, predictors: Predictors) -> Array:
    """The flat directions of a fit that move an inner rate, and so lead to no boundary."""
    flat = maximum.curvature.flat
    if not flat.size:
        return flat
    changes = []
    for _, terms in predictors.batches():
        for term in terms.values():
            inner = np.abs((maximum.params - start)[term.own] @ term.long) < NEAR_BOUND
            changes.append(triangle_of(term.long[:, inner].T @ flat[term.own]))
    _, values, vectors = np.linalg.svd(triangle_of(np.vstack(changes)))
    return flat @ vectors[values > _MOVES_A_RATE].T
