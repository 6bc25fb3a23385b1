"""Pooling until every stratum is large enough (Schwarz and Taylor 1998), in time order."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array


@dataclass(frozen=True)
class Thresholds:
    """A group's releases, its fish examined, and all recoveries must each exceed these."""

    released: float
    examined: float
    recovered: float


def by_threshold(sizes: Array, blocks: Array, least: float) -> Array:
    """The group of each stratum, numbered in order of appearance. Groups do not cross blocks."""
    codes = np.zeros(len(sizes), dtype=np.intp)
    for block in np.unique(blocks):
        members = np.flatnonzero(blocks == block)
        occupied = members[sizes[members] > 0] if sizes[members].any() else members[:1]
        starts = occupied[_starts(sizes[occupied], least)]
        # An empty stratum joins the group before it, which changes no count.
        codes[members] = starts[np.maximum(np.searchsorted(starts, members, side="right") - 1, 0)]
    return renumbered(codes)


def renumbered(codes: Array) -> Array:
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _starts(sizes: Array, least: float) -> Array:
    """Work inward from both ends; then merge any group still short into its smaller neighbour."""
    count, half = len(sizes), len(sizes) // 2
    cuts = {0, half, count - half}
    for side, order in enumerate((range(half), range(count - 1, count - half - 1, -1))):
        gathered = 0.0
        for i in order:
            gathered += sizes[i]
            if gathered > least:
                cuts.add(i + 1 - side)
                gathered = 0.0
    starts = np.array(sorted(cuts - {count}))
    while len(starts) > 1 and (totals := np.add.reduceat(sizes, starts)).min() <= least:
        short = int(totals.argmin())
        before, after = np.pad(totals * 1.0, 1, constant_values=np.inf)[[short, short + 2]]
        starts = np.delete(starts, short if before <= after else short + 1)
    return starts
