"""The sum of Horvitz and Thompson (1952): each animal stands for 1 / P(caught) animals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.inference.covariance import Covariance
from fishmod.results.estimates import Estimates
from fishmod.tables.groups import Groups, with_level


class _Entries(NamedTuple):
    """One animal of each ``row`` adds this ``value`` to this ``total``, one of so many."""

    row: Array | slice
    total: Array
    value: Array
    totals: int


@dataclass(frozen=True, eq=False)
class Expansion:
    """The animals caught, expanded to the population of each group.

    Parameters
    ----------
    groups
        The group of each row of animals.
    freq
        The animals in each row.
    values
        What one animal adds: 1 to count them, or a measurement such as its weight. A matrix, dense
        or sparse, gives each group one total for each of its columns.
    weights
        1 / P(caught) for each row. Infinity or NaN masks the totals to which the row adds; a row
        that adds nothing does so whatever its weight.
    levels
        The labels of the columns of ``values``, such as ``{"response": ["bulls", "cows"]}``.
        Several levels are crossed, and the last varies fastest.
    """

    groups: Groups
    freq: Array
    values: Any
    weights: Array
    levels: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    @cached_property
    def index(self) -> pd.Index:
        """The labels of the totals."""
        index = self.groups.index
        for name, labels in self.levels.items():
            index = with_level(index, name, list(labels))
        return index

    @property
    def signed(self) -> bool:
        """Whether a value is negative, so that the sum may be, and has no natural least value."""
        return bool((self._entries.value < 0).any())

    @cached_property
    def amounts(self) -> Any:
        """Sparse, rows by totals: what each row adds before it is weighted."""
        return self._by_row(self.freq[self._entries.row] * self._entries.value)

    def totals(self) -> Array:
        """The sums of freq x values x weights."""
        return self.replicate(self.freq, self.weights)

    def replicate(self, freq: Array, weights: Array) -> Array:
        """The totals of the same rows in one replicate of a bootstrap.

        Parameters
        ----------
        freq, weights
            The animals in each row, and their weight, as they were redrawn.
        """
        return self._sum(freq, self._entries.value, weights)

    def by_unit(self, unit: Array, units: int) -> Any:
        """Sparse, units by totals: what each haul, plot or line adds.

        Parameters
        ----------
        unit
            The sampling unit of each row, counted from 0.
        units
            The number of units, empty ones too.
        """
        from scipy import sparse

        at = unit, np.arange(len(unit))
        return sparse.csr_array((self.weights, at), shape=(units, len(unit))) @ self.amounts

    def variances(self) -> Array:
        """From which animals were caught, if each is caught independently (Huggins 1989, 3)."""
        return self._sum(self.freq, self._entries.value**2, self._variance_per_animal)

    def covariance(self, per_animal: Array | None = None) -> Covariance:
        """As ``variances``, with the covariances of totals to which the same animals add.

        Parameters
        ----------
        per_animal
            For each row, the variance that one animal of value 1 brings, if not w (w - 1).
        """
        from scipy import sparse

        variance = self._variance_per_animal if per_animal is None else per_animal
        values = self._by_row(self._entries.value)
        return Covariance.dense(values.T @ (sparse.diags_array(variance) @ self.amounts))

    def gradient(self, of_weights: Array) -> Array:
        """The derivatives of the totals, totals by parameters.

        Parameters
        ----------
        of_weights
            The derivatives of the weights, rows by parameters.
        """
        return self.amounts.T @ of_weights

    def estimates(self, covariance: Mapping[str, Covariance | ArrayLike], **rest: Any) -> Estimates:
        """The totals, to hand to ``Model.results``.

        If they are ``signed`` they have no ``seen``, and their default interval is ``wald``.

        Parameters
        ----------
        covariance
            By source of error, as for ``Estimates``.
        **rest
            Further fields of ``Estimates``. Unless it is given, ``seen`` is the unweighted sum.
        """
        if "seen" not in rest:
            rest["seen"] = self.replicate(self.freq, np.ones(len(self.freq)))
        estimates = Estimates(self.totals(), covariance, self.index, **rest)
        if self.signed:
            return replace(estimates, kind="total", seen=None, default_interval="wald")
        return estimates

    @staticmethod
    def largest_part(parts: Any) -> Array:
        """The most that one sampling unit adds to each total, and at least 0.

        Parameters
        ----------
        parts
            Sparse, units by totals, as from ``by_unit``.
        """
        entries, largest = parts.tocsr().tocoo(), np.zeros(parts.shape[1])
        np.maximum.at(largest, entries.coords[1], entries.data)
        return largest

    @property
    def _variance_per_animal(self) -> Array:
        return self.weights * (self.weights - 1)

    @cached_property
    def _entries(self) -> _Entries:
        values, codes, groups = self.values, self.groups.codes, len(self.groups)
        if isinstance(values, np.ndarray) and values.shape[1:] in ((), (1,)):
            return _Entries(slice(None), codes, values.ravel(), groups)
        from scipy import sparse

        entries, columns = sparse.coo_array(values), values.shape[1]
        row, column = entries.coords
        total = codes[row].astype(np.intp) * columns + column
        return _Entries(row, total, entries.data, groups * columns)

    def _by_row(self, amounts: Array) -> Any:
        from scipy import sparse

        entries, rows = self._entries, len(self.freq)
        at = np.arange(rows)[entries.row], entries.total
        matrix = sparse.csr_array((amounts, at), shape=(rows, entries.totals), dtype=float)
        matrix.eliminate_zeros()  # so that no infinite weight is multiplied by 0
        return matrix

    def _sum(self, freq: Array, values: Array, weights: Array) -> Array:
        entries = self._entries
        amounts = freq[entries.row] * values
        weighted = amounts * np.where(amounts == 0, 0.0, weights[entries.row])
        return np.bincount(entries.total, weighted, entries.totals).astype(float)
