"""``--block NAME`` or ``--block 'NAME(key=value)'``: one of a fit's further results."""

import argparse
import ast
import inspect
from dataclasses import dataclass
from typing import Any

from fishmod.errors import DataError, listing, suggestion

_SWITCHES = {"true": True, "false": False}


@dataclass(frozen=True)
class BlockCall:
    """The name of a block, and the arguments of one that is a method."""

    name: str
    arguments: list[Any]
    keywords: dict[str, Any]

    def pick(self, res: Any) -> Any:
        """That block of these results."""
        calls = res._record.block_calls()
        if res._record.capture is not None:
            calls.append("capture")
        if hasattr(type(res), "selectivity"):
            calls.append("selectivity()")
        names = [call.removesuffix("()") for call in calls]
        if self.name not in names:
            raise DataError(
                f"The fit has no block {self.name!r}.{suggestion(self.name, names)} "
                f"Its blocks are: {listing(calls, 30) or 'none'}."
            )
        block = res.blocks[self.name] if self.name in res.blocks else getattr(res, self.name)
        if not callable(block):
            if self.arguments or self.keywords:
                raise DataError(f"The block {self.name!r} takes no arguments.")
            return block
        signature = inspect.signature(block)
        try:
            signature.bind(*self.arguments, **self.keywords)
        except TypeError as error:
            takes = listing(signature.parameters) or "no arguments"
            raise DataError(
                f"The block {self.name!r} takes {takes}: {error}. Write it as a call, such as "
                "--block 'name(keyword=True)'."
            ) from error
        return block(*self.arguments, **self.keywords)


def block_call(text: str) -> BlockCall:
    """Read the option. The text is parsed and never run, so only literal arguments pass."""
    try:
        match ast.parse(text.strip(), mode="eval").body:
            case ast.Name(id=name):
                return BlockCall(name, [], {})
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=keywords):
                named = {each.arg: _literal(each.value) for each in keywords if each.arg}
                if len(named) == len(keywords):
                    return BlockCall(name, [_literal(each) for each in arguments], named)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise argparse.ArgumentTypeError(
        "write a name, or a call whose arguments are numbers, quoted text, True or False, such as "
        "'superpopulation(gross=True)'"
    )


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.Name) and node.id.lower() in _SWITCHES:
        return _SWITCHES[node.id.lower()]
    return ast.literal_eval(node)
