"""The one judgement of which directions the data inform, and of what can then be estimated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.arrays import Array

# On whitened columns one animal adds information of about 1, and a rate within this distance of
# 0 or 1 adds about this much.
FLAT = 1e-7
# The error of an exact information matrix, beside its largest eigenvalue.
ROUNDING = 1e-13
# A quantity that changes by this share of its scale, per unit of a flat direction, depends on it.
_MOVES = 1e-4


@dataclass(frozen=True, eq=False)
class Curvature:
    """An information matrix, split into the directions that the data inform and the rest.

    Build it with ``Curvature.of``, for parameters of about unit scale; see ``whitening``.

    Attributes
    ----------
    values, vectors
        The eigenvalues, rising, and the eigenvectors as columns.
    least
        The smallest eigenvalue that counts as information.
    """

    values: Array
    vectors: Array
    least: float

    @classmethod
    def of(cls, information: Array, precision: float = ROUNDING, size: float = 0.0) -> Curvature:
        """Judge an information matrix. One that is not finite informs no direction.

        Parameters
        ----------
        information
            Minus the second derivatives of the log-likelihood, or their expectation.
        precision, size
            The matrix's relative error, and the size of the numbers that it was computed from,
            if that exceeds its own.
        """
        if not np.isfinite(information).all():
            return cls(np.zeros(len(information)), np.eye(len(information)), FLAT)
        values, vectors = np.linalg.eigh((information + information.T) / 2)
        return cls(values, vectors, max(FLAT, precision * np.abs(values).max(initial=size)))

    @cached_property
    def cov(self) -> Array:
        """The covariance over the informed directions, as if the others were known."""
        informed = self.values > self.least
        return (self.vectors[:, informed] / self.values[informed]) @ self.vectors[:, informed].T

    @property
    def flat(self) -> Array:
        """The directions without information, as columns: a ridge, or the way to a boundary."""
        return self.vectors[:, self.values <= self.least]

    @property
    def is_concave(self) -> bool:
        """False at a saddle or a minimum, where the likelihood bends upward in some direction."""
        return bool((self.values >= -self.least).all())

    def step(self, score: Array, longest: float = np.inf) -> Array:
        """Newton's step, made to rise where the surface is not concave.

        Each eigenvalue is taken by its size (Nocedal and Wright 2006, section 3.4). The step is
        0 along a flat direction, unless that slopes.

        Parameters
        ----------
        score
            The first derivatives of the log-likelihood.
        longest
            The most that it may move along each eigenvector.
        """
        slope, bend = score @ self.vectors, np.abs(self.values)
        moves = (bend > self.least) | (np.abs(slope) > 100 * self.least)
        lengths = np.where(moves, slope / np.maximum(bend, self.least), 0.0)
        return self.vectors @ np.clip(lengths, -longest, longest)

    def undetermined(self, gradient: Array, scale: Array | float | None = None) -> Array:
        """Which quantities change along a flat direction, so that the data do not fix them.

        Parameters
        ----------
        gradient
            Quantities by parameters.
        scale
            The size against which each one's change counts; by default its gradient's length.
        """
        return changes_along(self.flat, gradient, scale)


def changes_along(directions: Array, gradient: Array, scale: Array | float | None = None) -> Array:
    """Whether each row of the gradient has a part along these orthonormal columns."""
    if not directions.size:
        return np.zeros(len(gradient), dtype=bool)
    size = np.linalg.norm(gradient, axis=1) if scale is None else np.abs(scale)
    return np.linalg.norm(gradient @ directions, axis=1) > _MOVES * size
