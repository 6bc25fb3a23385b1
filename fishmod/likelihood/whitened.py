"""A submodel's design in orthonormal columns, and what those columns span."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.likelihood.columns import aliased_columns, triangle_of, whitening
from fishmod.likelihood.merging import kinds_of
from fishmod.likelihood.predictors import Predictor, Predictors


@dataclass(frozen=True, eq=False)
class Whitened:
    """Each vector is of whitened parameters, and comes nearest to some value in every free cell.

    ``unseen`` holds, for each column that was dropped, a change in the coefficients that alters no
    fitted cell.
    """

    to_coefficients: Array
    unseen: Array
    level: Array  # nearest to 1
    offset: Array  # nearest to the offset
    of_cells: Array  # for each cell, nearest to 1 there and to 0 elsewhere
    is_own: Array  # whether it is exactly that, so that the cell has a rate of its own

    @classmethod
    def of(cls, predictor: Predictor, names: Sequence[str], spare: Sequence[str]) -> "Whitened":
        """``spare`` columns are dropped, and not refused, if the free cells cannot show them."""
        count, cells = len(names), len(predictor.free)
        if not count:
            square, empty = np.zeros((0, 0)), np.zeros(0)
            return cls(square, square, empty, empty, np.zeros((cells, 0)), np.zeros(cells, bool))
        triangle, sums, sizes = _summaries(predictor)
        triangle, offset = triangle[:count, :count], triangle[:count, count]
        dropped = [i for i in aliased_columns(triangle) if names[i] in spare]
        kept = [i for i in range(count) if i not in dropped]
        to_coefficients = np.zeros((count, len(kept)))
        to_coefficients[kept] = whitening(triangle[:, kept], [names[i] for i in kept])
        to_coefficients *= np.sqrt(sizes.sum() / count)
        unseen = np.eye(count)[:, dropped]
        if dropped:
            unseen[kept] = -np.linalg.lstsq(triangle[:, kept], triangle[:, dropped])[0]
        of_cells = sums.T @ to_coefficients / sizes.sum()
        is_own = (sizes > 0) & ((of_cells**2).sum(axis=1) * sizes.sum() > sizes * (1 - 1e-9))
        offset = offset @ triangle @ to_coefficients / sizes.sum()
        return cls(to_coefficients, unseen, of_cells.sum(axis=0), offset, of_cells, is_own)

    @property
    def kept(self) -> Array:
        """Which columns have a coefficient."""
        return np.abs(self.to_coefficients).sum(axis=1) > 0


def _summaries(predictor: Predictor) -> tuple[Array, Array, Array]:
    """Over the distinct animals: the triangle of the columns and the offset; the columns' sums in
    each cell; and the number of animals in each cell.
    """
    distinct, _ = kinds_of([predictor.pattern, predictor.schedule], len(predictor.pattern))
    triangles, sums, sizes = [], [], []
    for _, terms in Predictors.of({"": predictor.take(distinct)}).batches():
        term = terms[""]
        offset = np.where(term.free, term.offset, 0.0).ravel()
        triangles.append(np.linalg.qr(np.vstack([term.long, offset]).T, mode="r"))
        sums.append(term.matrix.sum(axis=2))
        sizes.append(term.free.sum(axis=1))
    return triangle_of(np.vstack(triangles)), np.sum(sums, axis=0), np.sum(sizes, axis=0)
