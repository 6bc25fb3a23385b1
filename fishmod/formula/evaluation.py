"""Computes one expression of a formula from a table's columns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, FishmodError, FormulaError
from fishmod.formula import pickling
from fishmod.formula.arguments import matched, parameters_of
from fishmod.formula.contrasts import is_custom
from fishmod.formula.factors import as_factor
from fishmod.formula.functions import DEFAULTS
from fishmod.formula.memory import Memory
from fishmod.formula.own_functions import Arguments, call_own, is_stateful, plain
from fishmod.formula.syntax import Node
from fishmod.formula.values import check_size, is_text, numeric
from fishmod.registry import registry
from fishmod.tables.labels import as_labels, label_key, positions_of
from fishmod.tables.table import Table

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
    "<": np.less,
    ">": np.greater,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    **dict.fromkeys(["&", "&&"], np.logical_and),
    **dict.fromkeys(["|", "||"], np.logical_or),
}
_UNARY: dict[str, Callable[..., Any]] = {"+": np.positive, "-": np.negative, "!": np.logical_not}
CONSTANTS = {
    **dict.fromkeys(["pi", "np.pi"], np.pi),
    **dict.fromkeys(["Inf", "np.inf"], np.inf),
    "T": True,
    "F": False,
    "NA": np.nan,
    **dict.fromkeys(["NULL", "None"], None),
}
# Placed by the formula itself, not called.
_SYNTAX = ("cbind", "offset")


@dataclass(frozen=True)
class Scope:
    """The only names that a formula can reach, apart from a table's columns."""

    functions: Mapping[str, Callable[..., Any]]
    context: Mapping[str, Any]

    @classmethod
    def of(cls, sides: Iterable[Node], own: Mapping[str, Any]) -> "Scope":
        """Look up every function that is called, before anything is evaluated."""
        nodes = [node for side in sides for node in side.walk()]
        functions = {}
        for name in (str(node.value) for node in nodes if node.kind == "call"):
            function = own[name] if callable(own.get(name)) else _registered(name)
            if function is not None:
                functions[name] = function
        mentioned = {node.value for node in nodes}
        return cls(functions, {name: own[name] for name in own if name in mentioned})

    def columns(
        self, nodes: Iterable[Node], table: Table, apart_from: Sequence[str] = ()
    ) -> list[str]:
        """The columns that these expressions read."""
        names = (str(n.value) for node in nodes for n in node.walk() if n.kind == "name")
        wanted = (
            name for name in names if not (name in apart_from or self.is_constant(name, table))
        )
        return list(dict.fromkeys(map(table.column, wanted)))

    def is_constant(self, name: str, table: Table) -> bool:
        return name not in table.columns and (name in self.context or name in CONSTANTS)

    def contrast(self, name: str) -> Any:
        """The user's contrast of this name; or else the name, for ``C`` to look up."""
        if is_custom(self.context.get(name)):
            return self.context[name]
        return None if self.context.get(name, CONSTANTS.get(name, name)) is None else name

    def __reduce__(self) -> tuple[Any, ...]:
        return pickling.reduced(self)


def own_names(context: Mapping[str, Any] | None) -> pickling.Names:
    """The user's ``context=``. patsy's and formulaic's ``C`` work only in their own formulas."""
    if not isinstance(context, Mapping | None):
        raise FormulaError("context= maps names to your own functions and constants.")
    own = pickling.Names(context or {})
    if str(getattr(own.get("C"), "__module__", "")).startswith(("patsy.", "formulaic.")):
        del own["C"]
    return own


def _registered(name: str) -> Callable[..., Any] | None:
    if name in _SYNTAX:
        return None
    function = registry.get("formula_functions", name) or DEFAULTS.get(name)
    if function is None:
        raise FormulaError(
            f"A formula cannot call {name}().{registry.why_missing('formula_functions', name)} "
            f"Pass a function of your own as context={{{name!r}: function}}."
        )
    return function


