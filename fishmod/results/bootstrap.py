"""Puts a bootstrap's variance and replicates in place of the analytic ones."""

from dataclasses import replace

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, EstimationError, listing, silenced
from fishmod.inference.covariance import Covariance
from fishmod.inference.resampling import Resampling, replicate_covariance
from fishmod.results.limits import has_own_default, limits
from fishmod.results.vector import EstimateVector, IntervalRules
from fishmod.tables.groups import group_names

_MANY_FAILED = 0.05
# A normal sample's most extreme 1% holds 8% of its sum of squares.
_DOMINANT_SHARE = 0.5
_MUCH_NARROWER = 2 / 3
_SLIGHT = 0.05  # a difference of less than this share of the estimate does not matter
_FEWEST_FOR_DOMINANCE = 50
_FEWEST_FOR_LIMITS = 39  # replicates, below which percentiles are only the extremes


def resampled(vector: EstimateVector, resampling: Resampling) -> tuple[EstimateVector, Array]:
    """The vector with bootstrap variance, and its replicates."""
    replicates = vector.replicate(resampling)
    added = {name: vector.components[name] for name in vector.not_resampled}
    added = {name: part for name, part in added.items() if part.variances().any()}
    # No resample of data without recaptures has any, so their replicates show no true spread.
    unknown = Covariance.diagonal(np.where(vector.open_ends.any(axis=1), np.inf, 0.0))
    return replace(
        vector,
        components={"bootstrap": replicate_covariance(replicates) + unknown, **added},
        replicates=None if added else replicates,
        rules=IntervalRules(),
    ), replicates


def too_narrow(
    analytic: EstimateVector, resampled: EstimateVector, replicates: int
) -> list[Diagnostic]:
    """A finding where the bootstrap's limits are much narrower than the estimator's own."""
    if not has_own_default(analytic) or replicates < _FEWEST_FOR_LIMITS:
        return []
    with silenced(), np.errstate(invalid="ignore"):
        own, drawn = limits(analytic, 0.05, None), limits(resampled, 0.05, None)
        wide, narrow = own.upper - own.lower, drawn.upper - drawn.lower
        # Limits that differ by a fish or two are all but the same.
        rows = (narrow < _MUCH_NARROWER * wide) & (
            wide - narrow > _SLIGHT * np.abs(analytic.values)
        )
    if not rows.any():
        return []
    message = (
        f"The bootstrap's limits for {listing(group_names(analytic.index[rows]))} are much "
        f"narrower than the {own.method} limits of the fit. Trust those: a resample cannot show "
        "what the sample lacks."
    )
    return [Diagnostic("bootstrap_narrow", message)]


def failures(values: Array, replicates: Array) -> int:
    """The most replicates that any one estimate loses."""
    return int(_lost(values, replicates).max(initial=0))


def _lost(values: Array, replicates: Array) -> Array:
    """For each estimate that the data themselves gave, the replicates that lack it."""
    lost = np.isnan(replicates).sum(axis=0)
    # A group that has no variance at all has its own diagnostic, and fails no replicate.
    return np.where(np.isfinite(values) & (lost < len(replicates)), lost, 0)


def findings(vector: EstimateVector, replicates: Array) -> list[Diagnostic]:
    values = vector.values
    count, lost = len(replicates), _lost(values, replicates)
    usable = replicates[:, np.isfinite(values)]
    if usable.size and np.isnan(usable).all():
        raise EstimationError(
            f"All {count:,} bootstrap replicates failed: the data are too sparse."
        )
    diagnostics = list(vector.replicator.caveats)
    if len(many := np.flatnonzero(lost > _MANY_FAILED * count)):
        fact = f"{lost.max():,} of {count:,} bootstrap replicates failed and are left out"
        if np.ptp(lost[np.isfinite(values)]):
            rows = zip(lost[many], group_names(vector.index[many]), strict=True)
            fact = f"Up to {fact}: {listing(f'{n:,} for {name}' for n, name in rows)}"
        message = f"{fact}. They are usually the extreme ones, so the limits may be too narrow."
        diagnostics.append(Diagnostic("bootstrap_failures", message))
    if infinite := int(np.isinf(usable).any(axis=1).sum()):
        message = (
            f"{infinite:,} of {count:,} bootstrap replicates are infinite, and so is the standard "
            "error. Read the percentile limits, which include them."
        )
        diagnostics.append(Diagnostic("bootstrap_infinite", message))
    squares = np.sort(replicate_covariance(usable).factors ** 2, axis=1)
    top = max(1, count // 100)
    spread = squares.sum(axis=1)
    # A rare event in a near-constant estimate holds all of a variance that does not matter.
    matters = spread > (_SLIGHT * values[np.isfinite(values)]) ** 2
    if count >= _FEWEST_FOR_DOMINANCE and np.any(
        matters & (squares[:, -top:].sum(axis=1) > _DOMINANT_SHARE * spread)
    ):
        message = (
            f"The {top} most extreme of {count:,} bootstrap replicates hold over half of the "
            "variance, so the standard error is unstable. Prefer the percentile limits."
        )
        diagnostics.append(Diagnostic("bootstrap_dominated", message))
    return diagnostics
