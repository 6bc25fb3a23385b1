"""CaptureModel: the probability that an animal which meets the gear is caught or seen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.borrowed import published
from fishmod.capture.checks import goodness, variation
from fishmod.capture.checks.level_plot import draw_levels
from fishmod.capture.experiment.arrays import FEWEST_HAULS, Experiment
from fishmod.capture.experiment.trials import ANIMALS, COUNTS, PAIRED_ROLES, PAIRED_UNREAD, Trials
from fishmod.capture.fitting.estimation import CaptureFit, estimate
from fishmod.capture.fitting.separation import near_separation
from fishmod.capture.function.between_hauls import BetweenHauls
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.capture.function.curves import LOGISTIC, Curve
from fishmod.capture.function.random_terms import RandomTerms
from fishmod.capture.gear.doubts import several_species
from fishmod.capture.gear.paired.experiment import PairedExperiment, refuse_unpaired
from fishmod.capture.gear.paired.split import Split
from fishmod.capture.results import UNIT, CaptureResults
from fishmod.capture.write_up import is_of_length, of_trials
from fishmod.errors import DataError, Diagnostic, FormulaError
from fishmod.inference.hypotheses import Hypothesis
from fishmod.likelihood.columns import whitening
from fishmod.likelihood.ranges import covariate_ranges
from fishmod.model import Example, Model
from fishmod.options import choose, constant
from fishmod.registry import registry
from fishmod.results.write_up import WriteUp
from fishmod.tables.declaration import Declaration


class CaptureModel(Model):
    """A model of capture probability, from trials that show the misses too, or from paired gear.

    Parameters
    ----------
    formula
        ``"retained ~ length + (1 | haul)"`` with a row per animal (1/0, yes/no or TRUE/FALSE), or
        ``"cbind(kept, lost) ~ length"`` with counts. If shares q1 of the kept and q0 of the lost
        were measured, add ``offset(log(q1 / q0))``, whatever the curve.
    data
        Rows with a missing value are dropped, with a warning. The role ``freq`` repeats a row,
        and a bootstrap resamples whole hauls if there is a bar term or a role ``haul``. Without a
        bar term, those hauls are tested for differences.
    curve
        "logistic", "asymptote", "richards", or a plugin's. Only the first takes bar terms.
    split
        For paired gear, written ``"cbind(test, control) ~ length"``: the probability that a fish
        enters the test gear, or a formula for its logit, such as ``"~ 1"``. The curve is then
        "logistic" or "richards", without bar terms. None is for a covered codend.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formula.

    References
    ----------
    Fieller, E. C. (1954). Some problems in interval estimation. Journal of the Royal Statistical
    Society, Series B 16(2), 175-185. doi:10.1111/j.2517-6161.1954.tb00159.x

    Millar, R. B. (1992). Estimating the size-selectivity of fishing gear by conditioning on the
    total catch. Journal of the American Statistical Association 87(420), 962-968.
    doi:10.1080/01621459.1992.10476250

    Yuan, Y. (2012). Estimating anglerfish abundance from trawl surveys, and related problems. PhD
    thesis, University of St Andrews.

    Examples
    --------
    >>> import fishmod as fm
    >>> twin = {"length": [20, 24, 28, 32, 36, 40], "test": [2, 14, 55, 88, 70, 41],
    ...         "control": [60, 95, 110, 92, 61, 35]}
    >>> kept = fm.CaptureModel("cbind(test, control) ~ length", twin, split="~ 1").fit()
    >>> kept.selectivity().params.round(1).to_dict()
    {'L50': 28.8, 'SR': 5.4}
    """

    declarations = (ANIMALS, COUNTS)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        curve: str = "logistic",
        split: float | str | None = None,
        columns: Mapping[str, str | None] | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        self._split = None if split is None else Split.of(split, context)
        super().__init__(formula, data, columns=columns, context=context)
        self._curve = _curve(curve, bars=bool(self.formula.bars) and split is None)
        of_split = []
        if self._split is not None:
            refuse_unpaired(self.formula, self._curve.name)
            of_split = self._split.columns(self.data)
            self.uses(*of_split)
        self._trials = trials = Trials.of(self.formula, self.data, self.diagnostics, of_split)
        table, animals = trials.table, trials.animals
        self._design = self.formula.design(table, animals=animals, bars=True)
        if not self._design.names:
            raise FormulaError("The formula has no term to estimate. Write '~ 1' for a constant.")
        self.diagnostics += self._design.diagnostics
        if self._split is None:
            self._read_covered()
        else:
            self._paired = PairedExperiment.of(trials, self._design, self._curve, self._split)
            self.diagnostics += self._paired.split.diagnostics
            self.diagnostics += several_species(table, self.formula.columns(table))

    def _read_covered(self) -> None:
        trials, table, animals = self._trials, self._trials.table, self._trials.animals
        self._random = RandomTerms.of(self.formula, table, animals)
        self._hauls = table.groups(self._random.group or list(filter(None, [table.role("haul")])))
        if self._random.blocks and len(self._hauls) < 2:
            raise DataError(
                f"{self.formula.bars[0].text} needs at least two groups, but data has one."
            )
        self._experiment = Experiment.of(
            self._design.matrix(table, animals=animals),
            self._design.names,
            self._design.offset(table),
            trials.freq * trials.kept,
            trials.freq * trials.lost,
            self._hauls.codes,
            self._random.matrix(table, animals),
        )
        if set(self._random.names) - {"Intercept"}:
            whitening(self._experiment.effects, self._random.names)  # refuses collinear effects

    def declared(self) -> Sequence[Declaration]:
        layout = COUNTS if len(self.formula.responses) == 2 else ANIMALS
        if self._split is not None:
            layout = replace(layout, roles=PAIRED_ROLES, unread=PAIRED_UNREAD)
        return [layout]

    @classmethod
    def from_params(
        cls,
        formula: str,
        params: Any,
        cov: Any = None,
        *,
        curve: str = "logistic",
        random_cov: Any = None,
        levels: Mapping[str, Sequence[Any]] | None = None,
        data: pd.DataFrame | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> CaptureResults:
        """A capture model from published coefficients, ready to pass as ``capture=``.

        Parameters
        ----------
        formula
            Such as ``"~ group_size + cover"``.
        params
            The coefficients, in the order of the formula's columns or by name; and last the
            curve's ``gamma`` or ``kappa``, if it has one.
        cov
            Their covariance matrix, in the order of ``params`` unless it is labelled. Without it
            the coefficients count as known exactly.
        curve, context
            As for ``CaptureModel``.
        random_cov
            The covariance of the effects in the formula's bar terms, which counts as known.
        levels
            The levels of each factor, with the reference level first.
        data
            The covariates of the original trials. Needed only by terms that depend on them,
            such as ``scale``, ``poly`` and ``ns``.
        """
        chosen = _curve(curve, bars=random_cov is not None)
        return published.from_params(
            formula, params, cov, chosen, random_cov, levels, data, context
        )

    def fit(
        self, quadrature: int = 1, *, groups: int = 10, variance: str | None = None
    ) -> CaptureResults:
        """Fit by maximum likelihood. Separation is an EstimationError, never a converged fit.

        Parameters
        ----------
        quadrature
            Adaptive Gauss-Hermite nodes per random effect. 1 is Laplace's method, which
            understates a variance slightly when hauls are small; 10 is as good as exact.
        groups
            The number of cells in the Hosmer-Lemeshow test, which paired gear does not have.
        variance
            For paired gear only. "hauls" takes the errors from the variation between hauls, and is
            the default from five hauls. "model" takes the fish as independent. "scaled", the
            default under five hauls, multiplies that variance by the dispersion.
        """
        nodes = int(constant("quadrature", quadrature, minimum=1, maximum=100, whole=True))
        cells = int(constant("groups", groups, minimum=3, maximum=1000, whole=True))
        if self._split is not None:
            if nodes > 1:
                raise DataError("quadrature= integrates a bar term, which split= does not take.")
            return self._paired.fit(variance, self._record)._announced()
        if variance is not None:
            raise DataError(
                "variance= is for paired gear, which needs split=. With a cover, allow for hauls "
                "that differ by a bar term, (1 | haul)."
            )
        return self._fit_covered(nodes, cells)

    def _fit_covered(self, nodes: int, cells: int) -> CaptureResults:
        fit, trials = estimate(self._experiment, self._curve, self._random, nodes), self._trials
        function = self._function(fit)
        tests, notes, poor_fit = goodness.goodness_of_fit(self._experiment, function, cells)
        of_variation, overdispersed = self._variation(function)
        method = f"maximum likelihood, {self._curve.name} curve"
        if self._random.blocks:
            method += ", Laplace" if nodes == 1 else f", {nodes} quadrature nodes"
        else:
            notes += self._notes_without_bars(nodes)
        record = self._record(
            method=method,
            unit=UNIT,
            facts=self._facts(),
            notes=notes,
            diagnostics=[
                *poor_fit,
                *overdispersed,
                *fit.diagnostics,
                *self._thin_evidence(function, fit),
            ],
            tests=tests | self._tests(fit) | of_variation,
            auxiliary=function.spreads(),
            tables=self._effects(fit),
            plots={} if function.ranges else {"shares": partial(draw_levels, function, trials)},
            likelihood=trials.likelihood(fit.llf, len(fit.params)),
        )
        return CaptureResults(function, record, trials)._announced()

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        if self._split is not None:
            return self._paired.write_up(facts)
        return of_trials(
            self._curve,
            nodes=int(options["quadrature"]) if self._random.blocks else None,
            offset=bool(self._design.terms.offsets),
            of_length=is_of_length(self._design),
            has_clusters="Hauls" in facts or len(self.formula.responses) == 2,
        )

    def _function(self, fit: CaptureFit) -> CaptureFunction:
        return CaptureFunction(
            self._design,
            fit.params,
            fit.cov,
            self._curve,
            self._random,
            ranges=covariate_ranges(self._design, self._trials.table),
            refit=fit.refit,
            between=BetweenHauls(self._experiment, fit.cov) if self._random.blocks else None,
            profile=fit.profile,
        )

    def _thin_evidence(self, function: CaptureFunction, fit: CaptureFit) -> list[Diagnostic]:
        """Whether the fit rests on a handful of outcomes, or of hauls."""
        experiment, mixed = self._experiment, bool(self._random.blocks)
        diagnostics = near_separation(experiment, self._logits(function, fit.modes), mixed=mixed)
        if mixed and 1 < experiment.hauls < FEWEST_HAULS:
            message = (
                f"With {experiment.hauls} hauls, their variance and all errors are poorly known."
            )
            diagnostics.append(Diagnostic("few_hauls", message))
        return diagnostics

    def _logits(self, function: CaptureFunction, modes: Array | None) -> Array:
        """Of the share seen in each row of the experiment, with its own haul's effects."""
        experiment = self._experiment
        eta = experiment.predictor(function.params)
        if modes is not None:
            return eta + experiment.offset + (experiment.effects * modes[experiment.haul]).sum(1)
        return function.logit(eta) + experiment.offset

    def _notes_without_bars(self, nodes: int) -> list[str]:
        notes = []
        if 1 < self._experiment.hauls < FEWEST_HAULS:
            notes.append("A bootstrap resamples animals: there are too few hauls to resample.")
        if nodes > 1:
            notes.append("quadrature= changes nothing here: there is no bar term to integrate.")
        return notes

    def _effects(self, fit: CaptureFit) -> dict[str, pd.DataFrame]:
        if not self._random.blocks:
            return {}
        axes = self._hauls.index, pd.Index(self._random.names)
        return {
            "random_effects": pd.DataFrame(fit.modes, *axes, copy=False),
            "random_effects_se": pd.DataFrame(fit.mode_errors, *axes, copy=False),
        }

    def _facts(self) -> dict[str, float]:
        experiment, trials = self._experiment, self._trials
        facts = {"Animals": trials.animals.sum(), "Caught": experiment.kept.sum()}
        facts |= {"Hauls": experiment.hauls} if experiment.hauls > 1 else {}
        return facts | ({"Rows dropped": len(trials.dropped)} if len(trials.dropped) else {})

    def _variation(self, function: CaptureFunction) -> variation.Verdict:
        """Without a bar term: between hauls, or where those cannot be tested between counts."""
        experiment, trials = self._experiment, self._trials
        if self._random.blocks:
            return {}, []
        if experiment.hauls > 1:
            column = str(trials.table.role("haul"))
            tests, diagnostics = variation.between_hauls(experiment, function, column)
            if tests:
                return tests, diagnostics
        if len(self.formula.responses) == 1:
            return {}, []
        rows = replace(
            experiment,
            matrix=self._design.matrix(trials.table, animals=trials.animals) @ experiment.to_params,
            offset=self._design.offset(trials.table),
            kept=trials.kept,
            lost=trials.lost,
        )
        return variation.between_rows(rows, trials.freq, function)

    def _tests(self, fit: CaptureFit) -> dict[str, Hypothesis]:
        """Against the plain logistic model, where this one contains it."""
        gain, shape, blocks = fit.llf - fit.logistic_llf, self._curve.shape, self._random.blocks
        if blocks:
            df = len(fit.params) - len(self._design.names)
            test = goodness.likelihood_ratio("Hauls do not differ", gain, df, len(blocks))
            return {"no_random_effects": test}
        if shape is None or shape.logistic is None:
            return {}
        hypothesis = f"The logistic is enough: {shape.name} = {shape.logistic:g}"
        return {
            "logistic": goodness.likelihood_ratio(
                hypothesis, gain, 1, shape.limit == shape.logistic
            )
        }

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        length = rng.integers(15, 60, 400)
        mesh = rng.choice(["diamond", "square"], 400)
        retained = rng.random(400) < special.expit(0.12 * (length - 32) - (mesh == "square"))
        simulated = pd.DataFrame({"retained": retained.astype(int), "length": length, "mesh": mesh})
        return Example("retained ~ length + mesh", simulated)


def _curve(name: str, *, bars: bool) -> Curve:
    curve = registry.all("curves")[choose("curve", name, registry.names("curves"))]
    if bars and curve is not LOGISTIC:
        raise FormulaError(
            f"Random effects are not supported with the {name} curve, only with the logistic. Drop "
            "the bar term; bootstrap() still resamples whole hauls."
        )
    return curve
