"""Reads a formula into a tree, with R's tokens and precedence.

The grammar is the allow-list: it has names, constants, operators and calls of named functions,
and no way to write an attribute, an import or a subscript.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fishmod.errors import FormulaError

MAX_LENGTH = 10_000
MAX_NESTING = 50
MAX_CHAIN = 200

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
    | (?P<name>(?:[^\W\d]|\.)[\w.\u0300-\u036f]*)
    | (?P<quoted>`[^`]+`)
    | (?P<text>"[^"]*"|'[^']*')
    | (?P<operator>%in%|%/%|%%|\*\*|\|\||&&|[=!<>]=|[-+*/:^|&!<>~(),=\[\]{}])
    )""",
    re.VERBOSE,
)
_BINARY = {
    **dict.fromkeys(["|", "||"], 1),
    **dict.fromkeys(["&", "&&"], 2),
    **dict.fromkeys(["==", "!=", "<", ">", "<=", ">="], 4),
    **dict.fromkeys(["+", "-"], 5),
    **dict.fromkeys(["*", "/"], 6),
    **dict.fromkeys(["%in%", "%%", "%/%"], 7),
    ":": 8,
    "^": 10,
}
_UNARY = {"!": 3, "+": 9, "-": 9}
_CONSTANTS = {"TRUE": True, "True": True, "FALSE": False, "False": False}


@dataclass(frozen=True)
class Node:
    """A name, a constant, an operator with its operands, or a call with its arguments.

    A name that stands for the contrast of ``C`` is of the kind "contrast": it is never a column.
    """

    kind: str
    value: str | float | bool
    text: str
    args: tuple["Node", ...] = ()
    keywords: tuple[tuple[str, "Node"], ...] = ()
    depth: int = 1

    def is_a(self, kind: str, *values: str) -> bool:
        return self.kind == kind and self.value in values

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in (*self.args, *(node for _, node in self.keywords)):
            yield from child.walk()

    @property
    def key(self) -> str:
        """The same for two spellings of one expression."""
        parts = [a.key for a in self.args] + [f"{k}={node.key}" for k, node in self.keywords]
        return f"{self.kind}:{self.value!r}({','.join(parts)})"

    @property
    def label(self) -> str:
        return str(self.value) if self.kind == "name" else " ".join(self.text.split())


@dataclass(frozen=True)
class _Token:
    kind: str
    value: str
    start: int
    end: int


def parse(text: str, *, contrasts: bool = True) -> tuple[Node | None, Node]:
    """The two sides of a formula; the left is None if it is empty.

    ``contrasts`` is false where ``C`` is the user's own function.
    """
    if not isinstance(text, str):
        raise FormulaError(
            f"The formula must be text such as 'count ~ lake', not {type(text).__name__}. "
            "It comes first, and the data second."
        )
    if len(text) > MAX_LENGTH:
        raise FormulaError(
            f"The formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}."
        )
    return _Parser(text, contrasts).formula()


