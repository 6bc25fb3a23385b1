"""The detection functions g(t) and their integrals (Buckland et al. 2001).

Distances t and the scale sigma are shares of the width. ``dimension`` is 1 for lines and 2 for
points: the animals at distance t are in proportion to t^(dimension - 1).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fishmod.plugin import Array

# In v = b log(t / sigma), the hazard rate is 1 to rounding below the first, and a tail beyond the
# second.
_SHOULDER, _TAIL = -3.7, 3.0
# Between these, exp(-v) and exp(-exp(-v)) neither overflow nor vanish.
_RANGE_OF_V = -6.5, 700.0
# The gamma function has a pole at order 0, near which it magnifies rounding.
_LEAST_GAMMA_ORDER = 0.05
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


class Logarithm(NamedTuple):
    """The log of a quantity, with its first and second derivatives in log sigma."""

    value: Array
    slope: Array
    bend: Array


@dataclass(frozen=True)
class HalfNormal:
    """g(t) = exp(-t^2 / (2 sigma^2))."""

    dimension: int

    def log_detection(self, t: Array, sigma: Array) -> Logarithm:
        square = (t / sigma) ** 2
        return Logarithm(-square / 2, square, -2 * square)

    def integral(self, upper: Array, sigma: Array, lower: Array | None = None) -> Array:
        """Of t^(dimension - 1) g(t), from ``lower`` or else from 0."""
        far = upper / (sigma * np.sqrt(2))
        near = 0.0 if lower is None else lower / (sigma * np.sqrt(2))
        if self.dimension == 2:
            return -(sigma**2) * np.exp(-(near**2)) * np.expm1(near**2 - far**2)
        # In the tail erf rounds to 1, and only erfc keeps the difference.
        in_tail = special.erfc(near) - special.erfc(far)
        between = np.where(near > 1, in_tail, special.erf(far) - special.erf(near))
        return sigma * np.sqrt(np.pi / 2) * between


@dataclass(frozen=True)
class HazardRate:
    """g(t) = 1 - exp(-y), with y = (t / sigma)^-b and the ``shape`` b."""

    dimension: int
    shape: float

    def log_detection(self, t: Array, sigma: Array) -> Logarithm:
        b, y = self.shape, np.exp(-self._v(t, sigma))
        slope = b * y / np.expm1(y)
        return Logarithm(np.log(-np.expm1(-y)), slope, slope * (b - b * y - slope))

    def integral(self, upper: Array, sigma: Array, lower: Array | None = None) -> Array:
        """Of t^(dimension - 1) g(t), from ``lower`` or else from 0."""
        if lower is not None:
            return self.integral(upper, sigma) - self.integral(lower, sigma)
        d, order = self.dimension, 1 - self.dimension / self.shape
        if order < _LEAST_GAMMA_ORDER:
            return self._quadrature(*np.broadcast_arrays(upper, sigma))
        y = np.exp(-self._v(upper, sigma))
        # Twenty times as quick as gammaincc, whose further digits the sum would lose.
        tail = sigma**d * special.gamma(order) * (1 - special.gammainc(order, y))
        return np.where(upper > 0, (tail - upper**d * np.expm1(-y)) / d, 0.0)

    def _v(self, t: Array, sigma: Array) -> Array:
        with np.errstate(divide="ignore"):
            v = self.shape * np.log(t / sigma)
        return np.minimum(np.maximum(v, _RANGE_OF_V[0]), _RANGE_OF_V[1])

    def _quadrature(self, upper: Array, sigma: Array) -> Array:
        """Gauss-Legendre over v, for a tail so long that the gamma function cannot serve."""
        d, b = self.dimension, self.shape
        end = np.maximum(self._v(upper, sigma), _SHOULDER)
        middle = np.minimum(end, _TAIL)
        total = np.minimum(upper, sigma * np.exp(_SHOULDER / b)) ** d / d
        for first, last in ((np.full(end.shape, _SHOULDER), middle), (middle, end)):
            half = (last - first) / 2
            v = first[..., None] + half[..., None] * (_NODES + 1)
            integrand = -np.exp(d * v / b) * np.expm1(-np.exp(-v))
            total = total + sigma**d / b * half * (integrand @ _WEIGHTS)
        return total


Curve = HalfNormal | HazardRate


def log_integral(curve: Curve, upper: Array, sigma: Array, lower: Array | None = None) -> Logarithm:
    """For any curve of t / sigma, the derivative of I(t) in log sigma is d I(t) - t^d g(t)."""
    d, integral = curve.dimension, curve.integral(upper, sigma, lower)
    at_ends, its_slope = _at_end(curve, upper, sigma)
    if lower is not None:
        at_lower, slope_at_lower = _at_end(curve, lower, sigma)
        at_ends, its_slope = at_ends - at_lower, its_slope - slope_at_lower
    slope = d - at_ends / integral
    return Logarithm(np.log(integral), slope, slope * (d - slope) - its_slope / integral)


def _at_end(curve: Curve, t: Array, sigma: Array) -> tuple[Array, Array]:
    """t^d g(t), and its derivative in log sigma."""
    log_g = curve.log_detection(t, sigma)
    value = t**curve.dimension * np.exp(log_g.value)
    return value, value * log_g.slope
