"""Maximum likelihood, and the ways in which it can fail to have one honest answer."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, EstimationError, Hypothesis, Likelihood, listing
from fishmod_tag_recovery import checks
from fishmod_tag_recovery.mathematics.likelihood import saturated
from fishmod_tag_recovery.mathematics.search import UNBOUNDED, Peak, Problem, Rates
from fishmod_tag_recovery.methods.solution import Options, Solution, strata_table
from fishmod_tag_recovery.table import RecoveryTable

# Per tag: fewer untagged fish than this is a chance of being tagged of 1.
_NONE = 1e-6


def maximum_likelihood(table: RecoveryTable, options: Options, x: Array, offset: Array) -> Solution:
    """``x`` and ``offset`` give the logit of each tagging stratum's chance of being tagged."""
    checks.require_recoveries(table)
    (n, m, v), (s, t), q = table.counts, table.shape, x.shape[1]
    rates = Rates.of(x, offset)
    _require_identifiable(table, rates)
    problem = Problem(n, m, v, ~table.impossible, rates)
    peaks = _peaks(problem, t - q, thorough=options.thorough)
    best, beta = peaks[0], peaks[0].at.beta
    cov_params = _covariance(table, rates, best)
    slopes, u = rates.jacobian(beta), table.unrecovered
    cov_beta = slopes @ cov_params @ slopes.T
    variance = u @ cov_beta @ u + u @ (beta * (1 + beta))
    cov = np.outer(m, m) * cov_beta
    if q == s:  # of the actual sizes; with fewer parameters only the expected sizes have a formula
        cov -= np.diag(m * beta * (1 + beta))
    at_bound = beta < _NONE
    cov[at_bound, at_bound] = np.nan

    def again(resampled: RecoveryTable) -> Array:
        redrawn = replace(problem, n=resampled.recovered, v=resampled.unmarked)
        peak = redrawn.climb(np.maximum(best.params, 0.5) if rates.offset is None else best.params)
        endless = _unsupported(redrawn.n, rates) | (peak.at.beta > UNBOUNDED / 100)
        if not (peak.converged or endless.any()):
            raise EstimationError("The replicate did not converge.")
        size = np.inf if endless.any() else redrawn.size(peak.at.beta)
        return np.append(np.where(endless, np.inf, m * (1 + peak.at.beta)), size)

    def tables() -> dict[str, pd.DataFrame]:
        made = {"tagging": strata_table(table.tagging, m, m * (1 + beta), cov, m * beta, cov)}
        made["fitted"] = pd.DataFrame(best.at.theta, table.tagging, table.recovery)
        others = [(problem.size(peak.at.beta), best.at.loss - peak.at.loss) for peak in peaks]
        return made | (
            {"optima": pd.DataFrame(others, columns=["estimate", "llf_change"])}
            if len(peaks) > 1
            else {}
        )

    fitted = np.vstack([best.at.theta, beta @ best.at.theta])
    counted = fitted > 0.1
    tests = {
        "goodness_of_fit": replace(
            Hypothesis.pearson(checks.FITS, np.vstack([n, v])[counted], fitted[counted], t - q),
            sparse=False,
        ),
        "deviance": Hypothesis.chi_square(f"{checks.FITS} (deviance)", 2 * best.at.loss, t - q),
    }
    poor = checks.poor_fit(tests)
    found, notes = _rivals(problem, peaks, poor=bool(poor))
    if options.thorough and rates.offset is not None:
        found += _steeper_regression(problem, best)
    found += [*poor, *_findings(table, at_bound), *(checks.conditioning(table) if q == s else [])]
    n_params = s * t - int(table.impossible.sum()) + s + q
    logits = np.linalg.pinv(x) @ (slopes / -np.maximum(beta, _NONE)[:, None])
    coefficients = (
        np.linalg.lstsq(x, -np.log(np.maximum(beta, _NONE)) - offset)[0],
        logits @ cov_params @ logits.T,
    )
    return Solution(
        table,
        "ml",
        problem.size(beta),
        variance,
        again,
        "tagging",
        m * (1 + beta),
        cov,
        found,
        notes
        + ["With a regression, the strata need not add up exactly to the total."]
        * (rates.offset is not None),
        tests,
        tables,
        fitted,
        profile=partial(problem.profile_limits, peaks, np.sqrt(variance)),
        likelihood=Likelihood(
            saturated(n, u, v) - best.at.loss,
            n_params,
            m.sum() + v.sum(),
            "stratified Poisson",
            [np.column_stack([n, u]), v],
        ),
        coefficients=None if at_bound.any() else coefficients,
    )


def _unsupported(n: Array, rates: Rates) -> Array:
    """The strata whose rate no recovered tag informs, directly or through the formula."""
    informed = rates.x[n.sum(axis=1) > 0]
    return np.abs(rates.x - rates.x @ np.linalg.pinv(informed) @ informed).max(axis=1) > 1e-8


