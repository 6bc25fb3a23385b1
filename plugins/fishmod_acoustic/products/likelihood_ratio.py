"""Likelihood-ratio limits for sums of products of means (Banneheka 1995, 4.9-4.28)."""

from dataclasses import replace

import numpy as np
from scipy.special import exprel

from fishmod.plugin import Array, normal_quantile
from fishmod_acoustic.products.pairs import MeanPairs, other_factors

_NEAR_POLE = 1 - 1e-9


def constrained_means(pairs: MeanPairs, multiplier: Array) -> Array:
    """The likeliest means at a Lagrange multiplier, which is given per sum (4.10)."""
    x, v, lagrange = pairs.x, pairs.v, multiplier[pairs.group]
    return (x - lagrange * v * x[::-1]) / (1 - lagrange**2 * v[0] * v[1])


def statistic(pairs: MeanPairs, multiplier: Array) -> Array:
    means = constrained_means(pairs, multiplier)
    return multiplier**2 * pairs.sum((pairs.v[::-1] * means**2).sum(axis=0))


def pole(pairs: MeanPairs) -> Array:
    with np.errstate(divide="ignore"):
        return pairs.largest(pairs.v[0] * pairs.v[1], 0.0) ** -0.5


def multiplier_at(pairs: MeanPairs, q: Array | float, side: int) -> Array:
    """Where the statistic reaches q: side +1 for the lower limit and -1 for the upper.

    It rises with the multiplier, so bisection finds it, or stops just short of the pole.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        # Where there is no pole the statistic is multiplier^2 D exactly.
        high = np.where(np.isinf(pole(pairs)), 2 * np.sqrt(q / pairs.first_order), pole(pairs))
    high = np.where(np.isfinite(high), _NEAR_POLE * high, 0.0)
    low = np.zeros(pairs.groups)
    for _ in range(200):
        middle = (low + high) / 2
        short = statistic(pairs, side * middle) < q
        low, high = np.where(short, middle, low), np.where(short, high, middle)
        if np.all(high - low <= 1e-13 * high):
            break
    return side * low


def _limit(pairs: MeanPairs, q: Array | float, side: int) -> tuple[Array, Array]:
    multiplier = multiplier_at(pairs, q, side)
    means = constrained_means(pairs, multiplier)
    # This vanishes at a root, and carries the limit on where the pole came first.
    rest = (q - statistic(pairs, multiplier)) / np.where(multiplier == 0, np.inf, 2 * multiplier)
    return pairs.sum(means[0] * means[1]) - rest, multiplier


def lr(pairs: MeanPairs, alpha: float) -> tuple[Array, Array]:
    """With the variances taken as known."""
    q = normal_quantile(alpha) ** 2
    return _limit(pairs, q, +1)[0], _limit(pairs, q, -1)[0]


def lr_statistic(pairs: MeanPairs, null: float) -> float:
    """For the test that one sum, which has a pole, is ``null``."""
    from scipy.optimize import brentq

    def excess(multiplier: float) -> float:
        return float(constrained_means(pairs, np.array([multiplier])).prod(axis=0).sum() - null)

    end = np.sign(excess(0)) * _NEAR_POLE * pole(pairs).item()
    root = brentq(excess, 0, end, xtol=1e-300) if excess(0) * excess(end) < 0 else end
    return statistic(pairs, np.array([root])).item() + 2 * root * excess(root)


def lr_profile(pairs: MeanPairs, alpha: float) -> tuple[Array, Array]:
    """For normal data with unknown variances."""
    q = normal_quantile(alpha) ** 2
    return _profile_limit(pairs, q, +1), _profile_limit(pairs, q, -1)


def _profile_limit(pairs: MeanPairs, q: float, side: int) -> Array:
    """Repeats ``lr`` on a tangent bound of the statistic, which stays inside the true region."""
    n = pairs.n
    spread = pairs.v * (n - 1)
    free = np.where(spread == 0, np.inf, spread)
    shift = np.zeros_like(pairs.x)
    limit = pairs.estimate
    for _ in range(200):
        squared = shift**2 / free
        spent = pairs.sum((n * (np.log1p(squared) - squared / (1 + squared))).sum(axis=0))
        bound = replace(pairs, v=(spread + shift**2) / n)
        previous, (limit, multiplier) = limit, _limit(bound, q - spent, side)
        shift = constrained_means(bound, multiplier) - pairs.x
        if not np.any(np.abs(limit - previous) > 1e-11 * np.abs(limit - pairs.estimate)):
            break
    # Tiny samples make the region non-convex, and the iteration may stop at a local optimum.
    doubtful = (pairs.df < q / np.log(2)) | (np.abs(multiplier) > (1 - 1e-6) * pole(bound))
    for group in np.flatnonzero(doubtful & np.isfinite(limit)).tolist():
        own = pairs.of_group(group)
        limit[group] = side * min(
            side * limit[group], side * searched_limit(own.x, own.v, own.n, q, side)
        )
    return limit


def searched_limit(x: Array, v: Array, n: Array, q: float, side: int) -> float:
    """The extreme sum of products on the region's surface, from several starts.

    Rows are factors, of which there may be more than two. With mu = x + sign(w) sqrt(s2
    (exp(w^2 / n) - 1)), the surface is the sphere |w|^2 = q. An infinite n gives the ellipsoid
    of known variances.
    """
    from scipy.optimize import minimize

    spread = np.sqrt(q * v * (1 - 1 / n))
    pull = spread * np.abs(other_factors(np.abs(x) + spread))
    if not pull.any():
        return float(x.prod(axis=0).sum())

    def objective(direction: Array) -> tuple[float, Array]:
        length = np.linalg.norm(direction)
        unit = direction.reshape(x.shape) / length
        t = q * unit**2 / n
        stretch = np.sqrt(exprel(t))
        means = x + spread * unit * stretch
        slope = side * other_factors(means) * spread * np.exp(t) / stretch / pull.max()
        tangent = (slope - unit * np.sum(unit * slope)) / length
        return side * np.sum(means.prod(axis=0) - x.prod(axis=0)) / pull.max(), tangent.ravel()

    downhill = (-side * spread * other_factors(x) / pull.max()).ravel()
    starts = [downhill + 1e-3]
    # A local optimum spends the whole statistic on one or two samples; try each likely one.
    for i in np.argsort(-(pull * np.sqrt(exprel(q / n))).ravel())[:8]:
        for sign in (1, -1):
            starts.append(0.1 * downhill + 1e-2 + sign * (np.arange(x.size) == i))
    options = {"ftol": 1e-15, "gtol": 1e-10}
    best = min(
        minimize(objective, s, jac=True, method="L-BFGS-B", options=options).fun for s in starts
    )
    return float(x.prod(axis=0).sum() + side * best * pull.max())
