"""Tests of a detection function's fit."""

from dataclasses import replace

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, Hypothesis
from fishmod_horvitz_thompson.transects.distances import WIDTH
from fishmod_horvitz_thompson.transects.search import Solution, solve

_HYPOTHESIS = "The distances follow the detection function"
# A true half-normal is this far behind in about 3% of surveys; half as far in up to 10%.
_CLEAR_AIC_GAP = 4
_SCREENING_SHAPE = 3.0


def tests_of_fit(fit: Solution, edges: Array | None) -> dict[str, Hypothesis]:
    """``edges`` are those of any bins, as shares of the width."""
    data = fit.distances
    if edges is None:
        return {"cramer_von_mises": _cramer_von_mises(fit)} if len(np.unique(data.x)) > 1 else {}
    df = len(edges) - 2 - data.n_params
    return {"chi_square": _chi_square(fit, edges, df)} if df >= 1 and len(data.x) else {}


def _cramer_von_mises(fit: Solution) -> Hypothesis:
    data, sigma = fit.distances, fit.sigma
    curve, n = data.curve(fit.params), data.freq.sum()
    shares = (
        curve.integral(data.x, sigma[data.pattern]) / curve.integral(WIDTH, sigma)[data.pattern]
    )
    order = np.argsort(shares)
    shares, freq = shares[order], data.freq[order]
    # Tied detections take consecutive ranks: their mean, and the spread about it.
    middle, spread = (np.cumsum(freq) - freq / 2) / n, (freq**2 - 1) / (12 * n**2)
    statistic = float(1 / (12 * n) + freq @ ((shares - middle) ** 2 + spread))
    return Hypothesis(_HYPOTHESIS, statistic, np.nan, _limiting_tail(statistic))


def _limiting_tail(statistic: float) -> float:
    """Anderson and Darling (1952, equation 4.35), with terms until exp(-2 z) is below 1e-13."""
    k = np.arange(int(4 * np.sqrt(statistic)) + 3)
    z = (4 * k + 1) ** 2 / (16 * statistic)
    terms = special.poch(k + 1, -0.5) * np.sqrt(4 * k + 1) * np.exp(-2 * z) * special.kve(0.25, z)
    return float(np.clip(1 - terms.sum() / (np.pi**1.5 * np.sqrt(statistic)), 0, 1))


def _chi_square(fit: Solution, edges: Array, df: int) -> Hypothesis:
    data = fit.distances
    in_bins = data.curve(fit.params).integral(edges[1:], fit.sigma[:, None], edges[:-1])
    expected = data.per_pattern @ (in_bins / in_bins.sum(axis=1, keepdims=True))
    observed = np.bincount(np.searchsorted(edges[1:], data.x), data.freq, len(expected))
    return Hypothesis.pearson(_HYPOTHESIS, observed, expected, df)


def poor_fits(fit: Solution, tests: dict[str, Hypothesis]) -> list[Diagnostic]:
    findings = _better_hazard_rate(fit)
    advice = "Try another curve, a smaller width, or terms in capture=."
    if fit.distances.lower is None:
        advice += " Rounded distances also fail this test; for those, pass bins=."
    for test in tests.values():
        message = f"The detection function fits the distances poorly (p below 0.01). {advice}"
        findings += test.finding("poor_fit", message)
    return findings


def _better_hazard_rate(fit: Solution) -> list[Diagnostic]:
    """The tests of fit seldom notice a shoulder or a spike, which bias the half-normal."""
    data = fit.distances
    if data.hazard_rate or not len(data.x) or data.are_alike:
        return []
    rival = replace(data, hazard_rate=True)
    # Every half-normal fit pays for this check, so one search screens for the whole fit.
    start = None if fit.certain.any() else np.append(fit.params, np.log(_SCREENING_SHAPE))
    if _aic_gap(fit, solve(rival, start)) < _CLEAR_AIC_GAP / 2:
        return []
    other = solve(rival)
    if not (gap := _aic_gap(fit, other)) > _CLEAR_AIC_GAP:
        return []
    advice = "Fit curve='hazard_rate' too, and report fm.average of both."
    if other.failure:
        advice = "The distances have a spike at 0. If they were rounded to it, pass bins=."
    message = (
        f"The hazard rate fits the distances better than the half-normal, by {gap:.1f} in AIC, so "
        f"the half-normal's estimate may be biased and its limits too narrow. {advice}"
    )
    return [Diagnostic("poor_fit", message)]


def _aic_gap(half_normal: Solution, hazard_rate: Solution) -> float:
    return 2 * (hazard_rate.llf - half_normal.llf) - 2