@dataclass
class Evaluation:
    """Expressions evaluated on one table, whose needed columns are complete.

    ``learned`` is filled on the data being fitted, and read on any later data.
    """

    table: Table
    scope: Scope
    freq: Array
    animals: Array
    learned: dict[str, Any] = field(default_factory=dict)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def per_row(self, node: Node) -> Any:
        """A factor, or an array with one value or one row of values per row of the table."""
        with np.errstate(all="ignore"):
            value = self._value(node)
        rows = len(self.table)
        if np.ndim(value) == 0 and not is_text(value):
            return np.full(rows, value)
        if np.ndim(value) not in (1, 2) or len(value) != rows:
            raise FormulaError(f"{node.text} does not give one value per row of {self.table.name}.")
        if not is_text(value):
            return value
        if np.ndim(value) == 2:
            raise FormulaError(f"{node.text} gives several columns of text.")
        labels = value if isinstance(value, pd.Categorical) else as_factor(value)
        self.table.refuse(labels.codes < 0, f"{node.text} has no value", _why_no_value(node))
        return labels.remove_unused_categories()

    def numbers(self, node: Node) -> Array:
        """As ``per_row``, for an expression that must give finite numbers."""
        if node.kind == "name" and not self.scope.is_constant(str(node.value), self.table):
            return self.table.numbers(str(node.value), yes_no=True)
        return self.finite(node, self.per_row(node))

    def finite(self, node: Node, value: Any) -> Array:
        try:
            numbers = numeric(value)
        except ValueError as error:
            raise DataError(f"In {node.text}: {error}.") from error
        bad = ~np.isfinite(numbers).reshape(len(numbers), -1).all(axis=1)
        hint = "Look for a division by 0, or the log or root of a value that is too small."
        self.table.refuse(bad, f"{node.text} is not a finite number", hint)
        return numbers

    def _value(self, node: Node) -> Any:
        if node.kind == "constant":
            return node.value
        if node.kind == "name":
            return self._named(str(node.value))
        if node.kind == "contrast":
            return self.scope.contrast(str(node.value))
        args = [self._value(arg) for arg in node.args]
        keywords = {key.replace(".", "_"): self._value(arg) for key, arg in node.keywords}
        try:
            if node.kind == "operator":
                return _operate(str(node.value), args)
            return self._call(node, args, keywords)
        except FishmodError:
            raise
        except Exception as error:
            raise FormulaError(f"Cannot compute {node.text}: {error}.") from error

    def _named(self, name: str) -> Any:
        if self.scope.is_constant(name, self.table):
            value = self.scope.context.get(name, CONSTANTS.get(name))
            return value if np.ndim(value) == 0 else np.asarray(value)
        column = self.table.series(name)
        if column.dtype == object:
            column = column.infer_objects()
        if column.dtype.kind == "b":
            return column.to_numpy(dtype=bool)
        if column.dtype.kind in "iuf":
            return self.table.numbers(name)
        return as_factor(column)

    def _call(self, node: Node, args: list[Any], keywords: dict[str, Any]) -> Any:
        name = str(node.value)
        if name not in self.scope.functions:
            raise FormulaError(f"{name}() cannot stand here: {node.text}.")
        function = self.scope.functions[name]
        memory = Memory(self.freq, self.animals, self.diagnostics, self.learned, node.key)
        parameters = {} if is_stateful(function) else parameters_of(function)
        args, keywords = matched(parameters, args, keywords)
        remembers = {"memory": memory} if "memory" in parameters else {}
        if function is not self.scope.context.get(name) and not is_stateful(function):
            return plain(function(*args, **keywords, **remembers))
        arguments = Arguments.of(args, keywords, len(self.table))
        if remembers:
            return arguments.given_to(function, **remembers)
        return call_own(function, arguments, node.text, memory)


def _why_no_value(node: Node) -> str:
    if not any(each.is_a("call", "cut") for each in node.walk()):
        return ""
    return "Widen the breaks of cut(), or for a value on the outer break add include.lowest = TRUE."


def _operate(operator: str, args: list[Any]) -> Any:
    if operator == "(":
        return args[0]
    if len(args) == 1:
        return _UNARY[operator](numeric(args[0]))
    if operator == "%in%":
        labels = as_labels(args[0])
        among = positions_of(labels.categories, np.atleast_1d(args[1])) >= 0
        return np.append(among, False)[labels.codes]
    if operator in ("==", "!=") and any(map(is_text, args)):
        return _ARITHMETIC[operator](*map(_keys, args))
    left, right = map(numeric, args)
    if operator == ":":
        steps = int(right - left)
        check_size(1, abs(steps))
        return left + np.sign(steps) * np.arange(abs(steps) + 1)
    if {left.ndim, right.ndim} == {1, 2}:
        left, right = (side.reshape(len(side), -1) for side in (left, right))
    return _ARITHMETIC[operator](left, right)


def _keys(value: Any) -> Array:
    labels = as_labels(value if np.ndim(value) else [value])
    return np.array([*map(label_key, labels.categories), ""], dtype=object)[labels.codes]
