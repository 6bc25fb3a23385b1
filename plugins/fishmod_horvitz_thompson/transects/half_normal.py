"""The half-normal detection function g(x) = exp(-x^2 / (2 sigma^2)) (Yuan 2012, 7.10-7.14).

Distances are shares of the half-width w, and the parameter is r = w / (sigma sqrt 2), so that
g(x) = exp(-(r x)^2) and r = 0 is certain detection.
"""

import numpy as np
from scipy import special

from fishmod.plugin import Array, EstimationError


def mean_detection(r: float) -> float:
    return np.sqrt(np.pi) * special.erf(r) / (2 * r) if r else 1.0


def mean_square(r: float) -> float:
    """Of the distances of the animals detected."""
    return special.gammainc(1.5, r**2) / special.gammainc(0.5, r**2) / (2 * r**2) if r else 1 / 3


def fit(x: Array, freq: Array) -> float:
    """The r at which the mean square matches the data's, which maximises the likelihood."""
    from scipy.optimize import brentq

    observed = freq @ x**2 / freq.sum() if freq.any() else 1 / 3
    if observed == 0:
        raise EstimationError("Every distance is 0, so detection cannot be estimated.")
    if observed >= (1 - 1e-12) / 3:
        return 0.0
    return brentq(lambda r: mean_square(r) - observed, 0, observed**-0.5, xtol=1e-14)


def log_likelihood(r: float, x: Array, freq: Array, width: float) -> float:
    return float(-(freq @ (r * x) ** 2) - freq.sum() * np.log(width * mean_detection(r)))


def scores(r: float, x: Array) -> Array:
    """Each detection's derivative of the log-likelihood in log sigma."""
    return 2 * r**2 * (x**2 - mean_square(r))


def expansion(r: float, x: Array, averaging: str) -> Array:
    """The animals in the strip for each one detected, in Yuan's four forms n0 to n3."""
    with np.errstate(over="ignore"):
        if averaging == "observed":
            return np.exp((r * x) ** 2)
        if averaging == "at_zero":
            return np.full(len(x), np.exp(r**2 / 4))
        if averaging == "mean_inverse":
            return np.full(len(x), np.sqrt(np.pi) * special.erfi(r) / (2 * r) if r else 1.0)
    return np.full(len(x), 1 / mean_detection(r))
