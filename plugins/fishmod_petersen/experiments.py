"""Designs in which each group is an experiment of its own, with one abundance."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Diagnostic,
    EstimationError,
    Formula,
    GroupFit,
    Groups,
    Hypothesis,
    Likelihood,
    Model,
    Results,
    Table,
    listing,
    positions_of,
)
from fishmod_petersen.clock import by_date_and_time
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.right_side import without_covariates
from fishmod_petersen.series import pieces, rows_in_time

Study = TypeVar("Study")
# With 8 recaptures one is 95% sure that their expected number is above 4, where the bias fades.
FEW_RECAPTURES = 8
# The auxiliary values and columns of tables that are in the unit of the estimate.
_AMOUNTS = ("bias", "estimate", "moment estimate", "se for planning", "se from the scatter")


@dataclass(eq=False, slots=True)
class SizeEstimate:
    """One method's estimate for one experiment. The first of ``intervals`` is the default.

    ``method`` is given where it depends on the experiment. A law of capture frequencies gives the
    animals ``expected`` at 1, 2, ... captures, with its whole tail in the last.
    """

    size: float
    variance: float = np.nan
    intervals: Mapping[str, Callable[[float], tuple[float, float]]] = field(default_factory=dict)
    df: float | None = None
    auxiliary: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tests: Mapping[str, Hypothesis] = field(default_factory=dict)
    diagnostics: Sequence[Diagnostic] = ()
    tables: Callable[[], Mapping[str, pd.DataFrame]] = dict
    likelihood: Likelihood | None = None
    unbounded: bool = False
    method: str | None = None
    notes: Sequence[str] = ()
    expected: Callable[[], Array] | None = None


# An estimate, or the reason why an experiment has none.
Outcome = SizeEstimate | DataError | EstimationError


def infinite(reason: str, code: str = "no_recaptures", **rest: Any) -> SizeEstimate:
    return SizeEstimate(
        np.inf, diagnostics=[Diagnostic(code, f"{reason}, so the estimate is infinite.")], **rest
    )


def few_recaptures(count: float) -> list[Diagnostic]:
    message = (
        f"There are fewer than {FEW_RECAPTURES} recaptures. The estimate may be biased and its "
        "standard error too small; rely on the interval."
    )
    return [Diagnostic("few_recaptures", message)] if 0 < count < FEW_RECAPTURES else []


def doubtful_error(
    size: float, variance: float, diagnostics: Sequence[Diagnostic]
) -> list[Diagnostic]:
    """A finding for a standard error that is 0 or missing, unless another explains it."""
    if not isfinite(size) or variance > (1e-7 * size) ** 2:
        return []
    explained = {"zero_variance", "no_variance", "boundary", "nothing_seen", "no_recaptures"}
    if explained & {each.code for each in diagnostics}:
        return []
    if not variance >= 0:
        return [Diagnostic("no_variance", "The variance formula fails on these data.")]
    message = (
        "The standard error is 0 only because the counts fit the formula exactly, or suggest that "
        "no animal was missed. The estimate is still uncertain, and limits from that error are "
        "too narrow."
    )
    return [Diagnostic("zero_variance", message)]


def shared_capture(model: Model, animals: Table) -> list[Diagnostic]:
    """A finding where one regression for capture serves several surveys without naming them."""
    named = set(map(model.data.find, model.formula.predictors))
    surveys = model.data.role_columns("survey")
    unnamed = [name for name in surveys if name not in named]
    told_apart = animals.groups([name for name in surveys if name in named])
    if len(model.groups([], animals)) == len(told_apart):
        return []
    survey, factors = " and ".join(unnamed), " * ".join(f"factor({name})" for name in unnamed)
    message = (
        f"The formula gives every {survey} the same capture probabilities, so each estimate "
        f"leans on the others' recaptures. To free them, cross it with {factors}."
    )
    return [Diagnostic("shared_capture", message)]


def refuse_unused(method: str, given: Mapping[str, Any], accepted: Sequence[str]) -> None:
    unused = [k for k, v in given.items() if v is not None and v is not False and k not in accepted]
    if unused:
        raise DataError(f"method={method!r} does not take {listing(unused)}.")


def each_experiment(
    model: Model, groups: Groups, fit: Callable[[int], Results | GroupFit]
) -> Results:
    """A group that does not suit the method has no estimate. Only if none suits is it refused."""
    refused = []

    def fit_if_suited(i: int) -> Results | GroupFit:
        try:
            return fit(i)
        except DataError as error:
            refused.append(i)
            raise EstimationError(str(error)) from error

    try:
        return model.each_group(groups, fit_if_suited)
    except EstimationError as error:
        if len(refused) < len(groups):
            raise
        raise DataError(str(error)) from None


def strongest_rejection(tests: Iterable[Hypothesis], code: str, message: str) -> list[Diagnostic]:
    """One finding for several tests, of which the sparse do not count."""
    rejected = [test for test in tests if test.pvalue < 0.01 and not test.sparse]
    return min(rejected, key=lambda test: test.pvalue).finding(code, message) if rejected else []


class Experiments(OneCensus, Generic[Study]):
    """A subclass reads each group into a study, and says how to describe and to redraw one."""

    _studies: list[Study]
    _unit = "Abundance"

    def _rows(self) -> list[Array]:
        """The rows of each group."""
        self._groups = self.groups()
        return _rows_of(self._groups)

    def _per_group(self, keyword: str, given: Any) -> list[Any]:
        """A keyword's one value for each group, from a number or a mapping from group to number."""
        index = self._groups.index
        if not isinstance(given, Mapping | pd.Series):
            if len(index) > 1:
                raise DataError(f"With several groups, {keyword}= must map each to its value.")
            return [given]
        places = positions_of(index, dict(given))
        if (places < 0).any():
            raise DataError(
                f"{keyword} has no value for {listing(self._groups.names(places < 0))}."
            )
        return [list(dict(given).values())[place] for place in places]

    def _apart(self) -> str:
        """A sentence for the write-up, if there are several experiments."""
        return "Each group was estimated from its own data." if len(self._studies) > 1 else ""

    def _seen(self, study: Study) -> float:
        raise NotImplementedError

    def _describe(self, study: Study, estimate: SizeEstimate) -> dict[str, Any]:
        """``facts``, and any ``tests``, ``diagnostics``, ``tables`` and ``plots`` of the design."""
        raise NotImplementedError

    def _draw(self, study: Study, size: int, rng: np.random.Generator) -> Study:
        """The study repeated on a population of this size."""
        raise NotImplementedError

    def _tested(self, studies: Sequence[Study], outcomes: list[Outcome]) -> list[Outcome]:
        """The outcomes, with any tests of the design that are made for all groups at once."""
        return outcomes

    def _of_all(self, outcomes: Sequence[Outcome]) -> Sequence[Diagnostic]:
        """Findings about the groups together."""
        return ()

    def _fit_each(self, method: str, solve: Callable[[Study], SizeEstimate]) -> Results:
        """For a method that takes one study at a time."""
        return self._fit_all(method, lambda studies: [attempt(solve, each) for each in studies])

    def _fit_all(
        self,
        method: str,
        solve: Callable[[Sequence[Study]], list[Outcome]],
        redraw: Callable[[Study, int, np.random.Generator], Study] | None = None,
    ) -> Results:
        """``solve`` takes any number of studies. ``redraw`` stands in for ``_draw``."""
        studies, outcomes = self._studies, self._tested(self._studies, solve(self._studies))
        fitting = _Fitting(self, method, solve, redraw or self._draw, self._of_all(outcomes))
        return each_experiment(
            self, self._groups, lambda i: fitting.report(studies[i], outcomes[i])
        )


