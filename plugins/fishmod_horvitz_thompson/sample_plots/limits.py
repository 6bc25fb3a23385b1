"""The default interval of a sample of plots."""

from dataclasses import replace

import numpy as np

from fishmod.plugin import Array, Estimates, Expansion, Moments, log_limits
from fishmod_horvitz_thompson.patchiness import Limits, Patchy, heaviest, with_default
from fishmod_horvitz_thompson.sample_plots.joint import JointDesign
from fishmod_horvitz_thompson.sample_plots.stratified import StratifiedDesign


def wong(moments: Moments, alpha: float, with_df: bool = False) -> Limits:
    """Wong (1996): the animals not seen are log-normal, with their estimate as the mean.

    Parameters
    ----------
    moments
        The estimates, their standard errors and the animals seen.
    alpha
        One less the confidence level.
    with_df
        Whether to use Student's t in place of the normal distribution.
    """
    assert moments.seen is not None
    return log_limits(moments, alpha, base=moments.seen, mean_unbiased=True, with_df=with_df)


def _patchy_wong(moments: Moments, alpha: float, largest: Array) -> Limits:
    """Wong's limits, the upper as if the plots not searched held the heaviest one once more."""
    lower, upper = wong(moments, alpha, with_df=True)
    more = replace(moments, estimate=moments.estimate + largest, se=np.hypot(moments.se, largest))
    return lower, np.maximum(upper, wong(more, alpha, with_df=True)[1])


def with_limits(
    estimates: Estimates, design: StratifiedDesign | JointDesign, expansion: Expansion
) -> Estimates:
    """The rows of ``expansion`` are the sightings."""
    if design.census:
        return replace(estimates, default_interval="wong" if estimates.df is None else "wong_t")

    def largest() -> Array:
        stratum, share, inclusion = design.plots()
        return heaviest(expansion.by_unit(design.plot, len(stratum)), stratum, share, 1 - inclusion)

    return with_default(estimates, Patchy(estimates, largest, _patchy_wong))
