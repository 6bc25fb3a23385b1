"""The length classes of age keys, and whose aged fish each class takes its ages from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, Groups

NONE = -1


@dataclass(frozen=True, eq=False)
class SizeClasses:
    """Fish of one stock, length and group. A stock is one species in one survey.

    A ``rung`` is one length of one stock. Groups are pooled in tiers, from the finest to the whole
    stock, and a ``cell`` is one group of one tier on one rung.

    Attributes
    ----------
    rung
        For each class.
    stock, length
        For each rung, sorted.
    group
        Tiers by classes; NONE where a label that the tier needs is not known.
    cells, members
        Each cell's number, sorted, and the sparse cells-by-classes of what it holds.
    """

    rung: Array
    stock: Array
    length: Array
    group: Array
    cells: Array
    members: Any

    @classmethod
    def of(
        cls, stock: Array, length: Array, tiers: Sequence[Sequence[Array]]
    ) -> tuple["SizeClasses", Array]:
        """With each fish's class. A tier holds the label codes of its columns, for each fish."""
        rung, on_rung = numbered([stock, pd.factorize(length, sort=True)[0]], len(stock))
        size_class, first = numbered([rung, *tiers[0]], len(stock))
        group = np.full((len(tiers), len(first)), NONE)
        for tier, columns in enumerate(tiers):
            labels = [codes[first] for codes in columns]
            known = np.all([codes != NONE for codes in labels], axis=0)
            group[tier] = np.where(known, numbered(labels, len(first))[0] + group.max() + 1, NONE)
        tier_of, member = np.nonzero(group != NONE)
        numbers = group[tier_of, member] * len(on_rung) + rung[first][member]
        cells, cell = np.unique(numbers, return_inverse=True)
        members = sparse.csr_array((np.ones(len(cell)), (cell, member)), (len(cells), len(first)))
        return cls(rung[first], stock[on_rung], length[on_rung], group, cells, members), size_class

    def __len__(self) -> int:
        return len(self.rung)

    def lenders(self, aged: Array, *, nearest: bool) -> tuple[Array, Array]:
        """For each class the two cells whose aged fish it takes, and their tier; or NONE.

        ``aged`` counts each class's aged fish. A class takes the finest tier that has any at its
        length or, if the stock has none there, at the ``nearest`` length that has.
        """
        near = self._aged_rungs(np.bincount(self.rung, aged) > 0, nearest)[:, self.rung]
        wanted = self.group[:, None] * len(self.length) + near
        cell = np.searchsorted(self.cells, wanted).clip(max=len(self.cells) - 1)
        usable = (self.group[:, None] != NONE) & (near != NONE) & (self.cells[cell] == wanted)
        usable &= (self.members @ aged)[cell] > 0
        tier = usable.any(axis=1).argmax(axis=0)
        lenders = np.where(usable, cell, NONE)[tier, :, np.arange(len(self))].T
        return lenders, np.where((lenders != NONE).any(axis=0), tier, NONE)

    def _aged_rungs(self, has: Array, nearest: bool) -> Array:
        """For each rung: itself if it ``has`` aged fish, else the nearest, or both if as near."""
        own = np.arange(len(has))
        if not nearest:
            return np.array([np.where(has, own, NONE), np.full(len(has), NONE)])
        below = np.maximum.accumulate(np.where(has, own, 0))
        above = np.minimum.accumulate(np.where(has, own, own[-1])[::-1])[::-1]
        near = np.array([below, above])
        usable = has[near] & (self.stock[near] == self.stock)
        distance = np.where(usable, np.abs(self.length[near] - self.length), np.inf)
        chosen = usable & (distance <= distance.min(axis=0) * (1 + 1e-9))
        chosen[1] &= ~has
        return np.where(chosen, near, NONE)


def numbered(columns: Sequence[Array], rows: int) -> tuple[Array, Array]:
    """Each row's combination of codes, numbered in order, and the first row of each."""
    # Groups counts where np.unique would sort, whose time grows faster than the rows.
    labels = {
        str(place): pd.Categorical.from_codes(codes + 1, pd.RangeIndex(codes.max(initial=0) + 2))
        for place, codes in enumerate(columns)
    }
    number = Groups.of(labels, rows).codes
    return number, Groups.first_rows(number)
