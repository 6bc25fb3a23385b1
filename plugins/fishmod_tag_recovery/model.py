"""TagRecovery: abundance from a stratified two-sample study."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Columns,
    DataError,
    Diagnostic,
    EstimationError,
    Example,
    FormulaError,
    Groups,
    Model,
    Results,
    Table,
    WriteUp,
    choose,
    covariate_ranges,
    listing,
    logistic_results,
    switch,
    whitening,
)
from fishmod_tag_recovery import checks
from fishmod_tag_recovery.matrix import COVARIATES, MATRIX, read_matrix
from fishmod_tag_recovery.methods.catalogue import METHODS
from fishmod_tag_recovery.methods.maximum_likelihood import maximum_likelihood
from fishmod_tag_recovery.methods.solution import AMOUNTS, Options, Solution
from fishmod_tag_recovery.mixing import mixing_tests
from fishmod_tag_recovery.plots import draw_recoveries, draw_table
from fishmod_tag_recovery.regression import covariates_of, whitened_matrix
from fishmod_tag_recovery.table import RecoveryTable
from fishmod_tag_recovery.write_up import RecoveryFit


class TagRecovery(Model):
    """Abundance when the chances of tagging and of recovery differ between strata.

    Parameters
    ----------
    formula
        The logit of the chance of being tagged: ``"~ stratum"`` gives each tagging stratum its own.
        With ``ml`` also ``"~ 1"``, ``"~ period"``, ``"~ flow"`` and so on.
    data
        A ``RecoveryTable``, or a frame laid out as ``fishmod.datasets.load_sockeye()``.
    covariates
        One row per tagging ``stratum``, for the formula.
    impossible
        A matrix of True where a fish cannot go, as to a week before its release. ``ml`` then fits
        no fish there; the other methods never do.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formula.

    Attributes
    ----------
    recoveries
        The ``RecoveryTable`` of each survey.

    Notes
    -----
    A subclass changes what is fitted by overriding ``fit_table``, with ``solve`` and ``describe``.

    Examples
    --------
    >>> import fishmod as fm
    >>> res = fm.TagRecovery("~ stratum", fm.TagRecovery.example().data).fit()
    >>> round(res.estimate), round(res.se)
    (49823, 1538)

    References
    ----------
    Banneheka, B. M. S. G. (1995). Statistical theory for hydroacoustic and mark-recapture
    estimation of fish populations. PhD thesis, Simon Fraser University.

    Chapman, D. G. and Junge, C. O., Jr. (1956). The estimation of the size of a stratified animal
    population. Annals of Mathematical Statistics 27, 375-389.

    Darroch, J. N. (1961). The two-sample capture-recapture census when tagging and sampling are
    stratified. Biometrika 48, 241-260.

    Plante, N., Rivest, L.-P. and Tremblay, G. (1998). Stratified capture-recapture estimation of
    the size of a closed population. Biometrics 54, 47-60.
    """

    declarations = (MATRIX, COVARIATES)
    methods = tuple(METHODS)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame | RecoveryTable,
        *,
        covariates: pd.DataFrame | None = None,
        impossible: Any = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        frame = data.to_frame() if isinstance(data, RecoveryTable) else data
        super().__init__(
            formula, frame, columns=columns, context=context, tables={"covariates": covariates}
        )
        if self.formula.responses or self.formula.bars:
            raise FormulaError(
                "The formula has no left side and no bar terms: write '~ stratum' or '~ flow'."
            )
        self._surveys = self.groups([])
        stratum = self.data.roles.columns.get("stratum", "stratum")
        self._by_stratum = self.formula.text.replace("`", "").lstrip("~ ").removeprefix("0 + ") in (
            "stratum",
            stratum,
        )
        if isinstance(data, RecoveryTable):
            self.recoveries = [data]
        else:
            surveys = self.data.role_columns("survey")
            parts = (self.data.take(self._surveys.codes == i) for i in range(len(self._surveys)))
            self.recoveries = [
                RecoveryTable(
                    **read_matrix(part, part.require("stratum"), surveys, self.diagnostics)
                )
                for part in parts
            ]
        self.uses("unrecovered", *(str(name) for each in self.recoveries for name in each.recovery))
        if impossible is not None:
            self.recoveries = [table.with_impossible(impossible) for table in self.recoveries]
        if self.formula.predictors and not self._by_stratum:
            self._check_regression()

    def _check_regression(self) -> None:
        """A subclass may fit other strata than these, so only its columns can be checked now."""
        name = self.data.roles.columns.get("stratum", "stratum")
        bare = Table({name: self.recoveries[0].tagging}, "the tagging strata", self.data.roles)
        strata = self.tables.get("covariates", bare)
        self.formula.predictor_columns(strata.assign({strata.find(name) or name: 0, "stratum": 0}))
        if type(self) is TagRecovery:
            for survey, table in enumerate(self.recoveries):
                with suppress(EstimationError):  # a survey without fish is for fit to report
                    self._matrix(checks.without_empty_strata(table)[0], survey, None)

    def fit(
        self,
        method: str | None = None,
        *,
        target: str | None = None,
        weighted: bool = False,
        bounded: bool = False,
        variance: str | None = None,
        minimum_norm: bool = False,
        contrasts: Any = None,
    ) -> Results:
        """Estimate the size of each stratum, tagged fish included, and of the whole population.

        Parameters
        ----------
        method
            By default "ml", or weighted "least_squares" if there are more tagging than recovery
            strata. Also "darroch", "darroch_constrained", "replicates", and the three that assume
            the strata away: "schaefer", "petersen" and "chapman".
        target
            The stage at which "least_squares" or "darroch" sizes the strata: "tagging" needs at
            least as many recovery as tagging strata, and "recovery" the reverse.
        weighted, bounded
            Least squares weighted by the variance of the residuals; or with every probability kept
            within (0, 1], and then no analytic variance.
        variance
            For unweighted least squares at tagging, "residual" (the default) widens under lack of
            fit and "model" does not. For "darroch", "cj19" or "cj20" in place of Banneheka's.
        minimum_norm
            Give the arbitrary minimum-norm answer, without errors, where the rank is too low.
        contrasts
            For "darroch_constrained": rows of weights on survival that are 0, one fewer than the
            recovery strata. ``[1, -1, 0]`` says that the first two strata survive alike.
        """
        flags = {"weighted": weighted, "bounded": bounded, "minimum_norm": minimum_norm}
        options = Options(
            method,
            target,
            variance=variance,
            contrasts=contrasts,
            **{k: switch(k, v) for k, v in flags.items()},
        )
        if method is not None:
            choose("method", method, METHODS)
        return self.each_group(self._surveys, lambda i: self.fit_table(i, options))

    def fit_table(self, survey: int, options: Options) -> Results:
        """The results for one survey's table.

        Parameters
        ----------
        survey
            The position of the table in ``recoveries``.
        options
            The keywords of ``fit``.
        """
        solution = self.solve(self.recoveries[survey], options, survey)
        simulate = self.simulator(solution, survey, options)
        return self.results(**self.describe(solution, survey), simulate=simulate)

    def simulator(
        self, solution: Solution, survey: int, options: Options
    ) -> Callable[[np.random.Generator], Results] | None:
        """A function that lets every fish meet its fate anew, and fits the study again.

        Parameters
        ----------
        solution
            From ``solve``.
        survey
            The position of the table in ``recoveries``.
        options
            The keywords of ``fit``.
        """

        def simulate(rng: np.random.Generator) -> Results:
            other = copy.copy(self)
            other.recoveries = list(self.recoveries)
            other.recoveries[survey] = self.recoveries[survey].resampled(solution.total, rng)
            return other.fit_table(survey, options)

        return simulate if np.isfinite(solution.total) else None

    def solve(
        self, table: RecoveryTable, options: Options, survey: int = 0, ties: Groups | None = None
    ) -> Solution:
        """Apply a method to a table.

        Parameters
        ----------
        table
            One of ``recoveries``, or a table made from it.
        options
            The keywords of ``fit``.
        survey
            The position in ``recoveries`` of the survey whose covariates apply.
        ties
            Groups of tagging strata that share one chance of being tagged.
        """
        kept = table.released > 0
        table, diagnostics = checks.without_empty_strata(table)
        ties = ties and Groups(ties.codes[kept], ties.index)
        method = options.method or "ml"
        if (
            options.method is None
            and self._by_stratum
            and ties is None
            and table.shape[0] > table.shape[1]
        ):
            method, options = "least_squares", replace(options, weighted=not options.bounded)
        solver, accepted = METHODS[method]
        given = [k for k, v in asdict(options).items() if v is not None and v is not False]
        if unused := [name for name in given if name not in (*accepted, "method", "thorough")]:
            raise DataError(f"method={method!r} does not take {listing(unused)}.")
        notes = checks.impossible_cells(table, method)
        if solver is None:
            solution = maximum_likelihood(table, options, *self._matrix(table, survey, ties))
        elif ties is None and (
            self._by_stratum
            or (method in ("petersen", "chapman", "schaefer") and not self.formula.predictors)
        ):
            solution = solver(table, options)
        else:
            raise FormulaError(
                f"Only method='ml' can model or tie the chance of being tagged; {method!r} needs "
                "'~ stratum'."
            )
        diagnostics += [*checks.all_tags_recovered(table), *checks.few_recoveries(table)]
        diagnostics += [*checks.zero_variances(solution), *solution.diagnostics]
        return replace(solution, diagnostics=diagnostics, notes=[*solution.notes, *notes])

    def _strata(self, table: RecoveryTable, survey: int, ties: Groups | None) -> Table:
        """One row per tagging stratum, with its covariates."""
        name = self.data.roles.columns.get("stratum", "stratum")
        strata = Table({name: table.tagging}, "the tagging strata", self.data.roles)
        if (covariates := self.tables.get("covariates")) is not None:
            shared = list(filter(self.data.find, covariates.role_columns("survey")))
            labels = {name: self._surveys.index.get_level_values(name)[survey] for name in shared}
            strata = covariates_of(strata.assign(labels), covariates, shared)
        tied = table.tagging if ties is None else ties.index[ties.codes]
        factor = pd.Categorical(tied, tied.unique())
        return strata.assign(dict.fromkeys([strata.find(name) or name, "stratum"], factor))

    def _matrix(self, table: RecoveryTable, survey: int, ties: Groups | None) -> tuple[Any, Any]:
        if self._by_stratum:
            _, codes = np.unique(
                np.arange(table.shape[0]) if ties is None else ties.codes, return_inverse=True
            )
            return np.eye(codes.max() + 1)[codes], np.zeros(len(codes))
        return whitened_matrix(self.formula, self._strata(table, survey, ties), table.tagging, ties)

    def describe(
        self, solution: Solution, survey: int = 0, ties: Groups | None = None
    ) -> dict[str, Any]:
        """The arguments of ``results`` for a solution.

        Parameters
        ----------
        solution
            From ``solve``.
        survey, ties
            As they were passed to ``solve``.
        """
        table = solution.table
        (n, m, v), (s, t) = table.counts, table.shape
        capture, of_design = self._regression(solution, survey, ties)
        stratified = self.formula.predictors and solution.method != "schaefer"
        error = np.sqrt(solution.variance) if solution.variance >= 0 else np.nan
        return {
            "estimates": solution.estimates(),
            "method": solution.method,
            "facts": {
                "Strata": f"{s} at tagging, {t} at recovery",
                "Tagged": m.sum(),
                "Recovered": n.sum(),
                "Untagged seen": v.sum(),
            },
            "notes": solution.notes,
            "diagnostics": [*solution.diagnostics, *of_design],
            "tests": {**solution.tests, **mixing_tests(table)},
            "auxiliary": {"untagged fish": (solution.total - m.sum(), error)},
            "tables": solution.tables(),
            "amounts": AMOUNTS,
            "plots": {
                "recoveries": partial(draw_recoveries, solution),
                "residuals": partial(draw_table, solution),
            },
            "default_plot": "estimates" if stratified else "recoveries",
            "likelihood": solution.likelihood,
            "capture": capture,
        }

    def _regression(
        self, solution: Solution, survey: int, ties: Groups | None
    ) -> tuple[Results | None, Sequence[Diagnostic]]:
        """The coefficients as results, if there are any, and the findings on their design."""
        if solution.coefficients is None or self._by_stratum:
            return None, []
        ties = ties and Groups(ties.codes[self.recoveries[survey].released > 0], ties.index)
        strata = self._strata(solution.table, survey, ties)
        design = self.formula.design(strata)
        back, (params, cov) = whitening(design.matrix(strata), design.names), solution.coefficients
        limits = solution.coefficient_limits
        capture = logistic_results(
            self,
            design,
            back @ params,
            back @ cov @ back.T,
            method="ml",
            ranges=covariate_ranges(design, strata),
            likelihood=solution.likelihood,
            profile=partial(limits, params, back) if limits else None,
        )
        return capture, design.diagnostics

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        """The equations and assumptions of the method that was used.

        Parameters
        ----------
        method, options, facts
            As for ``Model.write_up``.
        """
        modelled = "regression" if self.formula.predictors else "constant"
        rates = "stratum" if self._by_stratum else modelled
        impossible = any(table.impossible.any() for table in self.recoveries)
        return RecoveryFit(method, options, facts, rates, impossible).write_up()

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "stratum": ["early", "middle", "late", "unmarked"],
            "r1": [210, 22, 0, 1950],
            "r2": [75, 160, 14, 2460],
            "r3": [12, 90, 85, 2110],
            "r4": [0, 18, 170, 2090],
            "unrecovered": [1203, 1510, 931, 0],
        }
        return Example("~ stratum", pd.DataFrame(made_up))
