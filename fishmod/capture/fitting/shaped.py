"""Maximum likelihood for a curve with a shape parameter (Yuan 2012, 3.27-3.29)."""

from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.fixed import fit_fixed, row_terms
from fishmod.capture.function.curves import Curve
from fishmod.errors import EstimationError
from fishmod.inference.merging import distinct_rows
from fishmod.likelihood.optimum import Optimum, maximise

# On the shape's unbounded scale, beyond this it has run off to an end of its range.
_FAR = 14.0
_STEP = 0.01
_FIRST = np.array([1, -8, 0, 8, -1]) / (12 * _STEP)
_SECOND = np.array([-1, 16, -30, 16, -1]) / (12 * _STEP**2)


@dataclass(frozen=True, eq=False)
class ShapedFit:
    """The whitened coefficients and then the shape, with their inverse observed information."""

    params: Array
    cov: Array
    llf: float
    at_limit: bool = False
    identified: bool = True


def fit_shaped(
    experiment: Experiment, curve: Curve, start: Array, shapes: tuple[float, ...]
) -> ShapedFit:
    """The best of the fits from each starting shape and, if there is one, the limiting curve."""
    shape, x = curve.shape, experiment.matrix
    assert shape is not None
    constant = x.mean(axis=0)
    constant *= np.allclose(x @ constant, 1)
    likelihood = _Likelihood(experiment, curve, shifted=bool(constant.any()))
    with np.errstate(all="ignore"):
        fits = [
            maximise(likelihood, np.append(start, shape.link(each)), longest=1.5, stop=_ran_off)
            for each in shapes
        ]
        best = max(fits, key=lambda fit: np.nan_to_num(fit.llf, nan=-np.inf))
        saturated = _saturated(experiment)
        if shape.limit is not None and not saturated:
            limit = _at_limit(likelihood, start, shape.limit)
            if limit is not None and not limit.llf < best.llf - 1e-9:
                return limit
        return _interior(likelihood, best, constant, saturated)


def _saturated(experiment: Experiment) -> bool:
    """Whether the coefficients alone fit every distinct row, so that any shape does as well."""
    x = experiment.matrix[experiment.kept + experiment.lost > 0]
    return len(distinct_rows(x.round(9) + 0.0)[0]) <= x.shape[1]


def _ran_off(params: Array) -> bool:
    return abs(params[-1]) > _FAR


@dataclass(frozen=True, eq=False)
class _Likelihood:
    experiment: Experiment
    curve: Curve
    shifted: bool

    def terms(self, eta: Array, link: float) -> tuple[Array, Array, Array]:
        assert self.curve.shape is not None
        shape = self.curve.shape.inverse(link)
        return row_terms(
            self.experiment, self.curve, eta + self.shifted * self.curve.shift(shape), shape
        )

    def bend(self, eta: Array, shape: float) -> Array:
        """The observed information in eta."""
        up, down = (
            row_terms(self.experiment, self.curve, eta + h, shape)[1] for h in (1e-5, -1e-5)
        )
        return (down - up) / 2e-5

    def observed(self, params: Array) -> tuple[float, Array, Array]:
        """A curve gives only its slope in eta, so the rest is by five-point differences."""
        assert self.curve.shape is not None
        x = self.experiment.matrix
        eta, shape = x @ params[:-1], self.curve.shape.inverse(params[-1])
        llf, slope, _ = np.stack([self.terms(eta, params[-1] + k * _STEP) for k in range(-2, 3)], 1)
        change = (llf - llf[2]).sum(axis=1)
        bend = self.bend(eta + self.shifted * self.curve.shift(shape), shape)
        cross = -(_FIRST @ slope @ x)[:, None]
        information = np.block([[(x.T * bend) @ x, cross], [cross.T, -_SECOND @ change]])
        return llf[2].sum(), np.append(slope[2] @ x, _FIRST @ change), information

    def __call__(self, params: Array) -> tuple[float, Array, Array]:
        llf, score, information = self.observed(params)
        if not np.isfinite(information).all():
            return -np.inf, score, np.eye(len(params))
        # Away from the maximum the surface need not be concave.
        values, vectors = np.linalg.eigh(information)
        return llf, score, (vectors * np.maximum(np.abs(values), 1e-9)) @ vectors.T


def _at_limit(likelihood: _Likelihood, start: Array, limit: float) -> ShapedFit | None:
    x = likelihood.experiment.matrix
    try:
        fit = fit_fixed(likelihood.experiment, likelihood.curve, start, limit)
    except EstimationError:
        return None
    cov = np.linalg.inv((x.T * likelihood.bend(x @ fit.params, limit)) @ x)
    return ShapedFit(np.append(fit.params, limit), np.pad(cov, (0, 1)), fit.llf, at_limit=True)


def _interior(
    likelihood: _Likelihood, best: Optimum, constant: Array, saturated: bool
) -> ShapedFit:
    curve, link = likelihood.curve, best.params[-1]
    assert curve.shape is not None

    def natural(link: float) -> Array:
        assert curve.shape is not None
        shape = curve.shape.inverse(link)
        return np.append(constant * curve.shift(shape), shape)

    params = np.append(best.params[:-1], 0.0) + natural(link)
    _, score, information = likelihood.observed(best.params)
    if (
        not saturated
        and np.isfinite(information).all()
        and np.linalg.eigvalsh(information)[0] > 1e-8
    ):
        cov = np.linalg.inv(information)
        if (
            score @ cov @ score < 1e-8
            and not _ran_off(best.params)
            and np.diag(cov)[:-1].max() < 1e4
        ):
            jacobian = np.eye(len(params))
            jacobian[:, -1] = (natural(link + 1e-4) - natural(link - 1e-4)) / 2e-4
            return ShapedFit(params, jacobian @ cov @ jacobian.T, best.llf)
    if not np.isfinite(best.llf):
        raise EstimationError(f"The {curve.name} curve did not converge. Use the logistic.")
    return ShapedFit(params, np.full((len(params),) * 2, np.nan), best.llf, identified=False)
