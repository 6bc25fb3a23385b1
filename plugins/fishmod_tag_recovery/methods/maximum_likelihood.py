"""Maximum likelihood, and the ways in which it can fail to have one honest answer."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Curvature, Diagnostic, EstimationError, Hypothesis, Likelihood
from fishmod_tag_recovery import checks
from fishmod_tag_recovery.mathematics.least_squares import residual_covariance
from fishmod_tag_recovery.mathematics.likelihood import saturated
from fishmod_tag_recovery.mathematics.profiles import coefficient_limits, total_limits
from fishmod_tag_recovery.mathematics.search import ENDLESS, NONE, Peak, Problem, Rates
from fishmod_tag_recovery.methods.peaks import Peaks
from fishmod_tag_recovery.methods.solution import Options, Solution, strata_table
from fishmod_tag_recovery.table import RecoveryTable

# Where no untagged fish is seen, a 95% limit still allows about this many to be expected.
_UNSEEN = 4.0


def maximum_likelihood(table: RecoveryTable, options: Options, x: Array, offset: Array) -> Solution:
    """``x`` and ``offset`` give the logit of each tagging stratum's chance of being tagged."""
    checks.require_recoveries(table)
    (n, m, v), (s, t), q, rates = table.counts, table.shape, x.shape[1], Rates.of(x, offset)
    _require_identifiable(table, rates)
    problem = Problem(n, m, v, ~table.impossible, rates)
    peaks = Peaks.of(problem, t - q, thorough=options.thorough)
    best, beta = peaks.best, peaks.best.at.beta
    cov_params = _covariance(table, rates, best)
    variance, cov = _variances(table, rates, beta, cov_params)
    at_bound = beta < NONE

    def tables() -> dict[str, pd.DataFrame]:
        return {
            "tagging": strata_table(table.tagging, m, m * (1 + beta), cov, m * beta, cov),
            "fitted": pd.DataFrame(best.at.theta, table.tagging, table.recovery),
            **peaks.tables(),
        }

    fitted = np.vstack([best.at.theta, beta @ best.at.theta])
    tests = _tests(table, fitted, 2 * best.at.loss, t - q)
    poor = checks.poor_fit(tests)
    diagnostics, notes = peaks.remarks(tests["goodness_of_fit"], poor=bool(poor))
    diagnostics += [*poor, *_findings(table, at_bound)]
    if q == s:
        diagnostics += checks.conditioning(table)
    if rates.offset is not None:
        notes.append("With a regression, the strata need not add up exactly to the total.")
    return Solution(
        table,
        "ml",
        problem.size(beta),
        variance,
        partial(_refitted, problem, best),
        "tagging",
        m * (1 + beta),
        cov,
        diagnostics,
        notes,
        tests,
        tables,
        fitted,
        profile=partial(total_limits, problem, peaks.near, np.sqrt(variance)),
        likelihood=_likelihood(table, best, q),
        coefficients=None if at_bound.any() else _coefficients(x, offset, rates, beta, cov_params),
        coefficient_limits=partial(coefficient_limits, problem, x, offset),
        free_variances=partial(_free_variances, table, rates, best) if at_bound.any() else None,
    )


def _variances(
    table: RecoveryTable, rates: Rates, beta: Array, cov_params: Array
) -> tuple[float, Array]:
    """The variance of the total, and the covariance of the strata."""
    slopes, m, u = rates.jacobian(beta), table.released, table.unrecovered
    cov_beta = slopes @ cov_params @ slopes.T
    cov = np.outer(m, m) * cov_beta
    # Of the actual sizes; with fewer parameters only the expected sizes have a formula.
    if len(cov_params) == len(m):
        cov -= np.diag(m * beta * (1 + beta))
    cov[beta < NONE, beta < NONE] = np.nan
    return u @ cov_beta @ u + u @ (beta * (1 + beta)), cov


def _free_variances(table: RecoveryTable, rates: Rates, peak: Peak) -> Array:
    """Darroch's variances of the strata at the fitted table, with none held at its bound.

    They are those of weighted least squares (Banneheka 1995, 5.42-5.43), so any shape has them.
    """
    theta, beta = peak.at.theta, peak.at.beta
    tied = (rates.x[:, None] == rates.x).all(axis=2)
    recovered = np.maximum(tied @ table.recovered.sum(axis=1), 1)
    beta = np.where(beta < NONE, _UNSEEN / recovered, beta)
    gamma = residual_covariance(theta, theta.sum(axis=1) + table.unrecovered, beta)
    slopes = rates.jacobian(beta)
    moved = theta.T @ slopes
    curvature = Curvature.of(moved.T @ np.linalg.pinv(gamma, hermitian=True) @ moved)
    variances = table.released**2 * np.diag(slopes @ curvature.cov @ slopes.T)
    return np.where(curvature.undetermined(slopes), np.inf, variances)


