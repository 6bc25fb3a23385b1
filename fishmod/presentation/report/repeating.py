"""What is needed to repeat a fit: its calls as a script, checksums, and versions."""

import hashlib
import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from fishmod.errors import DataError
from fishmod.inference.uncertain import Uncertain
from fishmod.registry import registry
from fishmod.results.base import BaseResults
from fishmod.results.origin import Average, Call, Origin, origins_of
from fishmod.results.record import FitRecord
from fishmod.results.steps import Step, ToBlock
from fishmod.tables.frames import as_frame

_LONGEST_VALUE, _WIDTH = 2_000, 88
_POSITIONAL = ("formula", "data")
_LIBRARIES = ("numpy", "scipy", "pandas")


@dataclass(frozen=True)
class Checksum:
    name: str
    size: str
    sha256: str

    @classmethod
    def of(cls, name: str, frame: pd.DataFrame) -> "Checksum":
        named = [level for level in frame.index.names if level is not None and level not in frame]
        frame = frame.reset_index(named) if named else frame
        text = frame.to_csv(index=False, lineterminator="\n")
        digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
        return cls(name, f"{len(frame):,} × {frame.shape[1]:,}", digest)  # noqa: RUF001


@dataclass(eq=False)
class Script:
    """Python that gives the results again, once the ``tables`` and ``others`` are defined."""

    lines: list[str] = field(default_factory=list)
    tables: list[Checksum] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    _names: list[str] = field(default_factory=list)
    _fits: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, res: BaseResults, alpha: float, method: str | None) -> "Script":
        """Without lines, if the results did not come from an estimator's ``fit``."""
        script = cls()
        if origins_of(res._record):
            script._assign("res", res._record, res._resampling, prefix="")
        if script.lines:
            limits = f"alpha={alpha!r}" + (f", method={method!r}" if method else "")
            script.lines.append(f"print(res.summary({limits}))")
        return script

    def _assign(self, name: str, record: FitRecord, resampling: Any, prefix: str) -> str:
        origin, steps = record.origin, record.steps
        if isinstance(origin, Average):
            fits = [self._assign("fit", each, None, prefix) for each in origin.records]
            text = f"fm.average([{', '.join(fits)}], {origin.criterion!r})"
            earlier = origin.records[0].steps
            steps = steps[len(earlier) :] if steps[: len(earlier)] == earlier else steps
        elif origin is not None and origin.built is not None:
            text = self._fit(origin, origin.built, prefix)
        else:
            return self._other(name)
        text += "".join(self._step(step, prefix) for step in steps)
        if resampling is not None:
            text += f".bootstrap({resampling.replicates}, seed={resampling.entropy})"
        name = self._unused(name)
        self.lines.append(f"{name} = {text}")
        return name

    def _fit(self, origin: Origin, built: Call, prefix: str) -> str:
        arguments = dict(built.arguments)
        leading = [name for name in _POSITIONAL if name in arguments]
        values = [self._value(arguments.pop(name), prefix + name) for name in leading]
        values += self._keywords(arguments, prefix)
        options = ", ".join(self._keywords(origin.fitted.arguments, prefix))
        inside = ", ".join(values)
        if len(inside) + len(built.function) + len(options) > _WIDTH - 20:
            inside = "".join(f"\n    {value}," for value in values) + "\n"
        return f"{self._home(type(origin.model))}{built.function}({inside}).fit({options})"

    def _home(self, cls: type) -> str:
        """A class that was never registered is not in the package, and is the user's to supply."""
        if registry.get("estimators", cls.__name__) is cls:
            return "fm."
        if cls.__name__ not in self.others:
            self.others.append(cls.__name__)
        return ""

    def _step(self, step: Step, prefix: str) -> str:
        if isinstance(step, ToBlock) and step.text == step.method:
            return f".{step.method}"
        values = [self._value(value, prefix + step.method) for value in step.arguments]
        return f".{step.method}({', '.join(values + self._keywords(step.keywords, prefix))})"

    def _keywords(self, keywords: Mapping[str, Any], prefix: str) -> list[str]:
        return [f"{name}={self._value(value, prefix + name)}" for name, value in keywords.items()]

    def _value(self, value: Any, name: str) -> str:
        if isinstance(value, BaseResults):
            if id(value) not in self._fits:
                fitted = self._assign(name, value._record, value._resampling, f"{name}_")
                self._fits[id(value)] = fitted
            return self._fits[id(value)]
        if (text := _literal(value)) is not None and len(text) <= _LONGEST_VALUE:
            return text
        if isinstance(value, pd.Series):
            return self._table(name, value.reset_index())
        if isinstance(value, np.ndarray) and value.ndim in (1, 2):
            return self._table(name, pd.DataFrame(value))
        if not isinstance(value, pd.DataFrame) and hasattr(value, "to_frame"):
            return self._table(name, value.to_frame())
        try:
            return self._table(name, as_frame(value, name))
        except DataError:
            return self._other(name)

    def _table(self, name: str, frame: pd.DataFrame) -> str:
        checksum = Checksum.of(name, frame)
        for earlier in self.tables:
            if earlier.sha256 == checksum.sha256:
                return earlier.name
        name = self._unused(name)
        self.tables.append(Checksum(name, checksum.size, checksum.sha256))
        return name

    def _other(self, name: str) -> str:
        self.others.append(self._unused(name))
        return self.others[-1]

    def _unused(self, name: str) -> str:
        taken = sum(each == name for each in self._names)
        self._names.append(name)
        return f"{name}_{taken + 1}" if taken or name == "fit" else name


