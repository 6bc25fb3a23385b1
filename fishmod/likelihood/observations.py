"""What was observed of each animal, and the same merged into kinds that cost one row each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.likelihood.merging import codes_in, kinds_of
from fishmod.likelihood.predictors import Predictors

Shared = Callable[[Array], Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows for a log-likelihood: their predictors, their observations, and how often each counts.

    ``shared`` holds what is one value for all the rows.
    """

    predictors: Predictors
    observed: Mapping[str, Array] = field(default_factory=dict)
    weights: Array | None = None
    shared: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Observations:
    """``predictors`` are by row of data, and ``of_kinds`` by kind."""

    observed: Mapping[str, Array]
    freq: Array
    additive: bool
    shared: Shared
    predictors: Predictors
    of_kinds: Predictors
    member: Array  # one row of each kind
    kind: Array

    @classmethod
    def of(
        cls,
        observed: Mapping[str, Array],
        freq: Array,
        predictors: Predictors,
        additive: bool,
        shared: Shared,
    ) -> "Observations":
        """Rows merge if they agree in their covariates and, unless additive, in their outcome."""
        codes = [c for each in predictors.by_name.values() for c in (each.pattern, each.schedule)]
        if not additive:
            codes += [column for values in observed.values() for column in codes_in(values)]
        member, kind = kinds_of(codes, len(freq))
        return cls(
            observed, freq, additive, shared, predictors, predictors.take(member), member, kind
        )

    def sample(self, freq: Array) -> Sample:
        """The kinds, with these numbers of animals in the rows."""
        if self.additive:
            observed = {name: self._tally(each, freq) for name, each in self.observed.items()}
            return Sample(self.of_kinds, observed, None, self.shared(freq))
        observed = {name: each[self.member] for name, each in self.observed.items()}
        return Sample(self.of_kinds, observed, np.bincount(self.kind, freq), self.shared(freq))

    def _tally(self, values: Array, freq: Array) -> Array:
        columns = values.reshape(len(values), -1).T
        sums = np.empty((len(columns), len(self.member)))
        for total, column in zip(sums, columns, strict=True):
            total[:] = np.bincount(self.kind, freq * column)
        return sums.T.reshape(-1, *values.shape[1:])

    def by_outcome(self) -> Sample:
        """A row for each distinct animal, even where kinds hold the sums of several."""
        if not self.additive:
            return self.sample(self.freq)
        apart = Observations.of(self.observed, self.freq, self.predictors, False, self.shared)
        sample = apart.sample(self.freq)
        return replace(sample, observed={n: each * 1.0 for n, each in sample.observed.items()})

    def fingerprint(self) -> Array:
        """The same for the same outcomes, however their rows are ordered, merged or modelled."""
        distinct, codes = self._outcomes
        return np.column_stack([distinct, np.bincount(codes, self.freq)])

    def outcome_weights(self) -> Array:
        """Whole numbers that tell the outcomes apart, to see how a covariate goes with them."""
        return self.freq * (1 + self._outcomes[1] % 1009)

    @cached_property
    def _outcomes(self) -> tuple[Array, Array]:
        columns = [c for each in self.observed.values() for c in each.reshape(len(each), -1).T]
        factors = np.random.default_rng(0).random(len(columns))
        key = np.zeros(len(self.freq))
        for column, factor in zip(columns, factors, strict=True):
            key += factor * column
        codes, distinct = pd.factorize(key, sort=True)
        return distinct, codes
