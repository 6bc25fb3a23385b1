"""LineTransect: distance sampling along lines, with half-normal detection."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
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
from fishmod_horvitz_thompson.domains import domains
from fishmod_horvitz_thompson.transects import half_normal
from fishmod_horvitz_thompson.transects.survey import AVERAGINGS, Encounters, read_units
from fishmod_horvitz_thompson.units import joined
from fishmod_horvitz_thompson.weights import biased_averaging, empty_surveys, large_weights


class LineTransect(Model):
    """Abundance from the perpendicular distances of the animals detected along lines.

    Parameters
    ----------
    formula
        ``"distance ~ 1"`` or ``"distance ~ stratum"``. All groups share one detection function.
    data
        One row per detection, with its ``transect``. For clusters, use ``by(total="size")``.
    transects
        Every line, empty ones too: ``transect``, ``length``, and ``stratum`` if there are strata.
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

    roles = ("survey", "stratum", "transect", "freq", "length", "area")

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
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(
            formula, data, columns=columns, tables={"transects": transects, "strata": strata}
        )
        if len(self.formula.responses) != 1 or transects is None:
            raise FormulaError("Write 'distance ~ 1', and pass the lines as transects=.")
        self._columns = self.formula.groups(self.regression)
        self._width = constant("width", width, positive=True)
        lines, area_error = read_units(self, self.tables["transects"], area)
        (distance,) = self.formula.response(self.data).T
        self.data.check(self.formula.responses[0], distance, minimum=0)
        line, freq = lines.of_rows(self.data, "transect"), self.data.frequencies()
        inside = (distance <= self._width) & (freq > 0)
        self._x, self._beyond = distance[inside] / self._width, freq[~inside].sum()
        self._length = lines.table.numbers(lines.table.require("length"), positive=True)
        covered = (
            2 * self._width * constant("distance_unit", distance_unit, positive=True) * self._length
        )
        coverage = np.bincount(lines.stratum, covered) / lines.area
        if coverage.max() > 100:
            raise DataError(
                f"The strips would cover the area {coverage.max():,.0f} times over. Check the "
                "units: "
                "for metres of distance and kilometres of line, pass distance_unit=0.001."
            )
        if coverage.max() > 10:
            message = (
                f"The strips cover the area {coverage.max():.0f} times over. Check distance_unit=."
            )
            self.diagnostics.append(Diagnostic("high_coverage", message))
        rows = joined(self.data, lines.table, line).take(inside)
        self._seen = Encounters(lines, area_error, covered, rows, line[inside], freq[inside])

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
        The variance is that of Buckland et al. (2001); the default interval is ``log_t``.
        """
        choose("averaging", averaging, AVERAGINGS)
        seen, x = self._seen, self._x
        freq, r = seen.count, half_normal.fit(x, seen.count)
        weight = half_normal.expansion(r, x, averaging)
        surveys = domains(
            self, [], seen.units.strata, seen.units.stratum[seen.unit], seen.rows, False
        )
        found = [*seen.findings("transect"), *empty_surveys(surveys, freq)]
        found += large_weights(seen.rows, weight, freq * seen.expansion())
        by_mean = half_normal.expansion(r, x, "mean")
        found += biased_averaging(averaging, float(weight @ freq), float(by_mean @ freq))
        scores = half_normal.scores(r, x)
        information = freq @ scores**2
        log_variance = 1 / information if information > 1e-12 * r else 0.0 if r == 0 else np.nan
        up, down = (half_normal.expansion(r * np.exp(step), x, averaging) for step in (-1e-5, 1e-5))

        def detection(adds: Any) -> dict[str, Covariance]:
            # A detection moves the totals through sigma and, if it has its own weight, through
            # that.
            through_sigma = np.outer(adds.T @ (up - down) / 2e-5, log_variance * scores * freq**0.5)
            if averaging == "observed" and freq.any():
                own = (weight - np.average(weight, weights=freq)) / freq**0.5
                return {
                    "capture model": Covariance.low_rank(through_sigma + adds.T.toarray() * own)
                }
            return {
                "capture model": Covariance.low_rank(
                    np.linalg.norm(through_sigma, axis=1) * np.sign(adds.T @ weight)
                )
            }

        def redraw(rng: np.random.Generator, times: Array) -> Array:
            return half_normal.expansion(half_normal.fit(x, freq * times[seen.unit]), x, averaging)

        if r == 0 and freq.any():
            message = (
                "Detections do not thin out with distance, so every animal in the strip is taken "
                "to "
                "be seen, with no error. That may be far too hopeful."
            )
            found.append(Diagnostic("boundary", message))
        elif 0 < freq.sum() < 30:
            message = f"Only {freq.sum():.0f} detections; a detection function wants 60 or more."
            found.append(Diagnostic("few_detections", message))
        if np.isnan(log_variance):
            fact = "There is one detection" if freq.sum() == 1 else "All distances are the same"
            message = (
                f"{fact}, so the error of the detection function cannot be estimated, and the "
                "totals have no standard error."
            )
            found.append(Diagnostic("single_distance", message))
        sigma, mean = self._width / (r * np.sqrt(2)) if r else np.inf, half_normal.mean_detection(r)
        error = np.sqrt(log_variance) if r else np.nan
        llf = half_normal.log_likelihood(r, x, freq, self._width)
        return self.results(
            seen.totals(self, self._columns, None, weight, detection, redraw),
            method=f"half-normal detection, averaging {averaging}",
            facts={
                "Detections": f"{freq.sum():,.0f} within {self._width:g}",
                "Left out": f"{self._beyond:,.0f} beyond that",
                "Transects": f"{len(self._length):,}, of length {self._length.sum():,.6g}",
            },
            diagnostics=found,
            auxiliary={
                "sigma": (sigma, sigma * error),
                "mean detection": (mean, mean * 2 * r**2 * half_normal.mean_square(r) * error),
            },
            plots={
                "detection": partial(
                    _draw_detection, x, freq, r, self._width, self.formula.responses[0]
                )
            },
            likelihood=Likelihood(llf, 1, freq.sum(), "distances", [np.column_stack([x, freq])]),
        )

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


def _draw_detection(x: Array, freq: Array, r: float, width: float, name: str, ax: Any) -> None:
    bins = int(np.clip(np.sqrt(freq.sum()), 4, 20))
    heights = freq * bins * half_normal.mean_detection(r) / max(freq.sum(), 1)
    ax.hist(
        x * width,
        bins,
        range=(0, width),
        weights=heights,
        color="0.8",
        edgecolor="white",
        label="detections",
    )
    grid = np.linspace(0, 1, 101)
    ax.plot(grid * width, np.exp(-((r * grid) ** 2)), label="half-normal")
    ax.set(xlabel=name, ylabel="Probability of detection")
    ax.legend()
