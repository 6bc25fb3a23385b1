"""Fish in schools and pulses: limits that allow for one that was missed, and a finding."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Moments, patchy_limits, t_quantile

# From this CV between units, the whole of the largest is added. Added to more even fish too, it
# makes 95% limits cover 98%.
_CV_FOR_WHOLE_UNIT = 0.8
_VERY_PATCHY_CV = 1.3
# A mean that is this precise rests on so many units that its limits hold for patchy fish too.
_PRECISE_CV = 0.15
_FEWEST_DF_ON_LOGS = 5


def allowance(largest: Array, estimate: Array, variance: Array, units: Array) -> Array:
    """What a missed unit might add: the ``largest`` one's part, or less where fish are even.

    ``variance`` is what the choice of so many ``units`` gives to the estimate.
    """
    cv = np.sqrt(units * np.maximum(variance, 0)) / np.where(estimate > 0, estimate, np.inf)
    return largest * np.minimum(cv / _CV_FOR_WHOLE_UNIT, 1)


def reaches(moments: Moments, alpha: float, rise: Array) -> tuple[Array, Array]:
    """How far the ``patchy`` limits lie below and above the estimate.

    On logarithms, Student's t on one or two degrees of freedom would multiply the estimate by
    thousands. Below five, its further growth therefore widens the limits only in proportion.
    """
    assert moments.df is not None
    enough = np.maximum(moments.df, _FEWEST_DF_ON_LOGS)
    lower, upper = patchy_limits(Moments(moments.estimate, moments.se, df=enough), alpha, rise)
    stretch = t_quantile(alpha, moments.df) / t_quantile(alpha, enough)
    return stretch * (moments.estimate - lower), stretch * (upper - moments.estimate)


def very_patchy(fish: Array, variance: Array, units: Array, called: str) -> list[Diagnostic]:
    """A finding if the CV between units, pooled over samples in proportion to their fish, is high.

    ``variance`` is that of each sample's ``fish``, less the Poisson part if they were counted.
    """
    used = (fish > 0) & np.isfinite(variance)
    if not used.any():
        return []
    fish, relative = fish[used], variance[used] / fish[used] ** 2
    of_unit = np.average(relative * units[used], weights=fish)
    if of_unit <= _VERY_PATCHY_CV**2 or np.average(relative, weights=fish) <= _PRECISE_CV**2:
        return []
    message = (
        f"The fish are very patchy: the CV between {called} is {of_unit**0.5:.1f}. Such a sample "
        "often lacks the largest schools, so upper limits may be too low, those of single groups "
        f"most of all. Report larger groups, and plan for more {called}."
    )
    return [Diagnostic("patchy", message)]
