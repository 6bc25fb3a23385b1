"""Wrappers by which every estimator remembers how it was built and fitted.

Each notes its call after the call returns, so the outermost one, the user's own, is what stays.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from fishmod.formula.evaluation import own_names
from fishmod.results.base import BaseResults
from fishmod.results.origin import Call, Origin, positional_names

_RECORDS = "_records_its_call"


def record_calls(cls: Any) -> None:
    """Wrap the class's constructor, its ``fit``, and its class methods named ``from_...``."""
    for name, wrapper in (("__init__", _constructor), ("fit", _fit)):
        method = getattr(cls, name, None)
        # A decorator copies the mark of what it wraps, so the mark is the marked function itself.
        if hasattr(method, "__code__") and getattr(method, _RECORDS, None) is not method:
            wrapped = wrapper(method)
            setattr(wrapped, _RECORDS, wrapped)
            setattr(cls, name, wrapped)
    for name, member in list(vars(cls).items()):
        if name.startswith("from_") and isinstance(member, classmethod):
            setattr(cls, name, classmethod(_other_constructor(member.__func__)))


def _constructor(constructor: Any) -> Callable[..., None]:
    names = positional_names(constructor)

    @wraps(constructor)
    def construct(model: Any, /, *arguments: Any, **keywords: Any) -> None:
        constructor(model, *arguments, **keywords)
        given = _kept(model, dict(zip(names, arguments, strict=False)) | keywords)
        model._built_by = model._constructor_call = Call(type(model).__name__, given)

    return construct


def _other_constructor(constructor: Any) -> Callable[..., Any]:
    names = positional_names(constructor)

    @wraps(constructor)
    def construct(cls: type, /, *arguments: Any, **keywords: Any) -> Any:
        model = constructor(cls, *arguments, **keywords)
        if isinstance(model, cls):
            given = _kept(model, dict(zip(names, arguments, strict=False)) | keywords)
            vars(model)["_built_by"] = Call(f"{cls.__name__}.{constructor.__name__}", given)
        return model

    return construct


def _fit(fit: Any) -> Callable[..., Any]:
    names = positional_names(fit)

    @wraps(fit)
    def fitted(model: Any, /, *arguments: Any, **keywords: Any) -> Any:
        res = fit(model, *arguments, **keywords)
        if isinstance(res, BaseResults):
            call = Call("fit", _kept(model, dict(zip(names, arguments, strict=False)) | keywords))
            origin = Origin(model, vars(model).get("_built_by"), call, res._record)
            res._record = replace(res._record, origin=origin)
        return res

    return fitted


def _kept(model: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Out of reach of the user's later edits. A table that the model has copied is shared."""
    copies = vars(model).get("_copies_of_tables", {})
    kept = {}
    for name, value in arguments.items():
        given, frame = copies.get(name, (None, None))
        if given == id(value):
            kept[name] = frame
        elif name == "context" and isinstance(value, Mapping):
            kept[name] = own_names(value)
        else:
            kept[name] = _copied(value)
    return kept


def _copied(value: Any) -> Any:
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray) or type(value) in (list, dict):
        return value.copy()
    return value
