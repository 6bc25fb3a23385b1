"""The animals for which rates are reported: one for each group, with average measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.likelihood.cells import Cells
from fishmod.likelihood.observations import Sample
from fishmod.likelihood.predictors import Predictors
from fishmod.likelihood.submodel import Submodel
from fishmod.tables.groups import Groups
from fishmod.tables.table import Table


@dataclass(frozen=True, eq=False)
class ReferenceAnimals:
    """``used`` says, for each submodel, which cells some animal of each group has."""

    index: pd.Index
    sample: Sample
    used: Mapping[str, Array]
    notes: Sequence[str]

    @classmethod
    def of(
        cls, submodels: Sequence[Submodel], animals: Table, everything: Predictors
    ) -> "ReferenceAnimals":
        factors = list(
            dict.fromkeys(name for each in submodels for name in factors_of(each, animals))
        )
        measured = [n for each in submodels for n in each.sources.columns if n not in factors]
        freq = animals.frequencies()
        means = {name: _mean(animals.numbers(name, allow_missing=True), freq) for name in measured}
        active = np.zeros(len(animals), dtype=bool)
        for cells in (each.cells for each in submodels):
            active |= True if cells.used is None else cells.used.any(axis=1)
        present = animals if active.all() else animals.take(active)
        groups, rows = present.groups(factors), np.flatnonzero(active)
        member = np.zeros(len(groups), dtype=np.intp)
        member[groups.codes] = rows
        typical = animals.take(member).assign(means).tallied(np.ones(len(groups)))
        theirs = {
            each.name: _typical_cells(each.cells, groups, rows, member, freq) for each in submodels
        }
        by_name = {each.name: each.for_animals(typical, theirs[each.name]) for each in submodels}
        notes = [f"Rates are for the mean {name}, {mean:.4g}." for name, mean in means.items()]
        notes += [
            f"Rates are for the mean {name} of each {each.cells.labels.name}."
            for each in submodels
            for name in each.sources.variables
            if name in each.cells.varying and not each.cells.keys[name]
        ]
        used = {
            name: np.broadcast_to(
                True if each.used is None else each.used, (len(groups), len(each))
            )
            for name, each in theirs.items()
        }
        sample = Sample(
            replace(everything, by_name=by_name),
            {f"{name}_used": each for name, each in used.items()},
        )
        return cls(groups.index, sample, used, list(dict.fromkeys(notes)))


def _mean(values: Array, freq: Array) -> float:
    known = np.isfinite(values)
    return float(np.average(values[known], weights=freq[known]))


def factors_of(submodel: Submodel, animals: Table) -> list[str]:
    """The columns by which a submodel's rates differ, apart from measurements."""
    if submodel.design is None:
        return []
    _, labels, groupings = submodel.design.names_used()
    named = {animals.find(name) for name in (*labels, *groupings)}
    named |= set(animals.role_columns("survey"))  # a trend is shown in each year, not the mean one
    keys = [key for name in submodel.sources.variables for key in submodel.cells.keys.get(name, ())]
    return [*(name for name in submodel.sources.columns if name in named), *keys]


def _typical_cells(cells: Cells, groups: Groups, rows: Array, member: Array, freq: Array) -> Cells:
    used = cells.used
    if used is not None and len(used) > 1:
        used = groups.sum(used[rows]) > 0
    varying = {}
    for name, values in cells.varying.items():
        if cells.keys[name]:
            varying[name] = values[member]
            continue
        counted = freq[:, None] * np.isfinite(values) * (True if cells.used is None else cells.used)
        mean = (counted * np.nan_to_num(values)).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
        varying[name] = np.tile(mean, (len(groups), 1))
    schedule = None if cells.schedule is None else cells.schedule[member]
    return replace(cells, schedule=schedule, varying=varying, used=used, weights=None)
