"""R's ``cut``: a measurement divided into classes."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, listing
from fishmod.formula.arguments import truth, whole
from fishmod.formula.factors import labelled
from fishmod.formula.memory import Memory
from fishmod.formula.values import MAX_COLUMNS, numeric

_DEFAULT_DIGITS = 3
_MOST_DIGITS = 17


def cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: float | None = None,
    ordered_result: bool = False,
    *,
    memory: Memory,
) -> pd.Categorical | Array:
    """A factor of classes, or their numbers if ``labels`` is FALSE."""
    x, breaks = numeric(x), np.atleast_1d(numeric(breaks))
    right, closed = truth("right", right), truth("include.lowest", include_lowest)
    if len(breaks) == 1:
        count = whole("the number of classes", breaks.item(), 2, MAX_COLUMNS)
        edges = memory.once(lambda: _even_breaks(x[memory.freq > 0], count))
        # A row that stands for no animal sets no break, so it may lie beyond them.
        x = np.where(memory.freq > 0, x, np.clip(x, edges[1], edges[-2]))
    else:
        edges = np.sort(breaks)
    if not (edges[1:] > edges[:-1]).all():
        raise ValueError(f"the breaks must all differ, but are {listing(f'{e:g}' for e in edges)}")
    codes = _classes(x, edges, right, closed)
    if labels is False:
        return _class_numbers(codes, x, edges)
    if labels is None or labels is True:
        in_full = len(breaks) > 1 and dig_lab is None and not closed
        ends = _ends_in_full(edges) if in_full else _ends_as_in_r(edges, dig_lab)
        labels = _class_names(ends, right, closed)
    elif np.size(labels) != len(edges) - 1:
        raise ValueError(f"there are {len(edges) - 1} classes, but {np.size(labels)} labels")
    return labelled(codes, np.atleast_1d(labels), truth("ordered_result", ordered_result))


def _even_breaks(x: Array, count: int) -> Array:
    """Classes of one width, with the outer ends moved out by a thousandth of the range."""
    finite = x[np.isfinite(x)]
    if not len(finite) or finite.min() == finite.max():
        raise ValueError("it cannot divide values that do not vary")
    edges = np.linspace(finite.min(), finite.max(), count + 1)
    edges[[0, -1]] += np.ptp(finite) / np.array([-1000, 1000])
    return edges


def _classes(x: Array, edges: Array, right: bool, closed: bool) -> Array:
    """Each value's class from 0, or -1 outside the breaks."""
    codes = np.searchsorted(edges, x, side="left" if right else "right") - 1
    if closed:
        codes[x == edges[0]], codes[x == edges[-1]] = 0, len(edges) - 2
    return np.where(codes < len(edges) - 1, codes, -1)


def _class_numbers(codes: Array, x: Array, edges: Array) -> Array:
    if (codes < 0).any():
        raise DataError(
            f"cut() has no class for {listing((f'{v:g}' for v in np.unique(x[codes < 0])), 5)}, "
            f"with breaks from {edges[0]:g} to {edges[-1]:g}. Widen the breaks, or for a value on "
            "the outer break add include.lowest = TRUE."
        )
    return codes + 1.0


def _ends_in_full(edges: Array) -> list[str]:
    """Scripts rely on these names, which have 1000 where R has 1e+03."""
    classes = pd.cut(edges[:0], edges).categories
    ends = [f"{end:g}" for end in (*classes.left, classes.right[-1])]
    return ends if len(set(ends)) == len(ends) else _ends_as_in_r(edges, None)


def _ends_as_in_r(edges: Array, dig_lab: float | None) -> list[str]:
    """With as many more digits than ``dig_lab`` as it takes to tell the breaks apart."""
    least = _DEFAULT_DIGITS if dig_lab is None else whole("dig.lab", dig_lab, 1, _MOST_DIGITS)
    # R pads Inf to the width of -Inf.
    infinite = {-np.inf: "-Inf", np.inf: " Inf" if edges[0] == -np.inf else "Inf"}
    for digits in range(least, _MOST_DIGITS + 1):
        ends = [infinite.get(edge, f"{edge + 0.0:.{digits}g}") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    return ends


def _class_names(ends: list[str], right: bool, closed: bool) -> list[str]:
    opening, closing = "(]" if right else "[)"
    names = [f"{opening}{low},{high}{closing}" for low, high in itertools.pairwise(ends)]
    if closed and right:
        names[0] = "[" + names[0][1:]
    elif closed:
        names[-1] = names[-1][:-1] + "]"
    return names
