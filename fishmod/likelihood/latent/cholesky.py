"""The Cholesky factor of a matrix whose leading block is banded.

Products are scipy's too: numpy has threads of its own, and taking turns makes a fit much slower.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from fishmod.arrays import Array


@dataclass(frozen=True, eq=False)
class Cholesky:
    """H = C C', where C has the blocks [[C11, 0], [X', C22]]."""

    band: Array  # C11, a row for each diagonal
    cross: Array  # X = C11^-1 H12
    rest: Array  # C22, the factor of H22 - X'X

    @classmethod
    def of(cls, matrix: Array, leading: int, width: int) -> Cholesky | None:
        """None unless it is positive definite. The band has ``width`` diagonals below the main."""
        diagonals = np.zeros((width + 1, leading))
        for k in range(width + 1):
            diagonals[k, : leading - k] = matrix.diagonal(k)[: leading - k]
        band, failure = lapack.dpbtrf(diagonals, lower=True)
        if failure:
            return None
        cross = _banded_solve(band, matrix[leading:, :leading].T, "N")
        rest = matrix[leading:, leading:].T
        if rest.size:
            rest = blas.dsyrk(-1.0, cross, beta=1.0, c=rest, trans=True, lower=True)
            rest, failure = lapack.dpotrf(rest, lower=True, overwrite_a=True)
        return None if failure else cls(band, cross, rest)

    @property
    def log_determinant(self) -> float:
        """Of C."""
        return float(np.log(self.band[0]).sum() + np.log(self.rest.diagonal()).sum())

    def solve(self, columns: Array) -> Array:
        """H^-1 times these columns."""
        head = _banded_solve(self.band, columns[: len(self.cross)], "N")
        tail = _less_product(columns[len(self.cross) :], self.cross, head, True)
        tail = _dense_solve(self.rest, tail, False)
        return self.solve_transposed(np.concatenate([head, tail]))

    def solve_transposed(self, columns: Array) -> Array:
        """C'^-1 times these columns. It gives standard normal draws the covariance H^-1."""
        tail = _dense_solve(self.rest, columns[len(self.cross) :], True)
        head = _less_product(columns[: len(self.cross)], self.cross, tail, False)
        return np.concatenate([_banded_solve(self.band, head, "T"), tail])


def _less_product(columns: Array, matrix: Array, other: Array, transposed: bool) -> Array:
    if not matrix.size:
        return columns
    return np.asarray(blas.dgemm(-1.0, matrix, other, beta=1.0, c=columns, trans_a=transposed))


def _banded_solve(band: Array, columns: Array, transposed: str) -> Array:
    if len(band) == 1 or not columns.size:
        return columns / band[0, :, None]
    return np.asarray(lapack.dtbtrs(band, columns, uplo="L", trans=transposed)[0])


def _dense_solve(lower: Array, columns: Array, transposed: bool) -> Array:
    if not columns.size:
        return columns
    return np.asarray(lapack.dtrtrs(lower, columns, lower=True, trans=transposed)[0])
