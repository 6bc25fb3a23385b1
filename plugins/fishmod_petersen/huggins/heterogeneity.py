"""A score test for differences in catchability that the formula leaves out.

Such differences make more animals be caught often than the model expects. The test is for adding
the squared number of captures to the log probability of a history, which is Darroch's term for
heterogeneity in a log-linear model (Rivest and Baillargeon 2007).
"""

import numpy as np
from scipy import special

from fishmod.plugin import Array, Derivatives, Histories, Hypothesis, LikelihoodFit
from fishmod_petersen.histories import gone

_HYPOTHESIS = "Catchability varies only as the formula says"
# Where recaptures are rare, each animal that is caught a third time adds 2 to the score.
_STEP = 2
_FEW_EXPECTED = 5


def heterogeneity_test(
    fit: LikelihoodFit, cov: Array, animals: Histories, freq: Array
) -> Hypothesis | None:
    """One-sided; None where the fitted terms leave nothing to test.

    ``cov`` is the inverse of the expected information. With removals it and the variance are
    those of whole histories, which makes the test conservative.
    """
    moments, gradient = fit.by_row(lambda capture_link: _squares(capture_link, animals.occasions))
    counted = freq > 0
    mean, variance = freq[counted] @ moments[counted]
    score = freq @ _squared_captures(fit, animals) - mean
    slope = freq @ np.nan_to_num(gradient, copy=False)
    # The covariance of the squares with the fitted scores is the slope of their mean.
    left = variance - slope @ cov @ slope
    if not left > 1e-6 * max(variance, 1.0):
        return None
    z, expected = float(score / np.sqrt(left)), left / _STEP**2
    if expected >= _FEW_EXPECTED:
        return Hypothesis(_HYPOTHESIS, z, np.nan, special.ndtr(-z))
    # The normal tail would reject for one animal caught three times, so Poisson's is used.
    count = expected + score / _STEP
    pvalue = special.gammainc(count, expected) if count > 0 else 1.0
    return Hypothesis(_HYPOTHESIS, z, np.nan, pvalue, sparse=True)


def _squared_captures(fit: LikelihoodFit, animals: Histories) -> Array:
    """For an animal that was removed, the square to be expected had it been put back."""
    captures = animals.caught.sum(axis=1)
    if not animals.removed.any():
        return captures**2
    again = fit.values(lambda capture: capture)[:, -animals.occasions :]
    missed = np.nan_to_num(again) * gone(animals)
    return (captures + missed.sum(axis=1)) ** 2 + (missed * (1 - missed)).sum(axis=1)


def _squares(logits: Array, occasions: int) -> Derivatives:
    """For an animal that was caught: the mean and the variance of its squared captures, with the
    slopes of the mean.
    """
    # By state, occasion and kind, so that the sums over occasions run along whole rows.
    p = 1 / (1 + np.exp(-np.clip(logits.T, -300, 30).reshape(-1, occasions, len(logits))))
    second, fourth, slopes = _independent(p[0]) if len(p) == 1 else _with_response(*p)
    seen = -np.expm1(np.log1p(-p[0]).sum(axis=0))
    mean = second / seen
    slopes[0] -= mean * (1 - seen) * p[0]
    moments = np.column_stack([mean, fourth / seen - mean**2])
    return Derivatives(moments, {"capture": (slopes / seen).reshape(-1, len(logits)).T})


def _cumulants(p: Array) -> tuple[Array, Array, Array, Array]:
    """The first four of one capture with this chance."""
    variance = p * (1 - p)
    return p, variance, variance * (1 - 2 * p), variance * (1 - 6 * variance)


def _raw_moments(k1: Array, k2: Array, k3: Array, k4: Array) -> tuple[Array, Array]:
    """The second and fourth moments about 0, from the cumulants."""
    square = k1 * k1
    return k2 + square, k4 + 4 * k3 * k1 + 3 * k2 * k2 + square * (6 * k2 + square)


def _independent(p: Array) -> tuple[Array, Array, Array]:
    """Those two moments of the captures, and the second's slopes, for independent occasions."""
    each = _cumulants(p)
    sums = [cumulant.sum(axis=0) for cumulant in each]
    return *_raw_moments(*sums), (each[2] + 2 * sums[0] * each[1])[None]


def _with_response(p: Array, again: Array) -> tuple[Array, Array, Array]:
    """The same where the chance becomes ``again`` after the first capture, by its occasion."""
    first = p.copy()
    first[1:] *= np.cumprod(1 - p[:-1], axis=0)
    each = _cumulants(again)
    mean, *higher = map(_later, each)
    second, fourth = (first * moment for moment in _raw_moments(1 + mean, *higher))
    by_first = second - p * (second + _later(second))
    by_again = each[2] * _earlier(first) + 2 * each[1] * _earlier(first * (1 + mean))
    return second.sum(axis=0), fourth.sum(axis=0), np.stack([by_first, by_again])


def _earlier(terms: Array) -> Array:
    """Each occasion's sum over those before it. A loop over whole rows is faster than cumsum."""
    sums = np.zeros(terms.shape)
    for j in range(1, len(terms)):
        np.add(sums[j - 1], terms[j - 1], out=sums[j])
    return sums


def _later(terms: Array) -> Array:
    return _earlier(terms[::-1])[::-1]
