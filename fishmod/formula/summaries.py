"""Formula functions that sum up a column. They are learned at the fit, and replayed."""

from dataclasses import replace
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.formula.arguments import truth
from fishmod.formula.memory import Memory
from fishmod.formula.values import numeric


def mean(x: Any, trim: float = 0, na_rm: bool = False, *, memory: Memory) -> float:
    """``trim`` is the share of the values that is left out at each end."""

    def learn() -> float:
        values, rows = _known(x, na_rm, memory)
        if not 0 <= trim < 0.5:
            raise ValueError("trim must be from 0 to below 0.5")
        if not trim:
            return rows.mean(values)
        order, total = np.argsort(values), rows.freq.sum()
        left_out = np.floor(total * trim)
        ranks = np.clip(np.cumsum(rows.freq[order]), left_out, total - left_out)
        return float(np.average(values[order], weights=np.diff(ranks, prepend=left_out)))

    return memory.once(learn)


def sd(x: Any, na_rm: bool = False, *, memory: Memory) -> float:
    def learn() -> float:
        values, rows = _known(x, na_rm, memory)
        return rows.root_mean_square(values - rows.mean(values))

    return memory.once(learn)


def median(x: Any, na_rm: bool = False, *, memory: Memory) -> float:
    return float(quantile(x, 0.5, na_rm, memory=memory))


def quantile(
    x: Any, probs: Any = (0, 0.25, 0.5, 0.75, 1), na_rm: bool = False, *, memory: Memory
) -> Array:
    def learn() -> Array:
        shares = numeric(probs)
        if not np.all((shares >= 0) & (shares <= 1)):
            raise ValueError("probs must be from 0 to 1")
        values, rows = _known(x, na_rm, memory)
        return rows.quantiles(values, shares)

    return memory.once(learn)


def least(x: Any, *more: Any, na_rm: bool = False, memory: Memory) -> float:
    return memory.once(lambda: float(_pooled([x, *more], na_rm, memory).min()))


def greatest(x: Any, *more: Any, na_rm: bool = False, memory: Memory) -> float:
    return memory.once(lambda: float(_pooled([x, *more], na_rm, memory).max()))


def _pooled(arguments: list[Any], na_rm: bool, memory: Memory) -> Array:
    parts = [np.atleast_1d(numeric(each)) for each in arguments]
    values = np.concatenate(
        [
            (part[memory.freq > 0] if len(part) == len(memory.freq) else part).ravel()
            for part in parts
        ]
    )
    return values[~np.isnan(values)] if truth("na.rm", na_rm) else values


def _known(x: Any, na_rm: bool, memory: Memory) -> tuple[Array, Memory]:
    """The values and their rows, without the undefined ones if ``na_rm``."""
    values = numeric(x)
    if not truth("na.rm", na_rm):
        return values, memory
    known = ~np.isnan(values)
    return values[known], replace(memory, freq=memory.freq[known])
