"""How a vector of estimates gets its bootstrap replicates, through every step since the fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.inference.covariance import Covariance
from fishmod.inference.resampling import Resample, Resampling
from fishmod.inference.uncertain import Uncertain
from fishmod.results.estimates import Kind

Draw = Callable[[Resampling], Array]


@dataclass(frozen=True, eq=False)
class Replicator:
    """``draw(resampling)`` gives replicates by estimates; a failed replicate is NaN."""

    draw: Draw
    resamples: bool = False  # false if replicates are drawn from the covariance
    not_resampled: tuple[str, ...] = ()  # the covariance components that the replicates lack
    streams: int = 0  # random streams already spent on uncertain factors and choices of model
    caveats: tuple[Diagnostic, ...] = ()  # what any bootstrap by these replicates must report

    @classmethod
    def resampling(cls, resample: Resample, width: int, left_out: Sequence[str]) -> Replicator:
        """From the estimator's own ``resample``."""
        return cls(partial(_resampled, resample, width), True, tuple(left_out))

    @classmethod
    def parametric(
        cls, values: Array, components: Sequence[Covariance], kind: Kind, seen: Array | None
    ) -> Replicator:
        """From the covariance, on a scale that keeps each draw possible."""
        return cls(partial(_parametric, values, components, kind, seen))

    @classmethod
    def side_by_side(cls, parts: Sequence[Replicator], resamples: bool) -> Replicator:
        """Of independent experiments, each with random numbers of its own."""
        left_out = dict.fromkeys(name for part in parts for name in part.not_resampled)
        return cls(partial(_side_by_side, parts), resamples, tuple(left_out))

    @classmethod
    def mixture(cls, models: Sequence[Replicator], weights: Array, stream: int) -> Replicator:
        """Each replicate comes from one model, which ``stream`` picks by its weight."""
        return replace(models[0], draw=partial(_mixture, models, weights, stream), streams=stream)

    def mapped(self, function: Callable[[Array], Array]) -> Replicator:
        """``function`` takes and returns rows of estimates."""
        return replace(self, draw=partial(_mapped, self.draw, function))

    def times(self, factor: Uncertain) -> Replicator:
        """Each replicate gets one draw of the factor."""
        stream = self.streams + 1
        return replace(self, draw=partial(_times, self.draw, factor, stream), streams=stream)


def _resampled(resample: Resample, width: int, resampling: Resampling) -> Array:
    return resampling.draws(resample, width)


def _parametric(
    values: Array,
    components: Sequence[Covariance],
    kind: Kind,
    seen: Array | None,
    resampling: Resampling,
) -> Array:
    cov = reduce(add, components)
    if kind == "probability":
        return resampling.probabilities(values, cov)
    base = np.zeros(len(values)) if seen is None else seen
    return resampling.parametric(values, cov, base if kind == "abundance" else None)


def _side_by_side(parts: Sequence[Replicator], resampling: Resampling) -> Array:
    return np.hstack([part.draw(resampling.child(i)) for i, part in enumerate(parts)])


def _mixture(
    models: Sequence[Replicator], weights: Array, stream: int, resampling: Resampling
) -> Array:
    picked = resampling.generator(stream).choice(len(models), resampling.replicates, p=weights)
    first, *others = np.unique(picked).tolist()
    draws = models[first].draw(resampling).copy()
    for i in others:
        draws[picked == i] = models[i].draw(resampling)[picked == i]
    return draws


def _mapped(draw: Draw, function: Callable[[Array], Array], resampling: Resampling) -> Array:
    replicates = draw(resampling)
    with np.errstate(all="ignore"):
        return function(replicates)


def _times(draw: Draw, factor: Uncertain, stream: int, resampling: Resampling) -> Array:
    factors = factor.draw(resampling.generator(stream), resampling.replicates)
    return draw(resampling) * factors[:, None]
