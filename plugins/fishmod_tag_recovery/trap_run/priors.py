"""The priors of the smooth model (after Bonner and Schwarz 2011).

The latent values are y = (eta, r, logit_p, b, g, a0, a, t): the log run, the logits of passing
and of efficiency, the spline's coefficients, the covariates' effects on the run, the regression for
efficiency, and the mean logits of passing. Each normal prior is a block of residuals
(A y - mean) / sd. Four sds are unknown, and w holds their logs.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse, special

from fishmod.plugin import Array, PenalisedSpline
from fishmod_tag_recovery.trap_run.season import Counts

SPREADS = ("sd_spline", "sd_run", "sd_efficiency", "sd_travel")  # s_b, s_e, s_p, s_t
_KNOWN = len(SPREADS)  # in place of a spread's number
IN_WORDS = (
    "Priors, as normal(mean, sd): the spline starts at normal(pooled log run, 10) with slope "
    "normal(0, 5); logit efficiency is normal(pooled, 2); a standardised covariate's effect is "
    "normal(0, 2) on it and normal(0, 0.5) on the log run; 1/sd_spline^2 and 1/sd_run^2 are "
    "gamma(1, rate 0.05); sd_efficiency is gamma(2, rate 2)."
)
FOR_TRAVEL = (
    " A lag's mean logit of passing is normal(0, 1.22); 1/sd_travel^2 is gamma(0.1, rate 0.1)."
)


@dataclass(frozen=True)
class Layout:
    """Where each part lies among the latent values."""

    eta: slice
    r: slice
    logit_p: slice
    b: slice
    g: slice
    a0: slice
    a: slice
    t: slice

    @classmethod
    def of(cls, counts: Counts, coefficients: int, covariates: int) -> "Layout":
        passing = np.count_nonzero(counts.released) * counts.lags
        rows = len(counts)
        sizes = rows, passing, rows, coefficients, covariates, 1, covariates, counts.lags
        return cls(*(slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())))

    @property
    def size(self) -> int:
        return int(self.t.stop)


def log_prior_of_spreads(w: Array) -> float:
    """The gamma densities, as densities of w."""
    w_b, w_e, w_p, *w_t = w
    precisions = sum(-2 * each - 0.05 * np.exp(-2 * each) for each in (w_b, w_e))
    travel = sum(-0.2 * each - 0.1 * np.exp(-2 * each) for each in w_t)
    return float(precisions + 2 * w_p - 2 * np.exp(w_p) + travel)


def starting_spreads(lags: int) -> list[Array]:
    """Scatter may be put down to the run, to its curve or to efficiency: one start for each."""
    starts = [(0.3, 1.0, 0.3, 1.0), (1.0, 0.3, 0.3, 1.0), (0.3, 0.3, 1.0, 1.0)]
    return [np.log(start[: 4 if lags else 3]) for start in starts]


class NormalPriors:
    """The log prior density of y and w, with its slopes and its precision Q in y."""

    def __init__(self, counts: Counts, spline: PenalisedSpline, z: Array, at: Layout) -> None:
        blocks = _blocks(counts, spline, z, at)
        self._size = at.size
        sds = np.concatenate([np.full(a.shape[0], sd) for a, _, sd, _ in blocks])[:, None]
        self._mean = (
            np.concatenate([np.full(a.shape[0], m) for a, m, _, _ in blocks])[:, None] / sds
        )
        self._spread = np.concatenate([np.full(a.shape[0], k) for a, _, _, k in blocks])
        self._a = sparse.csr_array(sparse.vstack([a / sd for a, _, sd, _ in blocks]))
        self._a_transposed = sparse.csr_array(self._a.T)
        self._rows_scaled = np.bincount(self._spread, minlength=_KNOWN + 1)
        # Q is a weighted sum of one matrix for each spread, of which only the entries are kept.
        parts = [self._a[np.flatnonzero(self._spread == k)] for k in range(_KNOWN + 1)]
        self._entries = np.flatnonzero((abs(self._a).T @ abs(self._a)).toarray())
        self._parts = np.column_stack([(a.T @ a).toarray().flat[self._entries] for a in parts])

    @staticmethod
    def _precisions(w: Array) -> Array:
        precisions = np.ones(_KNOWN + 1)
        precisions[: len(w)] = np.exp(-2 * w)
        return precisions

    def density(self, y: Array, w: Array) -> Array:
        squares = self._precisions(w)[self._spread] @ (self._a @ y - self._mean) ** 2
        return log_prior_of_spreads(w) - squares / 2 - self._rows_scaled[: len(w)] @ w

    def slopes(self, y: Array, w: Array) -> Array:
        weighted = self._precisions(w)[self._spread, None] * (self._mean - self._a @ y)
        return np.asarray(self._a_transposed @ weighted)

    def precision(self, w: Array) -> Array:
        matrix = np.zeros(self._size**2)
        matrix[self._entries] = self._parts @ self._precisions(w)
        return matrix.reshape(self._size, self._size)


def _blocks(
    counts: Counts, spline: PenalisedSpline, z: Array, at: Layout
) -> list[tuple[sparse.csr_array, float, float, int]]:
    """Each prior as A, its mean, the known factor of its sd, and the number of its spread."""
    identity = sparse.eye_array(at.size, format="csr")

    def of(part: slice, matrix: Array | None = None) -> sparse.csr_array:
        return identity[part] if matrix is None else sparse.csr_array(matrix) @ identity[part]

    p0 = counts.pooled_efficiency
    eta0 = np.log((counts.unmarked.sum() + 0.5) / (p0 * counts.fished.sum()))
    each_release = np.tile(np.eye(counts.lags), (int(np.count_nonzero(counts.released)), 1))
    return [
        (of(at.b, spline.differences(2)), 0.0, 1.0, 0),
        (of(at.eta) - of(at.b, spline.basis) - of(at.g, z), 0.0, 1.0, 1),
        (of(at.logit_p) - of(at.a0, np.ones((len(counts), 1))) - of(at.a, z), 0.0, 1.0, 2),
        (of(at.r) - of(at.t, each_release), 0.0, 1.0, 3),
        (of(at.b, spline.differences(0, first_only=True)), eta0, 10.0, _KNOWN),
        (of(at.b, spline.differences(1, first_only=True)), 0.0, 5.0, _KNOWN),
        (of(at.a0), special.logit(p0), 2.0, _KNOWN),
        (of(at.a), 0.0, 2.0, _KNOWN),
        (of(at.g), 0.0, 0.5, _KNOWN),
        (of(at.t), 0.0, np.sqrt(1.5), _KNOWN),
    ]
