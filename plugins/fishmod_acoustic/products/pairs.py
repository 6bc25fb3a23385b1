"""Pairs of independent sample means, and Wald-type intervals for the sums of their products.

Equation numbers are Banneheka's (1995).
"""

from dataclasses import dataclass, replace

import numpy as np

from fishmod.plugin import Array, normal_quantile


@dataclass(frozen=True, eq=False)
class MeanPairs:
    """Means ``x``, their variances ``v`` and sample sizes ``n``: each factors x pairs.

    Pair i adds to the sum numbered ``group[i]``, of ``groups`` in all.
    """

    x: Array
    v: Array
    n: Array
    group: Array
    groups: int

    def sum(self, values: Array) -> Array:
        return np.bincount(self.group, values, self.groups).astype(float)

    def largest(self, values: Array, empty: float) -> Array:
        largest = np.full(self.groups, empty)
        np.fmax.at(largest, self.group, values)
        return largest

    def of_group(self, group: int) -> "MeanPairs":
        own = self.group == group
        return MeanPairs(
            self.x[:, own], self.v[:, own], self.n[:, own], np.zeros(own.sum(), int), 1
        )

    @property
    def estimate(self) -> Array:
        return self.sum(self.x.prod(axis=0))

    @property
    def first_order(self) -> Array:
        """D, the delta-method variance (4.32)."""
        return self.sum((self.v * other_factors(self.x) ** 2).sum(axis=0))

    @property
    def second_order(self) -> Array:
        """K; D - K is unbiased for the variance (3.33)."""
        squares, first, rest = 1.0, 0.0, 0.0
        for x, v in zip(self.x, self.v, strict=True):  # prod x^2 - prod (x^2 - v), term by term
            squares, first, rest = (
                squares * x**2,
                first * x**2 + squares * v,
                rest * (x**2 - v) + first * v,
            )
        return self.sum(np.asarray(rest))

    @property
    def higher_order(self) -> Array:
        """What the variance has beyond D if the means are the true ones; K for two factors."""
        squares, first, rest = 1.0, 0.0, 0.0
        for x, v in zip(self.x, self.v, strict=True):  # prod (x^2 + v) - prod x^2, term by term
            squares, first, rest = (
                squares * x**2,
                first * x**2 + squares * v,
                rest * (x**2 + v) + first * v,
            )
        return self.sum(np.asarray(rest))

    @property
    def df(self) -> Array:
        """The smallest sample behind each sum (section 4.3)."""
        return -self.largest(-self.n.min(axis=0), -np.inf)


def other_factors(means: Array) -> Array:
    """For each factor, the product of the rest."""
    return np.array([np.delete(means, i, axis=0).prod(axis=0) for i in range(len(means))])


def bartlett_terms(pairs: MeanPairs) -> tuple[Array, Array]:
    """A and B of Conjecture 4.1, corrected and in closed form."""
    x, v = pairs.x, pairs.v
    d = np.where(pairs.first_order == 0, np.inf, pairs.first_order)
    parts = v * x[::-1] ** 2
    f, g = pairs.sum(v[0] * v[1] * parts.sum(axis=0)), pairs.sum(v[0] * v[1] * x[0] * x[1])
    a = -pairs.second_order / d - 2 * f / d**2 + 32 * g**2 / d**3
    return a, 2 / d**2 * pairs.sum((parts**2 / np.maximum(pairs.n - 1, 1)).sum(axis=0))


def around(centre: Array, half: Array) -> tuple[Array, Array]:
    return centre - half, centre + half


def wald_ml(pairs: MeanPairs, alpha: float) -> tuple[Array, Array]:
    """4.33, with the maximum-likelihood variances."""
    shrunk = replace(pairs, v=pairs.v * (1 - 1 / pairs.n))
    return around(pairs.estimate, normal_quantile(alpha) * np.sqrt(shrunk.first_order))


def wald_adjusted(pairs: MeanPairs, alpha: float) -> tuple[Array, Array]:
    """4.40; NaN where means near zero make the adjustment negative."""
    factor = 1 + np.sum(bartlett_terms(pairs), axis=0)
    variance = pairs.first_order * np.where(factor > 0, factor, np.nan)
    return around(pairs.estimate, normal_quantile(alpha) * np.sqrt(variance))
