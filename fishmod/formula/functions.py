"""The functions that every formula may call."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.formula import bases, factors
from fishmod.formula.memory import Memory
from fishmod.formula.values import is_text, numeric
from fishmod.tables.labels import as_labels


def scale(
    x: Any, center: bool | float = True, scale: bool | float = True, *, memory: Memory
) -> Array:
    x = numeric(x)

    def learn() -> tuple[float, float]:
        shift = memory.mean(x) if center is True else float(center)
        if scale is False:
            return shift, 1.0
        spread = memory.root_mean_square(x - shift) if scale is True else float(scale)
        if not spread > 0:
            raise ValueError("it cannot scale values that do not vary")
        return shift, spread

    shift, spread = memory.once(learn)
    return (x - shift) / spread


def center(x: Any, by: Any = None, *, memory: Memory) -> Array:
    """x less its mean over animals: the grand mean of the fit, or each group's own mean."""
    x = numeric(x)
    if by is not None:
        return x - group_mean(x, by, memory=memory)
    return x - memory.once(lambda: np.average(x, weights=memory.animals))


def group_mean(x: Any, by: Any, *, memory: Memory) -> Array:
    """The mean over the animals of each group (Yuan 2012, 3.70). New groups get their own."""
    x, codes = numeric(x), as_labels(by).codes
    empty = (np.bincount(codes, memory.animals) == 0)[codes]
    weights = np.where(empty, 1.0, memory.animals)
    return (np.bincount(codes, weights * x) / np.bincount(codes, weights))[codes]


def _statistic(compute: Callable[[Array, Memory], Any]) -> Callable[..., float]:
    def learned(x: Any, *, memory: Memory) -> float:
        return memory.once(lambda: float(compute(numeric(x), memory)))

    return learned


def _elementwise(function: Callable[..., Any], arguments: int = 1) -> Callable[..., Array]:
    def apply(*values: Any) -> Array:
        # A further argument would be a ufunc's `out`, and be written to.
        if len(values) != arguments:
            raise ValueError(f"it takes {arguments} argument{'s' * (arguments > 1)}")
        return function(*map(numeric, values))

    return apply


def _log(x: Any, base: float = np.e) -> Array:
    return np.log(numeric(x)) / np.log(numeric(base))


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    kind = object if is_text(yes) or is_text(no) else float
    return np.where(numeric(test) != 0, np.asarray(yes, dtype=kind), np.asarray(no, dtype=kind))


def _combine(*values: Any) -> Any:
    kind = object if any(map(is_text, values)) else float
    return np.concatenate([np.atleast_1d(np.asarray(value, dtype=kind)) for value in values])


def _cut(x: Any, breaks: Any, right: bool = True) -> pd.Categorical:
    if np.size(breaks) < 2:
        raise ValueError("give the breaks themselves, as in cut(length, c(0, 30, 60, 100))")
    classes = pd.cut(numeric(x), np.sort(numeric(breaks)), right=right)
    left, closing = "(]" if right else "[)"
    names = [f"{left}{c.left:g},{c.right:g}{closing}" for c in classes.categories]
    return classes.rename_categories(names).as_unordered()


def _cr(*args: Any, **keywords: Any) -> None:
    raise ValueError("cr() is not offered; ns(x, df) is R's natural cubic spline")


_SHARED_WITH_NUMPY = {
    name: _elementwise(getattr(np, name))
    for name in "abs cos exp expm1 floor log10 log1p log2 sign sin sqrt tan tanh".split()  # noqa: SIM905
}
_PMIN, _PMAX = _elementwise(np.minimum, 2), _elementwise(np.maximum, 2)

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **_SHARED_WITH_NUMPY,
    **{f"np.{name}": function for name, function in _SHARED_WITH_NUMPY.items()},
    "log": _log,
    "np.log": _elementwise(np.log),
    "np.power": _elementwise(np.power, 2),
    "np.square": _elementwise(np.square),
    **dict.fromkeys(["ceiling", "np.ceil"], _elementwise(np.ceil)),
    **dict.fromkeys(["pmin", "np.minimum"], _PMIN),
    **dict.fromkeys(["pmax", "np.maximum"], _PMAX),
    **dict.fromkeys(["ifelse", "np.where"], _ifelse),
    "round": lambda x, digits=0: np.round(numeric(x), int(digits)),
    "I": lambda x: x,
    "c": _combine,
    "as.numeric": numeric,
    **dict.fromkeys(["mean", "np.mean"], _statistic(lambda x, memory: memory.mean(x))),
    "sd": _statistic(lambda x, memory: memory.root_mean_square(x - memory.mean(x))),
    "median": _statistic(lambda x, memory: memory.quantiles(x, 0.5)),
    "min": _statistic(lambda x, memory: x[memory.freq > 0].min()),
    "max": _statistic(lambda x, memory: x[memory.freq > 0].max()),
    "scale": scale,
    **dict.fromkeys(["center", "centre"], center),
    "group_mean": group_mean,
    "poly": bases.poly,
    "bs": bases.bs,
    "ns": bases.ns,
    "cr": _cr,
    **dict.fromkeys(["factor", "as.factor"], factors.factor),
    "ordered": lambda x, levels=None: factors.factor(x, levels, ordered=True),
    "relevel": factors.relevel,
    "C": factors.categorical,
    "Treatment": factors.Treatment,
    "interaction": factors.interaction,
    "cut": _cut,
}
