"""The search for a maximum: Newton's method, on columns that have been made orthonormal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.inference.delta import jacobian
from fishmod.likelihood import differences
from fishmod.likelihood.curvature import ROUNDING, Curvature

# Parameters -> log-likelihood, score and information.
Objective = Callable[[Array], tuple[float, Array, Array]]
Stop = Callable[[Array], bool]

_MOST_STEPS = 400  # a curved ridge can take over a hundred
_MOST_HALVINGS = 40
_MOST_STALLS = 8
_VANISHED = 1e-8  # a step, in whitened units
_NEGLIGIBLE = 1e-5  # a step that is left where noise ends the search
_JITTER = 1e-6  # enough to change the rounding, and nothing else
_ABOVE_NOISE = 30  # times the noise that was seen
_REAL_GAIN = 1e-6  # in log-likelihood, beyond what the approach to a boundary still adds
_RAN_OFF = 3.0  # whitened units along flat directions, beyond which the fit is on a boundary
_WAY_BACK = 0.8  # the share of that run which a fresh start takes back


def never(params: Array) -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Point:
    params: Array
    llf: float
    score: Array
    information: Array

    @classmethod
    def at(cls, objective: Objective, params: Array) -> Point:
        llf, score, information = objective(params)
        usable = np.isfinite(llf) and np.isfinite(score).all()
        return cls(params, float(llf) if usable else -np.inf, score, information)


def newton(
    objective: Objective,
    point: Point,
    next_step: Callable[[Point], tuple[Array, bool]],
    steps: int,
    stop: Stop = never,
) -> tuple[Point, bool]:
    """Steps, each halved until the likelihood rises; and whether they converged.

    ``next_step`` gives the step from a point, and says whether it is too small to matter.
    """
    stalls = 0
    for _ in range(steps):
        step, is_last = next_step(point)
        if is_last:
            return replace(point, params=point.params + step), True
        if not np.isfinite(step).all() or stop(point.params):
            break
        trial, share = _halved(objective, point, step)
        # A step that must be cut, and then gains nothing, has met the noise of rounding.
        stalls += share < 1 and not trial.llf > point.llf + 1e-11 * (1 + abs(point.llf))
        if not share or stalls > _MOST_STALLS:
            break
        point = trial
    return point, False


def _halved(objective: Objective, point: Point, step: Array) -> tuple[Point, float]:
    """The first point along the step that is no lower, and its share of the step; 0 if none."""
    for share in 0.5 ** np.arange(_MOST_HALVINGS):
        trial = Point.at(objective, point.params + share * step)
        if trial.llf >= point.llf - 1e-12 * (1 + abs(point.llf)) and trial.llf > -np.inf:
            return trial, share
    return point, 0.0


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where ``find_maximum`` ended.

    Attributes
    ----------
    params, llf
        The parameters and the log-likelihood.
    curvature
        The covariance, and the directions in which the likelihood is flat.
    converged
        Whether no direction leads higher. It is never true of a saddle or a minimum. It is true
        on a ridge and on a boundary, so read ``is_peak`` too.
    objective, precision
        What was maximised, for profile limits.
    inside
        A point like ``params``, but back from any boundary. Start a similar fit from here: a
        search that starts on a boundary may not find its way off.
    """

    params: Array
    llf: float
    curvature: Curvature
    converged: bool
    objective: Objective
    precision: float
    inside: Array

    @property
    def cov(self) -> Array:
        return self.curvature.cov

    @property
    def is_peak(self) -> bool:
        """Whether the likelihood falls in every direction."""
        return self.converged and not self.curvature.flat.size

    @property
    def on_boundary(self) -> bool:
        """Whether the search ran off toward infinity, until the likelihood stopped rising."""
        return self.inside is not self.params

    def delta(self, function: Callable[[Array], Any]) -> tuple[Array, Array]:
        """Quantities and their variances, which are infinite where the data do not fix them.

        Parameters
        ----------
        function
            Of the parameters; it returns one or more numbers.
        """
        with np.errstate(all="ignore"):
            values = np.atleast_1d(np.asarray(function(self.params), dtype=float))
            slopes = jacobian(function, self.params, np.ones(len(self.params)))
            variances = np.einsum("ij,jk,ik->i", slopes, self.cov, slopes)
            return values, np.where(self.curvature.undetermined(slopes, values), np.inf, variances)


