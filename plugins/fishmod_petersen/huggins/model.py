"""Huggins: abundance when capture probability varies with the animal, the occasion or its past."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.datasets import simulate_trout
from fishmod.plugin import (
    Array,
    Columns,
    Derivatives,
    Diagnostic,
    EstimationError,
    Example,
    FormulaError,
    Hypothesis,
    LikelihoodFit,
    LikelihoodModel,
    Results,
    WriteUp,
    choose,
    listing,
    logistic_results,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import HISTORIES
from fishmod_petersen.experiments import shared_capture
from fishmod_petersen.histories import CONDITIONAL, before_the_last, gone, outcomes
from fishmod_petersen.huggins import doubts, likelihood, population, write_up
from fishmod_petersen.huggins.heterogeneity import heterogeneity_test
from fishmod_petersen.huggins.plots import plots


class Huggins(OneCensus, LikelihoodModel):
    """Abundance of a closed population, with a logistic regression for capture probability.

    Parameters
    ----------
    formula
        ``"history ~ occasion + length"``, or ``"cbind(first, second) ~ occasion * sex"``. Besides
        columns it may use ``occasion``, a factor, and ``marked``, which is 1 after a first capture.
    data
        One row per animal caught, or per ``freq`` animals. Covariates must hold on all occasions.
        An animal that is ``removed`` cannot be caught after its last capture.
    covariates
        Effort, flow and the like: one row per occasion, ordered by the role ``occasion``. With
        the survey's columns, each survey has rows of its own.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formula.

    Examples
    --------
    >>> import fishmod as fm
    >>> trout = fm.datasets.simulate_trout(size=1000)
    >>> res = fm.Huggins("history ~ occasion + length", trout).fit()
    >>> round(res.estimate), [round(limit) for limit in res.interval()]
    (1015, [938, 1114])

    References
    ----------
    Alho, J. M. (1990). Logistic regression in capture-recapture models. Biometrics 46, 623-635.

    Huggins, R. M. (1989). On the statistical analysis of capture experiments. Biometrika 76(1),
    133-140. doi:10.1093/biomet/76.1.133

    Huggins, R. M. (1991). Some practical aspects of a conditional likelihood approach to capture
    experiments. Biometrics 47, 725-732.
    """

    declarations = (HISTORIES, LikelihoodModel.COVARIATES)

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
        self._histories = histories = before_the_last(self.histories())
        self._removals = bool(histories.removed.any())
        self._occasions, named = histories.occasions, self.formula.predictors
        cells = self.occasions(self._occasions)
        if "time" in named and not any(t.find("time") for t in (self.data, *self.tables.values())):
            raise FormulaError(
                "There is no column 'time'. For an effect of each sample, write occasion."
            )
        self._varies = not {n.casefold() for n in named}.isdisjoint(map(str.casefold, cells.names))
        self._marked = "marked" in named
        at_risk, marked = ~gone(histories), histories.marked
        if self._marked:
            cells, at_risk = cells.with_marked(marked), np.hstack([~marked, marked & at_risk])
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
        """The means of the counts on which the information depends, had none been removed."""
        if not self._marked:
            return {"at_risk": np.outer(animals, np.ones(self._occasions))}
        return {"at_risk": likelihood.expected_at_risk(capture_link, animals, self._occasions)}

    def holds_histories(self) -> bool:
        return True

    def fit(self, information: str = "expected") -> Results:  # type: ignore[override]
        """Maximise the conditional likelihood, and add up 1 / P(caught) over the animals.

        Parameters
        ----------
        information
            "expected" or "observed", for the variance. They differ only with ``marked``. With
            removals it is always the observed, since nothing says which animals would be removed.

        Notes
        -----
        The default interval is ``log_unseen``. ``by`` accepts any column of the data.
        ``capture.conf_int(method="profile")`` gives the coefficients' profile limits.
        """
        choose("information", information, ("expected", "observed"))
        information = "observed" if self._removals else information
        caught, freq = self._histories.caught, self._histories.freq
        method, cause = "conditional likelihood", "none of their kind was recaptured"
        recaptures = freq @ (caught.sum(axis=1) - 1)
        if self._marked:
            method += f", {information} information"
            cause += ", or first captures do not decline over time"
        elif not (recaptures or self._removals):
            raise EstimationError(
                "No animal was recaptured, so the abundance has no finite estimate."
            )
        fit = self.maximise(information if self._marked else "observed")
        weights = fit.weights(partial(likelihood.chance_seen, occasions=self._occasions))
        lost, known = weights.without_estimate(cause, doubts.WAY_OUT), np.isfinite(weights.values)
        maximum = fit.likelihood(CONDITIONAL, outcomes=outcomes(self._histories))
        regression, heaviest = fit.regression("capture"), weights.values[known].max()
        capture = logistic_results(self, **regression, method=method, likelihood=maximum)
        tests = self._tests(fit, information, known)
        diagnostics = [*lost, *weights.too_large(), *self._doubts(capture, recaptures, lost)]
        for test in tests.values():
            diagnostics += test.finding("heterogeneity", doubts.UNEQUAL, 0.05)
        return self.results(
            weights.totals(),
            method=method,
            facts=self._facts(recaptures, heaviest),
            plots=plots(fit, weights.values, self, self._histories),
            diagnostics=diagnostics,
            tests=tests,
            likelihood=maximum,
            blocks={"capture": capture},
            simulate=None
            if lost
            else partial(self._simulate, fit, weights.population, information),
        )

    def _facts(self, recaptures: float, heaviest: float) -> dict[str, Any]:
        freq = self._histories.freq
        return {
            "Animals caught": freq.sum(),
            "Occasions": self._occasions,
            "Recaptures": recaptures,
            **({"Removed": freq @ self._histories.removed} if self._removals else {}),
            "Largest weight": f"{heaviest:,.2f}, or P(caught) {1 / heaviest:.3g}",
        }

    def _simulate(
        self,
        fit: LikelihoodFit,
        animals: Callable[[], Array],
        information: str,
        rng: np.random.Generator,
    ) -> Results:
        rows, rates = animals(), fit.values(lambda capture: capture)
        caught, removed = population.histories(rates, rows, self._histories, rng)
        roles = {"removed": removed} if self.data.role("removed") else {}
        return self.repeated(rows, caught, **roles).fit(information)

    def _tests(self, fit: LikelihoodFit, information: str, known: Array) -> dict[str, Hypothesis]:
        caught = self._histories.caught
        # Over two occasions, unequal catchability looks just like a smaller population.
        if caught.any(axis=0).sum() < 3:
            return {}
        other = self._removals or (self._marked and information == "observed")
        cov = fit.cov_by("expected") if other else fit.cov
        test = heterogeneity_test(fit, cov, self._histories, self._histories.freq * known)
        return {"heterogeneity": test} if test else {}

    def _doubts(
        self, capture: Results, recaptures: float, lost: list[Diagnostic]
    ) -> list[Diagnostic]:
        findings, loose = [], capture.bse.isna()
        if loose.any() and not lost:
            findings.append(doubts.at_boundary(listing(loose.index[loose])))
        findings += doubts.few_for_the_model(recaptures, len(loose))
        findings += shared_capture(self, self.animals)
        if self._occasions == 2 and not self._varies:
            findings.append(doubts.SAME_SAMPLES)
        return findings

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        information = options["information"]
        return write_up.write_up(self._occasions, self._marked, information, self._removals)

    @classmethod
    def example(cls) -> Example:
        return Example(
            "history ~ occasion + length + sex", simulate_trout(size=400), labels=["sex"]
        )
