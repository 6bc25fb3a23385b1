"""The calls that gave a fit, kept so that it can be written up and repeated."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fishmod.results.record import FitRecord
from fishmod.results.write_up import WriteUp


@dataclass(frozen=True, eq=False)
class Call:
    """The ``arguments`` by name, as they were when ``function`` was called with them."""

    function: str
    arguments: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Origin:
    """A ``model``, the calls that built and fitted it, and the ``record`` that the fit returned."""

    model: Any
    built: Call | None
    fitted: Call
    record: FitRecord

    def write_up(self) -> WriteUp:
        parameters = inspect.signature(self.model.fit).parameters.values()
        defaults = {each.name: each.default for each in parameters}
        options = defaults | dict(self.fitted.arguments)
        return self.model.write_up(self.record.method, options, self.record.facts)


@dataclass(frozen=True, eq=False)
class Average:
    """The records of fits that were averaged, and their weights by the ``criterion``."""

    records: Sequence[FitRecord]
    weights: Sequence[float]
    criterion: str


def origins_of(record: FitRecord) -> list[Origin]:
    """The one fit behind a record, or those of an average with the heaviest first."""
    if not isinstance(average := record.origin, Average):
        return [] if record.origin is None else [record.origin]
    order = sorted(range(len(average.records)), key=lambda i: -average.weights[i])
    return [origin for i in order for origin in origins_of(average.records[i])]


def positional_names(function: Callable[..., Any]) -> list[str]:
    """The names that a method's arguments take by position, after ``self`` or ``cls``."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    names = [each.name for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    # A method that takes *arguments passes them on to one that has these.
    passes_on = any(each.kind == each.VAR_POSITIONAL for each in parameters)
    usual = ["formula", "data"] if function.__name__ == "__init__" else ["method"]
    return names + usual[len(names) :] if passes_on else names
