"""Why a table has no estimate, or one that calls for care."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.plugin import Array, Diagnostic, EstimationError, Hypothesis, listing
from fishmod_tag_recovery.methods.solution import Solution
from fishmod_tag_recovery.table import RecoveryTable

POOL = "Merge it with a neighbour, using PooledRecovery."
# The rule of thumb of Schwarz's package SPAS, for the squared condition number.
_ILL_CONDITIONED = 1000
_FEW_RECOVERIES = 8
_NO_WEIGHT = "it has no weight, and only method='least_squares' with weighted=False can use it"
FITS = "The stratified model fits"


def named(strata: pd.Index, which: ArrayLike) -> str:
    return f"{strata.name} {listing(strata[which])}"


def without_empty_strata(table: RecoveryTable) -> tuple[RecoveryTable, list[Diagnostic]]:
    rows, columns = table.released > 0, table.examined > 0
    if not (rows.any() and columns.any()):
        raise EstimationError(
            "No fish were tagged, or none were examined, so there is no estimate."
        )
    diagnostics = [
        Diagnostic(
            "empty_stratum", f"No fish were {verb} in {named(strata, ~kept)}, which is left out."
        )
        for verb, strata, kept in (
            ("tagged", table.tagging, rows),
            ("examined", table.recovery, columns),
        )
        if not kept.all()
    ]
    return (table.only(rows, columns) if diagnostics else table), diagnostics


def require_recoveries(table: RecoveryTable) -> None:
    if not table.recovered.any():
        raise EstimationError("No tag was recovered, so the abundance has no finite estimate.")


def impossible_cells(table: RecoveryTable, method: str) -> list[str]:
    """An error if the marked cells contradict the catch, and a note if they change nothing."""
    if (nowhere := table.impossible.all(axis=0)).any():
        raise EstimationError(
            f"Every cell of {named(table.recovery, nowhere)} is impossible, yet it has fish."
        )
    if method == "ml" or not table.impossible.any():
        return []
    return [
        f"The cells marked impossible change no estimate: they are empty, and method={method!r} "
        "fits no fish to an empty cell. Only 'ml' may do so."
    ]


def strata_without_tags(table: RecoveryTable, target: str, weighted: bool) -> list[Diagnostic]:
    """An error where the stratum's own size is sought, and a finding where it is not."""
    lost, bare = ~table.recovered.any(axis=1), ~table.recovered.any(axis=0)
    diagnostics = []
    if lost.any():
        fact = f"No tag from {named(table.tagging, lost)} was recovered"
        _refuse_if_needed(fact, is_sized=target == "tagging", weighted=weighted)
        message = f"{fact}, though the estimate assumes that every fish reaches a recovery stratum."
        diagnostics.append(Diagnostic("no_recoveries", f"{message} {POOL}"))
    if bare.any():
        fact = f"No tag was found in {named(table.recovery, bare)}"
        _refuse_if_needed(fact, is_sized=target == "recovery", weighted=weighted)
        message = f"{fact}, so its {table.unmarked[bare].sum():,.0f} untagged fish are ignored."
        diagnostics.append(Diagnostic("no_tags", f"{message} {POOL}"))
    return diagnostics


def _refuse_if_needed(fact: str, *, is_sized: bool, weighted: bool) -> None:
    if is_sized:
        raise EstimationError(f"{fact}, so its size cannot be estimated. {POOL}")
    if weighted:
        raise EstimationError(f"{fact}, so {_NO_WEIGHT}. {POOL}")


