"""Linear predictors for animals in cells, made a few animals at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.likelihood.links import Link

_VALUES_AT_ONCE = 120_000  # of design matrices: few enough for the processor's cache
_UNSEEN = 1e-6
_MOST_KEPT = 2_000_000  # beyond this many values, matrices are made anew on every pass


@dataclass(frozen=True, eq=False)
class Predictor:
    """One submodel's design for a list of animals, without its matrix of animals by cells.

    That matrix is the product of what an animal's covariates give, by its ``pattern``, and what
    the cells give, by its ``schedule``. Animals run along the last axis, where numpy is fastest.
    """

    of_animals: Array  # columns by patterns
    animal_offset: Array
    pattern: Array
    of_cells: Array  # columns by cells by schedules; 0 where a cell is unused or fixed
    cell_offset: Array
    free: Array  # cells by schedules: neither unused nor fixed
    schedule: Array
    to_coefficients: Array
    link: Link
    has_cells: bool
    unknown: int = 0  # the last columns of ``to_coefficients``: directions that the fit never saw

    @property
    def width(self) -> int:
        return self.to_coefficients.shape[1] - self.unknown

    def take(self, animals: Array) -> "Predictor":
        return replace(self, pattern=self.pattern[animals], schedule=self.schedule[animals])

    def design(self, part: slice) -> tuple[Array, Array, Array]:
        """The whitened matrix, as columns by cells by animals; the offset; and the free cells."""
        pattern, (cells, schedules) = self.pattern[part], self.free.shape
        offset, free = self.cell_offset, self.free
        if schedules == 1:
            distinct, loadings = self._folded
            matrix = loadings @ distinct.take(pattern, axis=1)
            free = np.broadcast_to(free, (cells, len(pattern)))
        else:
            schedule = self.schedule[part]
            raw = self.of_animals.take(pattern, axis=1)[:, None] * self.of_cells.take(schedule, 2)
            matrix = self.to_coefficients.T @ raw.reshape(len(raw), cells * len(pattern))
            offset, free = offset.take(schedule, axis=1), free.take(schedule, axis=1)
        offset = offset + free * self.animal_offset[pattern]
        matrix = matrix.reshape(self.to_coefficients.shape[1], cells, len(pattern))
        if self.unknown:
            offset[(np.abs(matrix[self.width :]) > _UNSEEN).any(axis=0)] = np.nan
        return matrix[: self.width], offset, free

    @cached_property
    def _folded(self) -> tuple[Array, Array]:
        """The animals' distinct columns, and what each adds to every whitened column and cell.

        They are few, since every dummy for an occasion is 1 on the animals' side.
        """
        kept: list[int] = []
        loadings = np.zeros((self.to_coefficients.shape[1], len(self.free), len(self.of_cells)))
        for c, column in enumerate(self.of_animals):
            same = (
                u for u, other in enumerate(kept) if np.array_equal(column, self.of_animals[other])
            )
            place = next(same, len(kept))
            if place == len(kept):
                kept.append(c)
            loadings[..., place] += np.outer(self.to_coefficients[c], self.of_cells[c, :, 0])
        rows = loadings.shape[0] * loadings.shape[1]
        return self.of_animals[kept], loadings[..., : len(kept)].reshape(rows, len(kept))


@dataclass(frozen=True, eq=False)
class Term:
    """One submodel in one batch. ``own`` is the place of its parameters among all."""

    matrix: Array
    offset: Array
    free: Array
    own: slice
    link: Link
    has_cells: bool

    def linear(self, params: Array) -> Array:
        """Cells by animals."""
        return (params[self.own] @ self.long).reshape(self.offset.shape) + self.offset

    @property
    def long(self) -> Array:
        """Columns by every cell of every animal."""
        return self.matrix.reshape(len(self.matrix), self.offset.size)

    def shown(self, values: Array) -> Array:
        """As a model sees them: animals first."""
        return values.T if self.has_cells else values[0]

    def taken(self, values: Array) -> Array:
        """The reverse, with 0 for a cell that is unused or fixed."""
        turned = values.T if self.has_cells else values[None]
        return turned if np.isfinite(turned).all() else np.where(self.free, turned, 0.0)

    def part(self, animals: slice) -> "Term":
        return replace(
            self,
            matrix=self.matrix[..., animals],
            offset=self.offset[:, animals],
            free=self.free[:, animals],
        )


Batch = tuple[slice, dict[str, Term]]


@dataclass(frozen=True, eq=False)
class Predictors:
    """All the submodels, for one list of animals."""

    by_name: Mapping[str, Predictor]
    places: Mapping[str, slice]
    width: int

    @classmethod
    def of(cls, by_name: Mapping[str, Predictor]) -> "Predictors":
        places, width = {}, 0
        for name, predictor in by_name.items():
            places[name] = slice(width, width + predictor.width)
            width = places[name].stop
        return cls(by_name, places, width)

    def __len__(self) -> int:
        return len(next(iter(self.by_name.values())).pattern)

    def take(self, animals: Array) -> "Predictors":
        return replace(self, by_name={n: each.take(animals) for n, each in self.by_name.items()})

    def batches(self) -> Iterator[Batch]:
        return iter(self._kept) if len(self) * self._values <= _MOST_KEPT else self._made()

    @cached_property
    def _values(self) -> int:
        """In the matrices of one animal."""
        return sum((1 + len(each.of_cells)) * len(each.free) for each in self.by_name.values())

    @cached_property
    def _kept(self) -> list[Batch]:
        return list(self._made())

    def _made(self) -> Iterator[Batch]:
        size = max(1, _VALUES_AT_ONCE // self._values)
        for start in range(0, len(self), size):
            part = slice(start, min(start + size, len(self)))
            terms = {
                name: Term(*each.design(part), self.places[name], each.link, each.has_cells)
                for name, each in self.by_name.items()
            }
            yield part, terms
