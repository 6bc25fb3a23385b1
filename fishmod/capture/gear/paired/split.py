"""What ``split=`` means: the probability that a fish enters the test gear."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.gear.variance import SPLIT
from fishmod.errors import DataError, Diagnostic, FormulaError
from fishmod.formula.design import Design
from fishmod.formula.formula import Formula
from fishmod.options import constant
from fishmod.tables.table import Table

_LENGTH = "length"


def length_column(curve: Design, table: Table) -> str | None:
    """The curve's measurement that is called length, or else its first."""
    measured = curve.measured(table)
    named = [name for name in measured if name.strip().casefold() == _LENGTH]
    return next(iter(named or measured), None)


@dataclass(frozen=True, eq=False)
class Split:
    """A ``fixed`` number, or a ``formula`` for its logit, whose ``design`` is learned later."""

    fixed: float | None = None
    formula: Formula | None = None
    design: Design | None = None

    @classmethod
    def of(cls, given: Any, context: Mapping[str, Any] | None) -> "Split":
        if isinstance(given, numbers.Real):
            if not 0 < constant(SPLIT, given) < 1:
                raise DataError(
                    f"split must lie between 0 and 1, as 0.5 does for equal gears, not {given!r}. "
                    "To estimate it, pass split='~ 1'."
                )
            return cls(float(given))
        if not isinstance(given, str) or "~" not in given:
            raise FormulaError(f"split takes a number or a formula such as '~ 1', not {given!r}.")
        formula = Formula(given, context)
        if formula.responses:
            raise FormulaError("The formula of split= has nothing left of ~, as in '~ 1'.")
        refuse_bars(formula)
        return cls(formula=formula)

    @property
    def text(self) -> str:
        return f"{self.fixed:g}" if self.formula is None else self.formula.text

    @property
    def names(self) -> list[str]:
        return [] if self.design is None else [f"{SPLIT}[{name}]" for name in self.design.names]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return [] if self.design is None else self.design.diagnostics

    def columns(self, table: Table) -> list[str]:
        return [] if self.formula is None else self.formula.columns(table)

    def learned(self, trials: Trials, curve: Design) -> "Split":
        if self.formula is None:
            return self
        table = trials.table
        design = self.formula.design(table, animals=trials.animals)
        length = length_column(curve, table)
        if length is None:
            raise FormulaError(
                "The split can be told from the curve only along a measurement, as in "
                "'cbind(test, control) ~ length'. Add one, or fix the split, as with split=0.5."
            )
        if used := {length, table.find(_LENGTH)} & set(design.columns(table)):
            raise FormulaError(
                f"The formula of split= uses {used.pop()}. A split that changes with length cannot "
                "be told from the curve: use columns that describe the haul."
            )
        return replace(self, design=design)

    def logits(self, trials: Trials) -> tuple[Array, Array]:
        """For each trial, the columns of logit(split) and the part that is not estimated."""
        table = trials.table
        if self.design is None:
            return np.zeros((len(table), 0)), np.full(len(table), special.logit(self.fixed))
        return self.design.matrix(table, animals=trials.animals), self.design.offset(table)


def refuse_bars(formula: Formula) -> None:
    if formula.bars:
        raise FormulaError(
            f"With split=, a random effect such as {formula.bars[0].text} is not fitted. Drop it: "
            "fit(variance='hauls') takes the errors from the variation between hauls."
        )
