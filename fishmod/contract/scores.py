"""How a standard error, an estimate or an interval fares over repeated studies. Arrays only.

Each score has a tolerated size, which approximate theory reaches in a small study, and a gross
one. A row passes once Monte Carlo error rules out the gross size, and fails once it rules out the
tolerated one. Until then it is undecided, and more studies are needed.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fishmod.arrays import Array

# Monte Carlo standard errors, beyond which a difference is not put down to chance.
_MARGIN = 3.0
_TOLERATED_VARIANCE_FACTOR, _GROSS_VARIANCE_FACTOR = 1.5, 2.5
# In standard deviations of the estimate.
_TOLERATED_BIAS, _GROSS_BIAS = 0.75, 1.5
# Of 95% limits.
_TOLERATED_COVERAGE, _GROSS_COVERAGE = 0.87, 0.75

Verdict = Literal["passes", "undecided", "fails"]


@dataclass(frozen=True)
class Score:
    verdict: Verdict
    words: str = ""


def _verdict(least: float, most: float, tolerated: float, gross: float) -> Verdict:
    """For a departure from the truth that lies between ``least`` and ``most``."""
    if most < gross:
        return "passes"
    return "fails" if least > tolerated else "undecided"


def _error_of_mean(values: Array) -> float:
    return float(values.std() / np.sqrt(len(values)))


def variance_score(estimates: Array, se: Array, unseen_variance: float = 0.0) -> Score:
    """Reported variances against the variance of the estimates, plus a part that they lack."""
    squares = (estimates - estimates.mean()) ** 2 + unseen_variance
    actual, reported = squares.mean(), se**2
    rounding = (1e-6 * np.abs(estimates).max()) ** 2
    if max(actual, reported.mean()) <= rounding:
        return Score("passes")
    if actual <= rounding:
        return Score("fails", "has a standard error, but never varies")
    if not reported.any():
        return Score("fails", "varies, but has a standard error of 0")
    # A few wild studies inflate the mean of a sound variance, so the median sets the lower end.
    # The errors of the logarithms are by the delta method.
    with np.errstate(divide="ignore"):
        low = np.log(np.median(reported) / actual) - _MARGIN * _error_of_mean(squares / actual)
    paired = reported / reported.mean() - squares / actual
    high = np.log(reported.mean() / actual) + _MARGIN * _error_of_mean(paired)
    bounds = np.log([_TOLERATED_VARIANCE_FACTOR, _GROSS_VARIANCE_FACTOR])
    return Score(
        _verdict(max(low, -high), max(high, -low), *bounds),
        f"reports {reported.mean() / actual:.2g} times its variance",
    )


def bias_score(estimates: Array, truth: float, spread: float) -> Score:
    """The middle of the estimates against the truth; the mean or the median, if that is nearer."""
    if np.allclose(estimates, truth, rtol=1e-6, atol=1e-12):
        return Score("passes")
    middle = min(estimates.mean(), np.median(estimates), key=lambda each: abs(each - truth))
    words = f"centres on {middle:.4g} in place of {truth:.4g}"
    if not spread:
        return Score("fails", words)
    # The standard error of a normal median, in standard deviations.
    error = _MARGIN * np.sqrt(np.pi / 2 / len(estimates))
    bias = abs(middle - truth) / spread
    return Score(_verdict(bias - error, bias + error, _TOLERATED_BIAS, _GROSS_BIAS), words)


def coverage_score(lower: Array, upper: Array, truth: float) -> Score:
    """The share of limits that miss the truth, with its score interval (Wilson 1927)."""
    rounding, count = 1e-9 * abs(truth), len(lower)
    missed = 1 - np.mean((lower <= truth + rounding) & (truth - rounding <= upper))
    prior = _MARGIN**2 / count
    centre = (missed + prior / 2) / (1 + prior)
    error = np.sqrt(prior * missed * (1 - missed) + prior**2 / 4) / (1 + prior)
    return Score(
        _verdict(centre - error, centre + error, 1 - _TOLERATED_COVERAGE, 1 - _GROSS_COVERAGE),
        f"lies within its 95% limits {1 - missed:.0%} of the time",
    )
