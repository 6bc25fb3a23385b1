"""Estimates that are functions of the fitted parameters, with their errors and profile limits."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.inference.covariance import Covariance
from fishmod.inference.intervals import normal_quantile
from fishmod.inference.resampling import Refitted
from fishmod.likelihood.curvature import changes_along
from fishmod.likelihood.identifiability import Ridges
from fishmod.likelihood.links import AT_BOUND, IDENTITY, LOG, LOGIT, SIGNED_LOG, Link
from fishmod.likelihood.problem import Problem, Refit
from fishmod.likelihood.profiles import profile_limits
from fishmod.likelihood.search import Maximum
from fishmod.likelihood.verdict import Verdict
from fishmod.results.estimates import Estimates, Kind
from fishmod.tables.groups import group_names

SAMPLING = "sampling"
PROFILE = "profile"
# Beyond this many distinct rows a profile is slow, and differs little from the link's limits.
MOST_ROWS_TO_PROFILE = 2_000
_MOST_TO_PROFILE = 200  # distinct values in one block
_ROUNDS_TO_BOUND = 1e-10
_SCALES: dict[Kind, Link] = {"probability": LOGIT, "abundance": LOG, "ratio": LOG}

# Parameters -> the values of the quantities, and their gradient as quantities by parameters.
Evaluate = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit in whitened parameters."""

    problem: Problem
    maximum: Maximum
    ridges: Ridges
    cov: Array
    dispersion: float
    trusts_likelihood: bool  # false with the sandwich, which a profile knows nothing of

    @cached_property
    def level(self) -> Array:
        return self.problem.level(self.maximum)

    @cached_property
    def refit(self) -> Refit:
        ridges = max(self.level.shape[1], self.ridges.count)
        return Refit(
            self.problem, self.maximum.inside, ridges, self.maximum.params, self.dispersion
        )

    def verdict(self, values: Array, gradient: Array, evaluate: Evaluate) -> Verdict:
        """At an arbitrary point, where no rate on a boundary hides what depends on it."""
        confounded = np.isnan(values)
        if self.ridges.count or self.problem.together:
            slopes = evaluate(self.ridges.point)[1]
            confounded |= changes_along(self.ridges.directions, slopes)
            confounded |= self.problem.depends_on_part(slopes)
        return Verdict.of(self.maximum, self.level, values, gradient, confounded)

    def resample(self, function: Callable[[Array, np.random.Generator], Array]) -> Refitted:
        """Replicates of a function of the parameters, from the one set of refits."""
        return Refitted(self.refit, len(self.cov) + 1, lambda row, rng: function(row[:-1], rng))