def find_maximum(
    loglike: Callable[[Array], Any],
    *starts: Array,
    longest: float = 1.5,
    stop: Stop = never,
    precision: float = ROUNDING,
) -> Maximum:
    """The highest maximum that is reached from these starts. The surface need not be concave.

    Parameters
    ----------
    loglike
        A function of parameters of about unit scale; see ``whitening``. It returns the
        log-likelihood alone, which is then differenced, or that with its score and information.
    starts
        One or more vectors of parameters.
    longest
        The longest step in any direction.
    stop
        Ends a search early, unconverged, at parameters of which it is true.
    precision
        The relative error of an information matrix that is not exact.
    """
    with np.errstate(all="ignore"):
        points = [np.asarray(start, dtype=float) for start in starts]
        first = loglike(points[0])
        if isinstance(first, tuple):
            search = Search(loglike, longest, stop, precision)
            known = [Point.at(lambda _: first, points.pop(0))]
        else:
            search = Search(differences.differenced(loglike), longest, stop, differences.PRECISION)
            known = []
        known += [Point.at(search.objective, start) for start in points]
        return _best([search.from_point(point) for point in known])


def _best(maxima: list[Maximum]) -> Maximum:
    """The first that converged, unless another is really higher."""
    highest = max(each.llf for each in maxima)
    near = [each for each in maxima if each.llf >= highest - _REAL_GAIN]
    return max(near, key=lambda each: each.converged)


@dataclass(frozen=True, eq=False)
class Search:
    objective: Objective
    longest: float
    stop: Stop
    precision: float

    def from_point(self, start: Point) -> Maximum:
        """A logit near 0 or 1 is a plateau, on which a search can end too soon. So one that ends
        there is made again, from further inside.
        """
        maximum = self._climb(start, start.params)
        if maximum.converged and maximum.on_boundary:
            again = self._climb(Point.at(self.objective, maximum.inside), start.params)
            return _best([maximum, again])
        return maximum

    def curvature(self, point: Point) -> Curvature:
        size = abs(point.llf) if np.isfinite(point.llf) else 0.0
        return Curvature.of(point.information, self.precision, size)

    def _climb(self, point: Point, origin: Array) -> Maximum:
        converged = False
        for _ in range(len(origin) + 2):
            point, settled = newton(self.objective, point, self._step, _MOST_STEPS, self.stop)
            curvature = self.curvature(point)
            if np.linalg.norm(point.params - origin) > 2 * _RAN_OFF and not self.stop(point.params):
                curvature = self._beyond_noise(point, curvature)
            if not (settled or self._is_level(point, curvature)):
                break
            higher = self._higher_nearby(point, curvature)
            if higher is None:
                converged = curvature.is_concave
                break
            point = higher
        run = curvature.flat @ ((point.params - origin) @ curvature.flat)
        inside = point.params - _WAY_BACK * run if np.linalg.norm(run) > _RAN_OFF else point.params
        return Maximum(
            point.params, point.llf, curvature, converged, self.objective, self.precision, inside
        )

    def _beyond_noise(self, point: Point, curvature: Curvature) -> Curvature:
        """Near a boundary 1 - p loses its digits, and rounding can pass for information."""
        jitters = np.outer([1, -1, 2, -2], np.full(len(point.params), _JITTER))
        near = [self.objective(point.params + each)[2] - point.information for each in jitters]
        noise = np.abs([near[0] + near[1], near[2] + near[3]]).max(initial=0)
        return replace(curvature, least=np.fmax(curvature.least, _ABOVE_NOISE * noise))

    def _is_level(self, point: Point, curvature: Curvature) -> bool:
        """Whether a search that was ended by noise has nowhere left to go."""
        usable = np.isfinite(point.llf) and np.isfinite(point.information).all()
        return bool(usable and np.abs(curvature.step(point.score)).max() < _NEGLIGIBLE)

    def _step(self, point: Point) -> tuple[Array, bool]:
        if not (np.isfinite(point.llf) and np.isfinite(point.information).all()):
            return np.full(len(point.params), np.nan), False
        curvature = self.curvature(point)
        step = curvature.step(point.score, self.longest)
        length, gain = np.abs(step).max(initial=0), point.score @ step
        vanished = length < _VANISHED or (
            length < _NEGLIGIBLE and gain < 1e-16 * (1 + abs(point.llf))
        )
        if not vanished:
            return step, False
        # Beside a curved ridge the score itself looks like information, until it has vanished.
        bends = np.abs(curvature.values)
        weakest = bends[bends > curvature.least].min(initial=np.inf)
        residue = np.abs(point.information @ step).max(initial=0)
        return step, bool(residue < max(weakest, curvature.least) / 10)

    def _higher_nearby(self, point: Point, curvature: Curvature) -> Point | None:
        """A way on from a saddle, a minimum or a point of inflection."""
        lengths = (0.5,) if curvature.is_concave else (0.5, 0.05, 0.005)
        for length in lengths:
            for direction in curvature.flat.T:
                for step in (length * direction, -length * direction):
                    trial = Point.at(self.objective, point.params + step)
                    if trial.llf > point.llf + max(_REAL_GAIN, min(10 * curvature.least, 1e-3)):
                        return trial
        return None
