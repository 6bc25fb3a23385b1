"""LineTransect: distance sampling along lines, with half-normal detection."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    Declaration,
    Diagnostic,
    Example,
    FormulaError,
    Likelihood,
    Model,
    Results,
    Uncertain,
    choose,
    constant,
)
from fishmod_horvitz_thompson.named_units import doubts_of_line_units
from fishmod_horvitz_thompson.repeats import make_surveys, periods_of_animals, unseparated
from fishmod_horvitz_thompson.roles import where_present
from fishmod_horvitz_thompson.row_totals import doubting_totals
from fishmod_horvitz_thompson.transects import coverage, half_normal
from fishmod_horvitz_thompson.transects.declarations import DETECTIONS, LINE_STRATA, LINES
from fishmod_horvitz_thompson.transects.detection_curve import DetectionCurve
from fishmod_horvitz_thompson.transects.detections import (
    empty_line_marks,
    lines_for_surveys,
    parts_of_visits,
)
from fishmod_horvitz_thompson.transects.shared_curve import with_remarks
from fishmod_horvitz_thompson.transects.survey import AVERAGINGS, Encounters, read_units
from fishmod_horvitz_thompson.units import Units
from fishmod_horvitz_thompson.validity import marked_invalid
from fishmod_horvitz_thompson.weights import biased_averaging, empty_surveys, large_weights


class LineTransect(Model):
    """Abundance from the perpendicular distances of the animals detected along lines.

    Parameters
    ----------
    formula
        ``"distance ~ 1"`` or ``"distance ~ stratum"``. All groups share one detection function.
    data
        One row per detection, with its ``transect``. For clusters, use ``by(total="size")``.
        A row with a blank distance marks a line on which nothing was seen.
    transects
        Every line, empty ones too: ``transect``, ``length``, and ``stratum`` if there are strata.
        With a column ``visits`` the effort is the length times the visits.
    width
        The half-width of the strip. Detections beyond it are left out, and counted in the summary.
    area, strata
        The size of the region, or a table of ``stratum`` and ``area``, in the square of the unit
        of ``length``.
    distance_unit
        One unit of distance and width, in units of length: 0.001 for metres and kilometres.
    columns
        Other column names for the roles, or None to switch one off.
    """

    declarations = (DETECTIONS, LINES, LINE_STRATA)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        transects: pd.DataFrame,
        width: float,
        area: float | Uncertain | None = None,
        strata: pd.DataFrame | None = None,
        distance_unit: float = 1.0,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(
            formula, data, columns=columns, tables={"transects": transects, "strata": strata}
        )
        if len(self.formula.responses) != 1 or transects is None:
            raise FormulaError("Write 'distance ~ 1', and pass the lines as transects=.")
        self._columns = self.formula.groups(self.regression)
        self._width = constant("width", width, positive=True)
        self._unit = constant("distance_unit", distance_unit, positive=True)
        self.diagnostics += marked_invalid(self.tables["transects"], "line")
        self._notes = self._separate_periods()
        table, notes = lines_for_surveys(self.tables["transects"], self.data)
        self._notes += notes
        lines, area_error = read_units(self, table, area)
        self._length = lines.table.numbers(lines.table.require("length"), positive=True)
        self.diagnostics += doubts_of_line_units(self, self._unit)
        column = lines.table.role("visits")
        self._visits = lines.table.numbers(column, positive=True) if column else np.ones(len(table))
        strips = 2 * self._width * self._unit * self._length
        self._coverage = coverage.coverage_of(lines, strips)
        coverage.require_possible_strips(self._coverage)

        self._read_detections(lines, area_error, strips * self._visits)
        self._seen.groups(self, self._columns)

    def _read_detections(self, lines: Units, area_error: Uncertain, covered: Array) -> None:
        (distance,) = self.formula.response(self.data, allow_missing=True).T
        self.data.check(self.formula.responses[0], distance, minimum=0)
        line = lines.of_rows(self.data, "transect")
        marks = empty_line_marks(self.data, distance, line)
        if marks.any():
            self._notes.append(
                f"A blank distance marks an empty line: {self.data.rows(marks, 10)}."
            )
        freq = np.zeros(len(marks))
        freq[~marks] = self.data.take(~marks).frequencies()
        inside = (distance <= self._width) & (freq > 0)
        self._x, self._beyond = distance[inside] / self._width, freq[~inside].sum()
        rows = lines.joined_to(self.data, line).take(inside)
        self._seen = Encounters(lines, area_error, covered, rows, line[inside], freq[inside])

    def declared(self) -> Sequence[Declaration]:
        return [where_present(DETECTIONS, self.data, ["stratum"]), LINES, LINE_STRATA]

    def _separate_periods(self) -> list[str]:
        """Where the lines are given once, make surveys of the formula's seasons; doubt others."""
        lines, grouped = self.tables["transects"], list(map(self.data.find, self._columns))
        periods = periods_of_animals(self.data, lines, "transect")
        if (visits := lines.role("visits")) and lines.numbers(visits).max() > 1:
            # The effort covers all the visits, so their sum is right and each alone is a part.
            periods = [each for each in periods if each.column in grouped]
            self.diagnostics += [parts_of_visits(each.column) for each in periods]
            return []
        revisits = [each.column for each in periods if each.revisited and each.column in grouped]
        notes = make_surveys(self, revisits)
        for period in periods_of_animals(self.data, lines, "transect"):
            advice = "give transects that column and "
            if period.revisited:
                advice = "either give transects a column 'visits' to pool them, or "
            self.diagnostics.append(unseparated(period, self.data, lines, "line", advice))
        return notes

    def fit(self, averaging: str = "mean") -> Results:
        """Fit the detection function and expand the count.

        Parameters
        ----------
        averaging
            Divide by the "mean" detection probability (Yuan's n2), by that of the middle distance
            ("at_zero", n1) or of each "observed" distance (n0), or multiply by the "mean_inverse"
            (n3). All but the first are for comparison.

        Notes
        -----
        The variance is that of Buckland et al. (2001); the default interval is ``patchy``.
        """
        choose("averaging", averaging, AVERAGINGS)
        seen, x, freq = self._seen, self._x, self._seen.count
        curve = DetectionCurve.fit(x, freq, averaging)
        weight, r = curve.weight, curve.r
        sigma, mean = self._width / (r * np.sqrt(2)) if r else np.inf, half_normal.mean_detection(r)
        error = np.sqrt(curve.log_variance) if r else np.nan
        width = self._width * self._unit
        doubts = coverage.strip_findings(self._coverage, mean, width, self._length, self._unit)
        llf = half_normal.log_likelihood(r, x, freq, self._width)

        def redraw(rng: np.random.Generator, times: Array) -> Array:
            return half_normal.expansion(half_normal.fit(x, freq * times[seen.unit]), x, averaging)

        findings = [*doubts, *self._weight_findings(curve), *curve.findings()]
        totals = seen.totals(self, self._columns, None, weight, curve.components, redraw)
        return self.results(
            doubting_totals(
                with_remarks(totals, seen, x, self._columns), seen.rows, seen.unit, "line"
            ),
            method=f"half-normal detection, averaging {averaging}",
            facts=self._facts(),
            notes=self._notes + ([] if doubts else coverage.strip_notes(self._coverage, mean)),
            diagnostics=findings,
            auxiliary={
                "sigma": (sigma, sigma * error),
                "mean detection": (mean, mean * 2 * r**2 * half_normal.mean_square(r) * error),
            },
            plots={"detection": partial(curve.draw, self._width, self.formula.responses[0])},
            likelihood=Likelihood(llf, 1, freq.sum(), "distances", [np.column_stack([x, freq])]),
        )

    def _weight_findings(self, curve: DetectionCurve) -> list[Diagnostic]:
        seen, freq, weight = self._seen, curve.freq, curve.weight
        by_mean = half_normal.expansion(curve.r, curve.x, "mean")
        return [
            *seen.findings("transect"),
            *empty_surveys(seen.groups(self, []), freq),
            *large_weights(seen.rows, weight, freq * seen.per_coverage()),
            *biased_averaging(curve.averaging, float(weight @ freq), float(by_mean @ freq)),
        ]

    def _facts(self) -> dict[str, str]:
        effort = f"{len(self._length):,}, of length {self._length.sum():,.6g}"
        if np.any(self._visits != 1):
            effort += f", or {self._length @ self._visits:,.6g} with their visits"
        return {
            "Detections": f"{self._seen.count.sum():,.0f} within {self._width:g}",
            "Left out": f"{self._beyond:,.0f} beyond that",
            "Transects": effort,
        }

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        lines = pd.DataFrame(
            {"transect": np.arange(25) + 1, "length": rng.uniform(2, 6, 25).round(1)}
        )
        transect = np.repeat(lines["transect"], rng.poisson(4 * lines["length"]))
        distance = rng.uniform(0, 50, len(transect)).round(1)
        detected = rng.random(len(transect)) < np.exp(-(distance**2) / (2 * 20**2))
        simulated = pd.DataFrame({"transect": transect, "distance": distance})[detected]
        inputs = {"transects": lines, "width": 50, "area": 120, "distance_unit": 0.001}
        return Example(
            "distance ~ 1", simulated.reset_index(drop=True), inputs, labels=["transect"]
        )
