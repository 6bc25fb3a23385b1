"""Design matrices: learned once from the data being fitted, then replayed on any other."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, FormulaError
from fishmod.formula import coding
from fishmod.formula.evaluation import Evaluation, Scope
from fishmod.formula.syntax import Node
from fishmod.formula.terms import Terms
from fishmod.formula.values import check_size
from fishmod.formula.variables import Factor, learn_variable
from fishmod.tables.table import Table

_ROWS_AT_ONCE = 20_000


class Design:
    """The levels, knots and centres of a formula's right side.

    Attributes
    ----------
    names
        The columns of the matrix, named as in statsmodels.
    diagnostics
        Findings about the data from which it was learned.
    """

    def __init__(
        self,
        terms: Terms,
        scope: Scope,
        table: Table,
        animals: Array | None,
        cells: Table | None = None,
    ) -> None:
        """With ``cells``, each expression is learned from the one table that has its columns."""
        self.terms = terms
        self.scope = scope
        self.learned: dict[str, Any] = {}
        self.diagnostics: list[Diagnostic] = []
        nodes = (*terms.variables, *terms.offsets)
        named = {name for node in nodes for name, _ in _names(node)}
        tables = [table] if cells is None else [table, cells]
        self._constants = {n for n in named if all(scope.is_constant(n, t) for t in tables)}
        self._of_cells = [
            node for node in nodes if cells is not None and not self._reads(node, table)
        ]
        of_rows = [node for node in nodes if node not in self._of_cells]
        by_rows = by_cells = self._evaluation(of_rows, table, animals, self.diagnostics)
        if cells is not None:
            by_cells = self._evaluation(self._of_cells, cells, None, self.diagnostics)
        self.variables = [
            learn_variable(node, by_rows if node in of_rows else by_cells)
            for node in terms.variables
        ]
        for node in terms.offsets:
            (by_rows if node in of_rows else by_cells).per_row(node)
        is_factor = tuple(isinstance(variable, Factor) for variable in self.variables)
        self._blocks = coding.blocks(terms.terms, terms.intercept, is_factor)
        parts = [[self.variables[i].names(reduced) for i, reduced in b] for b in self._blocks]
        check_size(len(table), sum(math.prod(map(len, part)) for part in parts))
        # The first variable of a term varies fastest, as in R.
        self.names = [
            ":".join(reversed(names)) or "Intercept"
            for part in parts
            for names in itertools.product(*reversed(part))
        ]
        if len(set(self.names)) < len(self.names):
            raise FormulaError(
                "Two columns of the model have one name. Rename a column of the data."
            )

    def _reads(self, node: Node, table: Table) -> bool:
        return all(name in self._constants or table.find(name) for name, _ in _names(node))

    def columns(self, table: Table) -> list[str]:
        """The table's columns that the matrix is made from; offsets are not among them."""
        return self.scope.columns(self.terms.variables, table)

    def names_used(self) -> tuple[list[str], list[str], list[str]]:
        """The names read as measurements, as labels, and as the groups of a group mean."""
        used: tuple[list[str], ...] = ([], [], [])
        for variable in self.variables:
            for name, is_group in _names(variable.node):
                if name not in self._constants:
                    used[2 if is_group else isinstance(variable, Factor)].append(name)
        measured, labels, groups = (list(dict.fromkeys(names)) for names in used)
        return measured, [name for name in labels if name not in measured], groups

    def measured(self, table: Table) -> list[str]:
        """The table's columns that enter as numbers rather than as labels."""
        return [table.column(name) for name in self.names_used()[0]]

    def matrix(
        self,
        table: Table,
        *,
        animals: Array | None = None,
        diagnostics: list[Diagnostic] | None = None,
    ) -> Array:
        """One row per row of the table. A missing value or an unseen level is an error.

        ``animals`` weights the rows in a group's mean; findings are added to ``diagnostics``.
        """
        return self._product(self.terms.variables, table, animals, diagnostics)

    def factor(self, table: Table, *, of_cells: bool) -> tuple[Array, Array]:
        """What the rows, or the cells, contribute to the matrix and to the offset.

        For a row in a cell, the two matrices' rows multiply and the two offsets add.
        """
        variables, offsets = (
            [node for node in nodes if (node in self._of_cells) == of_cells]
            for nodes in (self.terms.variables, self.terms.offsets)
        )
        return self._product(variables, table, None, None), self._sum(offsets, table)

    def _product(
        self,
        nodes: Sequence[Node],
        table: Table,
        animals: Array | None,
        diagnostics: list[Diagnostic] | None,
    ) -> Array:
        """The matrix, in which every variable but these counts as 1."""
        check_size(len(table), len(self.names))
        matrix = np.empty((len(table), len(self.names)))
        if not len(table):
            return matrix
        evaluation = self._evaluation(nodes, table, animals, diagnostics)
        values = [each.read(evaluation) if each.node in nodes else None for each in self.variables]
        # A few rows at a time, so that no temporary is as large as the matrix.
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows, filled = slice(start, start + _ROWS_AT_ONCE), 0
            for block in self._blocks:
                product = np.ones((len(matrix[rows]), 1))
                for i, reduced in block:
                    variable, read = self.variables[i], values[i]
                    if read is None:
                        columns = np.ones((len(product), len(variable.names(reduced))))
                    else:
                        columns = variable.columns(read[rows], reduced)
                    with np.errstate(over="ignore", invalid="ignore"):
                        product = columns[:, :, None] * product[:, None, :]
                    product = product.reshape(len(columns), -1)
                matrix[rows, filled : filled + product.shape[1]] = product
                filled += product.shape[1]
        if max(matrix.max(initial=0), -matrix.min(initial=0)) > 1e150:
            table.refuse(
                (np.abs(matrix) > 1e150).any(axis=1), "a term is too large to compute with"
            )
        return matrix

    def offset(self, table: Table) -> Array:
        """The sum of the formula's ``offset()`` terms; zeros if it has none."""
        return self._sum(self.terms.offsets, table)

    def _sum(self, offsets: Sequence[Node], table: Table) -> Array:
        evaluation = self._evaluation(offsets, table, None, None)
        total = np.zeros(len(table))
        for node in offsets:
            total += one_column(node, evaluation)
        return total

    def _evaluation(
        self,
        nodes: Iterable[Node],
        table: Table,
        animals: Array | None,
        diagnostics: list[Diagnostic] | None,
    ) -> Evaluation:
        table.require_complete(self.scope.columns(nodes, table))
        freq = table.frequencies()
        weights = freq if animals is None else animals
        found = [] if diagnostics is None else diagnostics
        return Evaluation(table, self.scope, freq, weights, self.learned, found)


def one_column(node: Node, evaluation: Evaluation) -> Array:
    values = evaluation.numbers(node)
    if values.ndim > 1:
        raise FormulaError(f"{node.text} gives several columns where one is needed.")
    return values


def _names(node: Node, is_group: bool = False) -> list[tuple[str, bool]]:
    """The names in an expression, each with whether it gives the groups of a group mean."""
    if node.kind == "name":
        return [(str(node.value), is_group)]
    by_group = node.is_a("call", "group_mean", "center", "centre")
    # The measurement comes first, however the arguments were written.
    named_first = [each for key, each in node.keywords if key == "x"]
    inner = [*named_first, *node.args, *(each for key, each in node.keywords if key != "x")]
    return [
        pair
        for i, arg in enumerate(inner)
        for pair in _names(arg, is_group or (by_group and i > 0))
    ]
