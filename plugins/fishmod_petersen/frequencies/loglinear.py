"""Log-linear models of capture histories (Cormack 1989; Rivest and Baillargeon 2007).

A history's weight is a product over occasions times a function h of its number of captures, so all
sums over the 2^s histories follow from the coefficients of polynomials. The effects are a logit for
each occasion, and last the coefficient of h.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from fishmod.plugin import (
    Array,
    DataError,
    EstimationError,
    Hypothesis,
    Likelihood,
    Maximum,
    find_maximum,
)
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.frequencies import laws
from fishmod_petersen.frequencies.counts import Frequencies

HETEROGENEITY: dict[str, Callable[[Array], Array]] = {
    "poisson2": lambda x: 2.0**x - 1,
    "darroch": lambda x: x**2 / 2,
    "gamma3.5": lambda x: -np.log1p(x / 3.5),
}
_MOST_OCCASIONS = 100
_BADLY_SCALED = 1e7  # the information on one parameter


def _joint(logits: Array) -> Array:
    """[i, j, x]: the chance of x captures, i and j among them. The index s sets no condition."""
    s = len(logits)
    joint = np.zeros((s + 1, s + 1, s + 1))
    joint[..., 0] = 1
    for k, (chance, miss) in enumerate(special.expit(np.outer(logits, [1, -1]))):
        missed = miss * joint
        missed[k] = missed[:, k] = 0
        joint[..., 1:] = missed[..., 1:] + chance * joint[..., :-1]
        joint[..., 0] = missed[..., 0]
    return joint


def _moments(effects: Array, h: Array, used: Array) -> tuple[float, Array, Array, Array]:
    """The log weight of all observable histories, their terms' mean and covariance, and x's law."""
    s, logits, tilt = len(h), np.where(used, effects[:-1], -np.inf), effects[-1] * h
    weighted = _joint(logits)[..., 1:] * np.exp(tilt - tilt.max())
    whole = weighted[s, s].sum()
    law, second = weighted[s, s] / whole, weighted.sum(axis=2) / whole
    mean = np.append(second[s, :s], law @ h)
    second[s, :s] = second[:s, s] = weighted[s, :s] @ h / whole
    second[s, s] = law @ h**2
    log_weight = np.log(whole) + tilt.max() - special.log_expit(-logits).sum()
    return log_weight, mean, second - np.outer(mean, mean), law


def _design(
    counts: Frequencies, time: bool, heterogeneity: str | None
) -> tuple[Array, Array, Array]:
    """Each occasion's catch; h at 1, 2, ... captures; and the matrix from parameters to effects."""
    s, r = len(counts.f), counts.seen
    caught, terms = np.full(s, r * counts.mean / s), np.append(np.ones(s), 0)[:, None]
    if time and counts.histories is not None:
        caught = counts.histories[1] @ counts.histories[0]
        terms = np.eye(s + 1, s)[:, caught > 0]
    if not heterogeneity:
        return caught, np.zeros(s), terms
    h = HETEROGENEITY[heterogeneity](counts.x)
    h = h - h[0] * counts.x  # taking out a line, and scaling, leave the model as it is
    return caught, h / np.sqrt(counts.f @ h**2 / r), np.column_stack([terms, np.eye(s + 1)[s]])


def _loglike(
    totals: Array, r: float, h: Array, used: Array, terms: Array, params: Array
) -> tuple[float, Array, Array]:
    """With its score and information. ``totals`` are the terms summed over the r animals."""
    effects = terms @ params
    log_weight, mean, cov, _ = _moments(effects, h, used)
    score = (totals - r * mean) @ terms
    return totals @ effects - r * log_weight, score, r * terms.T @ cov @ terms


def _search(loglike: Callable[..., Any], terms: Array, effects: Array) -> tuple[Maximum, Array]:
    """Over many occasions 2^x is so steep that only a first fit shows how to scale ``terms``."""
    best = find_maximum(partial(loglike, terms), np.linalg.lstsq(terms, effects)[0])
    bends = best.curvature.vectors**2 @ np.abs(best.curvature.values)
    if best.is_peak or bends.max() < _BADLY_SCALED:
        return best, terms
    scale = np.sqrt(np.maximum(bends, 1))
    return find_maximum(partial(loglike, terms / scale), best.params * scale), terms / scale


def loglinear(
    counts: Frequencies,
    time: bool = False,
    heterogeneity: str | None = None,
    pool_from: int | None = None,
) -> SizeEstimate:
    """N = r + exp(intercept), from the likelihood given that r animals were seen."""
    s, r = counts.need_occasions("loglinear", 3 if heterogeneity else 2), counts.seen
    if s > _MOST_OCCASIONS or (time and counts.histories is None):
        raise DataError(
            f"A log-linear model takes up to {_MOST_OCCASIONS} occasions, and time=True needs "
            "histories."
        )
    if counts.mean == s:  # every animal was caught every time
        return SizeEstimate(r, 0.0)
    caught, h, terms = _design(counts, time, heterogeneity)
    used = caught > 0
    totals = np.append(caught, counts.f @ h)

    start = np.append(special.logit(np.maximum(caught, 0.1) / (1.5 * r)), 0)
    best, terms = _search(partial(_loglike, totals, r, h, used), terms, start)
    log_weight, mean, _, law = _moments(terms @ best.params, h, used)
    if best.on_boundary and log_weight < 0:
        return infinite("The likelihood keeps rising with the number of animals", "unbounded")
    if not best.is_peak:
        raise EstimationError(
            "The log-linear model has no finite fit to these histories. Use a smaller one."
        )
    unseen, slope = r * np.exp(-log_weight), mean @ terms
    estimate = SizeEstimate(r + unseen, unseen + unseen**2 * (1 / r + slope @ best.cov @ slope))
    if counts.histories is None:
        with np.errstate(divide="ignore"):
            return laws.with_fit(estimate, counts, np.log(law), len(slope), pool_from)
    notes = ["pool_from has no effect: it is the histories that are tested."] if pool_from else []
    estimate = replace(estimate, notes=notes, expected=partial(counts.expected, law))
    return _with_deviance(estimate, *counts.histories, best.llf, len(slope) + 1, used.sum())


def _with_deviance(
    estimate: SizeEstimate, histories: Array, freq: Array, llf: float, n_params: int, occasions: int
) -> SizeEstimate:
    """Adds the Poisson likelihood of the histories and its test, from the conditional ``llf``."""
    histories, freq, r = histories[freq > 0], freq[freq > 0], freq.sum()
    kernel = llf + r * np.log(r)
    deviance, df = 2 * (freq @ np.log(freq) - kernel), 2.0**occasions - 1 - n_params
    test = Hypothesis.chi_square("The model fits the histories (deviance)", deviance, df)
    test = replace(test, sparse=bool(r < 5 * 2.0 ** histories.shape[1]))
    poisson, data = kernel - r - special.gammaln(freq + 1).sum(), np.column_stack([histories, freq])
    likelihood = Likelihood(poisson, n_params, r, "Poisson histories", [data])
    return replace(estimate, tests={"deviance": test}, likelihood=likelihood)
