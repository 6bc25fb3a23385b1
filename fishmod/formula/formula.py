"""A parsed formula, and the three things that a model asks of it: response, groups, design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import FormulaError
from fishmod.formula.design import Design, one_column
from fishmod.formula.evaluation import Evaluation, Scope, own_names
from fishmod.formula.from_formulaic import is_formulaic, text_of
from fishmod.formula.syntax import Node, parse
from fishmod.formula.terms import Bar, Terms, expand
from fishmod.tables.checks.declared import Mentions
from fishmod.tables.table import Table


class Formula:
    """A formula in R's syntax.

    Parameters
    ----------
    text
        Such as ``"cbind(kept, lost) ~ length + (1 | haul)"``. It may also be a
        ``formulaic.Formula``, or another ``Formula``, whose context is kept.
    context
        The user's own functions and constants, by name. The caller's variables are never seen.

    Attributes
    ----------
    text
        The formula as text, in whatever form it was given.
    responses
        The names of what stands left of ``~``: none, one, or the arguments of ``cbind``.
    bars
        The random-effect terms.
    """

    def __init__(self, text: str | Formula, context: Mapping[str, Any] | None = None) -> None:
        own = own_names(context)
        if isinstance(text, Formula):
            own = own_names({**text._scope.context, **own})
            text = text._source
        elif is_formulaic(text):
            text = text_of(text)
        self._left, self._right = parse(text, contrasts=not callable(own.get("C")))
        self.text = " ".join(text.split())
        self._source: str = text
        self._scope: Scope = Scope.of(filter(None, [self._left, self._right]), own)
        self._responses = _responses(self._left)
        self.responses = list(self._responses)
        self.bars: tuple[Bar, ...] = expand(self._right).bars

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    @property
    def response_column(self) -> str | None:
        """The name on the left if it is one bare column, which may then hold text."""
        bare = self._left is not None and self._left.kind == "name"
        return self.responses[0] if bare else None

    @property
    def predictors(self) -> list[str]:
        """Every name on the right, as written."""
        names = (str(node.value) for node in self._right.walk() if node.kind == "name")
        return list(dict.fromkeys(names))

    def _mentions(self, table: Table) -> Mentions:
        """The names on each side, for the checks on declared tables."""
        nodes = [node for each in self._responses.values() for node in each.walk()]
        left = [str(node.value) for node in nodes if node.kind == "name"]
        bare = [str(node.value) for node in self._responses.values() if node.kind == "name"]
        right = self.predictor_columns(table) if "." in self.predictors else self.predictors
        try:
            return Mentions(left, bare, right, self.groups())
        except FormulaError:
            return Mentions(left, bare, right)

    def predictor_columns(self, table: Table, apart_from: Sequence[str] = ()) -> list[str]:
        """The table's columns that the right side reads.

        Parameters
        ----------
        table
            The data.
        apart_from
            Names that are looked for elsewhere.
        """
        return self._scope.columns(self._right_nodes(table), table, apart_from)

    def response_columns(self, table: Table) -> list[str]:
        """The table's columns that the left side reads.

        Parameters
        ----------
        table
            The data.
        """
        return self._scope.columns(self._responses.values(), table)

    def columns(self, table: Table) -> list[str]:
        """The table's columns that either side reads.

        Parameters
        ----------
        table
            The data.
        """
        return self._scope.columns([*self._responses.values(), *self._right_nodes(table)], table)

    def _right_nodes(self, table: Table) -> list[Node]:
        terms = self._terms(table)
        in_bars = [node for bar in terms.bars for node in (*bar.effects.variables, bar.group)]
        return [*terms.variables, *terms.offsets, *in_bars]

    def response(self, table: Table, *, counts: bool = False, allow_missing: bool = False) -> Array:
        """The left side as rows by responses; a column of ones if it is empty.

        Parameters
        ----------
        table
            The data.
        counts
            Whether to demand whole numbers from 0 up.
        allow_missing
            Whether a blank gives NaN rather than an error.
        """
        if not self._responses:
            return np.ones((len(table), 1))
        values = np.full((len(table), len(self._responses)), np.nan)
        for j, (name, node) in enumerate(self._responses.items()):
            columns = self._scope.columns([node], table)
            known = np.ones(len(table), dtype=bool)
            if not allow_missing:
                table.require_complete(columns)
            elif columns:
                known = ~np.any([table.missing(column) for column in columns], axis=0)
            if known.any():
                rows = table if known.all() else table.take(known)
                ones = np.ones(len(rows))
                values[known, j] = one_column(node, Evaluation(rows, self._scope, ones, ones))
            if counts:
                table.check(name, values[:, j], minimum=0, whole=True)
        return np.round(values) if counts else values

    def groups(self, regression: str = "CaptureModel") -> list[str]:
        """The names on the right, where it may only name groups joined by ``+``.

        Parameters
        ----------
        regression
            The class that the error offers for any other term.
        """
        names, waiting = [], [self._right]
        while waiting:
            node = waiting.pop()
            if node.is_a("operator", "+", "("):
                waiting += reversed(node.args)
            elif node.kind == "name" and node.value != ".":
                names.append(str(node.value))
            elif not (node.kind == "constant" and node.value == 1):
                raise FormulaError(
                    f"Here the right of ~ names the groups to report, joined by +, and "
                    f"{node.text!r} is not a column. For capture probability, use {regression}."
                )
        return list(dict.fromkeys(names))

    def design(self, table: Table, *, animals: Array | None = None, bars: bool = False) -> Design:
        """The fixed terms of the right side, learned from a table with no missing values.

        Parameters
        ----------
        table
            The data.
        animals
            The weight of each row in centring; by default its frequency.
        bars
            Whether the caller fits the bar terms, which are otherwise refused.
        """
        if not bars:
            self._refuse_bars()
        return Design(self._terms(table), self._scope, table, animals)

    def crossed_design(self, rows: Table, cells: Table) -> Design:
        """The design of every row in every cell, such as fish by occasion, without that long table.

        No one of ``expressions`` may need columns of both. See ``Design.factor``.

        Parameters
        ----------
        rows, cells
            The two tables, such as the fish and the occasions.
        """
        self._refuse_bars()
        return Design(self._terms(rows), self._scope, rows, None, cells)

    def expressions(self, table: Table) -> list[list[str]]:
        """The names in each variable and offset of the right side.

        Parameters
        ----------
        table
            The data, whose other columns a ``.`` stands for.
        """
        return [
            [str(each.value) for each in node.walk() if each.kind == "name"]
            for node in self._right_nodes(table)
        ]

    def _refuse_bars(self) -> None:
        if self.bars:
            raise FormulaError(
                f"This model does not fit random effects such as {self.bars[0].text}."
            )

    def bar_design(self, bar: Bar, table: Table, animals: Array | None = None) -> Design:
        """The columns whose coefficients a bar term lets vary.

        Parameters
        ----------
        bar
            One of ``bars``.
        table, animals
            As for ``design``.
        """
        return Design(bar.effects, self._scope, table, animals)

    def _terms(self, table: Table) -> Terms:
        if "." not in self.predictors:
            return expand(self._right)
        left = [node for each in self._responses.values() for node in each.walk()]
        taken = {table.find(str(node.value)) for node in left if node.kind == "name"}
        taken.add(table.role("freq"))
        return expand(self._right, [column for column in table.columns if column not in taken])

    def __reduce__(self) -> tuple[Any, ...]:
        # As text: a long sum is a tree too deep for pickle.
        return _unpickled, (type(self), self._source, self._scope)


def _unpickled(kind: type[Formula], text: str, scope: Scope) -> Formula:
    formula = kind(text, scope.context)
    formula._scope = scope
    return formula


def _refuse_bar_terms(left: Node) -> None:
    """On the left a bar means "or", so ``count + (1 | day)`` would add 1 to each count."""
    if left.is_a("call", "I"):
        return
    if left.is_a("operator", "|", "||"):
        first = left.args[0]
        while first.is_a("operator", "+", "-", "("):
            first = first.args[0]
        if first.kind == "constant" and isinstance(first.value, float):
            raise FormulaError(f"A random effect such as ({left.text}) belongs on the right of ~.")
    for node in (*left.args, *(each for _, each in left.keywords)):
        _refuse_bar_terms(node)


def _responses(left: Node | None) -> dict[str, Node]:
    if left is None:
        return {}
    _refuse_bar_terms(left)
    if not left.is_a("call", "cbind"):
        return {left.label: left}
    named = [(node.label, node) for node in left.args] + list(left.keywords)
    if not named or len(dict(named)) < len(named):
        raise FormulaError(f"{left.text} needs one or more arguments, each different.")
    return dict(named)
