"""The marginal likelihood of a mixed logistic regression, and its exact gradient.

logit r = x'beta + w'Lu, with u standard normal in each haul (Yuan 2012, 3.46-3.56). The integral
over u is by adaptive Gauss-Hermite quadrature (Liu and Pierce 1994); one node is Laplace's method.
"""

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import EstimationError

EXACT_MODES = 1e-10  # the error in the modes at which the score can be differenced
_MOST_STEPS = 200
_SAFE_STEP = 0.05  # in u; a longer one is damped
_CACHED_VALUES = 30_000
_LARGEST_LOGIT = 700.0  # whose exponential is finite


@dataclass(frozen=True, eq=False)
class Modes:
    """The state at the conditional modes u. Per-haul arrays have the haul as their first axis."""

    params: Array
    error: float  # the most by which u may be wrong
    root: Array  # L
    u: Array
    eta: Array
    r: Array
    weight: Array  # n r (1 - r)
    score: Array  # s, the sum of w (k - n r)
    curvature: Array  # A, the sum of weight w w'
    cov: Array  # the inverse of H = I + L'AL


class MixedLikelihood:
    """Rows must be sorted by haul. ``free`` marks the entries of L that are estimated.

    The parameters are beta and then those entries. ``times`` counts each haul, for a bootstrap:
    a haul drawn twice is two hauls, each with its own effect.
    """

    def __init__(
        self,
        x: Array,
        w: Array,
        offset: Array,
        kept: Array,
        met: Array,
        haul: Array,
        free: Array,
        nodes: int,
    ) -> None:
        self.x, self.w = np.ascontiguousarray(x.T), np.ascontiguousarray(w.T)
        self.offset, self.kept, self.met = offset, kept, met
        self.sizes = np.bincount(haul)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.free = np.nonzero(free)
        self.p, self.m = len(self.x), len(self.w)
        self.ww = (self.w[:, None] * self.w).reshape(self.m**2, -1)
        self.xw = (self.x[:, None] * self.w).reshape(self.p * self.m, -1)
        self.reach = np.maximum.reduceat(np.abs(self.w), self.starts, axis=1).T
        self.identity = np.eye(self.m)
        self.lower = np.tril(np.ones((self.m, self.m))) - self.identity / 2
        self.z, self.log_weights = _grid(nodes, self.m)
        self.by_quadrature = nodes > 1

    def by_haul(self, rows: Array) -> Array:
        return np.add.reduceat(rows, self.starts, axis=-1)

    def by_row(self, hauls: Array) -> Array:
        return hauls.repeat(self.sizes, axis=-1)

    def along(self, columns: Array, per_haul: Array) -> Array:
        """For each row, its ``columns`` dotted with its haul's vector."""
        product = columns * self.by_row(per_haul.T)
        return product[0] if len(product) == 1 else product.sum(axis=0)

    def root(self, params: Array) -> Array:
        root = np.zeros((self.m, self.m))
        root[self.free] = params[self.p :]
        return root

    def modes(self, params: Array, u: Array, tolerance: float) -> Modes:
        """Newton's method from ``u``, damped so that it cannot overshoot (Bach 2010).

        Each haul is a concave problem of its own. They are solved side by side here, where the
        engine's loop would take them one at a time.
        """
        root, fixed = self.root(params), params[: self.p] @ self.x + self.offset
        for _ in range(_MOST_STEPS):
            eta = fixed + self.along(self.w, u @ root.T)
            r = 1 / (1 + np.exp(-eta))
            expected = self.met * r
            weight = expected - expected * r
            score = self.by_haul(self.w * (self.kept - expected)).T
            curvature = self.by_haul(self.ww * weight).T.reshape(-1, self.m, self.m)
            if self.m == 1:
                cov = 1 / (1 + root**2 * curvature)
                step = cov[:, 0] * (score * root - u)
            else:
                cov = np.linalg.inv(self.identity + root.T @ curvature @ root)
                step = (cov @ (score @ root - u)[:, :, None])[:, :, 0]
            longest = np.abs(step).max()
            if longest < tolerance:
                return Modes(params.copy(), longest, root, u, eta, r, weight, score, curvature, cov)
            if longest > _SAFE_STEP:
                size = (np.abs(step @ root.T) * self.reach).sum(axis=1, keepdims=True) + 1e-9
                step *= np.log1p(size) / size
            u = u + step
        raise EstimationError("The random effects of some hauls could not be found.")

    def evaluate(self, at: Modes, times: Array, laplace: bool = False) -> tuple[float, Array]:
        """The log-likelihood without binomial coefficients, and its gradient.

        The nodes u + Cz, with CC' = 1 / H, move with the parameters. The gradient follows them
        backwards: through C to H (Murray 2016), through H to the rows, and through u by the
        implicit function theorem.
        """
        root, u = at.root, at.u
        c = np.sqrt(at.cov) if self.m == 1 else np.linalg.cholesky(at.cov)
        if laplace or not self.by_quadrature:
            rows = self.kept * at.eta - self.met * _softplus(at.eta)
            llf = self.by_haul(rows) - (u**2).sum(axis=1) / 2
            residual, by_root = self.kept - self.met * at.r, at.score[:, :, None] * u[:, None]
            by_u, by_h = np.zeros(1), at.cov / -2
        else:
            llf, residual, by_root, by_u, by_c = self._quadrature(at, c)
            inner = (c.mT @ by_c) * self.lower
            by_h = c @ (inner + inner.mT + self.identity) @ c.mT / -2
        llf = llf + np.log(c.diagonal(axis1=1, axis2=2)).sum(axis=1)

        spread = root @ by_h
        skew = (
            at.weight * (1 - 2 * at.r) * self.along(self.ww, (spread @ root.T).reshape(len(u), -1))
        )
        skew_sum = self.by_haul(self.w * skew).T
        y = at.cov @ (by_u + skew_sum @ root)[:, :, None]
        moved = root @ y
        by_eta = skew - at.weight * self.along(self.w, moved[:, :, 0])
        by_root = by_root + (skew_sum[:, :, None] - at.curvature @ moved) * u[:, None]
        by_root += at.score[:, :, None] * y.mT + 2 * at.curvature @ spread
        by_beta = self.x @ ((residual + by_eta) * self.by_row(times))
        return times @ llf, np.concatenate([by_beta, times @ by_root[:, *self.free]])

    def _quadrature(self, at: Modes, c: Array) -> tuple[Array, Array, Array, Array, Array]:
        directions = at.root @ c
        shifts = np.array([self.along(self.w, directions[:, :, j]) for j in range(self.m)])
        u = at.u[:, None] + self.z @ c.mT  # hauls, nodes, effects
        terms = np.empty((len(self.z), len(self.sizes)))
        scores = np.empty((len(self.sizes), len(self.z), self.m))
        residuals = np.empty((len(self.z), len(at.eta)))
        # A few nodes at a time, so that the temporaries stay in the cache.
        step = max(1, _CACHED_VALUES // len(at.eta))
        for part in (slice(start, start + step) for start in range(0, len(self.z), step)):
            eta = self.z[part] * shifts if self.m == 1 else self.z[part] @ shifts
            eta += at.eta
            odds = np.exp(np.minimum(eta, _LARGEST_LOGIT, out=residuals[part]), out=residuals[part])
            odds += 1
            eta *= self.kept
            eta -= self.met * np.log(odds)
            terms[part] = self.by_haul(eta)
            np.divide(self.met, odds, out=odds)
            odds -= self.met - self.kept
            scores[:, part] = self.by_haul(odds * self.w[:, None]).T
        terms += self.log_weights[:, None] - (u**2).sum(axis=2).T / 2
        peak = terms.max(axis=0)
        share = np.exp(terms - peak)
        whole = share.sum(axis=0)
        share /= whole
        slopes = share.T[:, :, None] * (scores @ at.root - u)
        residual = np.einsum("qn,qn->n", self.by_row(share), residuals)
        by_root = (share.T[:, :, None] * scores).mT @ u
        return peak + np.log(whole), residual, by_root, slopes.sum(axis=1), slopes.mT @ self.z

    def information(self, at: Modes, times: Array) -> Array:
        """Minus the Hessian of the linear mixed model that matches this one at the modes.

        It is near the true one, and far cheaper, so it steers the search.
        """
        p, m, (rows, columns) = self.p, self.m, self.free
        counted = times[:, None, None]
        xz = self.by_haul(self.xw * at.weight).T.reshape(-1, p, m)
        shrunk = at.root @ at.cov @ at.root.T
        rest = self.identity - shrunk @ at.curvature
        precision = at.curvature @ rest
        change = self.identity[rows][:, :, None] * at.root.T[columns][:, None]
        change += change.mT  # of LL', for each free entry
        pulls = (change @ at.score.T).transpose(2, 0, 1)  # hauls, entries, effects
        products = precision[:, None] @ change

        result = np.empty((p + len(rows),) * 2)
        result[:p, :p] = (self.x * (at.weight * self.by_row(times))) @ self.x.T
        result[:p, :p] -= np.einsum("gim,gjm->ij", counted * xz @ shrunk, xz)
        result[:p, p:] = np.einsum("gim,gam->ia", counted * xz @ rest, pulls)
        result[p:, :p] = result[:p, p:].T
        excess = (times * at.score.T) @ at.score - (counted * precision).sum(axis=0)
        result[p:, p:] = (
            np.einsum("gam,gbm->ab", counted * pulls @ precision, pulls)
            - np.einsum("gamn,gbnm->ab", counted[:, None] * products, products) / 2
            - excess[rows[:, None], rows] * (columns[:, None] == columns)
        )
        return result


@lru_cache
def _grid(nodes: int, dimensions: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.hermite_e.hermegauss(nodes)
    grid = np.array(list(itertools.product(range(nodes), repeat=dimensions)))
    z = points[grid]
    return z, np.log(weights / weights.sum())[grid].sum(axis=1) + (z**2).sum(axis=1) / 2


def _softplus(eta: Array) -> Array:
    return np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
