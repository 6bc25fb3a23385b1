"""The tables of a gillnet or hook study, read and checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.gear.doubts import lengths_in_two_units, several_species
from fishmod.capture.gear.mesh.catch import MeshCatch, Nets
from fishmod.errors import DataError, Diagnostic, FormulaError, listing
from fishmod.formula.formula import Formula
from fishmod.model import Model
from fishmod.tables.declaration import Declaration, Role
from fishmod.tables.roles import Columns
from fishmod.tables.table import Table

_ROLES = (
    Role(
        "mesh",
        "The size of the mesh or hook, in any unit.",
        "positive",
        also=("mesh size", "hook size"),
    ),
    Role(
        "haul",
        "The set, in which the meshes fished side by side.",
        also=("set",),
        maybe=("lift", "gang", "fleet", "string", "station", "site", "tow"),
    ),
    Role(
        "effort",
        "How much one mesh fished in one haul, such as panels times hours.",
        "positive",
        maybe=(
            *("soak", "soak time", "soak hours", "hours", "hours fished", "duration", "nights"),
            *("net nights", "panels", "n panels", "number of panels", "panel area", "panel length"),
            *("net area", "net length", "nets", "n nets", "hooks", "n hooks", "number of hooks"),
        ),
    ),
    "survey",
)
_COUNTS = Declaration(
    "data",
    "length in a mesh",
    (*_ROLES, "freq"),
    required=("mesh",),
    response="count",
    counted="fish",
)
_FISH = Declaration("data", "fish", (*_ROLES, "freq"), required=("mesh",), one_animal=True)
_NETS = Declaration(
    "nets",
    "mesh fished in a haul",
    _ROLES,
    required=("mesh",),
    key=("survey", "haul", "mesh"),
    advice="Effort must be one value for each haul and mesh: add up the panels of one mesh.",
)


class NetTables(Model):
    """The catch of several meshes, and the nets that were fished. See ``MeshSelectivity``."""

    declarations = (_COUNTS, _FISH, _NETS)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        nets: pd.DataFrame | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, context=context, tables={"nets": nets})
        name = self.data.column(_length_name(self.formula))
        if name == self.data.require("mesh"):
            raise FormulaError(f"Right of ~ is the column of lengths, but {name} holds the mesh.")
        table, counts = self._complete_rows(name)
        table.take(~table.missing(name)).numbers(name, positive=True)  # also where none were caught
        if not counts.any():
            raise DataError("data has no complete row with a fish in it.")
        row = np.flatnonzero(counts)
        length = table.take(row).numbers(name)
        fished, haul, mesh, self._unseen = _nets(table, counts > 0, self.tables.get("nets"))
        self._catch = MeshCatch(table, name, fished, row, haul[row], mesh[row], length, counts[row])
        self.diagnostics += several_species(table.take(row), [])
        self.diagnostics += lengths_in_two_units(name, length, counts[row], haul[row])

    def declared(self) -> Sequence[Declaration]:
        return [_COUNTS if self.formula.responses else _FISH, _NETS]

    def _complete_rows(self, length: str) -> tuple[Table, Array]:
        """The rows that name a net, and their fish. One without a length still shows its net."""
        table = self.data
        counts = self.formula.response(table, counts=True, allow_missing=True)[:, 0]
        if freq := table.role("freq"):
            counts = counts * table.counts(freq, allow_missing=True)
        keys = table.role_columns("survey", "haul", "mesh")
        no_net = np.any([table.missing(name) for name in keys], axis=0)
        dropped = no_net | np.isnan(counts) | (table.missing(length) & (counts != 0))
        if dropped.any():
            used = [*self.formula.columns(table), *keys, *table.role_columns("freq")]
            blanks = [name for name in used if table.missing(name)[dropped].any()]
            message = (
                f"{dropped.sum():,} of {len(table):,} rows were dropped for a missing value in "
                f"{listing(blanks)}: {table.rows(dropped)}."
            )
            self.diagnostics.append(Diagnostic("rows_dropped", message))
        self._dropped = int(dropped.sum())
        return table.take(~no_net), np.where(dropped, 0.0, counts)[~no_net]


def _length_name(formula: Formula) -> str:
    if len(formula.responses) > 1:
        raise FormulaError(
            "Left of ~ is one count, as in 'catch ~ length'. Stack a table that has a column for "
            "each mesh, with pandas.melt, so that it has one column mesh."
        )
    try:
        (name,) = formula.groups()
    except ValueError:
        raise FormulaError(
            "Right of ~ is the one column of lengths, as in 'catch ~ length'. The mesh, the haul "
            "and the effort are roles, which columns= can rename."
        ) from None
    return name


def _nets(table: Table, has_fish: Array, listed: Table | None) -> tuple[Nets, Array, Array, Array]:
    """The nets; each row's haul and mesh among them; and the nets that are only assumed."""
    keys = table.role_columns("survey", "haul")
    # A list of nets that names the hauls also has those which caught nothing.
    source = listed if listed is not None and all(map(listed.find, keys)) else table
    hauls = source.groups(keys)
    sizes = table.numbers(table.require("mesh"), positive=True)
    design = table if listed is None else listed
    meshes = np.unique(design.numbers(design.require("mesh"), positive=True))
    if not len(meshes):
        raise DataError("nets has no rows.")
    haul = hauls.codes if source is table else _matched(table, source.first_of_each(keys), keys)
    mesh = np.minimum(np.searchsorted(meshes, sizes), len(meshes) - 1)
    known = (haul >= 0) & (meshes[mesh] == sizes)
    effort = np.ones((len(hauls), len(meshes)))
    if listed is not None:
        effort = _listed_effort(listed, source.first_of_each(keys), keys, meshes)
        known &= effort[haul, mesh] > 0
        _refuse_unlisted(table, has_fish & ~known, keys)
    unseen = np.full(effort.shape, listed is None)
    unseen[haul[known], mesh[known]] = False
    if table.role("effort"):
        stated = listed is not None and listed.role("effort") is not None
        effort = _effort_of_rows(table.take(known), haul[known], mesh[known], effort, stated)
    survey = source.first_of_each(keys).codes(table.role_columns("survey"))
    return Nets(meshes, effort, survey, table.role("haul") is not None), haul, mesh, unseen


