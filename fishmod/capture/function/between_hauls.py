"""The part of a model's error that is known only as well as its few hauls allow."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.inference.covariance import Covariance
from fishmod.inference.intervals import normal_quantile, t_quantile
from fishmod.likelihood.curvature import Curvature

# A smaller share of a sum of squares is rounding.
_NOTHING = 1e-9


def propagated(gradient: Array, cov: Array) -> Covariance:
    """The delta method, unspoilt by a parameter without an error on which nothing depends."""
    used = (gradient != 0).any(axis=0) | np.isfinite(np.diag(cov))
    return Covariance.delta(gradient[:, used], cov[np.ix_(used, used)])


@dataclass(frozen=True, eq=False)
class WholeHauls:
    """A covariance ``cov`` that is all measured between hauls, on ``df`` degrees of freedom."""

    cov: Array
    df: int

    def reach(self, gradient: Array, alpha: float) -> tuple[Covariance, Array]:
        """As ``BetweenHauls.reach``."""
        squared = t_quantile(alpha, self.df) ** 2 * self.cov
        return propagated(gradient, squared), np.zeros(len(gradient), dtype=bool)


@dataclass(frozen=True, eq=False)
class BetweenHauls:
    """Splits the covariance ``cov`` of a mixed model's parameters in two.

    A contrast that no random effect can imitate, such as the slope under ``(1 | haul)``, is
    measured within hauls, on every animal. The rest is measured on the m hauls, like the k
    coefficients of a regression on them. Its variance, by maximum likelihood, is (m - k) / m of
    what it should be, and has m - k degrees of freedom.
    """

    experiment: Experiment
    cov: Array

    @cached_property
    def _contrasts(self) -> Array:
        """Those measured within hauls, as rows of weights on the parameters."""
        experiment = self.experiment
        x, effects = experiment.matrix, np.linalg.qr(experiment.effects)[0]
        starts = np.flatnonzero(np.diff(experiment.haul, prepend=-1))
        squares = np.add.reduceat(effects[:, :, None] * effects[:, None], starts)
        cross = np.add.reduceat(effects[:, :, None] * x[:, None], starts)
        imitated = cross.mT @ np.linalg.pinv(squares, 1e-11, hermitian=True) @ cross
        left = Curvature.of(x.T @ x - imitated.sum(axis=0), _NOTHING, np.square(x).sum())
        within = left.vectors[:, left.values > left.least].T
        weights = within @ np.linalg.inv(experiment.to_params)
        return np.pad(weights, ((0, 0), (0, len(self.cov) - x.shape[1])))

    @property
    def df(self) -> int:
        """The hauls, less the coefficients that each random effect is confounded with."""
        between = self.experiment.matrix.shape[1] - len(self._contrasts)
        per_effect = math.ceil(between / self.experiment.effects.shape[1])
        return max(self.experiment.hauls - per_effect, 0)

    def reach(self, gradient: Array, alpha: float) -> tuple[Covariance, Array]:
        """The covariance of some functions, each part times the square of its own quantile.

        Also which of the functions have no limits, for want of a degree of freedom.
        """
        known = np.nan_to_num(self.cov)
        shared = known @ self._contrasts.T
        within = shared @ np.linalg.pinv(self._contrasts @ shared, hermitian=True) @ shared.T
        reach = normal_quantile(alpha) ** 2 * within
        if self.df:
            stretch = t_quantile(alpha, self.df) ** 2 * self.experiment.hauls / self.df
            reach = reach + stretch * (self.cov - within)
            return propagated(gradient, reach), np.zeros(len(gradient), dtype=bool)
        whole, part = (Covariance.delta(gradient, each).variances() for each in (known, within))
        return Covariance.delta(gradient, reach), whole - part > 1e-6 * whole
