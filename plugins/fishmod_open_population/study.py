"""What the designs with capture histories share: intervals, fixed rates and formula variables."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Cells,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Formula,
    Histories,
    LikelihoodModel,
    as_numbers,
    choose,
    constant,
    listing,
    positions_of,
)

FISH = Declaration("data", "fish", ("survey", "freq", "removed"), one_animal=True)
APPARENT = "Survival is apparent survival: death, emigration for good and tag loss look alike."


class OpenStudy(LikelihoodModel):
    """A likelihood model of capture histories, in which ``year`` may be the year of tagging."""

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
        self._notes: list[str] = []
        if "survey" not in (columns or {}) and self._years_are_cohorts():
            year, columns = self.data.role("survey"), {**(columns or {}), "survey": None}
            super().__init__(formula, data, columns=columns, context=context, tables=tables)
            self._notes.append(
                f"{year!r} follows the first capture, so its years are one study. If they are "
                f"separate studies, pass columns={{'survey': {year!r}}}."
            )

    def holds_histories(self) -> bool:
        """Whether the left of ``~`` is capture histories."""
        return True

    def _years_are_cohorts(self) -> bool:
        """Whether the fish of each year were first caught only after those of the year before."""
        surveys = self.data.role_columns("survey")
        if len(surveys) != 1 or not self.holds_histories() or self.data.missing(surveys[0]).any():
            return False
        years, first = self.data.groups(surveys), Histories.read(self.formula, self.data, []).first
        spans = [first[years.codes == year] for year in range(len(years))]
        return len(spans) > 1 and all(a.max() < b.min() for a, b in pairwise(spans))

    def _with_variables(
        self,
        cells: Cells,
        first: Array,
        formulas: Sequence[Formula],
        varying: Mapping[str, Sequence[str]] | None,
    ) -> Cells:
        """The cells with ``since_marking`` and the changing covariates, if a formula uses them.

        It also gives ``animals`` the factor ``cohort``. ``first`` holds each fish's first cell.
        """
        named = {name for formula in formulas for name in formula.predictors}
        if not named.isdisjoint(("cohort", "since_marking")):
            if "cohort" in self.animals.columns:
                raise DataError(
                    "data has a column 'cohort', but the model keeps that name for the occasion of "
                    "first capture. Rename the column."
                )
            cohort = pd.Categorical.from_codes(first, cells.labels)
            self.animals = self.animals.assign({"cohort": cohort})
        if "since_marking" in named:
            since = np.arange(len(cells)) - first[:, None]
            cells = cells.assign("since_marking", since, by=["cohort"])
        if not isinstance(varying, Mapping | None):
            raise DataError("varying= maps a name to its columns, as in {'temp': ['t1', 't2']}.")
        for name, columns in (varying or {}).items():
            values = self._changing(name, columns, len(cells))
            if name in named:
                cells = cells.assign(name, values, by=[])
                self.uses(*columns)
        return cells

    def _changing(self, name: str, columns: Sequence[str], count: int) -> Array:
        if isinstance(columns, str) or len(columns) != count:
            raise DataError(f"varying[{name!r}] needs {count} columns, one for each occasion.")
        return np.column_stack([self.animals.numbers(each, allow_missing=True) for each in columns])

    def _measured(self, *formulas: Formula) -> list[str]:
        """The columns of the fish that these formulas use as numbers."""
        named = (self.animals.find(name) for formula in formulas for name in formula.predictors)
        return [name for name in dict.fromkeys(named) if name and name not in self.factors]

    def _with_covariates_in_mind(
        self, findings: list[Diagnostic], survival: Formula
    ) -> list[Diagnostic]:
        """The tests of fit take the fish of a group to be alike, which a measurement denies."""
        measured = self._measured(self.formula, survival)
        caveat = (
            f" The tests do not allow for {listing(measured)}, so its effect alone can cause this: "
            "repeat them with cut() classes of it in the formula."
        )
        return [
            Diagnostic(each.code, each.message + caveat)
            if measured and each.code == "poor_fit"
            else each
            for each in findings
        ]

    def _unnamed_surveys(self, *formulas: Formula) -> list[Diagnostic]:
        """A finding where several surveys share their rates, and no formula names them."""
        named = {self.data.find(name) for formula in formulas for name in formula.predictors}
        unnamed = [name for name in self.data.role_columns("survey") if name not in named]
        if not unnamed or len(self.animals.groups(unnamed)) == 1:
            return []
        factors = " * ".join(f"factor({name})" for name in unnamed)
        message = (
            f"The formulas give every {' and '.join(unnamed)} the same rates. To estimate each, "
            f"cross them with {factors}."
        )
        return [Diagnostic("shared_capture", message)]


def interval_lengths(intervals: Any, count: int, between: str = "occasions") -> Array:
    """The ``count`` lengths of time between occasions; 1 by default."""
    if intervals is None:
        return np.ones(count)
    given = [] if isinstance(intervals, str | Mapping) else list(np.ravel(intervals))
    if len(given) != count:
        raise DataError(
            f"intervals= needs {count} lengths, one between each two of the {count + 1} {between}, "
            f"but has {len(given)}."
        )
    if any(isinstance(each, timedelta | np.timedelta64) for each in given):
        raise DataError("intervals= needs numbers in your unit of time, such as days or weeks.")
    lengths = as_numbers(given)
    if not ((lengths > 0) & np.isfinite(lengths)).all():
        raise DataError(f"Each of intervals= must be a number above 0, unlike: {listing(given)}.")
    return lengths


def likelihood_kind(kind: str, lengths: Array) -> str:
    """Survival is per unit of time, so fits with other intervals must not be averaged."""
    if (lengths == 1).all():
        return kind
    return f"{kind}, with intervals=[{', '.join(f'{each:.10g}' for each in lengths)}]"


def fixed_rates(fixed: Any, names: Sequence[str]) -> dict[str, Mapping[Any, float]]:
    """For each of these submodels, its fixed rates by occasion."""
    if not isinstance(fixed, Mapping | None):
        raise DataError("fixed= maps rates to occasions and values, as in {'capture': {5: 0}}.")
    for name in fixed or {}:
        choose("A key of fixed=", name, names)
    return {name: (fixed or {}).get(name, {}) for name in names}


def fixed_at(fixed: Mapping[Any, float], labels: Any) -> Array:
    """One rate for each label: NaN where it is estimated. ``submodel`` has checked them."""
    rates = np.full(len(labels), np.nan)
    rates[positions_of(list(fixed), labels)] = [constant("fixed", rate) for rate in fixed.values()]
    return rates


def refuse_impossible(study: OpenStudy, fish: Histories, survival: Array, capture: Array) -> None:
    """Histories that the fixed rates rule out. ``capture`` has a rate for every occasion."""
    step = np.arange(fish.occasions)
    alive = fish.marked & (step <= fish.last[:, None])
    for j in np.flatnonzero(capture == 0):
        study.animals.refuse(
            fish.caught[:, j], f"caught on occasion {j + 1}, where capture is fixed at 0"
        )
    for j in np.flatnonzero(capture == 1):
        problem = f"missed on occasion {j + 1}, where capture is fixed at 1, yet seen later"
        study.animals.refuse(alive[:, j] & ~fish.caught[:, j], problem)
    for j in np.flatnonzero(survival == 0):
        problem = f"alive after occasion {j + 1}, from which survival is fixed at 0"
        study.animals.refuse(alive[:, j + 1], problem)


def empty_occasions(fish: Histories, capture: Array) -> list[Diagnostic]:
    """A finding for occasions without any catch whose ``capture`` is not fixed."""
    empty = np.flatnonzero(~fish.caught.any(axis=0) & np.isnan(capture)) + 1
    if not len(empty):
        return []
    message = (
        f"Nobody was caught on occasion {listing(empty)}. If there was no sampling then, pass "
        f"fixed={{'capture': {dict.fromkeys(empty.tolist(), 0)}}}; otherwise a rate of capture "
        "that it shares with other occasions is too low."
    )
    return [Diagnostic("empty_occasion", message)]
