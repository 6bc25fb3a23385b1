"""Sampling units within strata of known area: hauls, lines or trap points."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
    Diagnostic,
    Table,
    positions_of,
    satterthwaite,
)
from fishmod_horvitz_thompson.surveys import for_surveys, shared_roles


@dataclass(frozen=True, eq=False)
class Units:
    """``table`` has a row per unit, with its stratum's columns. ``stratum`` numbers ``strata``."""

    table: Table
    strata: Table
    stratum: Array
    area: Array

    @classmethod
    def of(cls, units: Table, strata: Table, found: list[Diagnostic]) -> "Units":
        if not len(units):
            raise DataError(f"{units.name} has no rows.")
        strata, more = for_surveys(strata, units)
        found += more
        keys = shared_roles(strata, units, ("survey", "stratum"))
        stratum = units.lookup(strata, keys)
        unsampled = np.bincount(stratum, minlength=len(strata)) == 0
        if unsampled.any():
            strata.refuse(
                unsampled,
                f"{units.name} has no row in {strata.named(unsampled, keys)}",
                f"Its fish cannot be estimated. To leave it out, drop it from {strata.name}.",
            )
        area = strata.numbers(strata.require("area"), positive=True)
        return cls(joined(units, strata, stratum), strata, stratum, area)

    @property
    def sizes(self) -> Array:
        """The number of units in each stratum."""
        return np.bincount(self.stratum)

    def names(self, which: Array) -> str:
        keys = [column for role in ("survey", "stratum") if (column := self.strata.role(role))]
        return self.strata.named(which, keys)

    def of_rows(self, rows: Table, role: str) -> Array:
        """Each row's unit. Labels may recur across surveys and, if rows name them, strata."""
        keys = [*shared_roles(self.table, rows, ("survey",)), self.table.require(role)]
        keys += [c for c in [rows.role("stratum")] if c and self.table.role("stratum")]
        self.table.require_unique(
            keys, f"Give each {role} its own label, or give {rows.name} a stratum column."
        )
        if not len(rows):
            return np.zeros(0, dtype=np.intp)
        rows.require(role)
        return rows.lookup(self.table, keys)

    def deviations(self, totals: Any, share: Array, extra: Any = None) -> Any:
        """Sparse, units by totals: each unit's part less its ``share`` of its stratum's."""
        units = np.arange(len(share))
        member = sparse.csr_array((np.ones(len(share)), (units, self.stratum)))
        result = totals - sparse.diags_array(share) @ member @ (member.T @ totals)
        if extra is not None:
            result += self.deviations(extra, 1 / self.sizes[self.stratum])
        return sparse.csr_array(result)

    def covariance(self, deviations: Any) -> Covariance:
        """Between units, as if drawn with replacement. A stratum with one unit adds nothing."""
        size = self.sizes[self.stratum]
        return Covariance.shared(
            deviations.T, np.where(size > 1, size / np.maximum(size - 1, 1), 0)
        )

    def df(self, deviations: Any, parts: Mapping[str, Covariance]) -> Array:
        """Of the sum of these parts, one of which is the covariance between the units."""
        variance = np.sum([part.variances() for part in parts.values()], axis=0)
        n, units = self.sizes, np.arange(len(self.stratum))
        weights = sparse.csr_array(
            ((n / np.maximum(n - 1, 1))[self.stratum], (units, self.stratum))
        )
        return satterthwaite(variance, deviations.T.power(2) @ weights, n - 1)


def repeats(rows: Table, other: Table, row_of: Array, name: str) -> bool:
    """Whether a column of both tables holds, in each of ``rows``, its value in ``other``."""
    if not len(rows):
        return True
    ours, theirs = (table.labels(name, allow_missing=True) for table in (rows, other))
    codes = np.append(positions_of(ours.categories, theirs.categories), -1)[ours.codes]
    return bool(np.all((codes == theirs.codes[row_of]) & ((codes < 0) == (ours.codes < 0))))


def require_per_animal(
    name: str, data: Table, rows: Table, units: Table, unit: Array, count: Array
) -> None:
    """Refuse to add up a column of ``units`` over ``rows``, which are ``data`` joined to them."""
    if not units.find(name):
        return
    if not data.find(name) or (
        (np.bincount(unit, count) > 1).any() and repeats(rows, units, unit, name)
    ):
        raise DataError(
            f"{name!r} describes {units.name} or their strata, not single animals, and would be "
            f"added once for each animal. Give {data.name} a column of its own with each animal's "
            "value, or one row for each whole catch."
        )


def joined(rows: Table, other: Table, row_of: Array) -> Table:
    """``rows`` with those columns of ``other`` that it lacks."""
    new = [name for name in dict.fromkeys(other.columns) if not rows.find(name)]
    return rows.assign({name: other.frame[other.column(name)].array.take(row_of) for name in new})
