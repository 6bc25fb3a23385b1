"""Reasons to doubt the estimates of a plot survey."""

from collections.abc import Sequence

from fishmod.plugin import Array, DataError, Diagnostic, Table, listing
from fishmod_horvitz_thompson.sample_plots.sightability import Sightability

_TOLERABLE_FAILURES = 0.05


def lone_plots(strata: Sequence[str], remedy: str) -> list[Diagnostic]:
    if not strata:
        return []
    fact = f"Only one plot was sampled in {listing(strata)}"
    if remedy == "error":
        raise DataError(
            f"{fact}, so no unbiased variance exists. Merge it with a similar stratum, or "
            "pass fit(lone_plot='conservative')."
        )
    return [Diagnostic("lone_plot", f"{fact}; its sampling variance is overstated.")]


def vague_capture(rows: Table, seen: Sightability, size: Array) -> list[Diagnostic]:
    if seen.logit_variance is None or not (vague := (seen.logit_variance > 1) & (size > 0)).any():
        return []
    message = (
        f"The capture model says little about data, {rows.rows(vague, 10)}: the logit has a "
        "variance above 1. Their weights shrink towards 1, so the total may be too low."
    )
    return [Diagnostic("uncertain_capture", message)]


def failed_refits(failed: int, replicates: int) -> list[Diagnostic]:
    if failed <= _TOLERABLE_FAILURES * replicates:
        return []
    message = f"{failed:,} of {replicates:,} refits failed, so the variance may be too small."
    return [Diagnostic("bootstrap_failures", message)]
