"""The core's working form of a set of estimates, and the step that every derived result takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, FishmodError, listing
from fishmod.inference.covariance import Covariance
from fishmod.inference.joint_draws import POSTERIOR, JointDraws
from fishmod.inference.resampling import Resampling
from fishmod.inference.uncertain import Uncertain
from fishmod.results.estimates import Estimates, Kind, OwnInterval
from fishmod.results.replicator import Replicator
from fishmod.tables.groups import total_index

RESPONSE = "response"
# Rounding can leave a variance this far below 0: as a share of its parts, and of the estimate.
_CANCELLED_SHARE, _LEAST_CV = 1e-12, 1e-7


@dataclass(frozen=True, eq=False)
class IntervalRules:
    """What a vector adds to the registered interval methods, and which method is its default."""

    own: Mapping[str, OwnInterval] = field(default_factory=dict)
    default: str | None = None
    row_defaults: Array | None = None  # in place of ``default``, where the rows differ in theirs
    least_upper: Callable[[float], Array] | None = None  # alpha -> bounds on the default's upper


@dataclass(frozen=True, eq=False)
class EstimateVector:
    """Estimates as arrays. Fields that ``Estimates`` also has mean what they mean there."""

    values: Array
    components: Mapping[str, Covariance]
    index: pd.Index
    kind: Kind
    separate: tuple[str, ...]  # the index levels that must not be summed over
    open_ends: Array  # per row: the data set no lower limit; no upper limit
    replicator: Replicator
    rules: IntervalRules = IntervalRules()
    seen: Array | None = None
    df: Array | None = None
    floor: Array | None = None
    area: Array | None = None
    total: EstimateVector | None = None
    retotal: Callable[[Sequence[str], str | None], EstimateVector] | None = None
    scaled_from: tuple[EstimateVector, Uncertain] | None = None
    replicates: Array | None = None  # after a bootstrap, if they hold all of the variance
    draws: JointDraws | None = None
    uses: tuple[str, ...] = ()
    remarks: tuple[str | Diagnostic, ...] | None = None  # None unless fresh from the estimator
    # Holds ``total_of(self)`` once that is known. A changed copy starts without it.
    known_total: list[EstimateVector | None] = field(default_factory=list, init=False)

    @classmethod
    def of(cls, estimates: Estimates, surveys: Sequence[str] = ()) -> EstimateVector:
        """``surveys`` are the levels that stay apart wherever an index has them."""
        values = np.atleast_1d(np.array(estimates.values, dtype=float))
        index = total_index() if estimates.index is None else estimates.index
        components = {name: Covariance.of(part) for name, part in estimates.covariance.items()}
        if not components or {len(values)} != {len(index), *map(len, components.values())}:
            raise FishmodError("Estimates needs values, labels and covariances of one length.")
        apart = _names(estimates.separate)
        if absent := _absent(apart, index):
            raise FishmodError(
                f"Estimates keeps {listing(absent)} separate, but has no such level."
            )
        seen, df, floor, area = (
            _per_row(each, len(values))
            for each in (estimates.seen, estimates.df, estimates.floor, estimates.area)
        )
        open_ends = np.zeros((len(values), 2), dtype=bool)
        open_ends[:, 1] = np.asarray(estimates.unbounded, dtype=bool) | (values == np.inf)
        replicator = (
            Replicator.parametric(values, list(components.values()), estimates.kind, seen)
            if estimates.resample is None
            else Replicator.resampling(estimates.resample, len(values), estimates.not_resampled)
        )
        total, retotal = estimates.total, estimates.retotal
        return cls(
            values,
            components,
            index,
            estimates.kind,
            separate=tuple(level for level in index.names if level in (*surveys, *apart, RESPONSE)),
            open_ends=open_ends,
            replicator=replicator,
            rules=_rules(estimates, values),
            seen=seen,
            df=df,
            floor=floor,
            area=area,
            total=None if total is None else cls.of(replace(total, separate=()), surveys),
            retotal=None if retotal is None else _Retotal(retotal, surveys, apart),
            draws=None if estimates.draws is None else JointDraws((estimates.draws,)),
            uses=tuple(estimates.uses),
            remarks=(*estimates._remarks, *estimates.diagnostics),
        )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def additive(self) -> bool:
        return self.kind in ("abundance", "total", "difference")

    @property
    def levels(self) -> list[str]:
        return [name for name in self.index.names if name is not None]

    @property
    def covariance(self) -> Covariance:
        first, *others = self.components.values()
        return sum(others, first)

    @cached_property
    def variance(self) -> Array:
        parts = np.array([part.variances() for part in self.components.values()])
        with np.errstate(invalid="ignore"):
            variance = parts.sum(axis=0)
            rounding = _CANCELLED_SHARE * np.abs(parts).sum(axis=0) + (_LEAST_CV * self.values) ** 2
            variance[(variance < 0) & (variance > -rounding)] = 0.0
        return np.where(np.isfinite(self.values), variance, np.nan)

    @property
    def se(self) -> Array:
        return np.sqrt(np.where(self.variance < 0, np.nan, self.variance))

    @property
    def resamples(self) -> bool:
        return self.replicator.resamples

    @property
    def not_resampled(self) -> tuple[str, ...]:
        return self.replicator.not_resampled

    def replicate(self, resampling: Resampling) -> Array:
        return self.replicator.draw(resampling)

    def with_limits_of(self, draws: JointDraws) -> EstimateVector:
        own = draws.intervals()
        return replace(self, draws=draws, rules=IntervalRules(own, next(iter(own))))

    def summarising(self, draws: JointDraws) -> EstimateVector:
        """These rows with the medians, covariance and limits of the draws."""
        components = {POSTERIOR: draws.covariance()}
        return replace(
            self.with_limits_of(draws), values=draws.quantile(0.5), components=components
        )

    def mapped(
        self, function: Callable[[Array], Array], jacobian: Any, index: pd.Index, kind: Kind
    ) -> EstimateVector:
        """``function`` of these estimates: by the delta method, and replicate by replicate.

        ``function`` takes and returns rows of estimates.
        """
        linear = sparse.csr_array(jacobian, dtype=float)
        linear.eliminate_zeros()
        with np.errstate(all="ignore"):
            values = function(self.values[None])[0]
        rows, columns = np.repeat(np.arange(len(index)), np.diff(linear.indptr)), linear.indices
        # An open end passes to the same side where the slope is positive; NaN counts both ways.
        ends, slopes = self.open_ends[columns], linear.data[:, None]
        passed = (ends & ~(slopes < 0)) | (ends[:, ::-1] & ~(slopes > 0))
        open_ends = np.zeros((len(index), 2), dtype=bool)
        entries, sides = np.nonzero(passed)
        open_ends[rows[entries], sides] = True
        df = None
        if self.df is not None:
            df = np.full(len(index), np.inf)
            np.fmin.at(df, rows, np.where(self.variance == 0, np.inf, self.df)[columns])
        return EstimateVector(
            values,
            {name: part.transform(linear) for name, part in self.components.items()},
            index,
            kind,
            separate=tuple(level for level in self.separate if level in index.names),
            open_ends=open_ends,
            replicator=self.replicator.mapped(function),
            df=df,
        )


@dataclass(eq=False)
class _Retotal:
    """An estimator's ``retotal``, giving vectors. Every grouping shares the one grand total."""

    gather: Callable[[Sequence[str], str | None], Estimates]
    surveys: Sequence[str]
    separate: tuple[str, ...]

    def __call__(self, columns: Sequence[str], total: str | None) -> EstimateVector:
        return self._gathered(columns, total) if columns or total is not None else self._whole

    @cached_property
    def _whole(self) -> EstimateVector:
        return self._gathered([], None)

    def _gathered(self, columns: Sequence[str], total: str | None) -> EstimateVector:
        fresh = self.gather(columns, total)
        if lost := _absent(self.separate, fresh.index):  # to this estimator, ordinary columns
            fresh = self.gather([*lost, *columns], total)
        separate = (*self.separate, *_names(fresh.separate))
        return EstimateVector.of(replace(fresh, separate=separate), self.surveys)


def _rules(estimates: Estimates, values: Array) -> IntervalRules:
    """A probability without a standard error, as on a boundary, needs the estimator's limits."""
    own, default = estimates.intervals, estimates.default_interval
    if estimates.kind == "probability" and own and default not in own:
        no_error = np.isfinite(values) & np.isnan(estimates.variances())
        if no_error.any():
            by_row = np.where(no_error, next(iter(own)), default or "logit").astype(object)
            return IntervalRules(own, default, by_row)
    return IntervalRules(own, default)


def _per_row(given: ArrayLike | None, rows: int) -> Array | None:
    return None if given is None else np.ones(rows) * np.asarray(given, dtype=float)


def _names(levels: Sequence[str]) -> tuple[str, ...]:
    return (levels,) if isinstance(levels, str) else tuple(levels)


def _absent(levels: Sequence[str], index: pd.Index | None) -> list[str]:
    return [level for level in levels if index is None or level not in index.names]
