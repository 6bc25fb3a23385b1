"""The results of a capture model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.capture.checks import nesting
from fishmod.capture.checks.curve_plot import curves_to_draw, draw_curve
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.function.averaging import AVERAGINGS
from fishmod.capture.function.bands import HAUL_T, bands
from fishmod.capture.function.between_hauls import propagated
from fishmod.capture.function.capture_function import CaptureFunction, Points
from fishmod.capture.function.covariate_curves import CovariateCurves
from fishmod.capture.function.random_terms import RandomTerms
from fishmod.capture.function.selectivity import doubts, fieller_limits, selectivity
from fishmod.capture.function.stuck_shape import without_stuck_shape
from fishmod.errors import DataError, Diagnostic, warn
from fishmod.formula.design import Design
from fishmod.inference.covariance import Covariance
from fishmod.inference.delta import jacobian
from fishmod.inference.hypotheses import Hypothesis
from fishmod.inference.resampling import Resampling
from fishmod.model import Model
from fishmod.options import choose, significance, switch
from fishmod.presentation.plots import ESTIMATES, draw_own
from fishmod.results.estimates import OwnInterval
from fishmod.results.record import FitRecord, Likelihood
from fishmod.results.replicator import Replicator
from fishmod.results.results import Results
from fishmod.results.steps import Step
from fishmod.results.vector import EstimateVector, IntervalRules
from fishmod.tables.groups import with_level
from fishmod.tables.table import Table

UNIT = "Coefficients"
_FIELLER, _CURVE = "fieller", "curve"


class CaptureResults(Results):
    """Results whose ``params`` are the coefficients of a capture model. Pass it as ``capture=``."""

    _sees_escapes = True

    def __init__(
        self,
        function: CaptureFunction,
        record: FitRecord,
        trials: Trials | None = None,
        resampling: Resampling | None = None,
    ) -> None:
        self._function, self._trials = function, trials
        super().__init__(self._coefficients(), record, resampling)
        if resampling is not None:
            self._diagnostics += function.mixed_curves(resampling)
            self._groups = without_stuck_shape(self._groups, function)

    def _coefficients(self) -> EstimateVector:
        function, count = self._function, len(self._function.names)
        cov = function.cov[:count, :count].copy()
        if function.curve.shape and function.refit and not cov[-1, -1]:
            cov[-1, -1] = np.nan
        own: dict[str, OwnInterval] = {}
        if function.between is not None:
            own[HAUL_T] = partial(_coefficient_limits, function)
        if function.profile is not None:
            own["profile"] = function.profile
        return EstimateVector(
            function.params[:count],
            {"capture model": Covariance.dense(cov)},
            pd.Index(function.names),
            "coefficient",
            separate=(),
            open_ends=np.zeros((count, 2), dtype=bool),
            replicator=_replicator(function).mapped(lambda rows: rows[:, :count]),
            rules=IntervalRules(own, HAUL_T if HAUL_T in own else None),
        )

    @property
    def _all(self) -> EstimateVector:
        """Every parameter, including those of the random effects, which ``params`` leaves out."""
        function = self._function
        return replace(
            self._analytic,
            values=function.params,
            components={"capture model": Covariance.dense(function.cov)},
            index=pd.RangeIndex(len(function.params)),
            open_ends=np.zeros((len(function.params), 2), dtype=bool),
            replicator=_replicator(function),
        )

    def _following(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None
    ) -> Results:
        return CaptureResults(self._function, record, self._trials, resampling)

    @property
    def random_cov(self) -> pd.DataFrame | None:
        """The covariance of the random effects between hauls, or None if there are none."""
        names = self._function.random.names
        return (
            pd.DataFrame(self._function.random_cov(self._function.params), names, names)
            if names
            else None
        )

    @property
    def random_effects(self) -> pd.DataFrame | None:
        """Each haul's conditional modes; their conditional errors are in ``tables``."""
        return self.tables.get("random_effects")

    def predict(self, data: Any = None, averaging: str = "mean") -> pd.Series:
        """The probability of capture for each row, with any ``offset()`` left out.

        Parameters
        ----------
        data
            By default the rows that were fitted. Levels, knots and centres are those of the fit;
            an unseen level is an error, and a covariate beyond the fitted range gives a warning.
        averaging
            With random effects every row is in a new haul. "mean" averages over hauls, "at_zero"
            is the typical haul, and "mean_inverse" is the mean of 1 / probability.
        """
        points, index = self._points(data, averaging)
        function = self._function
        log_r = function.log_probability(points, function.params, averaging)[points.place]
        if averaging == "mean_inverse":
            with np.errstate(over="ignore"):
                return pd.Series(np.exp(-log_r), index, name=averaging)
        return pd.Series(
            np.exp(log_r), index, name=averaging if self._function.random.blocks else "probability"
        )

    def predict_bands(
        self,
        data: Any = None,
        averaging: str = "mean",
        alpha: float = 0.05,
        *,
        method: str | None = None,
    ) -> pd.DataFrame:
        """``probability`` as by ``predict``, with its ``se``, ``lower`` and ``upper``.

        The limits are by the delta method on the logit scale or, after ``bootstrap``, the
        percentiles of the replicates' curves. Errors from between hauls allow for their
        number, as "haul_t"; ``method="wald"`` leaves that out.

        Parameters
        ----------
        data, averaging
            As for ``predict``, but without "mean_inverse".
        alpha, method
            0.05 for 95% limits, and the method if it is not the default.
        """
        choose("averaging", averaging, ("mean", "at_zero"))
        points, index = self._points(data, averaging)
        limits = significance(alpha), self._band_method(method)
        return bands(self._function, self._resampling, points, averaging, *limits).set_axis(index)

    def _points(self, data: Any, averaging: str) -> tuple[Points, pd.Index]:
        choose("averaging", averaging, [name for name in AVERAGINGS if name != "observed"])
        trials = self._trials
        if data is None:
            if trials is None:
                raise DataError("This model has no data of its own. Pass the rows to predict.")
            return Points.of(
                *self._function.points(trials.table, trials.animals)
            ), trials.table.row_labels
        table, animals = Table(data, "data", trials.table.roles if trials else None), None
        if trials and len(trials.formula.responses) == 2:
            counts = trials.formula.response_columns(trials.table)
            if all(table.find(name) and not table.missing(name).any() for name in counts):
                animals = table.frequencies() * trials.formula.response(table).sum(axis=1)
        diagnostics: list[Diagnostic] = []
        points = Points.of(*self._function.points(table, animals, diagnostics))
        for diagnostic in [*diagnostics, *self._function.extrapolation(table)]:
            warn(diagnostic)
        return points, pd.DataFrame(data).index

    def _band_method(self, method: str | None) -> str:
        if self._resampling is not None:
            return choose("method", method or "percentile", ("percentile",))
        known = ("wald",) if self._function.between is None else (HAUL_T, "wald")
        return choose("method", method or known[0], known)

    def selectivity(
        self,
        variable: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        group_mean: float | None = None,
        relative: bool = False,
    ) -> Results:
        """``L50`` and the selection range ``SR`` = L75 - L25, for a typical haul.

        Their default limits are "fieller", which allow for the number of hauls in a mixed model.
        Paired gear with errors from between hauls has "t".

        Parameters
        ----------
        variable
            The length column, if the model has several measurements and none is called length.
        at
            Values, or lists of values, for the other covariates. By default each level of a
            factor gets its own rows, and a measurement is held at its mean.
        group_mean
            The haul's mean length, for a model that uses one. By default that of all the animals.
        relative
            Take the shares of the curve's asymptote. Otherwise a length never reached is NaN.
        """
        function = self._function
        curves = CovariateCurves.of(function, self._trials, variable, at, group_mean)
        lengths, falls = selectivity(curves, switch("relative", relative))
        vector = self._lengths(lengths, curves.index)
        # Paired gear's notes say how far its errors can be trusted.
        notes = [*([] if self._sees_escapes else self._record.notes), *curves.notes]
        if group_mean is not None and not function.uses_group_mean:
            notes.append("group_mean= changes nothing here: the model has no group mean.")
        text = "selectivity(relative=True)" if relative else "selectivity()"
        can_draw = at is None and curves.ends is not None
        drawn = {_CURVE: self._curve_plot(curves, None)} if can_draw else {}
        keywords = {"at": at, "group_mean": group_mean, "relative": relative}
        record = replace(
            self._record,
            steps=(*self._record.steps, Step(text, "selectivity", (variable,), keywords)),
            unit=f"Selectivity in {curves.variable}",
            notes=notes,
            diagnostics=[
                *self._record.diagnostics,
                *doubts(curves, vector.values, falls, vector.rules.own[_FIELLER]),
            ],
            auxiliary={},
            tables={},
            plots={**drawn, **self._record.plots},
        )
        return Results(vector, record, self._resampling)._announced(self)

    def _lengths(self, lengths: Callable[[Array], Array], index: pd.Index) -> EstimateVector:
        """L50 and the range for each label of the index, given as a function of the parameters."""
        function = self._function
        estimated = np.diag(function.cov) != 0

        def moved(values: Array) -> Array:
            return lengths(np.where(estimated, values, function.params))

        gradient = jacobian(moved, function.params, self._all.se)
        vector = self._all.mapped(
            lambda rows: np.array([lengths(row) for row in rows]),
            gradient,
            with_level(index, "measure", ["L50", "SR"]),
            "derived",
        )
        fieller = partial(fieller_limits, function, vector.values, gradient)
        return replace(
            vector,
            # As a sum of squares, so that two ranges that are one number differ with variance 0.
            components={"capture model": propagated(gradient, function.cov)},
            rules=IntervalRules({_FIELLER: fieller}, _FIELLER),
        )

    def lr_test(self, smaller: CaptureResults) -> Hypothesis:
        """The likelihood-ratio test that a model nested in this one is enough.

        The p-value allows for a variance or an asymptote that lies on its bound under the null.

        Parameters
        ----------
        smaller
            The nested model, fitted to the same data.
        """
        if not isinstance(smaller, CaptureResults) or not (self._trials and smaller._trials):
            raise DataError("lr_test compares two fitted CaptureModels.")
        if smaller._sees_escapes != self._sees_escapes:
            raise DataError("lr_test needs split= in both models, or in neither.")
        models = self._function, self._record, smaller._function, smaller._record
        offset_within = partial(self._offset_within, smaller, self._trials)
        return nesting.nested_test(*models, self._trials, offset_within)

    def _offset_within(self, smaller: CaptureResults, trials: Trials) -> bool:
        return nesting.offset_in_terms(self._function, smaller._function, trials)

    def plot(
        self,
        kind: str | None = None,
        *,
        alpha: float = 0.05,
        method: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the "curve" over the observed proportions, or the coefficients as "estimates".

        Parameters
        ----------
        kind
            By default the curve, or for a model of factors alone its observed and fitted "shares".
            Paired gear's curve has no observed proportions, but it has "shares" and "residuals".
        alpha, method
            Of the band or the limits, as for ``predict_bands`` or ``conf_int``.
        ax
            The matplotlib ``Axes`` to draw on; by default new ones.
        """
        kind = self._default_plot() if kind is None else kind
        if choose("kind", kind, list(dict.fromkeys([_CURVE, *self._plot_kinds()]))) != _CURVE:
            return super().plot(kind, alpha=alpha, method=method, ax=ax)
        curve = self._curve_plot(curves_to_draw(self._function, self._trials), method)
        return draw_own(curve, significance(alpha), None, ax)

    def _curve_plot(self, curves: CovariateCurves, method: str | None) -> Callable[..., None]:
        observed = self._trials if self._sees_escapes else None
        return partial(draw_curve, curves, observed, self._resampling, self._band_method(method))

    def _plot_kinds(self) -> list[str]:
        """The default first. Without trials, a second measurement has no mean to be held at."""
        ranges = self._function.ranges
        has_curve = ranges and (self._trials or len(ranges) == 1)
        return [*([_CURVE] if has_curve else []), *self._record.plots, ESTIMATES]

    def _default_plot(self) -> str:
        return self._plot_kinds()[0]


def _replicator(function: CaptureFunction) -> Replicator:
    return Replicator(function.replicates, resamples=function.refit is not None)


def _coefficient_limits(function: CaptureFunction, alpha: float) -> tuple[Array, Array]:
    count = len(function.names)
    half = function.half_widths(np.eye(count, len(function.params)), alpha)
    return function.params[:count] - half, function.params[:count] + half


def logistic_results(
    model: Model,
    design: Design,
    params: ArrayLike,
    cov: ArrayLike,
    *,
    method: str,
    ranges: Mapping[str, tuple[float, float]],
    likelihood: Likelihood | None = None,
    refit: Callable[[np.random.Generator], tuple[Any, Any]] | None = None,
    refit_params: Callable[[np.random.Generator], Any] | None = None,
    profile: Callable[[float], tuple[Any, Any]] | None = None,
    formula: str | None = None,
    random_effects: pd.DataFrame | None = None,
) -> CaptureResults:
    """``res.capture``, for an estimator that fits a logistic capture model of its own.

    Parameters
    ----------
    model, design
        The estimator, and the design of its regression for the logit of capture.
    params, cov
        The coefficients of that design's columns, and their covariance.
    method
        How they were fitted, for the summary.
    ranges
        From ``covariate_ranges``.
    likelihood
        For ``llf``, ``aic`` and ``compare``.
    refit
        ``rng -> (params, cov)`` in one bootstrap replicate. Without this or ``refit_params``, the
        coefficients are drawn from ``cov``.
    refit_params
        ``rng -> params`` in one replicate. Give a ``Refitted`` around the estimator's own refit,
        and one bootstrap refits once for both.
    profile
        ``alpha -> (lower, upper)`` of the coefficients, offered as ``method="profile"``.
    formula
        The text to show, if it is not the model's own formula.
    random_effects
        The modes of a random intercept, whose variance is then the last of ``params``.
    """
    values, matrix = np.asarray(params, dtype=float), np.asarray(cov, dtype=float)
    function = CaptureFunction(
        design, values, matrix, ranges=ranges, refit=refit, profile=profile
    ).sharing(refit_params)
    name, text = f"{type(model).__name__} capture model", formula or model.formula.text
    record = FitRecord(name, text, method, likelihood=likelihood, unit=UNIT)
    if random_effects is not None:
        function = replace(function, random=RandomTerms.intercept(model.data))
        tables = {"random_effects": random_effects}
        record = replace(record, auxiliary=function.spreads(), tables=tables)
    return CaptureResults(function, record)
