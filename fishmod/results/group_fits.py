"""Experiments with one abundance each, whose results are built once for all of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.inference.hypotheses import Hypothesis
from fishmod.inference.resampling import Resampling
from fishmod.results.estimates import Estimates
from fishmod.results.joint_vector import rules_by_row
from fishmod.results.record import Likelihood
from fishmod.results.replicator import Replicator
from fishmod.results.vector import EstimateVector

_WITHOUT_OWN_LIMITS = "log_unseen"


@dataclass(eq=False, slots=True)
class GroupFit:
    """One group's abundance, for ``Model.each_group``. It is far lighter than ``Results``.

    Parameters
    ----------
    value, variance, seen
        The estimate, its sampling variance and the animals seen.
    df, unbounded, intervals, default_interval, resample
        As for ``Estimates``, of this group alone.
    method, unit, facts, notes, diagnostics, tests, auxiliary, amounts, plots, likelihood
        As for ``Model.results``.
    tables
        Further tables by name. Each is a frame, or a dict of columns whose first is the index.
    simulate
        ``rng -> GroupFit``: simulates a study with this fit as the truth, and fits it.
    """

    value: float
    variance: float
    seen: float
    _: KW_ONLY
    method: str
    resample: Callable[[np.random.Generator], float]
    df: float | None = None
    unbounded: bool = False
    intervals: Mapping[str, Callable[[float], tuple[float, float]]] = field(default_factory=dict)
    default_interval: str | None = None
    unit: str = "Abundance"
    facts: Mapping[str, object] = field(default_factory=dict)
    notes: Sequence[str] = ()
    diagnostics: Sequence[Diagnostic] = ()
    tests: Mapping[str, Hypothesis] = field(default_factory=dict)
    auxiliary: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame | Mapping[str, Array]] = field(default_factory=dict)
    amounts: Sequence[str] = ()
    plots: Mapping[str, Callable[..., None]] = field(default_factory=dict)
    likelihood: Likelihood | None = None
    simulate: Callable[[np.random.Generator], GroupFit] | None = None


def vector_of(
    index: pd.Index, fits: Mapping[int, GroupFit], surveys: Sequence[str]
) -> EstimateVector:
    """``fits`` are by the position of their group. A group without one is NaN."""

    rows = np.full((len(index), 5), np.nan)
    rows[list(fits)] = [(f.value, f.variance, f.seen, f.df, f.unbounded) for f in fits.values()]
    values, variances, seen, df, unbounded = rows.T
    estimates = Estimates(
        values,
        {"sampling": variances},
        index,
        seen=seen,
        df=None if np.isnan(df).all() else df,
        unbounded=unbounded == 1,
    )
    offered = dict.fromkeys(name for fit in fits.values() for name in fit.intervals)
    own = {name: partial(_own_limits, fits, len(index), name) for name in offered}
    defaults = [
        fits[i].default_interval or _WITHOUT_OWN_LIMITS if i in fits else None
        for i in range(len(index))
    ]
    replicator = (
        Replicator.resampling(fits[0].resample, 1, ())
        if index.names == [None]
        else Replicator(partial(_replicates, fits, len(index)), resamples=True)
    )
    vector = EstimateVector.of(estimates, surveys)
    return replace(vector, rules=rules_by_row(own, defaults), replicator=replicator)


def _own_limits(
    fits: Mapping[int, GroupFit], groups: int, name: str, alpha: float
) -> tuple[Array, Array]:
    """NaN for a group that does not offer the method."""
    offering = [i for i, fit in fits.items() if name in fit.intervals]
    ends = np.full((groups, 2), np.nan)
    ends[offering] = [fits[i].intervals[name](alpha) for i in offering]
    return ends[:, 0], ends[:, 1]


def _replicates(fits: Mapping[int, GroupFit], groups: int, resampling: Resampling) -> Array:
    """Each group has random numbers of its own."""
    replicates = np.full((resampling.replicates, groups), np.nan)
    for i, fit in fits.items():
        replicates[:, [i]] = resampling.child(i).draws(fit.resample, 1)
    return replicates
