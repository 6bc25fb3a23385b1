"""Tests that sites are alike, and that the first pass is like the others."""

from dataclasses import replace

import numpy as np

from fishmod.plugin import Array, Diagnostic, EstimationError, Hypothesis
from fishmod_petersen.removal.sites.fitting import NODES, Fit, fitted
from fishmod_petersen.removal.sites.regression import frees_the_last_pass, unexplained

_ALIKE = "Sites are alike in capture, given the covariates"


def tested(
    fit: Fit, visit: Array, regular: Array, bar: str
) -> tuple[dict[str, Hypothesis], list[Diagnostic]]:
    """``visit`` is each kind's, and a kind is ``regular`` if the data fix its weight above 1."""
    tests, findings = {}, []
    if fit.nodes:
        tests["sites_alike"] = _no_site_effect(fit)
    elif alike := _sites_alike(fit, visit[fit.catches.rows], regular[fit.catches.rows]):
        tests["sites_alike"] = alike
        message = (
            "The sites differ in capture by more than capture= explains, so the limits are too "
            f"narrow, above all at sites with one pass. Add {bar} to capture=."
        )
        findings += alike.finding("sites_differ", message, 0.05)
    if constant := _constant_catchability(fit):
        tests["constant_catchability"] = constant
        message = (
            "The first pass differs from the later ones in its chance of capture. If the chance "
            "falls, the estimates are too low. Add first_pass to capture=."
        )
        findings += constant.finding("poor_fit", message)
    return tests, findings


def _sites_alike(fit: Fit, visit: Array, regular: Array) -> Hypothesis | None:
    """The sum of each visit's score test for a shift in its own logits.

    The score's variance is n Var(D), where a fish caught on pass j has D = 1 - p_1 - ... - p_j.
    """
    terms = fit.catches.terms(fit.beta)
    p = terms.p[:, 0]
    shares = p * np.vstack([np.ones(p.shape[1]), np.cumprod(1 - p, axis=0)[:-1]])
    shares /= shares.sum(axis=0)
    d = 1 - np.cumsum(p, axis=0)
    spread = (shares * (d - (shares * d).sum(axis=0)) ** 2).sum(axis=0)
    score = np.bincount(visit, regular * terms.residual.sum(axis=(0, 1)))
    variance = np.bincount(visit, regular * fit.catches.catch.sum(axis=0) * spread)
    used = variance > 0
    df = used.sum() - len(fit.beta) + fit.maximum.curvature.flat.shape[1]
    if df < 1:
        return None
    return Hypothesis.chi_square(_ALIKE, (score[used] ** 2 / variance[used]).sum(), df)


def _no_site_effect(fit: Fit) -> Hypothesis:
    """The likelihood ratio, which on the boundary is 0 half of the time (Self and Liang 1987)."""
    test = Hypothesis.chi_square(_ALIKE, 2 * (fit.maximum.llf - fit.without_effect.llf), 1)
    return replace(test, pvalue=test.pvalue / 2) if test.statistic else test


def _constant_catchability(fit: Fit) -> Hypothesis | None:
    """The likelihood ratio for adding ``first_pass``, if that is new and can be estimated."""
    catches = fit.catches
    if (column := unexplained(catches.kinds, 0)) is None:
        return None
    column = column / np.sqrt((column[catches.kinds.fished] ** 2).mean())
    kinds = replace(catches.kinds, x=np.concatenate([catches.kinds.x, column[None]]))
    if frees_the_last_pass(kinds):
        return None
    # Few nodes are slow, since they need differences; both sides of the ratio need the same.
    nodes = max(fit.nodes, NODES) if fit.nodes else None
    try:
        smaller = fitted(catches, fit.sites, nodes) if 0 < fit.nodes < NODES else fit
        larger = fitted(replace(catches, kinds=kinds), fit.sites, nodes)
    except EstimationError:
        return None
    gain = max(larger.maximum.llf - smaller.maximum.llf, 0.0)
    return Hypothesis.chi_square("Catchability is constant", 2 * gain, 1)
