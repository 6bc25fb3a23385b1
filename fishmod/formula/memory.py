"""What a formula function learns from the data to which a model is fitted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import Diagnostic

Learned = TypeVar("Learned")


@dataclass
class Memory:
    """Given to a formula function that takes the keyword ``memory``.

    Attributes
    ----------
    freq
        How many identical rows each row stands for.
    animals
        The animals in each row: ``freq``, times the number that met the gear if rows are counts.
    diagnostics
        A function may append findings here.
    """

    freq: Array
    animals: Array
    diagnostics: list[Diagnostic]
    _learned: dict[str, Any]
    _key: str

    def once(self, learn: Callable[[], Learned]) -> Learned:
        """``learn()`` on the data being fitted; that same value on any later data.

        Parameters
        ----------
        learn
            Takes no arguments, and returns all that the function must remember.
        """
        if self._key not in self._learned:
            self._learned[self._key] = learn()
        return self._learned[self._key]

    def _part(self, name: str) -> Memory:
        """A memory for a second thing that the same call learns."""
        return replace(self, _key=f"{self._key} {name}")

    def mean(self, x: Array) -> float:
        """The mean, in which each row counts ``freq`` times.

        Parameters
        ----------
        x
            A value for each row.
        """
        return float(np.average(x, weights=self.freq))

    def root_mean_square(self, x: Array) -> float:
        """With divisor n - 1, as in R's ``sd`` and ``scale``; each row counts ``freq`` times.

        Parameters
        ----------
        x
            A value for each row.
        """
        return float(np.sqrt(self.freq @ x**2 / (self.freq.sum() - 1)))

    def quantiles(self, x: Array, shares: ArrayLike) -> Array:
        """R's default quantiles, in which each row counts ``freq`` times.

        Parameters
        ----------
        x
            A value for each row.
        shares
            The probabilities, from 0 to 1.
        """
        return weighted_quantiles(x, self.freq, shares)


def weighted_quantiles(x: Array, freq: Array, shares: ArrayLike) -> Array:
    """R's default quantiles (Hyndman and Fan 1996, type 7) of x repeated ``freq`` times."""
    order = np.argsort(x)
    ends = np.cumsum(freq[order])
    # In R's own arithmetic, since the last bit decides the class of a value on a break.
    position = 1 + (ends[-1] - 1) * np.asarray(shares, dtype=float)
    below, above = (
        x[order][np.searchsorted(ends, rank - 1, side="right")]
        for rank in (np.floor(position), np.ceil(position))
    )
    part = position - np.floor(position)
    return np.where(above == below, below, (1 - part) * below + part * above)
