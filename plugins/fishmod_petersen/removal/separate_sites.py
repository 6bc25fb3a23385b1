"""Sites that are each estimated on their own, in batches of those that take the same formula."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fishmod.plugin import Array, DataError, Diagnostic, EstimationError, Hypothesis
from fishmod_petersen.batches import Each, apart, batches, stacked
from fishmod_petersen.experiments import Outcome, SizeEstimate
from fishmod_petersen.removal import estimators
from fishmod_petersen.removal.passes import Passes
from fishmod_petersen.removal.two_passes import through_two_points

REGRESSIONS = ("leslie", "delury")
_UNEQUAL_EFFORT = "Effort differs between passes, so the method is leslie."
_NOTHING_SEEN = Diagnostic(
    "nothing_seen", "Nothing was caught. The estimate is 0, and its variance of 0 says nothing."
)
_POOR_FIT = "Catchability seems to change between passes. If it falls, the estimate is too low."


def usual_method(study: Passes, weighed: bool) -> str:
    return "carle_strub" if is_equal(study[1]) and not weighed else "leslie"


def is_equal(effort: Array) -> bool:
    efforts = effort.tolist() or [1.0]
    return max(efforts) - min(efforts) <= 1e-9 * max(efforts)


@dataclass(frozen=True)
class SeparateSites:
    """The choices of one fit. Without a ``method``, the sites' own usual ones may be ``mixed``."""

    method: str | None
    ricker: bool
    prior: tuple[float, float]
    weighed: bool
    mixed: bool

    def solve(self, studies: Sequence[Passes]) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {}
        for batch in batches(map(self._kind, studies)):
            method = self.method or usual_method(studies[batch[0]], self.weighed)
            try:
                estimates = self._solve_alike([studies[i] for i in batch], method)
            except (DataError, EstimationError) as error:
                outcomes |= dict.fromkeys(batch, error)
                continue
            label = f"{method}, Ricker's form" if self.ricker and method in REGRESSIONS else method
            notes = (_UNEQUAL_EFFORT,) if self.mixed and method == "leslie" else ()
            for i, estimate in zip(batch, estimates, strict=True):
                estimate.method, estimate.notes = label, notes
                outcomes[i] = estimate
        return [outcomes[i] for i in range(len(studies))]

    def _kind(self, study: Passes) -> Hashable:
        """All that decides which formula a site takes, or why it has no estimate."""
        catch = study[0].tolist()
        has_logs = self.method == "delury" and all(catch)
        return len(catch), is_equal(study[1]), any(catch), any(catch[:-1]), has_logs

    def _solve_alike(self, studies: Sequence[Passes], method: str) -> list[SizeEstimate]:
        (catch, effort), equal = _stacked(studies), is_equal(studies[0][1])
        if len(catch) < 2:
            raise EstimationError("One pass is not enough; two or more are needed.")
        if method in ("carle_strub", "zippin") and not equal:
            raise DataError(
                f"method={method!r} needs equal effort on every pass. Use 'leslie', or pass "
                "columns={'effort': None} to take the efforts as equal."
            )
        if not catch.any():
            return [SizeEstimate(0.0, 0.0, diagnostics=[_NOTHING_SEEN]) for _ in studies]
        if method == "delury" and not catch.all():
            raise EstimationError(
                "DeLury's method takes the log of each catch, and one is 0. Use 'leslie'."
            )
        if method == "two_pass" and len(catch) != 2:
            raise DataError(f"method='two_pass' needs two passes, not {len(catch)}.")
        if method == "two_pass" and not equal:
            return through_two_points(catch, effort, weighed=False)
        if method == "leslie" and len(catch) == 2 and not self.ricker:
            return through_two_points(catch, effort, weighed=self.weighed)
        if method in REGRESSIONS:
            return estimators.depletion(catch, effort, method, self.ricker)
        if method == "carle_strub":
            return estimators.carle_strub(catch, self.prior)
        return estimators.zippin(catch) if method == "zippin" else estimators.two_pass(catch)


def _stacked(studies: Sequence[Passes]) -> Passes:
    return stacked([catch for catch, _ in studies]), stacked([effort for _, effort in studies])


def with_tests(studies: Sequence[Passes], outcomes: list[Outcome]) -> list[Outcome]:
    """Each finite estimate from three passes or more gains the test of constant catchability."""
    sites = [
        (study, each)
        for study, each in zip(studies, outcomes, strict=True)
        if isinstance(each, SizeEstimate) and len(study[0]) > 2 and 0 < each.size < np.inf
    ]
    for batch in batches(len(catch) for (catch, _), _ in sites):
        alike, estimates = zip(*(sites[i] for i in batch), strict=True)
        tests = _constant_catchability(*_stacked(alike), stacked([e.size for e in estimates]))
        for estimate, (test, findings) in zip(estimates, tests, strict=True):
            estimate.tests = {**estimate.tests, "constant_catchability": test}
            estimate.diagnostics = (*estimate.diagnostics, *findings)
    return outcomes


def _constant_catchability(
    catch: Array, effort: Array, size: Each
) -> list[tuple[Hypothesis, list[Diagnostic]]]:
    """Pearson's test of each site's catches, and a finding if it rejects."""
    shares, df = estimators.catch_shares(catch, effort, size), len(catch) - 2.0
    expected = catch.sum(axis=0) * shares / shares.sum(axis=0)
    # A pass on which nothing is expected plays no part.
    sparse = ((expected > 0) & (expected < 5)).any(axis=0)
    catch, expected = np.where(expected > 0, (catch, expected), 1.0)
    pearson = np.sum((catch - expected) ** 2 / expected, axis=0)
    deviance = np.maximum(2 * special.xlogy(catch, catch / expected).sum(axis=0), 0)
    tests = []
    for statistic, pvalue, of_deviance, few in apart(
        pearson, *special.chdtrc(df, (pearson, deviance)), sparse
    ):
        test = Hypothesis(
            "Catchability is constant", float(statistic), df, float(pvalue), bool(few)
        )
        findings = test.finding("poor_fit", _POOR_FIT)
        if findings and few:
            # One late fish where a fiftieth was expected takes Pearson's sum far into its tail, and
            # some site in a hundred will have one. So the deviance must reject as well.
            findings = replace(test, pvalue=max(pvalue, of_deviance)).finding("poor_fit", _POOR_FIT)
        tests.append((test, findings))
    return tests
