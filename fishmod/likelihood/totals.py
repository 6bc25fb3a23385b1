"""Abundance from a likelihood that is conditional on capture (Huggins 1989, section 3)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.inference.covariance import Covariance
from fishmod.likelihood.derivatives import RowFunction
from fishmod.likelihood.functions import SAMPLING, Solution
from fishmod.likelihood.verdict import Verdict
from fishmod.model import Model
from fishmod.results.estimates import Estimates
from fishmod.results.expansion import Expansion
from fishmod.tables.table import Table

# A refit in which a weight has grown this many times has run off toward infinity.
_RUNAWAY = 1e4


class Weights:
    """1 / P(caught) for each row of a model's ``animals``; see ``LikelihoodFit.weights``."""

    def __init__(
        self, model: Model, animals: Table, solution: Solution, chance: RowFunction
    ) -> None:
        self._model, self._animals, self._solution, self._chance = model, animals, solution, chance
        self._kind = solution.problem.observations.kind
        self._freq = solution.problem.observations.freq
        self._of_kinds, self._gradient = self._evaluate(solution.maximum.params)

    def _evaluate(self, params: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            chance, gradient = self._chance.gradients(params, self._solution.problem.sample)
            gradient /= -(chance**2)[:, None]
            return 1 / chance, gradient

    @cached_property
    def _verdict(self) -> Verdict:
        return self._solution.verdict(self._of_kinds, self._gradient, self._evaluate)

    @cached_property
    def values(self) -> Array:
        """Infinite where the chance runs to 0, and NaN where the data do not determine it."""
        return self._verdict.masked(self._of_kinds)[self._kind]

    @cached_property
    def gradient(self) -> Array:
        """Of ``values``, as rows by the parameters of the fit."""
        return self._gradient[self._kind]

    def refitted(self, freq: Array) -> Array:
        """``values`` after fitting the model again; EstimationError if that fails.

        Parameters
        ----------
        freq
            Other numbers of animals in the rows.
        """
        return self._at(self._solution.refit.to(freq).params)

    def _at(self, params: Array) -> Array:
        again = 1 / self._chance.values(params, self._solution.problem.sample)
        again = np.where(again > _RUNAWAY * self._of_kinds, np.inf, again)[self._kind]
        return np.where(np.isfinite(self.values), again, self.values)

    def totals(self, columns: Sequence[str] = (), total: str | None = None) -> Estimates:
        """The Horvitz-Thompson sums. ``by`` can regroup them by any column of the data.

        Parameters
        ----------
        columns
            The groups, within each survey.
        total
            A column to add up, in place of counting the animals.
        """
        groups = self._model.groups(columns, self._animals)
        values = np.ones(len(self._freq)) if total is None else self._animals.numbers(total)
        expansion = Expansion(groups, self._freq, values, self.values)

        def replicate(params: Array, rng: np.random.Generator) -> Array:
            # How many were caught varies as a binomial would: mean freq, variance freq (1 - P).
            missed = np.fmax(1 - 1 / self.values, 1e-12)
            caught = rng.gamma(self._freq / missed, missed)
            return Expansion(groups, caught, values, self._at(params)).totals()

        of_model = Covariance.delta(expansion.gradient(self.gradient), self._solution.cov)
        return expansion.estimates(
            {SAMPLING: expansion.variances(), "capture model": of_model},
            retotal=self.totals,
            resample=self._solution.resample(replicate),
        )
