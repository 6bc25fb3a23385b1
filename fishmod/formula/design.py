"""Design matrices: learned once from the data being fitted, then replayed on any other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, FormulaError, warn
from fishmod.formula import centring, coding
from fishmod.formula.evaluation import Evaluation, Scope
from fishmod.formula.syntax import Node
from fishmod.formula.terms import Terms
from fishmod.formula.values import check_size
from fishmod.formula.variables import Factor, Numeric, learn_variable
from fishmod.tables.table import Table

_ROWS_AT_ONCE = 20_000
# The square of anything larger would overflow.
_LARGEST_VALUE = 1e150


class Design:
    """The levels, knots and centres of a formula's right side.

    ``Formula.design`` and ``Formula.crossed_design`` make one.

    Parameters
    ----------
    terms, scope
        The formula's terms, and the functions and constants that they may use.
    table, animals
        The rows from which it is learned, and their weights in centring.
    cells
        A second table. Each expression is then learned from the one that has its columns.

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
        self.terms = terms
        self.scope = scope
        self.learned: dict[str, Any] = {}
        self.diagnostics: list[Diagnostic] = []
        nodes = (*terms.variables, *terms.offsets)
        named = {name for node in nodes for name, _ in _names(node)}
        tables = [table] if cells is None else [table, cells]
        self._constants = {n for n in named if all(scope.is_constant(n, t) for t in tables)}
        # The positions of the variables, and of the offsets, that are read from the cells.
        self._cell_variables, self._cell_offsets = (
            {i for i, node in enumerate(each) if cells is not None and not self._reads(node, table)}
            for each in (terms.variables, terms.offsets)
        )
        self._learn(table, animals, cells)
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

    def _learn(self, table: Table, animals: Array | None, cells: Table | None) -> None:
        def evaluation(rows: Table, weights: Array | None, of_cells: bool) -> Evaluation:
            variables, offsets = self._read_from(of_cells)
            nodes = [*(self.terms.variables[i] for i in variables), *offsets]
            return self._evaluation(nodes, rows, weights, self.diagnostics)

        by_rows = evaluation(table, animals, of_cells=False)
        by_cells = by_rows if cells is None else evaluation(cells, None, of_cells=True)
        nodes = self.terms.variables
        sources = [by_cells if i in self._cell_variables else by_rows for i in range(len(nodes))]
        # A cubic spline waits, since its centring depends on the other terms.
        splines = [i for i, node in enumerate(nodes) if centring.is_undecided(node, self.scope)]
        self.variables = [
            Numeric(node, None) if i in splines else learn_variable(node, sources[i])
            for i, node in enumerate(nodes)
        ]
        is_factor = tuple(isinstance(variable, Factor) for variable in self.variables)
        self._blocks = coding.blocks(self.terms.terms, self.terms.intercept, is_factor)
        if splines:
            self._learn_splines(splines, sources)
        for i, node in enumerate(self.terms.offsets):
            (by_cells if i in self._cell_offsets else by_rows).per_row(node)

    def _learn_splines(self, splines: list[int], sources: list[Evaluation]) -> None:
        with_constant = [
            i
            for i, each in enumerate(self.variables)
            if isinstance(each, Factor)
            or (each.width and centring.holds_constant(each.read(sources[i])))
        ]
        free = centring.left_uncentred(splines, self._blocks, with_constant)
        for i in splines:
            node = self.terms.variables[i]
            self.variables[i] = learn_variable(
                centring.uncentred(node) if i in free else node, sources[i]
            )

    def _read_from(self, of_cells: bool) -> tuple[list[int], list[Node]]:
        """The positions of the variables, and the offsets, of the cells or else of the rows."""
        positions, offsets = range(len(self.terms.variables)), enumerate(self.terms.offsets)
        return (
            [i for i in positions if (i in self._cell_variables) == of_cells],
            [node for i, node in offsets if (i in self._cell_offsets) == of_cells],
        )

    def _reads(self, node: Node, table: Table) -> bool:
        return all(name in self._constants or table.find(name) for name, _ in _names(node))

    def columns(self, table: Table) -> list[str]:
        """The table's columns that the matrix is made from; offsets are not among them.

        Parameters
        ----------
        table
            Any table that the design can be applied to.
        """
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
        """The table's columns that enter as numbers rather than as labels.

        Parameters
        ----------
        table
            Any table that the design can be applied to.
        """
        return [table.column(name) for name in self.names_used()[0]]

    def matrix(
        self,
        table: Table,
        *,
        animals: Array | None = None,
        diagnostics: list[Diagnostic] | None = None,
    ) -> Array:
        """One row per row of the table. A missing value or an unseen level is an error.

        Parameters
        ----------
        table
            The fitted rows, or new ones.
        animals
            The weight of each row in a group's mean; by default its frequency.
        diagnostics
            A list to which findings are added.
        """
        return self._product(range(len(self.variables)), table, animals, diagnostics)

    def factor(self, table: Table, *, of_cells: bool) -> tuple[Array, Array]:
        """What the rows, or the cells, contribute to the matrix and to the offset.

        For a row in a cell, the two matrices' rows multiply and the two offsets add.

        Parameters
        ----------
        table
            The rows or the cells, as fitted or new.
        of_cells
            Whether the table holds cells.
        """
        variables, offsets = self._read_from(of_cells)
        return self._product(variables, table, None, None), self._sum(offsets, table)

    def _product(
        self,
        positions: Collection[int],
        table: Table,
        animals: Array | None,
        diagnostics: list[Diagnostic] | None,
    ) -> Array:
        """The matrix, in which every variable but those at these positions counts as 1."""
        check_size(len(table), len(self.names))
        matrix = np.empty((len(table), len(self.names)))
        if not len(table):
            return matrix
        nodes = [self.terms.variables[i] for i in positions]
        evaluation = self._evaluation(nodes, table, animals, diagnostics)
        values = {i: self.variables[i].read(evaluation) for i in positions}
        if diagnostics is None:
            _warn_if_not_replayed(evaluation)
        # A few rows at a time, so that no temporary is as large as the matrix.
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows, filled = slice(start, start + _ROWS_AT_ONCE), 0
            for block in self._blocks:
                product = np.ones((len(matrix[rows]), 1))
                for i, reduced in block:
                    variable, read = self.variables[i], values.get(i)
                    if read is None:
                        columns = np.ones((len(product), len(variable.names(reduced))))
                    else:
                        columns = variable.columns(read[rows], reduced)
                    with np.errstate(over="ignore", invalid="ignore"):
                        product = columns[:, :, None] * product[:, None, :]
                    product = product.reshape(len(columns), -1)
                matrix[rows, filled : filled + product.shape[1]] = product
                filled += product.shape[1]
        if max(matrix.max(initial=0), -matrix.min(initial=0)) > _LARGEST_VALUE:
            table.refuse(
                (np.abs(matrix) > _LARGEST_VALUE).any(axis=1), "a term is too large to compute with"
            )
        return matrix

    def offset(self, table: Table) -> Array:
        """The sum of the formula's ``offset()`` terms; zeros if it has none.

        Parameters
        ----------
        table
            The fitted rows, or new ones.
        """
        return self._sum(self.terms.offsets, table)

    def _sum(self, offsets: Sequence[Node], table: Table) -> Array:
        evaluation = self._evaluation(offsets, table, None, None)
        total = np.zeros(len(table))
        for node in offsets:
            total += one_column(node, evaluation)
        _warn_if_not_replayed(evaluation)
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
        findings = [] if diagnostics is None else diagnostics
        return Evaluation(table, self.scope, freq, weights, self.learned, findings)


def _warn_if_not_replayed(evaluation: Evaluation) -> None:
    """This finding makes the numbers wrong, so it is told even to a caller who keeps none."""
    for diagnostic in evaluation.diagnostics:
        if diagnostic.code == "term_not_replayed":
            warn(diagnostic)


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
