"""Matches the arguments of a call to a function's parameters, as R does."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fishmod.errors import listing


def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled functions may not tell
        return {}


def matched(
    parameters: Mapping[str, inspect.Parameter], args: list[Any], keywords: dict[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """Names are matched first, and may be cut short; the rest fill the free places in order."""
    kinds = {each.kind for each in parameters.values()}
    if not parameters or inspect.Parameter.VAR_KEYWORD in kinds:
        return args, keywords
    named = {}
    for written, value in keywords.items():
        name = _full_name(written, parameters)
        if name in named:
            raise ValueError(f"{name}= is given twice")
        named[name] = value
    waiting, placed = list(args), []
    for name, each in parameters.items():
        if not waiting or each.kind is not each.POSITIONAL_OR_KEYWORD:
            break
        placed.append(named.pop(name) if name in named else waiting.pop(0))
    return placed + waiting, named


def _full_name(written: str, parameters: Mapping[str, inspect.Parameter]) -> str:
    if written in parameters:
        return written
    offered = [
        name
        for name, each in parameters.items()
        if name != "memory" and each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    ]
    fitting = [name for name in offered if name.startswith(written)]
    if len(fitting) > 1:
        raise ValueError(f"{written}= could be any of {listing(fitting)}")
    if not fitting:
        raise ValueError(f"it has no argument {written}=; it names {listing(offered) or 'none'}")
    return fitting[0]


def truth(name: str, value: Any) -> bool:
    if not (isinstance(value, int | float | np.bool_) and value in (0, 1)):
        raise ValueError(f"{name} must be TRUE or FALSE")
    return bool(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    if not (isinstance(value, int | float) and low <= value <= high and value == int(value)):
        raise ValueError(f"{name} must be a whole number from {low} to {high}")
    return int(value)
