"""A capture model with known parameters, whichever way they were obtained."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.function.averaging import log_averaged
from fishmod.capture.function.between_hauls import BetweenHauls, WholeHauls
from fishmod.capture.function.curves import LOGISTIC, Curve
from fishmod.capture.function.random_terms import RandomTerms
from fishmod.errors import Diagnostic
from fishmod.formula.design import Design
from fishmod.inference.covariance import Covariance, normal_draws
from fishmod.inference.intervals import normal_quantile
from fishmod.inference.merging import distinct_rows
from fishmod.inference.resampling import Resample, Resampling
from fishmod.likelihood.ranges import extrapolation
from fishmod.tables.table import Table

Refit = Callable[[np.random.Generator], tuple[Array, Array]]
# alpha -> the lower and upper profile limits of the parameters that users see.
Profile = Callable[[float], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Points:
    """Where a model is evaluated: the distinct rows of its two matrices, and each row's place."""

    fixed: Array
    random: Array
    known: Array  # the part of the logit that is not estimated
    place: Array

    @classmethod
    def of(cls, fixed: Array, random: Array, known: Array | float = 0.0) -> Points:
        known = np.zeros(len(fixed)) + known
        first, place = distinct_rows(np.column_stack([fixed, random, known]))
        return cls(fixed[first], random[first], known[first], place)


