"""The detection function that the user asked for, from the keywords to arrays and back."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Estimates,
    EstimationError,
    Formula,
    FormulaError,
    Likelihood,
    Table,
    listing,
    whitening,
)
from fishmod_horvitz_thompson.transects.detection_function import DetectionFunction
from fishmod_horvitz_thompson.transects.distances import Distances
from fishmod_horvitz_thompson.transects.search import Solution, collapsing, solve

CURVES = {"half_normal": "half-normal", "hazard_rate": "hazard-rate"}


def read_bins(bins: Sequence[float] | None, width: float) -> Array | None:
    if bins is None:
        return None
    advice = f"bins must rise from 0 to width, as in [0, {width / 4:g}, {width / 2:g}, {width:g}]"
    try:
        edges = np.array(bins, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{advice}, and hold only numbers.") from error
    if edges.ndim != 1 or len(edges) < 2:
        raise DataError(f"{advice}. Give the edges, and not their number.")
    if edges[0] != 0 or not np.isclose(edges[-1], width, 1e-9, 0) or not all(np.diff(edges) > 0):
        raise DataError(f"{advice}, but they are {listing(f'{edge:g}' for edge in edges)}.")
    return np.append(edges[:-1], width)


@dataclass(frozen=True, eq=False)
class Scale:
    """The regression for log sigma. ``matrix`` is whitened, and ``transform`` undoes that."""

    text: str
    columns: list[str]
    names: list[str]
    matrix: Array
    offset: Array
    transform: Array
    diagnostics: Sequence[Diagnostic] = ()

    @classmethod
    def of(
        cls, capture: str, context: Mapping[str, Any] | None, rows: Table, distance: Sequence[str]
    ) -> "Scale":
        """``rows`` are the detections, with the columns of their units and strata."""
        formula = _scale_formula(capture, context)
        columns = formula.predictor_columns(rows)
        if circular := [name for name in columns if name in distance]:
            raise FormulaError(
                f"capture= cannot hold {circular[0]!r}: the curve is a function of the distance "
                "already, and capture= says what else widens or narrows it."
            )
        if formula.text.replace(" ", "") == "~1" or not len(rows):
            ones = np.ones((len(rows), 1))
            return cls(formula.text, columns, ["Intercept"], ones, 0 * ones[:, 0], np.eye(1))
        for name in columns:
            rows.refuse(
                rows.missing(name),
                f"{name!r} is missing",
                "Fill it in, or take it out of capture=. Dropping a detection lowers the estimate.",
            )
        design = formula.design(rows)
        if not design.names:
            raise FormulaError("capture= has nothing to estimate. Write '~ 1' for one curve.")
        matrix = design.matrix(rows, diagnostics=design.diagnostics)
        transform = whitening(matrix, design.names)
        # By einsum, whose sums are alike in like rows, so that those can be merged.
        whitened = np.einsum("ij,jk->ik", matrix, transform)
        offset, findings = design.offset(rows), design.diagnostics
        return cls(formula.text, columns, design.names, whitened, offset, transform, findings)


def _scale_formula(capture: str, context: Mapping[str, Any] | None) -> Formula:
    advice = "capture= is a formula for log sigma, fitted to these distances, such as '~ observer'"
    try:
        formula = Formula(capture, context)
    except FormulaError as error:
        if isinstance(capture, str):
            raise
        raise FormulaError(f"{advice}. It cannot be a {type(capture).__name__}.") from error
    if formula.responses:
        raise FormulaError(f"{advice}. It has nothing left of ~.")
    if formula.bars:
        raise FormulaError(f"{advice}. It takes no random effect such as {formula.bars[0].text}.")
    return formula


class DetectionModel:
    """The curve, its scale and any bins, for ``rows`` of ``freq`` detections at each distance."""

    def __init__(
        self,
        rows: Table,
        distance: Array,
        freq: Array,
        *,
        dimension: int,
        width: float,
        curve: str,
        scale: Scale,
        edges: Array | None,
    ) -> None:
        self.rows, self.distance, self.freq = rows, distance, freq
        self.width, self.curve, self.scale, self.edges = width, curve, scale, edges
        ends = distance[:, None]
        if edges is not None:
            # Bins are closed on the right, and the first includes 0.
            upper = np.maximum(np.searchsorted(edges, distance), 1)
            ends = np.column_stack([edges[upper - 1], edges[upper]])
        self.dimension, self.ends = dimension, ends / width
        self.distances, self._place = self.merged(np.arange(len(freq)), scale.matrix)
        self._require_enough_bins()

    def merged(self, rows: Array, terms: Array) -> tuple[Distances, Array]:
        """The distances of some rows with these terms for log sigma, and each row's place."""
        covariates = np.column_stack([terms, self.scale.offset[rows] - np.log(self.width)])
        hazard_rate = self.curve == "hazard_rate"
        return Distances.merged(
            self.dimension, hazard_rate, self.ends[rows], self.freq[rows], covariates
        )

    def _require_enough_bins(self) -> None:
        if self.edges is None:
            return
        curves, q = max(len(self.distances.matrix), 1), self.distances.n_params
        if (given := len(self.edges) - 1) < (needed := 1 + math.ceil(q / curves)):
            raise DataError(
                f"This {CURVES[self.curve]} detection function needs at least {needed} bins, and "
                f"bins= makes {given}. Give more edges."
            )

    @property
    def is_yuans(self) -> bool:
        """One half-normal curve for exact distances from lines."""
        data, exact = self.distances, self.edges is None
        return exact and data.dimension == 1 and not data.hazard_rate and not self.scale.columns

    def fit(self) -> DetectionFunction:
        solution = solve(self.distances)
        if solution.failure and (narrowing := collapsing(self.distances)[self._place]).any():
            where, advice = self.where(narrowing), ""
            if where:
                advice = " Merge that level with another, or drop its term from capture=."
            nearest = "0" if self.edges is None else "in the first bin"
            raise EstimationError(
                f"Every distance{where} is {nearest}, so detection cannot be estimated.{advice}"
            )
        return DetectionFunction(solution.checked(), self._place)

    def where(self, which: Array) -> str:
        """Words for these rows by their covariates; none if they are all the rows."""
        return "" if which.all() else f" for {self.rows.named(which, self.scale.columns)}"

    def coefficients(
        self, function: DetectionFunction, redraw: Callable[[np.random.Generator], Array]
    ) -> Estimates:
        """Those of log sigma, and the log of the shape. ``redraw`` gives a replicate's counts."""
        names, transform = self.scale.names, np.eye(self.distances.n_params)
        transform[: len(names), : len(names)] = self.scale.transform
        values = self._coefficients(function.solution)
        known = np.where(np.isfinite(values), 1.0, np.nan)
        return Estimates(
            values,
            {"capture model": transform @ function.cov @ transform.T * np.outer(known, known)},
            pd.Index([*names, "log_shape"][: len(values)]),
            kind="coefficient",
            unit="Detection function, on the scale of log sigma",
            resample=lambda rng: self._coefficients(function.refit(redraw(rng))),
        )

    def _coefficients(self, fit: Solution) -> Array:
        """Infinite where they follow an infinite sigma; NaN where no detection bears on them."""
        transform, data = self.scale.transform, fit.distances
        values, unfixed = transform @ fit.params[: len(transform)], fit.unfixed()
        if unfixed.size:
            slight = 1e-6 * np.linalg.norm(transform, axis=1)
            rising = data.matrix[fit.certain & (data.per_pattern > 0)] @ unfixed
            drift = transform @ unfixed @ np.linalg.pinv(rising).sum(axis=1)
            ends = np.where(np.abs(drift) > slight, np.copysign(np.inf, drift), np.nan)
            values = np.where(np.linalg.norm(transform @ unfixed, axis=1) > slight, ends, values)
        if not data.hazard_rate:
            return values
        return np.append(values, np.nan if fit.is_flat else np.inf if fit.step else fit.params[-1])

    def auxiliary(self, function: DetectionFunction) -> dict[str, tuple[float, float]]:
        mean = {"mean detection": function.mean_detection()}
        if self.scale.columns:
            return mean
        if function.solution.is_flat:
            return {"sigma": (np.inf, np.nan), **mean}
        sigma = self.width * function.solution.sigma[0]
        error = abs(self.distances.matrix[0, 0]) * np.sqrt(function.cov[0, 0])
        return {"sigma": (sigma, sigma * error), **mean}

    def likelihood(self, function: DetectionFunction) -> Likelihood:
        """In the user's unit of distance. A distance of 0 from a point has no term log t."""
        data, freq, llf = self.distances, self.freq, function.solution.llf
        d, apart = data.dimension, self.distance > 0
        kind = f"distances from {'lines' if d == 1 else 'points'}"
        if self.edges is None:
            llf += (d - 1) * freq[apart] @ np.log(self.distance[apart])
            llf -= d * freq.sum() * np.log(self.width)
            kind += f" within {self.width:.10g}"
        else:
            kind += f" in the bins {' '.join(f'{edge:.10g}' for edge in self.edges)}"
        observed = np.column_stack([data.x[self._place], freq])
        return Likelihood(float(llf), data.n_params, freq.sum(), kind, [observed])

    def facts(self) -> dict[str, str]:
        if self.edges is not None:
            return {"Bins": ", ".join(f"{edge:g}" for edge in self.edges)}
        if self.distances.dimension == 2 and (zeros := self.freq[self.distance == 0].sum()):
            return {"At distance 0": f"{zeros:,.0f}, used without the likelihood's constant log t"}
        return {}
