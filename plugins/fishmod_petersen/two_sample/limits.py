"""Approximate limits that depend on the three counts alone (Nyangoma 1991, section 3.1)."""

import numpy as np
from scipy import special

from fishmod.plugin import Array, normal_quantile

Limits = tuple[Array, Array]


def _inverted(scale: Array, low: Array, high: Array) -> Limits:
    """Limits for scale / p from those for p; a lower p of 0 or less leaves N unbounded."""
    with np.errstate(divide="ignore"):
        return scale / high, np.where(low > 0, scale / low, np.inf)


def score(n1: Array, n2: Array, m: Array, alpha: float) -> Limits:
    """The two largest roots of (mN - n1 n2)^2 (N - 1) = z^2 n1 n2 (N - n1)(N - n2)."""
    q, product = normal_quantile(alpha) ** 2, n1 * n2
    # As a monic cubic in mu = n1 n2 / N, whose roots stay finite when m = 0.
    companion = np.zeros((len(m), 3, 3))
    companion[:, 1, 0] = companion[:, 2, 1] = 1
    companion[:, 0, 0] = (product + 2 * m + q * (n1 + n2)) / (1 + q)
    companion[:, 0, 1] = -(2 * m * product + m**2 + q * product) / (1 + q)
    companion[:, 0, 2] = m**2 * product / (1 + q)
    roots = np.sort(np.linalg.eigvals(companion).real, axis=1)
    return _inverted(product, np.where(m > 0, roots[:, 0], 0), roots[:, 1])


def logit(n1: Array, n2: Array, m: Array, alpha: float) -> Limits:
    """Sadinle (2009), with a half added to each cell."""
    a, b, c = n1 - m + 0.5, n2 - m + 0.5, m + 0.5
    factor = np.exp(normal_quantile(alpha) * np.sqrt(1 / a + 1 / b + 1 / c + c / (a * b)))
    seen = n1 + n2 - m
    return seen - 0.5 + a * b / c / factor, seen - 0.5 + a * b / c * factor


def clopper_pearson(successes: Array, trials: Array, alpha: float) -> Limits:
    failures = trials - successes
    low = np.where(successes > 0, special.betaincinv(successes, failures + 1, alpha / 2), 0.0)
    return low, np.where(
        failures > 0, special.betaincinv(successes + 1, failures, 1 - alpha / 2), 1.0
    )


def binomial(n1: Array, n2: Array, m: Array, alpha: float) -> Limits:
    return _inverted(n1, *clopper_pearson(m, n2, alpha))


def wilson(n1: Array, n2: Array, m: Array, alpha: float) -> Limits:
    z = normal_quantile(alpha)
    centre, half = m + z**2 / 2, z * np.sqrt(m * (n2 - m) / n2 + z**2 / 4)
    return _inverted(n1 * (n2 + z**2), np.where(m > 0, centre - half, 0), centre + half)


def cochran(n1: Array, n2: Array, m: Array, alpha: float) -> Limits:
    """3.22: normal limits for m / n2, with finite-population and continuity corrections."""
    p = m / n2
    variance = (1 - m / n1) * p * (1 - p) / np.maximum(n2 - 1, 1)
    half = normal_quantile(alpha) * np.sqrt(variance) + 1 / (2 * n2)
    return _inverted(n1, p - half, p + half)


def poisson_limits(
    product: Array, m: Array, alpha: float, upper_tail: Array | None = None
) -> Limits:
    """Limits for N where m is Poisson with mean product / N; ``upper_tail`` splits alpha."""
    tail = alpha / 2 if upper_tail is None else upper_tail
    low = np.where(m > 0, special.gammaincinv(m, alpha - tail), 0.0)
    return _inverted(product, low, special.gammainccinv(m + 1, tail))


def shortest_poisson_limits(product: Array, m: Array, alpha: float) -> Limits:
    """Chapman (1948): alpha is split between the tails so that the interval for N is shortest."""
    counts, row_of = np.unique(np.maximum(m, 1), return_inverse=True)
    low, high = np.zeros(len(counts)), np.full(len(counts), alpha)
    for _ in range(60):
        # The length still falls while mu^2 times the gamma density is smaller at the upper mean.
        tail = (low + high) / 2
        top, bottom = (
            special.gammainccinv(counts + 1, tail),
            special.gammaincinv(counts, alpha - tail),
        )
        gap = (
            (counts + 2) * np.log(top)
            - top
            - np.log(counts)
            - (counts + 1) * np.log(bottom)
            + bottom
        )
        low, high = np.where(gap < 0, tail, low), np.where(gap < 0, high, tail)
    return poisson_limits(product, m, alpha, np.where(m > 0, tail[row_of], alpha / 2))


def poisson(n1: Array, n2: Array, m: Array, alpha: float) -> Limits:
    return poisson_limits(n1 * n2, m, alpha)


def poisson_shortest(n1: Array, n2: Array, m: Array, alpha: float) -> Limits:
    return shortest_poisson_limits(n1 * n2, m, alpha)
