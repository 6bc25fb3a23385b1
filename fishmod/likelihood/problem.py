"""A model reduced to arrays: its search, its covariances and its refits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import EstimationError
from fishmod.likelihood.curvature import Curvature
from fishmod.likelihood.derivatives import RowFunction, Rows
from fishmod.likelihood.identifiability import Ridges, level_directions, ridges_of
from fishmod.likelihood.links import LARGEST_LOGIT, LOGIT
from fishmod.likelihood.observations import Drawn, Observations, Sample
from fishmod.likelihood.search import Maximum, find_maximum
from fishmod.likelihood.submodel import Submodel
from fishmod.likelihood.surface import Surface

# The animals in a part that is fitted first, and how many times as many the whole must have.
_PART, _LEAST_SAVING = 6_000, 10


@dataclass(frozen=True, eq=False)
class Problem:
    submodels: Mapping[str, Submodel]
    observations: Observations
    loglike: RowFunction
    outcomes: RowFunction | None
    expected: RowFunction | None
    redraw: Callable[[np.random.Generator], Drawn]
    together: Sequence[Sequence[tuple[str, Array]]]  # see LikelihoodModel.known_together

    def depends_on_part(self, gradient: Array) -> Array:
        """Which quantities depend on some, but not all, of the rates that are known together."""
        places, partly = self.observations.predictors.places, np.zeros(len(gradient), dtype=bool)
        for members in self.together:
            size = 1e-9 * np.linalg.norm(gradient, axis=1)
            moved = np.array([np.abs(gradient[:, places[n]] @ way) > size for n, way in members])
            partly |= moved.any(axis=0) & ~moved.all(axis=0)
        return partly

    @cached_property
    def starts(self) -> list[Array]:
        """The first start of every submodel, then the second of each that has one, and so on."""
        own = [each.starts for each in self.submodels.values()]
        return [
            np.concatenate([each[min(i, len(each) - 1)] for each in own])
            for i in range(max(map(len, own)))
        ]

    @cached_property
    def sample(self) -> Sample:
        return self.observations.sample(self.observations.freq)

    @cached_property
    def surface(self) -> Surface:
        return Surface.of(self.loglike, self.sample, self.starts[0])

    def solve(self) -> tuple[Maximum, Ridges]:
        maximum = find_maximum(self.surface, *self._best_starts(), precision=self.surface.precision)
        if not np.isfinite(maximum.llf):
            raise EstimationError(
                "The data are impossible under this model: the log-likelihood is not finite. Look "
                "for an outcome that a fixed rate rules out, or a blank that loglike() reads."
            )
        with np.errstate(all="ignore"):
            if not self.surface.exact:
                self._refuse_rounded_rates(maximum.params)
            ridges = ridges_of(
                maximum, self.starts[0], self.observations, self.loglike, self.outcomes
            )
        return replace(maximum, curvature=ridges.widened(maximum.curvature)), ridges

    def _best_starts(self) -> list[Array]:
        """With very many animals, the peak for a part of them saves several passes over all."""
        sample, every = self.sample, len(self.sample.predictors) // _PART
        if every < _LEAST_SAVING or len(self.starts) > 1 or sample.shared:
            return self.starts
        rows = np.arange(0, len(sample.predictors), every)
        part = Sample(
            sample.predictors.take(rows),
            {name: values[rows] for name, values in sample.observed.items()},
            None if sample.weights is None else sample.weights[rows],
        )
        surface = replace(self.surface, sample=part)
        near = find_maximum(surface, *self.starts, precision=surface.precision)
        return [near.params] if near.is_peak and not near.on_boundary else self.starts

    def _refuse_rounded_rates(self, params: Array) -> None:
        """A probability cannot come closer to 1 than rounding allows. That must not matter."""
        as_rates = [
            name
            for name, each in self.submodels.items()
            if name in self.loglike.names and each.predictor.link is LOGIT
        ]
        for rows in Rows.of(self.sample) if as_rates else ():
            for name in as_rates:
                term = rows.terms[name]
                excess = np.where(term.free, term.linear(params) - LARGEST_LOGIT, 0.0)
                if (excess > 0).any():
                    lowered = replace(term, offset=term.offset - (excess + 1) * (excess > 0))
                    moved = replace(rows, terms={**rows.terms, name: lowered})
                    change = self.loglike.of_rows(params, moved) - self.loglike.of_rows(
                        params, rows
                    )
                    if (np.abs(change) > 1e-3).any():
                        raise EstimationError(
                            f"The fit makes {name} certain where the data show that it is not. "
                            "Look for an extreme covariate, such as a length in another unit."
                        )

    def covariance(self, maximum: Maximum, information: str) -> Array:
        """Of the whitened parameters, over the directions that the data inform."""
        if information == "expected":
            expected = replace(self.surface, sample=self._expected_sample(maximum.params))
            curvature = Curvature.of(expected(maximum.params)[2], self.surface.precision)
            return replace(curvature, least=maximum.curvature.least).cov
        if information == "sandwich":  # White (1982), with each animal as a unit
            sample = self.observations.by_outcome()
            scores = self.loglike.gradients(maximum.params, sample)[1]
            return maximum.cov @ (scores.T * sample.weights) @ scores @ maximum.cov
        return maximum.cov

    def _expected_sample(self, params: Array) -> Sample:
        """The log-likelihood is linear in the observations, so their means give its mean."""
        assert self.expected is not None
        observed = dict(self.sample.observed)
        means: dict[str, Any] = {}
        for rows in Rows.of(self.sample):
            for name, values in self.expected.at(params, rows).items():
                means.setdefault(name, np.empty_like(observed[name], float))[rows.part] = values
        return replace(self.sample, observed=observed | means)

    def level(self, maximum: Maximum) -> Array:
        return level_directions(maximum, self.starts[0], self.sample.predictors)


@dataclass(frozen=True, eq=False)
class Refit:
    """One bootstrap replicate: the parameters, and last whether they ran to a boundary."""

    problem: Problem
    start: Array
    ridges: int
    estimate: Array
    dispersion: float

    def __call__(self, rng: np.random.Generator) -> Array:
        again = self.to(self.problem.redraw(rng))
        return np.append(again.params, again.on_boundary)

    def to(self, drawn: Drawn) -> Maximum:
        problem = self.problem
        surface = replace(problem.surface, sample=problem.observations.redrawn(drawn))
        again = find_maximum(surface, self.start, precision=surface.precision)
        if not again.converged or problem.level(again).shape[1] > self.ridges:
            raise EstimationError("The replicate leaves a rate undetermined.")
        if self.dispersion == 1:
            return again
        # Animals are redrawn one by one, which shows none of the overdispersion.
        change = np.sqrt(self.dispersion) * (again.params - self.estimate)
        widened = self.estimate + change
        return replace(again, params=widened, inside=again.inside if again.on_boundary else widened)
