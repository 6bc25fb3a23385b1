"""Huggins: abundance when capture probability varies with the animal, the occasion or its past."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.datasets import simulate_trout
from fishmod.plugin import (
    Array,
    Columns,
    Declaration,
    Derivatives,
    Diagnostic,
    EstimationError,
    Example,
    FormulaError,
    Hypothesis,
    Likelihood,
    LikelihoodFit,
    LikelihoodModel,
    Results,
    choose,
    listing,
    logistic_results,
)
from fishmod_petersen.animals import unread_fates
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import OCCASION, RELEASED_ANIMALS, with_own_losses
from fishmod_petersen.experiments import shared_capture
from fishmod_petersen.headings import DATES
from fishmod_petersen.histories import CONDITIONAL, tallied
from fishmod_petersen.huggins import doubts, likelihood, population
from fishmod_petersen.huggins.heterogeneity import heterogeneity_test

_SIMULATED = "simulated history"
COVARIATES = Declaration(
    "covariates",
    "occasion",
    ("survey", replace(OCCASION, also=("pass",), maybe=(*OCCASION.maybe, *DATES))),
    key=("survey",),
    sequence=("occasion",),
)


class Huggins(OneCensus, LikelihoodModel):
    """Abundance of a closed population, with a logistic regression for capture probability.

    Parameters
    ----------
    formula
        ``"history ~ occasion + length"``, or ``"cbind(first, second) ~ occasion * sex"``. Besides
        columns it may use ``occasion``, a factor, and ``marked``, which is 1 after a first capture.
    data
        One row per animal caught, or per ``freq`` animals. Covariates must hold on all occasions.
    covariates
        Effort, flow and the like: one row per occasion, ordered by the role ``occasion``. With
        the survey's columns, each survey has rows of its own.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formula.
    """

    declarations = (RELEASED_ANIMALS, COVARIATES)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        covariates: pd.DataFrame | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        tables = {"covariates": covariates}
        super().__init__(formula, data, columns=columns, context=context, tables=tables)
        chosen = self.chosen_columns | {"freq": None}
        if covariates is not None and (order := self.tables["covariates"].role("occasion")):
            chosen["occasion"] = order
        self._inputs: dict[str, Any] = {"columns": chosen, "context": self.context}
        self._histories = histories = self.histories()
        self.diagnostics += unread_fates(self, self.animals, histories.caught)
        self.groups([], self.animals)
        self._occasions, named = histories.occasions, self.formula.predictors
        cells = self.occasions(self._occasions)
        if "time" in named and not any(t.find("time") for t in (self.data, *self.tables.values())):
            raise FormulaError(
                "There is no column 'time'. For an effect of each sample, write occasion."
            )
        self._varies = not {n.casefold() for n in named}.isdisjoint(map(str.casefold, cells.names))
        self._marked = "marked" in named
        at_risk = np.ones_like(histories.caught)
        if self._marked:
            at_risk = np.hstack([~histories.marked, histories.marked])
            state, occasion = np.divmod(np.arange(2 * self._occasions), self._occasions)
            cells = cells[occasion].assign("marked", state).only(occasion >= state)
            cells = replace(cells, weights=at_risk)
        self.submodel("capture", self.formula, cells)
        caught = at_risk & np.tile(histories.caught, 1 + self._marked)
        observed = {"animals": np.ones(len(caught)), "at_risk": at_risk, "caught": caught}
        self.observe(observed, additive=True)

    def loglike(
        self, capture_link: Array, animals: Array, at_risk: Array, caught: Array
    ) -> Derivatives:
        """The log-likelihood of each kind of animal, given that it was caught."""
        return likelihood.loglike(capture_link, animals, at_risk, caught, self._occasions)

    def expected(self, capture_link: Array, animals: Array) -> dict[str, Array]:
        """The means of the counts on which the information depends."""
        if not self._marked:
            return {}
        return {"at_risk": likelihood.expected_at_risk(capture_link, animals, self._occasions)}

    def declared(self) -> Sequence[Declaration]:
        """A simulated table is made from one that has been checked."""
        if self.formula.response_column == _SIMULATED:
            return []
        return [with_own_losses(RELEASED_ANIMALS, self), COVARIATES]

    def holds_histories(self) -> bool:
        return True

    def fit(self, information: str = "expected") -> Results:  # type: ignore[override]
        """Maximise the conditional likelihood, and add up 1 / P(caught) over the animals.

        Parameters
        ----------
        information
            "expected" or "observed", for the variance. They differ only with ``marked``.

        Notes
        -----
        The default interval is ``log_unseen``. ``by`` accepts any column of the data.
        ``capture.conf_int(method="profile")`` gives the coefficients' profile limits.
        """
        choose("information", information, ("expected", "observed"))
        freq, method = self._histories.freq, "conditional likelihood"
        recaptures = freq @ (self._histories.caught.sum(axis=1) - 1)
        if self._marked:
            method += f", {information} information"
        elif not recaptures:
            raise EstimationError(
                "No animal was recaptured, so the abundance has no finite estimate."
            )
        fit = self.maximise(information if self._marked else "observed")
        weights = fit.weights(
            lambda capture_link: likelihood.chance_seen(capture_link, self._occasions)
        )
        known = np.isfinite(weights.values)
        lost = [] if known.all() else [self._lost_surveys(weights.values, recaptures)]
        maximum, heaviest = self._maximum(fit), weights.values[known].max()
        capture = logistic_results(
            self, **fit.regression("capture"), method=method, likelihood=maximum
        )
        tests = self._tests(fit, information, known)
        diagnostics = [*lost, *self._doubts(capture, weights.values, recaptures)]
        for test in tests.values():
            diagnostics += test.finding("heterogeneity", doubts.UNEQUAL, 0.05)

        def simulate(rng: np.random.Generator) -> Results:
            return self._simulated(fit, freq * weights.values, rng).fit(information)

        return self.results(
            weights.totals(),
            method=method,
            facts={
                "Animals caught": freq.sum(),
                "Occasions": self._occasions,
                "Recaptures": recaptures,
                "Largest weight": f"{heaviest:,.2f}, or P(caught) {1 / heaviest:.3g}",
            },
            diagnostics=diagnostics,
            tests=tests,
            likelihood=maximum,
            blocks={"capture": capture},
            simulate=None if lost else simulate,
        )

    def _maximum(self, fit: LikelihoodFit) -> Likelihood:
        """With the histories as Schnabel gives them, so that the two can be compared."""
        caught, freq, animals = self._histories.caught, self._histories.freq, self.animals
        covariates = list(filter(None, map(animals.find, self.formula.predictors)))
        links = partial(animals.associations, covariates, freq * caught.sum(axis=1))
        tally = np.column_stack(tallied(caught, freq))
        return Likelihood(fit.llf, len(fit.params), freq.sum(), CONDITIONAL, [tally], links)

    def _tests(self, fit: LikelihoodFit, information: str, known: Array) -> dict[str, Hypothesis]:
        caught = self._histories.caught
        # Over two occasions, unequal catchability looks just like a smaller population.
        if caught.any(axis=0).sum() < 3:
            return {}
        cov = fit.cov_by("expected") if self._marked and information == "observed" else fit.cov
        test = heterogeneity_test(fit, cov, caught, self._histories.freq * known)
        return {"heterogeneity": test} if test else {}

    def _lost_surveys(self, weights: Array, recaptures: float) -> Diagnostic:
        """A failure is an error, unless it leaves the weights of some whole survey standing."""
        reason = doubts.why_no_estimate(self.animals, weights, marked=self._marked)
        surveys = self.groups([], self.animals)
        lost = surveys.sum(~np.isfinite(weights)) > 0
        if lost.all() or not recaptures:
            raise EstimationError(reason)
        return Diagnostic("no_estimate", f"{listing(surveys.names(lost))}: {reason}")

    def _doubts(self, capture: Results, weights: Array, recaptures: float) -> list[Diagnostic]:
        findings, loose = [], capture.bse.isna()
        if loose.any() and np.isfinite(weights).all():
            findings.append(doubts.at_boundary(listing(loose.index[loose])))
        findings += doubts.few_for_the_model(recaptures, len(loose))
        findings += doubts.large_weights(self.animals, weights)
        findings += shared_capture(self, self.animals)
        if self._occasions == 2 and not self._varies:
            findings.append(doubts.SAME_SAMPLES)
        return findings

    def _simulated(self, fit: LikelihoodFit, sizes: Array, rng: np.random.Generator) -> "Huggins":
        capture, covariates = fit.values(lambda capture: capture), self.tables.get("covariates")
        row, text = population.histories(capture, sizes, self._occasions, rng)
        return type(self)(
            f"`{_SIMULATED}` ~" + self.formula.text.partition("~")[2],
            self.animals.frame.take(row).assign(**{_SIMULATED: text}),
            covariates=None if covariates is None else covariates.frame,
            **self._inputs,
        )

    @classmethod
    def example(cls) -> Example:
        return Example(
            "history ~ occasion + length + sex", simulate_trout(size=400), labels=["sex"]
        )
