"""Two short ways into the search, for a likelihood that should have one finite peak."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.inference.delta import complex_step
from fishmod.likelihood.search import Objective, Point, Stop, find_maximum, never, newton

_SHORT_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Optimum:
    """What ``maximise`` and ``maximise_smooth`` return.

    Attributes
    ----------
    params, llf, information
        The parameters, the log-likelihood and the information where the search ended.
    converged
        Whether that is a finite maximum. If not, the rest are no estimates.
    """

    params: Array
    llf: float
    information: Array
    converged: bool

    def cov(self) -> Array:
        """The inverse of the information."""
        return np.linalg.inv(self.information)


def maximise(
    objective: Objective,
    start: Array,
    *,
    steps: int = 100,
    longest: float = 5.0,
    stop: Stop = never,
) -> Optimum:
    """Newton or scoring steps, halved until the likelihood rises.

    It converges only when the step itself vanishes. A likelihood that flattens out on the way to
    infinity, as under separation, keeps taking whole steps and so never passes for a maximum.

    Parameters
    ----------
    objective
        Gives the log-likelihood, the score and a positive definite information matrix. Where
        the information may be indefinite or singular, use ``find_maximum``.
    start
        The parameters from which to search.
    steps, longest
        The most steps, and the most by which one may change any parameter.
    stop
        Ends the search early, unconverged, at parameters of which it is true.
    """

    def next_step(point: Point) -> tuple[Array, bool]:
        try:
            step = np.linalg.solve(point.information, point.score)
        except np.linalg.LinAlgError:
            return np.full(len(point.params), np.nan), False
        length = np.abs(step).max(initial=0.0)
        return (step * (longest / length) if longest < length < np.inf else step), length < 1e-9

    first = Point.at(objective, np.asarray(start, dtype=float))
    end, converged = newton(objective, first, next_step, steps, stop)
    converged = converged and end.llf > -np.inf and _is_positive(end.information)
    return Optimum(end.params, end.llf, end.information, converged)


def _is_positive(information: Array) -> bool:
    try:
        np.linalg.cholesky((information + information.T) / 2)
    except np.linalg.LinAlgError:
        return False
    return True


def maximise_smooth(llf: Callable[[Array], Any], start: Array, *, stop: Stop = never) -> Optimum:
    """The maximum of a log-likelihood of a few parameters, given no derivatives.

    A saddle, a minimum, a ridge and a boundary do not count as converged.

    Parameters
    ----------
    llf
        Any function of the parameters. If it is analytic and accepts complex numbers, its slopes
        are exact; otherwise they are differences, which suit parameters of about unit scale.
    start
        The parameters from which to search.
    stop
        Ends the search early, unconverged, at parameters of which it is true.
    """
    start = np.asarray(start, dtype=float)
    maximum = None
    if _is_analytic(llf, start):
        maximum = find_maximum(_by_complex_steps(llf), start, stop=stop, precision=1e-10)
    if maximum is None or not _is_analytic(llf, maximum.params):
        maximum = find_maximum(llf, start, stop=stop)
    values, vectors = maximum.curvature.values, maximum.curvature.vectors
    invertible = (vectors * np.maximum(np.abs(values), 1e-9)) @ vectors.T
    return Optimum(maximum.params, maximum.llf, invertible, maximum.is_peak)


def _by_complex_steps(llf: Callable[[Array], Any]) -> Objective:
    def objective(params: Array) -> tuple[float, Array, Array]:
        shifts = _SHORT_STEP * np.eye(len(params))
        changes = [complex_step(llf, params - h) - complex_step(llf, params + h) for h in shifts]
        return llf(params), complex_step(llf, params), np.array(changes) / (2 * _SHORT_STEP)

    return objective


def _is_analytic(llf: Callable[[Array], Any], params: Array) -> bool:
    """Whether complex steps give the true slopes, here and a little to one side."""
    shifts = _SHORT_STEP * np.eye(len(params))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error", np.exceptions.ComplexWarning)
        for at in (params, params + 1e-2 * (np.abs(params) + 1e-2)):
            try:
                exact = complex_step(llf, at)
            except (TypeError, ValueError, np.exceptions.ComplexWarning):
                return False
            centre = llf(at)
            up, down = (np.array([llf(at + h) - centre for h in s]) for s in (shifts, -shifts))
            error = 1e-3 * (np.abs(up) + np.abs(down)) + 1e-14 * (1 + abs(centre))
            if (np.abs(2 * _SHORT_STEP * exact - (up - down)) > error).any():
                return False
    return True
