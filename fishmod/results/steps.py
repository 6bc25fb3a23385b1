"""The calls that lead from a fit to other results, kept so that a simulation can repeat them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fishmod.inference.uncertain import Uncertain


@dataclass(frozen=True, eq=False)
class Step:
    """One call of a method of results. ``text`` is how a summary writes it."""

    text: str
    method: str
    arguments: tuple[Any, ...] = ()
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def repeat(self, results: Any, rng: np.random.Generator) -> Any:
        """The same call, on the results of a simulated study."""
        return getattr(results, self.method)(*self.arguments, **self.keywords)


class Scaling(Step):
    """A simulated study measures the factor anew."""

    def repeat(self, results: Any, rng: np.random.Generator) -> Any:
        (factor,) = self.arguments
        drawn = factor.draw(rng).item()
        return results.scale(Uncertain(drawn, factor.se * drawn / factor.value))


class ToBlock(Step):
    """From a fit to one of its blocks, whose name is ``method``."""

    def repeat(self, results: Any, rng: np.random.Generator) -> Any:
        return results._block(self.method, *self.arguments, **self.keywords)


def call_text(name: str, arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> str:
    """A call as it would be typed."""
    words = [*map(repr, arguments), *(f"{key}={value!r}" for key, value in keywords.items())]
    return f"{name}({', '.join(words)})"