def _matched(table: Table, other: Table, keys: list[str]) -> Array:
    return table.match(other, keys) if keys else np.zeros(len(table), dtype=np.intp)


def _refuse_unlisted(table: Table, unlisted: Array, keys: list[str]) -> None:
    if unlisted.any():
        which = table.named(unlisted, [*keys, table.require("mesh")])
        hint = "Check the labels, or add those nets."
        table.refuse(unlisted, f"there are fish, but nets has no row for {which}", hint)


def _listed_effort(listed: Table, hauls: Table, keys: list[str], meshes: Array) -> Array:
    """Hauls by meshes. What the list does not tell apart fished alike; what data does not, adds."""
    shared = [name for name in keys if listed.find(name)]
    column, groups = listed.role("effort"), listed.groups(shared)
    amounts = np.ones(len(listed)) if column is None else listed.numbers(column, positive=True)
    mesh = np.searchsorted(meshes, listed.numbers(listed.require("mesh")))
    # The last row stays 0, for the hauls that the list lacks.
    effort = np.zeros((len(groups) + 1, len(meshes)))
    np.add.at(effort, (groups.codes, mesh), amounts)
    return effort[_matched(hauls, listed.first_of_each(shared), shared)]


def _effort_of_rows(table: Table, haul: Array, mesh: Array, nets: Array, stated: bool) -> Array:
    """From the data's own column. If the ``nets`` have ``stated`` it too, they must agree."""
    column = table.require("effort")
    amounts, effort = table.numbers(column, positive=True), np.full(nets.shape, np.nan)
    effort[haul, mesh] = amounts
    table.refuse(
        ~np.isclose((nets if stated else effort)[haul, mesh], amounts, rtol=1e-9, atol=0),
        f"the effort differs from that of the same haul and mesh in {'nets' if stated else 'data'}",
        "It must be one value for each. If these are several sets, give them a column haul.",
        column=column,
    )
    return nets if stated else np.where(nets > 0, _completed(effort, nets > 0), 0.0)


def _completed(effort: Array, fished: Array) -> Array:
    """A net without a row takes its haul's effort or its mesh's, if it varies by that alone."""
    absent = fished & np.isnan(effort)
    if not absent.any():
        return effort
    readings = []
    for axis in (0, 1):
        least, most = (each.reduce(effort, axis, keepdims=True) for each in (np.fmin, np.fmax))
        reading = np.broadcast_to(least, effort.shape)
        if np.array_equal(least, most, equal_nan=True) and np.isfinite(reading[absent]).all():
            readings.append(reading)
    if not readings or not np.array_equal(readings[0][absent], readings[-1][absent]):
        raise DataError(
            f"{absent.sum():,} of the {fished.sum():,} nets have no row in data, so their "
            "effort is unknown. List every net fished, with its effort, in nets=; or add rows with "
            "a count of 0."
        )
    return np.where(absent, readings[0], effort)
