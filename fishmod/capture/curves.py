"""Retention curves: how a linear predictor becomes a probability."""

from abc import ABC, abstractmethod

from scipy import special

from fishmod.arrays import Array


class Curve(ABC):
    """A probability r that rises with the linear predictor eta.

    It works in logs, so that no probability is ever clipped.
    """

    name: str

    @abstractmethod
    def log_probabilities(self, eta: Array) -> tuple[Array, Array]:
        """log r and log(1 - r)."""

    @abstractmethod
    def log_slope(self, eta: Array) -> Array:
        """The log of dr / d eta."""


class Logistic(Curve):
    """r = expit(eta) (Yuan 2012, 2.5)."""

    name = "logistic"

    def log_probabilities(self, eta: Array) -> tuple[Array, Array]:
        return special.log_expit(eta), special.log_expit(-eta)

    def log_slope(self, eta: Array) -> Array:
        return special.log_expit(eta) + special.log_expit(-eta)


LOGISTIC = Logistic()
