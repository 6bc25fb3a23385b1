"""Runs of intervals whose rates may be known only as a product, and those products."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fishmod.plugin import Array, Estimates, listing

Products = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Stretch:
    """The intervals from one sampled occasion to the next; ``final`` if no later one is sampled."""

    start: int
    end: int
    final: bool

    @property
    def name(self) -> str:
        return "last_product" if self.final else f"survival_{self.start}_to_{self.end}"

    def survival(self, of_intervals: Array, used: Array) -> Array:
        """Through the stretch, for each row; NaN for one that lacks any of its intervals."""
        span = slice(self.start - 1, self.end - 1)
        return np.where(used[:, span].all(axis=1), of_intervals[:, span].prod(axis=1), np.nan)


def stretches(capture: Array) -> list[Stretch]:
    """Those whose rates may be known only as a product. ``capture`` holds the fixed rates."""
    sampled = [1, *(np.flatnonzero(capture[1:] != 0) + 2).tolist()]
    every = [Stretch(start, end, end == sampled[-1]) for start, end in pairwise(sampled)]
    return [each for each in every if each.final or each.end > each.start + 1]


def products(
    survival: Estimates, parts: Sequence[Stretch], product: Callable[[Stretch], Estimates]
) -> Products:
    """Where a survival cannot be estimated, the product with it that can."""
    assert survival.index is not None
    lost = survival.index.get_level_values(-1)[np.isnan(survival.values)]
    found: Products = {}
    for part in parts:
        if ((lost >= part.start) & (lost < part.end)).any():
            found |= by_group(part.name, product(part))
    return found


def by_group(name: str, product: Estimates) -> Products:
    """Each group's finite value and its error, as rows of ``auxiliary``."""
    index = product.index
    assert index is not None
    rows = zip(index, np.asarray(product.values), np.sqrt(product.variances()), strict=True)
    return {
        name if index.names == [None] else f"{name}[{listing(np.ravel(label))}]": (value, se)
        for label, value, se in rows
        if np.isfinite(value)
    }
