"""Designs in which each group is an experiment of its own, with one abundance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Estimates,
    Hypothesis,
    Likelihood,
    Model,
    Results,
    Table,
    listing,
    positions_of,
)

Study = TypeVar("Study")
# With 8 recaptures one is 95% sure that their expected number is above 4, where the bias fades.
FEW_RECAPTURES = 8


@dataclass(frozen=True, eq=False)
class Answer:
    """One method's estimate for one experiment. The first of ``intervals`` is the default."""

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


def infinite(reason: str, code: str = "no_recaptures", **rest: Any) -> Answer:
    return Answer(
        np.inf, diagnostics=[Diagnostic(code, f"{reason}, so the estimate is infinite.")], **rest
    )


def few_recaptures(count: float) -> list[Diagnostic]:
    message = (
        f"There are fewer than {FEW_RECAPTURES} recaptures. The estimate may be biased and its "
        "standard error too small; rely on the interval."
    )
    return [Diagnostic("few_recaptures", message)] * bool(0 < count < FEW_RECAPTURES)


def doubtful_error(size: float, variance: float, found: Sequence[Diagnostic]) -> list[Diagnostic]:
    """A finding for a standard error that is 0 or missing, unless one of ``found`` explains it."""
    explained = {"zero_variance", "no_variance", "boundary", "nothing_seen", "no_recaptures"}
    if not np.isfinite(size) or explained & {each.code for each in found}:
        return []
    if not variance >= 0:
        return [Diagnostic("no_variance", "The variance formula fails on these data.")]
    message = (
        "The standard error is 0 only because the counts fit the formula exactly, or suggest that "
        "no animal was missed. The estimate is still uncertain, and limits from that error are "
        "too narrow."
    )
    return [Diagnostic("zero_variance", message)] * bool(variance <= (1e-7 * size) ** 2)


def shared_capture(model: Model, animals: Table) -> list[Diagnostic]:
    """A finding where one regression for capture serves several surveys without naming them."""
    survey = model.data.role("survey")
    named = map(model.data.find, model.formula.predictors)
    if len(model.groups([], animals)) == 1 or survey in named:
        return []
    message = (
        f"The formula gives every {survey} the same capture probabilities, so each estimate "
        f"leans on the others' recaptures. To free them, cross it with factor({survey})."
    )
    return [Diagnostic("shared_capture", message)]


def refuse_unused(method: str, given: Mapping[str, Any], accepted: Sequence[str]) -> None:
    unused = [k for k, v in given.items() if v is not None and v is not False and k not in accepted]
    if unused:
        raise DataError(f"method={method!r} does not take {listing(unused)}.")


class Experiments(Model, Generic[Study]):
    """A subclass reads each group into a study, and says how to describe and to redraw one."""

    regression = "Huggins"
    _studies: list[Study]

    def _rows(self) -> list[Array]:
        """The rows of each group."""
        self._groups = self.groups()
        order = np.argsort(self._groups.codes, kind="stable")
        return np.split(order, np.cumsum(self._groups.sizes())[:-1])

    def _in_sequence(self, rows: Array) -> tuple[Table, Array]:
        """A group's rows, one per occasion, in order of time."""
        table = self.data.take(rows)
        role = "occasion" if table.role("occasion") else "time"
        if column := table.role(role):
            table.require_unique(
                [column], "If they are separate experiments, name them on the right of ~."
            )
        order = np.argsort(table.sequence(role, self.diagnostics))
        return table.take(order), rows[order]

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

    def _seen(self, study: Study) -> float:
        raise NotImplementedError

    def _describe(self, study: Study, answer: Answer) -> dict[str, Any]:
        """``facts``, and any ``tests``, ``diagnostics``, ``tables`` and ``plots`` of the design."""
        raise NotImplementedError

    def _draw(self, study: Study, size: int, rng: np.random.Generator) -> Study:
        """The study repeated on a population of this size."""
        raise NotImplementedError

    def _fit_each(self, method: str, solve: Callable[[Study], Answer]) -> Results:
        return self.each_group(
            self._groups, lambda i: self._fit_one(self._studies[i], method, solve)
        )

    def _fit_one(self, study: Study, method: str, solve: Callable[[Study], Answer]) -> Results:
        answer, seen = solve(study), self._seen(study)
        finite = bool(np.isfinite(answer.size))

        def draw(rng: np.random.Generator) -> Study:
            return self._draw(study, round(max(answer.size, seen)), rng)

        estimates = Estimates(
            answer.size,
            {"sampling": [answer.variance]},
            seen=seen,
            df=answer.df,
            unbounded=answer.unbounded,
            intervals=answer.intervals,
            default_interval=next(iter(answer.intervals), "t" if answer.df else None),
            resample=lambda rng: solve(draw(rng)).size if finite else answer.size,
        )
        report = self._describe(study, answer)
        found = [*answer.diagnostics, *report.get("diagnostics", ())]
        return self.results(
            estimates,
            method=method,
            facts=report["facts"],
            diagnostics=found + doubtful_error(answer.size, answer.variance, found),
            tests={**answer.tests, **report.get("tests", {})},
            auxiliary=answer.auxiliary,
            tables={**answer.tables(), **report.get("tables", {})},
            plots=report.get("plots"),
            likelihood=answer.likelihood,
            simulate=(lambda rng: self._fit_one(draw(rng), method, solve)) if finite else None,
        )
