"""Tests of a capture model: its fit, and whether a smaller model would do."""

import math

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.function.averaging import log_averaged
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.errors import Diagnostic
from fishmod.formula.memory import weighted_quantiles
from fishmod.inference.hypotheses import Hypothesis

_POOR_FIT = 0.001


def goodness_of_fit(
    experiment: Experiment, function: CaptureFunction, groups: int
) -> tuple[dict[str, Hypothesis], list[str], list[Diagnostic]]:
    """The Hosmer-Lemeshow test, if there are three cells for it, with its notes and findings."""
    eta, mixed = experiment.predictor(function.params), bool(function.random.blocks)
    if mixed:
        variance = function.logit_variance(experiment.effects, function.params)
        probability = np.exp(log_averaged(eta + experiment.offset, variance, "mean"))
    else:
        probability = special.expit(function.logit(eta) + experiment.offset)
    animals = experiment.kept + experiment.lost
    met, kept, expected = hosmer_lemeshow_cells(probability, experiment.kept, animals, groups)
    if len(met) < 3:
        return {}, [], []
    test = hosmer_lemeshow(met, kept, expected)
    if mixed:
        note = "The Hosmer-Lemeshow p-value is rough: fish in a haul are correlated."
        return {"hosmer_lemeshow": test}, [note], []
    message = (
        f"The curve fits badly (Hosmer-Lemeshow {test.statistic:,.1f} on {test.df:.0f} df), so its "
        "errors may be too small. Try another curve, more terms, or a haul effect."
    )
    return {"hosmer_lemeshow": test}, [], test.finding("poor_fit", message, _POOR_FIT)


def hosmer_lemeshow_cells(probability: Array, kept: Array, met: Array, groups: int) -> Array:
    """Animals, caught and expected, in cells cut at the quantiles of the animals' probabilities.

    Cells are closed on the right, so that equal probabilities always share one.
    """
    rounded = np.round(probability, 12)
    cuts = np.unique(weighted_quantiles(rounded, met, np.linspace(0, 1, groups + 1)))
    cell = np.maximum(np.searchsorted(cuts, rounded) - 1, 0)
    cells = np.array([np.bincount(cell, each) for each in (met, kept, met * probability)])
    return cells[:, cells[0] > 0]


def hosmer_lemeshow(met: Array, kept: Array, expected: Array) -> Hypothesis:
    """Yuan (2012), 3.30."""
    hypothesis = "The curve fits (Hosmer-Lemeshow)"
    return Hypothesis.pearson(
        hypothesis, [kept, met - kept], [expected, met - expected], len(met) - 2
    )


def likelihood_ratio(hypothesis: str, gain: float, df: int, bounds: int) -> Hypothesis:
    """For ``df`` more parameters, of which ``bounds`` lie at an end of their range under the null.

    The statistic is then a binomial mixture of chi-squares (Self and Liang 1987).
    """
    statistic = 2 * gain if gain > 1e-9 else 0.0
    pvalue = sum(
        math.comb(bounds, k) / 2**bounds * (special.chdtrc(df - k, statistic) if k < df else 0.0)
        for k in range(bounds + 1)
    )
    return Hypothesis(hypothesis, statistic, df, float(pvalue) if statistic else 1.0)


def bounded_variances(blocks: tuple[tuple[str, ...], ...], kept: set[str]) -> int:
    """One for each block of correlated effects that the smaller model cuts.

    That is exact for one effect, and conservative where a block loses several at once.
    """
    return sum(not kept.issuperset(block) for block in blocks)
