"""Inverse sighting probabilities, theta, and the covariance C that one fitted model gives them.

C is groups x groups, so it is held as a few columns F with C = F diag(signs) F' or, where that
needs too many, computed a block of rows at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.plugin import (
    Array,
    Capture,
    EstimationError,
    distinct_rows,
    replicates_of,
    signed_root,
)

_MOST_COLUMNS = 200
_MOST_VALUES = 12_000_000
# Beyond this many groups the exact double sum takes minutes, and 5 digits of C are enough.
_SLOW = 20_000


@dataclass(frozen=True, eq=False)
class Sightability:
    theta: Array
    variance: Array  # C's diagonal
    factors: Array
    signs: Array
    block: Callable[[slice], Array] | None = None  # rows of C, in place of factors
    logit_variance: Array | None = None

    @property
    def excess(self) -> Array:
        """Unbiased for (1 - g) / g^2."""
        return self.theta * (self.theta - 1) - self.variance


def inverse_probabilities(capture: Capture, params: Array, cov: Array) -> Array:
    """Steinhorst and Samuel (1989): for a logistic model, unbiased when the estimate is normal."""
    x = capture.logit_matrix
    if x is None:
        return capture.expansion(params)
    with np.errstate(over="ignore"):
        return 1 + np.exp(-x @ params - np.einsum("ij,ij->i", x @ cov, x) / 2)


def sightability(capture: Capture, theta: Array) -> Sightability:
    root, signs = signed_root(capture.cov)
    root = root[:, signs > 0]
    if capture.logit_matrix is None:
        factors = capture.gradient() @ root
        return Sightability(theta, (factors**2).sum(axis=1), factors, np.ones(root.shape[1]))

    # C_jk = t_j t_k (1 - exp(-s_jk)), with s_jk = z_j . z_k
    z = capture.logit_matrix @ root
    s = (z**2).sum(axis=1)
    t = np.exp(-capture.logit_matrix @ capture.params - s / 2)  # theta - 1 would lose a tiny t
    variance = -(t**2) * np.expm1(-s)
    first, kind = distinct_rows(capture.logit_matrix)
    # 1 - exp(-s) = sinh(s) - (cosh(s) - 1), and each of the two is positive semidefinite.
    kernels = (np.sinh, lambda s: 2 * np.sinh(s / 2) ** 2)
    if s.max(initial=0) <= 4:
        odd, even = (
            _cholesky(z[first], kernel, 1e-5 if len(t) > _SLOW else 1e-13) for kernel in kernels
        )
        if odd is not None and even is not None:
            factors = np.hstack([odd, even])[kind]
            factors *= t[:, None]
            return Sightability(
                theta,
                variance,
                factors,
                np.repeat([1.0, -1.0], [odd.shape[1], even.shape[1]]),
                None,
                s,
            )

    def block(rows: slice) -> Array:
        return -np.expm1(-z[rows] @ z.T) * t[rows, None] * t

    return Sightability(theta, variance, np.zeros((len(t), 0)), np.zeros(0), block, s)


def resampled_sightability(
    capture: Capture, theta: Array, replicates: int, seed: Any
) -> tuple[Sightability, int]:
    """C as the covariance of theta over refits (Fieberg 2012), and how many of those failed."""
    draws = replicates_of(
        lambda rng: inverse_probabilities(capture, *capture.redraw(rng)),
        len(theta),
        replicates,
        seed,
    )
    usable = draws[np.isfinite(draws).all(axis=1)]
    if len(usable) < 2:
        raise EstimationError("The capture model could not be refitted to resamples of its trials.")
    factors = (usable - usable.mean(axis=0)).T / np.sqrt(len(usable) - 1)
    seen = Sightability(theta, (factors**2).sum(axis=1), factors, np.ones(len(usable)))
    return seen, len(draws) - len(usable)


def _cholesky(z: Array, kernel: Callable[[Array], Array], tolerable: float) -> Array | None:
    """L with L L' = kernel(z z'), by pivoting (Harbrecht, Peters and Schneider 2012).

    No entry errs by more than the largest residual of the diagonal, which is driven to 1e-13 of
    the largest logit variance. None if the columns run out with it above ``tolerable``.
    """
    s = (z**2).sum(axis=1)
    residual, size = kernel(s), s.max(initial=0)
    columns = np.empty((min(len(z), _MOST_COLUMNS, _MOST_VALUES // max(len(z), 1)), len(z)))
    for rank, column in enumerate(columns):
        pivot = residual.argmax()
        if residual[pivot] <= 1e-13 * size:
            return columns[:rank].T
        column[:] = kernel(z @ z[pivot]) - columns[:rank, pivot] @ columns[:rank]
        column /= np.sqrt(residual[pivot])
        residual -= column**2
    return columns.T if residual.max(initial=0) <= tolerable * size else None
