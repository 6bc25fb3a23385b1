"""How many fish are there, and how sure are we?

Every estimator is ``Class(formula, data, ...).fit()``; ``estimators()`` lists them.
"""

import importlib
from types import ModuleType as _ModuleType
from typing import Any

from fishmod.errors import DataError, EstimationError, FishmodError, FishmodWarning, FormulaError
from fishmod.hookspecs import hookimpl
from fishmod.registry import Registry as _Registry
from fishmod.registry import estimators, register
from fishmod.registry import registry as _registry

# Imported on first use, so that `import fishmod` does not wait for pandas.
_HOMES = {
    "Results": "fishmod.results.results",
    "Uncertain": "fishmod.inference.uncertain",
    "average": "fishmod.results.comparison",
    "compare": "fishmod.results.comparison",
    "read_table": "fishmod.tables.files.reading",
}
_MODULES = ("datasets", "plugin", "testing")

__all__ = [
    "DataError",
    "EstimationError",
    "FishmodError",
    "FishmodWarning",
    "FormulaError",
    "estimators",
    "hookimpl",
    "register",
]
__all__ += list(_HOMES)


def _builtin() -> _ModuleType:
    from fishmod import builtin

    return builtin


_Registry.builtin = _builtin


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    if name in _MODULES:
        return importlib.import_module(f"fishmod.{name}")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("fishmod")
    hint = ""
    if name[:1].isupper():
        if estimator := _registry.get("estimators", name):
            return estimator
        hint = _registry.why_missing("estimators", name)
    raise AttributeError(f"fishmod has no attribute {name!r}.{hint}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES, *_registry.names("estimators")])
