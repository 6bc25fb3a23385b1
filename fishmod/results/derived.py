"""Ratios, differences, scaled values and users' own functions of the estimates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.arrays import Array
from fishmod.errors import DataError, EstimationError, listing, suggestion
from fishmod.inference.covariance import Covariance
from fishmod.inference.delta import jacobian
from fishmod.inference.uncertain import Uncertain
from fishmod.results import carrying
from fishmod.results.estimates import Kind
from fishmod.results.totals import level_groups, regrouped, total_of
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import group_names, label_text
from fishmod.tables.labels import positions_of


def ratio(vector: EstimateVector, a: Any, b: Any, level: str | None) -> EstimateVector:
    top, bottom, index = _pairs(vector, a, b, level, "/")
    numerator, denominator = vector.values[top], vector.values[bottom]
    if np.all(denominator == 0):
        raise EstimationError(f"The estimate for {b!r} is 0, so there is no ratio.")
    # A masked group has no ratio; a finite value over infinity would pass for a confident 0.
    denominator = np.where((denominator == 0) | np.isinf(denominator), np.nan, denominator)
    with np.errstate(invalid="ignore"):
        slopes = _paired(top, bottom, 1 / denominator, -numerator / denominator**2, len(vector))
    masked = np.isnan(denominator)

    def quotients(rows: Array) -> Array:
        return np.where(masked, np.nan, rows[:, top] / rows[:, bottom])

    result = vector.mapped(quotients, slopes, index, "ratio")
    if vector.draws is not None:
        return result.summarising(vector.draws.mapped(quotients))
    if vector.scaled_from is not None:  # a shared factor cancels
        return replace(result, rules=ratio(vector.scaled_from[0], a, b, level).rules)
    return carrying.to_pairs(vector, result, slopes, top, bottom)


def difference(vector: EstimateVector, a: Any, b: Any, level: str | None) -> EstimateVector:
    first, second, index = _pairs(vector, a, b, level, "-")
    ones = np.ones(len(index))
    slopes = _paired(first, second, ones, -ones, len(vector))
    kind: Kind = "difference" if vector.additive else "derived"

    def differences(rows: Array) -> Array:
        return rows[:, first] - rows[:, second]

    result = vector.mapped(differences, slopes, index, kind)
    if vector.draws is not None:
        return result.summarising(vector.draws.mapped(differences))
    if vector.scaled_from is not None:
        before, factor = vector.scaled_from
        return replace(result, rules=scaled(difference(before, a, b, level), factor).rules)
    return carrying.to_pairs(vector, result, slopes, first, second)


def _paired(first: Array, second: Array, by_first: Array, by_second: Array, width: int) -> Any:
    rows = np.tile(np.arange(len(first)), 2)
    entries = np.concatenate([by_first, by_second]), (rows, np.concatenate([first, second]))
    return sparse.csr_array(entries, shape=(len(first), width))


def _pairs(
    vector: EstimateVector, a: Any, b: Any, level: str | None, sign: str
) -> tuple[Array, Array, pd.Index]:
    """The rows labelled a and b that agree in every other level, and those levels."""
    index = vector.index
    position = _level_holding(index, a, b, level)
    codes, labels = pd.factorize(index.get_level_values(position))
    others = [name for i, name in enumerate(index.names) if i != position]
    groups = level_groups(index, others)
    rows = np.full((2, len(groups)), -1)
    for side, code in zip(rows, positions_of([a, b], labels), strict=True):
        side[groups.codes[codes == code]] = np.flatnonzero(codes == code)
    lone = (rows >= 0).sum(axis=0) == 1
    if lone.any():
        raise DataError(
            f"{listing(groups.names(lone))} has only one of {a!r} and {b!r}. "
            "Use by() to gather the results into groups that have both."
        )
    both = rows[0] >= 0
    name = pd.Index([f"{label_text(a)} {sign} {label_text(b)}"])
    return rows[0, both], rows[1, both], groups.index[both] if others else name


def _level_holding(index: pd.Index, a: Any, b: Any, level: str | None) -> int:
    if level is not None and level not in index.names:
        known = [name for name in index.names if name is not None]
        raise DataError(
            f"The results have no level {level!r}.{suggestion(level, known)} "
            f"Their levels are: {listing(known) or 'none'}."
        )
    labels = {
        i: index.get_level_values(i).unique()
        for i, name in enumerate(index.names)
        if level in (None, name)
    }
    holding = [i for i in labels if (positions_of([a, b], labels[i]) >= 0).all()]
    if len(holding) > 1:
        names = listing(repr(index.names[i]) for i in holding)
        raise DataError(f"{a!r} and {b!r} are labels of each of {names}. Choose one with level=.")
    if not holding:
        held = "; ".join(f"{index.names[i] or 'rows'}: {listing(labels[i])}" for i in labels)
        raise DataError(f"{a!r} and {b!r} are not two labels of one level. The labels are {held}.")
    return holding[0]


def scaled(vector: EstimateVector, factor: Uncertain) -> EstimateVector:
    """Every estimate times one positive factor, whose error they then share."""
    result = _scaled_moments(vector, factor)
    return result if vector.draws is None else result.with_limits_of(vector.draws.times(factor))


def _scaled_moments(vector: EstimateVector, factor: Uncertain) -> EstimateVector:
    c, total, retotal = factor.value, vector.total, vector.retotal
    if factor.se and len(vector) > 1 and vector.additive:
        # A shared factor is no part of the groups' own limits, so sums are taken before it.
        total, retotal = total_of(vector), partial(regrouped, vector, resampled=False)
    slopes = c * sparse.eye_array(len(vector))
    # A share of a probability is one too; a percentage, or a rate corrected upwards, is not.
    kind: Kind = "derived" if vector.kind == "probability" and c > 1 else vector.kind
    exact = replace(
        vector.mapped(lambda rows: c * rows, slopes, vector.index, kind),
        total=None if total is None else scaled(total, factor),
        retotal=None if retotal is None else partial(_scaled_retotal, retotal, factor),
        scaled_from=(vector, factor),
        area=vector.area,
        uses=vector.uses,
        remarks=vector.remarks,
    )
    if factor.se == 0:
        return replace(
            carrying.unchanged(carrying.as_own(vector), exact, slice(None), c),
            seen=None if vector.seen is None else c * vector.seen,
            floor=None if vector.floor is None else c * vector.floor,
        )
    shared = Covariance.low_rank(factor.se * vector.values)
    if "scale factor" in exact.components:
        shared += exact.components["scale factor"]
    components = {**exact.components, "scale factor": shared}
    result = replace(exact, components=components, replicator=vector.replicator.times(factor))
    return carrying.to_multiples(vector, result, factor)


def _scaled_retotal(
    retotal: Callable[[Sequence[str], str | None], EstimateVector],
    factor: Uncertain,
    columns: Sequence[str],
    total: str | None,
) -> EstimateVector:
    return scaled(retotal(columns, total), factor)


def derived(vector: EstimateVector, function: Callable[[pd.Series], Any]) -> EstimateVector:
    """A user's function of ``params``: a number, a sequence, a mapping or a Series."""

    def call(values: Array) -> Any:
        answer = function(pd.Series(values, index=vector.index, name="estimate"))
        return pd.Series(answer) if isinstance(answer, Mapping) else answer

    def numbers(values: Array) -> Array:
        return np.atleast_1d(np.asarray(call(values), dtype=float))

    with np.errstate(all="ignore"):
        first = call(vector.values.copy()) if callable(function) else None
    if np.ndim(first) > 1 or not np.size(first) or np.asarray(first).dtype.kind not in "iufb":
        raise DataError(
            "derive() needs a function that returns a number, a list or a Series of them."
        )
    if isinstance(first, pd.Series):
        index = first.index
    else:
        index = pd.Index(["derived"]) if np.ndim(first) == 0 else pd.RangeIndex(len(first))
    if not index.is_unique:
        repeated = listing(group_names(index[index.duplicated()]))
        raise DataError(f"The function given to derive() repeats the label {repeated}.")

    def each(rows: Array) -> Array:
        # pandas would skip the NaN of a failed replicate and return a sum of nothing.
        usable = ~np.isnan(rows[:, ~np.isnan(vector.values)]).any(axis=1)
        answers = np.full((len(rows), len(index)), np.nan)
        for i in np.flatnonzero(usable):
            answers[i] = numbers(rows[i].copy())
        return answers

    slopes = jacobian(numbers, vector.values, vector.se)
    result = vector.mapped(each, slopes, index, "derived")
    if vector.draws is not None:
        return result.summarising(vector.draws.mapped(each))
    return carrying.to_function(vector, result, slopes, numbers)
