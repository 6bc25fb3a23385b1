"""Limits and a warning for animals that are unevenly spread over hauls, plots, lines or traps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Diagnostic, Estimates, Groups, Moments, listing, patchy_limits

_PATCHY_CV = 1.3
# Counting the whole of a unit that hardly stands out covers 98% of even surveys, and is half as
# wide again. With this cap, a unit counts in whole from three times its stratum's mean.
_TIMES_THE_EXCESS = 1.5

Limits = tuple[Array, Array]


def heaviest(parts: Any, stratum: Array, share: Array, unsampled: Array | float = 1.0) -> Array:
    """For each total, what it would gain if the unit that weighs most were met once more.

    ``parts`` is sparse, units by totals, and ``share`` is each unit's share of its stratum's
    effort. ``unsampled`` is the share of that stratum in which another such unit could lie.
    """
    entries = sparse.csr_array(parts).tocoo()
    unit, total = entries.coords
    _, cell = np.unique(stratum[unit] * parts.shape[1] + total, return_inverse=True)
    excess = entries.data - share[unit] * np.bincount(cell, entries.data)[cell]
    # A stratum's only unit has no mean to stand out from.
    rise = np.minimum(entries.data, np.where(share[unit] < 1, _TIMES_THE_EXCESS * excess, np.inf))
    largest = np.zeros(parts.shape[1])
    np.maximum.at(largest, total, rise * np.broadcast_to(unsampled, share.shape)[unit])
    return largest


@dataclass(frozen=True, eq=False)
class Patchy:
    """The interval ``patchy`` of these estimates. ``largest`` is called when it is first wanted."""

    estimates: Estimates
    largest: Callable[[], Array]
    formula: Callable[[Moments, float, Array], Limits] = patchy_limits

    @cached_property
    def moments(self) -> Moments:
        estimates = self.estimates
        values, variance = np.asarray(estimates.values), estimates.variances()
        # Components of either sign can cancel to just below zero.
        se = np.sqrt(np.where(variance < -((1e-6 * values) ** 2), np.nan, variance.clip(min=0)))
        seen, df = (None if x is None else np.asarray(x) for x in (estimates.seen, estimates.df))
        return Moments(values, se, seen, df)

    @cached_property
    def _rise(self) -> Array:
        return self.largest()

    def __call__(self, alpha: float) -> Limits:
        return self.formula(self.moments, alpha, self._rise)


def with_default(estimates: Estimates, limits: Callable[[float], Limits]) -> Estimates:
    return replace(estimates, intervals={"patchy": limits}, default_interval="patchy")


def pooled_cv(total: Array, variance: Array, sizes: Array, survey: Array) -> Array:
    """For each survey, the CV between the units of a stratum; 0 where no stratum shows one.

    The arguments are by stratum: its total, that total's variance, its units and its survey.
    Strata count by the square of their totals, so a stray fish in a poor one decides nothing.
    """
    spread, size = (np.bincount(survey, x * (sizes > 1)) for x in (sizes * variance, total**2))
    return np.sqrt(spread.clip(min=0) / np.where(size > 0, size, 1.0))


def patchy_surveys(cv: Array, surveys: Groups, noun: str) -> list[Diagnostic]:
    patchy = cv > _PATCHY_CV
    if not patchy.any():
        return []
    where = f" in {listing(surveys.names(patchy))}" if len(surveys) > 1 else ""
    size = f"up to {cv.max():.1f}" if patchy.sum() > 1 else f"{cv.max():.1f}"
    message = (
        f"The animals are very patchy{where}: the CV between {noun}s of a stratum is {size}. Such "
        "a survey often misses the densest patches, and is then low and looks too precise. Even "
        "the default upper limits fail more often than they claim, above all for one stratum."
    )
    return [Diagnostic("patchy", message)]
