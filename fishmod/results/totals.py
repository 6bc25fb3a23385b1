"""Sums of groups: the grand total, and ``by``."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fishmod.errors import DataError, FishmodError, listing, silenced, suggestion
from fishmod.results import carrying
from fishmod.results.vector import RESPONSE, EstimateVector
from fishmod.tables.groups import Groups
from fishmod.tables.new_year import order_in_season

_PLURALS = {"coefficient": "coefficients", "ratio": "ratios", "probability": "probabilities"}


def level_groups(index: pd.Index, levels: Sequence[str]) -> Groups:
    """The rows of an index gathered by some of its levels, each in its order of appearance."""
    labels = {}
    for level in levels:
        values = index.get_level_values(level)
        in_order = values.dtype.kind in "iufM" and not _runs_over_new_year(values)
        codes, distinct = pd.factorize(values, sort=in_order)
        labels[level] = pd.Categorical.from_codes(codes, distinct)
    return Groups.of(labels, len(index))


def _runs_over_new_year(values: pd.Index) -> bool:
    if values.dtype.kind != "i" or values.is_monotonic_increasing:
        return False
    return order_in_season(list(values.unique()), "", []) is not None


def summed(vector: EstimateVector, levels: Sequence[str]) -> EstimateVector:
    """The sums within these index levels."""
    groups = level_groups(vector.index, levels)
    membership = groups.membership()
    sums = vector.mapped(
        lambda rows: (membership @ rows.T).T, membership, groups.index, vector.kind
    )
    sums = replace(
        sums,
        seen=None if vector.seen is None else groups.sum(vector.seen),
        floor=None if vector.floor is None else groups.sum(vector.floor),
        total=vector.total,
    )
    if len(groups) == len(vector):
        return carrying.unchanged(vector, sums, groups.codes.argsort())
    return carrying.to_sums(vector, sums, groups)


def why_no_total(vector: EstimateVector) -> str | None:
    if len(vector) == 1:
        return None
    if not vector.additive:
        rows = _PLURALS.get(vector.kind, "derived values")
        return f"These results hold {len(vector)} {rows}, which do not add up."
    for level in vector.separate:
        labels = vector.index.get_level_values(level).unique()
        if len(labels) > 1:
            return (
                f"These results cover more than one {level} ({listing(labels)}), not to be added."
            )
    return None


def total_of(vector: EstimateVector) -> EstimateVector | None:
    """The one-row total, or None where a total makes no sense."""
    if why_no_total(vector):
        return None
    if vector.total is not None and vector.total.resamples >= vector.resamples:
        return vector.total
    sums = vector if len(vector) == 1 else summed(vector, [])
    if vector.total is not None:
        return replace(_with_replicates_of(vector.total, sums), resamples=True)
    if len(vector) == 1 or vector.retotal is None:
        return sums
    return _estimators_own(vector, [], sums)


def _with_replicates_of(own: EstimateVector, sums: EstimateVector) -> EstimateVector:
    """A total that brings only its own variance or intervals shares its groups' replicates."""
    return replace(
        own, replicate=sums.replicate, resamples=sums.resamples, not_resampled=sums.not_resampled
    )


def _estimators_own(
    vector: EstimateVector, columns: Sequence[str], sums: EstimateVector
) -> EstimateVector:
    """These sums as the estimator gives them, so that they have one interval however asked for."""
    assert vector.retotal is not None
    try:
        with silenced():
            own = vector.retotal(columns, None)
    except FishmodError:
        return sums
    alike = len(own) == len(sums) and (len(own) == 1 or own.index.equals(sums.index))
    if not (alike and np.allclose(own.values, sums.values, equal_nan=True)):
        return sums
    return replace(_with_replicates_of(own, sums), retotal=vector.retotal)


def regrouped(
    vector: EstimateVector, columns: Sequence[str], total: str | None, *, resampled: bool
) -> EstimateVector:
    """New totals by these columns, and by the levels that are never summed over."""
    if not vector.additive:
        if len(vector) == 1 and not columns and total is None:
            return vector
        if vector.kind == "probability":
            raise DataError("Only totals can be regrouped: probabilities do not add up.")
        raise DataError("Only totals can be regrouped. Call by() before ratio() or derive().")
    by_case = {level.strip().casefold(): level for level in vector.levels}
    if len(vector.levels) and vector.retotal is None:  # "stratum" finds "tagging stratum"
        by_case.setdefault(vector.levels[-1].rpartition(" ")[2], vector.levels[-1])
    named = [c if c in vector.levels else by_case.get(c.strip().casefold(), c) for c in columns]
    are_levels = total is None and set(named) <= set(vector.levels)
    # The estimator's own re-totalling keeps its intervals; a sum keeps replicates at no cost.
    if vector.retotal is not None and not (are_levels and resampled):
        fresh = vector.retotal([c for c in named if c not in vector.separate], total)
        retotal = vector.retotal
        return replace(fresh, retotal=lambda again, other: retotal(again, other or total))
    if total is not None:
        raise DataError(f"total={total!r} needs an estimator that adds up single animals.")
    for column in named:
        if column not in vector.levels:
            raise DataError(
                "These results cannot be split by "
                f"{column!r}.{suggestion(column, vector.levels)} "
                f"They are grouped by: {listing(vector.levels) or 'nothing'}. "
                "Name the column in the formula and fit again."
            )
    surveys = [level for level in vector.separate if level != RESPONSE]
    responses = [level for level in vector.separate if level == RESPONSE]
    levels = list(dict.fromkeys([*surveys, *(c for c in named if c != RESPONSE), *responses]))
    if not levels:
        whole = total_of(vector)
        assert whole is not None
        if whole is vector.total:
            return whole
    sums = summed(vector, levels)
    if vector.retotal is not None:
        asked = [level for level in levels if level not in vector.separate]
        return _estimators_own(vector, asked, replace(sums, retotal=vector.retotal))
    return replace(sums, retotal=partial(regrouped, vector, resampled=False))
