"""Huggins: abundance when capture probability varies with the animal, the occasion or its past."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.datasets import simulate_trout
from fishmod.plugin import (
    Array,
    Columns,
    Covariance,
    Declaration,
    Diagnostic,
    Estimates,
    EstimationError,
    Example,
    FormulaError,
    Hypothesis,
    Likelihood,
    Results,
    choose,
    covariate_ranges,
    distinct_rows,
    listing,
    logistic_results,
    whitening,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import RELEASED_ANIMALS, with_own_losses
from fishmod_petersen.experiments import shared_capture
from fishmod_petersen.histories import CONDITIONAL, read_histories
from fishmod_petersen.huggins import likelihood, population
from fishmod_petersen.huggins.heterogeneity import heterogeneity_test
from fishmod_petersen.huggins.likelihood import Fit, Predictors, Tally
from fishmod_petersen.huggins.occasions import (
    COVARIATES,
    OccasionCovariates,
    kinds_of_animal,
    stacked,
)

_RECAPTURES_PER_COEFFICIENT = 5
_SIMULATED = "simulated history"


class Huggins(OneCensus):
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
        self._inputs: dict[str, Any] = {"columns": chosen, "context": context}
        histories, freq = read_histories(self)
        self._animals = self.data.take(freq > 0)
        self._histories, self._freq = histories[freq > 0], freq[freq > 0]
        self.groups([], self._animals)
        by_occasion = OccasionCovariates.of(self, self._animals, histories.shape[1])
        kinds, self._kind, schedule = kinds_of_animal(self, self._animals, by_occasion)
        self._covariates = kinds.columns
        self._states = 1 + ("marked" in self.formula.predictors)
        self._tally = Tally.of(self._histories, self._kind, self._freq, self._states)

        frame = stacked(kinds, schedule, by_occasion, self._tally)
        self._design = self.formula.design(frame)
        if not self._design.names:
            raise FormulaError("The formula has no term to estimate. Write '~ 1' for a constant.")
        self.diagnostics += self._design.diagnostics
        self._ranges = covariate_ranges(self._design, frame)
        shape = self._tally.at_risk.shape
        offset = self._design.offset(frame).reshape(shape)
        matrix = self._design.matrix(frame).reshape(*shape, -1)
        # No animal is marked on the first occasion: such rows must not hide an aliased column.
        matrix[1:, :, 0] = 0.0
        self._to_params = whitening(matrix.reshape(len(frame), -1), self._design.names)
        self._predictors = Predictors(matrix, offset)
        for part in self._predictors.parts():
            matrix[:, part] = matrix[:, part] @ self._to_params
        self._varies = "occasion" in self.formula.predictors or bool(by_occasion.names)

    def declared(self) -> Sequence[Declaration]:
        """A simulated table is made from one that has been checked."""
        if self.formula.response_column == _SIMULATED:
            return []
        return [with_own_losses(RELEASED_ANIMALS, self), COVARIATES]

    def holds_histories(self) -> bool:
        return True

    def fit(self, information: str = "expected") -> Results:
        """Maximise the conditional likelihood, and add up 1 / P(caught) over the animals.

        Parameters
        ----------
        information
            "expected" or "observed", for the variance. They differ only with ``marked``.

        Notes
        -----
        The default interval is ``log_unseen``. ``by`` accepts any column of the data.
        """
        choose("information", information, ("expected", "observed"))
        matrix, offset = self._predictors.matrix, self._predictors.offset
        start = -offset.ravel() @ matrix.reshape(offset.size, -1) / offset.size
        fit = likelihood.fit(
            self._predictors, self._tally, start, observed=information == "observed"
        )
        lost = self._surveys_without_estimate(fit)
        method = "conditional likelihood" + f", {information} information" * (self._states - 1)
        maximum, heaviest = self._maximum(fit), fit.weight[~fit.undetermined].max()
        tests = self._tests(fit, information)
        return self.results(
            self._totals(fit, [], None),
            method=method,
            facts={
                "Animals caught": self._freq.sum(),
                "Occasions": self._histories.shape[1],
                "Recaptures": self._recaptures,
                "Largest weight": f"{heaviest:,.2f}, or P(caught) {1 / heaviest:.3g}",
            },
            diagnostics=[*lost, *self._findings(fit), *_unequal_catchability(tests)],
            tests=tests,
            likelihood=maximum,
            capture=self._capture(fit, method, maximum),
            simulate=None if lost else lambda rng: self._simulated(fit, rng).fit(information),
        )

    def _maximum(self, fit: Fit) -> Likelihood:
        first, codes = distinct_rows(self._histories)
        tally = np.column_stack([self._histories[first], np.bincount(codes, self._freq)])
        links = partial(self._animals.associations, self._covariates, self._freq * self._captures)
        return Likelihood(fit.llf, len(fit.params), self._freq.sum(), CONDITIONAL, [tally], links)

    def _tests(self, fit: Fit, information: str) -> dict[str, Hypothesis]:
        # Over two occasions, unequal catchability looks just like a smaller population.
        if np.count_nonzero(self._tally.caught.any(axis=(0, 1))) < 3:
            return {}
        cov = fit.cov
        if information == "observed":
            expected = likelihood.evaluate(fit.params, self._predictors, self._tally)[2]
            cov = likelihood.inverted(expected)[0]
        animals = self._tally.animals * ~fit.undetermined
        squares = (self._freq * ~fit.undetermined[self._kind]) @ self._captures**2
        test = heterogeneity_test(self._predictors, animals, fit.params, cov, squares)
        return {"heterogeneity": test} if test else {}

    def _loose(self, fit: Fit) -> Array:
        """The coefficients that have no finite estimate."""
        back = self._to_params
        return np.linalg.norm(back @ fit.flat, axis=1) > 1e-3 * np.linalg.norm(back, axis=1)

    def _capture(self, fit: Fit, method: str, maximum: Likelihood) -> Results:
        back, loose = self._to_params, self._loose(fit)
        cov = back @ fit.cov @ back.T
        cov[loose, loose] = np.nan

        def refit(rng: np.random.Generator) -> tuple[Array, Array]:
            again = self._refit(fit, rng)
            if again.flat.size:
                raise EstimationError("A coefficient has no finite estimate.")
            return back @ again.params, back @ again.cov @ back.T

        return logistic_results(
            self,
            self._design,
            back @ fit.params,
            cov,
            method=method,
            ranges=self._ranges,
            likelihood=maximum,
            refit=refit,
        )

    def _simulated(self, fit: Fit, rng: np.random.Generator) -> "Huggins":
        weight, covariates = self._freq * fit.weight[self._kind], self.tables.get("covariates")
        row, text = population.histories(
            self._predictors.linear(fit.params), self._kind, weight, rng
        )
        return type(self)(
            f"`{_SIMULATED}` ~" + self.formula.text.partition("~")[2],
            self._animals.frame.take(row).assign(**{_SIMULATED: text}),
            covariates=None if covariates is None else covariates.frame,
            **self._inputs,
        )

    @cached_property
    def _captures(self) -> Array:
        return self._histories.sum(axis=1)

    @property
    def _recaptures(self) -> float:
        return self._freq @ (self._captures - 1)

    def _totals(self, fit: Fit, columns: Sequence[str], total: str | None) -> Estimates:
        """Horvitz-Thompson totals, and their covariance (Huggins 1989, section 3)."""
        groups = self.groups(columns, self._animals)
        value = np.ones(len(self._freq)) if total is None else self._animals.numbers(total)
        freq, weight = self._freq, fit.weight[self._kind]
        # A survey without an estimate must not lend its huge weights to any sum.
        masks = np.where(fit.unbounded, np.inf, np.where(fit.undetermined, np.nan, 0.0))
        masks = groups.sum(np.where(value == 0, 0.0, masks[self._kind]))

        def resample(rng: np.random.Generator) -> Array:
            again = self._refit(fit, rng)
            weights = np.where(again.unbounded, np.inf, again.weight)[self._kind]
            # How many were caught varies as a binomial would: mean freq, variance freq (1 - P).
            missed = np.maximum(1 - 1 / weight, 1e-12)
            caught = rng.gamma(freq / missed, missed)
            return groups.sum(np.where(value == 0, 0.0, caught * value * weights))

        signed = (value < 0).any()
        gradient = groups.sum((freq * value)[:, None] * fit.gradient[self._kind])
        return Estimates(
            groups.sum(freq * value * weight) + masks,
            {
                "sampling": groups.sum(freq * value**2 * weight * (weight - 1)),
                "capture model": Covariance.delta(gradient, fit.cov),
            },
            groups.index,
            kind="total" if signed else "abundance",
            seen=None if signed else groups.sum(freq * value),
            retotal=lambda columns, total: self._totals(fit, columns, total),
            resample=resample,
        )

    def _refit(self, fit: Fit, rng: np.random.Generator) -> Fit:
        """The fit to animals drawn with replacement."""
        freq = rng.multinomial(round(self._freq.sum()), self._freq / self._freq.sum()) * 1.0
        tally = Tally.of(self._histories, self._kind, freq, self._states)
        again = likelihood.fit(self._predictors, tally, fit.params)
        if not again.unbounded.any() and (again.undetermined.any() or not again.converged):
            raise EstimationError("The replicate has no estimate.")
        return again

    def _surveys_without_estimate(self, fit: Fit) -> list[Diagnostic]:
        """A failure is an error, unless it leaves the weights of some whole survey standing."""
        try:
            self._refuse_failure(fit)
        except EstimationError as error:
            surveys = self.groups([], self._animals)
            lost = surveys.sum(fit.undetermined[self._kind] * 1.0) > 0
            if lost.all() or not fit.converged or not self._recaptures:
                raise
            return [Diagnostic("no_estimate", f"{listing(surveys.names(lost))}: {error}")]
        return []

    def _refuse_failure(self, fit: Fit) -> None:
        if not self._recaptures and self._states == 1:
            raise EstimationError(
                "No animal was recaptured, so the abundance has no finite estimate."
            )
        if fit.unbounded.any():
            cause = "none of their kind was recaptured"
            cause += ", or first captures do not decline over time" * (self._states - 1)
            raise EstimationError(
                "The abundance has no finite estimate: the likelihood keeps rising as capture "
                f"probability falls to 0 for the animals in data, "
                f"{self._animals.rows(fit.unbounded[self._kind], 10)}. Probably {cause}. "
                "Merge groups or drop a term."
            )
        if fit.undetermined.any():
            raise EstimationError(
                "The model is not identifiable: different abundances fit these histories equally "
                "well. Drop a term; two samples cannot show an effect of both occasion and marked."
            )
        if not fit.converged:
            raise EstimationError(
                "The conditional likelihood did not converge. Simplify the formula."
            )

    def _findings(self, fit: Fit) -> list[Diagnostic]:
        found = []
        if fit.flat.size and not fit.undetermined.any():
            loose = [self._design.names[i] for i in np.flatnonzero(self._loose(fit))]
            message = (
                f"A capture probability is estimated at 0 or 1, so {listing(loose)} has no finite "
                "estimate or standard error. The abundance is finite, but its error may be too "
                "small."
            )
            found.append(Diagnostic("boundary", message))
        if self._recaptures < _RECAPTURES_PER_COEFFICIENT * len(fit.params):
            message = (
                f"There are {self._recaptures:,.0f} recaptures for {len(fit.params)} coefficients. "
                f"With fewer than {_RECAPTURES_PER_COEFFICIENT} each, the estimate tends to be "
                "high."
            )
            found.append(Diagnostic("few_recaptures", message))
        weight = np.where(fit.undetermined, 1.0, fit.weight)[self._kind]
        typical = np.quantile(weight, 0.5, weights=self._freq, method="inverted_cdf")
        heavy = weight > np.clip(10 * typical, 100, 10_000)
        if heavy.any():
            share = (self._freq * weight)[heavy].sum() / (self._freq @ weight)
            message = (
                f"{self._freq[heavy].sum():,.0f} animals with a tiny chance of capture, down to "
                f"{1 / weight.max():.2g}, make up {share:.0%} of the estimate "
                f"({self._animals.rows(heavy, 10)}). It rests on the curve's shape at its extremes."
            )
            found.append(Diagnostic("large_weights", message))
        found += shared_capture(self, self._animals)
        if self._histories.shape[1] == 2 and not self._varies:
            message = (
                "The formula gives both samples the same capture probability, which is seldom "
                "meant. Add occasion."
            )
            found.append(Diagnostic("no_occasion_effect", message))
        return found

    @classmethod
    def example(cls) -> Example:
        return Example(
            "history ~ occasion + length + sex", simulate_trout(size=400), labels=["sex"]
        )


def _unequal_catchability(tests: Mapping[str, Hypothesis]) -> list[Diagnostic]:
    message = (
        "More animals were caught many times than the model expects, so catchability varies in a "
        "way that the formula misses. The estimate and both its limits are likely too low. Add a "
        "covariate such as length, or marked, and compare CaptureFrequencies."
    )
    return tests["heterogeneity"].finding("heterogeneity", message, 0.05) if tests else []
