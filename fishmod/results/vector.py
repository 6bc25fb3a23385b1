"""The core's working form of a set of estimates, and the step that every derived result takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, FishmodError, listing
from fishmod.inference.covariance import Covariance
from fishmod.inference.resampling import Resampling
from fishmod.inference.uncertain import Uncertain
from fishmod.results.estimates import Estimates, Kind, OwnInterval
from fishmod.tables.groups import total_index

RESPONSE = "response"


def _names(levels: Sequence[str]) -> tuple[str, ...]:
    return (levels,) if isinstance(levels, str) else tuple(levels)


def _absent(levels: Sequence[str], index: pd.Index | None) -> list[str]:
    return [level for level in levels if index is None or level not in index.names]


@dataclass(frozen=True, eq=False)
class EstimateVector:
    """Estimates as arrays. Fields that ``Estimates`` also has mean what they mean there."""

    values: Array
    components: Mapping[str, Covariance]
    index: pd.Index
    kind: Kind
    separate: tuple[str, ...]  # the index levels that must not be summed over
    open_ends: Array  # per row: the data set no lower limit; no upper limit
    replicate: Callable[[Resampling], Array]
    seen: Array | None = None
    df: Array | None = None
    floor: Array | None = None
    intervals: Mapping[str, OwnInterval] = field(default_factory=dict)
    default_interval: str | None = None
    row_defaults: Array | None = None  # in its place, where experiments differ in their default
    least_upper: Callable[[float], Array] | None = None  # alpha -> bounds on the default's upper
    scaled_from: "tuple[EstimateVector, Uncertain] | None" = None
    uses: tuple[str, ...] = ()
    area: Array | None = None
    total: "EstimateVector | None" = None
    retotal: "Callable[[Sequence[str], str | None], EstimateVector] | None" = None
    not_resampled: tuple[str, ...] = ()
    resamples: bool = False  # false if replicates are drawn from the covariance
    streams: int = 0  # random streams already spent on uncertain factors
    replicates: Array | None = None  # after a bootstrap, if they hold all of the variance
    remarks: tuple[str | Diagnostic, ...] | None = None  # None unless fresh from the estimator

    @classmethod
    def of(cls, estimates: Estimates, surveys: Sequence[str] = ()) -> "EstimateVector":
        values = np.atleast_1d(np.array(estimates.values, dtype=float))
        index = total_index() if estimates.index is None else estimates.index
        components = {name: Covariance.of(part) for name, part in estimates.covariance.items()}
        if not components or {len(values)} != {len(index), *map(len, components.values())}:
            raise FishmodError("Estimates needs values, labels and covariances of one length.")

        def per_row(given: ArrayLike | None) -> Array | None:
            return None if given is None else np.ones(len(values)) * np.asarray(given, dtype=float)

        def replicate(resampling: Resampling) -> Array:
            if estimates.resample is not None:
                return resampling.draws(estimates.resample, len(values))
            base = np.zeros(len(values)) if seen is None else seen
            cov = reduce(add, components.values())
            if estimates.kind == "probability":
                return resampling.probabilities(values, cov)
            return resampling.parametric(
                values, cov, base if estimates.kind == "abundance" else None
            )

        def retotal(columns: Sequence[str], total: str | None) -> EstimateVector:
            assert estimates.retotal is not None
            fresh = estimates.retotal(columns, total)
            if lost := _absent(own, fresh.index):  # they are columns like any other to it
                fresh = estimates.retotal([*lost, *columns], total)
            return cls.of(replace(fresh, separate=(*own, *_names(fresh.separate))), surveys)

        own = _names(estimates.separate)
        if absent := _absent(own, index):
            raise FishmodError(
                f"Estimates must keep {listing(absent)} separate, but have no such level."
            )
        seen = per_row(estimates.seen)
        open_ends = np.zeros((len(values), 2), dtype=bool)
        open_ends[:, 1] = np.asarray(estimates.unbounded, dtype=bool) | (values == np.inf)
        return cls(
            values,
            components,
            index,
            estimates.kind,
            separate=tuple(level for level in index.names if level in (*surveys, *own, RESPONSE)),
            open_ends=open_ends,
            replicate=replicate,
            seen=seen,
            df=per_row(estimates.df),
            floor=per_row(estimates.floor),
            uses=tuple(estimates.uses),
            area=per_row(estimates.area),
            intervals=estimates.intervals,
            default_interval=estimates.default_interval,
            total=None
            if estimates.total is None
            else cls.of(replace(estimates.total, separate=()), surveys),
            retotal=None if estimates.retotal is None else retotal,
            not_resampled=tuple(estimates.not_resampled) if estimates.resample else (),
            resamples=estimates.resample is not None,
            remarks=(*estimates.notes, *estimates.diagnostics),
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
        return reduce(add, self.components.values())

    @cached_property
    def variance(self) -> Array:
        parts = np.array([part.variances() for part in self.components.values()])
        with np.errstate(invalid="ignore"):
            variance = parts.sum(axis=0)
            # Components of either sign can cancel to just below zero.
            rounding = 1e-12 * np.abs(parts).sum(axis=0) + (1e-7 * self.values) ** 2
            variance[(variance < 0) & (variance > -rounding)] = 0.0
        return np.where(np.isfinite(self.values), variance, np.nan)

    @property
    def se(self) -> Array:
        return np.sqrt(np.where(self.variance < 0, np.nan, self.variance))

    def mapped(
        self,
        function: Callable[[Array], Array],
        jacobian: Any,
        index: pd.Index,
        kind: Kind,
    ) -> "EstimateVector":
        """``function`` of these estimates: by the delta method, and replicate by replicate.

        ``function`` takes and returns rows of estimates.
        """
        linear = sparse.csr_array(jacobian, dtype=float)
        linear.eliminate_zeros()

        def apply(rows: Array) -> Array:
            with np.errstate(all="ignore"):
                return function(rows)

        def entries(mask: Array) -> Any:
            pattern = (mask.astype(float), linear.indices, linear.indptr)
            return sparse.csr_array(pattern, shape=linear.shape)

        # A NaN slope counts as both rising and falling.
        ends = self.open_ends.astype(float)
        rising, falling = entries(~(linear.data < 0)), entries(~(linear.data > 0))
        df = None
        if self.df is not None:
            df = np.full(len(index), np.inf)
            used = linear.tocoo()
            counted = np.where(self.variance == 0, np.inf, self.df)
            np.fmin.at(df, used.row, counted[used.col])
        return EstimateVector(
            apply(self.values[None])[0],
            {name: part.transform(linear) for name, part in self.components.items()},
            index,
            kind,
            separate=tuple(level for level in self.separate if level in index.names),
            open_ends=(rising @ ends + falling @ ends[:, ::-1]) > 0,
            replicate=lambda resampling: apply(self.replicate(resampling)),
            df=df,
            not_resampled=self.not_resampled,
            resamples=self.resamples,
            streams=self.streams,
        )
