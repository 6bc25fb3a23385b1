"""What distance sampling from lines and from points share: all but the shape of the plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    FormulaError,
    Model,
    Results,
    Table,
    Uncertain,
    WriteUp,
    choose,
    constant,
    redrawn_units,
)
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.repeats import make_surveys, periods_of_animals, unseparated
from fishmod_horvitz_thompson.roles import GROUP_SIZES, where_present
from fishmod_horvitz_thompson.row_totals import doubting_totals
from fishmod_horvitz_thompson.transects import coverage, table_doubts
from fishmod_horvitz_thompson.transects.density import densities, units_without_area
from fishmod_horvitz_thompson.transects.detection_findings import detection_findings, small_chances
from fishmod_horvitz_thompson.transects.detection_function import DetectionFunction
from fishmod_horvitz_thompson.transects.detection_model import (
    CURVES,
    DetectionModel,
    Scale,
    read_bins,
)
from fishmod_horvitz_thompson.transects.detection_plot import draw_detection
from fishmod_horvitz_thompson.transects.detections import (
    empty_line_marks,
    lines_for_surveys,
    parts_of_visits,
)
from fishmod_horvitz_thompson.transects.encounter_plots import draw_encounters
from fishmod_horvitz_thompson.transects.goodness import poor_fits, tests_of_fit
from fishmod_horvitz_thompson.transects.shared_curve import with_remarks
from fishmod_horvitz_thompson.transects.survey import AVERAGINGS, Encounters, read_units
from fishmod_horvitz_thompson.transects.write_up import of_distances
from fishmod_horvitz_thompson.transects.yuan_forms import YuanForm
from fishmod_horvitz_thompson.units import Units
from fishmod_horvitz_thompson.validity import marked_invalid
from fishmod_horvitz_thompson.weights import biased_averaging, empty_surveys, large_weights


class DistanceSampling(Model):
    """Detections within a width of lines or points. A subclass says what one of those covers."""

    regression = "capture="
    _dimension: ClassVar[int]
    _noun: ClassVar[str]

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
        curve: str = "half_normal",
        capture: str = "~ 1",
        bins: Sequence[float] | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        tables = {"transects": transects, "strata": strata}
        super().__init__(formula, data, columns=columns, context=context, tables=tables)
        if len(self.formula.responses) != 1 or transects is None:
            raise FormulaError(f"Write 'distance ~ 1', and pass the {self._noun}s as transects=.")
        self._columns = self.formula.groups(self.regression)
        self._width = constant("width", width, positive=True)
        self._unit = constant("distance_unit", distance_unit, positive=True)
        self._has_area = area is not None or strata is not None
        self.diagnostics += marked_invalid(self.tables["transects"], self._noun)
        self._notes = self._separate_periods()
        distance = self._read_detections(*self._read_effort(area))
        seen = self._seen
        seen.groups(self, self._columns)
        scale = Scale.of(capture, context, seen.rows, self.formula.response_columns(self.data))
        self._use_covariates(scale)
        self._detection = DetectionModel(
            seen.rows,
            distance,
            seen.count,
            dimension=self._dimension,
            width=self._width,
            curve=choose("curve", curve, tuple(CURVES)),
            scale=scale,
            edges=read_bins(bins, self._width),
        )
        self.diagnostics += table_doubts.of_classes(distance, self._detection.edges)

    def _searched(self, units: Table) -> Array:
        """The area within the width of each unit."""
        raise NotImplementedError

    def _require_possible_coverage(self) -> None:
        raise NotImplementedError

    def _coverage_findings(self, mean_detection: float) -> list[Diagnostic]:
        raise NotImplementedError

    def _effort(self) -> dict[str, str]:
        """The units and their visits, for the summary."""
        raise NotImplementedError

    def declared(self) -> Sequence[Declaration]:
        detections, *design = self.declarations
        return [where_present(detections, self.data, ["stratum"]), *design]

    def _separate_periods(self) -> list[str]:
        """Where the units are given once, make surveys of the formula's seasons; doubt others."""
        units, grouped = self.tables["transects"], list(map(self.data.find, self._columns))
        periods = periods_of_animals(self.data, units, "transect")
        if (visits := units.role("visits")) and units.numbers(visits).max() > 1:
            # The effort covers all the visits, so their sum is right and each alone is a part.
            periods = [each for each in periods if each.column in grouped]
            self.diagnostics += [parts_of_visits(each.column, self._noun) for each in periods]
            return []
        revisits = [each.column for each in periods if each.revisited and each.column in grouped]
        notes = make_surveys(self, revisits)
        for period in periods_of_animals(self.data, units, "transect"):
            advice = "give transects that column and "
            if period.revisited:
                advice = "either give transects a column 'visits' to pool them, or "
            self.diagnostics.append(unseparated(period, self.data, units, self._noun, advice))
        return notes

    def _read_effort(self, area: float | Uncertain | None) -> tuple[Units, Uncertain, Array]:
        """The units, the error of the area, and the area that each covered in all its visits."""
        table, notes = lines_for_surveys(self.tables["transects"], self.data, self._noun)
        self._notes += notes
        if self._has_area:
            units, area_error = read_units(self, table, area)
        else:
            units, area_error = units_without_area(table), Uncertain(1, 0)
            self._notes.append(
                "No area was given, so the estimates are per unit of area: a square whose side is "
                f"{1 / self._unit:,.6g} in the unit of distance."
            )
        searched, column = self._searched(units.table), units.table.role("visits")
        self._visits = units.table.numbers(column, positive=True) if column else np.ones(len(table))
        self._coverage = coverage.coverage_of(units, searched) if self._has_area else 0.0
        self._require_possible_coverage()
        self.diagnostics += table_doubts.of_lengths(units.table)
        self.diagnostics += table_doubts.of_visits(self.data, units.table)
        return units, area_error, searched * self._visits

    def _read_detections(self, units: Units, area_error: Uncertain, covered: Array) -> Array:
        """Keep the detections within the width, and return their distances."""
        (distance,) = self.formula.response(self.data, allow_missing=True).T
        self.data.check(self.formula.responses[0], distance, minimum=0)
        unit = units.of_rows(self.data, "transect")
        marks = empty_line_marks(self.data, distance, unit, self._noun)
        if marks.any():
            self._notes.append(
                f"A blank distance marks an empty {self._noun}: {self.data.rows(marks, 10)}."
            )
        self.diagnostics += table_doubts.of_distances(distance, unit, self._noun)
        freq = np.zeros(len(marks))
        freq[~marks] = self.data.take(~marks).frequencies()
        inside = (distance <= self._width) & (freq > 0)
        self._beyond = freq[~inside].sum()
        rows = units.joined_to(self.data, unit).take(inside)
        self._seen = Encounters(
            units, area_error, covered, rows, unit[inside], freq[inside], self._dimension == 2
        )
        return distance[inside]

    def _use_covariates(self, scale: Scale) -> None:
        self.uses(*scale.columns)
        self.diagnostics += scale.diagnostics
        # A size that the formula reads is no longer an unused column, which would get a warning.
        self._notes += [
            f"Each school counts once, unless by(total={name!r}) is used to count its animals."
            for name in scale.columns
            if headings.is_named(name, "|".join(GROUP_SIZES))
        ]

    def fit(self, averaging: str = "mean") -> Results:
        """Fit the detection function and expand the count.

        Parameters
        ----------
        averaging
            Divide by the "mean" detection probability (Yuan's n2), by that of the middle distance
            ("at_zero", n1) or of each "observed" distance (n0), or multiply by the "mean_inverse"
            (n3). All but the first are for comparison, and only for one half-normal curve fitted
            to exact distances from lines.

        Notes
        -----
        The variance is that of Innes et al. (2002); the default interval is ``patchy``.
        """
        model = self._detection
        if choose("averaging", averaging, AVERAGINGS) != "mean" and not model.is_yuans:
            raise DataError(
                f"averaging={averaging!r} is only for a half-normal curve on lines, without bins= "
                "or terms in capture=. Leave it at 'mean'."
            )
        function = model.fit()
        weights: DetectionFunction | YuanForm = function
        if averaging != "mean":
            weights = YuanForm.fit(model.distance / self._width, model.freq, averaging)
        tests = tests_of_fit(
            function.solution, None if model.edges is None else model.edges / self._width
        )
        mean, _ = function.mean_detection()
        doubts = self._coverage_findings(mean)
        findings = [
            *doubts,
            *self._weight_findings(weights.weight, function.weight, averaging),
            *detection_findings(model, function),
            *poor_fits(function.solution, tests),
        ]
        overlap = [] if doubts else coverage.overlap_notes(self._coverage, mean, self._dimension)
        return self.results(
            self._estimates(weights, model.distances.n_params),
            method=f"{CURVES[model.curve]} detection, averaging {averaging}",
            facts=self._facts(),
            notes=[*self._notes, *overlap],
            diagnostics=findings,
            tests=tests,
            auxiliary=model.auxiliary(function),
            plots=self._plots(function),
            likelihood=model.likelihood(function),
            blocks={"capture": model.coefficients(function, self._redrawn_counts)},
            formulas={"capture": model.scale.text} if model.scale.columns else {},
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        area_error = bool(self._seen.area_error.se)
        return of_distances(
            self._detection, options["averaging"], has_area=self._has_area, area_error=area_error
        )

    def _plots(self, function: DetectionFunction) -> dict[str, Any]:
        seen, label = self._seen, "Detections per unit of area covered"
        return {
            "detection": partial(
                draw_detection, self._detection, function, self.formula.responses[0]
            ),
            "transects": partial(draw_encounters, seen, seen.covered, label, self._noun),
        }

    def _redrawn_counts(self, rng: np.random.Generator) -> Array:
        seen = self._seen
        return seen.count * redrawn_units(rng, seen.units.stratum)[seen.unit]

    def _estimates(self, weights: DetectionFunction | YuanForm, n_params: int) -> Estimates:
        seen = replace(
            self._seen,
            capture_df=max(self._seen.count.sum() - n_params, 1),
            own_weights=isinstance(weights, DetectionFunction),
        )

        def redraw(rng: np.random.Generator, times: Array) -> Array:
            return weights.redrawn_weight(seen.count * times[seen.unit])

        def totals(design: Encounters, columns: Sequence[str], total: str | None) -> Estimates:
            return design.totals(self, columns, total, weights.weight, weights.components, redraw)

        if self._has_area:
            estimates = totals(seen, self._columns, None)
        else:
            estimates = densities(seen, totals, self._columns, None)
        remarked = with_remarks(estimates, self._detection, self._columns)
        return doubting_totals(remarked, seen.rows, seen.unit, self._noun)

    def _weight_findings(self, weight: Array, by_mean: Array, averaging: str) -> list[Diagnostic]:
        seen, freq = self._seen, self._seen.count
        if self._detection.is_yuans:
            heavy = large_weights(seen.rows, weight, freq * seen.per_coverage())
        else:
            heavy = small_chances(weight, freq)
        return [
            *seen.findings("transect" if self._dimension == 1 else "point"),
            *empty_surveys(seen.groups(self, []), freq),
            *heavy,
            *biased_averaging(averaging, float(weight @ freq), float(by_mean @ freq)),
        ]

    def _facts(self) -> dict[str, str]:
        return {
            "Detections": f"{self._seen.count.sum():,.0f} within {self._width:g}",
            "Left out": f"{self._beyond:,.0f} beyond that",
            **self._effort(),
            **self._detection.facts(),
        }
