"""One variable of a model: whether it is a factor, and the columns that it contributes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing
from fishmod.formula.contrasts import MOST_POLYNOMIAL_LEVELS, Coding, Columns, built_in
from fishmod.formula.evaluation import Evaluation
from fishmod.formula.syntax import Node
from fishmod.formula.values import check_size, is_text
from fishmod.tables.groups import label_text
from fishmod.tables.labels import as_labels, positions_of
from fishmod.tables.numbers import as_numbers

# More distinct whole numbers than this, held as text, are a measurement rather than labels.
_MOST_NUMBERED_LEVELS = 20


@dataclass(frozen=True)
class Numeric:
    node: Node
    width: int | None  # None for a plain vector; a basis has numbered columns

    def names(self, reduced: bool) -> list[str]:
        if self.width is None:
            return [self.node.label]
        return [f"{self.node.label}[{i + 1}]" for i in range(self.width)]

    def read(self, evaluation: Evaluation) -> Array:
        return evaluation.numbers(self.node).reshape(len(evaluation.table), -1)

    def columns(self, values: Any, reduced: bool) -> Array:
        return values


@dataclass(frozen=True)
class Factor:
    node: Node
    levels: tuple[Any, ...]
    coding: Coding

    def _coded(self, reduced: bool) -> Columns | None:
        return self.coding.contrasts if reduced else self.coding.full

    def names(self, reduced: bool) -> list[str]:
        coded = self._coded(reduced)
        if coded is None:
            return [f"{self.node.label}[{label_text(level)}]" for level in self.levels]
        return [self.node.label + suffix for suffix in coded.suffixes]

    def read(self, evaluation: Evaluation) -> Array:
        labels = as_labels(evaluation.per_row(self.node))
        codes = positions_of(labels.categories, self.levels)
        evaluation.table.refuse(
            (codes < 0)[labels.codes],
            f"{self.node.label} has levels that the model never saw "
            f"({listing(labels.categories[codes < 0])})",
            f"It was fitted with: {listing(self.levels)}.",
        )
        return codes[labels.codes]

    def columns(self, values: Any, reduced: bool) -> Array:
        coded = self._coded(reduced)
        return (np.eye(len(self.levels)) if coded is None else coded.matrix)[values]


def learn_variable(node: Node, evaluation: Evaluation) -> Numeric | Factor:
    """Decide from the data being fitted what kind of variable an expression is."""
    value = evaluation.per_row(node)
    if not is_text(value) and (value.dtype.kind != "b" or value.ndim == 2):
        return Numeric(node, value.shape[1] if value.ndim == 2 and value.shape[1] > 1 else None)
    labels = as_labels(value)
    if node.kind == "name" and _is_measurement(str(node.value), labels, evaluation):
        return Numeric(node, None)
    if len(labels.categories) < 2:
        raise DataError(
            f"{node.label} has the single level {labels.categories.tolist()[0]!r} in "
            f"{evaluation.table.name}, so its effect cannot be estimated. Drop that term."
        )
    if labels.ordered and len(labels.categories) > MOST_POLYNOMIAL_LEVELS:
        raise DataError(f"{node.label} has too many ordered levels. Write C({node.text}).")
    levels = tuple(labels.categories.tolist())
    coding = _chosen_coding(node, evaluation)
    if coding is None:
        check_size(len(evaluation.table), len(levels) - 1)
        coding = Coding(built_in("poly" if labels.ordered else "treatment", levels))
    return Factor(node, levels, coding)


def _chosen_coding(node: Node, evaluation: Evaluation) -> Coding | None:
    """What ``C`` learned. As in R, ``I`` keeps a factor's contrasts, and other functions do not."""
    while node.args and (node.is_a("call", "I") or node.is_a("operator", "(")):
        node = node.args[0]
    learned = evaluation.learned.get(node.key)
    return learned if isinstance(learned, Coding) else None


def _is_measurement(name: str, labels: pd.Categorical, evaluation: Evaluation) -> bool:
    """Whether a column of text really holds numbers, as after a spreadsheet export."""
    table = evaluation.table
    if evaluation.scope.is_constant(name, table):
        return False
    name = table.column(name)
    if isinstance(table.frame[name].dtype, pd.CategoricalDtype) or labels.categories.dtype == bool:
        return False
    if labels.categories.inferred_type in ("datetime64", "datetime", "date", "timedelta64"):
        raise DataError(
            f"{table.name}, column {name!r}, holds dates or times. Write factor({name}) for an "
            "effect of each, or add a column of days since the start for a trend."
        )
    numbers = as_numbers(labels.categories)
    readable = np.isfinite(numbers)
    fractional = bool(np.any(numbers[readable] % 1))
    if (fractional or readable.sum() > _MOST_NUMBERED_LEVELS) and readable.mean() > 0.5:
        hint = f"Correct these cells, or write factor({name}) if the column holds labels."
        table.refuse(~readable[labels.codes], "text among numbers", hint, column=name)
        message = f"holds numbers as text, which are read as numbers. factor({name}) makes levels."
        measured = True
    elif readable.all():
        message = (
            f"holds whole numbers as text, which are read as the levels of a factor. Write "
            f"factor({name}) to confirm that, or as.numeric({name}) for a trend."
        )
        measured = False
    else:
        return False
    if not fractional:
        evaluation.diagnostics.append(Diagnostic("numbers_as_text", f"Column {name!r} {message}"))
    return measured
