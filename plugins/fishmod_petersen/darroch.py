"""Darroch's (1958) estimate, which equates the animals seen with their expected number.

Equation numbers are Nyangoma's (1991), corrected as the manual lists.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, SizeProfile, normal_quantile, root_above
from fishmod_petersen.experiments import SizeEstimate, infinite

Curve = Callable[[float], float]


def darroch(n: Array, removed: Array, seen: float) -> SizeEstimate:
    """4.2-4.8, and 4.28 where ``removed`` fish are gone before each occasion."""

    def expected(size: float) -> float:
        shares = n / np.maximum(size - removed, 1e-9)
        return size * (
            1 - np.prod(1 - shares) if shares.max() >= 1 else -np.expm1(np.log1p(-shares).sum())
        )

    def spread(size: float) -> float:
        return np.sqrt(max((size - expected(size)) * (expected(size) - expected(size - 1)), 0))

    least = max(seen, (n + removed).max())
    if n.sum() == seen:
        return infinite(
            "No marks were recaptured",
            intervals={"score": lambda a: _score(expected, spread, seen, least, np.inf, a)},
        )
    size = root_above(lambda size: seen - expected(size), least * (1 + 1e-9))
    if size <= least * (1 + 1e-9):
        size, variance, bias = least, 0.0, 0.0
    else:
        left, rest = size - removed - n, size - removed
        a = 1 / size + np.sum(n / (left * rest))
        slope = -1 / size**2 - np.sum(n * (left + rest) / (left * rest) ** 2)
        variance = 1 / (seen / (size * (size - seen)) - np.sum(n / (left * rest)))
        bias = (a**2 + slope) * variance**2 / 2
    intervals = _intervals(expected, spread, seen, least, size, variance, bias)
    if not removed.any():
        intervals["profile"] = lambda alpha: profile(n, seen, alpha)[1:]
    message = "One sample held every animal seen, so the standard error is 0. Rely on the interval."
    diagnostics = [Diagnostic("zero_variance", message)] if variance == 0 else []
    return SizeEstimate(
        size, variance, intervals, auxiliary={"bias": (bias, np.nan)}, diagnostics=diagnostics
    )


def conditional_llf(n: Array, removed: Array, seen: float, size: float) -> float:
    """The log probability of the animals' histories, given that each was seen (Huggins 1989).

    Darroch's equation is the condition for its maximum, at a chance of n / (N - removed).
    """
    if np.isinf(size):
        return float(n @ np.log(n / seen))
    p = np.minimum(n / (size - removed), 1)
    with np.errstate(divide="ignore"):
        caught = -np.expm1(np.log1p(-p).sum())
    return float(
        n @ np.log(p) + special.xlog1py(seen - removed - n, -p).sum() - seen * np.log(caught)
    )


def craig(draws: float, seen: float) -> SizeEstimate:
    """For samples of one animal each (Craig 1953; 4.9-4.11)."""
    if draws == seen:
        return infinite("No animal was recaptured")
    size = root_above(
        lambda size: seen + size * np.expm1(draws * np.log1p(-1 / size)), seen * (1 + 1e-9)
    )
    rate = draws / size
    excess = np.expm1(min(rate, 300)) - rate

    def expected(size: float) -> float:
        return -size * np.expm1(-draws / size)

    def spread(size: float) -> float:
        return np.sqrt(size * np.exp(-draws / size) * special.gammainc(2, draws / size))

    variance, bias = size / excess, rate**2 / (2 * excess**2)
    intervals = _intervals(expected, spread, seen, seen, size, variance, bias)
    return SizeEstimate(size, variance, intervals, auxiliary={"bias": (bias, np.nan)})


def _score(
    expected: Curve, spread: Curve, seen: float, least: float, size: float, alpha: float
) -> tuple[float, float]:
    z = normal_quantile(alpha)
    lower = root_above(lambda n: seen - expected(n) - z * spread(n), least)
    if np.isinf(size):
        return lower, size
    return min(lower, size), root_above(lambda n: seen - expected(n) + z * spread(n), size + 1e-6)


def _intervals(
    expected: Curve,
    spread: Curve,
    seen: float,
    least: float,
    size: float,
    variance: float,
    bias: float,
) -> dict[str, Callable[[float], tuple[float, float]]]:
    def plugin(alpha: float) -> tuple[float, float]:
        fixed = spread(size)
        return _score(expected, lambda n: fixed, seen, least, size, alpha)

    def corrected(alpha: float) -> tuple[float, float]:
        half = normal_quantile(alpha) * np.sqrt(variance)
        return max(size - bias - half, least), max(size - bias + half, least)

    return {
        "score": lambda alpha: _score(expected, spread, seen, least, size, alpha),
        "plugin": plugin,
        "wald_corrected": corrected,
    }


def profile(n: Array, seen: float, alpha: float) -> tuple[float, float, float]:
    """The maximiser of the multinomial profile likelihood over real N, and its limits."""

    def log_fates(size: float) -> float:
        return np.sum(n * np.log(n / size) + special.xlog1py(size - n, -n / size))

    likelihood = SizeProfile(seen, log_fates, lambda size: np.log1p(-n / size).sum())
    return likelihood.best, *likelihood.limits(alpha)
