"""Profile limits of a capture model's coefficients and shape, as R's ``confint`` gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.fixed import fixed_objective
from fishmod.capture.fitting.mixed import MixedFit, MixedModel
from fishmod.capture.fitting.shaped import ShapedFit, ShapedModel
from fishmod.capture.function.curves import Curve
from fishmod.errors import EstimationError
from fishmod.inference.intervals import Limits
from fishmod.likelihood.curvature import ROUNDING, Curvature
from fishmod.likelihood.optimum import Optimum
from fishmod.likelihood.profiles import Function, profile_limits
from fishmod.likelihood.search import Maximum, Objective

_AT_LIMIT = 25.0  # a link at which a curve is its limit, to ten digits
# A shape that still fits when its link has moved this far, away from its limit, is taken to have
# no bound there. Richards' curve is by then a corner.
_OPEN_SHAPE = 5.0
_STILL_SHIFTING = 1e-3  # logits per unit of the link, at _AT_LIMIT
_SAME_FIT = 1e-6  # as a share of the log-likelihood

Ends = tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Profiler:
    """A maximum whose ``params`` start with the whitened coefficients, of covariance ``cov``.

    They are moved in standard errors: near separation, a limit lies hundreds of logits away.
    ``starts`` are values of the other parameters. Their likelihood may have a plateau or a second
    peak, and a search that misses the best stops short, so the outermost limit is the right one.
    """

    objective: Objective
    params: Array
    llf: float
    cov: Array
    starts: Sequence[Array] = ()

    @cached_property
    def _scale(self) -> Array:
        variances, axes = np.linalg.eigh(self.cov)
        scale = np.eye(len(self.params))
        scale[: len(axes), : len(axes)] = axes * np.sqrt(np.maximum(variances, 0))
        return scale

    def _objective(self, moves: Array) -> tuple[float, Array, Array]:
        llf, score, information = self.objective(self.params + self._scale @ moves)
        return llf, score @ self._scale, self._scale.T @ information @ self._scale

    @cached_property
    def _maxima(self) -> list[Maximum]:
        count, unmoved = len(self.cov), np.zeros(len(self.params))
        curvature = Curvature.of(self._objective(unmoved)[2])
        maximum = Maximum(unmoved, self.llf, curvature, True, self._objective, ROUNDING, unmoved)
        insides = [np.append(np.zeros(count), each - self.params[count:]) for each in self.starts]
        return [replace(maximum, inside=inside) for inside in insides] or [maximum]

    def limits(self, function: Function, alpha: float, ends: Ends = (-np.inf, np.inf)) -> Ends:
        def of_moves(moves: Array) -> tuple[float, Array]:
            value, gradient = function(self.params + self._scale @ moves)
            return value, gradient @ self._scale

        lower, upper = np.transpose(
            [profile_limits(maximum, of_moves, alpha, ends=ends) for maximum in self._maxima]
        )
        return np.fmin.reduce(lower), np.fmax.reduce(upper)

    def of_coefficients(self, to_params: Array, alpha: float) -> Limits:
        rows = np.pad(to_params, ((0, 0), (0, len(self.params) - len(to_params))))
        lower, upper = np.transpose([self.limits(partial(_linear, row), alpha) for row in rows])
        return lower, upper


def _linear(weights: Array, params: Array) -> tuple[float, Array]:
    return float(weights @ params), weights


def of_fixed(experiment: Experiment, curve: Curve, fit: Optimum, alpha: float) -> Limits:
    """For a curve without a shape."""
    profiler = _Profiler(fixed_objective(experiment, curve), fit.params, fit.llf, fit.cov())
    return profiler.of_coefficients(experiment.to_params, alpha)


def of_mixed(model: MixedModel, fit: MixedFit, alpha: float) -> Limits:
    """Of the fixed effects. The variances are refitted at each value, also from a boundary."""
    objective, p = model.search(fit.modes).observed, model.likelihood.p
    starts = [model.off_boundary(fit.params)[p:]]
    with np.errstate(all="ignore"):
        profiler = _Profiler(objective, fit.params, fit.llf, fit.cov[:p, :p], starts)
        return profiler.of_coefficients(model.experiment.to_params, alpha)


def of_shaped(model: ShapedModel, fit: ShapedFit, alpha: float) -> Limits:
    """The shape is refitted at each value of a coefficient, also where it was at its limit."""
    back, best, shape = model.experiment.to_params, fit.maximum, model.shape
    if np.isnan(fit.cov).any():
        return np.full(len(fit.params), np.nan), np.full(len(fit.params), np.nan)
    with np.errstate(all="ignore"):
        params = _beside_limit(model, best) if fit.at_limit else best.params
        starts = [np.array([shape.link(each)]) for each in shape.starts]
        cov = best.cov[: len(back), : len(back)]
        profiler = _Profiler(model.objective, params, best.llf, cov, starts)
        links = _of_link(model, profiler, alpha)
        if fit.at_limit:  # the limiting curve's coefficients are those without the shift
            lower, upper = profiler.of_coefficients(back, alpha)
        else:
            limits = [_with_shift(model, profiler, i, links, alpha) for i in range(len(back))]
            lower, upper = np.transpose(limits)
        least, most = sorted(shape.inverse(link) for link in links)
    return np.append(lower, least), np.append(upper, most)


def _beside_limit(model: ShapedModel, limit: Maximum) -> Array:
    """The limiting fit, as parameters of the whole likelihood."""
    shape = model.shape
    assert shape.limit is not None
    params = np.append(limit.params, np.clip(shape.link(shape.limit), -_AT_LIMIT, _AT_LIMIT))
    if not np.isclose(model.objective(params)[0], limit.llf, rtol=_SAME_FIT):
        raise EstimationError(
            f"These profile limits need an intercept: without one, the {model.curve.name} curve "
            f"does not approach the curve that was fitted at {shape.name} = {shape.limit:g}."
        )
    return params


def _of_link(model: ShapedModel, profiler: _Profiler, alpha: float) -> Ends:
    link, shape = profiler.params[-1], model.shape
    ends = min(link, 0) - _OPEN_SHAPE, max(link, 0) + _OPEN_SHAPE
    if shape.limit is not None:
        ends = (-_AT_LIMIT, ends[1]) if shape.link(shape.limit) < link else (ends[0], _AT_LIMIT)
    return profiler.limits(partial(_linear, np.eye(len(profiler.params))[-1]), alpha, ends)


def _with_shift(model: ShapedModel, profiler: _Profiler, i: int, links: Ends, alpha: float) -> Ends:
    """Of coefficient i. It has no limit on one side if the shape, and its shift, have none."""

    def coefficient(params: Array) -> tuple[float, Array]:
        values, jacobian = model.natural(params)
        return values[i], jacobian[i]

    ends = [-np.inf, np.inf]
    for side in np.sign([link for link in links if np.isinf(link)]):
        drift = side * coefficient(np.append(profiler.params[:-1], side * _AT_LIMIT))[1][-1]
        if abs(drift) > _STILL_SHIFTING * abs(model.experiment.intercept[i]):
            ends[int(drift > 0)] = coefficient(profiler.params)[0]
    return profiler.limits(coefficient, alpha, (ends[0], ends[1]))
