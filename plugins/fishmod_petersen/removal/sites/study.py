"""A survey as it was read: its layout, its regression and its groups."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from fishmod.plugin import Columns, DataError, Formula, FormulaError, Results, unmeasured
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.headings import names_a_pass, names_a_weight, names_effort
from fishmod_petersen.removal.sites import doubts
from fishmod_petersen.removal.sites.counts import CountLayout
from fishmod_petersen.removal.sites.fish import FishLayout
from fishmod_petersen.removal.sites.layout import Gathering, Layout
from fishmod_petersen.removal.sites.likelihood import Kinds
from fishmod_petersen.removal.sites.regression import Regression


class Study:
    """All that stays the same when the passes are simulated again."""

    def __init__(self, model: OneCensus, capture: Formula) -> None:
        _check_formulas(model, capture)
        self.model, self.groups = model, model.formula.groups("capture=")
        by_fish = "passes" in model.tables
        self.layout: Layout = FishLayout(model, capture) if by_fish else CountLayout(model, capture)
        self.regression = Regression(capture, self.layout)
        fish = self.layout.fish
        self.catch = np.zeros(self.regression.kinds.fished.shape)  # passes by kinds
        np.add.at(self.catch, (fish.number, fish.kind), fish.freq)
        self._gatherings: dict[tuple[str, ...], Gathering] = {}
        self._imagined: dict[tuple[str, ...], Kinds] = {}
        self.gathered(self.groups)
        self._check_effort(capture)
        self.regression.require_estimable(self.catch)
        model.uses(*capture.predictors)
        model.diagnostics += self.regression.design.diagnostics
        model.diagnostics += unmeasured(model.data, capture.predictors)

    def gathered(self, columns: Sequence[str]) -> Gathering:
        if (key := tuple(columns)) not in self._gatherings:
            self._gatherings[key] = self.layout.gathered(columns)
        return self._gatherings[key]

    def imagined(self, columns: Sequence[str]) -> Kinds:
        """The design of the fish that this grouping imagines."""
        if (key := tuple(columns)) not in self._imagined:
            rows = self.gathered(columns).imagined
            assert rows is not None
            self._imagined[key] = self.regression.kinds_of(rows)
        return self._imagined[key]

    def _check_effort(self, capture: Formula) -> None:
        model, passes = self.model, self.layout.passes
        named = set(map(passes.find, capture.predictors))
        column = passes.role("effort")
        if column is None and not any(map(names_effort, capture.predictors)):
            model.diagnostics += doubts.of_unused_effort(model, passes, self.layout.visit)
        if column is None or column in named:
            return
        values = passes.numbers(column, positive=True)
        if np.ptp(values) > 1e-9 * values.max():
            raise DataError(
                f"{column!r} varies between the passes or sites, but capture= does not use it. Add "
                f"log({column}) to capture=, or pass columns={{'effort': None}} to ignore it."
            )


def _check_formulas(model: OneCensus, capture: Formula) -> None:
    if capture.responses:
        raise FormulaError("capture= has nothing on the left of ~, as in '~ species + width'.")
    if "." in capture.predictors:
        raise FormulaError("capture= must name its columns: '.' would take in the catch too.")
    if not model.formula.responses and "passes" not in model.tables:
        raise FormulaError(
            "The left of ~ must be the catch. If each row is a fish, list the passes that were "
            "fished in passes=."
        )
    of_passes = model.data.role_columns("occasion", "effort")
    for name in model.formula.groups("capture="):
        if model.data.find(name) in of_passes or names_a_pass(name) or names_effort(name):
            raise FormulaError(
                f"The right of ~ names the groups to report, and {name!r} describes a pass. Leave "
                "it out or, if it affects capture, name it in capture=."
            )
    if weights := list(filter(names_a_weight, model.formula.responses)):
        raise DataError(f"capture= needs numbers of fish, but {weights[0]!r} is named as a weight.")
    if catches := set(model.formula.responses) & set(capture.predictors):
        raise FormulaError(f"capture= cannot depend on the catch itself, {catches.pop()!r}.")


def roles_in_use(
    capture: Any, passes: Any, columns: Columns | None, context: Any
) -> Columns | None:
    """The user's ``columns=``, with ``freq`` switched off unless rows are fish.

    Keywords that would do nothing are refused.
    """
    if isinstance(capture, Results | Real):
        raise DataError(
            "Removal estimates capture from its own passes, so capture= is a formula, such as "
            "'~ width + (1 | site)'."
        )
    if capture is None and (passes is not None or context is not None):
        raise DataError(
            "passes= and context= need capture=. For one chance of capture, write '~ 1'."
        )
    if passes is not None or not isinstance(columns, Mapping | None):
        return columns
    if columns and columns.get("freq"):
        raise DataError("The role 'freq' needs passes=. Otherwise the catch stands left of ~.")
    return {**(columns or {}), "freq": None}
