"""Finds plugins on first use and keeps what their hooks offer."""

from __future__ import annotations

import os
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from types import ModuleType
from typing import Any, ClassVar, Literal

import pluggy

from fishmod import hookspecs
from fishmod.errors import FishmodError, suggestion, warn

Kind = Literal["estimators", "intervals", "curves", "formula_functions"]

_NAMED: dict[Kind, Callable[[Any], Iterable[tuple[str, Any]]]] = {
    "estimators": lambda classes: ((cls.__name__, cls) for cls in classes),
    "intervals": lambda intervals: ((interval.name, interval) for interval in intervals),
    "curves": lambda curves: ((curve.name, curve) for curve in curves),
    "formula_functions": lambda functions: functions.items(),
}


@dataclass(frozen=True)
class _Claim:
    kind: Kind
    name: str
    item: Any
    plugin: str


@dataclass(frozen=True)
class Additions:
    """What ``register`` has added in one process, on its way to a worker."""

    process: tuple[str, int]
    claims: tuple[_Claim, ...]
    modules: frozenset[str]

    def install(self) -> None:
        registry.adopt(self)


class Registry:
    """Everything offered by the core, by installed plugins and by ``register``."""

    # The core's own hooks. They lie in layers above this one, so the package's root hands them in.
    builtin: ClassVar[Callable[[], ModuleType]]

    def __init__(self) -> None:
        self._claims: dict[Kind, dict[str, list[_Claim]]] = {kind: {} for kind in _NAMED}
        self._pending: list[metadata.EntryPoint] | None = None
        self._broken: dict[str, str] = {}
        self._lock = threading.RLock()
        self._registered: dict[tuple[Kind, str], _Claim] = {}
        self._registered_modules: set[str] = set()
        self._identity = uuid.uuid4().hex

    def all(self, kind: Kind) -> dict[str, Any]:
        """Every item of a kind, by name."""
        return {name: self.get(kind, name) for name in self.names(kind)}

    def names(self, kind: Kind) -> list[str]:
        self._load()
        return list(self._claims[kind])

    def get(self, kind: Kind, name: str) -> Any | None:
        """The item with this name, or None. A name with two owners is an error."""
        self._load()
        claims = self._claims[kind].get(name, [])
        if len(claims) > 1:
            raise _conflict(*claims[:2])
        return claims[0].item if claims else None

    def why_missing(self, kind: Kind, name: str) -> str:
        """What to add to the message for an unknown name."""
        broken = "".join(
            f" Plugin {who} failed to load: {why}." for who, why in self._broken.items()
        )
        return suggestion(name, self.names(kind)) + broken

    def register(self, plugin: object) -> None:
        """Add a plugin whole or, if anything is wrong with it, not at all."""
        self._load()
        label = repr(getattr(plugin, "__name__", type(plugin).__name__))
        if isinstance(plugin, type) and hasattr(plugin, "fit"):
            claims = [_Claim("estimators", plugin.__name__, plugin, repr(plugin.__module__))]
        else:
            try:
                claims = _claims_of(plugin, label)
            except Exception as error:
                raise FishmodError(f"Plugin {label} cannot be registered: {error}") from error
        with self._lock:
            for claim in claims:
                for held in self._claims[claim.kind].get(claim.name, []):
                    if held.item is not claim.item:
                        raise _conflict(held, claim)
            self._keep(claims)
            self._registered |= {(claim.kind, claim.name): claim for claim in claims}
            self._registered_modules |= _modules_of([plugin, *(claim.item for claim in claims)])

    def additions(self) -> Additions:
        """What a worker cannot find by loading the installed plugins."""
        with self._lock:
            claims = tuple(self._registered.values())
            return Additions(self._process(), claims, frozenset(self._registered_modules))

    def adopt(self, additions: Additions) -> None:
        """Take over another process's additions. Workers are reused, so the latest ones win."""
        if not additions.claims or additions.process == self._process():
            return
        self._load()
        with self._lock:
            for claim in additions.claims:
                self._claims[claim.kind][claim.name] = [claim]

    def _process(self) -> tuple[str, int]:
        # A fork shares the identity, and another machine may share the process number.
        return self._identity, os.getpid()

    def _keep(self, claims: Iterable[_Claim]) -> None:
        for claim in claims:
            held = self._claims[claim.kind].setdefault(claim.name, [])
            if not any(each.item is claim.item for each in held):
                held.append(claim)

    def _load(self) -> None:
        with self._lock:
            if self._pending is None:
                self._keep(_claims_of(Registry.builtin(), "'fishmod'"))
                self._pending = sorted(metadata.entry_points(group="fishmod"), key=_label)
            # Taken one at a time, because a plugin's own import may consult the registry.
            while ready := next((each for each in self._pending if not _importing(each)), None):
                self._pending.remove(ready)
                self._load_entry(ready)

    def _load_entry(self, entry: metadata.EntryPoint) -> None:
        label = _label(entry)
        try:
            self._keep(_claims_of(entry.load(), label))
        except (Exception, SystemExit) as error:
            self._broken[label] = why = f"{type(error).__name__}: {error}"
            warn(f"Plugin {label} failed to load and is left out: {why}")


def _claims_of(plugin: object, label: str) -> list[_Claim]:
    # A manager per plugin keeps one plugin's fault from stopping the others' hooks.
    manager = pluggy.PluginManager("fishmod")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin, name=label)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise FishmodError("it has no function marked with @hookimpl")
    return [
        _Claim(kind, name, item, label)
        for kind, named in _NAMED.items()
        for offered in getattr(manager.hook, f"fishmod_{kind}")()
        for name, item in named(offered)
    ]


def _modules_of(items: Iterable[object]) -> set[str]:
    names = (
        item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
        for item in items
    )
    return {name for name in names if name}


def _label(entry: metadata.EntryPoint) -> str:
    return f"{entry.name!r}" + (f" (from {entry.dist.name})" if entry.dist else "")


def _importing(entry: metadata.EntryPoint) -> bool:
    """Whether the plugin is halfway through its import, so that its hooks are not yet defined."""
    spec = getattr(sys.modules.get(entry.module), "__spec__", None)
    return bool(getattr(spec, "_initializing", False))


def _conflict(first: _Claim, second: _Claim) -> FishmodError:
    return FishmodError(
        f"The name {first.name!r} is claimed by two plugins, {first.plugin} and {second.plugin}. "
        "Rename or remove one of them."
    )


registry = Registry()


def estimators() -> Mapping[str, type]:
    """Every installed or registered estimator class, by name."""
    return dict(sorted(registry.all("estimators").items()))


def register(plugin: object) -> None:
    """Add a plugin from a script or notebook.

    What it offers is sent to the workers of ``bootstrap`` and ``calibrate`` too.

    Parameters
    ----------
    plugin
        A module or object with ``@hookimpl`` functions, or one estimator class.
    """
    registry.register(plugin)