class _Parser:
    def __init__(self, text: str, contrasts: bool) -> None:
        self.text = text
        self.contrasts = contrasts
        self.tokens = list(self._scan())
        self.at = 0
        self.nesting = 0

    def _scan(self) -> Iterator[_Token]:
        at, end = 0, len(self.text.rstrip())
        while at < end:
            match = _TOKEN.match(self.text, at)
            if match is None:
                at += len(self.text[at:]) - len(self.text[at:].lstrip())
                hint = "Put backticks around a column name that holds such characters."
                raise self._error(f"{self.text[at]!r} has no meaning here. {hint}", at)
            kind = str(match.lastgroup)
            # Replaced as a token, so that `**` takes the precedence of R's `^`.
            value = "^" if match[kind] == "**" else match[kind]
            at = match.end()
            yield _Token(kind, value, match.start(kind), at)
        yield _Token("end", "", end, end)

    def _error(self, problem: str, at: int) -> FormulaError:
        start = max(0, at - 50)
        line = re.sub(r"\s", " ", self.text[start : at + 25])
        return FormulaError(
            f"Cannot read the formula: {problem}\n  {line}\n  {' ' * (at - start)}^"
        )

    def _sees(self, *operators: str) -> bool:
        token = self.tokens[self.at]
        return token.kind == "operator" and token.value in operators

    def _accept(self, operator: str) -> bool:
        seen = self._sees(operator)
        self.at += seen
        return seen

    def _expected(self, what: str) -> FormulaError:
        token = self.tokens[self.at]
        met = "the end" if token.kind == "end" else repr(token.value)
        return self._error(f"expected {what}, found {met}.", token.start)

    def formula(self) -> tuple[Node | None, Node]:
        left = None if self._sees("~") or len(self.tokens) == 1 else self._expression(0)
        if not self._accept("~"):
            raise self._expected("'~', as in 'count ~ lake' or '~ 1'")
        right = self._expression(0)
        if self.tokens[self.at].kind != "end":
            raise self._expected("an operator (a name with spaces needs backticks)")
        return left, right

    def _node(
        self,
        start: int,
        kind: str,
        value: str | float | bool,
        args: tuple[Node, ...] = (),
        keywords: tuple[tuple[str, Node], ...] = (),
    ) -> Node:
        depth = 1 + max((n.depth for n in (*args, *(n for _, n in keywords))), default=0)
        if depth > MAX_CHAIN:
            raise self._error(f"it chains more than {MAX_CHAIN} operations.", start)
        text = self.text[start : self.tokens[self.at - 1].end]
        return Node(kind, value, text, args, keywords, depth)

    def _expression(self, binding: int) -> Node:
        start = self.tokens[self.at].start
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self._error(f"it is nested more than {MAX_NESTING} deep.", start)
        left = self._operand()
        while self._sees(*_BINARY) and _BINARY[operator := self.tokens[self.at].value] > binding:
            self.at += 1
            right = self._expression(_BINARY[operator] - (operator == "^"))
            left = self._node(start, "operator", operator, (left, right))
        self.nesting -= 1
        return left

    def _operand(self) -> Node:
        token = self.tokens[self.at]
        if token.kind in ("operator", "end") and not self._sees(*_UNARY, "(", "[", "{"):
            raise self._expected("a name or a number")
        self.at += 1
        start, value = token.start, token.value
        match token.kind:
            case "number":
                return self._node(start, "constant", float(value.rstrip("L")))
            case "text":
                return self._node(start, "constant", value[1:-1])
            case "quoted":
                return self._node(start, "name", value[1:-1])
            case "name" if self._accept("("):
                return self._call(start, value)
            case "name" if value in _CONSTANTS:
                return self._node(start, "constant", _CONSTANTS[value])
            case "name":
                return self._node(start, "name", value)
        if value in _UNARY:
            return self._node(start, "operator", value, (self._expression(_UNARY[value]),))
        if value == "[":
            return self._node(start, "call", "c", *self._arguments("]", in_order=True))
        inner = self._expression(0)
        closing = ")" if value == "(" else "}"
        if not self._accept(closing):
            raise self._expected(repr(closing))
        kind, name = ("operator", "(") if value == "(" else ("call", "I")
        return self._node(start, kind, name, (inner,))

    def _call(self, start: int, name: str) -> Node:
        arguments = self._arguments(")", in_order=name in ("c", "cbind"))
        call = self._node(start, "call", name, *arguments)
        if name == "Q" and len(call.args) == 1 and isinstance(call.args[0].value, str):
            return replace(call, kind="name", value=call.args[0].value, args=())
        if name == "C" and self.contrasts:
            return _with_contrast_marked(call)
        column, _, method = name.rpartition(".")
        if column and not call.args and method in ("mean", "std", "median", "min", "max"):
            # pandas' `x.mean()` is R's `mean(x)`, which is learned once and replayed.
            function = "sd" if method == "std" else method
            return replace(call, value=function, args=(Node("name", column, column),))
        return call

    def _arguments(
        self, closing: str, in_order: bool
    ) -> tuple[tuple[Node, ...], tuple[tuple[str, Node], ...]]:
        """``in_order`` says that the order of all the arguments counts, named or not."""
        args: list[Node] = []
        keywords: dict[str, Node] = {}
        while not self._accept(closing):
            if (args or keywords) and not self._accept(","):
                raise self._expected(f"',' or {closing!r}")
            token = self.tokens[self.at]
            if token.kind == "name" and self.tokens[self.at + 1].value == "=":
                if token.value in keywords:
                    raise self._error(f"{token.value}= is given twice.", token.start)
                self.at += 2
                keywords[token.value] = self._expression(0)
            elif keywords and in_order:
                raise self._error("named arguments must come last.", token.start)
            else:
                args.append(self._expression(0))
        return tuple(args), tuple(keywords.items())


def _with_contrast_marked(call: Node) -> Node:
    """R calls the argument ``contr``, patsy ``contrast`` and formulaic ``contrasts``."""

    def marked(node: Node) -> Node:
        return replace(node, kind="contrast") if node.kind == "name" else node

    keywords = tuple(
        ("contrast", marked(node)) if "contrasts".startswith(key) else (key, node)
        for key, node in call.keywords
    )
    names = [key for key, _ in keywords]
    if names.count("contrast") > 1:
        raise FormulaError(f"{call.text} gives its contrast twice.")
    args, place = list(call.args), 0 if "x" in names else 1
    if "contrast" not in names and place < len(args):
        args[place] = marked(args[place])
    return replace(call, args=tuple(args), keywords=keywords)
