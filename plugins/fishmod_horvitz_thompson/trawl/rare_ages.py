"""Limits at age that allow for how few otoliths stand behind an estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fishmod.plugin import Array
from fishmod_horvitz_thompson.patchiness import Limits, Patchy
from fishmod_horvitz_thompson.trawl.ages import UNASSIGNED
from fishmod_horvitz_thompson.trawl.catch import Catch


@dataclass(frozen=True, eq=False)
class RareAges:
    """The ``patchy`` limits of a ``catch`` at age, widened to Fay and Feuer's (1997) gamma limits.

    With k otoliths behind an estimate e, one of them weighs e / k, and the variance is taken to be
    at least that of a Poisson count of them, e^2 / k.
    """

    patchy: Patchy
    catch: Catch
    freq: Array

    @cached_property
    def _per_otolith(self) -> Array:
        """An age that a group lacks takes the mean over the group's otoliths of all ages."""
        key = self.catch.key
        assert key is not None
        estimate = self.patchy.moments.estimate.reshape(self.catch.shape)
        read = key.otoliths(self.catch.groups.codes, len(self.catch.groups), self.freq)[:, :, None]
        aged = np.asarray(key.labels != UNASSIGNED)[:, None]
        of_any_age = (estimate * aged).sum(axis=1, keepdims=True) / read.sum(
            axis=1, keepdims=True
        ).clip(min=1)
        return (np.where(estimate > 0, estimate / read.clip(min=1), of_any_age) * aged).ravel()

    def __call__(self, alpha: float) -> Limits:
        estimate, weight = self.patchy.moments.estimate, self._per_otolith
        variance = np.maximum(self.patchy.moments.se**2, estimate * weight)
        lowest = _gamma_quantile(estimate, variance, alpha / 2)
        highest = _gamma_quantile(estimate + weight, variance + weight**2, 1 - alpha / 2)
        lower, upper = self.patchy(alpha)
        keyed = weight > 0
        return (
            np.where(keyed, np.minimum(lower, lowest), lower),
            np.where(keyed, np.maximum(upper, highest), upper),
        )


def _gamma_quantile(mean: Array, variance: Array, share: float) -> Array:
    quantile = special.gammaincinv(mean**2 / variance, share) * variance / mean
    return np.where(mean == 0, 0.0, quantile)