def _literal(value: Any) -> str | None:
    """The value as it would be typed, to every digit; None if it cannot be."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return f"float({str(value)!r})"
    if value is None or isinstance(value, str | int | float | range):
        return repr(value)
    if isinstance(value, Uncertain):
        return _uncertain(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return _literal(value.tolist()) if value.size < _LONGEST_VALUE else None
    if isinstance(value, Mapping):
        pairs = _literals([part for pair in value.items() for part in pair])
        if pairs is None:
            return None
        return "{" + ", ".join(map(": ".join, zip(pairs[::2], pairs[1::2], strict=True))) + "}"
    if isinstance(value, list | tuple) and (items := _literals(value)) is not None:
        if isinstance(value, list):
            return f"[{', '.join(items)}]"
        return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"
    return None


def _literals(values: Sequence[Any]) -> list[str] | None:
    texts = [_literal(value) for value in values[:_LONGEST_VALUE]]
    return None if None in texts else [str(text) for text in texts]


def _uncertain(value: Uncertain) -> str | None:
    if value._draws is not None:
        draws = _literal(value._draws)
        return draws and f"fm.Uncertain.from_draws({draws})"
    if value._factors:
        parts = _literals([factor for factor, _ in value._factors])
        signs = [" * " if power > 0 else " / " for _, power in value._factors]
        text = parts and "1" + "".join(map("".join, zip(signs, parts, strict=True)))
        return text.removeprefix("1 * ") if text else None
    law = f", distribution={value.distribution!r}" if value.distribution else ""
    return f"fm.Uncertain({value.value!r}, se={value.se!r}{law})"


def seeds(res: BaseResults) -> str:
    given = [origin.fitted.arguments.get("seed") for origin in origins_of(res._record)]
    texts = [f"{_literal(seed) or 'a generator'} for the fit" for seed in given if seed is not None]
    if res._resampling is not None:
        texts.append(f"{res._resampling.entropy} for the bootstrap")
    return "; ".join(dict.fromkeys(texts)) or "None was given, and there was no bootstrap."


def versions(record: FitRecord) -> str:
    """Of fishmod, of any plugin that made the fit, and of what they compute with."""
    packages = {type(origin.model).__module__.partition(".")[0] for origin in origins_of(record)}
    owners = [
        point.dist.name
        for point in metadata.entry_points(group="fishmod")
        if point.dist and point.module.partition(".")[0] in packages
    ]
    names = dict.fromkeys(["fishmod", *owners, *_LIBRARIES])
    installed = [f"{name} {metadata.version(name)}" for name in names]
    return ", ".join([*installed, f"Python {platform.python_version()}"])
