"""Maximum likelihood by Newton's method, on columns that have been made orthonormal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import DataError, EstimationError, listing
from fishmod.inference.delta import complex_step

# Parameters -> log-likelihood, score, and a positive definite information matrix.
Objective = Callable[[Array], tuple[float, Array, Array]]

_ROWS_AT_ONCE = 4_000  # few enough for the cache


@dataclass(frozen=True, eq=False)
class Optimum:
    params: Array
    llf: float
    information: Array
    converged: bool

    def cov(self) -> Array:
        return np.linalg.inv(self.information)


def maximise(
    objective: Objective,
    start: Array,
    *,
    steps: int = 100,
    longest: float = 5.0,
    stop: Callable[[Array], bool] = lambda params: False,
) -> Optimum:
    """Newton or scoring steps, halved until the likelihood rises.

    It converges only when the step itself vanishes. A likelihood that flattens out on the way to
    infinity, as under separation, keeps taking whole steps and so never passes for a maximum.
    ``longest`` caps a step, and ``stop`` ends the search early, unconverged.
    """
    params = np.asarray(start, dtype=float)
    llf, score, information = objective(params)
    for _ in range(steps):
        try:
            step = np.linalg.solve(information, score)
        except np.linalg.LinAlgError:
            break
        length = np.abs(step).max(initial=0.0)
        if length < 1e-9:
            return Optimum(params + step, llf, information, converged=True)
        if not np.isfinite(length) or stop(params):
            break
        step *= min(1.0, longest / length)
        for _ in range(40):
            trial = objective(params + step)
            if trial[0] >= llf - 1e-12 * (1 + abs(llf)):
                break
            step /= 2
        else:
            break
        params = params + step
        llf, score, information = trial
    return Optimum(params, llf, information, converged=False)


def maximise_smooth(
    llf: Callable[[Array], Any],
    start: Array,
    *,
    stop: Callable[[Array], bool] = lambda params: False,
) -> Optimum:
    """``maximise`` for a few parameters, given only a log-likelihood that accepts complex
    numbers.
    """

    def objective(params: Array) -> tuple[float, Array, Array]:
        score = complex_step(llf, params)
        bend = (
            np.array([score - complex_step(llf, params + h) for h in 1e-6 * np.eye(len(params))])
            / 1e-6
        )
        if not np.isfinite(bend).all():
            return -np.inf, score, np.eye(len(params))
        # Away from the maximum the surface need not be concave.
        values, vectors = np.linalg.eigh((bend + bend.T) / 2)
        return llf(params), score, (vectors * np.maximum(np.abs(values), 1e-9)) @ vectors.T

    with np.errstate(all="ignore"):
        return maximise(objective, start, steps=60, longest=1.5, stop=stop)


def whitening(matrix: Array, names: Sequence[str]) -> Array:
    """T such that ``matrix @ T`` has orthogonal columns of mean square 1.

    Fit on those columns, and length in mm or a calendar year raises no false alarm; the
    coefficients are then ``T @ params``. Columns that repeat earlier ones are an error.
    """
    rows, columns = matrix.shape
    triangle = np.zeros((columns, columns))
    for start in range(0, rows, _ROWS_AT_ONCE):
        stacked = np.vstack([triangle, matrix[start : start + _ROWS_AT_ONCE]])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
    lengths = np.linalg.norm(triangle, axis=0)
    if np.any(np.abs(np.diag(triangle)) <= 1e-11 * lengths):
        raise DataError(
            f"The effect of {listing(names[i] for i in _aliased(triangle))} cannot be told apart "
            "from the earlier terms of the formula: these columns are collinear (aliased) in the "
            "data. Drop a term, or merge factor levels that have no animals."
        )
    return np.linalg.inv(triangle) * np.sqrt(rows)


def _aliased(triangle: Array) -> list[int]:
    kept = np.zeros((len(triangle), 0))
    aliased = []
    for i, column in enumerate(triangle.T):
        rest = column - kept @ (kept.T @ column)
        rest -= kept @ (kept.T @ rest)
        if np.linalg.norm(rest) <= 2e-11 * np.linalg.norm(column):
            aliased.append(i)
        else:
            kept = np.column_stack([kept, rest / np.linalg.norm(rest)])
    return aliased


def runaway_rows(rising: Array) -> Array:
    """The rows that some direction d makes positive while ``rising @ d >= 0`` holds in all.

    Each row is a linear predictor whose growth never lowers the likelihood, so any row found
    means that no finite maximum exists (Albert and Anderson 1984; Konis 2007). Give it rows of
    moderate size, such as those of a whitened matrix.
    """
    from scipy.optimize import linprog

    distinct, row_of = np.unique(rising, axis=0, return_inverse=True)
    found = np.zeros(len(distinct), dtype=bool)
    while not found.all():
        # Rows already found need no constraint: the earlier direction can always outrun them.
        rest = distinct[~found]
        solution = linprog(-rest.sum(axis=0), -rest, np.zeros(len(rest)), bounds=(-1, 1))
        if not solution.success:
            raise EstimationError(f"The check for separation failed: {solution.message}")
        positive = rest @ solution.x > 1e-6
        if not positive.any():
            break
        found[np.flatnonzero(~found)[positive]] = True
    return found[row_of.ravel()]


def root_above(function: Callable[[float], float], low: float, most: float = 1e15) -> float:
    """Where a function that is positive at ``low`` first turns negative.

    ``low`` itself if it is not positive there, and infinity if it has not turned by ``most``.
    """
    from scipy.optimize import brentq

    if not function(low) > 0:
        return low
    step = max(abs(low), 1.0) / 8
    while low + step < most:
        if function(low + step) < 0:
            return brentq(function, low, low + step, xtol=1e-12, rtol=1e-13)
        low, step = low + step, 3 * step
    return np.inf
