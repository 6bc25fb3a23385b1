"""The sum of Horvitz and Thompson (1952): each animal stands for 1 / P(caught) animals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.inference.covariance import Covariance
from fishmod.results.estimates import Estimates
from fishmod.tables.groups import Groups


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
        What one animal adds: 1 to count them, or a measurement such as its weight.
    weights
        1 / P(caught) for each row. Infinity or NaN masks the groups to which the row adds.
    """

    groups: Groups
    freq: Array
    values: Array
    weights: Array

    @property
    def signed(self) -> bool:
        """Whether a value is negative, so that the sum may be, and has no natural least value."""
        return bool((self.values < 0).any())

    def totals(self) -> Array:
        return self._sum(self.values, self.weights)

    def variances(self) -> Array:
        """From which animals were caught, if each is caught independently (Huggins 1989, 3)."""
        return self._sum(self.values**2, self.weights * (self.weights - 1))

    def gradient(self, of_weights: Array) -> Array:
        """Of the totals, groups by parameters, given that of the weights, rows by parameters."""
        return self.groups.sum((self.freq * self.values)[:, None] * of_weights)

    def estimates(self, covariance: Mapping[str, Covariance | ArrayLike], **rest: Any) -> Estimates:
        """The totals with this covariance. ``rest`` are further fields of ``Estimates``."""
        rest.setdefault("seen", self.groups.sum(self.freq * self.values))
        estimates = Estimates(self.totals(), covariance, self.groups.index, **rest)
        if self.signed:
            return replace(estimates, kind="total", seen=None, default_interval="wald")
        return estimates

    def _sum(self, values: Array, weights: Array) -> Array:
        # A row that adds nothing does so even where its weight is infinite.
        amounts = self.freq * values
        return self.groups.sum(amounts * np.where(amounts == 0, 0.0, weights))
