"""Experiments that are solved together, by formulas that take one or many.

The arrays of a batch have a row for each occasion and a column for each experiment. An experiment
that is alone has no second axis, so its sums are plain numbers, on which numpy is quickest.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fishmod.plugin import Array

# One number for an experiment that is alone, or an array with one for each in a batch.
Each = Any
Limits = Callable[[float], tuple[Each, Each]]
# A search on arrays has a fixed cost, which equals that of about so many searches on numbers.
_FEWEST = 8


def batches(kinds: Iterable[Hashable]) -> Iterator[list[int]]:
    """The positions of experiments of one kind, singly if they are few."""
    members: dict[Hashable, list[int]] = {}
    for i, kind in enumerate(kinds):
        members.setdefault(kind, []).append(i)
    for alike in members.values():
        yield from [alike] if len(alike) >= _FEWEST else ([i] for i in alike)


def stacked(values: Sequence[Any]) -> Each:
    """A number or a series from each experiment of a batch."""
    return values[0] if len(values) == 1 else np.array(values).T


def padded(series: Sequence[Array]) -> Array:
    """As ``stacked``, with zeros after the shorter series."""
    if len(series) == 1:
        return series[0]
    lengths = np.array([*map(len, series)])
    columns = np.zeros((len(series), lengths.max()))
    columns[np.arange(lengths.max()) < lengths[:, None]] = np.concatenate(series)
    return columns.T


def where(condition: Each, chosen: Each, otherwise: Each) -> Each:
    """``np.where``, which leaves numbers as numbers."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def dot(a: Array, b: Array) -> Each:
    """Each experiment's sum of products."""
    return np.vecdot(a.T, b.T)


def any_of(condition: Each) -> bool:
    """``np.any``, at a tenth of its cost on one number."""
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def apart(*values: Each) -> list[tuple[Any, ...]]:
    """For each experiment, its own of each of these."""
    if not isinstance(values[0], np.ndarray):
        return [values]
    return list(zip(*(each.tolist() for each in values), strict=True))


def intervals_apart(methods: Mapping[str, Limits], size: Each) -> list[dict[str, Limits]]:
    """Each experiment's methods. The first to ask for limits finds those of the whole batch."""
    if not isinstance(size, np.ndarray):
        return [dict(methods)]
    shared = {name: _SharedLimits(limits) for name, limits in methods.items()}
    return [{name: partial(each, i) for name, each in shared.items()} for i in range(len(size))]


@dataclass(eq=False)
class _SharedLimits:
    limits: Limits
    known: dict[float, list[tuple[Any, ...]]] = field(default_factory=dict)

    def __call__(self, i: int, alpha: float) -> tuple[Any, ...]:
        if alpha not in self.known:
            self.known[alpha] = apart(*self.limits(alpha))
        return self.known[alpha][i]
