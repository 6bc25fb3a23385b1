"""Abundance from a likelihood that is conditional on capture (Huggins 1989, section 3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, EstimationError, FishmodError, listing
from fishmod.inference.covariance import Covariance
from fishmod.likelihood.cells import Cells
from fishmod.likelihood.derivatives import RowFunction
from fishmod.likelihood.functions import SAMPLING, Solution
from fishmod.likelihood.observations import Sample
from fishmod.likelihood.verdict import Verdict
from fishmod.model import Model
from fishmod.results.estimates import Estimates
from fishmod.results.expansion import Expansion
from fishmod.tables.groups import Groups, with_level
from fishmod.tables.table import Table

# A refit in which a weight has grown this many times has run off toward infinity.
_RUNAWAY = 1e4
# A chance this near to 1 has no slope left by which to tell that it is on its boundary.
_SURE = 1e-9


@dataclass(frozen=True, eq=False)
class Chances:
    """P(caught) for each entry: a row of animals or, with ``cells``, a row in one cell."""

    function: RowFunction
    sample: Sample
    kind: Array
    cells: Cells | None

    @cached_property
    def entries(self) -> tuple[Array, Array]:
        """The row and the cell of each."""
        if self.cells is None:
            return np.arange(len(self.kind)), np.zeros(len(self.kind), dtype=int)
        used = True if self.cells.used is None else self.cells.used
        rows, cells = np.nonzero(np.broadcast_to(used, (len(self.kind), len(self.cells))))
        return rows, cells

    @cached_property
    def distinct(self) -> tuple[Array | slice, Array]:
        """The places among the function's values that are needed, and which each entry takes."""
        if self.cells is None:
            return slice(None), self.kind
        rows, cells = self.entries
        return np.unique(self.kind[rows] * len(self.cells) + cells, return_inverse=True)

    def weights(self, params: Array) -> Array:
        with np.errstate(all="ignore"):
            return 1 / self.function.values(params, self.sample).ravel()[self.distinct[0]]

    def with_gradient(self, params: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            chance, gradient = self.function.gradients(params, self.sample)
            gradient = gradient.reshape(chance.size, len(params))[self.distinct[0]]
            chance = chance.ravel()[self.distinct[0]]
            gradient /= -(chance**2)[:, None]
            return 1 / chance, gradient


class Weights:
    """1 / P(caught) for each row of a model's ``animals``; see ``LikelihoodFit.weights``.

    With cells, there is one for each row in each cell in which it was caught.
    """

    def __init__(self, model: Model, animals: Table, solution: Solution, chances: Chances) -> None:
        self._model, self._solution, self._chances = model, solution, chances
        self._animals = animals if chances.cells is None else animals.take(chances.entries[0])
        self._kind, self._freq = chances.distinct[1], self._animals.frequencies()
        self._of_kinds, self._gradient = chances.with_gradient(solution.maximum.params)

    @cached_property
    def _verdict(self) -> Verdict:
        return self._solution.verdict(self._of_kinds, self._gradient, self._chances.with_gradient)

    @cached_property
    def values(self) -> Array:
        """Infinite where the chance runs to 0, and NaN where the data do not determine it."""
        return self._verdict.masked(self._of_kinds)[self._kind]

    @cached_property
    def gradient(self) -> Array:
        """Of ``values``, as rows by the parameters of the fit."""
        return self._gradient[self._kind]

    def without_estimate(self, cause: str, way_out: str) -> list[Diagnostic]:
        """A finding for the surveys in which a weight is not finite; if that is all, an error.

        Parameters
        ----------
        cause
            The likely reason for a chance of 0, such as "none of their kind was recaptured".
        way_out
            What to do if the model cannot tell its rates apart.
        """
        infinite, surveys = np.isinf(self.values), self._model.groups([], self._animals)
        lost = surveys.sum(~np.isfinite(self.values)) > 0
        if not lost.any():
            return []
        reason = f"The model is not identifiable: different abundances fit equally well. {way_out}"
        if infinite.any():
            reason = (
                "The abundance has no finite estimate: the likelihood keeps rising as capture "
                "probability falls to 0 for the animals in data, "
                f"{self._animals.rows(infinite, 10)}. Probably {cause}. "
                "Merge groups or drop a term."
            )
        if lost.all():
            raise EstimationError(reason)
        return [Diagnostic("no_estimate", f"{listing(surveys.names(lost))}: {reason}")]

    def too_large(self) -> list[Diagnostic]:
        """A finding for weights that are over 100, and over ten times the median."""
        freq, weights = self._freq, np.where(np.isfinite(self.values), self.values, 1.0)
        if weights.max() <= 100:
            return []
        typical = np.quantile(weights, 0.5, weights=freq, method="inverted_cdf")
        heavy = weights > np.clip(10 * typical, 100, 10_000)
        if not heavy.any():
            return []
        share = (freq * weights)[heavy].sum() / (freq @ weights)
        message = (
            f"{freq[heavy].sum():,.0f} animals with a tiny chance of capture, down to "
            f"{1 / weights.max():.2g}, make up {share:.0%} of the estimate "
            f"({self._animals.rows(heavy, 10)}). It rests on the curve's shape at its extremes."
        )
        return [Diagnostic("large_weights", message)]

    def population(self) -> Array:
        """The population that the fit stands for: for each animal, the row that it resembles."""
        # Rounded along the running sum, so that the total is the nearest whole number.
        copies = np.diff(np.round(np.cumsum(self._freq * self.values)), prepend=0).astype(int)
        return np.repeat(np.arange(len(copies)), copies)

    def expansion(self, columns: Sequence[str] = (), total: str | None = None) -> Expansion:
        """The sums of ``totals``, for an estimator that has a variance of its own.

        Parameters
        ----------
        columns, total
            As for ``totals``.
        """
        own = None if self._chances.cells is None else self._chances.cells.labels.name
        groups = self._model.groups([name for name in columns if name != own], self._animals)
        if (cells := self._chances.cells) is not None:
            index = with_level(groups.index, str(cells.labels.name), list(cells.labels))
            groups = Groups(groups.codes * len(cells) + self._chances.entries[1], index)
        values = np.ones(len(self._freq)) if total is None else self._animals.numbers(total)
        return Expansion(groups, self._freq, values, self.values)

    def refitted(self, freq: Array) -> Array:
        """``values`` after fitting the model again; EstimationError if that fails.

        Parameters
        ----------
        freq
            Other numbers of animals in the rows.
        """
        return self._at(self._solution.refit.to(freq).params)

    def _at(self, params: Array) -> Array:
        again = self._chances.weights(params)
        again = np.where(again > _RUNAWAY * self._of_kinds, np.inf, again)[self._kind]
        return np.where(np.isfinite(self.values), again, self.values)

    def totals(self, columns: Sequence[str] = (), total: str | None = None) -> Estimates:
        """The Horvitz-Thompson sums. ``by`` can regroup them by any column of the data.

        Cells are never added up. A sum is NaN in a cell where none of its animals was caught, and
        has no error where all of them were sure to be.

        Parameters
        ----------
        columns
            The groups, within each survey.
        total
            A column to add up, in place of counting the animals.
        """
        expansion = self.expansion(columns, total)
        cells, empty = self._chances.cells, expansion.groups.sizes() == 0
        of_model = Covariance.delta(expansion.gradient(self.gradient), self._solution.cov)
        estimates = expansion.estimates(
            {SAMPLING: expansion.variances(), "capture model": of_model},
            retotal=self.totals,
            resample=self._solution.resample(partial(self._replicate, expansion)),
        )
        if cells is None:
            return estimates
        sure = self._verdict.on_boundary[self._kind] | (self.values < 1 + _SURE)
        certain = expansion.groups.sum(~sure) == 0
        return replace(
            estimates,
            values=np.where(empty, np.nan, estimates.values),
            covariance={
                SAMPLING: np.where(certain, np.nan, expansion.variances()),
                "capture model": of_model,
            },
            separate=(str(cells.labels.name),),
        )

    def growth(self, columns: Sequence[str] = ()) -> Estimates:
        """Each sum of ``totals`` over that of the cell before, labelled by the earlier cell.

        It is NaN unless both sums are finite. A sum without an error is taken as known, and a
        ratio of two such sums has no error either.

        Parameters
        ----------
        columns
            The groups, within each survey.
        """
        cells, sums, expansion = self._chances.cells, self.totals(columns), self.expansion(columns)
        if cells is None:
            raise FishmodError("Growth needs weights with cells=.")
        totals = np.where(np.isfinite(sums.values), sums.values, np.nan)
        earlier = np.flatnonzero((np.arange(len(totals)) + 1) % len(cells))
        ratios = totals[earlier + 1] / totals[earlier]
        slopes = np.append(-ratios, np.ones(len(ratios))) / np.tile(totals[earlier], 2)
        places = np.tile(np.arange(len(ratios)), 2), np.append(earlier, earlier + 1)
        jacobian = sparse.csr_array((slopes, places), shape=(len(ratios), len(totals)))

        certain = np.isnan(sums.variances())
        parts = {**sums.covariance, SAMPLING: expansion.variances()}
        covariance = {name: Covariance.of(each).transform(jacobian) for name, each in parts.items()}
        no_error = np.where(certain[earlier] & certain[earlier + 1], np.nan, 0.0)
        covariance[SAMPLING] += Covariance.diagonal(no_error)

        def replicate(params: Array, rng: np.random.Generator) -> Array:
            again = self._replicate(expansion, params, rng)
            return np.where(np.isnan(ratios), np.nan, again[earlier + 1] / again[earlier])

        return Estimates(
            ratios,
            covariance,
            expansion.index[earlier],
            kind="ratio",
            unit="Growth",
            separate=sums.separate,
            resample=self._solution.resample(replicate),
        )

    def _replicate(self, expansion: Expansion, params: Array, rng: np.random.Generator) -> Array:
        # How many were caught varies as a binomial would: mean freq, variance freq (1 - P).
        missed = np.fmax(1 - 1 / self.values, 1e-12)
        caught = rng.gamma(self._freq / missed, missed)
        totals = expansion.replicate(caught, self._at(params))
        return np.where(expansion.groups.sizes() == 0, np.nan, totals)
