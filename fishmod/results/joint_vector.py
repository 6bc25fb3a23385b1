"""The estimates of independent experiments, joined into one vector."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError
from fishmod.inference.covariance import Covariance
from fishmod.inference.draws import Draws
from fishmod.inference.joint_draws import JointDraws
from fishmod.results.estimates import Estimates, OwnInterval
from fishmod.results.limits import default_method
from fishmod.results.replicator import Replicator
from fishmod.results.totals import regrouped, total_of
from fishmod.results.vector import EstimateVector, IntervalRules
from fishmod.tables.groups import label_rows, total_index


@dataclass(frozen=True, eq=False)
class Experiments:
    """``given`` has the estimates for each label of ``outer``, or None where there are none."""

    outer: pd.Index
    given: Sequence[EstimateVector | None]
    surveys: Sequence[str]

    def joint_vector(self) -> EstimateVector:
        """One row for each row of each experiment."""
        rows = self._rows
        if len(rows) == len(self.outer) and not any(part.total for part in self._fitted):
            return rows
        total = total_of(self._fitted[0]) if len(self.outer) == 1 else None
        return replace(rows, retotal=self._retotal, total=total)

    def _retotal(self, columns: Sequence[str], total: str | None) -> EstimateVector:
        """From each experiment's own total, unless its rows are asked for or must stay apart."""
        if not set(columns) <= set(self._rows.levels) and all(p.retotal for p in self._fitted):
            return self._regrouped_apart(columns, total)
        whole = set(columns) <= set(self.outer.names) and not self._fitted[0].separate
        return regrouped(self._totals if whole else self._rows, columns, total, resampled=False)

    def _regrouped_apart(self, columns: Sequence[str], total: str | None) -> EstimateVector:
        """By columns that only each experiment's own table holds."""
        inner = [name for name in columns if name not in self.outer.names]
        given = [
            None if part is None else regrouped(part, inner, total, resampled=False)
            for part in self.given
        ]
        rows = replace(self, given=given)._rows
        uses = tuple(dict.fromkeys(name for part in given if part for name in part.uses))
        return replace(regrouped(rows, columns, None, resampled=False), uses=uses)

    @cached_property
    def _totals(self) -> EstimateVector:
        totals = [None if part is None else total_of(part) for part in self.given]
        return replace(replace(self, given=totals).joint_vector(), retotal=None)

    @cached_property
    def _fitted(self) -> list[EstimateVector]:
        return [part for part in self.given if part is not None]

    @cached_property
    def _rows(self) -> EstimateVector:
        fitted, first = self._fitted, self._fitted[0]
        if any(part.index.names != first.index.names for part in fitted):
            raise DataError(
                "The groups' results are of different kinds. Choose one method for them all."
            )
        parts = fitted
        if len(fitted) < len(self.given):
            unknown = _unknown(fitted)
            parts = [unknown if part is None else part for part in self.given]
        index = _index(self.outer, parts, first.levels)
        sources = dict.fromkeys(name for part in fitted for name in part.components)
        resamples = all(part.resamples for part in fitted)
        return EstimateVector(
            np.concatenate([part.values for part in parts]),
            {name: _component(parts, name) for name in sources},
            index,
            first.kind,
            separate=tuple(
                each for each in index.names if each in (*self.surveys, *first.separate)
            ),
            open_ends=np.concatenate([part.open_ends for part in parts]),
            replicator=Replicator.side_by_side([part.replicator for part in parts], resamples),
            rules=self._rules(parts),
            seen=_joined(parts, "seen", np.nan),
            df=_joined(parts, "df", np.nan),
            floor=_joined(parts, "floor", -np.inf),
            draws=_joint_draws(parts) if all(part.draws for part in fitted) else None,
        )

    def _rules(self, parts: Sequence[EstimateVector]) -> IntervalRules:
        """Each experiment keeps its own methods, and the default that it has alone."""
        offered = dict.fromkeys(name for part in parts for name in part.rules.own)
        own = {name: partial(_own_limits, parts, name) for name in offered}
        defaults = [None if part is None else default_method(part) for part in self.given]
        if all(part.rules.row_defaults is None for part in parts):
            return rules_by_row(own, defaults, [len(part) for part in parts])
        commonest = _commonest(defaults)
        by_row = [
            np.full(len(part), default or commonest, dtype=object)
            if part.rules.row_defaults is None
            else part.rules.row_defaults
            for part, default in zip(parts, defaults, strict=True)
        ]
        return IntervalRules(own, row_defaults=np.concatenate(by_row))


def rules_by_row(
    own: Mapping[str, OwnInterval], defaults: Sequence[str | None], rows: Sequence[int] | int = 1
) -> IntervalRules:
    """Each experiment's default for its ``rows``; the commonest for one without an estimate."""
    commonest = _commonest(defaults)
    filled = [default or commonest for default in defaults]
    if len(set(filled)) == 1:
        return IntervalRules(own, commonest)
    return IntervalRules(own, row_defaults=np.repeat(np.array(filled, dtype=object), rows))


def _commonest(defaults: Sequence[str | None]) -> str:
    return Counter(filter(None, defaults)).most_common(1)[0][0]


def _unknown(fitted: Sequence[EstimateVector]) -> EstimateVector:
    """What stands for an experiment without an estimate."""
    first, index = fitted[0], total_index()
    if first.levels and (first.separate or not first.additive):
        # It needs a row at every occasion, or the sums by occasion would leave it out unseen.
        index = first.index.append([part.index for part in fitted[1:]]).unique()
    nothing = np.full(len(index), np.nan)
    seen = None if first.seen is None else nothing
    covariance = dict.fromkeys(first.components, nothing)
    return EstimateVector.of(Estimates(nothing, covariance, index, seen=seen))


def _index(outer: pd.Index, parts: Sequence[EstimateVector], levels: list[str]) -> pd.Index:
    if not levels:
        return outer
    rows = [
        (*label, *(inner if part.levels else ["all"] * len(levels)))
        for label, part in zip(label_rows(outer), parts, strict=True)
        for inner in label_rows(part.index)
    ]
    return pd.MultiIndex.from_tuples(rows, names=[*outer.names, *levels])


def _joined(parts: Sequence[EstimateVector], field: str, otherwise: float) -> Array | None:
    """One experiment that lacks a field does not take it from the others."""
    values = [getattr(part, field) for part in parts]
    if all(each is None for each in values):
        return None
    pairs = zip(parts, values, strict=True)
    return np.concatenate([np.full(len(p), otherwise) if v is None else v for p, v in pairs])


def _joint_draws(parts: Sequence[EstimateVector]) -> JointDraws:
    """An experiment without an estimate has one draw, of NaN."""
    given = [part.draws.parts if part.draws else [Draws(part.values[None])] for part in parts]
    return JointDraws(tuple(draws for own in given for draws in own))


def _component(parts: Sequence[EstimateVector], name: str) -> Covariance:
    return Covariance.blocks(
        [
            part.components[name].matrix()
            if name in part.components
            else np.zeros((len(part), len(part)))
            for part in parts
        ]
    )


def _own_limits(parts: Sequence[EstimateVector], name: str, alpha: float) -> tuple[Array, Array]:
    """NaN for an experiment that does not offer the method."""
    ends = [
        map(np.atleast_1d, part.rules.own[name](alpha))
        if name in part.rules.own
        else np.full((2, len(part)), np.nan)
        for part in parts
    ]
    lower, upper = (np.concatenate(side) for side in zip(*ends, strict=True))
    return lower, upper
