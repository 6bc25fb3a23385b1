"""Tests of a fitted run, and the reasons to doubt it."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from fishmod.plugin import (
    Array,
    Diagnostic,
    Draws,
    Hypothesis,
    as_numbers,
    covariate_ranges,
)
from fishmod_tag_recovery.trap_run.season import later
from fishmod_tag_recovery.trap_run.smooth import SmoothRun

WEAK_TESTS = (
    "catch_fit and recapture_fit have almost no power, since each row's own noise absorbs misfit."
)
_REPLICATES = 1000
_LEVEL = 0.05
# Shares of the run
_UNMEASURED, _OUTSIDE_THE_TRIALS, _OUTSIDE_THE_RANGE = 0.15, 0.25, 0.10
_FEW_RECAPTURES = 25
_LEAST_TEMPERING, _LEAST_SIZE = 0.3, 300


def equal_efficiency(released: Array, recaptured: Array) -> Hypothesis:
    table = np.column_stack([recaptured, released - recaptured])
    return Hypothesis.independence("Every trial has the same efficiency", table)


def tests_of(fit: SmoothRun, rng: np.random.Generator) -> dict[str, Hypothesis]:
    counts, field, weights = fit.season.counts, fit.field, fit.posterior.weights
    x = fit.posterior.x[:, rng.choice(len(weights), _REPLICATES, p=weights)]
    catch = field.expected_catch(x).T
    chances = np.moveaxis(field.marks.chances(*field.logits(x)), -1, 0)
    released = counts.released[field.marks.rows].astype(int)
    # numpy gives the last cell, here of the marks never seen, whatever chance is left.
    drawn = rng.multinomial(released, np.pad(chances * (1 - 1e-12), [(0, 0), (0, 0), (0, 1)]))
    tests = {
        "catch_fit": _freeman_tukey("catches", counts.unmarked, rng.poisson(catch), catch),
        "recapture_fit": _freeman_tukey(
            "recaptures",
            counts.recaptured[field.marks.rows],
            drawn[..., :-1],
            released[:, None] * chances,
        ),
        "independent_efficiency": _independent_efficiency(fit),
    }
    if counts.lags:
        return tests
    return {"equal_efficiency": equal_efficiency(counts.released, counts.recovered), **tests}


def _freeman_tukey(what: str, observed: Array, drawn: Array, expected: Array) -> Hypothesis:
    """The posterior predictive check of Brooks, Catchpole and Morgan (2000). Draws come first."""
    own, simulated = (
        ((np.sqrt(each) - np.sqrt(expected)) ** 2).reshape(_REPLICATES, -1).sum(axis=1)
        for each in (observed, drawn)
    )
    return Hypothesis(f"The model fits the {what}", own.mean(), np.nan, np.mean(simulated >= own))


def _independent_efficiency(fit: SmoothRun) -> Hypothesis:
    """z = sum d_j d_next / (s_p^2 sqrt(k - 1)), over the k rows in which marks could be caught."""
    counts, at, x = fit.season.counts, fit.field.at, fit.posterior.x
    words = "Efficiency departs from its regression independently in each row"
    measured = later(counts.released[::-1], counts.lags)[::-1].any(axis=1)
    if counts.lags:
        measured &= counts.fished > 0
    d = (x[at.logit_p] - x[at.a0] - fit.field.z @ x[at.a])[measured]
    if len(d) < 2:
        return Hypothesis(words, np.nan, np.nan, np.nan)
    z = (d[1:] * d[:-1]).sum(axis=0) / (np.exp(2 * fit.posterior.w[2]) * np.sqrt(len(d) - 1))
    return Hypothesis(words, float(fit.mean(z)), np.nan, float(fit.mean(special.ndtr(-z))))


def doubts(fit: SmoothRun, total: Draws, tests: Mapping[str, Hypothesis]) -> list[Diagnostic]:
    unmeasured = _unmeasured_run(fit)
    findings = [*unmeasured, *_extrapolation(fit), *_of_the_total(fit, total), *_rough(fit)]
    advice = "Add a covariate or a trend to the formula."
    for name in ("catch_fit", "recapture_fit"):
        message = f"The test {name} rejects the model (p = {tests[name].pvalue:.2g}). {advice}"
        findings += tests[name].finding("poor_fit", message, _LEVEL)
    if unmeasured:
        message = (
            "Efficiency stays high or low for several rows on end, so in the rows where it was "
            f"not measured it may be further from the average than the limits allow. {advice}"
        )
        findings += tests["independent_efficiency"].finding("poor_fit", message, _LEVEL)
    return findings


def _unmeasured_run(fit: SmoothRun) -> list[Diagnostic]:
    counts = fit.season.counts
    out, untried = (
        fit.share @ (1 - counts.fished),
        fit.share @ (counts.fished * ~(counts.released > 0)),
    )
    if out + untried <= _UNMEASURED:
        return []
    message = (
        f"{out:.0%} of the run passed with the trap out, and another {untried:.0%} in rows without "
        "a release. The answer assumes that those times were ordinary, given the formula. If the "
        "river differed, add flow to it."
    )
    fished = np.flatnonzero(counts.fished)
    if (beyond := 1 - fit.share[fished[0] : fished[-1] + 1].sum()) > _UNMEASURED:
        message += (
            f" {beyond:.0%} lies before the first catch or after the last, where the curve is "
            "extended without data and can be far too high. Drop those rows, and report a part "
            "of the run."
        )
    return [Diagnostic("unmeasured_run", message)]


def _extrapolation(fit: SmoothRun) -> list[Diagnostic]:
    season, trials = fit.season, np.flatnonzero(fit.season.counts.released)
    places = []
    if (share := 1 - fit.share[trials[0] : trials[-1] + 1].sum()) > _OUTSIDE_THE_TRIALS:
        places.append(f"{share:.0%} of the run passed before the first release or after the last")
    outside, beyond = np.zeros(len(fit.share), dtype=bool), []
    for name, (low, high) in covariate_ranges(season.design, season.table.take(trials)).items():
        values = as_numbers(season.table.series(name))
        if (rows := (values < low) | (values > high)).any():
            outside |= rows
            beyond.append(f"{name} outside {low:g} to {high:g}")
    if (share := fit.share @ outside) > _OUTSIDE_THE_RANGE:
        places.append(f"{share:.0%} of the run passed with {' or '.join(beyond)}, as in no trial")
    advice = "Efficiency is extrapolated there, and the data cannot check it."
    return [Diagnostic("extrapolation", f"{place}. {advice}") for place in places]


def _of_the_total(fit: SmoothRun, total: Draws) -> list[Diagnostic]:
    estimate, gap = total.quantile(0.5).item(), fit.guard.sum()
    recaptures, findings = fit.season.counts.recaptured.sum(), []
    if abs(gap) > np.sqrt(total.covariance().item()) / 2:
        message = (
            f"Each row's own trial would give {abs(gap):,.0f} {'more' if gap > 0 else 'fewer'} "
            "fish than smoothed efficiency does, and the guarded limits allow for that. With "
            "few recaptures in each trial this may be chance. If it has a cause, such as flow, add "
            "that to the formula"
        )
        unbroken = (fit.season.counts.fished == 1).all()
        message += ", or use method='stratified'." if unbroken else "."
        findings.append(Diagnostic("shrunk_efficiency", message))
    if recaptures < _FEW_RECAPTURES:
        message = f"Only {recaptures:.0f} marks were recaptured. Rely on the interval."
        findings.append(Diagnostic("few_recaptures", message))
    if total.quantile(0.975).item() + max(gap, 0) > 2 * estimate:
        message = (
            "The total's upper limit is over twice its estimate. Report the limits, and ignore "
            "the standard error."
        )
        findings.append(Diagnostic("long_tail", message))
    return findings


def _rough(fit: SmoothRun) -> list[Diagnostic]:
    tempering, size = fit.posterior.tempering, fit.posterior.effective_size
    if tempering >= _LEAST_TEMPERING and size >= _LEAST_SIZE:
        return []
    message = (
        f"The posterior is far from normal (tempering {tempering:.2f}, {size:,.0f} effective "
        "draws), so its limits are rough. Merge rows, or lags."
    )
    return [Diagnostic("rough_posterior", message)]
