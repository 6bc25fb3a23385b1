"""Removal estimates for equal effort, and depletion regressions for any effort."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, SizeProfile, root_above
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.lines import Line

_NO_DEPLETION = "The catches do not fall"
MOST_PER_CAUGHT = 1e4  # fish, beyond which a limit is taken to be infinite


def _first_below(ratio: Callable[[float], float], least: float) -> float:
    """The least whole N at which the log of the likelihood's ratio to the next is negative."""
    low, high = least - 1, least
    while ratio(high) >= 0:
        low, high = high, 2 * high + 1
        if high > 1e9 * (least + 1):
            return np.inf
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if ratio(middle) >= 0 else (low, middle)
    return high


def _sums(catch: Array) -> tuple[int, float, float]:
    return len(catch), catch.sum(), float(np.arange(len(catch))[::-1] @ catch)


def _profile_limits(catch: Array, size: float, alpha: float) -> tuple[float, float]:
    """Likelihood-ratio limits, for one chance of capture on all passes."""
    k, total, x = _sums(catch)

    def log_fates(n: float) -> float:
        p = total / (k * n - x)
        return total * np.log(p) + special.xlog1py(k * n - x - total, -p)

    def log_unseen(n: float) -> float:
        return k * np.log1p(-total / (k * n - x))

    return whole_limits(
        SizeProfile(total, log_fates, log_unseen, MOST_PER_CAUGHT * total), size, alpha
    )


def whole_limits(profile: SizeProfile, size: float, alpha: float) -> tuple[float, float]:
    """Profile limits, widened to whole fish and to hold ``size``."""
    lower, upper = profile.limits(alpha)
    return min(np.floor(lower), size), max(np.ceil(upper), size)


def _profile(catch: Array, size: float) -> dict[str, Callable[[float], tuple[float, float]]]:
    return {"profile": partial(_profile_limits, catch, size)}


def catch_shares(catch: Array, effort: Array, size: float) -> Array:
    """Of a population of this size, the share that each pass takes at the likeliest rate."""
    share = effort / effort.sum()
    escapes = share @ (max(size, catch.sum()) - np.cumsum(catch))
    if not catch.any() or escapes <= 0:
        return np.eye(len(catch))[0] * catch.any()
    rate = root_above(
        lambda rate: (catch * share) @ (np.exp(-rate * share) / -np.expm1(-rate * share)) - escapes,
        1e-12,
    )
    return -np.diff(np.exp(-rate * np.cumsum(share)), prepend=1)


def _with_errors(size: float, catch: Array) -> SizeEstimate:
    """Zippin's (1956) variances."""
    k, total, x = _sums(catch)
    p = total / (k * size - x)
    q = 1 - p
    w = (1 - q**k) ** 2 - (k * p) ** 2 * q ** (k - 1)
    if w <= 0:
        return SizeEstimate(size, np.nan, _profile(catch, size), auxiliary={"p": (p, np.nan)})
    return SizeEstimate(
        size,
        size * (1 - q**k) * q**k / w,
        _profile(catch, size),
        auxiliary={"p": (p, np.sqrt(q * p**2 * (1 - q**k) / (size * w)))},
    )


def _fails(catch: Array) -> bool:
    """Where Zippin's equation has no root."""
    k, total, x = _sums(catch)
    return bool(x <= (total - 1) * (k - 1) / 2 - 1 or x <= total * (k - 1) / 2)


def zippin(catch: Array) -> SizeEstimate:
    k, total, x = _sums(catch)
    if _fails(catch):
        return infinite(_NO_DEPLETION, "no_depletion")
    with np.errstate(divide="ignore"):
        size = _first_below(
            lambda n: k * np.log1p(-total / (k * n - x)) - np.log1p(-total / (n + 0.5)), total
        )
    return (
        _with_errors(size, catch) if np.isfinite(size) else infinite(_NO_DEPLETION, "no_depletion")
    )


def carle_strub(catch: Array, prior: tuple[float, float] = (1, 1)) -> SizeEstimate:
    """Carle and Strub (1978), with a beta prior on the chance of capture."""
    (k, total, x), (a, b) = _sums(catch), prior
    steps = a + b + np.arange(k) - x
    estimate = _with_errors(
        _first_below(
            lambda n: np.log1p(-(total + a) / (k * n + steps)).sum() - np.log1p(-total / (n + 1)),
            total,
        ),
        catch,
    )
    if not _fails(catch):
        return estimate
    message = f"{_NO_DEPLETION}. The estimate comes from the prior alone, and is not usable."
    return replace(estimate, diagnostics=[Diagnostic("no_depletion", message)], unbounded=True)


def two_pass(catch: Array) -> SizeEstimate:
    """Seber and Le Cren (1967)."""
    first, second = catch
    if first <= second:
        return infinite(_NO_DEPLETION, "no_depletion")
    variance = (first * second) ** 2 * (first + second) / (first - second) ** 4
    p = 1 - second / first, np.sqrt(second * (first + second) / first**3)
    size = first**2 / (first - second)
    return SizeEstimate(size, variance, _profile(catch, size), auxiliary={"p": p})


def depletion_points(catch: Array, effort: Array, method: str, ricker: bool) -> tuple[Array, Array]:
    """Catch per effort against the catch before (Leslie), or its log against the effort before."""
    spent = catch if method == "leslie" else effort
    x = np.cumsum(spent) - spent * (0.5 if ricker else 1.0)
    return x, catch / effort if method == "leslie" else np.log(catch / effort)


def depletion(catch: Array, effort: Array, method: str, ricker: bool) -> SizeEstimate:
    """Leslie and Davis (1939), or DeLury (1947)."""
    line = Line.of(*depletion_points(catch, effort, method, ricker))
    if line.fall <= 1e-12 * abs(line.y_mean) / np.sqrt(line.spread):
        return infinite("Catch per effort does not fall", "no_depletion")
    size, variance = line.zero()
    if method == "delury":
        size = np.exp(line.intercept) / line.fall
        variance = size**2 * line.variance_at(1 / line.fall)
    test = line.test_fall("Catch per effort does not change", 0)
    message = "The fall in catch per effort is not significant, so the data set no upper limit."
    weak = test.pvalue > 0.05
    diagnostics = [Diagnostic("weak_depletion", message)] if weak else []
    return SizeEstimate(
        size,
        variance,
        {},
        line.df,
        {"catchability": (line.fall, line.fall_se)},
        {"no_depletion": test},
        diagnostics,
        unbounded=bool(weak),
    )
