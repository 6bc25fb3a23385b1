"""Sums of groups: the grand total, and ``by``."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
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
    sums = replace(
        vector.mapped(partial(_row_sums, membership), membership, groups.index, vector.kind),
        seen=None if vector.seen is None else groups.sum(vector.seen),
        floor=None if vector.floor is None else groups.sum(vector.floor),
        total=vector.total,
    )
    if vector.draws is not None:
        return sums.summarising(vector.draws.summed(membership))
    if len(groups) == len(vector):
        return carrying.unchanged(vector, sums, groups.codes.argsort())
    return carrying.to_sums(vector, sums, groups)


def _row_sums(membership: Any, rows: Array) -> Array:
    return (membership @ rows.T).T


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
    if len(vector) == 1 and vector.total is None:
        return vector
    if not vector.known_total:
        vector.known_total.append(None if why_no_total(vector) else _total(vector))
    return vector.known_total[0]


def _total(vector: EstimateVector) -> EstimateVector:
    own = vector.total
    if own is None:
        return _estimators_own(vector, []) or summed(vector, [])
    if own.resamples >= vector.resamples:
        return own
    return _with_summed_replicates(own, vector, level_groups(vector.index, []))


def _with_summed_replicates(
    own: EstimateVector, parts: EstimateVector, groups: Groups
) -> EstimateVector:
    """Sums that bring only their own variance or intervals share their groups' replicates."""
    add_up = partial(_row_sums, groups.membership())
    return replace(own, replicator=parts.replicator.mapped(add_up))


def _estimators_own(vector: EstimateVector, levels: Sequence[str]) -> EstimateVector | None:
    """These sums as the estimator gives them, so that they have one interval however asked for."""
    if vector.retotal is None:
        return None
    try:
        with silenced():
            own = vector.retotal([level for level in levels if level not in vector.separate], None)
    except FishmodError:
        return None
    groups = level_groups(vector.index, levels)
    alike = len(own) == len(groups) and (len(own) == 1 or own.index.equals(groups.index))
    are_medians = vector.draws is not None  # which do not add up
    if not alike or not (
        are_medians or np.allclose(own.values, groups.sum(vector.values), equal_nan=True)
    ):
        return None
    return replace(_with_summed_replicates(own, vector, groups), retotal=vector.retotal)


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
    named = _as_levels(vector, columns)
    are_levels = total is None and set(named) <= set(vector.levels)
    # The estimator's own re-totalling keeps its intervals; a sum keeps replicates at no cost.
    if vector.retotal is not None and not (are_levels and resampled):
        fresh = vector.retotal([c for c in named if c not in vector.separate], total)
        # A level that has become separate is kept only by the new estimates' own function.
        own = fresh.retotal if set(fresh.separate) - set(vector.separate) else None
        return replace(fresh, retotal=partial(_still_summing, own or vector.retotal, total))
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
    if not levels and vector.total is not None and total_of(vector) is vector.total:
        return vector.total
    retotal = vector.retotal or partial(regrouped, vector, resampled=False)
    return _estimators_own(vector, levels) or replace(summed(vector, levels), retotal=retotal)


def _as_levels(vector: EstimateVector, columns: Sequence[str]) -> list[str]:
    """The columns, spelt as the index spells those that it has."""
    by_case = {level.strip().casefold(): level for level in vector.levels}
    if vector.levels and vector.retotal is None:  # "stratum" finds "tagging stratum"
        by_case.setdefault(vector.levels[-1].rpartition(" ")[2], vector.levels[-1])
    return [c if c in vector.levels else by_case.get(c.strip().casefold(), c) for c in columns]


def _still_summing(
    retotal: Callable[[Sequence[str], str | None], EstimateVector],
    earlier: str | None,
    columns: Sequence[str],
    total: str | None,
) -> EstimateVector:
    """After ``by(total="weight")``, a further ``by`` sums weight too."""
    return retotal(columns, total or earlier)
