"""Removal estimates for equal effort, and depletion regressions for any effort.

Each takes a batch of sites with the same number of passes, and gives an estimate for each site.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, Hypothesis, SizeProfile, root_above
from fishmod_petersen.batches import Each, Limits, any_of, apart, dot, intervals_apart, where
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.lines import Line

_NO_DEPLETION = "The catches do not fall"
MOST_PER_CAUGHT = 1e4  # fish, beyond which a limit is taken to be infinite
WEAK_DEPLETION = Diagnostic(
    "weak_depletion",
    "The fall in catch per effort is not significant, so the data set no upper limit.",
)


def _first_below(ratio: Callable[[Each], Each], least: Each) -> Each:
    """The least whole N at which the log of the likelihood's ratio to the next is negative."""
    low, high, most = least - 1, least, 1e9 * (least + 1)
    while any_of(rising := (high <= most) & (ratio(high) >= 0)):
        low, high = where(rising, (high, 2 * high + 1), (low, high))
    while any_of(unsettled := (high <= most) & (high - low > 1)):
        middle = where(unsettled, (low + high) // 2, high)
        low, high = where(ratio(middle) >= 0, (middle, high), (low, middle))
    return where(high <= most, high, np.inf)


def _sums(catch: Array) -> tuple[int, Each, Each]:
    return len(catch), catch.sum(axis=0), np.arange(len(catch))[::-1] @ catch


def _profile_limits(catch: Array, size: Each, alpha: float) -> tuple[Each, Each]:
    """Likelihood-ratio limits, for one chance of capture on all passes."""
    k, total, x = _sums(catch)

    def log_fates(n: Each) -> Each:
        p = total / (k * n - x)
        return total * np.log(p) + special.xlog1py(k * n - x - total, -p)

    def log_unseen(n: Each) -> Each:
        return k * np.log1p(-total / (k * n - x))

    return whole_limits(
        SizeProfile(total, log_fates, log_unseen, MOST_PER_CAUGHT * total), size, alpha
    )


def whole_limits(profile: SizeProfile, size: Each, alpha: float) -> tuple[Each, Each]:
    """Profile limits, widened to whole fish and to hold ``size``."""
    lower, upper = profile.limits(alpha)
    return np.minimum(np.floor(lower), size), np.maximum(np.ceil(upper), size)


def _profiles(catch: Array, size: Each) -> list[dict[str, Limits]]:
    return intervals_apart({"profile": partial(_profile_limits, catch, size)}, size)


def catch_shares(catch: Array, effort: Array, size: Each) -> Array:
    """Of a population of this size, the share that each pass takes at the likeliest rate."""
    share, total = effort / effort.sum(axis=0), catch.sum(axis=0)
    escapes = dot(share, np.maximum(size, total) - catch.cumsum(axis=0))
    weights, at_once = catch * share, (escapes <= 0) & (total > 0)

    def score(rate: Each) -> Each:
        odds = np.exp(-rate * share) / -np.expm1(-rate * share)
        return dot(weights, odds) - escapes

    rate = root_above(score, where(at_once, np.inf, 1e-12))
    left = np.exp(-where(total > 0, rate, 0.0) * share.cumsum(axis=0))
    return np.concatenate([1 - left[:1], left[:-1] - left[1:]])


def _with_errors(size: Each, catch: Array) -> list[SizeEstimate]:
    """Zippin's (1956) variances."""
    k, total, x = _sums(catch)
    p = total / (k * size - x)
    q = 1 - p
    w = (1 - q**k) ** 2 - (k * p) ** 2 * q ** (k - 1)
    w = where(w > 0, w, np.nan)
    variance = where(np.isinf(size), np.nan, size) * (1 - q**k) * q**k / w
    error = np.sqrt(q * p**2 * (1 - q**k) / (size * w))
    return _with_chance(catch, size, variance, p, error)


def _with_chance(
    catch: Array, size: Each, variance: Each, p: Each, error: Each
) -> list[SizeEstimate]:
    sites = zip(apart(size, variance), _profiles(catch, size), apart(p, error), strict=True)
    return [SizeEstimate(n, v, limits, auxiliary={"p": chance}) for (n, v), limits, chance in sites]


def _fails(catch: Array) -> Each:
    """Where Zippin's equation has no root."""
    k, total, x = _sums(catch)
    return (x <= (total - 1) * (k - 1) / 2 - 1) | (x <= total * (k - 1) / 2)


def infinite_where(
    flat: Each, estimates: list[SizeEstimate], reason: str = _NO_DEPLETION
) -> list[SizeEstimate]:
    """The estimates, but for the sites without depletion."""
    sites = zip(estimates, apart(flat), strict=True)
    return [infinite(reason, "no_depletion") if fails else each for each, (fails,) in sites]


def zippin(catch: Array) -> list[SizeEstimate]:
    (k, total, x), fails = _sums(catch), _fails(catch)

    def ratio(n: Each) -> Each:
        return where(fails, -1, k * np.log1p(-total / (k * n - x)) - np.log1p(-total / (n + 0.5)))

    with np.errstate(divide="ignore"):
        size = _first_below(ratio, total)
    return infinite_where(fails | np.isinf(size), _with_errors(size, catch))


def carle_strub(catch: Array, prior: tuple[float, float] = (1, 1)) -> list[SizeEstimate]:
    """Carle and Strub (1978), with a beta prior on the chance of capture."""
    (k, total, x), (a, b) = _sums(catch), prior
    steps = np.subtract.outer(a + b + np.arange(k), x)

    def ratio(n: Each) -> Each:
        return np.log1p(-(total + a) / (k * n + steps)).sum(axis=0) - np.log1p(-total / (n + 1))

    estimates = _with_errors(_first_below(ratio, total), catch)
    message = f"{_NO_DEPLETION}. The estimate comes from the prior alone, and is not usable."
    for estimate, (fails,) in zip(estimates, apart(_fails(catch)), strict=True):
        if fails:
            estimate.diagnostics, estimate.unbounded = [Diagnostic("no_depletion", message)], True
    return estimates


def two_pass(catch: Array) -> list[SizeEstimate]:
    """Seber and Le Cren (1967)."""
    first, second = catch
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = (first * second) ** 2 * (first + second) / (first - second) ** 4
        p = 1 - second / first, np.sqrt(second * (first + second) / first**3)
        size = first**2 / (first - second)
    return infinite_where(first <= second, _with_chance(catch, size, variance, *p))


def depletion_points(catch: Array, effort: Array, method: str, ricker: bool) -> tuple[Array, Array]:
    """Catch per effort against the catch before (Leslie), or its log against the effort before."""
    spent = catch if method == "leslie" else effort
    x = spent.cumsum(axis=0) - spent * (0.5 if ricker else 1.0)
    return x, catch / effort if method == "leslie" else np.log(catch / effort)


def depletion(catch: Array, effort: Array, method: str, ricker: bool) -> list[SizeEstimate]:
    """Leslie and Davis (1939), or DeLury (1947)."""
    line = Line.of(*depletion_points(catch, effort, method, ricker))
    flat = line.fall <= 1e-12 * abs(line.y_mean) / np.sqrt(line.spread)
    with np.errstate(all="ignore"):
        size, variance = line.zero()
        if method == "delury":
            size = np.exp(line.intercept) / line.fall
            variance = size**2 * line.variance_at(1 / line.fall)
    sites = apart(size, variance, line.fall, line.fall_se, *line.t_of_fall(0))
    estimates = [
        SizeEstimate(
            size,
            variance,
            df=line.df,
            auxiliary={"catchability": (fall, error)},
            tests={"no_depletion": Hypothesis("Catch per effort does not change", t, line.df, p)},
            diagnostics=[WEAK_DEPLETION] if p > 0.05 else [],
            unbounded=bool(p > 0.05),
        )
        for size, variance, fall, error, t, p in sites
    ]
    return infinite_where(flat, estimates, "Catch per effort does not fall")