def dependencies(lines: Array) -> Array:
    """As columns, the combinations of these rows of counts that are 0 but for rounding."""
    lengths = np.linalg.norm(lines, axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(lines / np.where(lengths > 0, lengths, 1))
    return vectors[:, (values > 1e-10).sum() :]


def singular(strata: str) -> str:
    return (
        f"The table is singular, so the abundance is not identifiable: the recoveries of {strata} "
        "are proportional or otherwise dependent, and many values fit alike. Merge them, using "
        "PooledRecovery."
    )


def rank(table: RecoveryTable, target: str, *, allowed: bool) -> list[Diagnostic]:
    """An error that names the dependent strata if the rank is too low, or on request a finding."""
    lines, strata = table.recovered, table.tagging
    if target == "recovery":
        lines, strata = lines.T, table.recovery
    null = dependencies(lines)
    if not null.size:
        return []
    dependent = named(strata, np.linalg.norm(null, axis=1) > 1e-6)
    if not allowed:
        raise EstimationError(singular(dependent))
    return [
        Diagnostic(
            "singular", f"The recoveries of {dependent} are dependent. This answer is one of many."
        )
    ]


def poor_fit(tests: Mapping[str, Hypothesis]) -> list[Diagnostic]:
    worst = min(
        (test for test in tests.values() if test.df > 0), key=lambda test: test.pvalue, default=None
    )
    if worst is None:
        return []
    message = (
        f"The model fits badly (chi-square {worst.statistic:,.1f} on {worst.df:.0f} df), so "
        "tagged and untagged fish may move differently, or strata that differ were pooled. The "
        "limits may be too narrow."
    )
    return worst.finding("poor_fit", message)


def all_tags_recovered(table: RecoveryTable) -> list[Diagnostic]:
    if not (every := table.unrecovered == 0).any():
        return []
    message = (
        f"Every tag from {named(table.tagging, every)} was recovered, which implies that no fish "
        "escapes the samples that it reaches. Check that the unrecovered tags were entered."
    )
    return [Diagnostic("all_tags_recovered", message)]


def zero_variances(solution: Solution) -> list[Diagnostic]:
    """A finding for the total, or else for some strata, whose standard error is 0."""
    of_total = _zero_variance(solution.table, solution.total, solution.variance)
    if of_total or solution.stage is None:
        return of_total
    return _zero_variance_in(getattr(solution.table, solution.stage), solution.sizes, solution.cov)


def _zero_variance(table: RecoveryTable, total: float, variance: float) -> list[Diagnostic]:
    if not (np.isfinite(total) and abs(variance) <= (1e-7 * total) ** 2):
        return []
    message = "The standard error is 0, but the estimate is still uncertain."
    if not table.unmarked.any():
        message += " No untagged fish were seen; check that they were entered."
    return [Diagnostic("zero_variance", message)]


def _zero_variance_in(strata: pd.Index, sizes: Array, cov: Array) -> list[Diagnostic]:
    if not (exact := np.abs(np.diag(cov)) <= (1e-7 * sizes) ** 2).any():
        return []
    message = (
        f"The standard error is 0 in {named(strata, exact)}, but the size is still uncertain. "
        f"{POOL}"
    )
    return [Diagnostic("zero_variance", message)]


def few_recoveries(table: RecoveryTable) -> list[Diagnostic]:
    if not 0 < table.recovered.sum() < _FEW_RECOVERIES:
        return []
    message = (
        f"Fewer than {_FEW_RECOVERIES} tags were recovered. The estimate may be biased and its "
        "standard error too small; rely on the interval."
    )
    return [Diagnostic("few_recaptures", message)]


def conditioning(table: RecoveryTable) -> list[Diagnostic]:
    squared = np.linalg.cond(table.recovered) ** 2
    if squared <= _ILL_CONDITIONED:
        return []
    message = (
        f"The table of recoveries is nearly singular (squared condition number {squared:,.0f}), so "
        "the sizes of single strata are unstable. Pool the sparse or similar strata."
    )
    return [Diagnostic("ill_conditioned", message)]


def admissibility(strata: pd.Index, per_fish_handled: Array, stage: str) -> list[Diagnostic]:
    """Strata estimated to hold fewer fish than were handled in them."""
    handled = "tagged" if stage == "tagging" else "examined"
    impossible = per_fish_handled < 1 - 1e-9
    if not impossible.any():
        return []
    message = (
        f"The chance of being {handled} is estimated outside (0, 1] in "
        f"{named(strata, impossible)}. "
        "The values are reported unclipped. The total is often still usable; for sizes of strata, "
        "pool these with their neighbours."
    )
    return [Diagnostic("inadmissible", message)]
