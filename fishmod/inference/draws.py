"""Weighted draws from a posterior, and their summaries."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import FishmodError

_CAP = 0.999  # the quantile beyond which a few wild draws would decide a mean or a variance
_MOST_UNDEFINED = 0.01  # the weight of NaN draws that a summary may pass over


class Draws:
    """Weighted draws of several quantities from one posterior.

    Parameters
    ----------
    values
        A row for each draw, and a column for each quantity.
    weights
        One for each draw, on any scale; by default they are equal.
    guard
        For each quantity, a bias that the model may have: the truth may be this much higher, or
        lower if it is negative. The interval ``guarded`` adds it to the limit on that side.
    """

    def __init__(
        self, values: ArrayLike, weights: ArrayLike | None = None, guard: ArrayLike | None = None
    ) -> None:
        given = np.asarray(values, dtype=float)
        self.values: Array = given[:, None] if given.ndim == 1 else given
        own = np.ones(len(given)) if weights is None else np.asarray(weights, dtype=float)
        if self.values.ndim != 2 or own.shape != given.shape[:1]:
            raise FishmodError("Draws needs a row of values and one weight for each draw.")
        if not ((own >= 0).all() and 0 < own.sum() < np.inf):
            raise FishmodError("The weights of draws must be finite, from 0 up, and not all 0.")
        self.weights: Array = own / own.sum()
        self.guard = None if guard is None else np.atleast_1d(np.asarray(guard, dtype=float))
        if self.guard is not None and self.guard.shape != self.values.shape[1:]:
            raise FishmodError("The guard of draws needs one value for each quantity.")

    @cached_property
    def _distributions(self) -> list[tuple[Array, Array]]:
        """For each quantity: its cumulative weights less half their own, and its sorted values."""
        distributions = []
        for column in self.values.T:
            order = np.argsort(column)
            order = order[(self.weights[order] > 0) & ~np.isnan(column[order])]
            weights = self.weights[order]
            if weights.sum() < 1 - _MOST_UNDEFINED:
                distributions.append((np.zeros(1), np.full(1, np.nan)))
            else:
                places = (np.cumsum(weights) - weights / 2) / weights.sum()
                distributions.append((places, column[order]))
        return distributions

    def quantile(self, share: float) -> Array:
        """For each quantity, the value below which this share of the weight lies.

        Parameters
        ----------
        share
            From 0 to 1; 0.5 gives the medians.
        """
        return np.array([np.interp(share, *each) for each in self._distributions])

    def _capped(self) -> Array:
        low, high = self.quantile(1 - _CAP), self.quantile(_CAP)
        known = np.where(np.isnan(self.values), self.quantile(0.5), self.values)
        return np.clip(known, np.where(low < 0, low, -np.inf), high)

    def mean(self) -> Array:
        """The means, with each quantity capped at its 99.9% quantile."""
        with np.errstate(invalid="ignore"):
            return self.weights @ self._capped()

    def covariance(self) -> Array:
        """The covariance matrix, with the same caps."""
        capped = self._capped()
        with np.errstate(invalid="ignore"):
            deviations = (capped - self.weights @ capped) * np.sqrt(self.weights)[:, None]
        endless = ~np.isfinite(deviations).all(axis=0)
        deviations[:, endless] = 0.0
        return deviations.T @ deviations + np.diag(np.where(endless, np.inf, 0.0))

    def summed(self, weights: Any) -> Draws:
        """Weighted sums of the quantities, draw by draw, with the same sums of the guard.

        Parameters
        ----------
        weights
            A row for each sum, and a column for each quantity; such as ``Groups.membership()``.
        """
        guard = None if self.guard is None else weights @ self.guard
        return Draws((weights @ self.values.T).T, self.weights, guard)

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self.weights)

    def _at(self, places: ArrayLike) -> Array:
        """The draws at these places, from 0 to 1, in the running sum of the weights."""
        rows = np.searchsorted(self._cumulative, places, side="right")
        return self.values[np.minimum(rows, len(self.values) - 1)]

    def _pick(self, rng: np.random.Generator) -> Array:
        return self._at(rng.random())
