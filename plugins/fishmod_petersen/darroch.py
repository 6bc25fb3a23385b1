"""Darroch's (1958) estimate, which equates the animals seen with their expected number.

Equation numbers are Nyangoma's (1991), corrected as the manual lists.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, SizeProfile, normal_quantile, root_above
from fishmod_petersen.batches import Each, Limits, apart, intervals_apart, where
from fishmod_petersen.experiments import SizeEstimate, infinite

Curve = Callable[[Each], Each]


def darroch(n: Array, removed: Array, seen: Each) -> list[SizeEstimate]:
    """4.2-4.8, and 4.28 where ``removed`` fish are gone before each occasion; for a batch."""

    def expected(size: Each) -> Each:
        shares = n / np.maximum(size - removed, 1e-9)
        if shares.max() < 1:
            return size * -np.expm1(np.log1p(-shares).sum(axis=0))
        with np.errstate(divide="ignore", invalid="ignore"):
            by_logs = -np.expm1(np.log1p(-shares).sum(axis=0))
        return size * where((shares >= 1).any(axis=0), 1 - np.prod(1 - shares, axis=0), by_logs)

    def spread(size: Each) -> Each:
        mean = expected(size)
        return np.sqrt(np.maximum((size - mean) * (mean - expected(size - 1)), 0))

    least = np.maximum(seen, (n + removed).max(axis=0))
    start = where(n.sum(axis=0) == seen, np.inf, least * (1 + 1e-9))
    with np.errstate(divide="ignore", invalid="ignore"):
        size = root_above(lambda size: seen - expected(size), start)
        inside = size > least * (1 + 1e-9)
        variance, bias = (where(inside, each, 0.0) for each in _moments(n, removed, seen, size))
    size = where(inside, size, least)
    methods = _intervals(expected, spread, seen, least, size, variance, bias)
    methods["profile"] = lambda alpha: profile(n, seen, alpha)[1:]
    each = apart(size, variance, bias, np.isinf(start), removed.any(axis=0))
    return [
        _reported(intervals, *own)
        for intervals, own in zip(intervals_apart(methods, size), each, strict=True)
    ]


def _moments(n: Array, removed: Array, seen: Each, size: Each) -> tuple[Each, Each]:
    """The variance and the bias of Darroch's estimate."""
    left, rest = size - removed - n, size - removed
    caught = np.sum(n / (left * rest), axis=0)
    slope = -1 / size**2 - np.sum(n * (left + rest) / (left * rest) ** 2, axis=0)
    variance = 1 / (seen / (size * (size - seen)) - caught)
    return variance, ((1 / size + caught) ** 2 + slope) * variance**2 / 2


def _reported(
    intervals: dict[str, Limits],
    size: float,
    variance: float,
    bias: float,
    no_recaptures: bool,
    removals: bool,
) -> SizeEstimate:
    if no_recaptures:
        return infinite("No marks were recaptured", intervals={"score": intervals["score"]})
    if removals:
        del intervals["profile"]
    message = "One sample held every animal seen, so the standard error is 0. Rely on the interval."
    diagnostics = [Diagnostic("zero_variance", message)] if variance == 0 else []
    return SizeEstimate(
        size, variance, intervals, auxiliary={"bias": (bias, np.nan)}, diagnostics=diagnostics
    )


def conditional_llf(n: Array, removed: Array, seen: Each, size: Each) -> Each:
    """The log probability of the animals' histories, given that each was seen (Huggins 1989).

    Darroch's equation is the condition for its maximum, at a chance of n / (N - removed).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        p = np.minimum(n / (size - removed), 1)
        caught = -np.expm1(np.log1p(-p).sum(axis=0))
        fates = special.xlogy(n, p) + special.xlog1py(seen - removed - n, -p)
        llf = fates.sum(axis=0) - seen * np.log(caught)
    return where(size == np.inf, special.xlogy(n, n / seen).sum(axis=0), llf)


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
    expected: Curve, spread: Curve, seen: Each, least: Each, size: Each, alpha: float
) -> tuple[Each, Each]:
    z = normal_quantile(alpha)
    lower = root_above(lambda n: seen - expected(n) - z * spread(n), least)
    upper = root_above(lambda n: seen - expected(n) + z * spread(n), size + 1e-6)
    return np.minimum(lower, size), upper


def _intervals(
    expected: Curve, spread: Curve, seen: Each, least: Each, size: Each, variance: Each, bias: Each
) -> dict[str, Limits]:
    def plugin(alpha: float) -> tuple[Each, Each]:
        fixed = spread(size)
        return _score(expected, lambda n: fixed, seen, least, size, alpha)

    def corrected(alpha: float) -> tuple[Each, Each]:
        half = normal_quantile(alpha) * np.sqrt(variance)
        return np.maximum(size - bias - half, least), np.maximum(size - bias + half, least)

    return {
        "score": lambda alpha: _score(expected, spread, seen, least, size, alpha),
        "plugin": plugin,
        "wald_corrected": corrected,
    }


def profile(n: Array, seen: Each, alpha: float) -> tuple[Each, Each, Each]:
    """The maximiser of the multinomial profile likelihood over real N, and its limits."""

    def log_fates(size: Each) -> Each:
        return np.sum(special.xlogy(n, n / size) + special.xlog1py(size - n, -n / size), axis=0)

    likelihood = SizeProfile(seen, log_fates, lambda size: np.log1p(-n / size).sum(axis=0))
    return likelihood.best, *likelihood.limits(alpha)
