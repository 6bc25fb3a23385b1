"""A catch of several meshes as arrays, with the nets that took it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.gear.catches import Catches, repeated_hauls, scattered
from fishmod.capture.gear.mesh.likelihood import MeshCells
from fishmod.inference.merging import distinct_rows
from fishmod.tables.groups import Groups
from fishmod.tables.table import Table


@dataclass(frozen=True, eq=False)
class Nets:
    """The ``effort`` of hauls by ``meshes``, 0 where a net was not fished; and each haul's survey.

    If hauls were not ``recorded``, each survey is one.
    """

    meshes: Array
    effort: Array
    survey: Array
    recorded: bool

    def weights(self, power: str) -> Array:
        return self.effort * self.meshes if power == "mesh" else self.effort


@dataclass(frozen=True, eq=False)
class MeshCatch:
    """Records of a ``count`` of fish, of one ``length``, in one ``haul`` and ``mesh`` of the nets.

    Each comes from a ``row`` of the ``table``, whose lengths are in ``length_column``.
    """

    table: Table
    length_column: str
    nets: Nets
    row: Array
    haul: Array
    mesh: Array
    length: Array
    count: Array

    @property
    def names(self) -> tuple[str, str]:
        """The columns of length and of mesh."""
        return self.length_column, self.table.require("mesh")

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        both = zip(self.names, (self.length, self.nets.meshes), strict=True)
        return {name: (values.min(), values.max()) for name, values in both}

    def tallied(self, kind: Array) -> tuple[Catches, Array, Array]:
        """The cells of haul and ``kind``; the first record of each; and each record's cell."""
        first, cell = distinct_rows(np.column_stack([self.haul, kind]))
        hauls, meshes = self.nets.effort.shape
        counts = np.bincount(cell * meshes + self.mesh, self.count, len(first) * meshes)
        catches = Catches(counts.reshape(-1, meshes), self.haul[first], hauls, self.nets.recorded)
        return catches, first, cell

    @cached_property
    def by_length(self) -> tuple[Catches, Array, Array]:
        return self.tallied(self.length)

    def cells(self, counts: Array, first: Array, power: str) -> MeshCells:
        """What the likelihood needs of cells with these counts and these first records."""
        weights = self.nets.weights(power)[self.haul[first]]
        return MeshCells(counts, weights, self.length[first], self.nets.meshes)

    def groups(self, columns: list[str]) -> Groups:
        """Of the records."""
        return self.table.take(self.row).groups(columns)

    def with_hauls_redrawn(self, rng: np.random.Generator) -> "MeshCatch":
        """A simulated study: the fit has no model of how hauls differ, but has those seen."""
        times = self.by_length[0].haul_draws(rng)
        records, haul = repeated_hauls(self.haul, times)
        drawn = np.repeat(np.arange(len(times)), times)
        nets = replace(self.nets, effort=self.nets.effort[drawn], survey=self.nets.survey[drawn])
        return replace(self._take(records), nets=nets, haul=haul)

    def with_fish_redrawn(
        self, rng: np.random.Generator, shares: Array, dispersion: float
    ) -> "MeshCatch":
        """A simulated study in which the meshes take these ``shares`` of each cell, on average."""
        counts = scattered(rng, self.count[:, None] * shares[self.by_length[2]], dispersion)
        records, mesh = np.nonzero(counts)
        return replace(self._take(records), mesh=mesh, count=counts[records, mesh])

    def _take(self, records: Array) -> "MeshCatch":
        names = "row", "haul", "mesh", "length", "count"
        return replace(self, **{name: getattr(self, name)[records] for name in names})
