"""TrapTransect: captures at trap points, where the distance that an animal came is not known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import fishmod
from fishmod.plugin import (
    Array,
    Capture,
    Columns,
    Covariance,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    EstimationError,
    Example,
    Expansion,
    FormulaError,
    Groups,
    Model,
    Results,
    Uncertain,
    WriteUp,
    choose,
    constant,
)
from fishmod_horvitz_thompson.named_units import mixed_units
from fishmod_horvitz_thompson.roles import where_present
from fishmod_horvitz_thompson.row_totals import doubting_totals, tallied_by
from fishmod_horvitz_thompson.transects.coverage import circle_findings, coverage_of
from fishmod_horvitz_thompson.transects.declarations import POINT_STRATA, POINTS
from fishmod_horvitz_thompson.transects.encounter_plots import draw_encounters, draw_trap_reach
from fishmod_horvitz_thompson.transects.survey import Encounters, read_units
from fishmod_horvitz_thompson.transects.trap_points import TrapPoints
from fishmod_horvitz_thompson.transects.write_up import of_traps
from fishmod_horvitz_thompson.units import joined
from fishmod_horvitz_thompson.validity import marked_invalid
from fishmod_horvitz_thompson.weights import biased_averaging, empty_surveys

_NODES = 128


class TrapTransect(Model):
    """Abundance from trap points and trials at known distances (Yuan 2012, 7.1-7.9).

    Parameters
    ----------
    formula
        ``"captures ~ 1"``. Count captures, not animals: one caught twice counts twice.
    data
        One row per trap point, empty ones too, with its number of ``visits`` (by default 1).
        Or a row for each visit, with the label of its ``point``.
    capture
        A fitted ``CaptureModel`` of the trials, in the covariate ``distance``.
    radius
        The distance from beyond which no animal is caught.
    area, strata
        The size of the region, or a table of ``stratum`` and ``area``, in the square of the unit
        of distance.
    edge
        A function of distance: the share of a circle of that radius that lies in the region.
    mean_distance
        For a model centred on each subject's mean distance; by default the mean of all trials.
    columns
        Other column names for the roles, or None to switch one off.

    References
    ----------
    Fewster, R. M., Buckland, S. T., Burnham, K. P., Borchers, D. L., Jupp, P. E., Laake, J. L. and
    Thomas, L. (2009). Estimating the encounter rate variance in distance sampling. Biometrics
    65(1), 225-236. doi:10.1111/j.1541-0420.2008.01018.x

    Yuan, Y. (2012). Estimating anglerfish abundance from trawl surveys, and related problems. PhD
    thesis, University of St Andrews.

    Examples
    --------
    Traps that reach 100 m are set three times at each of 120 points, in 9 km².

    >>> import fishmod as fm
    >>> study = fm.TrapTransect.example()
    >>> caught = study.inputs["capture"]
    >>> traps = fm.TrapTransect("captures ~ 1", study.data, capture=caught, radius=100, area=9e6)
    >>> res = traps.fit()
    >>> round(res.estimate), round(res.se)
    (1470, 210)
    """

    declarations = (POINTS, POINT_STRATA)
    roles = ("distance",)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        capture: Any,
        radius: float,
        area: float | Uncertain | None = None,
        strata: pd.DataFrame | None = None,
        edge: Callable[[Array], Array] | None = None,
        mean_distance: float | None = None,
        columns: Columns | None = None,
    ) -> None:
        # The distance is a column of the trials, and of no table here.
        self._variable = "distance"
        if isinstance(columns, Mapping):
            columns = dict(columns)
            self._variable = str(columns.pop("distance", None) or "distance")
        super().__init__(formula, data, columns=columns, tables={"strata": strata})
        if len(self.formula.responses) != 1:
            raise FormulaError("The left of ~ must be the captures at each point: 'captures ~ 1'.")
        self._columns = self.formula.groups(self.regression)
        self._points = points = TrapPoints.of(self.data)
        self.uses(*points.columns)
        self.diagnostics += [*points.findings(self.data), *marked_invalid(self.data, "row")]
        units, area_error = read_units(self, self.data.take(Groups.first_rows(points.point)), area)
        self.diagnostics += mixed_units([self._variable], self.tables.get("strata"))
        (captures,) = self.formula.response(self.data, counts=True).T
        self._radius, self._has_edge = constant("radius", radius, positive=True), edge is not None
        self._x, self._density, circle = _distances(self._radius, edge)
        self._coverage = coverage_of(units, np.full(len(points.visits), circle))
        rows = tallied_by(
            joined(self.data, units.table, points.point), self.formula.response_column
        )
        self._seen = Encounters(
            units, area_error, points.visits * circle, rows, points.point, captures, own_units=True
        )
        self._seen.groups(self, self._columns)
        self._given = capture
        self._mean = None if mean_distance is None else constant("mean_distance", mean_distance)
        self._notes = [*points.notes(), *self._idle_mean(self._capture("mean"))]

    def _idle_mean(self, capture: Capture) -> list[str]:
        if self._mean is None:
            return []
        moved = Capture.along(
            self._given, self._variable, self._x, group_mean=self._mean + 1, averaging="mean"
        )
        with np.errstate(all="ignore"):
            here, there = (each.expansion(each.params) for each in (capture, moved))
        if not np.array_equal(here, there):
            return []
        return ["mean_distance= has no effect, as the capture model has no mean distance in it."]

    def declared(self) -> Sequence[Declaration]:
        return [where_present(POINTS, self.data, ["point"]), POINT_STRATA]

    def _capture(self, averaging: str) -> Capture:
        at = np.array([self._density @ self._x]) if averaging == "at_zero" else self._x
        return Capture.along(
            self._given, self._variable, at, group_mean=self._mean, averaging=averaging
        )

    def fit(self, averaging: str = "mean") -> Results:
        """Expand the captures.

        Parameters
        ----------
        averaging
            Over distance and the subjects' effects: divide by the "mean" probability (Yuan's n2)
            or by that at the mean distance ("at_zero", n1), or multiply by the "mean_inverse"
            (n3). The last two are for comparison, and can be too high many times over.

        Notes
        -----
        The default interval is ``patchy``; Yuan's is ``bootstrap()``.
        """
        capture = self._capture(choose("averaging", averaging, ("mean", "at_zero", "mean_inverse")))
        weight, gradient, estimates = self._expanded(capture, averaging)
        seen = self._seen
        error = float(np.sqrt(gradient @ capture.cov @ gradient))
        return self.results(
            doubting_totals(estimates, seen.rows, seen.unit, "point"),
            method=f"trapping point transect, averaging {averaging}",
            facts={
                "Captures": seen.count.sum(),
                "Points": len(seen.covered),
                "Capture": capture.description,
            },
            notes=[*self._notes, *capture.notes],
            diagnostics=self._findings(capture, averaging, weight),
            auxiliary={
                "capture probability": (1 / weight, error / weight**2),
                "coverage": (seen.covered.sum() / seen.units.area.sum(), 0.0),
                "mean distance": (float(self._density @ self._x), 0.0),
            },
            plots={
                "points": partial(
                    draw_encounters, seen, self._points.visits, "Captures per visit", "point"
                ),
                "capture": partial(self._draw_reach, weight),
            },
            capture=capture.results,
        )

    def _draw_reach(self, weight: float, ax: Any) -> None:
        draw_trap_reach(self._capture("mean"), self._x, weight, self._variable, ax)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        capture, area_error = self._capture("mean"), bool(self._seen.area_error.se)
        return of_traps(
            capture, options["averaging"], self._radius, edge=self._has_edge, area_error=area_error
        )

    def _expanded(self, capture: Capture, averaging: str) -> tuple[float, Array, Estimates]:
        """The weight of one capture, its gradient, and the totals."""
        seen, density = self._seen, np.ones(1) if averaging == "at_zero" else self._density
        weight, gradient = _weight_and_gradient(capture, density, averaging)
        ones = np.ones(len(seen.count))

        def detection(expansion: Expansion) -> dict[str, Covariance]:
            slopes = expansion.gradient(np.outer(ones, gradient))
            return {"capture model": Covariance.delta(slopes, capture.cov)}

        def redraw(rng: np.random.Generator, times: Array) -> Array:
            return _weight(capture, density, averaging, capture.redraw(rng)[0]) * ones

        seen = replace(seen, capture_df=capture.df)
        estimates = seen.totals(self, self._columns, None, weight * ones, detection, redraw)
        return weight, gradient, estimates

    def _findings(self, capture: Capture, averaging: str, weight: float) -> list[Diagnostic]:
        usual = capture if averaging == "mean" else self._capture("mean")
        by_mean = 1 / float(self._density @ (1 / usual.expansion(usual.params)))
        seen = self._seen
        return [
            *capture.diagnostics,
            *biased_averaging(averaging, weight, by_mean),
            *seen.findings("point"),
            *circle_findings(self._coverage, 1 / by_mean),
            *empty_surveys(seen.groups(self, []), seen.count),
        ]

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        subject, distance = np.repeat(np.arange(40), 20), rng.uniform(0, 100, 800).round()
        caught = rng.random(800) < special.expit(
            0.8 - 0.07 * distance + rng.normal(0, 0.5, 40)[subject]
        )
        trials = pd.DataFrame({"subject": subject, "distance": distance, "caught": caught})
        capture = fishmod.CaptureModel("caught ~ distance + (1 | subject)", trials).fit()
        simulated = pd.DataFrame({"captures": rng.poisson(0.9, 120), "visits": 3})
        return Example("captures ~ 1", simulated, {"capture": capture, "radius": 100, "area": 9e6})


def _weight(capture: Capture, density: Array, averaging: str, params: Array) -> float:
    """1 / P(caught) for an animal whose distance from the trap has this ``density``."""
    inverse = capture.expansion(params)
    return float(1 / (density @ (1 / inverse)) if averaging == "mean" else density @ inverse)


def _weight_and_gradient(capture: Capture, density: Array, averaging: str) -> tuple[float, Array]:
    with np.errstate(all="ignore"):
        weight = _weight(capture, density, averaging, capture.params)
        inverse = capture.expansion(capture.params)
        by_node = density * (weight / inverse) ** 2 if averaging == "mean" else density
        gradient = by_node[by_node > 0] @ capture.gradient()[by_node > 0]
    if not np.isfinite([weight, *gradient]).all():
        raise EstimationError(
            "The chance of capture is all but 0. Are radius and the trials in one unit?"
        )
    return weight, gradient


def _distances(radius: float, edge: Callable[[Array], Array] | None) -> tuple[Array, Array, float]:
    """Quadrature nodes, their probabilities (7.5), and the area within reach of one trap (7.9)."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    x = radius * (nodes + 1) / 2
    if edge is not None and not callable(edge):
        raise DataError("edge must be a function of distance.")
    shares = [1.0 if edge is None else edge(each) for each in x]
    try:
        inside = np.array([float(share) for share in shares])
    except (TypeError, ValueError) as error:
        raise DataError("edge must give one number, from 0 to 1, for each distance.") from error
    if not (np.all((inside >= 0) & (inside <= 1)) and inside.any()):
        raise DataError("edge must give shares from 0 to 1, not all of them 0.")
    rings = np.pi * radius * weights * x * inside
    return x, rings / rings.sum(), float(rings.sum())
