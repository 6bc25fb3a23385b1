"""Reasons to doubt one site's estimate, or a sum over many sites."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, Hypothesis
from fishmod_petersen.experiments import SizeEstimate
from fishmod_petersen.removal.estimators import catch_shares
from fishmod_petersen.removal.passes import Passes

# In simulations of 2 to 5 passes, sums over 10 sites covered 90% or more; over 15, down to 79%.
MANY_SITES = 15


def constant_catchability(study: Passes, size: float) -> tuple[Hypothesis, list[Diagnostic]]:
    """Pearson's test of the catches, and a finding if it rejects."""
    catch, shares = study[0], catch_shares(*study, size)
    expected = catch.sum() * shares / shares.sum()
    test = judged = Hypothesis.pearson("Catchability is constant", catch, expected, len(catch) - 2)
    if test.sparse:
        # One late fish where a fiftieth was expected takes Pearson's sum far into its tail, and
        # some site in a hundred will have one. So the deviance must reject as well.
        used = expected > 0
        deviance = 2 * special.xlogy(catch[used], catch[used] / expected[used]).sum()
        judged = replace(test, pvalue=max(test.pvalue, special.chdtrc(test.df, max(deviance, 0))))
    message = "Catchability seems to change between passes. If it falls, the estimate is too low."
    return test, judged.finding("poor_fit", message)


def of_catches(catch: Array, estimate: SizeEstimate) -> list[Diagnostic]:
    findings = []
    if estimate.variance == 0 and catch.any() and not catch[1:].any():
        message = (
            "The whole catch was taken on the first pass, so the standard error is 0. Some may "
            "remain."
        )
        findings.append(Diagnostic("zero_variance", message))
    if catch.sum() < 0.5 * estimate.size < np.inf:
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
        "be trusted. Sites with the same passes and chance of capture can be fitted as one, by "
        "adding their catches pass by pass."
    )
    return [Diagnostic("biased_sum", message)]
