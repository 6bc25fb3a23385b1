"""Leslie's line through two points, which leave no scatter to give it an error."""

from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, SizeProfile
from fishmod_petersen.batches import Each, Limits, apart, intervals_apart
from fishmod_petersen.experiments import SizeEstimate
from fishmod_petersen.removal.estimators import (
    MOST_PER_CAUGHT,
    WEAK_DEPLETION,
    infinite_where,
    whole_limits,
)

_NO_SCATTER = Diagnostic(
    "no_variance", "Two weights lie exactly on a line, so there is no standard error. Add a pass."
)


def through_two_points(catch: Array, effort: Array, *, weighed: bool) -> list[SizeEstimate]:
    """Seber and Le Cren's (1967) estimate, with a chance of capture in proportion to effort.

    With r = f1 / f2, N = c1^2 / (c1 - r c2). Its variance is by the delta method from the
    multinomial law of the catches, and at r = 1 is theirs.
    """
    (first, second), ratio = catch, effort[0] / effort[1]
    fall = first - ratio * second
    with np.errstate(divide="ignore", invalid="ignore"):
        size, catchability = first**2 / fall, fall / (first * effort[0])
        slopes = first * (first - 2 * ratio * second) / fall**2, ratio * first**2 / fall**2
        variance = slopes[0] ** 2 * first + slopes[1] ** 2 * second - size
        error = ratio * np.sqrt(second * (first + second) / first**3) / effort[0]
    if weighed:
        estimates = [
            SizeEstimate(own, auxiliary={"catchability": (rate, np.nan)}, diagnostics=[_NO_SCATTER])
            for own, rate in apart(size, catchability)
        ]
    else:
        limits = {"profile": partial(_profile_limits, first, second, ratio, size)}
        sites = apart(size, variance), intervals_apart(limits, size), apart(catchability, error)
        estimates = [_judged(*each) for each in zip(*sites, strict=True)]
    return infinite_where(fall <= 1e-12 * first, estimates, "Catch per effort does not fall")


def _judged(
    moments: tuple[float, float], intervals: dict[str, Limits], catchability: tuple[float, float]
) -> SizeEstimate:
    """The depletion is weak if the 95% interval has no upper limit."""
    estimate = SizeEstimate(*moments, intervals, auxiliary={"catchability": catchability})
    if 0 < estimate.size < np.inf and not np.isfinite(intervals["profile"](0.05)[1]):
        estimate.diagnostics, estimate.unbounded = [WEAK_DEPLETION], True
    return estimate


def _profile_limits(
    first: Each, second: Each, ratio: Each, size: Each, alpha: float
) -> tuple[Each, Each]:
    """The first pass takes each fish with chance p, and the second with p / ratio."""
    total, highest = first + second, np.minimum(ratio, 1) * (1 - 1e-12)

    def chance(n: Each) -> Each:
        """The smaller root of the score for p, which is a quadratic."""
        a, b, c = 2 * n - first, ratio * (n + second) + n, ratio * total
        root = 2 * c / (b + np.sqrt(np.maximum(b**2 - 4 * a * c, 0)))
        return np.minimum(root, highest)

    def log_fates(n: Each) -> Each:
        p = chance(n)
        escapes = special.xlog1py(n - first, -p) + special.xlog1py(n - total, -p / ratio)
        return total * np.log(p) + escapes

    def log_unseen(n: Each) -> Each:
        p = chance(n)
        return np.log1p(-p) + np.log1p(-p / ratio)

    return whole_limits(
        SizeProfile(total, log_fates, log_unseen, MOST_PER_CAUGHT * total), size, alpha
    )
