"""HorvitzThompson: totals from a sample of plots on which not every group is seen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import fishmod
from fishmod.datasets import simulate_plot_survey
from fishmod.plugin import (
    Array,
    Capture,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    Example,
    Expansion,
    Groups,
    Model,
    Results,
    Table,
    WriteUp,
    choose,
    switch,
)
from fishmod_horvitz_thompson.domains import domains
from fishmod_horvitz_thompson.patchiness import patchy_surveys
from fishmod_horvitz_thompson.repeats import make_surveys, periods_of_animals, unseparated
from fishmod_horvitz_thompson.row_totals import per_animal, responses_per_animal
from fishmod_horvitz_thompson.sample_plots.declarations import DECLARATIONS, layouts
from fishmod_horvitz_thompson.sample_plots.findings import failed_refits, lone_plots, vague_capture
from fishmod_horvitz_thompson.sample_plots.joint import JointDesign, read_joint
from fishmod_horvitz_thompson.sample_plots.limits import with_limits
from fishmod_horvitz_thompson.sample_plots.plots import SurveyPlots
from fishmod_horvitz_thompson.sample_plots.sightability import (
    Sightability,
    inverse_probabilities,
    resampled_sightability,
    sightability,
)
from fishmod_horvitz_thompson.sample_plots.sightings import Sightings
from fishmod_horvitz_thompson.sample_plots.stratified import StratifiedDesign, read_strata
from fishmod_horvitz_thompson.sample_plots.variance import components
from fishmod_horvitz_thompson.sample_plots.write_up import write_up
from fishmod_horvitz_thompson.surveys import for_surveys, shared_roles
from fishmod_horvitz_thompson.weights import (
    biased_averaging,
    empty_surveys,
    large_weights,
    with_capture_df,
)

_REFITS = 999


class _PlotFit(NamedTuple):
    """What one fit has settled, from which ``by`` adds up other groups."""

    design: StratifiedDesign | JointDesign
    capture: Capture
    seen: Sightability
    variance: str
    refits: str


class HorvitzThompson(Model):
    """Totals and ratios from a plot survey, corrected for the groups that were missed.

    Parameters
    ----------
    formula
        ``"total ~ year"``, ``"cbind(bulls, cows) ~ stratum"``: what to add up, and by what.
    data
        One row per group seen, with its ``stratum``, ``plot`` and the capture model's covariates.
        A plot on which nothing was seen needs no row.
    capture
        The chance of seeing a group: a fitted ``CaptureModel`` or statsmodels logistic regression,
        the name of a column, a number or ``Uncertain``, or None for certain detection.
    strata
        ``stratum``, ``plots_total`` and ``plots_sampled``, by ``year`` if they change. Without it
        or ``joint``, the whole area is taken to have been searched.
    joint
        For any other design: ``plot_a``, ``plot_b`` and the ``probability`` that both are sampled,
        for every pair of sampled plots, empty ones too, and for each plot with itself.
    paired
        Whether all surveys revisit one sample of plots.
    columns
        Other column names for the roles, or None to switch one off.

    References
    ----------
    Fieberg, J. R. (2012). Estimating population abundance using sightability models: R
    SightabilityModel package. Journal of Statistical Software 51(9), 1-20.
    doi:10.18637/jss.v051.i09

    Horvitz, D. G. and Thompson, D. J. (1952). A generalization of sampling without replacement from
    a finite universe. Journal of the American Statistical Association 47(260), 663-685.

    Steinhorst, R. K. and Samuel, M. D. (1989). Sightability adjustment methods for aerial surveys
    of wildlife populations. Biometrics 45, 415-425.

    Wong, C. (1996). Population size estimation using the modified Horvitz-Thompson estimator with
    estimated sighting probabilities. PhD thesis, Colorado State University, Fort Collins, Colorado.

    Examples
    --------
    >>> import fishmod as fm
    >>> groups, strata, trials, truth = fm.datasets.simulate_plot_survey()
    >>> seen = fm.CaptureModel("observed ~ cover", trials).fit()
    >>> res = fm.HorvitzThompson("total ~ 1", groups, capture=seen, strata=strata).fit()
    >>> round(res.estimate), round(res.se)
    (2830, 419)
    """

    declarations = DECLARATIONS

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        capture: Any = None,
        strata: pd.DataFrame | None = None,
        joint: pd.DataFrame | None = None,
        paired: bool = False,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, tables={"strata": strata, "joint": joint})
        if len(self.tables) > 1:
            raise DataError("Describe the design with strata= or with joint=, not both.")
        self._columns = self.formula.groups(self.regression)
        self._notes = self._separate_periods()
        values = responses_per_animal(self.formula, self.data)
        seen = Sightings.of(self.data, values, self._columns, capture)
        self._sighted, self._rows, self._capture = seen.sighted, seen.rows, seen.capture
        self._values, self._freq = values[seen.sighted], seen.rows.frequencies()
        self.uses(*self._capture.columns)
        self._given = capture
        self._paired = switch("paired", paired)
        self._read_design()
        self._groups(self._columns)
        self._surveys = self._groups([])
        self._shares_plots = self._paired and bool(self.tables) and len(self._surveys) > 1

    def declared(self) -> Sequence[Declaration]:
        return layouts(self.formula, self.data, self.tables)

    def _separate_periods(self) -> list[str]:
        """Where the design is given once, make surveys of the formula's seasons; doubt others."""
        if not self.tables:
            return []
        (design,) = self.tables.values()
        grouped = list(map(self.data.find, self._columns))
        periods = periods_of_animals(self.data, design, "plot")
        notes = make_surveys(self, [each.column for each in periods if each.column in grouped])
        self.diagnostics += [
            unseparated(period, self.data, design, "plot", "")
            for period in periods_of_animals(self.data, design, "plot")
        ]
        return notes

    def _read_design(self) -> None:
        given = next(iter(self.tables.values())) if self.tables else self._census()
        design, findings = for_surveys(given, self.data)
        roles = ("survey", "stratum") if "strata" in self.tables else ("survey",)
        keys = shared_roles(design, self.data, roles)
        self._units = design.only(keys).first_of_each(keys) if "joint" in self.tables else design
        self._unit = self.data.lookup(self._units, keys)[self._sighted]
        self._design: StratifiedDesign | JointDesign
        if "joint" in self.tables:
            self._design = read_joint(self._rows, design, keys, paired=self._paired)
        else:
            self._design, more = read_strata(self._rows, design, self._unit, paired=self._paired)
            findings += more if self.tables else []
        self.diagnostics += findings

    def _census(self) -> Table:
        if self.data.role("plot"):
            message = (
                "data has plots but there is no strata=, so they are taken to cover the whole "
                "area. "
                "If they are a sample, the estimate is far too low."
            )
            self.diagnostics.append(Diagnostic("no_design", message))
        one = {self.data.roles.columns[role]: [1] for role in ("plots_total", "plots_sampled")}
        return Table(one, "the design", self.data.roles)

    def _groups(self, columns: Sequence[str], values: Array | None = None) -> Groups:
        """A row whose ``values`` are all 0 adds nothing, so it needs no label."""
        rows, values = self._rows, self._values if values is None else values
        blank = np.any([rows.missing(name) for name in filter(rows.find, columns)], axis=0)
        labelled = values.any(axis=1) | ~blank
        if not labelled.all():
            rows = rows.take(labelled)
        nested = (rows.role("plot") or "") in map(rows.find, columns)
        groups = domains(self, columns, self._units, self._unit[labelled], rows, nested)
        codes = np.zeros(len(labelled), dtype=np.intp)
        codes[labelled] = groups.codes
        return Groups(codes, groups.index)

    def fit(
        self,
        variance: str = "wong",
        *,
        form: str = "ht",
        averaging: str = "mean",
        lone_plot: str = "error",
        replicates: int = _REFITS,
        seed: int | None = None,
    ) -> Results:
        """Estimate the totals.

        Parameters
        ----------
        variance
            "wong", whose three components are each unbiased; "bootstrap", which is Wong's with the
            capture model's share taken from ``replicates`` refits to its trials; or "samuel"
            (1992), which is too large and serves to compare with older reports.
        form
            With ``joint``: "ht" (Horvitz-Thompson), or "syg" (Sen-Yates-Grundy), which needs a
            fixed number of plots and is less often negative.
        averaging
            Over the capture model's random effects: "mean", "at_zero", "mean_inverse" or
            "observed".
        lone_plot
            For a stratum with one sampled plot: "error", or "conservative" to overstate its
            variance.
        replicates, seed
            For ``variance="bootstrap"``: the number of refits, and the seed that repeats them.

        Notes
        -----
        The default interval is ``patchy``: Wong's, allowing for the number of plots and for a
        crowded one that was missed. A census has ``wong``.
        ``by`` accepts any column of the data or the strata.
        """
        choose("variance", variance, ("wong", "samuel", "bootstrap"))
        design = self._design.with_form(choose("form", form, ("ht", "syg")))
        findings = lone_plots(
            design.lone, choose("lone_plot", lone_plot, ("error", "conservative"))
        )
        fit, doubts = self._fitted(design, variance, averaging, replicates, seed)
        named_form = ", Sen-Yates-Grundy form" if form == "syg" else ""
        idle = self._idle_options(variance, form, replicates, seed)
        return self.results(
            self._totals(fit, self._columns, None),
            method=f"Horvitz-Thompson, {variance} variance{named_form}",
            facts=self._facts(fit),
            notes=[*self._notes, *fit.capture.notes, *idle],
            diagnostics=findings + doubts,
            plots=self._plots(fit),
            capture=fit.capture.results,
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return write_up(self._design, self._capture, options, facts, paired=self._shares_plots)

    def _plots(self, fit: _PlotFit) -> dict[str, Any]:
        """Of the first response."""
        name, count = (*self.formula.responses, "Groups")[0], self._freq * self._values[:, 0]
        design = fit.design, self._units, self._unit
        survey = SurveyPlots(self._rows, name, count, fit.seen.theta, *design)
        return survey.offered(fit.capture.columns, partial(self._groups, self._columns))

    def _fitted(
        self,
        design: StratifiedDesign | JointDesign,
        variance: str,
        averaging: str,
        replicates: int,
        seed: int | None,
    ) -> tuple[_PlotFit, list[Diagnostic]]:
        capture, refits = self._capture, ""
        if averaging != "mean":
            capture = Capture.of(self._given, self._rows, animals=self._freq, averaging=averaging)
        seen, findings = self._sightability(capture, averaging)
        if variance == "bootstrap":
            seen, failed = resampled_sightability(capture, seen.theta, replicates, seed)
            refits = f"{replicates:,}, of which {failed:,} failed"
            findings += failed_refits(failed, replicates)
        return _PlotFit(design, capture, seen, variance, refits), findings

    def _facts(self, fit: _PlotFit) -> dict[str, Any]:
        facts = {"Groups seen": self._freq.sum(), "Capture": fit.capture.description}
        if fit.refits:
            facts["Refits"] = fit.refits
        if self.tables:
            shared = ", the same in each survey" if self._shares_plots else ""
            facts["Plots"] = fit.design.description + shared
        return facts

    def _sightability(
        self, capture: Capture, averaging: str
    ) -> tuple[Sightability, list[Diagnostic]]:
        theta = inverse_probabilities(capture, capture.params, capture.cov)
        size = np.abs(self._values).sum(axis=1) * self._freq / self._design.inclusion
        findings = [*large_weights(self._rows, theta, size), *empty_surveys(self._surveys, size)]
        if averaging != "mean":
            by_mean = self._capture.expansion(self._capture.params)
            findings += biased_averaging(averaging, theta @ size, by_mean @ size)
        seen = sightability(capture, theta)
        return seen, [*findings, *capture.diagnostics, *vague_capture(self._rows, seen, size)]

    def _idle_options(self, variance: str, form: str, replicates: int, seed: Any) -> list[str]:
        notes = []
        if form != "ht" and "joint" not in self.tables:
            notes.append("form= has no effect: without joint= the two forms are the same.")
        if variance != "bootstrap" and (replicates != _REFITS or seed is not None):
            notes.append(
                "replicates= and seed= have no effect on the fit unless variance='bootstrap'; a "
                "bootstrap of the results has its own."
            )
        if self._paired and not self._shares_plots:
            notes.append("paired= has no effect, as no two surveys share a sample of plots.")
        return notes

    def _totals(self, fit: _PlotFit, columns: Sequence[str], total: str | None) -> Estimates:
        values = self._values if total is None else self._other_total(total)[:, None]
        freq, design, capture, seen = self._freq, fit.design, fit.capture, fit.seen
        levels = {"response": self.formula.responses} if values.shape[1] > 1 else {}
        weights = seen.theta / design.inclusion
        expansion = Expansion(self._groups(columns, values), freq, values, weights, levels)

        def resample(rng: np.random.Generator) -> Array:
            theta = inverse_probabilities(capture, *capture.redraw(rng))
            # Resampling plots shows only the share 1 - pi of the chance in who was seen.
            rest = np.maximum(design.inclusion * (1 - 1 / seen.theta), 1e-12)
            sightings = rng.gamma(freq / rest, rest) * design.redraw(rng)
            return expansion.replicate(sightings, theta / design.inclusion)

        parts, df = components(expansion, design, seen, fit.variance), None
        if isinstance(design, StratifiedDesign) and not design.census:
            whole = np.sum([part.variances() for part in parts.values()], axis=0)
            df = design.df(sparse.diags_array(seen.theta) @ expansion.amounts, whole)
        if np.isfinite(capture.df):
            df = with_capture_df(np.inf if df is None else df, parts, capture.df)
        estimates = expansion.estimates(
            parts, df=df, retotal=partial(self._totals, fit), resample=resample
        )
        if expansion.signed:
            return estimates
        findings = self._patchiness((freq * weights)[:, None] * values)
        return with_limits(replace(estimates, diagnostics=findings), design, expansion)

    def _patchiness(self, parts: Array) -> list[Diagnostic]:
        """Joint probabilities do not say which plots should be alike, so they get no finding."""
        design, surveys = self._design, self._surveys
        if not isinstance(design, StratifiedDesign) or design.census:
            return []
        by_response = [design.cv_of_plots(part, self._freq, surveys) for part in parts.T]
        return patchy_surveys(np.max(by_response, axis=0), surveys, "plot")

    def _other_total(self, total: str) -> Array:
        """Each sighting's value in this column, which a row of zeros may leave blank."""
        self._rows.take(self._values.any(axis=1)).require_complete([total])
        skipped = self.data.take(~self._sighted & (self.data.frequencies() > 0))
        skipped.refuse(
            np.nan_to_num(skipped.numbers(total, allow_missing=True)),
            f"{total} is not 0",
            "Fill in the row's plot, groups and covariates: it was taken to mark an empty plot.",
        )
        return np.nan_to_num(per_animal(self._rows, total, allow_missing=True))

    @classmethod
    def example(cls) -> Example:
        groups, strata, trials, _ = simulate_plot_survey()
        inputs = {
            "capture": fishmod.CaptureModel("observed ~ cover", trials).fit(),
            "strata": strata,
        }
        return Example("total ~ stratum", groups, inputs, labels=["stratum", "plot"])
