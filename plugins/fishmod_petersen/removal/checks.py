"""Reasons to doubt one site's estimate, or a sum over many sites."""

from collections.abc import Sequence

import numpy as np

from fishmod.plugin import Array, Diagnostic
from fishmod_petersen.experiments import SizeEstimate

# In simulations of 2 to 5 passes, sums over 10 sites covered 90% or more; over 15, down to 79%.
MANY_SITES = 15


def of_catches(catch: Array, estimate: SizeEstimate) -> list[Diagnostic]:
    findings = []
    if estimate.variance == 0 and catch.any() and not catch[1:].any():
        message = (
            "The whole catch was taken on the first pass, so the standard error is 0. Some may "
            "remain."
        )
        findings.append(Diagnostic("zero_variance", message))
    if sum(catch.tolist()) < 0.5 * estimate.size < np.inf:
        message = (
            "Under half the estimate was removed, so it is imprecise and sensitive to catchability."
        )
        findings.append(Diagnostic("little_removed", message))
    return findings


def biased_sum(estimates: Sequence[SizeEstimate]) -> list[Diagnostic]:
    """A finding where the sites' biases, each of the order of one fish, matter in their sum."""
    usable = [each for each in estimates if 0 < each.size < np.inf]
    sites, total = len(usable), sum(each.size for each in usable)
    error = np.sqrt(np.nansum([each.variance for each in usable]))
    if sites < MANY_SITES or sites < min(0.01 * total, 0.75 * error):
        return []
    message = (
        "Each group's estimate has a small bias, which for carle_strub is downward. Over so many "
        "groups the biases add up faster than the errors, so their sum and its limits are not to "
        "be trusted. For a sum, let the sites share a model, as in capture='~ (1 | site)'."
    )
    return [Diagnostic("biased_sum", message)]
