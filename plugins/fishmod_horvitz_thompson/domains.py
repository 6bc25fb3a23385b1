"""The groups that a survey reports, with a zero for each stratum in which nothing was caught."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, Covariance, DataError, Estimates, Groups, Model, Table
from fishmod_horvitz_thompson.units import repeats


def require_one_meaning(columns: Sequence[str], units: Table, unit: Array, rows: Table) -> None:
    """Refuse a grouping column on which the design and the animals disagree."""
    for name in columns:
        if units.find(name) and rows.find(name) and not repeats(rows, units, unit, name):
            raise DataError(
                f"{name!r} is a column of {units.name} and, with other values, of another table, "
                "so the groups are ambiguous. Rename or drop the one that is not meant."
            )


def domains(
    model: Model, columns: Sequence[str], units: Table, unit: Array, rows: Table, nested: bool
) -> Groups:
    """The group of each of ``rows``, which lies in row ``unit`` of the design's table ``units``.

    Columns of the design give a group whether or not it holds an animal. Columns of the animals
    are crossed with those, unless they are ``nested`` in them, as plots are in strata.
    """
    require_one_meaning(columns, units, unit, rows)
    outer = model.groups([name for name in columns if units.find(name)], units)
    own = [name for name in columns if not units.find(name)]
    if not own:
        return Groups(outer.codes[unit], outer.index)
    inner = model.groups(own, rows.only(own))
    codes = outer.codes[unit] * len(inner) + inner.codes
    cells = np.unique(codes) if nested else np.arange(len(outer) * len(inner))
    levels = {
        name: groups.index.get_level_values(name)[at]
        for groups, at in ((outer, cells // len(inner)), (inner, cells % len(inner)))
        for name in groups.index.names
        if name is not None
    }
    asked = [units.find(name) or rows.column(name) for name in columns]
    order = dict.fromkeys([*units.role_columns("survey"), *asked])
    whole = Groups.of(
        {name: pd.Categorical(levels[name], _labels(units, rows, name)) for name in order},
        len(cells),
    )
    return Groups(whole.codes[np.searchsorted(cells, codes)], whole.index)


def _labels(units: Table, rows: Table, name: str) -> pd.Index:
    return (units if units.find(name) else rows).labels(name).categories


def in_order(estimates: Estimates, names: Sequence[str | None]) -> Estimates:
    """The same estimates with the levels of their index in this order, and their rows to match."""
    index, resample = estimates.index, estimates.resample
    assert index is not None and resample is not None
    levels = [name for name in dict.fromkeys(names) if name in index.names and name]
    if index.nlevels == 1 or levels == list(index.names):
        return estimates
    order = np.lexsort([pd.factorize(index.get_level_values(name))[0] for name in levels[::-1]])
    picking = sparse.eye_array(len(index)).tocsr()[order]

    def reordered(limits: Callable[[float], Any]) -> Callable[[float], Any]:
        return lambda alpha: tuple(end[order] for end in limits(alpha))

    return replace(
        estimates,
        intervals={name: reordered(limits) for name, limits in estimates.intervals.items()},
        values=np.asarray(estimates.values)[order],
        covariance={
            k: Covariance.of(v).transform(picking) for k, v in estimates.covariance.items()
        },
        index=index.reorder_levels(levels)[order],
        seen=None if estimates.seen is None else np.asarray(estimates.seen)[order],
        df=None if estimates.df is None else np.asarray(estimates.df)[order],
        resample=lambda rng: np.asarray(resample(rng))[order],
    )