@dataclass(frozen=True, eq=False)
class CaptureFunction:
    """``params`` holds the coefficients, and then the curve's shape or the effects' covariances.

    A parameter on a boundary has zeros in ``cov``.
    """

    design: Design
    params: Array
    cov: Array
    curve: Curve = LOGISTIC
    random: RandomTerms = field(default_factory=RandomTerms)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    refit: Refit | None = None
    between: BetweenHauls | WholeHauls | None = None  # where the errors rest on a few hauls
    profile: Profile | None = None  # only where the likelihood is at hand
    refit_params: Resample | None = None  # for replicates that another result shares

    @property
    def names(self) -> list[str]:
        """Of the parameters that users see as ``params``."""
        return self.design.names + ([self.curve.shape.name] if self.curve.shape else [])

    @property
    def uses_group_mean(self) -> bool:
        return any(design.names_used()[2] for design in (self.design, *self.random.designs))

    @cached_property
    def _free(self) -> tuple[Array, ...]:
        return self.random.free

    def random_cov(self, params: Array) -> Array:
        cov = np.zeros((len(self.random.names),) * 2)
        cov[self._free] = cov[self._free[::-1]] = params[len(self.names) :]
        return cov

    def shape(self, params: Array) -> float:
        return params[-1] if self.curve.shape else np.nan

    def logit(self, eta: Array) -> Array:
        """Of the fitted curve, at these linear predictors."""
        with np.errstate(over="ignore"):
            log_r, log_q = self.curve.log_probabilities(eta, self.shape(self.params))
        return log_r - log_q

    def logit_variance(self, effects: Array, params: Array) -> Array:
        """Between hauls, at each row of the random terms' matrix."""
        return ((effects @ self.random_cov(params)) * effects).sum(axis=1)

    def spreads(self) -> dict[str, tuple[float, float]]:
        """The effects' standard deviations and correlations, with no error on a boundary."""
        names, cov = self.random.names, self.random_cov(self.params)
        first, spreads = len(self.names), {}
        pairs = list(zip(*self._free, strict=True))
        for i, j in sorted(pairs, key=lambda pair: pair[0] != pair[1]):
            gradient = np.zeros(len(self.params))
            with np.errstate(divide="ignore", invalid="ignore"):
                if i == j:
                    name, value = f"sd({names[i]})", np.sqrt(cov[i, i])
                    gradient[first + pairs.index((i, i))] = 0.5 / value
                else:
                    name, scale = f"corr({names[j]}, {names[i]})", np.sqrt(cov[i, i] * cov[j, j])
                    value = cov[i, j] / scale
                    at = [first + pairs.index(pair) for pair in ((i, j), (i, i), (j, j))]
                    gradient[at] = 1 / scale, -value / cov[i, i] / 2, -value / cov[j, j] / 2
                error = float(np.sqrt(gradient @ self.cov @ gradient))
            spreads[name] = (value, error if i == j or abs(value) < 1 - 1e-9 else np.nan)
        return spreads

    def reach(self, gradient: Array, alpha: float) -> tuple[Covariance, Array]:
        """See ``BetweenHauls.reach``. Otherwise every quantile is the normal one."""
        if self.between is not None:
            return self.between.reach(gradient, alpha)
        squared = normal_quantile(alpha) ** 2 * self.cov
        return Covariance.delta(gradient, squared), np.zeros(len(gradient), dtype=bool)

    def half_widths(self, gradient: Array, alpha: float) -> Array:
        """Of the limits of functions with these gradients in the parameters."""
        reach, unbounded = self.reach(gradient, alpha)
        return np.where(unbounded, np.inf, np.sqrt(np.maximum(reach.variances(), 0)))

    def sharing(self, refit_params: Resample | None) -> CaptureFunction:
        """With another result's replicates, which also serve as refits if there are no others."""
        if refit_params is None:
            return self

        def with_fitted_cov(rng: np.random.Generator) -> tuple[Array, Array]:
            return np.asarray(refit_params(rng), dtype=float), self.cov

        return replace(self, refit=self.refit or with_fitted_cov, refit_params=refit_params)

    def redraw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Parameters and their covariance for one replicate: refitted, or else drawn."""
        return self.refit(rng) if self.refit else (self.draw(rng), self.cov)

    def replicates(self, resampling: Resampling) -> Array:
        return resampling.draws(self.refit_params or self._redrawn_params, len(self.params))

    def other_curves(self, resampling: Resampling) -> int:
        """The replicates that differ from the fit in being, or not being, the limiting curve.

        Unless that is the logistic, its coefficients have a meaning of their own.
        """
        shape = self.curve.shape
        if shape is None or shape.limit in (None, shape.logistic):
            return 0
        values = self.replicates(resampling)[:, -1]
        values = values[~np.isnan(values)]
        return int(((values == shape.limit) != (self.params[-1] == shape.limit)).sum())

    def mixed_curves(self, resampling: Resampling) -> list[Diagnostic]:
        """A finding if there are such replicates."""
        if not (others := self.other_curves(resampling)):
            return []
        message = (
            f"{others:,} of {resampling.replicates:,} bootstrap replicates differ from the "
            f"fit in whether {self.names[-1]} is at its limit, where the intercept "
            "has another meaning. Ignore the intercept's error and limits; selectivity() and "
            "predict_bands() are valid."
        )
        return [Diagnostic("bootstrap_mixed_curves", message)]

    def _redrawn_params(self, rng: np.random.Generator) -> Array:
        return self.redraw(rng)[0]

    def draw(self, rng: np.random.Generator) -> Array:
        """Normal draws, with the shape on its unbounded scale so that it stays in range."""
        errors = normal_draws(rng, self.cov, 1)[0]
        drawn, shape = self.params + errors, self.curve.shape
        if shape is not None and errors[-1]:
            value = self.params[-1]
            drawn[-1] = shape.inverse(shape.link(value) + errors[-1] / shape.slope(value))
        return drawn

    def points(
        self, table: Table, animals: Array | None, diagnostics: list[Diagnostic] | None = None
    ) -> tuple[Array, Array]:
        fixed = self.design.matrix(table, animals=animals, diagnostics=diagnostics)
        return fixed, self.random.matrix(table, animals)

    def log_probability(self, points: Points, params: Array, averaging: str) -> Array:
        """At each distinct point."""
        p = len(self.design.names)
        eta = points.fixed @ params[:p] + points.known
        if self.random.blocks:
            return log_averaged(eta, self.logit_variance(points.random, params), averaging)
        with np.errstate(over="ignore"):
            return self.curve.log_probabilities(eta, self.shape(params))[0]

    def log_gradient(self, points: Points, averaging: str) -> Array:
        """Of ``log_probability``, points by parameters; 0 for a parameter that is not estimated."""
        gradient = np.zeros((len(points.fixed), len(self.params)))
        for j in np.flatnonzero(np.diag(self.cov) != 0):
            # Small beside a shape's distance to its bounds as well as beside its error.
            step = 1e-4 * np.sqrt(np.nan_to_num(abs(self.cov[j, j]), nan=1.0))
            if j >= len(self.design.names) and self.params[j]:
                step = min(step, 1e-4 * abs(self.params[j]))
            shift = step * (np.arange(len(self.params)) == j)
            # A variance of 0 can only rise.
            back = float(j < len(self.design.names) or self.params[j] != 0)
            up, down = (
                self.log_probability(points, self.params + s, averaging)
                for s in (shift, -back * shift)
            )
            with np.errstate(invalid="ignore"):
                gradient[:, j] = (up - down) / ((1 + back) * step)
        return gradient

    def extrapolation(self, table: Table, margin: float = 0.0) -> list[Diagnostic]:
        """A finding for each covariate that passes the fitted range by this share of it."""
        return extrapolation(self.ranges, table, margin=margin)