def _refitted(problem: Problem, best: Peak, resampled: RecoveryTable) -> Array:
    """A replicate's sizes, and last its total."""
    rates = problem.rates
    redrawn = replace(problem, n=resampled.recovered, v=resampled.unmarked)
    peak = redrawn.climb(np.maximum(best.params, 0.5) if rates.offset is None else best.params)
    endless = _unsupported(redrawn.n, rates) | (peak.at.beta > ENDLESS)
    if not (peak.converged or endless.any()):
        raise EstimationError("The replicate did not converge.")
    size = np.inf if endless.any() else redrawn.size(peak.at.beta)
    return np.append(np.where(endless, np.inf, problem.m * (1 + peak.at.beta)), size)


def _tests(table: RecoveryTable, fitted: Array, deviance: float, df: int) -> dict[str, Hypothesis]:
    observed, counted = np.vstack([table.recovered, table.unmarked]), fitted > 0.1
    pearson = Hypothesis.pearson(checks.FITS, observed[counted], fitted[counted], df)
    return {
        "goodness_of_fit": replace(pearson, sparse=False),
        "deviance": Hypothesis.chi_square(f"{checks.FITS} (deviance)", deviance, df),
    }


def _likelihood(table: RecoveryTable, best: Peak, n_rates: int) -> Likelihood:
    (n, m, v), u = table.counts, table.unrecovered
    return Likelihood(
        saturated(n, u, v) - best.at.loss,
        int((~table.impossible).sum()) + len(m) + n_rates,
        m.sum() + v.sum(),
        "stratified Poisson",
        [np.column_stack([n, u]), v],
    )


def _coefficients(
    x: Array, offset: Array, rates: Rates, beta: Array, cov_params: Array
) -> tuple[Array, Array]:
    """On the logit of the chance of being tagged, with their covariance."""
    logits = np.linalg.pinv(x) @ (rates.jacobian(beta) / -beta[:, None])
    return np.linalg.lstsq(x, -np.log(beta) - offset)[0], logits @ cov_params @ logits.T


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
            "tagging strata, use a smaller formula, or use method='least_squares'."
        )
    if (null := checks.dependencies(rates.x.T @ n)).size:
        involved = np.abs(rates.x @ null).max(axis=1) > 1e-6
        raise EstimationError(checks.singular(checks.named(table.tagging, involved)))


def _covariance(table: RecoveryTable, rates: Rates, peak: Peak) -> Array:
    """The inverse observed information of the parameters that are off the boundary."""
    beta = peak.at.beta
    if (endless := beta > ENDLESS).any():
        raise EstimationError(
            "The abundance is unbounded: the likelihood keeps rising as the chance of being tagged "
            f"in {checks.named(table.tagging, endless)} falls to 0. {checks.POOL}"
        )
    if not peak.converged:
        raise EstimationError("Maximum likelihood did not converge. Pool the sparse strata.")
    free = np.ix_(peak.free, peak.free)
    curvature = Curvature.of(rates.derivatives(peak.at)[1][free])
    if (loose := curvature.undetermined(rates.jacobian(beta)[:, peak.free], scale=1.0)).any():
        raise EstimationError(checks.singular(checks.named(table.tagging, loose)))
    cov = np.zeros((len(peak.params),) * 2)
    cov[free] = curvature.cov
    return cov


def _findings(table: RecoveryTable, at_bound: Array) -> list[Diagnostic]:
    bare = (table.recovered.sum(axis=0) == 0) & (table.unmarked > 0)
    diagnostics = []
    if at_bound.any():
        message = (
            "The chance of being tagged is estimated at 1 in "
            f"{checks.named(table.tagging, at_bound)}, as if it had no untagged fish. Standard "
            "errors, Wald limits and the tests' df do not hold on this boundary; the default "
            f"limits allow for it. {checks.POOL}"
        )
        diagnostics.append(Diagnostic("boundary", message))
    if bare.any():
        message = (
            f"No tag was found in {checks.named(table.recovery, bare)}, so its untagged fish are "
            f"put down to the least-tagged stratum that could reach it. {checks.POOL}"
        )
        diagnostics.append(Diagnostic("no_tags", message))
    return diagnostics
