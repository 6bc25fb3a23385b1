"""HorvitzThompson: totals from a sample of plots on which not every group is seen."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import fishmod
from fishmod.datasets import simulate_plot_survey
from fishmod.plugin import (
    Array,
    Capture,
    DataError,
    Diagnostic,
    Estimates,
    Example,
    Groups,
    Model,
    Results,
    Table,
    choose,
    listing,
    switch,
    with_level,
)
from fishmod_horvitz_thompson.domains import domains
from fishmod_horvitz_thompson.plots.joint import Joint, read_joint
from fishmod_horvitz_thompson.plots.sightability import (
    Sightability,
    inverse_probabilities,
    resampled_sightability,
    sightability,
)
from fishmod_horvitz_thompson.plots.stratified import Stratified, read_strata
from fishmod_horvitz_thompson.plots.variance import components
from fishmod_horvitz_thompson.surveys import for_surveys, shared_roles
from fishmod_horvitz_thompson.weights import biased_averaging, empty_surveys, large_weights


class _Fit(NamedTuple):
    design: Stratified | Joint
    capture: Capture
    seen: Sightability
    variance: str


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
    """

    roles = ("survey", "stratum", "plot", "freq", "plots_total", "plots_sampled", "effect")

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        capture: Any = None,
        strata: pd.DataFrame | None = None,
        joint: pd.DataFrame | None = None,
        paired: bool = False,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, tables={"strata": strata, "joint": joint})
        if len(self.tables) > 1:
            raise DataError("Describe the design with strata= or with joint=, not both.")
        self._columns = self.formula.groups(self.regression)
        values = self.formula.response(self.data)
        blank = np.any([self.data.missing(name) for name in self.data.columns], axis=0)
        # A row of zeros with blanks marks an empty plot; any other row needs its covariates.
        self._sighted = values.any(axis=1) | ~blank
        self._sighted &= self.data.frequencies() > 0
        self._rows, self._values = self.data.take(self._sighted), values[self._sighted]
        self._freq = self._rows.frequencies()
        self._given = capture
        self._capture = Capture.of(capture, self._rows, animals=self._freq)
        self._paired = switch("paired", paired)

        design, found = for_surveys(
            next(iter(self.tables.values())) if self.tables else self._census(), self.data
        )
        keys = shared_roles(design, self.data, ("survey", "stratum")[: 1 + (strata is not None)])
        self._design: Stratified | Joint
        if joint is None:
            self._units = design
            self._unit = self.data.lookup(design, keys)[self._sighted]
            self._design, more = read_strata(self._rows, design, self._unit, paired=self._paired)
            found += more if self.tables else []
        else:
            self._units = design.only(keys).take(
                np.unique(design.groups(keys).codes, return_index=True)[1]
            )
            self._unit = self.data.lookup(self._units, keys)[self._sighted]
            self._design = read_joint(self._rows, design, keys, paired=self._paired)
        self.diagnostics += found
        self._groups(self._columns)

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

    def _groups(self, columns: Sequence[str]) -> Groups:
        nested = (self._rows.role("plot") or "") in map(self._rows.find, columns)
        return domains(self, columns, self._units, self._unit, self._rows, nested)

    def fit(
        self,
        variance: str = "wong",
        *,
        form: str = "ht",
        averaging: str = "mean",
        lone_plot: str = "error",
        replicates: int = 999,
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

        Notes
        -----
        The default interval is ``wong``, or for a stratified sample of plots ``wong_t``, which
        allows for their number. ``by`` accepts any column of the data or the strata.
        """
        choose("variance", variance, ("wong", "samuel", "bootstrap"))
        design = self._design.with_form(choose("form", form, ("ht", "syg")))
        choose("lone_plot", lone_plot, ("error", "conservative"))
        found = []
        if lone := self._design.lone:
            fact = f"Only one plot was sampled in {listing(lone)}"
            if lone_plot == "error":
                raise DataError(
                    f"{fact}, so no unbiased variance exists. Merge it with a similar stratum, or "
                    "pass fit(lone_plot='conservative')."
                )
            found.append(Diagnostic("lone_plot", f"{fact}; its sampling variance is overstated."))
        capture = self._capture
        if averaging != "mean":
            capture = Capture.of(self._given, self._rows, animals=self._freq, averaging=averaging)
        theta = inverse_probabilities(capture, capture.params, capture.cov)
        size = np.abs(self._values).sum(axis=1) * self._freq / design.inclusion
        found += [*large_weights(self._rows, theta, size), *empty_surveys(self._groups([]), size)]
        if averaging != "mean":
            by_mean = self._capture.expansion(self._capture.params)
            found += biased_averaging(averaging, theta @ size, by_mean @ size)
        seen = sightability(capture, theta)
        found += [*capture.diagnostics, *self._doubtful(seen, size)]
        facts = {"Groups seen": self._freq.sum(), "Capture": capture.description}
        if variance == "bootstrap":
            seen, failed = resampled_sightability(capture, theta, replicates, seed)
            facts["Refits"] = f"{replicates:,}, of which {failed:,} failed"
            if failed > 0.05 * replicates:
                message = (
                    f"{failed:,} of {replicates:,} refits failed, so the variance may be too small."
                )
                found.append(Diagnostic("bootstrap_failures", message))
        if self.tables:
            facts["Plots"] = design.description + ", the same in each survey" * self._paired
        return self.results(
            self._totals(_Fit(design, capture, seen, variance), self._columns, None),
            method=f"Horvitz-Thompson, {variance} variance"
            + ", Sen-Yates-Grundy form" * (form == "syg"),
            facts=facts,
            notes=capture.notes,
            diagnostics=found,
            capture=capture.results,
        )

    def _totals(self, fit: _Fit, columns: Sequence[str], total: str | None) -> Estimates:
        groups = self._groups(columns)
        values, index = self._values, groups.index
        if total is not None:
            values = self._rows.numbers(total)[:, None]
            skipped = self.data.take(~self._sighted & (self.data.frequencies() > 0))
            hint = "Fill in the row's blanks: it was taken to mark an empty plot."
            skipped.refuse(
                np.nan_to_num(skipped.numbers(total, allow_missing=True)), f"{total} is not 0", hint
            )
        rows, count = values.shape
        if count > 1:
            index = with_level(index, "response", self.formula.responses)
        at = (
            np.repeat(np.arange(rows), count),
            (groups.codes[:, None] * count + np.arange(count)).ravel(),
        )
        responses = sparse.csr_array((values.ravel(), at), shape=(rows, len(index)))
        freq, (design, capture, seen, variance) = self._freq, fit

        def resample(rng: np.random.Generator) -> Array:
            theta = inverse_probabilities(capture, *capture.redraw(rng))
            # Resampling plots shows only the share 1 - pi of the chance in who was seen.
            rest = np.maximum(design.inclusion * (1 - 1 / seen.theta), 1e-12)
            sightings = rng.gamma(freq / rest, rest) * design.redraw(rng)
            return responses.T @ np.where(sightings == 0, 0.0, sightings * theta / design.inclusion)

        signed, df = (values < 0).any(), None
        parts = components(responses, freq, design, seen, variance)
        if isinstance(design, Stratified) and (design.sampled < design.total).any():
            whole = np.sum([part.variances() for part in parts.values()], axis=0)
            df = design.df(sparse.diags_array(freq * seen.theta) @ responses, whole)
        return Estimates(
            responses.T @ (freq * seen.theta / design.inclusion),
            parts,
            index,
            kind="total" if signed else "abundance",
            seen=None if signed else responses.T @ freq,
            df=df,
            default_interval="wald" if signed else "wong" if df is None else "wong_t",
            retotal=lambda columns, total: self._totals(fit, columns, total),
            resample=resample,
        )

    def _doubtful(self, seen: Sightability, size: Array) -> list[Diagnostic]:
        if (
            seen.logit_variance is None
            or not (vague := (seen.logit_variance > 1) & (size > 0)).any()
        ):
            return []
        message = (
            f"The capture model says little about data, {self._rows.rows(vague, 10)}: the logit "
            "has "
            "a variance above 1. Their weights shrink towards 1, so the total may be too low."
        )
        return [Diagnostic("uncertain_capture", message)]

    @classmethod
    def example(cls) -> Example:
        groups, strata, trials, _ = simulate_plot_survey()
        inputs = {
            "capture": fishmod.CaptureModel("observed ~ cover", trials).fit(),
            "strata": strata,
        }
        return Example("total ~ stratum", groups, inputs, labels=["stratum", "plot"])
