"""Totals at age. The fish are added up before the key shares them out, and not one by one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, Covariance, Estimates, Expansion, Groups
from fishmod_horvitz_thompson.trawl.ages import AgeKey
from fishmod_horvitz_thompson.trawl.size_classes import numbered


@dataclass(frozen=True, eq=False)
class AtAge:
    """As an ``Expansion`` to groups x ages x responses.

    Rows of one group and one age or size class make a pair. ``pairs`` expands the rows to those,
    and each has a ``group`` and a ``source``, which is its ``age_or_class`` in the key.
    """

    index: pd.Index
    key: AgeKey
    pairs: Expansion
    group: Groups
    source: Array

    @classmethod
    def of(cls, whole: Expansion, key: AgeKey) -> "AtAge":
        groups = whole.groups
        pair, first = numbered([groups.codes, key.age_or_class], len(groups.codes))
        pairs = replace(whole, groups=Groups(pair, pd.RangeIndex(len(first))), levels={})
        group = Groups(groups.codes[first], groups.index)
        return cls(whole.index, key, pairs, group, key.age_or_class[first])

    @property
    def signed(self) -> bool:
        return self.pairs.signed

    @cached_property
    def _sharing(self) -> Any:
        """Sparse, pairs x responses by totals: the share of each that goes to each."""
        ages, responses = len(self.key.labels), self.pairs.values.shape[1]
        shares = sparse.csr_array(np.vstack([np.eye(ages), self.key.fitted.shares]))
        entries = shares[self.source].tocoo()
        pair, age = entries.coords
        at = pair, self.group.codes[pair] * ages + age
        shape = len(self.source), len(self.group) * ages
        of_one = sparse.csr_array((entries.data, at), shape=shape)
        return sparse.csr_array(sparse.kron(of_one, sparse.eye_array(responses), format="csr"))

    def by_unit(self, unit: Array, units: int) -> Any:
        return self.pairs.by_unit(unit, units) @ self._sharing

    def gradient(self, of_weights: Array) -> Array:
        return self._sharing.T @ self.pairs.gradient(of_weights)

    def estimates(self, covariance: Mapping[str, Covariance], **rest: Any) -> Estimates:
        pairs, gather = self.pairs, self._sharing.T
        estimates = Estimates(gather @ pairs.totals(), covariance, self.index, **rest)
        if self.signed:
            return replace(estimates, kind="total", default_interval="wald")
        return replace(
            estimates, seen=gather @ pairs.replicate(pairs.freq, np.ones(len(pairs.freq)))
        )

    def with_shares(self, freq: Array, weights: Array, of_classes: Array) -> Array:
        """The totals in one replicate of a bootstrap, whose key gives the classes these shares."""
        shares = np.vstack([np.eye(len(self.key.labels)), of_classes])[self.source]
        of_pairs = self.pairs.replicate(freq, weights).reshape(len(self.source), -1)
        totals = [self._gather @ (each[:, None] * shares) for each in of_pairs.T]
        return np.stack(totals, axis=2).ravel()

    @cached_property
    def _gather(self) -> Any:
        return self.group.membership()
