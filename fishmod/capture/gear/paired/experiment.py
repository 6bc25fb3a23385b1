"""A paired trial, from its rows to its results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.checks.goodness import likelihood_ratio
from fishmod.capture.checks.level_plot import draw_level_shares
from fishmod.capture.experiment.arrays import FEWEST_HAULS
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.fitting.estimation import shape_doubts
from fishmod.capture.function.between_hauls import WholeHauls
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.capture.function.curves import Curve
from fishmod.capture.gear import plots
from fishmod.capture.gear.catches import Catches, SharesFit, repeated_hauls, scattered
from fishmod.capture.gear.paired.likelihood import GOMPERTZ, LOGISTIC, RICHARDS, PairedCells
from fishmod.capture.gear.paired.results import PairedResults
from fishmod.capture.gear.paired.search import PairedFit
from fishmod.capture.gear.paired.split import Split, length_column, refuse_bars
from fishmod.capture.gear.residuals import GearLikelihood, Residuals
from fishmod.capture.gear.variance import HAULS, SPLIT, Variance
from fishmod.capture.gear.write_up import of_paired_gear
from fishmod.capture.results import UNIT
from fishmod.capture.write_up import is_of_length
from fishmod.errors import Diagnostic, FormulaError
from fishmod.formula.design import Design
from fishmod.formula.formula import Formula
from fishmod.inference.hypotheses import Hypothesis
from fishmod.inference.merging import distinct_rows
from fishmod.inference.resampling import Refitted
from fishmod.likelihood.columns import whitening
from fishmod.likelihood.ranges import covariate_ranges
from fishmod.results.record import FitRecord
from fishmod.results.write_up import WriteUp
from fishmod.tables.groups import with_level

_NEARLY_ALL = 0.9


def refuse_unpaired(formula: Formula, curve: str) -> None:
    """Raise if the model asks for what only a covered codend can show."""
    refuse_bars(formula)
    if curve not in (LOGISTIC, RICHARDS):
        why = "A plateau below 1 cannot be told from the split. " if curve == "asymptote" else ""
        raise FormulaError(
            f"The {curve} curve cannot be fitted with split=. {why}Use 'logistic' or 'richards'."
        )


@dataclass(frozen=True, eq=False)
class PairedExperiment:
    """The ``trials`` hold the test gear's fish as kept, and the control's as lost."""

    trials: Trials
    design: Design
    curve: Curve
    split: Split
    cells: PairedCells

    @classmethod
    def of(cls, trials: Trials, design: Design, curve: Curve, split: Split) -> "PairedExperiment":
        table, split = trials.table, split.learned(trials, design)
        hauls = table.groups(table.role_columns("haul"))
        x, (z, known) = design.matrix(table, animals=trials.animals), split.logits(trials)
        offset, name = design.offset(table) + known, length_column(design, table)
        length = np.zeros(len(table)) if name is None else table.numbers(name)
        row, cell = distinct_rows(np.column_stack([hauls.codes, x, z, offset]))
        counts = [np.bincount(cell, trials.freq * each) for each in (trials.kept, trials.lost)]
        to_curve = whitening(x[row], design.names)
        to_split = whitening(z[row], split.names) if split.names else np.zeros((0, 0))
        x, z = x[row] @ to_curve, z[row] @ to_split
        constant = x.mean(axis=0) if np.allclose(x @ x.mean(axis=0), 1) else np.zeros(x.shape[1])
        catches = Catches(np.column_stack(counts), hauls.codes[row], len(hauls))
        cells = PairedCells(
            catches, x, z, offset[row], length[row], row, to_curve, to_split, constant
        )
        return cls(trials, design, curve, split, cells)

    @property
    def _names(self) -> list[str]:
        shape = [self.curve.shape.name] if self.curve.shape else []
        return [*self.design.names, *shape, *self.split.names]

    def fit(self, variance: str | None, record_of: Callable[..., FitRecord]) -> PairedResults:
        """``record_of`` adds what the model knows of its table to the record of the fit."""
        search, catches = PairedFit.of(self.cells, self.curve.name), self.cells.catches
        fit = search.shares()
        fished = np.ones(catches.counts.shape, dtype=bool)
        residuals = Residuals(catches.counts, fit.expected(catches), fished, len(fit.params))
        errors = Variance.of(variance, fit, catches, residuals, self._names)
        own_splits = self._has_own_splits()
        refit = partial(search.refit, own_splits=own_splits)

        def simulate(rng: np.random.Generator) -> PairedResults:
            by_hauls = errors.name == HAULS and catches.enough_hauls and not own_splits
            cells = self._simulated(rng, residuals.expected, errors.scale, by_hauls=by_hauls)
            return replace(self, cells=cells).fit(variance, record_of)

        likelihood = self.trials.likelihood(fit.llf, len(fit.params))
        record = record_of(
            method=f"maximum likelihood, paired gear, {self.curve.name} curve",
            unit=UNIT,
            formulas={SPLIT: self.split.text},
            facts=self._facts() | errors.facts(residuals),
            notes=errors.notes,
            diagnostics=[
                *(errors.diagnostics or self._thin_hauls(errors)),
                *self._doubts(search, fit),
            ],
            tests=residuals.tests() | self._against_logistic(search),
            auxiliary=self._constant_split(fit.params, errors.cov),
            tables={"residuals": residuals.table(self._labels())},
            plots=self._plots(residuals),
            likelihood=GearLikelihood(**vars(likelihood), dependence=(*residuals.dependence(),)),
            simulate=simulate,
        )
        function = self._function(fit.params, errors, refit)
        shown = errors.coefficients(fit.params, self._names, refit, catches)
        return PairedResults(function, record, self.trials, None, shown, self.split)

    def write_up(self, facts: Mapping[str, Any]) -> WriteUp:
        return of_paired_gear(
            self.curve,
            self.split.fixed,
            facts,
            offset=bool(self.design.terms.offsets),
            of_length=is_of_length(self.design),
            enough_hauls=self.cells.catches.enough_hauls,
        )

    def _function(
        self, params: Array, errors: Variance, refit: Callable[[np.random.Generator], Array]
    ) -> CaptureFunction:
        """The curve alone, with its block of the covariance."""
        own = slice(len(params) - len(self.split.names))
        cov = errors.cov[own, own]
        return CaptureFunction(
            self.design,
            params[own],
            cov,
            self.curve,
            ranges=covariate_ranges(self.design, self.trials.table),
            between=WholeHauls(cov, int(errors.df)) if errors.name == HAULS else None,
        ).sharing(Refitted(refit, len(params), lambda values, _: values[own]))

    def _has_own_splits(self) -> bool:
        """Whether some haul's split can move while all the others stay as they are."""
        haul, z = self.cells.catches.haul, self.cells.z
        if z.shape[1] < 2:
            return False
        distinct = z[distinct_rows(np.column_stack([haul, z]))[0]]
        return bool(np.isclose(np.sum(np.linalg.qr(distinct)[0] ** 2, axis=1), 1).any())

    def _simulated(
        self, rng: np.random.Generator, expected: Array, dispersion: float, *, by_hauls: bool
    ) -> PairedCells:
        """The fit has no model of how hauls differ, so new hauls are drawn from those seen."""
        catches = self.cells.catches
        if not by_hauls:
            return self.cells.holding(scattered(rng, expected, dispersion))
        cells, haul = repeated_hauls(catches.haul, catches.haul_draws(rng))
        return self.cells.take(cells, replace(catches, counts=catches.counts[cells], haul=haul))

    def _facts(self) -> dict[str, str | float]:
        catches, dropped = self.cells.catches, len(self.trials.dropped)
        test, control = catches.counts.sum(axis=0)
        facts: dict[str, str | float] = {"In the test gear": test, "In the control": control}
        facts |= {"Hauls": catches.hauls} if catches.hauls > 1 else {}
        return facts | ({"Rows dropped": dropped} if dropped else {})

    def _thin_hauls(self, errors: Variance) -> list[Diagnostic]:
        """The sandwich allows for one mean between hauls, and runs low if the curve has more."""
        x, haul = self.cells.x, self.cells.catches.haul
        within = x - x[np.searchsorted(haul, haul)]
        between = x.shape[1] - np.linalg.matrix_rank(within, tol=1e-8 * np.linalg.norm(x))
        hauls = self.cells.catches.hauls
        if errors.name != HAULS or hauls >= FEWEST_HAULS * between:
            return []
        message = (
            f"The curve has {between} coefficients that only whole hauls inform, and {hauls} hauls "
            f"are under {FEWEST_HAULS} for each. The errors are likely to be too small, most of "
            "all for a difference between gears."
        )
        return [Diagnostic("few_hauls", message)]

    def _doubts(self, search: PairedFit, fit: SharesFit) -> list[Diagnostic]:
        diagnostics, p = [], len(self.design.names)
        if self.curve.shape is not None:
            at_limit = search.likelihood.form == GOMPERTZ
            kappa, error = fit.params[p], np.sqrt(fit.cov[p, p])
            diagnostics = shape_doubts(self.curve, kappa, error, at_limit=at_limit, profiled=False)
        length, r = self.cells.length, search.retention()
        if not np.ptp(length):
            return diagnostics
        if np.cov(length, r)[0, 1] < 0:
            message = (
                "Retention falls with length, so L50 and the selection range lose their usual "
                "meaning. Does the test gear come first in cbind()?"
            )
            diagnostics.append(Diagnostic("not_rising", message))
        elif (top := r[length == length.max()].max()) < _NEARLY_ALL:
            message = (
                f"The curve retains only {top:.0%} of the longest fish, so its top is "
                "extrapolated, and L50 rests on the split. Add hauls with larger fish."
            )
            diagnostics.append(Diagnostic("not_reached", message))
        return diagnostics

    def _against_logistic(self, search: PairedFit) -> dict[str, Hypothesis]:
        if self.curve.shape is None:
            return {}
        gain = search.maximum.llf - search.logistic_llf
        return {"logistic": likelihood_ratio("The logistic is enough: kappa = 1", gain, 1, 0)}

    def _constant_split(self, params: Array, cov: Array) -> dict[str, tuple[float, float]]:
        design = self.split.design
        if design is None or design.names != ["Intercept"] or design.terms.offsets:
            return {}
        split = special.expit(params[-1])
        return {SPLIT: (split, split * (1 - split) * np.sqrt(cov[-1, -1]))}

    def _labels(self) -> pd.Index:
        """Of each gear in each cell."""
        table, gears = self.trials.table, self.trials.formula.responses
        columns = [*table.role_columns("haul"), *self.design.columns(table)]
        columns = list(dict.fromkeys([*columns, *self.split.columns(table)]))
        groups = table.groups(columns)
        cells = groups.index[groups.codes[self.cells.row]]
        return with_level(
            cells if columns else pd.RangeIndex(len(cells), name="cell"),
            "response" if "gear" in columns else "gear",
            gears if len(gears) == 2 else ["test", "control"],
        )

    def _plots(self, residuals: Residuals) -> dict[str, Callable[..., None]]:
        name, cells = length_column(self.design, self.trials.table), self.cells
        if name is None:
            return {"shares": partial(self._draw_levels, residuals)}
        haul = cells.catches.haul
        return {
            "shares": partial(plots.draw_shares, name, cells.length, residuals),
            "residuals": partial(plots.draw_paired_residuals, name, cells.length, haul, residuals),
        }

    def _draw_levels(self, residuals: Residuals, ax: Any) -> None:
        observed, table = residuals.observed, self.trials.table.take(self.cells.row)
        counts = observed[:, 0], residuals.expected[:, 0], observed.sum(axis=1)
        draw_level_shares(table, self.design.names_used()[1], counts, plots.TEST_SHARE, ax)
