"""What was observed of each animal, and the same merged into kinds that cost one row each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.likelihood.merging import codes_in, kinds_of
from fishmod.likelihood.predictors import Predictors

Drawn = Array | Mapping[str, Array]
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

    def redrawn(self, drawn: Drawn) -> Sample:
        """The sample of one bootstrap replicate: other frequencies, or other observations."""
        if not isinstance(drawn, Mapping):
            return self.sample(drawn)
        other = Observations.of(drawn, self.freq, self.predictors, self.additive, self.shared)
        return other.sample(self.freq)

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
