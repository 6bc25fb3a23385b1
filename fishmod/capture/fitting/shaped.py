"""Maximum likelihood for a curve with a shape parameter (Yuan 2012, 3.27-3.29)."""

from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.fixed import row_loglike
from fishmod.capture.function.curves import Curve, Shape
from fishmod.errors import EstimationError
from fishmod.likelihood.differences import PRECISION, bends, slopes, stencil
from fishmod.likelihood.search import Maximum, find_maximum

_TIE = 1e-9  # in log-likelihood; the limiting curve wins a tie
_FAR = 14.0  # a link beyond this has run off to an end of the shape's range


def _ran_off(params: Array) -> bool:
    return abs(params[-1]) > _FAR


@dataclass(frozen=True, eq=False)
class ShapedFit:
    """The coefficients and then the shape. ``cov`` is NaN if they are not identified."""

    params: Array
    cov: Array
    maximum: Maximum
    at_limit: bool = False


@dataclass(frozen=True, eq=False)
class ShapedModel:
    """It searches the whitened coefficients, less the curve's shift, and the shape's link."""

    experiment: Experiment
    curve: Curve
    shape: Shape

    def fit(self, logistic: Array, shapes: tuple[float, ...]) -> ShapedFit:
        """The best of the limiting curve, and of searches from the logistic with these shapes."""
        starts = [np.append(logistic, self.shape.link(each)) for each in shapes]
        best = find_maximum(self.objective, *starts, stop=_ran_off, precision=PRECISION)
        saturated, back = self.experiment.is_saturated, self.experiment.to_params
        if self.shape.limit is not None and not saturated:
            limit = find_maximum(self.objective_at_limit, logistic, precision=PRECISION)
            if limit.is_peak and limit.llf > best.llf - _TIE:
                params = np.append(back @ limit.params, self.shape.limit)
                return ShapedFit(params, np.pad(back @ limit.cov @ back.T, (0, 1)), limit, True)
        if not np.isfinite(best.llf):
            raise EstimationError(
                f"The {self.curve.name} curve did not converge. Use the logistic."
            )
        params, jacobian = self.natural(best.params)
        cov = jacobian @ best.cov @ jacobian.T
        return ShapedFit(params, cov if best.is_peak and not saturated else cov * np.nan, best)

    def natural(self, params: Array) -> tuple[Array, Array]:
        """The parameters in the formula's units, and their derivatives in those of the search."""
        back = np.pad(self.experiment.to_params, (0, 1))
        shapes = np.array([self.shape.inverse(link) for link in params[-1] + stencil(1)[:, 0]])
        shifts = np.outer(self.experiment.intercept, [self.curve.shift(each) for each in shapes])
        by_shape = np.vstack([shifts, shapes])
        return back @ params + by_shape[:, 0], np.hstack([back[:, :-1], slopes(by_shape, 1)])

    def objective(self, params: Array) -> tuple[float, Array, Array]:
        x = self.experiment.matrix
        eta, link = x @ params[:-1], params[-1]
        rows = np.transpose(
            [self._rows(eta + a, self.shape.inverse(link + b)) for a, b in stencil(2)]
        )
        slope, bend = slopes(rows, 2), bends(rows, 2)
        cross = x.T @ bend[:, 0, 1:]
        hessian = np.block([[(x.T * bend[:, 0, 0]) @ x, cross], [cross.T, bend[:, 1, 1].sum()]])
        return rows[:, 0].sum(), np.append(slope[:, 0] @ x, slope[:, 1].sum()), -hessian

    def objective_at_limit(self, coefficients: Array) -> tuple[float, Array, Array]:
        assert self.shape.limit is not None
        x = self.experiment.matrix
        rows = np.transpose(
            [self._rows(x @ coefficients + a, self.shape.limit) for a in stencil(1)]
        )
        return rows[:, 0].sum(), slopes(rows, 1)[:, 0] @ x, -(x.T * bends(rows, 1)[:, 0, 0]) @ x

    def _rows(self, eta: Array, shape: float) -> Array:
        shift = self.curve.shift(shape) if self.experiment.intercept.any() else 0.0
        return row_loglike(self.experiment, self.curve, eta + shift, shape)