@dataclass(frozen=True, eq=False)
class _Fitting(Generic[Study]):
    """What one call of ``fit`` does with each study, real or redrawn."""

    model: Experiments[Study]
    method: str
    solve: Callable[[Sequence[Study]], list[Outcome]]
    redraw: Callable[[Study, int, np.random.Generator], Study]
    of_all: Sequence[Diagnostic]

    def report(self, study: Study, outcome: Outcome) -> GroupFit:
        estimate, model = _estimate(outcome), self.model
        size, report = estimate.size, model._describe(study, estimate)
        diagnostics = [*estimate.diagnostics, *report.get("diagnostics", ())]
        diagnostics += doubtful_error(size, estimate.variance, diagnostics)
        return GroupFit(
            size,
            estimate.variance,
            model._seen(study),
            method=estimate.method or self.method,
            resample=partial(_Fitting.resample, self, study, size),
            df=estimate.df,
            unbounded=estimate.unbounded,
            intervals=estimate.intervals,
            default_interval=next(iter(estimate.intervals), "t" if estimate.df else None),
            unit=model._unit,
            facts=report["facts"],
            notes=(*model.notes, *estimate.notes),
            diagnostics=(*diagnostics, *self.of_all),
            tests={**estimate.tests, **report.get("tests", {})},
            auxiliary=estimate.auxiliary,
            tables={**estimate.tables(), **report.get("tables", {})},
            amounts=_AMOUNTS,
            plots=report.get("plots", {}),
            likelihood=estimate.likelihood,
            simulate=partial(_Fitting.simulate, self, study, size) if isfinite(size) else None,
        )

    def _again(self, study: Study, size: float, rng: np.random.Generator) -> list[Study]:
        return [self.redraw(study, round(max(size, self.model._seen(study))), rng)]

    def resample(self, study: Study, size: float, rng: np.random.Generator) -> float:
        if not isfinite(size):
            return size
        return _estimate(*self.solve(self._again(study, size, rng))).size

    def simulate(self, study: Study, size: float, rng: np.random.Generator) -> GroupFit:
        again = self._again(study, size, rng)
        return self.report(again[0], *self.model._tested(again, self.solve(again)))


