"""Covariance matrices in forms whose cost grows in line with the number of groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fishmod.arrays import Array

_LARGE = 100_000  # factors; with fewer, a search for blocks costs more than it saves


@dataclass(frozen=True, eq=False)
class Covariance:
    """``entries + factors @ diag(signs) @ factors.T``, with sparse ``entries``.

    Build one with the class methods, and add them with ``+``. It need not be positive
    semidefinite. A NaN or infinite row spoils only the combinations that include that row.

    Parameters
    ----------
    entries
        A square scipy sparse array.
    factors, signs
        A column for each error that estimates share, and the weight of each column.
    """

    entries: Any
    factors: Array
    signs: Array

    @classmethod
    def diagonal(cls, variances: ArrayLike) -> Covariance:
        """Independent estimates.

        Parameters
        ----------
        variances
            One for each estimate.
        """
        values = np.atleast_1d(np.asarray(variances, dtype=float))
        rows, held = len(values), np.flatnonzero(values)
        starts = np.searchsorted(held, np.arange(rows + 1))
        entries = sparse.csr_array((values[held], held, starts), shape=(rows, rows))
        return cls(entries, np.zeros((rows, 0)), np.zeros(0))

    @classmethod
    def blocks(cls, blocks: Sequence[ArrayLike]) -> Covariance:
        """Consecutive runs of estimates, independent of each other.

        Parameters
        ----------
        blocks
            The covariance matrix of each run.
        """
        return cls.dense(sparse.block_diag([sparse.csr_array(np.atleast_2d(b)) for b in blocks]))

    @classmethod
    def dense(cls, matrix: Any) -> Covariance:
        """A whole matrix, as an array or as a scipy sparse array."""
        if isinstance(matrix, np.ndarray):  # five times as quick as scipy's own conversion
            rows, columns = matrix.shape
            parts = (
                matrix.astype(float).ravel(),
                np.arange(rows * columns) % columns,
                np.arange(rows + 1) * columns,
            )
            entries = sparse.csr_array(parts, shape=matrix.shape)
        else:
            entries = sparse.csr_array(matrix, dtype=float)
        return cls(entries, np.zeros((entries.shape[0], 0)), np.zeros(0))

    @classmethod
    def low_rank(cls, factors: ArrayLike, signs: ArrayLike = 1.0) -> Covariance:
        """The sum over columns f of ``sign * outer(f, f)``.

        Parameters
        ----------
        factors
            Estimates by shared errors: how far one standard deviation moves each estimate.
        signs
            A weight for each column, which may be negative.
        """
        columns = np.asarray(factors, dtype=float)
        columns = columns[:, None] if columns.ndim == 1 else columns
        rows, rank = columns.shape
        return cls(sparse.csr_array((rows, rows)), columns, np.ones(rank) * np.asarray(signs))

    @classmethod
    def shared(cls, loadings: Any, weights: ArrayLike = 1.0) -> Covariance:
        """As ``low_rank``, for sparse ``loadings``, and held in whichever form is smaller.

        Parameters
        ----------
        loadings, weights
            As ``factors`` and ``signs`` there.
        """
        columns = sparse.csc_array(loadings)
        reach = np.diff(columns.indptr).astype(float)
        used = np.flatnonzero(reach)
        columns, scale = columns[:, used], np.broadcast_to(np.asarray(weights), reach.shape)[used]
        rows = columns.shape[0]
        if rows * len(used) >= min(reach @ reach, rows**2):
            return cls.dense(columns @ sparse.diags_array(scale) @ columns.T)
        if rows * len(used) > _LARGE and (apart := _in_blocks(columns, scale)) is not None:
            return cls.dense(apart)
        return cls.low_rank(columns.toarray(), scale)

    @classmethod
    def delta(cls, gradient: ArrayLike, cov: ArrayLike) -> Covariance:
        """The delta method, G V G', for estimates (rows of G) that share parameters.

        Parameters
        ----------
        gradient
            G: the derivatives of the estimates by the parameters.
        cov
            V: the covariance of the parameters.
        """
        root, signs = signed_root(np.atleast_2d(np.asarray(cov, dtype=float)))
        with np.errstate(invalid="ignore"):
            return cls.low_rank(np.asarray(gradient, dtype=float) @ root, signs)

    @classmethod
    def of(cls, value: Covariance | ArrayLike) -> Covariance:
        """From variances, from a matrix, or unchanged."""
        if isinstance(value, Covariance):
            return value
        return cls.dense(value) if np.ndim(value) == 2 else cls.diagonal(value)

    def __len__(self) -> int:
        return len(self.factors)

    def __add__(self, other: Covariance) -> Covariance:
        return Covariance(
            self.entries + other.entries,
            np.hstack([self.factors, other.factors]),
            np.concatenate([self.signs, other.signs]),
        )

    def __mul__(self, number: float) -> Covariance:
        return Covariance(self.entries * number, self.factors, self.signs * number)

    def transform(self, jacobian: Any) -> Covariance:
        """The covariance of ``jacobian @ estimates``."""
        # Sparse products never multiply a zero of the Jacobian by a NaN of a masked row.
        linear = jacobian
        if not (
            isinstance(linear, sparse.csr_array) and linear.dtype == float and linear.data.all()
        ):
            linear = sparse.csr_array(jacobian, dtype=float, copy=True)
            linear.eliminate_zeros()
        rows = linear.shape[0]
        if self.entries.nnz:
            entries = linear @ self.entries @ linear.T
        else:
            entries = sparse.csr_array((rows, rows))
        return Covariance(entries, linear @ self.factors, self.signs)

    def variances(self) -> Array:
        """The diagonal, without forming the matrix."""
        with np.errstate(invalid="ignore"):
            return self.entries.diagonal() + self.factors**2 @ self.signs

    def matrix(self) -> Array:
        """The whole matrix, whose size is the square of the number of estimates."""
        with np.errstate(invalid="ignore"):
            whole = self.entries.toarray() + (self.factors * self.signs) @ self.factors.T
            return (whole + whole.T) / 2


def _in_blocks(columns: Any, weights: Array) -> Any:
    """The sparse matrix of ``shared``, if it falls into blocks that are smaller than its factors.

    Many surveys that share no error would otherwise take the square of their number.
    """
    from scipy.sparse.csgraph import connected_components

    rows, rank = columns.shape
    starts = np.concatenate([np.zeros(rows, dtype=columns.indptr.dtype), columns.indptr])
    links = sparse.csr_array((np.ones(columns.nnz), columns.indices, starts), (rows + rank,) * 2)
    count, block = connected_components(links, directed=False)
    sizes, ranks = (np.bincount(each, minlength=count) for each in (block[:rows], block[rows:]))
    sizes[ranks == 0] = 0
    if sizes @ sizes >= rows * rank:
        return None
    starts = np.append(0, np.cumsum(sizes[block[:rows]]))
    values, places = np.empty(starts[-1]), np.empty(starts[-1], dtype=np.intp)
    for members in np.split(np.argsort(block, kind="stable"), np.cumsum(np.bincount(block))[:-1]):
        own, errors = members[members < rows], members[members >= rows] - rows
        if len(errors):
            part, at = columns[:, errors][own].toarray(), starts[own, None] + np.arange(len(own))
            with np.errstate(invalid="ignore"):
                values[at], places[at] = (part * weights[errors]) @ part.T, own
    return sparse.csr_array((values, places, starts), shape=(rows, rows))


def signed_root(cov: Array) -> tuple[Array, Array]:
    """R and signs with ``cov = R diag(signs) R'``, for a matrix that may be singular.

    Parameters
    ----------
    cov
        A symmetric matrix. If an entry is not finite, all of R is NaN.
    """
    if not np.isfinite(cov).all():
        return np.full(cov.shape, np.nan), np.ones(len(cov))
    # On the correlation scale, so that a coefficient of length^2 in mm is not lost to rounding.
    spread = np.sqrt(np.abs(np.diag(cov)))
    unit = np.where(spread > 0, spread, 1.0)
    values, vectors = np.linalg.eigh(cov / np.outer(unit, unit))
    return unit[:, None] * vectors * np.sqrt(np.abs(values)), np.sign(values)


def normal_draws(rng: np.random.Generator, cov: Array, count: int) -> Array:
    """``count`` rows of normal errors with this covariance.

    Parameters
    ----------
    rng
        The source of random numbers.
    cov
        The covariance matrix; directions of negative variance are left out.
    count
        The number of draws.
    """
    root, signs = signed_root(cov)
    return rng.standard_normal((count, len(cov))) @ (root * (signs > 0)).T
