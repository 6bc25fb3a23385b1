"""The results of independent experiments, joined into one set of results."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, EstimationError, listing, silenced
from fishmod.inference.covariance import Covariance
from fishmod.results.estimates import Estimates
from fishmod.results.joint_record import joint_record
from fishmod.results.limits import default_method
from fishmod.results.record import TERM, Block, FitRecord
from fishmod.results.results import Results
from fishmod.results.totals import regrouped, total_of
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import group_names, label_rows, total_index


def fit_each(index: pd.Index, fit: Callable[[int], Results], surveys: Sequence[str]) -> Results:
    """Fit every group. One that has no estimate is masked, and does not take the others down."""
    if index.names == [None]:
        return fit(0)
    return _joined_fits(index, fit, surveys)._announced()


def _joined_fits(index: pd.Index, fit: Callable[[int], Results], surveys: Sequence[str]) -> Results:
    names, fits, reasons = group_names(index), {}, {}
    for i, name in enumerate(names):
        try:
            with silenced():
                fits[i] = fit(i)
        except EstimationError as error:
            reasons[i] = str(error)
        except DataError as error:
            raise DataError(f"{name}: {error}") from error
    failures = [Diagnostic("no_estimate", f"{names[i]}: {why}") for i, why in reasons.items()]
    if not fits:
        raise EstimationError(listing((each.message for each in failures), 3))
    parts = [fits[i]._analytic if i in fits else None for i in range(len(index))]
    records = {i: each._record for i, each in fits.items()}
    simulators = [record.simulate for record in records.values() if record.simulate]
    everywhere = len(simulators) == len(index)
    record = replace(
        joint_record({names[i]: record for i, record in records.items()}, failures),
        simulate=partial(_simulated, index, simulators, surveys) if everywhere else None,
        blocks=_blocks(index, records, reasons, surveys),
    )
    return Results(_stacked(index, parts, surveys), record)


def _simulated(
    index: pd.Index,
    simulators: Sequence[Callable[[np.random.Generator], Results]],
    surveys: Sequence[str],
    rng: np.random.Generator,
) -> Results:
    return fit_each(index, lambda i: simulators[i](rng), surveys)


def _blocks(
    index: pd.Index,
    records: Mapping[int, FitRecord],
    reasons: Mapping[int, str],
    surveys: Sequence[str],
) -> dict[str, Block]:
    """Each block is stacked as the main estimates are, when it is asked for."""

    def stacked(name: str, /, *arguments: Any, **keywords: Any) -> Results:
        def of_group(i: int) -> Results:
            if i in reasons or name not in records[i].blocks:
                raise EstimationError(reasons.get(i, f"Its fit has no {name!r}."))
            return _with_named_rows(records[i].blocks[name].build(*arguments, **keywords))

        return _joined_fits(index, of_group, surveys)

    named = {name: block for record in records.values() for name, block in record.blocks.items()}
    return {name: Block(partial(stacked, name), block.function) for name, block in named.items()}


def _with_named_rows(block: Results) -> Results:
    vector = block._analytic
    if vector.levels or vector.index.equals(total_index()):
        return block
    return Results(replace(vector, index=vector.index.rename(TERM)), block._record)


def _stacked(
    outer: pd.Index, given: Sequence[EstimateVector | None], surveys: Sequence[str]
) -> EstimateVector:
    """``given`` holds each experiment's estimates, or None where it has none."""
    fitted = [part for part in given if part is not None]
    first = fitted[0]
    if any(part.index.names != first.index.names for part in fitted):
        raise DataError(
            "The groups' results are of different kinds. Choose one method for them all."
        )
    unknown = _unknown(fitted) if len(fitted) < len(given) else first
    parts = [part or unknown for part in given]
    index = _index(outer, parts, first.levels)
    sources = dict.fromkeys(name for part in fitted for name in part.components)
    own = dict.fromkeys(name for part in fitted for name in part.intervals)
    stacked = EstimateVector(
        np.concatenate([part.values for part in parts]),
        {name: _component(parts, name) for name in sources},
        index,
        first.kind,
        separate=tuple(level for level in index.names if level in (*surveys, *first.separate)),
        open_ends=np.concatenate([part.open_ends for part in parts]),
        replicate=lambda resampling: np.hstack(
            [p.replicate(resampling.child(i)) for i, p in enumerate(parts)]
        ),
        seen=_joined(parts, "seen", np.nan),
        df=_joined(parts, "df", np.nan),
        floor=_joined(parts, "floor", -np.inf),
        intervals={name: partial(_own_limits, parts, name) for name in own},
        not_resampled=first.not_resampled,
        resamples=all(part.resamples for part in fitted),
    )
    stacked = _with_defaults(stacked, given)
    if len(stacked) == len(outer) and not any(part.total for part in fitted):
        return stacked

    def retotal(columns: Sequence[str], total: str | None) -> EstimateVector:
        # Each experiment's own total, unless the columns ask for its rows.
        whole = set(columns) <= set(outer.names) and not first.separate
        basis = _stacked(outer, [p and total_of(p) for p in given], surveys) if whole else stacked
        return regrouped(replace(basis, retotal=None), columns, total, resampled=False)

    return replace(stacked, retotal=retotal, total=total_of(first) if len(outer) == 1 else None)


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


def _component(parts: Sequence[EstimateVector], name: str) -> Covariance:
    return Covariance.blocks(
        [
            part.components[name].matrix()
            if name in part.components
            else np.zeros((len(part),) * 2)
            for part in parts
        ]
    )


def _own_limits(parts: Sequence[EstimateVector], name: str, alpha: float) -> tuple[Array, Array]:
    """NaN for an experiment that does not offer the method."""
    ends = [
        map(np.atleast_1d, part.intervals[name](alpha))
        if name in part.intervals
        else np.full((2, len(part)), np.nan)
        for part in parts
    ]
    lower, upper = (np.concatenate(side) for side in zip(*ends, strict=True))
    return lower, upper


def _with_defaults(
    stacked: EstimateVector, given: Sequence[EstimateVector | None]
) -> EstimateVector:
    """Each experiment keeps the default interval that it has alone."""
    names = [None if part is None else default_method(part) for part in given]
    usual = Counter(filter(None, names)).most_common()
    if len(usual) == 1 and all(part is None or part.row_defaults is None for part in given):
        return replace(stacked, default_interval=usual[0][0])
    by_row = [
        part.row_defaults
        if part is not None and part.row_defaults is not None
        else [name or usual[0][0]] * (1 if part is None else len(part))
        for part, name in zip(given, names, strict=True)
    ]
    return replace(stacked, row_defaults=np.concatenate(by_row).astype(object))
