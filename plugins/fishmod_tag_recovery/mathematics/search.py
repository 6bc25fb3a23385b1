"""Maximising the profile likelihood, which may have several peaks and may peak on a boundary."""

from dataclasses import dataclass, replace

import numpy as np

from fishmod.plugin import Array, distinct_rows, normal_quantile
from fishmod_tag_recovery.mathematics.likelihood import Profile, profile

# Untagged fish per tag beyond which a stratum's size has run off to infinity.
UNBOUNDED = 1e8
# Per tag: fewer untagged fish than this is a chance of being tagged of 1.
NONE = 1e-6
# A stratum with fewer recoveries than this can be made the least tagged at little cost.
_SPARSE = 30
# A slope, in logits per standard deviation of its term, from which to look for a far peak.
_STEEP = 3.0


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

    def climb(self, params: Array, gain: float = 1e-13) -> Peak:
        """Projected Newton steps (Bertsekas 1982), uphill even where the surface is not concave."""
        bounded = self.rates.offset is None
        rounding = 1e-14 * (100 + self.v.sum())  # of the loss

        def evaluate(params: Array) -> Profile:
            return profile(self.rates.beta(params), self.n, self.v, self.possible)

        with np.errstate(all="ignore"):
            at, free, stalled = evaluate(params), np.ones(len(params), dtype=bool), 0
            for _ in range(300):
                score, information = self.rates.derivatives(at)
                if not np.isfinite(information).all() or at.beta.max() > UNBOUNDED:
                    break
                free = ~(bounded & (params <= 0) & (score <= 0))
                step = _newton(score, information, free)
                while (blocked := bounded & (params <= 0) & (step < 0)).any():
                    step = _newton(score, information, (step != 0) & ~blocked)
                if score @ step < max(gain, 1e-3 * rounding):
                    return Peak(params, at, free, converged=True)
                step *= min(1.0, 2 / np.abs(self.rates.x @ step).max())
                for _ in range(40):
                    trial = np.maximum(params + step, 0) if bounded else params + step
                    if (tried := evaluate(trial)).loss <= at.loss + rounding:
                        break
                    step /= 2
                else:
                    return Peak(params, at, free, converged=False)
                stalled = stalled + 1 if at.loss - tried.loss < max(gain, rounding) else 0
                params, at = trial, tried
                if stalled == 5:  # on a kink, where an empty cell starts to take fish
                    return Peak(params, at, free, converged=True)
        return Peak(params, at, free, converged=False)

    def first_starts(self) -> list[Array]:
        """Petersen's common rate, and the bounded least-squares solution."""
        from scipy.optimize import nnls

        common = np.full(len(self.m), self.v.sum() / self.n.sum())
        squares = 0.98 * nnls(self.n.T, self.v, maxiter=100 * len(self.m))[0] + 0.02 * common
        return [self.rates.params(common), self.rates.params(squares)]

    def further_starts(self, best: Peak) -> list[Array]:
        """A peak belongs to the stratum whose empty cells take the spare untagged fish: try
        each.
        """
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
        found, common = self.n.sum(axis=1), self.v.sum() / self.n.sum()
        rows = np.flatnonzero((found < _SPARSE) & ((self.n == 0) & self.possible).any(axis=1))
        return [
            self.rates.params(common * np.where(np.arange(len(found)) == i, 3, 0.3))
            for i in rows[np.argsort(found[rows], kind="stable")[:4]]
        ]

    def profile_limits(self, peaks: list[Peak], se: float, alpha: float) -> tuple[float, float]:
        """Limits for N. The fish never seen are one more column, whose tags are the unrecovered."""
        from scipy.optimize import brentq

        z, best = normal_quantile(alpha), peaks[0]
        wider = replace(
            self,
            n=np.column_stack([self.n, self.unrecovered]),
            possible=np.pad(self.possible, ((0, 0), (0, 1)), constant_values=True),
        )
        starts = [peak.params for peak in peaks if peak.at.loss < best.at.loss + 10][:3]
        seen = self.m.sum() + self.v.sum()

        centre = self.size(best.at.beta) - seen
        known = {centre: (-z, starts)}

        def climbed(unseen: float, starts: list[Array]) -> tuple[float, list[Array]]:
            problem = replace(wider, v=np.append(self.v, unseen))
            fits = [problem.climb(start, 1e-7) for start in starts]
            fits.sort(key=lambda fit: fit.at.loss)
            rise = max(fits[0].at.loss - best.at.loss, 0)
            return np.sqrt(2 * rise) - z, [fit.params for fit in fits[:3]]

        def excess(unseen: float) -> float:
            """Each climb starts where the nearest one so far ended."""
            if unseen not in known:
                _, nearest = known[min(known, key=lambda other: abs(other - unseen))]
                known[unseen] = climbed(unseen, nearest)
            return known[unseen][0]

        def crossing(near: float, side: int) -> float:
            factor = np.exp(side * np.clip(np.nan_to_num(z * se / (near + 1), nan=0.5), 0.01, 1))
            for _ in range(14):
                far = max((near + 1) * factor - 1, 0.0)
                if excess(far) > 0:
                    return brentq(excess, near, far, xtol=1e-3, rtol=1e-6)
                if far == 0 or far > UNBOUNDED * self.unrecovered.sum():
                    break
                near, factor = far, np.clip(factor**2, 0.1, 10)
            return 0.0 if side < 0 else np.inf

        def limit(side: int) -> float:
            """Follow one ridge to the cut-off, and go on along any other that is higher there."""
            nonlocal known
            known, end = {centre: (-z, starts)}, centre
            for _ in range(5):
                end = crossing(end, side)
                rivals = self.rival_starts() if 0 < end < np.inf else []
                if not rivals or (higher := climbed(end, rivals))[0] > -1e-3:
                    break
                known = {end: higher}
            return end

        return seen + limit(-1), seen + limit(+1)


def _newton(score: Array, information: Array, free: Array) -> Array:
    step = np.zeros(len(score))
    values, vectors = np.linalg.eigh(information[np.ix_(free, free)])
    step[free] = vectors @ (score[free] @ vectors / np.maximum(np.abs(values), 1e-12))
    return step
