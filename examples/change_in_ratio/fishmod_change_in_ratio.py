"""Abundance from how a selective harvest changes the share of one kind of fish."""

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    Declaration,
    Diagnostic,
    Estimates,
    Example,
    FormulaError,
    Model,
    Results,
    hookimpl,
)


class ChangeInRatio(Model):
    """The population before a harvest, by change in ratio (Paulik and Robson 1969).

    Parameters
    ----------
    formula
        ``"cbind(x1, n1, x2, n2, removed_x, removed) ~ lake"``: the fish of kind x, and all fish,
        in the sample before, in the sample after, and in the harvest.
    columns
        Other column names for the roles, or None to switch one off.
    """

    declarations = (Declaration("data", "set of counts", ["survey"], response="count"),)

    def __init__(self, formula: str, data: pd.DataFrame, *, columns: Columns | None = None) -> None:
        super().__init__(formula, data, columns=columns)
        if len(self.formula.responses) != 6:
            raise FormulaError("The left of ~ must be cbind(x1, n1, x2, n2, removed_x, removed).")
        counts = self.formula.response(self.data, counts=True)
        of_kind, in_all = counts[:, ::2], counts[:, 1::2]
        self.data.refuse((of_kind > in_all).any(axis=1), "more fish of kind x than fish")
        self.data.refuse((in_all == 0).any(axis=1), "a sample or the harvest is empty")
        self.counts = self.groups().sum(counts)

    def fit(self) -> Results:
        return self._fit_to(*self.counts.T.astype(int))

    def _fit_to(
        self, x1: Array, n1: Array, x2: Array, n2: Array, removed_x: Array, removed: Array
    ) -> Results:
        p1, p2 = x1 / n1, x2 / n2
        change = np.where(p1 == p2, np.nan, p1 - p2)
        size = (removed_x - removed * p2) / change
        variance = {
            "sample before": (size / change) ** 2 * p1 * (1 - p1) / n1,
            "sample after": ((size - removed) / change) ** 2 * p2 * (1 - p2) / n2,
        }
        weak = not np.all(np.abs(change) > 3 * np.sqrt(p1 * (1 - p1) / n1 + p2 * (1 - p2) / n2))
        message = "The share barely changed, so the estimate and its limits are unreliable."

        def simulate(rng: np.random.Generator) -> Results:
            before, after = rng.binomial(n1, p1), rng.binomial(n2, p2)
            return self._fit_to(before, n1, after, n2, removed_x, removed)

        return self.results(
            Estimates(size, variance, self.groups().index, seen=removed),
            method="change in ratio",
            diagnostics=[Diagnostic("small_change", message)] if weak else [],
            simulate=simulate,
        )

    @classmethod
    def example(cls) -> Example:
        made_up = [
            ("Long", 600, 1000, 400, 1000, 1900, 2000),
            ("Mud", 450, 900, 240, 800, 750, 800),
        ]
        data = pd.DataFrame(made_up, columns=["lake", "x1", "n1", "x2", "n2", "rx", "r"])
        return Example(
            "cbind(x1, n1, x2, n2, rx, r) ~ lake", data, labels=["lake"], experiments=True
        )


@hookimpl
def fishmod_estimators() -> list[type]:
    return [ChangeInRatio]
