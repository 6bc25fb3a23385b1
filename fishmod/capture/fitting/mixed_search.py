"""The search for a mixed model's maximum: cheap steps first, and exact ones only if those fail.

Parameters are whitened, so each length here is in logits.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.fitting.mixed_likelihood import EXACT_MODES, MixedLikelihood, Modes
from fishmod.errors import EstimationError
from fishmod.likelihood.curvature import Curvature
from fishmod.likelihood.search import Objective, Point, newton

_LAPLACE_STEPS = 6
_GUIDED_STEPS = 10  # more are needed only in tiny hauls, where the linear model is a poor guide
_EXACT_STEPS = 90
_SHORT_STEP = 0.05  # after which the last information is updated, and not computed anew
_OFF_SADDLE = 0.1
_FAR = 10.0  # where a flat likelihood means that a parameter is on its way to infinity
_RUNAWAY = 100.0
_DIFFERENCE = 1e-5  # the step for the observed information
_PRECISION = 1e-6  # the relative error that this leaves in it


@dataclass(frozen=True)
class Accuracy:
    """When a search ends.

    Attributes
    ----------
    gain
        The squared length, in standard errors, of a step that is the last.
    unchecked
        The longest that such a step may be, since the likelihood is not computed after it.
    modes
        The error allowed in the conditional modes.
    """

    gain: float
    unchecked: float
    modes: float


FOR_A_FIT = Accuracy(gain=1e-5, unchecked=0.1, modes=1e-6)
FOR_A_REPLICATE = Accuracy(gain=1e-2, unchecked=0.1, modes=1e-3)  # to 1% of a standard error
_FOR_A_START = Accuracy(gain=0.1, unchecked=0.3, modes=1e-3)


class MixedSearch:
    """One likelihood, with each haul counted ``times`` times.

    ``modes`` are those at the parameters last tried, from which the next take a step or two.
    """

    def __init__(self, likelihood: MixedLikelihood, modes: Modes, times: Array) -> None:
        self.likelihood, self.modes, self.times = likelihood, modes, times
        self._last: Point | None = None
        self._was_laplace = False

    def climb(self, start: Array, accuracy: Accuracy) -> tuple[Array, float]:
        """The parameters and the log-likelihood at the maximum."""
        if self.likelihood.by_quadrature:
            # Laplace's method, at a fraction of the cost, gets the search near the maximum.
            laplace = partial(self._guided, tolerance=_FOR_A_START.modes, laplace=True)
            start = _newton_steps(laplace, start, _FOR_A_START, _LAPLACE_STEPS)[0].params
        guided = partial(self._guided, tolerance=accuracy.modes, laplace=False)
        point, converged = _newton_steps(guided, start, accuracy, _GUIDED_STEPS)
        if converged and not _is_running_off(point):
            return point.params, point.llf
        return self.climb_exactly(point.params, accuracy)

    def climb_exactly(self, start: Array, accuracy: Accuracy) -> tuple[Array, float]:
        """As ``climb``, with the observed information at every step."""
        point, converged = _newton_steps(self.observed, start, accuracy, _EXACT_STEPS)
        if not converged or _is_running_off(point):
            raise EstimationError(
                "The mixed model has no finite estimate, or did not converge: within hauls, the "
                "covariates may predict the outcome without error (separation). Simplify the bar "
                "term."
            )
        return point.params, point.llf

    def evaluate(
        self, params: Array, tolerance: float, laplace: bool = False
    ) -> tuple[float, Array]:
        """The log-likelihood and its score."""
        if self.modes.error >= tolerance or (params != self.modes.params).any():
            self.modes = self.likelihood.modes(params, self.modes.u, tolerance)
        return self.likelihood.evaluate(self.modes, self.times, laplace)

    def observed(self, params: Array, among: Array | None = None) -> tuple[float, Array, Array]:
        """With the observed information among some parameters, or all: differences of the score."""
        among = np.arange(len(params)) if among is None else among
        llf, score = self.evaluate(params, EXACT_MODES)
        changes = []
        for shift in _DIFFERENCE * np.eye(len(params))[among]:
            modes = self.likelihood.modes(params + shift, self.modes.u, EXACT_MODES)
            changes.append((score - self.likelihood.evaluate(modes, self.times)[1])[among])
        return llf, score, (np.array(changes) + np.transpose(changes)) / (2 * _DIFFERENCE)

    def _guided(self, params: Array, tolerance: float, laplace: bool) -> tuple[float, Array, Array]:
        """With the information of the linear mixed model, which is near the true one and cheap."""
        llf, score = self.evaluate(params, tolerance, laplace)
        last = self._last
        if last is None or np.abs(params - last.params).max() > _SHORT_STEP:
            information = self.likelihood.information(self.modes, self.times)
        elif laplace != self._was_laplace:
            information = last.information
        else:
            information = _secant(last.information, params - last.params, last.score - score)
        self._last, self._was_laplace = Point(params, llf, score, information), laplace
        return llf, score, information


def _newton_steps(
    objective: Objective, start: Array, accuracy: Accuracy, steps: int
) -> tuple[Point, bool]:
    """Where they end, and whether they converged."""

    def next_step(point: Point) -> tuple[Array, bool]:
        curvature = Curvature.of(point.information)
        step = curvature.step(point.score)
        length = np.abs(step).max()
        if point.score @ step >= accuracy.gain:
            longest = max(1.0, np.abs(point.params).max() / 2)
            return step * min(1.0, longest / length), False
        if is_concave(curvature):
            return (step if length < accuracy.unchecked else np.zeros_like(step)), True
        # A saddle, such as a variance of 0 that should not be.
        return _OFF_SADDLE * curvature.vectors[:, 0], False

    def ran_away(params: Array) -> bool:
        return not np.abs(params).max() < _RUNAWAY

    return newton(objective, Point.at(objective, start), next_step, steps, ran_away)


def is_concave(curvature: Curvature) -> bool:
    """As far as differences can tell: along a ridge, they leave a curvature of either sign."""
    return curvature.is_concave or Curvature.of(np.diag(curvature.values), _PRECISION).is_concave


def _is_running_off(point: Point) -> bool:
    size = np.abs(point.params).max()
    if size <= _FAR:
        return False
    return size >= _RUNAWAY or Curvature.of(point.information, _PRECISION).flat.size > 0


def _secant(information: Array, step: Array, change: Array) -> Array:
    """The BFGS update, by which the matrix agrees with the last change in the true score.

    A change that is over twice or under half of that predicted is noise, and is ignored.
    """
    predicted = information @ step
    if not 0.5 * (step @ predicted) < step @ change < 2 * (step @ predicted):
        return information
    return (
        information
        + np.outer(change, change / (step @ change))
        - np.outer(predicted, predicted / (step @ predicted))
    )
