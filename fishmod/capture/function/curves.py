"""Retention curves: how a linear predictor becomes a probability (Yuan 2012, 2.5-2.8)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.arrays import Array


@dataclass(frozen=True)
class Shape:
    """A curve's one further parameter.

    Attributes
    ----------
    name
        Its label in ``params``.
    link, inverse
        To and from the unbounded scale on which it is fitted and drawn.
    starts
        Values from which to start the fit.
    logistic
        The value at which the curve is the logistic, for a test against that.
    limit, at_limit
        A value at the end of its range that is a curve in its own right, and what it means.
    """

    name: str
    link: Callable[[float], float]
    inverse: Callable[[float], float]
    starts: tuple[float, ...]
    logistic: float | None = None
    limit: float | None = None
    at_limit: str = ""

    def slope(self, value: float) -> float:
        """The derivative of ``inverse``, at the link of this ``value`` of the shape."""
        link = self.link(value)
        return (self.inverse(link + 1e-4) - self.inverse(link - 1e-4)) / 2e-4


class Curve(ABC):
    """A probability r that rises with the linear predictor eta.

    It works in logs, so that no probability is ever clipped. The argument ``shape`` is the value
    of the curve's ``Shape``, or NaN if it has none.

    Attributes
    ----------
    name
        What users write as ``curve=``.
    shape
        The curve's further parameter, if it has one.
    """

    name: str
    shape: Shape | None = None

    @abstractmethod
    def log_probabilities(self, eta: Array, shape: float) -> tuple[Array, Array]:
        """log r and log(1 - r)."""

    @abstractmethod
    def log_slope(self, eta: Array, shape: float) -> Array:
        """The log of dr / d eta."""

    def shift(self, shape: float) -> float:
        """What to add to eta while fitting, to keep the intercept steady as the shape moves."""
        return 0.0


class Logistic(Curve):
    """r = expit(eta)."""

    name = "logistic"

    def log_probabilities(self, eta: Array, shape: float) -> tuple[Array, Array]:
        return special.log_expit(eta), special.log_expit(-eta)

    def log_slope(self, eta: Array, shape: float) -> Array:
        return special.log_expit(eta) + special.log_expit(-eta)


class Asymptote(Curve):
    """r = gamma expit(eta): even the largest fish may escape."""

    name = "asymptote"
    shape = Shape(
        "gamma",
        special.logit,
        special.expit,
        starts=(0.8, 0.97),
        logistic=1.0,
        limit=1.0,
        at_limit="gamma is estimated at its bound of 1, where the curve is the logistic",
    )

    def log_probabilities(self, eta: Array, shape: float) -> tuple[Array, Array]:
        log_r = np.log(shape) + special.log_expit(eta)
        if shape >= 1:
            return log_r, special.log_expit(-eta)
        return log_r, np.log(1 - shape + shape * special.expit(-eta))

    def log_slope(self, eta: Array, shape: float) -> Array:
        return np.log(shape) + special.log_expit(eta) + special.log_expit(-eta)


class Richards(Curve):
    """r = expit(eta)^(1 / kappa). kappa = 0 stands for its limit, the Gompertz exp(-exp(-eta))."""

    name = "richards"
    shape = Shape(
        "kappa",
        np.log,
        np.exp,
        starts=(0.3, 1.0, 3.0),
        logistic=1.0,
        limit=0.0,
        at_limit=(
            "kappa runs to 0, where the curve is the Gompertz, exp(-exp(-eta)), and the "
            "coefficients are that curve's"
        ),
    )

    def log_probabilities(self, eta: Array, shape: float) -> tuple[Array, Array]:
        log_r = -np.exp(-eta) if shape == 0 else special.log_expit(eta) / shape
        with np.errstate(divide="ignore"):
            return log_r, np.where(eta > 700, -eta - np.log(shape or 1), np.log(-np.expm1(log_r)))

    def log_slope(self, eta: Array, shape: float) -> Array:
        if shape == 0:
            return -np.exp(-eta) - eta
        return special.log_expit(eta) / shape + special.log_expit(-eta) - np.log(shape)

    def shift(self, shape: float) -> float:
        # The intercept plus log kappa then stays finite on the way to the Gompertz limit.
        return np.log1p(1 / shape) if shape else 0.0


LOGISTIC = Logistic()
CURVES = [LOGISTIC, Asymptote(), Richards()]
