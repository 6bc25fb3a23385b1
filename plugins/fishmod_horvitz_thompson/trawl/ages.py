"""The age-length key, by which fish that were not aged are shared among ages (Yuan 2012, 4.23)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, EstimationError
from fishmod_horvitz_thompson.trawl.size_classes import NONE, SizeClasses

UNASSIGNED = "unassigned"


class AgedFish(NamedTuple):
    """Rows of ``freq`` fish behind the key. Those whose ``haul`` is NONE are sampled singly."""

    age: Array
    size_class: Array
    freq: Array
    haul: Array


class AgeShares(NamedTuple):
    """For each class: its ``shares`` of the ages, the aged fish ``behind`` them, and whence."""

    shares: Array
    behind: Array
    lenders: Array
    tier: Array


@dataclass(frozen=True, eq=False)
class AgeKey:
    """The ``age`` (NONE if not aged) and ``size_class`` of each row of the catch, and the key.

    The key is made of the raw counts of the ``aged`` fish. A row that has an age has a class only
    if it is one of those.
    """

    labels: pd.Index
    age: Array
    size_class: Array
    classes: SizeClasses
    aged: AgedFish
    mode: bool
    nearest: bool
    several_species: bool

    @cached_property
    def age_or_class(self) -> Array:
        """For each row, its age, or its class numbered after the ages."""
        return np.where(self.age != NONE, self.age, len(self.labels) + self.size_class)

    @cached_property
    def fitted(self) -> AgeShares:
        return self._shares(self.aged.freq)

    @property
    def stock_of_aged(self) -> Array:
        return self.classes.stock[self.classes.rung[self.aged.size_class]]

    @cached_property
    def _lending(self) -> Any:
        """Sparse, classes by cells: the cells of each class that has aged fish."""
        has = np.bincount(self.aged.size_class, minlength=len(self.classes)) > 0
        lending = sparse.csr_array(sparse.diags_array(has.astype(float)) @ self.classes.members.T)
        lending.eliminate_zeros()
        return lending

    def _counts(self, freq: Array) -> Array:
        """Classes by ages."""
        aged, shape = self.aged, (len(self.classes), len(self.labels))
        cell = aged.size_class * shape[1] + aged.age
        return np.bincount(cell, freq, shape[0] * shape[1]).reshape(shape)

    def _shares(self, freq: Array) -> AgeShares:
        counts = self._counts(freq)
        shape = counts.shape
        lenders, tier = self.classes.lenders(counts.sum(axis=1), nearest=self.nearest)
        pooled = np.vstack([self.classes.members @ counts, np.zeros(shape[1])])[lenders].sum(axis=0)
        behind = pooled.sum(axis=1)
        if self.mode:
            pooled = np.eye(shape[1])[pooled.argmax(axis=1)] * behind[:, None]
        shares = pooled / np.where(behind > 0, behind, 1)[:, None]
        if self.labels[-1] == UNASSIGNED:
            shares[behind == 0, -1] = 1.0
        return AgeShares(shares, behind, lenders, tier)

    def otoliths(self, group: Array, groups: int, freq: Array) -> Array:
        """Groups by ages: the aged fish that are in each group, or in a key that it takes from.

        ``group`` and ``freq`` are for the rows of the catch.
        """
        classes, ages, unaged = len(self.classes), len(self.labels), self.age == NONE
        at = self.size_class[unaged], group[unaged]
        wanting = sparse.csr_array((np.ones(unaged.sum()), at), shape=(classes, groups))
        side, borrower = np.nonzero(self.fitted.lenders != NONE)
        at = self.fitted.lenders[side, borrower], borrower
        takes = sparse.csr_array((np.ones(len(side)), at), shape=self.classes.members.shape)
        serves = sparse.csr_array(self._lending @ (takes @ wanting) > 0)
        in_keys = serves.T @ self._counts(self.aged.freq)
        own = ~unaged
        if (keyed := own & (self.size_class != NONE)).any():
            serves.sort_indices()
            own[keyed] = ~serves[self.size_class[keyed], group[keyed]]
        cell = group[own] * ages + self.age[own]
        return in_keys + np.bincount(cell, freq[own], groups * ages).reshape(groups, ages)

    def redrawn(self, rng: np.random.Generator, times: Array, drawn: Array) -> Array:
        """The shares when each haul counts so many ``times``, for the ``drawn`` rows of catch."""
        aged = self.aged
        single = aged.haul == NONE
        freq = aged.freq * times[aged.haul]
        if single.any():
            freq[single] = rng.poisson(aged.freq[single])
        if self.several_species:
            # A rare species that loses all its aged fish must not fail the others' replicate.
            stock = self.stock_of_aged
            freq = np.where(np.bincount(stock, freq)[stock] > 0, freq, aged.freq)
        shares = self._shares(freq).shares
        if np.any(shares.sum(axis=1)[self.size_class[drawn & (self.age == NONE)]] == 0):
            raise EstimationError("Some fish have no aged fish from which to take an age.")
        return shares

    def influence(self, stakes: Any, hauls: int) -> tuple[Any, Array]:
        """How the aged fish move the totals through the key, to first order.

        ``stakes`` is sparse, classes by totals: M, what a class's unaged fish stand for. A fish
        of age b among the n behind a class adds (M / n)([a = b] - f(a)) to its total at age a.

        Returns
        -------
        A sparse matrix with columns ages x totals. It has a row for each haul, and then one for a
        single fish of each class and age among those without a haul; with the numbers of those.
        """
        aged, (shares, behind, lenders, _) = self.aged, self.fitted
        single, ages = aged.haul == NONE, len(self.labels)
        kinds, kind = np.unique((aged.size_class * ages + aged.age)[single], return_inverse=True)
        unit = np.concatenate([aged.haul[~single], hauls + np.arange(len(kinds))])
        size_class = np.concatenate([aged.size_class[~single], kinds // ages])
        age = np.concatenate([aged.age[~single], kinds % ages])
        freq = np.concatenate([aged.freq[~single], np.ones(len(kinds))])

        side, borrower = np.nonzero((lenders != NONE) & (np.diff(stakes.indptr) > 0))
        takes = sparse.csr_array(
            (1 / behind[borrower], (lenders[side, borrower], borrower)),
            shape=self.classes.members.shape,
        )

        lent = self._lending @ takes

        def counted(rows: Array) -> Any:
            shape = hauls + len(kinds), len(behind)
            own = sparse.csr_array((freq[rows], (unit[rows], size_class[rows])), shape=shape)
            return own @ lent

        everyone = counted(np.ones(len(age), dtype=bool))
        parts = [
            (counted(age == each) - everyone @ sparse.diags_array(shares[:, each])) @ stakes
            for each in range(ages)
        ]
        return sparse.hstack(parts), np.bincount(kind, aged.freq[single])
