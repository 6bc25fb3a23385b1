"""Profile limits of the total, and of the coefficients of a regression."""

from dataclasses import replace
from functools import partial

import numpy as np

from fishmod.plugin import Array, find_maximum, normal_quantile, profile_limits
from fishmod_tag_recovery.mathematics.search import UNBOUNDED, Peak, Problem, Rates

_FOLLOWED = 3  # peaks, at most
_FAR_BELOW = 10.0  # in log-likelihood: a peak so much lower than the best is not followed
_CLOSE_ENOUGH = 1e-7  # the log-likelihood that a fit along the profile may still lack
_HIGHER = 1e-3  # in normal deviates, by which another ridge must be better
_MOST_RIDGES, _MOST_WIDENINGS = 5, 14


def total_limits(
    problem: Problem, peaks: list[Peak], se: float, alpha: float
) -> tuple[float, float]:
    """Limits for N, given the ``peaks`` from the best down."""
    seen = problem.m.sum() + problem.v.sum()
    lower, upper = (_Side(problem, peaks, se, alpha, sign).limit() for sign in (-1, 1))
    return seen + lower, seen + upper


class _Side:
    """The profile of the fish never seen. They are one more column, whose tags are the unrecovered.

    Unlike the engine's profiles it follows several ridges, since the highest may change on the way.
    """

    def __init__(
        self, problem: Problem, peaks: list[Peak], se: float, alpha: float, sign: int
    ) -> None:
        self.problem, self.se, self.sign = problem, se, sign
        self.z, self.least_loss = normal_quantile(alpha), peaks[0].at.loss
        self.wider = replace(
            problem,
            n=np.column_stack([problem.n, problem.unrecovered]),
            possible=np.pad(problem.possible, ((0, 0), (0, 1)), constant_values=True),
        )
        self.estimate = float(peaks[0].at.beta @ problem.unrecovered)
        starts = [peak.params for peak in peaks if peak.at.loss < self.least_loss + _FAR_BELOW]
        self.known = {self.estimate: (-self.z, starts[:_FOLLOWED])}

    def limit(self) -> float:
        """Follow one ridge to the cut-off, and go on along any other that is higher there."""
        end = self.estimate
        for _ in range(_MOST_RIDGES):
            end = self._crossing(end)
            rivals = self.problem.rival_starts() if 0 < end < np.inf else []
            if not rivals or (higher := self._climbed(end, rivals))[0] > -_HIGHER:
                break
            self.known = {end: higher}
        return end

    def _climbed(self, unseen: float, starts: list[Array]) -> tuple[float, list[Array]]:
        """The root of the deviance less z, and where the best climbs ended."""
        problem = replace(self.wider, v=np.append(self.problem.v, unseen))
        fits = [problem.climb(start, _CLOSE_ENOUGH) for start in starts]
        fits.sort(key=lambda fit: fit.at.loss)
        rise = max(fits[0].at.loss - self.least_loss, 0)
        return np.sqrt(2 * rise) - self.z, [fit.params for fit in fits[:_FOLLOWED]]

    def _excess(self, unseen: float) -> float:
        """Each climb starts where the nearest one so far ended."""
        if unseen not in self.known:
            _, nearest = self.known[min(self.known, key=lambda other: abs(other - unseen))]
            self.known[unseen] = self._climbed(unseen, nearest)
        return self.known[unseen][0]

    def _crossing(self, near: float) -> float:
        """The root of ``_excess`` beyond ``near``, bracketed by ever larger factors."""
        from scipy.optimize import brentq

        normal_reach = np.nan_to_num(self.z * self.se / (near + 1), nan=0.5)
        factor = np.exp(self.sign * np.clip(normal_reach, 0.01, 1))
        for _ in range(_MOST_WIDENINGS):
            far = max((near + 1) * factor - 1, 0.0)
            if self._excess(far) > 0:
                return brentq(self._excess, near, far, xtol=1e-3, rtol=1e-6)
            if far == 0 or far > UNBOUNDED * self.problem.unrecovered.sum():
                break
            near, factor = far, np.clip(factor**2, 0.1, 10)
        return 0.0 if self.sign < 0 else np.inf


def coefficient_limits(
    problem: Problem, x: Array, offset: Array, params: Array, weights: Array, alpha: float
) -> tuple[Array, Array]:
    """Limits for ``weights @ params``, about the peak at ``params`` on the logit scale."""
    logistic = replace(problem, rates=Rates(x, offset))

    def loglike(params: Array) -> tuple[float, Array, Array]:
        at = logistic.at(params)
        return -at.loss, *logistic.rates.derivatives(at)

    def coefficient(row: Array, params: Array) -> tuple[float, Array]:
        return float(row @ params), row

    best = find_maximum(loglike, params)
    limits = np.array([profile_limits(best, partial(coefficient, row), alpha) for row in weights])
    return limits[:, 0], limits[:, 1]
