"""The age-length key, by which fish that were not aged are shared among ages (Yuan 2012, 4.23)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, EstimationError, Table

UNASSIGNED = "unassigned"


@dataclass(frozen=True, eq=False)
class AgeKey:
    """Each fish's ``age`` (-1 if missing) and length class; each class's ``length`` and ``survey``.

    Every survey has its own key, from the raw counts of its aged fish.
    """

    labels: pd.Index
    age: Array
    size_class: Array
    length: Array
    survey: Array
    mode: bool
    borrow: bool

    @classmethod
    def of(cls, fish: Table, survey: Array, *, mode: bool, borrow: bool) -> "AgeKey":
        ages = fish.labels(fish.require("age"), allow_missing=True)
        age, labels = ages.codes.astype(np.intp), ages.categories
        if labels.dtype.kind in "if":
            hint = "Leave the age blank if the fish was not aged."
            fish.refuse(
                np.append(labels < 0, False)[age],
                "the age is negative",
                hint,
                column=fish.require("age"),
            )
        unaged = ~np.isin(survey, survey[age >= 0])
        if unaged.any() or not len(fish):
            where = f" in {fish.named(unaged, [year])}" if (year := fish.role("survey")) else ""
            raise DataError(f"No fish was aged{where}, so there is no abundance at age.")
        length = fish.numbers(fish.require("length"), positive=True) if (age < 0).any() else 0 * age
        classes, size_class = np.unique(
            np.column_stack([survey, length]), axis=0, return_inverse=True
        )
        size_class = size_class.ravel()
        if not borrow and not np.isin(size_class, size_class[age >= 0]).all():
            labels = pd.Index([*labels, UNASSIGNED])
        return cls(labels, age, size_class, classes[:, 1], classes[:, 0], mode, borrow)

    def counts(self, freq: Array) -> Array:
        """Aged fish, classes by ages."""
        aged, shape = self.age >= 0, (len(self.length), len(self.labels))
        cell = self.size_class[aged] * shape[1] + self.age[aged]
        return np.bincount(cell, freq[aged], shape[0] * shape[1]).reshape(shape)

    def lenders(self, counts: Array) -> Array:
        """For each class, the two whose counts it takes, or -1.

        A class with aged fish takes its own. Another takes the nearest, or both if equally near.
        """
        own = np.arange(len(counts))
        has = counts.sum(axis=1) > 0
        if not self.borrow:
            return np.array([np.where(has, own, -1), 0 * own - 1])
        below = np.maximum.accumulate(np.where(has, own, 0))
        above = np.minimum.accumulate(np.where(has, own, own[-1])[::-1])[::-1]
        near = np.array([below, above])
        usable = has[near] & (self.survey[near] == self.survey)
        distance = np.where(usable, np.abs(self.length[near] - self.length), np.inf)
        chosen = usable & (distance <= distance.min(axis=0) * (1 + 1e-9))
        chosen[1] &= ~has
        return np.where(chosen, near, -1)

    def shares(self, freq: Array) -> tuple[Array, Array, Array]:
        """Each class's shares of the ages, the aged fish behind them, and its lenders."""
        counts = self.counts(freq)
        lenders = self.lenders(counts)
        pooled = np.vstack([counts, 0 * counts[:1]])[lenders].sum(axis=0)
        behind = pooled.sum(axis=1)
        if self.mode:
            pooled = np.eye(len(self.labels))[pooled.argmax(axis=1)] * behind[:, None]
        shares = pooled / np.where(behind > 0, behind, 1)[:, None]
        if self.labels[-1] == UNASSIGNED and not self.borrow:
            shares[behind == 0, -1] = 1.0
        elif np.any((behind == 0)[self.size_class] & (freq > 0)):
            raise EstimationError("Some fish have no aged fish from which to take an age.")
        return shares, behind, lenders

    def notes(self, freq: Array) -> list[str]:
        keyless = self.counts(freq).sum(axis=1) == 0
        if not (count := freq[keyless[self.size_class]].sum()):
            return []
        remedy = (
            "take the key of the nearest length" if self.borrow else f"are listed as {UNASSIGNED}"
        )
        return [f"{count:,.0f} fish are of lengths at which none was aged; they {remedy}."]