@dataclass(frozen=True, eq=False)
class Quantities:
    """Functions of the parameters. ``units`` are changes that move a logit by about 1."""

    solution: Solution
    evaluate: Evaluate
    kind: Kind
    units: Array | None = None
    _limits: dict[float, tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def at_fit(self) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.evaluate(self.solution.maximum.params)

    @cached_property
    def at_inner_point(self) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.evaluate(self.solution.ridges.point)

    @cached_property
    def verdict(self) -> Verdict:
        with np.errstate(all="ignore"):
            verdict = self.solution.verdict(*self.at_fit, self.evaluate)
        if self.kind != "probability":
            return verdict
        bounded = verdict.on_boundary | verdict.infinite
        if self.solution.maximum.on_boundary:  # so near 0 or 1, a difference may show no slope
            is_fixed = ~self.at_inner_point[1].any(axis=1)
            rounded = np.abs(self.at_fit[0] - 0.5) > 0.5 - _ROUNDS_TO_BOUND
            bounded |= rounded & ~is_fixed & ~verdict.confounded
        return replace(verdict, on_boundary=bounded, infinite=bounded & False)

    @cached_property
    def values(self) -> Array:
        values, bounded = self.verdict.masked(self.at_fit[0]), self.verdict.on_boundary
        if self.kind == "coefficient":  # such as the difference between two infinite logits
            return np.where(bounded, np.nan, values)
        return np.where(bounded, values.round(3), values) if self.kind == "probability" else values

    def covariance(self) -> Covariance:
        """Other errors take a rate on its bound as known; its own is NaN, and not 0."""
        regular = self.verdict.regular
        shared = Covariance.delta(
            np.where(regular[:, None], self.at_fit[1], 0.0), self.solution.cov
        )
        return (
            shared if regular.all() else shared + Covariance.diagonal(np.where(regular, 0, np.nan))
        )

    def replicate(self, params: Array, rng: np.random.Generator) -> Array:
        """Resamples of data on a boundary stay on it, and would show an error of 0."""
        return np.where(self.verdict.regular, self.evaluate(params)[0], np.nan)

    def estimates(self, index: pd.Index, unit: str, *, by_profile: bool, **rest: Any) -> Estimates:
        """``by_profile`` makes the profile the default, unless the sample is too large for it."""
        intervals, default = {PROFILE: self.profile}, None
        small = len(self.solution.problem.sample.predictors) <= MOST_ROWS_TO_PROFILE
        small &= len(np.unique(self.values.astype(np.float32))) <= _MOST_TO_PROFILE
        if by_profile and small and self.solution.trusts_likelihood:
            default = PROFILE
        elif self.kind == "probability" and self.verdict.on_boundary.any():
            intervals, default = intervals | {"logit": self._logit_or_profile}, "logit"
        estimates = Estimates(
            self.values,
            {SAMPLING: self.covariance()},
            index,
            kind=self.kind,
            unit=unit,
            intervals=intervals,
            default_interval=default,
            resample=self.solution.resample(self.replicate),
            diagnostics=self.findings(index, unit),
        )
        return replace(estimates, **rest)

    def findings(self, index: pd.Index, unit: str) -> list[Diagnostic]:
        verdict, findings = self.verdict, []

        def named(rows: Array) -> str:
            if len(index) == 1 and index.names == [None]:
                return unit
            return f"{unit} ({listing(group_names(index[rows]))})"

        if verdict.confounded.any():
            message = (
                f"{named(verdict.confounded)} cannot be estimated, and is NaN: other values fit "
                "these data equally well. Simplify a formula, or fix one of the rates."
            )
            findings.append(Diagnostic("confounded", message))
        if verdict.on_boundary.any():
            message = (
                f"{named(verdict.on_boundary)} is estimated at the end of its range, and has no "
                "standard error. Read its profile limits; other errors take it as known."
            )
            findings.append(Diagnostic("boundary", message))
        if verdict.infinite.any():
            message = f"{named(verdict.infinite)} is infinite: the likelihood keeps rising with it."
            findings.append(Diagnostic("unbounded", message))
        return findings

    def profile(self, alpha: float) -> tuple[Array, Array]:
        if alpha not in self._limits:
            self._limits[alpha] = self._profiles(alpha, ~self.verdict.confounded)
        return self._limits[alpha]

    def _logit_or_profile(self, alpha: float) -> tuple[Array, Array]:
        """On a boundary the logit has no limits."""
        values, bounded = self.values, self.verdict.on_boundary
        half = normal_quantile(alpha) * np.sqrt(self.covariance().variances())
        half = np.where(half == 0, 0.0, half * LOGIT.slope(values))
        symmetric = LOGIT.rate(LOGIT.of_rate(values) + np.outer([-1, 1], half))
        lower, upper = np.where(bounded, self._profiles(alpha, bounded), symmetric)
        return lower, upper

    def _profiles(self, alpha: float, wanted: Array) -> tuple[Array, Array]:
        """Each distinct quantity once: a constant rate is reported for every occasion."""
        limits, done = np.full((2, len(wanted)), np.nan), {}
        values, gradient = self.at_fit
        if self.solution.maximum.on_boundary:  # where distinct rates may all look alike
            values, gradient = self.at_inner_point
        for i in np.flatnonzero(wanted).tolist():
            key = np.append(gradient[i], values[i]).astype(np.float32).tobytes()
            if key not in done:
                done[key] = self._profile_of(i, alpha)
            limits[:, i] = done[key]
        return limits[0], limits[1]

    def _profile_of(self, i: int, alpha: float) -> Array:
        runs_off = self.verdict.infinite[i] and self.kind != "coefficient"
        if not self.at_inner_point[1][i].any():  # it is fixed
            return np.full(2, self.values[i])
        scale = _SCALES.get(self.kind, SIGNED_LOG if runs_off else IDENTITY)

        def on_scale(params: Array) -> tuple[float, Array]:
            values, gradient = self.evaluate(params)
            value = np.clip(values[i], 1e-300, 1 - 1e-15) if scale is LOGIT else values[i]
            return float(scale.of_rate(value)), gradient[i] * scale.slope(value)

        ends = (-AT_BOUND, AT_BOUND) if scale is LOGIT else (-np.inf, np.inf)
        unit = None if self.units is None else float(self.units[i])
        limits = profile_limits(
            self.solution.maximum,
            on_scale,
            alpha,
            unit=unit if scale is IDENTITY else 1.0,
            ends=ends,
            dispersion=self.solution.dispersion,
        )
        # A limit that cannot be found, among rates that run off, is put at the end of the range.
        return scale.rate(np.array([np.fmax(limits[0], -np.inf), np.fmin(limits[1], np.inf)]))
