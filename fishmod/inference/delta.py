"""Numerical derivatives for the delta method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fishmod.arrays import Array


def jacobian(function: Callable[[Array], ArrayLike], at: ArrayLike, spread: ArrayLike) -> Array:
    """Central differences, outputs by inputs, in steps set by each input's standard error.

    A step of fixed size would swamp a coefficient of length^2 and vanish beside a million fish.
    An input that is not finite gets NaN for the outputs that use it, and 0 for the others.

    Parameters
    ----------
    function
        From a vector of inputs to one or more outputs.
    at, spread
        The inputs, and their standard errors.
    """
    from statsmodels.tools.numdiff import approx_fprime

    point, errors = np.asarray(at, dtype=float), np.asarray(spread, dtype=float)
    finite = np.isfinite(point)
    size = np.abs(np.where(finite, point, 0.0))
    errors = np.where(np.isfinite(errors) & (errors > 0), errors, np.where(size > 0, size, 1.0))
    # A step that is small beside the value too keeps its sign, for logs and ratios.
    step = 1e-5 * np.where(size > 1e-3 * errors, np.minimum(errors, size), errors)
    step = np.maximum(step, 1e-8 * size)

    def outputs(inputs: Array) -> Array:
        return np.atleast_1d(np.asarray(function(inputs), dtype=float))

    def shifted(steps: Array) -> Array:
        inputs = point.copy()
        inputs[finite] += steps * step[finite]
        return outputs(inputs)

    with np.errstate(all="ignore"):
        centre = outputs(point.copy())
        result = np.zeros((len(centre), len(point)))
        if finite.any():
            slopes = approx_fprime(np.zeros(finite.sum()), shifted, epsilon=2.0, centered=True)
            result[:, finite] = np.reshape(slopes, (len(centre), -1)) / step[finite]
        for masked in np.flatnonzero(~finite):
            inputs = point.copy()
            inputs[masked] = 1.0
            result[outputs(inputs) != centre, masked] = np.nan
    return result


def complex_step(function: Callable[[Array], Any], at: Array) -> Array:
    """Derivatives exact to rounding (Squire and Trapp 1998), with the inputs as the last axis.

    Parameters
    ----------
    function
        It must be analytic and accept complex numbers: no ``abs``, ``max`` or ``float``.
    at
        The vector of inputs.
    """
    return np.stack(
        [np.imag(function(at + 1e-30j * unit)) * 1e30 for unit in np.eye(len(at))], axis=-1
    )
