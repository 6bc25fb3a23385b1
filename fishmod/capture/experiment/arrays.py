"""A capture experiment as arrays, with like rows merged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.inference.merging import distinct_rows
from fishmod.likelihood.columns import whitening

# With fewer, a bootstrap of whole hauls has too few distinct resamples.
FEWEST_HAULS = 5


@dataclass(frozen=True, eq=False)
class Experiment:
    """Animals ``kept`` and ``lost`` at each row of covariates, sorted by ``haul``.

    ``matrix`` is whitened; ``to_params`` turns its coefficients into the formula's. ``effects``
    holds the columns whose coefficients vary at random between hauls.
    """

    names: Sequence[str]
    matrix: Array
    to_params: Array
    effects: Array
    offset: Array
    kept: Array
    lost: Array
    haul: Array

    @classmethod
    def of(
        cls,
        matrix: Array,
        names: Sequence[str],
        offset: Array,
        kept: Array,
        lost: Array,
        haul: Array | None = None,
        effects: Array | None = None,
    ) -> "Experiment":
        present = np.flatnonzero(kept + lost > 0)
        hauls = np.zeros(len(kept), dtype=int) if haul is None else haul
        effects = np.zeros((len(kept), 0)) if effects is None else effects
        first, codes = distinct_rows(np.column_stack([hauls, matrix, offset, effects])[present])
        rows = present[first]
        to_params = whitening(matrix[rows], names)
        return cls(
            names,
            matrix[rows] @ to_params,
            to_params,
            effects[rows],
            offset[rows],
            np.bincount(codes, kept[present]),
            np.bincount(codes, lost[present]),
            np.cumsum(np.diff(hauls[rows], prepend=hauls[rows[0]]) > 0),
        )

    @property
    def hauls(self) -> int:
        return int(self.haul[-1]) + 1

    @cached_property
    def intercept(self) -> Array:
        """The formula's coefficients that add 1 to every predictor; zeros if none can."""
        whitened = self.matrix.mean(axis=0)
        if not np.allclose(self.matrix @ whitened, 1):
            return np.zeros(len(whitened))
        coefficients = self.to_params @ whitened
        rounding = 1e-9 * np.linalg.norm(self.to_params, axis=1)
        return np.where(np.abs(coefficients) > rounding, coefficients, 0.0)

    @property
    def is_saturated(self) -> bool:
        """Whether there is a coefficient for each distinct row, so that any curve fits as well."""
        x = self.matrix[self.kept + self.lost > 0]
        return len(distinct_rows(x.round(9) + 0.0)[0]) <= x.shape[1]

    def predictor(self, params: Array) -> Array:
        """Each row's linear predictor without its offset, for parameters in the formula's units."""
        return self.matrix @ np.linalg.solve(self.to_params, params[: len(self.to_params)])

    def haul_draws(self, rng: np.random.Generator) -> Array:
        """How often each haul is drawn in a bootstrap."""
        return np.bincount(rng.integers(self.hauls, size=self.hauls), minlength=self.hauls) * 1.0

    def resampled(self, rng: np.random.Generator) -> "Experiment":
        """Whole hauls drawn with replacement if there are enough of them; otherwise animals."""
        if self.hauls >= FEWEST_HAULS:
            times = self.haul_draws(rng)[self.haul]
            return replace(self, kept=self.kept * times, lost=self.lost * times)
        cells = np.concatenate([self.kept, self.lost])
        kept, lost = np.split(rng.multinomial(round(cells.sum()), cells / cells.sum()) * 1.0, 2)
        return replace(self, kept=kept, lost=lost)
