"""The formula for capture, checked and turned into the design of each kind."""

import numpy as np

from fishmod.plugin import Array, DataError, Formula, FormulaError, Groups, Table, whitening
from fishmod_petersen.removal.sites.layout import Layout, PassRows, varies_within
from fishmod_petersen.removal.sites.likelihood import NOT_FISHED, Kinds, informative


class Regression:
    """``units`` gathers the visits by the site effect that they share, if there is one."""

    def __init__(self, formula: Formula, layout: Layout) -> None:
        rows = layout.rows
        self.formula, self.passes = formula, int(rows.number.max()) + 1
        self.design = formula.design(rows.table, animals=layout.animals, bars=True)
        if not self.design.names:
            raise FormulaError("capture= has no coefficient to estimate. For one, write '~ 1'.")
        self.units = _units(formula, layout) if formula.bars else None
        self.sites = int(layout.visit.max()) + 1 if self.units is None else len(self.units)
        matrix = self.design.matrix(rows.table, animals=layout.animals)
        self.to_coefficients = whitening(matrix, self.design.names)
        self.kinds = self.kinds_of(rows, matrix)

    def kinds_of(self, rows: PassRows, matrix: Array | None = None) -> Kinds:
        if matrix is None:
            matrix = self.design.matrix(rows.table, diagnostics=[])
        return Kinds(
            rows.spread((matrix @ self.to_coefficients).T, self.passes),
            rows.spread(self.design.offset(rows.table), self.passes, NOT_FISHED),
            rows.spread(np.ones(len(matrix)), self.passes) > 0,
            rows.visit if self.units is None else self.units.codes[rows.visit],
        )

    def require_estimable(self, catch: Array) -> None:
        """Refuse a formula that these passes could not fit, whatever they had caught."""
        telling = self.kinds.take(np.flatnonzero(informative(self.kinds.fished, catch)))
        if not len(telling.site):
            return  # fit says so
        if frees_the_last_pass(telling):
            raise FormulaError(
                "capture= gives the last pass a probability of its own, which cannot be told "
                "apart from the number of fish left. Drop occasion; first_pass needs some sites "
                "with three passes and fish."
            )
        if self.units is not None and np.ptp(telling.site) == 0:
            raise DataError(
                f"{self.formula.bars[0].text} needs at least two sites with fish and two passes, "
                "and there is one. Drop the bar term."
            )


def unexplained(kinds: Kinds, number: int) -> Array | None:
    """The part of one pass's indicator that the columns do not span; None if there is none."""
    indicator = np.zeros(kinds.fished.shape)
    indicator[number] = kinds.fished[number]
    x = kinds.x.reshape(len(kinds.x), -1).T
    rest = indicator.ravel() - x @ np.linalg.lstsq(x, indicator.ravel(), rcond=1e-9)[0]
    return rest.reshape(indicator.shape) if np.abs(rest).max() > 1e-7 else None


def frees_the_last_pass(kinds: Kinds) -> bool:
    return unexplained(kinds, kinds.fished.sum(axis=0).max() - 1) is None


def _units(formula: Formula, layout: Layout) -> Groups:
    bar, *others = formula.bars
    if others or bar.effects.terms or not bar.effects.intercept or "/" in bar.group.text:
        raise FormulaError(
            "capture= takes one random intercept: (1 | site), or (1 | site:year) for one on each "
            "visit. Random slopes, nested effects and further bar terms are not fitted."
        )
    passes: Table = layout.passes
    names = formula.expressions(layout.rows.table)[-1]
    if not all(
        node.kind == "name" or node.is_a("operator", ":", "(") or node.is_a("call", "factor")
        for node in bar.group.walk()
    ):
        raise FormulaError(
            f"The right of a bar must be a column, or columns joined by ':'; not {bar.group.text}."
        )
    for name in names:
        layout.rows.table.column(name)
        if not passes.find(name) or varies_within(passes, name, layout.visit).any():
            raise FormulaError(
                f"In {bar.text}, {name!r} must have one value for each visit to a site, in "
                f"{passes.name}. If it names the sites, pass columns={{'site': {name!r}}}."
            )
    passes.require_complete(names)
    return passes.take(Groups.first_rows(layout.visit)).groups(names)
