"""The draws of independent posteriors side by side, and of sums and functions of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.arrays import Array
from fishmod.inference.covariance import Covariance
from fishmod.inference.draws import Draws
from fishmod.inference.uncertain import Uncertain

POSTERIOR, GUARDED = "posterior", "guarded"
_EXACT = 1e-7  # the draws of a factor with a smaller CV would do no more than reorder ties
_FEWEST = 8192

Ends = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class JointDraws:
    """``parts`` hold the quantities in turn. All are still to be multiplied by the ``factors``.

    Each part keeps its own weights for as long as it can, so that a year has the same numbers
    beside other years as alone. All random numbers here have fixed seeds.
    """

    parts: tuple[Draws, ...]
    factors: tuple[Uncertain, ...] = ()

    def _with_factors(self, draws: Draws) -> Draws:
        for i, factor in enumerate(self.factors):
            drawn = factor.draw(np.random.default_rng([1, i]), len(draws.values)) / factor.value
            draws = Draws(draws.values * drawn[:, None], draws.weights, draws.guard)
        return draws

    @cached_property
    def _whole_parts(self) -> list[Draws]:
        return [self._with_factors(part) for part in self.parts]

    def _merged(self) -> Draws:
        """One posterior. Weights would multiply, so each part is first resampled to equal ones."""
        if len(self.parts) == 1:
            return self.parts[0]
        count = max(_FEWEST, *(len(part.values) for part in self.parts))
        rng, evenly = np.random.default_rng(0), (np.arange(count) + 0.5) / count
        values = np.hstack([part._at(rng.permutation(evenly)) for part in self.parts])
        return Draws(values, None, self._guard)

    @property
    def _guard(self) -> Array | None:
        if all(part.guard is None for part in self.parts):
            return None
        guards = [np.zeros(p.values.shape[1]) if p.guard is None else p.guard for p in self.parts]
        return np.concatenate(guards)

    def summed(self, membership: Any) -> JointDraws:
        """``membership`` has a row for each sum, and a column for each quantity."""
        matrix = sparse.csr_array(membership, dtype=float)
        ends = np.cumsum([0, *(part.values.shape[1] for part in self.parts)])
        blocks = [matrix[:, start:end] for start, end in pairwise(ends)]
        rows = [np.flatnonzero(np.diff(block.indptr)) for block in blocks]
        if not np.array_equal(np.concatenate(rows), np.arange(matrix.shape[0])):
            return replace(self, parts=(self._merged().summed(matrix),))
        sums = zip(self.parts, blocks, rows, strict=True)
        return replace(self, parts=tuple(part.summed(block[own]) for part, block, own in sums))

    def times(self, factor: Uncertain) -> JointDraws:
        identities = (sparse.eye_array(part.values.shape[1]) for part in self.parts)
        parts = (
            p.summed(factor.value * eye) for p, eye in zip(self.parts, identities, strict=True)
        )
        uncertain = (factor,) if factor.se > _EXACT * factor.value else ()
        return JointDraws(tuple(parts), (*self.factors, *uncertain))

    def mapped(self, function: Callable[[Array], Array]) -> JointDraws:
        """``function`` takes and returns rows of quantities. The guard does not pass through it."""
        draws = self._with_factors(self._merged())
        with np.errstate(all="ignore"):
            return JointDraws((Draws(function(draws.values), draws.weights),))

    def quantile(self, share: float) -> Array:
        return np.concatenate([part.quantile(share) for part in self._whole_parts])

    def covariance(self) -> Covariance:
        return Covariance.blocks([part.covariance() for part in self._whole_parts])

    def _limits(self, guard: Array | float, alpha: float) -> Ends:
        return (
            self.quantile(alpha / 2) + np.minimum(guard, 0),
            self.quantile(1 - alpha / 2) + np.maximum(guard, 0),
        )

    def intervals(self) -> dict[str, Callable[[float], Ends]]:
        """The default comes first."""
        guarded = {} if self._guard is None else {GUARDED: partial(self._limits, self._guard)}
        return {**guarded, POSTERIOR: partial(self._limits, 0.0)}
