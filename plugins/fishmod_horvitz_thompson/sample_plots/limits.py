"""The default interval of a sample of plots."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Estimates, Moments, log_limits
from fishmod_horvitz_thompson.patchiness import Limits, Patchy, heaviest, with_default
from fishmod_horvitz_thompson.sample_plots.joint import Joint
from fishmod_horvitz_thompson.sample_plots.stratified import Stratified


def wong(moments: Moments, alpha: float, with_df: bool = False) -> Limits:
    """Wong (1996): the animals not seen are log-normal, with their estimate as the mean."""
    assert moments.seen is not None
    return log_limits(moments, alpha, base=moments.seen, mean_unbiased=True, with_df=with_df)


def _patchy_wong(moments: Moments, alpha: float, largest: Array) -> Limits:
    """Wong's limits, the upper as if the plots not searched held the heaviest one once more."""
    lower, upper = wong(moments, alpha, with_df=True)
    more = replace(moments, estimate=moments.estimate + largest, se=np.hypot(moments.se, largest))
    return lower, np.maximum(upper, wong(more, alpha, with_df=True)[1])


def with_limits(
    estimates: Estimates, design: Stratified | Joint, responses: Any, weight: Array
) -> Estimates:
    """``responses`` is sparse, sightings by totals, and each sighting counts ``weight`` times."""
    if design.census:
        return replace(estimates, default_interval="wong" if estimates.df is None else "wong_t")

    def largest() -> Array:
        stratum, share, inclusion = design.plots()
        at = design.plot, np.arange(len(weight))
        gather = sparse.csr_array((weight, at), shape=(len(stratum), len(weight)))
        return heaviest(gather @ responses, stratum, share, 1 - inclusion)

    return with_default(estimates, Patchy(estimates, largest, _patchy_wong))
