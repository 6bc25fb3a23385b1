"""Maximising the profile likelihood, which may have several peaks and may peak on a boundary."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Curvature, distinct_rows
from fishmod_tag_recovery.mathematics.likelihood import Profile, profile

# Untagged fish per tag beyond which a stratum's size has run off to infinity.
UNBOUNDED = 1e8
# The same for a search that has ended, which may stop short of that.
ENDLESS = UNBOUNDED / 100
# Per tag: fewer untagged fish than this is a chance of being tagged of 1.
NONE = 1e-6
# A stratum with fewer recoveries than this can be made the least tagged at little cost.
_SPARSE = 30
# A slope, in logits per standard deviation of its term, from which to look for a far peak.
_STEEP = 3.0

_MOST_STEPS, _MOST_HALVINGS = 300, 40
_LONGEST_STEP = 2.0  # in any stratum's log rate
# Slopes too weak to be information are still followed, so that an unbounded size gets to ENDLESS.
_MAGNIFIED = 1e5
_STALLED = 5  # steps without gain: the peak is a kink, where an empty cell starts to take fish


@dataclass(frozen=True, eq=False)
class Rates:
    """How parameters give beta.

    A regression has beta = exp(-(x @ params + offset)). Where the formula only ties strata into
    groups, x marks the groups and params = log(1 + beta), so that beta = 0 can be reached exactly.
    """

    x: Array
    offset: Array | None

    @classmethod
    def of(cls, x: Array, offset: Array) -> "Rates":
        first, group = distinct_rows(x)
        if len(first) == x.shape[1] and not offset.any():
            return cls(np.eye(len(first))[group], None)
        return cls(x, offset)

    def beta(self, params: Array) -> Array:
        eta = self.x @ params
        return np.expm1(eta) if self.offset is None else np.exp(-eta - self.offset)

    def params(self, beta: Array) -> Array:
        eta = (
            np.log1p(beta) if self.offset is None else -np.log(np.maximum(beta, 0.1)) - self.offset
        )
        return np.linalg.lstsq(self.x, eta)[0]

    def jacobian(self, beta: Array) -> Array:
        return (1 + beta if self.offset is None else -beta)[:, None] * self.x

    def derivatives(self, at: Profile) -> tuple[Array, Array]:
        slopes = self.jacobian(at.beta)
        bend = at.score * (at.beta + (self.offset is None))
        return at.score @ slopes, slopes.T @ at.information @ slopes - (self.x.T * bend) @ self.x


@dataclass(frozen=True, eq=False)
class Peak:
    params: Array
    at: Profile
    free: Array  # the parameters that are not held at a bound
    converged: bool


@dataclass(frozen=True, eq=False)
class Problem:
    n: Array
    m: Array
    v: Array
    possible: Array
    rates: Rates

    @property
    def unrecovered(self) -> Array:
        return np.maximum(self.m - self.n.sum(axis=1), 0)

    def size(self, beta: Array) -> float:
        return float(self.m.sum() + self.v.sum() + beta @ self.unrecovered)

    def at(self, params: Array) -> Profile:
        return profile(self.rates.beta(params), self.n, self.v, self.possible)

    def climb(self, params: Array, gain: float = 1e-13) -> Peak:
        """Projected Newton steps (Bertsekas 1982), until they promise less than ``gain``.

        ``find_maximum`` knows no bounds or kinks. tests/benchmarks/tag_recovery.py compares them.
        """
        bounded = self.rates.offset is None
        rounding = 1e-14 * (100 + self.v.sum())  # of the loss
        with np.errstate(all="ignore"):
            at, free, stalled = self.at(params), np.ones(len(params), dtype=bool), 0
            for _ in range(_MOST_STEPS):
                score, information = self.rates.derivatives(at)
                if not np.isfinite(information).all() or at.beta.max() > UNBOUNDED:
                    break
                at_bound = bounded & (params <= 0)
                free = ~(at_bound & (score <= 0))
                step = _step_among(free, score, information)
                while (blocked := at_bound & (step < 0)).any():
                    step = _step_among((step != 0) & ~blocked, score, information)
                if score @ step < max(gain, 1e-3 * rounding):
                    return Peak(params, at, free, converged=True)
                step *= min(1.0, _LONGEST_STEP / np.abs(self.rates.x @ step).max())
                for _ in range(_MOST_HALVINGS):
                    trial = np.maximum(params + step, 0) if bounded else params + step
                    if (tried := self.at(trial)).loss <= at.loss + rounding:
                        break
                    step /= 2
                else:
                    break
                stalled = stalled + 1 if at.loss - tried.loss < max(gain, rounding) else 0
                params, at = trial, tried
                if stalled == _STALLED:
                    return Peak(params, at, free, converged=True)
        return Peak(params, at, free, converged=False)

    def first_starts(self) -> list[Array]:
        """Petersen's common rate, and the bounded least-squares solution."""
        from scipy.optimize import nnls

        common = np.full(len(self.m), self.v.sum() / self.n.sum())
        squares = 0.98 * nnls(self.n.T, self.v, maxiter=100 * len(self.m))[0] + 0.02 * common
        return [self.rates.params(common), self.rates.params(squares)]

    def further_starts(self, best: Peak) -> list[Array]:
        """Each stratum whose empty cells could take the spare untagged fish may have a peak."""
        beta = 0.9 * best.at.beta + 0.1 * self.v.sum() / self.n.sum()
        spare = np.maximum(self.v - best.at.beta @ self.n, 0)
        promise = ((self.n == 0) & self.possible) @ spare / (1 + self.n.sum(axis=1))
        rows = np.argsort(-promise, kind="stable")[:8]
        return [
            self.rates.params(np.where(np.arange(len(beta)) == i, 5 * beta.max(), beta))
            for i in rows
        ]

    def rival_starts(self) -> list[Array]:
        """For peaks beyond a valley, of which nothing at the nearer peak gives a sign."""
        return [*self._sparse_starts(), *self._steep_starts()]

    def _steep_starts(self) -> list[Array]:
        """Each term of a regression with a steep slope, rising and falling."""
        x, offset = self.rates.x, self.rates.offset
        if offset is None:
            return []
        starts = []
        for term in x.T[x.std(axis=0) > 1e-9]:
            for slope in (_STEEP, -_STEEP):
                beta = np.exp(slope * (term - term.mean()) / term.std())
                beta *= max(self.v.sum(), 1) / (beta @ self.n.sum(axis=1))
                starts.append(np.linalg.lstsq(x, -np.log(beta) - offset)[0])
        return starts

    def _sparse_starts(self) -> list[Array]:
        """Each stratum with few recoveries as the least tagged, its empty cells taking fish."""
        recoveries, common = self.n.sum(axis=1), self.v.sum() / self.n.sum()
        rows = np.flatnonzero((recoveries < _SPARSE) & ((self.n == 0) & self.possible).any(axis=1))
        return [
            self.rates.params(common * np.where(np.arange(len(recoveries)) == i, 3, 0.3))
            for i in rows[np.argsort(recoveries[rows], kind="stable")[:4]]
        ]


def _step_among(free: Array, score: Array, information: Array) -> Array:
    """The engine's Newton step, with all but the ``free`` parameters held."""
    step = np.zeros(len(score))
    step[free] = Curvature.of(_MAGNIFIED * information[free][:, free]).step(
        _MAGNIFIED * score[free]
    )
    return step
