"""Pickles what users pass in ``context=``, some of which patsy and formulaic cannot pickle."""

import io
import pickle
import sys
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

import cloudpickle


class Names(dict[str, Any]):
    """Functions and constants by name, which any pickler can take."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), _pickled(dict(self)))


def reduced(value: Any) -> tuple[Any, ...]:
    """For the ``__reduce__`` of a dataclass whose fields hold a user's functions."""
    return _rebuilt, (type(value), Names(vars(value)))


def _pickled(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        # formulaic's decorator holds weak references, so its functions are decorated anew.
        if _is_formulaic_transform(value) and not _is_importable(value):
            return _decorated, (dict(value.registry),)
        # patsy forbids pickling by name, though its objects hold only plain values.
        if getattr(getattr(type(value), "__getstate__", None), "__name__", "") == "no_pickling":
            return _rebuilt, (type(value), vars(value))
        return super().reducer_override(value)


def _is_formulaic_transform(value: Any) -> bool:
    marks = ("__is_stateful_transform__", "registry")
    return isinstance(value, FunctionType) and all(hasattr(value, mark) for mark in marks)


def _is_importable(function: FunctionType) -> bool:
    module = sys.modules.get(function.__module__)
    is_in_module = getattr(module, function.__qualname__, None) is function
    return is_in_module and function.__module__ != "__main__"


def _decorated(by_type: Mapping[type, Callable[..., Any]]) -> Any:
    from formulaic.transforms import stateful_transform

    transform = stateful_transform(by_type[object])
    for kind, function in by_type.items():
        transform.register(kind, function)
    return transform


def _rebuilt(kind: type, attributes: Mapping[str, Any]) -> Any:
    value: Any = object.__new__(kind)
    vars(value).update(attributes)
    return value


def _unpickled(kind: type[Names], content: bytes) -> Names:
    return kind(pickle.loads(content))
