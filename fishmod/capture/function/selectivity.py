"""The length at half retention, L50, and the selection range, L75 - L25."""

from collections.abc import Callable

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.capture.function.covariate_curves import CovariateCurves
from fishmod.errors import DataError, Diagnostic
from fishmod.results.estimates import OwnInterval

_SHARES = np.array([0.25, 0.5, 0.75])


def selectivity(curves: CovariateCurves, relative: bool) -> tuple[Callable[[Array], Array], bool]:
    """params -> L50 and the range of each curve; and whether any of them fails to rise."""
    function, ends = curves.function, curves.ends
    grid = np.linspace(*ends, 401) if ends else np.geomspace(0.01, 10_000, 2001)
    matrices = [curves.matrices(setting, grid)[0] for setting in curves.settings]
    p = len(function.design.names)
    solvers = [_solver(grid, matrix) for matrix in matrices]

    # Without a shape these are the same in every replicate, and they take most of its time.
    fixed = None if function.curve.shape else _predictors(function, function.params, relative)

    def lengths(params: Array) -> Array:
        targets = _predictors(function, params, relative) if fixed is None else fixed
        quartiles = np.array([solve(params[:p], targets) for solve in solvers])
        return np.column_stack([quartiles[:, 1], quartiles[:, 2] - quartiles[:, 0]]).ravel()

    return lengths, any((np.diff(matrix @ function.params[:p]) <= 0).any() for matrix in matrices)


def fieller_limits(
    function: CaptureFunction, values: Array, gradient: Array, alpha: float
) -> tuple[Array, Array]:
    """For ``values`` that alternate between L50 and the range, which are ratios to the slope.

    The range is a constant over the slope, so its limits are those of the slope, inverted. L50's
    are the lengths at which the curve's band reaches a half (Fieller 1954). Both are exact for a
    straight logit, and neither ends where the slope cannot be told from 0.
    """
    middle, width = values[::2], values[1::2]
    reach, unbounded = function.reach(gradient, alpha)
    squares = np.maximum(reach.variances(), 0)
    of_slope = np.where(unbounded[1::2], np.inf, squares[1::2] / width**2)
    nearest = width / (1 + np.sqrt(of_slope))
    farthest = width / np.maximum(1 - np.sqrt(of_slope), 0)
    shared = np.diagonal(reach.matrix(), 1)[::2] / width
    # With a shape the range says little of the slope at L50, and a NaN range says nothing.
    plain = np.isnan(width) | (function.curve.shape is not None)
    shared, room = np.where(plain, 0.0, shared), 1 - np.where(plain, 0.0, of_slope)
    half = np.sqrt(shared**2 + room * squares[::2])
    endless = unbounded[::2] | (room <= 0)
    lower = np.where(endless, -np.inf, middle + (shared - half) / room)
    upper = np.where(endless, np.inf, middle + (shared + half) / room)
    ends = np.array(
        [[lower, np.minimum(nearest, farthest)], [upper, np.maximum(nearest, farthest)]]
    )
    lower, upper = np.where(np.isnan(values), np.nan, ends.mT.reshape(2, -1))
    return lower, upper


def doubts(
    curves: CovariateCurves, values: Array, falls: bool, limits: OwnInterval
) -> list[Diagnostic]:
    """Why L50 and the range may not mean what they seem to."""
    diagnostics = []
    with np.errstate(all="ignore"):
        endless = any(np.isinf(end).any() for end in limits(0.05))
    if falls:
        message = (
            f"The curve does not rise throughout with {curves.variable}, so L50 and the "
            "selection range lose their usual meaning."
        )
        diagnostics.append(Diagnostic("not_rising", message))
    elif endless:
        message = (
            f"The trials do not bound the curve's position or its slope in {curves.variable} at "
            "95%, so L50 or the selection range lacks a limit. There are too few hauls, or too few "
            "animals at the sizes where both outcomes occur."
        )
        diagnostics.append(Diagnostic("not_identified", message))
    if np.isnan(values).any():
        message = (
            "The curve does not reach a share that L50 or the selection range needs. For an "
            "asymptote, relative=True takes shares of it."
        )
        diagnostics.append(Diagnostic("not_reached", message))
    return diagnostics


def _predictors(function: CaptureFunction, params: Array, relative: bool) -> Array:
    """The linear predictors at which a quarter, a half and three quarters are retained."""
    shape = function.shape(params)

    def retention(eta: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(function.curve.log_probabilities(eta, shape)[0])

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
