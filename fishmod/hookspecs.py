"""The four hooks. Each is called once per plugin, when fishmod first needs the registry."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("fishmod")
hookimpl = pluggy.HookimplMarker("fishmod")


@hookspec
def fishmod_estimators() -> Iterable[type]:
    """Subclasses of ``Model``. Each becomes ``fishmod.<class name>``."""
    return ()


@hookspec
def fishmod_intervals() -> Iterable[Any]:
    """``Interval`` objects, offered by every result to which they apply.

    An interval that needs an estimator's raw data belongs in its ``Estimates`` instead.
    """
    return ()


@hookspec
def fishmod_curves() -> Iterable[Any]:
    """``Curve`` objects, for ``CaptureModel(curve=<name>)``."""
    return ()


@hookspec
def fishmod_formula_functions() -> Mapping[str, Callable[..., Any]]:
    """Functions that any formula may call, by name.

    A function that learns from the data, as ``scale`` does, takes the keyword ``memory``.
    """
    return {}