def _require_identifiable(table: RecoveryTable, rates: Rates) -> None:
    n, (_, t), q = table.recovered, table.shape, rates.x.shape[1]
    if (lost := _unsupported(n, rates)).any():
        raise EstimationError(
            f"No tag from {checks.named(table.tagging, lost)} was recovered, so its size, and with "
            f"it the total, is unbounded. {checks.POOL}"
        )
    if q > t:
        raise EstimationError(
            f"{q} tagging probabilities are not identifiable from {t} recovery strata. Pool "
            "tagging "
            "strata, use a smaller formula, or use method='least_squares'."
        )
    if (nowhere := table.impossible.all(axis=0)).any():
        raise EstimationError(
            f"Every cell of {checks.named(table.recovery, nowhere)} is impossible, yet it has fish."
        )
    sums = rates.x.T @ n
    vectors, values, _ = np.linalg.svd(
        sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)
    )
    if (null := vectors[:, (values > 1e-10).sum() :]).size:
        involved = np.abs(rates.x @ null).max(axis=1) > 1e-6
        raise EstimationError(checks.singular(checks.named(table.tagging, involved)))


def _peaks(problem: Problem, df: int, *, thorough: bool) -> list[Peak]:
    """The distinct maxima found, best first."""
    climbs = [problem.climb(start) for start in problem.first_starts()]
    best = min(climbs, key=lambda peak: peak.at.loss)
    doubtful = (
        not all(peak.converged and peak.at.loss < best.at.loss + 1e-6 for peak in climbs)
        or best.at.beta.min() < _NONE
        or np.any(best.at.theta[problem.n == 0] > 0)
        or Hypothesis.chi_square("", 2 * best.at.loss, df).pvalue < 0.05
    )
    if doubtful and thorough:
        climbs += [problem.climb(start) for start in problem.further_starts(best)]
    if thorough and problem.rates.offset is None:
        climbs += [problem.climb(start) for start in problem.sparse_starts()]
    peaks: list[Peak] = []
    for peak in sorted(climbs, key=lambda peak: (round(peak.at.loss, 6), not peak.converged)):
        if not peaks or (peak.converged and peak.at.loss > peaks[-1].at.loss + 1e-4):
            peaks.append(peak)
    return peaks


def _covariance(table: RecoveryTable, rates: Rates, peak: Peak) -> Array:
    """The inverse observed information of the parameters that are off the boundary."""
    beta = peak.at.beta
    if (endless := beta > UNBOUNDED / 100).any():
        raise EstimationError(
            "The abundance is unbounded: the likelihood keeps rising as the chance of being tagged "
            f"in {checks.named(table.tagging, endless)} falls to 0. {checks.POOL}"
        )
    if not peak.converged:
        raise EstimationError("Maximum likelihood did not converge. Pool the sparse strata.")
    values, vectors = np.linalg.eigh(rates.derivatives(peak.at)[1][np.ix_(peak.free, peak.free)])
    flat = values < 1e-8
    moved = np.abs(rates.jacobian(beta)[:, peak.free] @ vectors[:, flat]).max(axis=1, initial=0)
    if (moved > 1e-4).any():
        raise EstimationError(checks.singular(checks.named(table.tagging, moved > 1e-4)))
    cov = np.zeros((len(peak.params),) * 2)
    cov[np.ix_(peak.free, peak.free)] = (vectors[:, ~flat] / values[~flat]) @ vectors[:, ~flat].T
    return cov


def _rivals(
    problem: Problem, peaks: list[Peak], *, poor: bool
) -> tuple[list[Diagnostic], list[str]]:
    if len(peaks) == 1:
        return [], []
    gaps = [peak.at.loss - peaks[0].at.loss for peak in peaks[1:]]
    others = listing(
        (
            f"{problem.size(p.at.beta):,.0f} ({g:.1f} lower)"
            for p, g in zip(peaks[1:], gaps, strict=True)
        ),
        4,
    )
    message = (
        f"Different starts reach different maxima. The best is reported; the others give {others}."
    )
    return ([Diagnostic("several_optima", message)], []) if poor or gaps[0] < 5 else ([], [message])


def _steeper_regression(problem: Problem, best: Peak) -> list[Diagnostic]:
    """A higher peak at which one sparse stratum holds the spare fish is named, but not adopted.

    A regression gets there by a slope that distorts all the other strata, and published fits are
    the nearer peak.
    """
    climbs = [problem.climb(start) for start in problem.sparse_starts()]
    rival = min(climbs, key=lambda peak: peak.at.loss, default=best)
    if (gain := best.at.loss - rival.at.loss) < 1e-4:
        return []
    message = (
        f"This maximum is a local one. The log-likelihood is {gain:.1f} higher at a total of "
        f"{problem.size(rival.at.beta):,.0f}, where a stratum with few recoveries sends fish to "
        "samples that had none of its tags. Mark impossible= cells, or pool that stratum."
    )
    return [Diagnostic("several_optima", message)]


def _findings(table: RecoveryTable, at_bound: Array) -> list[Diagnostic]:
    bare = (table.recovered.sum(axis=0) == 0) & (table.unmarked > 0)
    found = []
    if at_bound.any():
        message = (
            "The chance of being tagged is estimated at 1 in "
            f"{checks.named(table.tagging, at_bound)}, "
            "as if it had no untagged fish. Standard errors, Wald limits and the tests' df do not "
            f"hold on this boundary; the profile interval is safer. {checks.POOL}"
        )
        found.append(Diagnostic("boundary", message))
    if bare.any():
        message = (
            f"No tag was found in {checks.named(table.recovery, bare)}, so its untagged fish are "
            "put "
            f"down to the least-tagged stratum that could reach it. {checks.POOL}"
        )
        found.append(Diagnostic("no_tags", message))
    return found
