"""The length at half retention, L50, and the selection range, L75 - L25."""

from collections.abc import Callable

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.fitted import Fitted
from fishmod.capture.profiles import Profiles
from fishmod.errors import DataError

_SHARES = np.array([0.25, 0.5, 0.75])


def selectivity(profiles: Profiles, relative: bool) -> tuple[Callable[[Array], Array], bool]:
    """params -> L50 and the range for each profile; and whether any fitted curve fails to rise."""
    fitted = profiles.fitted
    ranges = {name.strip().casefold(): ends for name, ends in fitted.ranges.items()}
    ends = ranges.get(profiles.variable.casefold())
    grid = np.linspace(*ends, 401) if ends else np.geomspace(0.01, 10_000, 2001)
    matrices = [profiles.matrices(setting, grid)[0] for setting in profiles.settings]
    p = len(fitted.design.names)
    solvers = [_solver(grid, matrix) for matrix in matrices]

    def lengths(params: Array) -> Array:
        targets = _predictors(fitted, params, relative)
        found = np.array([solve(params[:p], targets) for solve in solvers])
        return np.column_stack([found[:, 1], found[:, 2] - found[:, 0]]).ravel()

    return lengths, any((np.diff(matrix @ fitted.params[:p]) <= 0).any() for matrix in matrices)


def _predictors(fitted: Fitted, params: Array, relative: bool) -> Array:
    """The linear predictors at which a quarter, a half and three quarters are retained."""
    shape = fitted.shape(params)

    def retention(eta: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(fitted.curve.log_probabilities(eta, shape)[0])

    (top,) = retention(np.array([1e4]))
    shares = _SHARES * (top if relative else 1.0)
    low, high = np.full(3, -1e4), np.full(3, 1e4)
    for _ in range(64):
        middle = (low + high) / 2
        short = retention(middle) < shares
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(shares < top, low, np.nan)


def _solver(grid: Array, matrix: Array) -> Callable[[Array, Array], Array]:
    """(coefficients, predictors) -> the lengths at which they are reached."""
    slope = (matrix[-1] - matrix[0]) / (grid[-1] - grid[0])
    line = matrix[0] + np.outer(grid - grid[0], slope)
    if not slope.any() and np.allclose(matrix, line):
        raise DataError("The fixed terms of the model do not change with that covariate.")
    if np.all(np.abs(matrix - line) <= 1e-9 * np.abs(matrix).max(axis=0)):
        return lambda beta, targets: grid[0] + (targets - matrix[0] @ beta) / (slope @ beta)

    from scipy.interpolate import CubicSpline

    def first_rise(beta: Array, targets: Array) -> Array:
        # A curved predictor is trusted only within the lengths that were fitted.
        curve = CubicSpline(grid, matrix @ beta, extrapolate=False)
        roots = (curve.solve(target) for target in targets)
        return np.array([next(iter(each[curve(each, 1) > 0]), np.nan) for each in roots])

    return first_rise
