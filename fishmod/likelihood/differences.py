"""First and second derivatives of any function, from one set of its values."""

from collections.abc import Callable
from functools import cache

import numpy as np

from fishmod.arrays import Array

# For arguments of about unit scale, such as logits. Rounding and truncation then balance.
STEP = 2.0**-8
# The error of a second derivative, beside the size of the function.
PRECISION = 2e-9

# Central differences on five points (Fornberg 1988, table 1), without the middle one.
_POINTS = np.array([-2.0, -1.0, 1.0, 2.0]) * STEP
_FIRST = np.array([1, -8, 8, -1]) / (12 * STEP)
_SECOND = np.array([-1, 16, 16, -1]) / (12 * STEP**2)


@cache
def stencil(arguments: int, second: bool = True) -> Array:
    """The shifts at which to evaluate: none, along each argument, and along each pair."""
    lines = np.eye(arguments)
    if second:
        first, other = np.triu_indices(arguments, 1)
        lines = np.vstack([lines, lines[first] + lines[other]])
    shifts = (lines[:, None] * _POINTS[:, None]).reshape(4 * len(lines), arguments)
    return np.vstack([np.zeros(arguments), shifts])


def slopes(values: Array, arguments: int) -> Array:
    """From the values on the stencil, which run along the last axis; so do the arguments after."""
    return _changes(values)[..., :arguments, :] @ _FIRST


def bends(values: Array, arguments: int) -> Array:
    """The second derivatives, with the arguments as the last two axes."""
    along = _changes(values) @ _SECOND
    own, (first, other) = np.arange(arguments), np.triu_indices(arguments, 1)
    hessian = np.empty((*values.shape[:-1], arguments, arguments))
    hessian[..., own, own] = along[..., :arguments]
    mixed = (along[..., arguments:] - along[..., first] - along[..., other]) / 2
    hessian[..., first, other] = hessian[..., other, first] = mixed
    return hessian


def _changes(values: Array) -> Array:
    lines = values.shape[-1] // 4
    return (values[..., 1:] - values[..., :1]).reshape(*values.shape[:-1], lines, 4)


def differenced(loglike: Callable[[Array], float]) -> Callable[[Array], tuple[float, Array, Array]]:
    """The log-likelihood with its score and its observed information."""

    def objective(params: Array) -> tuple[float, Array, Array]:
        count = len(params)
        values = np.array([loglike(at) for at in params + stencil(count)], dtype=float).ravel()
        return values[0], slopes(values, count), -bends(values, count)

    return objective