def attempt(solve: Callable[[Study], SizeEstimate], study: Study) -> Outcome:
    try:
        return solve(study)
    except (DataError, EstimationError) as error:
        return error


def _estimate(outcome: Outcome) -> SizeEstimate:
    if isinstance(outcome, SizeEstimate):
        return outcome
    raise outcome


class Series(Experiments[Study]):
    """Experiments with a row for each of their samples, which follow one another."""

    _may_coincide = False

    def __init__(self, formula: str, data: pd.DataFrame, *, columns: Columns | None) -> None:
        call = without_covariates(formula, data, columns, self._never_groups(Formula(formula)))
        self._call = call = by_date_and_time(call, may_coincide=self._may_coincide)
        super().__init__(call.formula, call.data, columns=call.columns)
        self.notes += call.notes
        self._group_names = self.formula.groups(self.regression)
        if call.notes:
            self.formula = Formula(formula)

    def _never_groups(self, formula: Formula) -> Sequence[str]:
        """The roles whose columns keep that role when they stand on the right of ``~``."""
        return ("occasion", "time")

    def _rows(self) -> list[Array]:
        self._groups = self.groups(self._group_names)
        return _rows_of(self._groups)

    def _series(self) -> list[Array]:
        """The rows of each group, in order of time."""
        role = "occasion" if self.data.role("occasion") else "time"
        if not self.data.role(role):
            return self._rows()
        if role == "time":
            self.uses(*self._call.uses)
            self.diagnostics += self._call.diagnostics
        return rows_in_time(self.data, role, self._rows(), self.diagnostics)


def _rows_of(groups: Groups) -> list[Array]:
    return pieces(np.argsort(groups.codes, kind="stable"), groups.sizes())
