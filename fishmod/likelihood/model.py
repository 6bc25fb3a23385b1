"""The base class of estimators that are a few regressions and a log-likelihood."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import (
    DataError,
    EstimationError,
    FishmodError,
    FormulaError,
    listing,
)
from fishmod.formula.evaluation import own_names
from fishmod.formula.formula import Formula
from fishmod.likelihood.cells import Cells
from fishmod.likelihood.derivatives import RowFunction
from fishmod.likelihood.fit import LikelihoodFit
from fishmod.likelihood.functions import Solution
from fishmod.likelihood.links import LINKS
from fishmod.likelihood.observations import Observations
from fishmod.likelihood.occasions import COVARIATES, with_covariates
from fishmod.likelihood.predictors import Predictors
from fishmod.likelihood.problem import Problem
from fishmod.likelihood.reference import factors_of
from fishmod.likelihood.repetition import built_again
from fishmod.likelihood.reporting import NOT_FINITE, reported
from fishmod.likelihood.submodel import Submodel, fixed_rates
from fishmod.model import Model
from fishmod.options import choose, constant
from fishmod.results.estimates import Estimates
from fishmod.results.results import Results
from fishmod.tables.declaration import Declaration
from fishmod.tables.histories import Histories
from fishmod.tables.labels import positions_of
from fishmod.tables.roles import Columns
from fishmod.tables.sizes import unmeasured
from fishmod.tables.table import Table


class LikelihoodModel(Model):
    """An estimator that is its submodels and a log-likelihood. The rest is done for it.

    The constructor calls ``submodel`` for each regression, and then ``observe``. The methods below
    receive what their parameters name: an array given to ``observe``, a submodel's rates, or as
    ``<submodel>_link`` its linear predictor. Each has a row for each of some animals, and each row
    of the answer must depend on that row alone.

    ``loglike``
        Required. One log-likelihood for each row, or ``Derivatives`` that hold them.
    ``expected``
        A mapping with the means of the observations that are random, if ``loglike`` is linear in
        them. It allows ``information="expected"``.
    ``outcomes``
        The log-probability of everything that a row could have shown. What can be estimated is
        then judged from the design alone, and not from the outcomes that occurred.

    Parameters
    ----------
    formula, data, columns, context, tables
        As for ``Model``.

    Attributes
    ----------
    context
        The user's ``context=``, in a form that pickles.
    COVARIATES
        The declaration of the table ``covariates``, which ``occasions`` reads.
    """

    COVARIATES: ClassVar[Declaration] = COVARIATES
    loglike: Callable[..., Any]

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, context=context, tables=tables)
        self.context = own_names(context)
        self._submodels: dict[str, Submodel] = {}
        self._together: list[list[tuple[str, Array]]] = []
        self._observations: Observations | None = None

    @cached_property
    def animals(self) -> Table:
        """The rows of the data that hold any animals. Assign to it to add columns for formulas."""
        if not len(self.data):
            raise DataError("data has no rows.")
        present = self.data.frequencies() > 0
        if not present.any():
            raise DataError("data holds no animals: every frequency is 0.")
        animals = self.data if present.all() else self.data.take(present)
        self.groups([], animals)  # a blank survey is refused here, and not at the fit
        return animals

    def histories(self) -> Histories:
        """The capture histories left of ``~``, with a row for each row of ``animals``."""
        histories = Histories.read(self.formula, self.data, self.diagnostics)
        return histories.take(histories.freq > 0)

    def occasions(self, count: int) -> Cells:
        """The factor ``occasion``, from 1, with the columns of any table called ``covariates``.

        Parameters
        ----------
        count
            The number of occasions.
        """
        cells = Cells.of("occasion", np.arange(count) + 1)
        if "covariates" not in self.tables:
            return cells
        return with_covariates(cells, self.tables["covariates"], self.animals, self.diagnostics)

    def submodel(
        self,
        name: str,
        formula: str | Formula,
        cells: Cells | None = None,
        *,
        link: str = "logit",
        fixed: Mapping[Any, float] | None = None,
        start: float | Sequence[float] | None = None,
        sparse: bool = False,
    ) -> None:
        """Add a regression, and check its formula against the data.

        Parameters
        ----------
        name
            What it models, such as "survival": the name of its rates and of its results. One that
            begins with an underscore is not reported.
        formula
            ``self.formula``, or a further formula without a left side.
        cells
            With these the rates are rows by cells; without, there is one for each row.
        link
            "logit", "log" or "identity". With the last, the rate should be of about unit scale.
        fixed
            Rates that are known, by the label of their cell. They get no coefficient.
        start
            One or more rates from which to search; by default 0.5, 1 or 0, by the link.
        sparse
            Whether some groups lack some cells, as a late release lacks the first occasions. An
            interaction for such a cell then gets no coefficient, and is no error.
        """
        if not isinstance(formula, Formula):
            formula = Formula(formula, self.context)
        if formula.responses and formula is not self.formula:
            raise FormulaError(f"The formula for {name} has no left side, as in '~ length'.")
        chosen = LINKS[choose("link", link, LINKS)]
        starts = np.ravel(chosen.usual_start if start is None else start).tolist()
        known = fixed_rates(name, fixed or {}, cells, chosen)
        submodel = Submodel.of(name, formula, self.animals, cells, chosen, known, starts, sparse)
        self._submodels[name] = submodel
        self.uses(*submodel.sources.columns, *submodel.sources.variables)
        self.diagnostics += unmeasured(self.data, submodel.sources.columns)
        if submodel.design is not None:
            self.diagnostics += submodel.design.diagnostics

    def known_together(self, **cells: Sequence[Any]) -> None:
        """Say that the data tell only the product of some rates, if each has a coefficient.

        A covariate can part them through the bend of the link alone, which no one should trust.
        So a value that depends on some of them, but not all, is reported as confounded.

        Parameters
        ----------
        **cells
            For each submodel, the labels of those cells.
        """
        members = []
        for name, labels in cells.items():
            submodel = self._submodels[name]
            places = positions_of(labels, submodel.cells.labels)
            own = places[(places >= 0) & submodel.columns.is_own[places]]
            members += [(name, submodel.columns.of_cells[place]) for place in own]
        if len(members) > 1:
            self._together.append(members)

    def has_own_rate(self, name: str, label: Any) -> bool:
        """Whether a formula leaves the rate in one cell free of those in the others.

        Parameters
        ----------
        name, label
            Of the submodel, and of the cell.
        """
        submodel = self._submodels[name]
        (place,) = positions_of([label], submodel.cells.labels)
        return bool(place >= 0 and submodel.columns.is_own[place])

    @property
    def factors(self) -> list[str]:
        """The columns of ``animals`` that the submodels' formulas use as factors."""
        shown = [each for name, each in self._submodels.items() if not name.startswith("_")]
        named = (name for each in shown for name in factors_of(each, self.animals))
        return list(dict.fromkeys(named))

    def observe(
        self,
        observed: Mapping[str, ArrayLike],
        *,
        additive: bool = False,
        shared: Callable[[Array], Mapping[str, Any]] | None = None,
    ) -> None:
        """Give what was observed, after the last ``submodel``. Like rows are then merged.

        Parameters
        ----------
        observed
            Arrays by name, each with a row for each row of ``animals``.
        additive
            Whether ``loglike`` is linear in them, as it is in counts. Animals with the same
            covariates then share one row, which holds their sums.
        shared
            From the number of animals in each row, gives further arguments by name that are one
            for all rows. A bootstrap computes them anew.
        """
        arrays = {name: np.asarray(values) for name, values in observed.items()}
        if wrong := [
            name for name, each in arrays.items() if each.shape[:1] != (len(self.animals),)
        ]:
            raise FishmodError(f"{listing(wrong)} needs one row for each row of self.animals.")
        if not self._submodels or (both := arrays.keys() & self._submodels.keys()):
            also = f" Rename {listing(sorted(both))}." if self._submodels else ""
            raise FishmodError(f"observe() follows submodel(), under other names.{also}")
        predictors = Predictors.of({name: each.predictor for name, each in self._submodels.items()})
        freq = self.animals.frequencies()
        self._observations = Observations.of(arrays, freq, predictors, additive, shared or _nothing)

    def fit(self, *, information: str = "observed", dispersion: float = 1.0) -> Results:
        """Fit by maximum likelihood.

        Parameters
        ----------
        information
            For the variance: "observed"; "expected", if the model offers it; or "sandwich", which
            does not trust the likelihood, and so makes the default limits those of the link.
        dispersion
            The overdispersion c-hat. It multiplies every variance, and makes AICc into QAICc.
        """
        fit = self.maximise(information, dispersion)
        method = "maximum likelihood"
        if information != "observed":
            method += f", {information} information"
        return self.results_of(fit, self.estimates(fit), method=method)

    def estimates(self, fit: LikelihoodFit) -> Estimates | Mapping[str, Estimates]:
        """What to report: by default the rates of the first submodel.

        Of several by name, the first becomes ``params``, and the others blocks.

        Parameters
        ----------
        fit
            Offers ``rates``, ``derived`` and ``weights``.
        """
        return fit.rates(next(iter(self._submodels)))

    def redraw(self, rng: np.random.Generator) -> Any:
        """The animals in each row in one bootstrap replicate: drawn with replacement.

        Where a row is a whole population, return new arrays like those given to ``observe``.

        Parameters
        ----------
        rng
            The replicate's random numbers.
        """
        freq = self.animals.frequencies()
        return rng.multinomial(round(freq.sum()), freq / freq.sum()) * 1.0

    def repeated(
        self, rows: Array, histories: Array | None = None, removed: Array | None = None
    ) -> Self:
        """The same model of simulated animals, for ``results(simulate=)``. No table is rechecked.

        Parameters
        ----------
        rows
            For each animal, the row of ``animals`` that it copies.
        histories
            What stands left of ``~`` instead, as animals by occasions. An animal that was never
            caught is left out.
        removed
            With ``histories``: whether each was not put back after its last capture.
        """
        return built_again(self, self.animals, rows, histories, removed)

    def maximise(self, information: str = "observed", dispersion: float = 1.0) -> LikelihoodFit:
        """Search for the maximum, for a model that writes its own ``fit``.

        A search that does not converge is an EstimationError.

        Parameters
        ----------
        information, dispersion
            As for ``fit``.
        """
        if self._observations is None:
            raise FishmodError("The constructor must call submodel() and then observe().")
        outcomes, expected = (getattr(self, name, None) for name in ("outcomes", "expected"))
        choose(
            "information",
            information,
            ["observed", "sandwich", *(["expected"] if expected else [])],
        )
        dispersion = constant("dispersion", dispersion, minimum=1)
        problem = Problem(
            dict(self._submodels),
            self._observations,
            RowFunction(self.loglike),
            None if outcomes is None else RowFunction(outcomes),
            None if expected is None else RowFunction(expected),
            self.redraw,
            self._together,
        )
        maximum, ridges = problem.solve()
        if not maximum.converged:
            advice = "Simplify a formula, or look for an extreme covariate or offset."
            if maximum.llf > 0:
                advice += " It is positive: loglike() must not return minus the log-likelihood."
            raise EstimationError(f"The likelihood did not converge. {advice}")
        with np.errstate(all="ignore"):
            cov = dispersion * problem.covariance(maximum, information)
        return LikelihoodFit(
            self,
            self.animals,
            Solution(problem, maximum, ridges, cov, dispersion, information != "sandwich"),
        )

    def results_of(
        self, fit: LikelihoodFit, estimates: Estimates | Mapping[str, Estimates], **rest: Any
    ) -> Results:
        """``results``, with every submodel's formula, coefficients and rates added.

        Parameters
        ----------
        fit, estimates
            From ``maximise``, and as the method ``estimates`` returns them.
        **rest
            The keywords of ``Model.results``. Its mappings are added to the usual ones.
        """
        named = {"": estimates} if isinstance(estimates, Estimates) else dict(estimates)
        main = named.pop(next(iter(named)))
        usual = reported(fit, self._submodels, self.formula, main)
        usual["blocks"] = {**named, **usual["blocks"], **named}
        for name, mapping in usual.items():
            rest[name] = {**mapping, **rest.get(name, {})}
        explained = main.diagnostics or main.blanks or rest.get("diagnostics")
        if not (np.isfinite(main.values).all() or explained):
            rest["diagnostics"] = [NOT_FINITE]
        rest.setdefault("method", "maximum likelihood")
        rest.setdefault("facts", {"Observations": self.animals.frequencies().sum()})
        if "likelihood" not in rest:
            rest["likelihood"] = fit.likelihood(type(self).__name__)
        return self.results(main, **rest)


def _nothing(freq: Array) -> dict[str, Any]:
    return {}
