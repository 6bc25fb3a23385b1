"""Writes a ``formulaic.Formula`` out as text for our parser. None of it is run as Python."""

import sys
from typing import Any

from fishmod.errors import FormulaError
from fishmod.formula.syntax import Node, parse

_AS_TEXT = "Pass the formula as text instead."


def is_formulaic(formula: Any) -> bool:
    # Whoever made one has imported formulaic; the others are spared that second.
    return "formulaic" in sys.modules and isinstance(formula, sys.modules["formulaic"].Formula)


def text_of(formula: Any) -> str:
    """The same terms and intercept. Several terms on the left are the columns of a ``cbind``."""
    from formulaic.formula import SimpleFormula

    sides = {"rhs": formula} if isinstance(formula, SimpleFormula) else formula._to_dict(False)
    is_simple = all(isinstance(side, SimpleFormula) for side in sides.values())
    if not is_simple or set(sides) - {"lhs"} != {"rhs"}:
        raise FormulaError(
            "A formulaic.Formula may have a left and a right side, but no further parts. For a "
            "random effect, pass text such as 'kept ~ length + (1 | haul)'."
        )
    terms = [":".join(map(_factor, term.factors)) for term in sides["rhs"]]
    right = [term for term in terms if term != "1"]
    if "1" not in terms:
        right.insert(0, "0")
    return f"{_left(sides.get('lhs', []))} ~ {' + '.join(right) or '1'}".strip()


def _left(terms: Any) -> str:
    factors = [factor for term in terms for factor in term.factors]
    if len(factors) > len(terms) or any(map(_is_written_with_minus, factors)):
        raise FormulaError(
            "formulaic does not read the left of ~ as arithmetic. Put the arithmetic inside "
            f"I(...). {_AS_TEXT}"
        )
    columns = list(map(_factor, factors))
    return f"cbind({', '.join(columns)})" if len(columns) > 1 else "".join(columns)


def _is_written_with_minus(factor: Any) -> bool:
    """formulaic reads ``caught - marked ~`` as ``caught ~``."""
    source = getattr(factor.token, "source", None) or ""
    node = _parsed(source.partition("~")[0])
    while node is not None and node.is_a("operator", "+", "("):
        node = node.args[0]
    return node is not None and node.is_a("operator", "-")


def _factor(factor: Any) -> str:
    kind, text = factor.eval_method.value, str(factor.expr)
    if kind == "literal":
        return text
    if kind == "lookup":
        node = _parsed(text)
        is_plain = node is not None and node.is_a("name", text)
        return text if is_plain else f"`{text}`"
    text = _as_written(factor)
    node = _parsed(text)
    return text if node is not None and node.kind in ("call", "name") else f"I({text})"


def _as_written(factor: Any) -> str:
    """formulaic keeps only the brackets that Python needs: ``(x + 1)^2`` becomes ``x + 1 ^ 2``."""
    token = factor.token
    if token is None or token.source is None or token.source_start is None:
        return str(factor.expr)
    text = str(token.source[token.source_start : token.source_end + 1])
    return text[1:] if text.startswith("{") else text


def _parsed(expression: str) -> Node | None:
    try:
        return parse(f"~ {expression}")[1]
    except FormulaError:
        return None
