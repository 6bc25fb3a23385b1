"""Polynomial and spline bases, with the same columns as R's ``poly``, ``bs`` and ``ns``.

formulaic has no ``ns``, its ``cr`` puts knots elsewhere when x has ties, its ``bs`` cannot
extrapolate as R's does, and none of its bases knows that a row may stand for many animals.
"""

import itertools
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.formula.arguments import truth, whole
from fishmod.formula.memory import Memory, weighted_quantiles
from fishmod.formula.values import check_size, numeric

MAX_DEGREE = 20
MAX_DF = 200


def poly(
    x: Any, degree: float = 1, raw: bool = False, *, simple: bool = False, memory: Memory
) -> Array:
    """Orthonormal polynomials by the three-term recurrence (Kennedy and Gentle 1980).

    ``simple`` changes only the attributes of R's result, and so nothing here.
    """
    truth("simple", simple)
    if np.ndim(degree) or np.ndim(raw):
        raise ValueError("it takes one variable; cross two with poly(x, 2) * poly(z, 2)")
    x, order = numeric(x), whole("degree", degree, 1, MAX_DEGREE)
    check_size(len(x), order)
    if raw:
        return x[:, None] ** np.arange(1, order + 1)

    def learn() -> list[tuple[float, float]]:
        if len(np.unique(x[memory.freq > 0])) <= order:
            raise ValueError("the degree must be less than the number of distinct values")
        return _recurrence(x, memory.freq, order)

    steps = memory.once(learn)
    columns = [np.zeros_like(x), np.full_like(x, 1 / steps[0][1])]
    for (centre, length), (_, next_length) in itertools.pairwise(steps):
        columns.append(((x - centre) * columns[-1] - length * columns[-2]) / next_length)
    return np.column_stack(columns[2:])


def _recurrence(x: Array, freq: Array, degree: int) -> list[tuple[float, float]]:
    steps = []
    previous, current = np.zeros_like(x), np.ones_like(x)
    for _ in range(degree + 1):
        length = float(np.sqrt(freq @ current**2))
        current = current / length
        centre = float(freq @ (x * current**2))
        steps.append((centre, length))
        previous, current = current, (x - centre) * current - length * previous
    return steps


def bs(
    x: Any,
    df: float | None = None,
    knots: Any = None,
    degree: float = 3,
    intercept: bool = False,
    Boundary_knots: Any = None,
    *,
    memory: Memory,
) -> Array:
    """B-splines. Beyond the boundary knots the outer polynomials continue."""
    x, order = numeric(x), whole("degree", degree, 1, MAX_DEGREE)
    splines = _splines(x, order, df, order + intercept, knots, Boundary_knots, memory)
    if x.min() < splines.t[0] or x.max() > splines.t[-1]:
        message = (
            f"bs() is used outside its boundary knots, {splines.t[0]:g} to {splines.t[-1]:g}, "
            "where it swings widely. ns() is safer there."
        )
        memory.diagnostics.append(Diagnostic("spline_extrapolation", message))
    return splines(x)[:, 0 if intercept else 1 :]


def ns(
    x: Any,
    df: float | None = None,
    knots: Any = None,
    intercept: bool = False,
    Boundary_knots: Any = None,
    *,
    memory: Memory,
) -> Array:
    """Natural cubic splines, which are straight beyond the boundary knots."""
    x = numeric(x)
    splines = _splines(x, 3, df, 1 + intercept, knots, Boundary_knots, memory)
    ends, first = splines.t[[0, -1]], 0 if intercept else 1
    inside = np.clip(x, *ends)
    basis = splines(inside) + (x - inside)[:, None] * splines(inside, nu=1)
    # Keep the combinations whose second derivative vanishes at both ends.
    rotation, _ = np.linalg.qr(splines(ends, nu=2)[:, first:].T, mode="complete")
    return basis[:, first:] @ rotation[:, 2:]


def _splines(
    x: Array, degree: int, df: float | None, least: int, knots: Any, ends: Any, memory: Memory
) -> Any:
    from scipy.interpolate import BSpline

    def learn() -> Array:
        present = x[memory.freq > 0]
        low, high = (present.min(), present.max()) if ends is None else np.sort(numeric(ends))
        if knots is not None:
            inner = np.sort(np.atleast_1d(numeric(knots)))
        else:
            count = 0 if df is None else whole("df", df, least, MAX_DF) - least
            inside = (x >= low) & (x <= high)
            shares = np.arange(1, count + 1) / (count + 1)
            inner = weighted_quantiles(x[inside], memory.freq[inside], shares)
        if low == high or np.any((inner <= low) | (inner >= high)):
            raise ValueError("a knot lies on or beyond an end of the data; lower df or set knots=")
        return np.concatenate([[low] * (degree + 1), inner, [high] * (degree + 1)])

    sequence = memory.once(learn)
    columns = len(sequence) - degree - 1
    check_size(len(x), columns)
    return BSpline(sequence, np.eye(columns), degree)
