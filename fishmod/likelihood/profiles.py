"""Profile limits: where the best log-likelihood has fallen by z^2 / 2 (Wilks 1938)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.inference.intervals import normal_quantile
from fishmod.likelihood.curvature import Curvature
from fishmod.likelihood.roots import roots_above
from fishmod.likelihood.search import Maximum, Point, newton

# Parameters -> a quantity, on a scale without bounds, and its gradient.
Function = Callable[[Array], tuple[float, Array]]

_STIFFNESS = 20.0  # of the pull on the quantity, beside the likelihood's own hold on it
_CLOSE = 1e-4  # in standard normal deviates; the last Newton step then squares the error
_SETTLED = 1e-8  # the log-likelihood that a held fit may still lack
_FARTHEST = 200.0  # units, beyond which a limit is taken to be infinite
_MOST_TRIALS = 60


def root_above(function: Callable[[Any], Any], low: Any, most: Any = 1e15) -> Any:
    """Where a function that is positive at ``low`` first turns negative.

    Parameters
    ----------
    function
        Of one number; or, if ``low`` is an array, of an array, with a root for each element.
    low
        Returned itself if the function is not positive there.
    most
        If the function has not turned by here, the root is infinity.
    """
    from scipy.optimize import brentq

    if isinstance(low, np.ndarray) and low.ndim:
        with np.errstate(all="ignore"):
            return roots_above(function, low.astype(float), most)
    if not function(low) > 0:
        return low
    step = max(abs(low), 1.0) / 8
    while low + step < most:
        if function(low + step) < 0:
            return brentq(function, low, low + step, xtol=1e-12, rtol=1e-13)
        low, step = low + step, 3 * step
    return np.inf


def profile_limits(
    maximum: Maximum,
    function: Function,
    alpha: float,
    *,
    unit: float | None = None,
    ends: tuple[float, float] = (-np.inf, np.inf),
    dispersion: float = 1.0,
) -> tuple[float, float]:
    """Profile limits of any smooth function of the parameters.

    A limit is infinite where the likelihood never falls far enough, and NaN if it is not found.

    Parameters
    ----------
    maximum
        From ``find_maximum``.
    function
        ``params -> (value, gradient)``, on a scale without bounds, such as the logit.
    alpha
        One less the confidence level.
    unit
        A change in the value that moves a logit by about 1; by default its gradient's length.
    ends
        Values beyond which a limit is as good as infinite.
    dispersion
        The overdispersion c-hat, by which the fall is multiplied.
    """
    with np.errstate(all="ignore"):
        value, gradient = function(maximum.params)
        if not np.any(gradient) and maximum.on_boundary:  # lost to rounding
            gradient = function(maximum.inside)[1]
        if not (np.isfinite(value) and np.any(gradient)):
            return value, value
        unit = unit or float(np.linalg.norm(gradient))
        free = maximum.curvature.undetermined(gradient[None])[0]
        se = unit if free else min(np.sqrt(gradient @ maximum.cov @ gradient), unit)
        z = normal_quantile(alpha) * np.sqrt(dispersion)
        limits = []
        for sign, end in zip((-1, 1), ends, strict=True):
            farthest = min(sign * (end - value), _FARTHEST * unit + max(-sign * value, 0))
            side = _Side(maximum, function, value, sign, _STIFFNESS / se**2, z, unit, farthest)
            limits.append(value + sign * side.distance(z * se))
    return limits[0], limits[1]


@dataclass(frozen=True, eq=False)
class _Held:
    """A point of the profile: its distance from the estimate, and the likelihood's fall there."""

    params: Array
    distance: float
    fall: float
    slope: float
    penalised: float


@dataclass(frozen=True, eq=False)
class _Side:
    """The profile on one side of the estimate.

    The quantity is pulled toward a target by a quadratic penalty. Whatever value it settles on,
    no other point with that value has a higher likelihood, so each fit lies exactly on the
    profile, and needs no search under constraints.
    """

    maximum: Maximum
    function: Function
    estimate: float
    sign: int
    stiffness: float
    z: float
    unit: float
    farthest: float

    def distance(self, first: float) -> float:
        """From the estimate to the limit."""
        if self.farthest <= 0:
            return np.inf
        if self.maximum.on_boundary:
            first = max(first, self.sign * (self.function(self.maximum.inside)[0] - self.estimate))
        distance = self._solve(first * (1 + 1 / _STIFFNESS))
        if np.isnan(distance):  # the pull was too weak to hold the quantity on a convex stretch
            return replace(self, stiffness=100 * self.stiffness)._solve(first)
        return distance

    def _solve(self, target: float) -> float:
        """Newton's method on the root of the deviance, which is nearly straight, in a bracket."""
        near, far, start = 0.0, np.inf, self.maximum.inside
        for _ in range(_MOST_TRIALS):
            held = self._hold(target, start)
            root = np.sqrt(2 * max(held.fall, 0))
            if abs(root - self.z) < _CLOSE or (root > self.z and far < np.inf):
                held = self._best_of_two(held, target)
                root = np.sqrt(2 * max(held.fall, 0))
            rises = root > 0 and held.slope > 0
            ahead = (self.z - root) * root / held.slope if rises else np.inf
            if abs(root - self.z) < _CLOSE and abs(ahead) < self.unit:
                return held.distance + ahead
            if root < self.z and held.distance >= self.farthest:
                return np.inf
            near, far = (target, far) if root < self.z else (near, target)
            target += min(ahead, max(2 * self.unit, held.distance / 2))
            if rises:  # the quantity lags behind its target in proportion to the slope
                target += held.slope * (min(self.z / root, 2) - 1) / self.stiffness
            if not near < target < far:
                target = (near + far) / 2 if far < np.inf else 2 * near
            if far - near < 1e-9 * near:
                break
            start = held.params if np.isfinite(held.fall) else self.maximum.inside
        return np.nan

    def _best_of_two(self, held: _Held, target: float) -> _Held:
        """Another rate may have reached a boundary on the way, and be stuck on its plateau."""
        travelled = np.abs(held.params - self.maximum.inside).max()
        if not self.maximum.on_boundary and travelled < 2:
            return held
        again = self._hold(target, self.maximum.inside)
        return again if again.penalised > held.penalised + _SETTLED else held

    def _hold(self, target: float, start: Array) -> _Held:
        maximum, weight = self.maximum, self.stiffness

        def gap(params: Array) -> tuple[float, Array]:
            value, gradient = self.function(params)
            return target - self.sign * (value - self.estimate), self.sign * gradient

        def penalised(params: Array) -> tuple[float, Array, Array]:
            llf, score, information = maximum.objective(params)
            short, slope = gap(params)
            pull = weight * short
            bend = weight * np.outer(slope, slope)
            return llf - pull * short / 2, score + pull * slope, information + bend

        def next_step(point: Point) -> tuple[Array, bool]:
            curvature = Curvature.of(point.information, maximum.precision)
            step = curvature.step(point.score, longest=1.5)
            return step, bool(point.score @ step < _SETTLED)

        end, _ = newton(penalised, Point.at(penalised, start), next_step, steps=100)
        short = gap(end.params)[0]
        fall = maximum.llf - end.llf - weight * short**2 / 2
        return _Held(end.params, target - short, fall, weight * short, end.llf)
