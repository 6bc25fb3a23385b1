"""Expands the right side of a formula into terms, offsets and bar terms, as R does.

formulaic's own expansion cannot hold bars or offsets, and departs from R on ``(x - 1) + a``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from fishmod.errors import FormulaError
from fishmod.formula.syntax import Node

MAX_TERMS = 500
MAX_ORDER = 6

_Term = frozenset[int]


@dataclass(frozen=True)
class Terms:
    """The variables of a model, and each term as positions among them, in R's order."""

    variables: tuple[Node, ...]
    terms: tuple[tuple[int, ...], ...]
    intercept: bool
    offsets: tuple[Node, ...]
    bars: tuple["Bar", ...]


@dataclass(frozen=True)
class Bar:
    """A random-effect term: ``(1 + x | haul)`` is correlated, ``(1 + x || haul)`` is not."""

    text: str
    effects: Terms
    group: Node
    correlated: bool


def expand(right: Node, dot: Sequence[str] = ()) -> Terms:
    """The terms of a right side in which ``.`` stands for the columns ``dot``."""
    expansion = _Expansion(dot)
    terms = sorted(expansion.of(right, adding=True, additive=True), key=len)
    used = sorted({variable for term in terms for variable in term})
    nodes = [node for _, node in expansion.variables.values()]
    return Terms(
        variables=tuple(nodes[i] for i in used),
        terms=tuple(tuple(used.index(i) for i in sorted(term)) for term in terms),
        intercept=expansion.intercept,
        offsets=tuple(expansion.offsets.values()),
        bars=tuple(expansion.bars),
    )


class _Expansion:
    def __init__(self, dot: Sequence[str]) -> None:
        self.dot = dot
        self.variables: dict[str, tuple[int, Node]] = {}
        self.intercept = True
        self.offsets: dict[str, Node] = {}
        self.bars: list[Bar] = []

    def of(self, node: Node, *, adding: bool, additive: bool) -> list[_Term]:
        """``adding`` is false under a minus; ``additive`` is false inside any product."""
        if node.kind == "constant":
            if isinstance(node.value, str) or node.value not in (0, 1):
                raise FormulaError(
                    f"{node.text} cannot be a term. Use 0 or 1 for the intercept, backticks for "
                    "a column name, and I(...) for arithmetic."
                )
            self.intercept = adding == (node.value == 1)
            return []
        if node.is_a("name", "."):
            return _checked([self._variable(Node("name", name, name)) for name in self.dot])
        if node.is_a("call", "offset") or (node.is_a("operator", "(") and _is_bar(node.args[0])):
            if not (adding and additive):
                raise FormulaError(f"{node.text} can only be added to a formula, with +.")
            self._set_aside(node)
            return []
        if _is_bar(node):
            raise FormulaError(
                f"A bar needs brackets of its own, as in 'x + (1 | haul)'; found {node.text!r}. "
                "For a logical 'or', write I(a | b)."
            )
        if not node.is_a("operator", "(", "+", "-", "*", ":", "/", "%in%", "^"):
            return [self._variable(node)]
        if len(node.args) == 1:
            minus = node.value == "-"
            inner = self.of(node.args[0], adding=adding != minus, additive=additive)
            return [] if minus else inner
        return self._combine(node, adding, additive and node.value in ("+", "-"))

    def _combine(self, node: Node, adding: bool, additive: bool) -> list[_Term]:
        left = self.of(node.args[0], adding=adding, additive=additive)
        if node.value == "^":
            return _power(left, node)
        right = self.of(node.args[1], adding=adding != (node.value == "-"), additive=additive)
        match node.value:
            case "+":
                return _checked(left + right)
            case "-":
                return [term for term in left if term not in right]
            case ":":
                return _crossed(left, right)
            case "*":
                return _checked(left + right + _crossed(left, right))
            case "/":
                return _checked(left + _crossed([frozenset().union(*left)], right))
        return _crossed(left, [frozenset().union(*right)])

    def _variable(self, node: Node) -> _Term:
        for inner in node.walk():
            if inner.is_a("call", "offset"):
                raise FormulaError(f"offset() must be a term of its own, not part of {node.text}.")
        position, _ = self.variables.setdefault(node.key, (len(self.variables), node))
        return frozenset([position])

    def _set_aside(self, node: Node) -> None:
        if len(node.args) != 1 or node.keywords:
            raise FormulaError(f"offset() takes one argument; found {node.text}.")
        if node.kind == "call":
            self.offsets[node.key] = node.args[0]
            return
        bar = node.args[0]
        effects = expand(bar.args[0])
        if effects.bars or effects.offsets or _is_bar(bar.args[1]):
            raise FormulaError(f"{node.text} may hold neither an offset nor a second bar.")
        if not (effects.intercept or effects.terms):
            raise FormulaError(f"{node.text} has no effect on the left of its bar.")
        self.bars.append(Bar(node.text, effects, bar.args[1], correlated=bar.value == "|"))


def _is_bar(node: Node) -> bool:
    return node.is_a("operator", "|", "||")


def _power(base: list[_Term], node: Node) -> list[_Term]:
    order = node.args[1].value
    if not (isinstance(order, float) and order >= 1 and order.is_integer()):
        raise FormulaError(
            f"In {node.text}, ^ crosses terms and needs a whole number from 1 up. "
            f"For a power, write I({node.text})."
        )
    terms = base
    for _ in range(int(min(order - 1, MAX_ORDER))):
        terms = _crossed(base, terms)
    return terms


def _crossed(left: list[_Term], right: list[_Term]) -> list[_Term]:
    return _checked([a | b for a in left for b in right])


def _checked(terms: list[_Term]) -> list[_Term]:
    distinct = list(dict.fromkeys(terms))
    if len(distinct) > MAX_TERMS:
        raise FormulaError(f"The formula expands to more than {MAX_TERMS} terms, the limit.")
    if any(len(term) > MAX_ORDER for term in distinct):
        raise FormulaError(f"An interaction joins more than {MAX_ORDER} variables, the limit.")
    return distinct
