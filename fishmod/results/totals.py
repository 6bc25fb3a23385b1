"""Sums of groups: the grand total, and ``by``."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fishmod.errors import DataError, FishmodError, listing, silenced, suggestion
from fishmod.results import carrying
from fishmod.results.quantity import RESPONSE, Quantity
from fishmod.tables.groups import Groups
from fishmod.tables.new_year import order_in_season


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


def summed(quantity: Quantity, levels: Sequence[str]) -> Quantity:
    """The sums within these index levels."""
    groups = level_groups(quantity.index, levels)
    membership = groups.membership()
    sums = quantity.mapped(
        lambda rows: (membership @ rows.T).T, membership, groups.index, quantity.kind
    )
    sums = replace(
        sums,
        seen=None if quantity.seen is None else groups.sum(quantity.seen),
        floor=None if quantity.floor is None else groups.sum(quantity.floor),
        total=quantity.total,
    )
    if len(groups) == len(quantity):
        return carrying.unchanged(quantity, sums, groups.codes.argsort())
    return carrying.to_sums(quantity, sums, groups)


def why_no_total(quantity: Quantity) -> str | None:
    if len(quantity) == 1:
        return None
    if not quantity.additive:
        rows = {"coefficient": "coefficients", "ratio": "ratios"}.get(
            quantity.kind, "derived values"
        )
        return f"These results hold {len(quantity)} {rows}, which do not add up."
    for level in quantity.separate:
        labels = quantity.index.get_level_values(level).unique()
        if len(labels) > 1:
            return (
                f"These results cover more than one {level} ({listing(labels)}), not to be added."
            )
    return None


def total_of(quantity: Quantity) -> Quantity | None:
    """The one-row total, or None where a total makes no sense."""
    if why_no_total(quantity):
        return None
    if quantity.total is not None and quantity.total.resamples >= quantity.resamples:
        return quantity.total
    sums = quantity if len(quantity) == 1 else summed(quantity, [])
    if quantity.total is not None:
        return replace(_with_replicates_of(quantity.total, sums), resamples=True)
    if len(quantity) == 1 or quantity.retotal is None:
        return sums
    return _estimators_own(quantity, [], sums)


def _with_replicates_of(own: Quantity, sums: Quantity) -> Quantity:
    """A total that brings only its own variance or intervals shares its groups' replicates."""
    return replace(
        own, replicate=sums.replicate, resamples=sums.resamples, not_resampled=sums.not_resampled
    )


def _estimators_own(quantity: Quantity, columns: Sequence[str], sums: Quantity) -> Quantity:
    """These sums as the estimator gives them, so that they have one interval however asked for."""
    assert quantity.retotal is not None
    try:
        with silenced():
            own = quantity.retotal(columns, None)
    except FishmodError:
        return sums
    alike = len(own) == len(sums) and (len(own) == 1 or own.index.equals(sums.index))
    if not (alike and np.allclose(own.values, sums.values, equal_nan=True)):
        return sums
    return replace(_with_replicates_of(own, sums), retotal=quantity.retotal)


def regrouped(
    quantity: Quantity, columns: Sequence[str], total: str | None, *, resampled: bool
) -> Quantity:
    """New totals by these columns, and by the levels that are never summed over."""
    if not quantity.additive:
        if len(quantity) == 1 and not columns and total is None:
            return quantity
        raise DataError("Only totals can be regrouped. Call by() before ratio() or derive().")
    by_case = {level.strip().casefold(): level for level in quantity.levels}
    if len(quantity.levels) and quantity.retotal is None:  # "stratum" finds "tagging stratum"
        by_case.setdefault(quantity.levels[-1].rpartition(" ")[2], quantity.levels[-1])
    named = [c if c in quantity.levels else by_case.get(c.strip().casefold(), c) for c in columns]
    are_levels = total is None and set(named) <= set(quantity.levels)
    # The estimator's own re-totalling keeps its intervals; a sum keeps replicates at no cost.
    if quantity.retotal is not None and not (are_levels and resampled):
        fresh = quantity.retotal([c for c in named if c not in quantity.separate], total)
        retotal = quantity.retotal
        return replace(fresh, retotal=lambda again, other: retotal(again, other or total))
    if total is not None:
        raise DataError(f"total={total!r} needs an estimator that adds up single animals.")
    for column in named:
        if column not in quantity.levels:
            raise DataError(
                "These results cannot be split by "
                f"{column!r}.{suggestion(column, quantity.levels)} "
                f"They are grouped by: {listing(quantity.levels) or 'nothing'}. "
                "Name the column in the formula and fit again."
            )
    surveys = [level for level in quantity.separate if level != RESPONSE]
    responses = [level for level in quantity.separate if level == RESPONSE]
    levels = list(dict.fromkeys([*surveys, *(c for c in named if c != RESPONSE), *responses]))
    if not levels:
        whole = total_of(quantity)
        assert whole is not None
        if whole is quantity.total:
            return whole
    sums = summed(quantity, levels)
    if quantity.retotal is not None:
        asked = [level for level in levels if level not in quantity.separate]
        return _estimators_own(quantity, asked, replace(sums, retotal=quantity.retotal))
    return replace(sums, retotal=partial(regrouped, quantity, resampled=False))
