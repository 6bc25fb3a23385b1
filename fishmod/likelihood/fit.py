"""A maximised likelihood model, from which its author takes what is to be reported."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import EstimationError, FishmodError, listing, suggestion
from fishmod.inference.merging import distinct_rows
from fishmod.inference.resampling import Refitted
from fishmod.likelihood.by_row import by_cell, row_estimates
from fishmod.likelihood.cells import Cells
from fishmod.likelihood.derivatives import LINEAR, RowFunction
from fishmod.likelihood.functions import Quantities, Solution
from fishmod.likelihood.links import LOG, LOGIT
from fishmod.likelihood.merging import kinds_of
from fishmod.likelihood.observations import Sample
from fishmod.likelihood.reference import ReferenceAnimals
from fishmod.likelihood.regression import Prediction, Regression, RegressionResults
from fishmod.likelihood.submodel import Submodel
from fishmod.likelihood.totals import Chances, Weights
from fishmod.model import Model
from fishmod.results.estimates import Estimates, Kind
from fishmod.results.record import FitRecord, Likelihood
from fishmod.results.results import Results
from fishmod.results.vector import EstimateVector
from fishmod.tables.table import Table

_OUTCOME_CLASSES = 101  # few enough that the sums which pair them with covariates stay exact


class LikelihoodFit:
    """What ``LikelihoodModel.maximise`` returns.

    Each function that its methods take receives what its parameters name, as ``loglike`` does.
    Do not construct one yourself.

    Attributes
    ----------
    llf
        The maximised log-likelihood.
    n_params
        The parameters that the data can tell apart; one on a boundary counts.
    """

    def __init__(self, model: Model, animals: Table, solution: Solution) -> None:
        self._model, self._animals, self._solution = model, animals, solution
        self._problem = solution.problem
        self._rates: dict[str, Estimates] = {}
        self._known_coefficients: dict[str, Quantities] = {}
        self.llf = solution.maximum.llf
        self.n_params = len(solution.cov) - solution.ridges.count

    def rates(self, name: str) -> Estimates:
        """A submodel's rates, by the factors in its formula and by cell.

        Measurements are held at their means. The default limits are the profile's.

        Parameters
        ----------
        name
            Of the submodel.
        """
        if name not in self._rates:
            submodel = self._submodel(name)
            reference = self._reference([submodel])
            predictor = reference.sample.predictors.by_name[name]
            matrix, offset, _ = predictor.design(slice(None))
            used = reference.used[name].ravel()
            matrix = matrix.T.reshape(offset.size, len(matrix))[used]
            index = by_cell(reference.index, submodel.cells if predictor.has_cells else None)[used]
            rates = self._linked(name, matrix, offset.T.ravel()[used])
            self._rates[name] = rates.estimates(
                index, _title(name), by_profile=True, notes=reference.notes
            )
        return self._rates[name]

    def derived(
        self,
        function: Callable[..., Any],
        unit: str,
        *,
        kind: Kind = "derived",
        cells: Cells | None = None,
    ) -> Estimates:
        """Any smooth function of the rates, for the groups by which ``rates`` reports them.

        Parameters
        ----------
        function
            Takes rates by the names of their submodels, with a row for each group. It returns one
            value for each row, or one for each row and cell. ``<submodel>_used`` says which cells
            each group has.
        unit
            What it is, such as "Mean life span".
        kind
            As for ``Estimates``.
        cells
            Those of the function's second axis, if it has one. A value of NaN is left out.
        """
        of_rates = RowFunction(function)
        submodels = [each for name, each in self._problem.submodels.items() if of_rates.reads(name)]
        for name in of_rates.names:
            self._submodel(name.removesuffix(LINEAR).removesuffix("_used"))
        reference = self._reference(submodels)
        with np.errstate(all="ignore"):
            shown = ~np.isnan(of_rates.values(self._problem.starts[0], reference.sample).ravel())
        index = by_cell(reference.index, cells)
        if len(index) != len(shown):
            raise FishmodError(f"{unit} needs one value for each group, or else cells=.")

        def evaluate(params: Array) -> tuple[Array, Array]:
            values, gradient = of_rates.gradients(params, reference.sample)
            return values.ravel()[shown], gradient.reshape(len(shown), -1)[shown]

        return Quantities(self._solution, evaluate, kind).estimates(
            index[shown],
            unit,
            by_profile=True,
            notes=reference.notes,
            separate=() if cells is None else (str(cells.labels.name),),
        )

    def row_estimates(
        self,
        function: Callable[..., Any],
        index: pd.Index,
        unit: str,
        *,
        kind: Kind = "abundance",
        seen: Array | None = None,
    ) -> Estimates:
        """A function of each row's rates and observations, where a row is a whole population.

        Parameters
        ----------
        function
            Returns one value, or several, for each row of ``animals``. NaN counts as confounded.
        index, unit, kind, seen
            As for ``Estimates``, in the order of the rows. On a boundary, limits are the profile's.
        """
        return row_estimates(self._solution, RowFunction(function), index, unit, kind, seen)

    def weights(
        self,
        chance: Callable[..., Any],
        cells: Cells | None = None,
        replayed: Mapping[str, Cells] | None = None,
    ) -> Weights:
        """How many animals each one stands for, from which ``totals`` gives abundance.

        Parameters
        ----------
        chance
            Gives each row's probability of being caught at all, from its rates.
        cells
            For an abundance in each of these: ``chance`` gives rows by cells, and an animal counts
            in the cells that it has ``used``, which are those in which it was caught.
        replayed
            For each submodel that ``chance`` reads, other cells than it was fitted on; such as
            those of first captures, which the likelihood does not use.
        """
        observations, sample = self._problem.observations, self._problem.sample
        kind = observations.kind
        if replayed:
            by_name = {
                n: self._submodel(n).for_animals(self._animals, c) for n, c in replayed.items()
            }
            codes = [code for each in by_name.values() for code in (each.pattern, each.schedule)]
            member, kind = kinds_of(codes, len(kind))
            sample = Sample(replace(observations.predictors, by_name=by_name).take(member))
        return Weights(
            self._model,
            self._animals,
            self._solution,
            Chances(RowFunction(chance), sample, kind, cells),
        )

    def by_row(self, function: Callable[..., Any]) -> tuple[Array, Array]:
        """A function's value for each row of ``animals``, and its gradient.

        The gradient is rows by parameters, and ``cov`` is the covariance that goes with it.

        Parameters
        ----------
        function
            Of a row's rates and observations.
        """
        with np.errstate(all="ignore"):
            values, gradient = RowFunction(function).gradients(self._params, self._problem.sample)
        kind = self._problem.observations.kind
        return values[kind], gradient[kind]

    def mean(self, function: Callable[..., Any], freq: Array) -> list[tuple[float, float]]:
        """A function's mean over the animals, with its standard error, for each of its columns.

        A mean that is on a boundary has NaN for its error.

        Parameters
        ----------
        function
            Of a row's rates and observations.
        freq
            How many animals count in each row of ``animals``.
        """
        of_rows, sample = RowFunction(function), self._problem.sample
        shares = np.bincount(self._problem.observations.kind, freq) / freq.sum()

        def evaluate(params: Array) -> tuple[Array, Array]:
            values, gradient = (
                np.tensordot(shares, x, 1) for x in of_rows.gradients(params, sample)
            )
            return np.atleast_1d(values), np.atleast_2d(gradient)

        means = Quantities(self._solution, evaluate, "derived")
        return list(zip(means.values, np.sqrt(means.covariance().variances()), strict=True))

    def values(self, function: Callable[..., Any]) -> Array:
        """As ``by_row``, without the gradient.

        Parameters
        ----------
        function
            Of a row's rates and observations.
        """
        with np.errstate(all="ignore"):
            values = RowFunction(function).values(self._params, self._problem.sample)
        return values[self._problem.observations.kind]

    @property
    def _params(self) -> Array:
        return self._solution.maximum.params

    @property
    def cov(self) -> Array:
        """The covariance of the whitened parameters, over the directions that the data inform."""
        return self._solution.cov

    def cov_by(self, information: str) -> Array:
        """``cov`` by another kind of information, without overdispersion.

        Parameters
        ----------
        information
            As for ``LikelihoodModel.fit``.
        """
        with np.errstate(all="ignore"):
            return self._problem.covariance(self._solution.maximum, information)

    def likelihood(
        self, kind: str, nobs: float | None = None, outcomes: Array | None = None
    ) -> Likelihood:
        """What ``compare`` needs.

        Parameters
        ----------
        kind
            Only likelihoods of one kind can be compared.
        nobs
            The sample size for AICc; by default the number of animals.
        outcomes
            What was seen of each row of ``animals``, by which fits to other data are refused. By
            default the observed arrays; give it if their form depends on the formulas.
        """
        observed, freq = self._problem.observations.observed, self._problem.observations.freq
        if outcomes is None:
            outcomes = np.hstack([each.reshape(len(freq), -1) for each in observed.values()])
        first, codes = distinct_rows(outcomes)
        tally = np.column_stack([outcomes[first], np.bincount(codes, freq)])
        columns = {c for each in self._problem.submodels.values() for c in each.sources.columns}
        links = partial(self._animals.associations, columns, freq * (1 + codes % _OUTCOME_CLASSES))
        nobs = float(freq.sum()) if nobs is None else nobs
        dispersion = self._solution.dispersion
        return Likelihood(self.llf, self.n_params, nobs, kind, [tally], links, dispersion)

    def coefficients(self, name: str) -> Results:
        """A submodel's coefficients, as results with ``predict``.

        Parameters
        ----------
        name
            Of the submodel.
        """
        submodel = self._submodel(name)
        unit = f"Coefficients of {name}, {submodel.predictor.link.name} link"
        estimates = self._coefficients(name).estimates(
            pd.Index(submodel.names)[submodel.columns.kept],
            unit,
            by_profile=False,
            resample=self._refitted(name),
        )
        # Trouble is told in terms of the rates, where it shows in them.
        findings = estimates.diagnostics and (self.rates(name).diagnostics or estimates.diagnostics)
        estimator, text = type(self._model).__name__, submodel.formula.text
        record = FitRecord(estimator, text, "maximum likelihood", unit=unit, diagnostics=findings)
        prediction = Prediction(submodel, partial(self.rates, name), partial(self._predicted, name))
        return RegressionResults(prediction, EstimateVector.of(estimates, ()), record)

    def regression(self, name: str) -> Regression:
        """The keywords for ``logistic_results``, which makes a submodel usable as ``capture=``.

        Parameters
        ----------
        name
            Of a submodel with the logit link.
        """
        submodel, coefficients = self._submodel(name), self._coefficients(name)
        assert submodel.design is not None
        params, gradient = coefficients.at_fit
        cov, loose = gradient @ self.cov @ gradient.T, ~coefficients.verdict.regular
        cov[loose, loose] = np.nan
        return Regression(
            design=submodel.design,
            params=params,
            cov=cov,
            ranges=submodel.ranges,
            refit_params=self._refitted(name),
            profile=coefficients.profile,
            formula=submodel.formula.text,
        )

    def _submodel(self, name: str) -> Submodel:
        submodels = self._problem.submodels
        if name not in submodels:
            raise FishmodError(
                f"There is no submodel {name!r}.{suggestion(name, submodels)} "
                f"There are: {listing(submodels)}."
            )
        return submodels[name]

    def _reference(self, submodels: Sequence[Submodel]) -> ReferenceAnimals:
        return ReferenceAnimals.of(submodels, self._animals, self._problem.observations.predictors)

    def _spread(self, name: str, matrix: Array) -> Array:
        """A submodel's own columns, among zeros for those of the others."""
        whole = np.zeros((len(matrix), len(self._params)))
        whole[:, self._problem.observations.predictors.places[name]] = matrix
        return whole

    def _coefficients(self, name: str) -> Quantities:
        if name not in self._known_coefficients:
            self._known_coefficients[name] = self._new_coefficients(name)
        return self._known_coefficients[name]

    def _new_coefficients(self, name: str) -> Quantities:
        predictor, kept = self._submodel(name).predictor, self._submodel(name).columns.kept
        gradient = self._spread(name, predictor.to_coefficients[kept])
        largest = np.abs(predictor.of_animals).max(axis=1) * np.abs(predictor.of_cells).max(
            axis=(1, 2)
        )
        units = np.maximum(1 / largest[kept], np.linalg.norm(gradient, axis=1) / 10)
        return Quantities(
            self._solution, lambda at: (gradient @ at, gradient), "coefficient", units
        )

    def _refitted(self, name: str) -> Refitted:
        gradient = self._coefficients(name).at_fit[1]
        regular = self._coefficients(name).verdict.regular
        may_run = self._solution.maximum.on_boundary

        def coefficients(row: Array, rng: np.random.Generator) -> Array:
            if row[-1] and not may_run:
                raise EstimationError("A coefficient has no finite estimate.")
            return np.where(regular, gradient @ row[:-1], np.nan)

        return Refitted(self._solution.refit, len(self._params) + 1, coefficients)

    def _linked(self, name: str, whitened: Array, offset: Array) -> Quantities:
        link, matrix = self._submodel(name).predictor.link, self._spread(name, whitened)

        def evaluate(params: Array) -> tuple[Array, Array]:
            rates = link.rate(matrix @ params + offset)
            return rates, matrix / link.slope(rates)[:, None]

        kind: Kind = "probability" if link is LOGIT else "ratio" if link is LOG else "derived"
        return Quantities(self._solution, evaluate, kind)

    def _predicted(self, name: str, matrix: Array, offset: Array, index: pd.Index) -> Estimates:
        columns = self._submodel(name).columns
        whitened = matrix @ columns.to_coefficients
        offset = np.where(
            np.isclose(matrix @ columns.unseen, 0, atol=1e-6).all(axis=1), offset, np.nan
        )
        return self._linked(name, whitened, offset).estimates(index, _title(name), by_profile=False)


def _title(name: str) -> str:
    return name.strip("_").replace("_", " ").capitalize()
