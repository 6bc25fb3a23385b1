"""Leslie's line through two points, which leave no scatter to give it an error."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, SizeProfile
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.removal.estimators import MOST_PER_CAUGHT, whole_limits


def through_two_points(catch: Array, effort: Array, *, weighed: bool) -> SizeEstimate:
    """Seber and Le Cren's (1967) estimate, with a chance of capture in proportion to effort.

    With r = f1 / f2, N = c1^2 / (c1 - r c2). Its variance is by the delta method from the
    multinomial law of the catches, and at r = 1 is theirs.
    """
    (first, second), ratio = catch, effort[0] / effort[1]
    fall = first - ratio * second
    if fall <= 1e-12 * first:
        return infinite("Catch per effort does not fall", "no_depletion")
    size, catchability = first**2 / fall, fall / (first * effort[0])
    if weighed:
        message = "Two weights lie exactly on a line, so there is no standard error. Add a pass."
        auxiliary = {"catchability": (catchability, np.nan)}
        return SizeEstimate(
            size, auxiliary=auxiliary, diagnostics=[Diagnostic("no_variance", message)]
        )
    gradient = np.array([first * (first - 2 * ratio * second), ratio * first**2]) / fall**2
    variance = gradient**2 @ catch - size
    error = ratio * np.sqrt(second * (first + second) / first**3) / effort[0]
    limits = partial(_profile_limits, first, second, ratio, size)
    estimate = SizeEstimate(
        size, variance, {"profile": limits}, None, {"catchability": (catchability, error)}
    )
    if np.isfinite(limits(0.05)[1]):
        return estimate
    message = "The fall in catch per effort is not significant, so the data set no upper limit."
    return replace(estimate, diagnostics=[Diagnostic("weak_depletion", message)], unbounded=True)


def _profile_limits(
    first: float, second: float, ratio: float, size: float, alpha: float
) -> tuple[float, float]:
    """The first pass takes each fish with chance p, and the second with p / ratio."""
    total = first + second

    def chance(n: float) -> float:
        """The smaller root of the score for p, which is a quadratic."""
        a, b, c = 2 * n - first, ratio * (n + second) + n, ratio * total
        root = 2 * c / (b + np.sqrt(max(b**2 - 4 * a * c, 0)))
        return min(root, min(ratio, 1) * (1 - 1e-12))

    def log_fates(n: float) -> float:
        p = chance(n)
        escapes = special.xlog1py(n - first, -p) + special.xlog1py(n - total, -p / ratio)
        return total * np.log(p) + escapes

    def log_unseen(n: float) -> float:
        p = chance(n)
        return np.log1p(-p) + np.log1p(-p / ratio)

    return whole_limits(
        SizeProfile(total, log_fates, log_unseen, MOST_PER_CAUGHT * total), size, alpha
    )
