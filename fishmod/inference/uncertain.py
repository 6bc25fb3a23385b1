"""Constants that were measured with error."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import DataError
from fishmod.options import choose, constant

_DISTRIBUTIONS = ("normal", "gamma", "beta", "lognormal")


class Uncertain:
    """A constant with a standard error, which is carried into every variance that it affects.

    Parameters
    ----------
    value, se
        The estimate and its standard error.
    distribution
        For bootstrap draws, which match the mean and variance: "gamma", "beta", "lognormal" or
        "normal". By default a share is beta, another positive constant gamma, and the rest normal.

    Notes
    -----
    Constants multiply and divide, as in ``res.scale(retention / catchable)``, and their squared
    coefficients of variation add. Each use of one counts as an independent measurement.
    """

    __array_ufunc__ = None

    def __init__(self, value: float, se: float, distribution: str | None = None) -> None:
        self.value = constant("The value of an Uncertain", value)
        self.se = constant("se", se, minimum=0)
        self.distribution = distribution
        self._draws: Array | None = None
        self._factors: list[tuple[Uncertain, int]] = []
        if distribution is not None:
            self._check(choose("distribution", distribution, _DISTRIBUTIONS))

    @classmethod
    def from_draws(cls, values: ArrayLike) -> Uncertain:
        """From a sample of its distribution, such as a posterior. Bootstraps pick from these.

        Parameters
        ----------
        values
            Two or more draws.
        """
        draws = np.array([constant("Each draw", draw) for draw in np.ravel(values).tolist()])
        if len(draws) < 2:
            raise DataError("Uncertain.from_draws needs at least two values.")
        uncertain = cls(draws.mean(), draws.std(ddof=1))
        uncertain._draws = draws
        return uncertain

    def draw(self, rng: np.random.Generator, size: int = 1) -> Array:
        """Random values for a bootstrap.

        Parameters
        ----------
        rng, size
            The source of random numbers, and how many values to draw.
        """
        if self._factors:
            return np.prod([each.draw(rng, size) ** power for each, power in self._factors], axis=0)
        if self._draws is not None:
            return rng.choice(self._draws, size)
        mean, variance = self.value, self.se**2
        if variance == 0:
            return np.full(size, mean)
        match self.distribution or ("gamma" if mean > 0 else "normal"):
            case "gamma":
                return rng.gamma(mean**2 / variance, variance / mean, size)
            case "beta":
                precision = mean * (1 - mean) / variance - 1
                return rng.beta(mean * precision, (1 - mean) * precision, size)
            case "lognormal":
                log_variance = math.log1p(variance / mean**2)
                return rng.lognormal(math.log(mean) - log_variance / 2, log_variance**0.5, size)
        return rng.normal(mean, self.se, size)

    def _check(self, distribution: str) -> None:
        if self.se == 0 or distribution == "normal":
            return
        if self.value <= 0:
            raise DataError(f"A {distribution} distribution needs a value above 0; got {self!r}.")
        if distribution == "beta" and self.se**2 >= self.value * (1 - self.value):
            raise DataError(
                f"No share between 0 and 1 has the mean and standard error of {self!r}: "
                "se^2 must be below value * (1 - value)."
            )

    def _times(self, other: Any, own_power: int, other_power: int) -> Uncertain:
        if not isinstance(other, Uncertain):
            other = Uncertain(other, 0.0)
        factors = [(self, own_power), (other, other_power)]
        if any(each.value == 0 and power < 0 for each, power in factors):
            raise DataError("Cannot divide by a constant of 0.")
        first, second = (each.value**power for each, power in factors)
        errors = [each.se * abs(each.value) ** (power - 1) for each, power in factors]
        product = Uncertain(first * second, math.hypot(errors[0] * second, errors[1] * first))
        product._factors = factors
        return product

    def __mul__(self, other: float | Uncertain) -> Uncertain:
        return self._times(other, 1, 1)

    __rmul__ = __mul__

    def __truediv__(self, other: float | Uncertain) -> Uncertain:
        return self._times(other, 1, -1)

    def __rtruediv__(self, other: float) -> Uncertain:
        return self._times(other, -1, 1)

    def __repr__(self) -> str:
        return f"Uncertain({self.value:g}, se={self.se:g})"

    def __str__(self) -> str:
        return f"{self.value:g} (se {self.se:g})" if self.se else f"{self.value:g}"


def measured(keyword: str, value: Any, *, positive: bool = False, share: bool = False) -> Uncertain:
    """A keyword's number or Uncertain, checked, with draws that stay in its range.

    Parameters
    ----------
    keyword, value
        The name for messages, and what the user passed.
    positive, share
        Whether it must be above 0; and whether from 0 to 1.
    """
    low, high = (0.0, 1.0) if share else (-math.inf, math.inf)
    if not isinstance(value, Uncertain):
        return Uncertain(constant(keyword, value, positive=positive, minimum=low, maximum=high), 0)
    for each in [value.value, *([] if value._draws is None else value._draws.tolist())]:
        constant(keyword, each, positive=positive, minimum=low, maximum=high)
    if value.se == 0 or value._draws is not None or not (positive or share):
        return value
    allowed = ("beta",) if share else ("gamma", "beta", "lognormal")
    if value.distribution not in (None, *allowed):
        raise DataError(
            f"Draws from a {value.distribution} distribution would leave the range of {keyword}. "
            f"Use distribution={allowed[0]!r}, or leave it out."
        )
    return Uncertain(value.value, value.se, "beta") if share else value
