"""The functions that every formula may call."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.formula import bases, categorical, cutting, factors, smooths, summaries
from fishmod.formula.arguments import truth, whole
from fishmod.formula.memory import Memory
from fishmod.formula.values import MAX_COLUMNS, is_text, numeric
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


def _elementwise(function: Callable[..., Any], arguments: int = 1) -> Callable[..., Array]:
    def apply(*values: Any) -> Array:
        # A further argument would be a ufunc's `out`, and be written to.
        if len(values) != arguments:
            raise ValueError(
                "it takes 1 argument" if arguments == 1 else f"it takes {arguments} arguments"
            )
        return function(*map(numeric, values))

    return apply


def _log(x: Any, base: float = math.e) -> Array:
    return np.log(numeric(x)) / np.log(numeric(base))


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    kind = object if is_text(yes) or is_text(no) else float
    return np.where(numeric(test) != 0, np.asarray(yes, dtype=kind), np.asarray(no, dtype=kind))


def _combine(*values: Any) -> Any:
    kind = object if any(map(is_text, values)) else float
    return np.concatenate([np.atleast_1d(np.asarray(value, dtype=kind)) for value in values])


def _rowwise(usual: np.ufunc, without_undefined: np.ufunc) -> Callable[..., Array]:
    def apply(first: Any, *more: Any, na_rm: bool = False) -> Array:
        pick = without_undefined if truth("na.rm", na_rm) else usual
        return functools.reduce(pick, map(numeric, more), numeric(first))

    return apply


def _seq(
    from_: float = 1, to: float | None = None, by: float | None = None, length_out: Any = None
) -> Array:
    if length_out is not None:
        count = whole("length.out", length_out, 1, MAX_COLUMNS)
        if to is None:
            return from_ + (1.0 if by is None else by) * np.arange(count)
        if by is not None:
            raise ValueError("give by= or length.out=, not both")
        return np.linspace(from_, to, count)
    if to is None:
        raise ValueError("it needs both ends, as in seq(0, 100, by = 10)")
    if by is None:
        by = 1.0 if to >= from_ else -1.0
    if by == 0 or not 0 <= (to - from_) / by < MAX_COLUMNS:
        raise ValueError(f"by= must lead from one end to the other in under {MAX_COLUMNS:,} steps")
    # The allowance for rounding, and the stop at the far end, are R's.
    values = from_ + by * np.arange(int((to - from_) / by + 1e-10) + 1)
    return np.minimum(values, to) if by > 0 else np.maximum(values, to)


_SHARED_WITH_NUMPY = {
    name: _elementwise(getattr(np, name))
    for name in "abs cos exp expm1 floor log10 log1p log2 sign sin sqrt tan tanh".split()  # noqa: SIM905
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **_SHARED_WITH_NUMPY,
    **{f"np.{name}": function for name, function in _SHARED_WITH_NUMPY.items()},
    "log": _log,
    "np.log": _elementwise(np.log),
    "np.power": _elementwise(np.power, 2),
    "np.square": _elementwise(np.square),
    **dict.fromkeys(["ceiling", "np.ceil"], _elementwise(np.ceil)),
    "np.minimum": _elementwise(np.minimum, 2),
    "np.maximum": _elementwise(np.maximum, 2),
    "pmin": _rowwise(np.minimum, np.fmin),
    "pmax": _rowwise(np.maximum, np.fmax),
    **dict.fromkeys(["ifelse", "np.where"], _ifelse),
    "round": lambda x, digits=0: np.round(numeric(x), int(digits)),
    "I": lambda x: x,
    "c": _combine,
    "as.numeric": numeric,
    **dict.fromkeys(["mean", "np.mean"], summaries.mean),
    "sd": summaries.sd,
    "median": summaries.median,
    "min": summaries.least,
    "max": summaries.greatest,
    "scale": scale,
    **dict.fromkeys(["center", "centre"], center),
    "group_mean": group_mean,
    "poly": bases.poly,
    "bs": bases.bs,
    "ns": bases.ns,
    "cr": smooths.CubicSpline(cyclic=False),
    **dict.fromkeys(["factor", "as.factor"], factors.factor),
    "ordered": factors.ordered_factor,
    "relevel": factors.relevel,
    "C": categorical.categorical,
    "Treatment": categorical.treatment,
    "interaction": factors.interaction,
    "cut": cutting.cut,
}

# These are not registered, so that a plugin may take their names.
DEFAULTS: dict[str, Callable[..., Any]] = {
    "seq": _seq,
    "quantile": summaries.quantile,
    "cc": smooths.CubicSpline(cyclic=True),
    "standardize": smooths.standardize,
    **categorical.SPELLINGS,
}
