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
    listing,
    positions_of,
    satterthwaite,
)
from fishmod_horvitz_thompson.patchiness import patchy_surveys, pooled_cv
from fishmod_horvitz_thompson.surveys import for_surveys, require_column, shared_roles, varies

_NAME_THE_STRATUM = "If those are strata, name their column with columns={'stratum': ...}."


@dataclass(frozen=True, eq=False)
class Units:
    """``table`` has a row per unit, with its stratum's columns. ``stratum`` numbers ``strata``."""

    table: Table
    strata: Table
    stratum: Array
    area: Array

    @classmethod
    def of(cls, units: Table, strata: Table, diagnostics: list[Diagnostic]) -> "Units":
        if not len(units):
            raise DataError(f"{units.name} has no rows.")
        strata, more = for_surveys(strata, units)
        diagnostics += more
        keys = shared_roles(strata, units, ("survey", "stratum"))
        if not strata.role("stratum"):
            strata.require_unique(keys, _NAME_THE_STRATUM)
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

    @property
    def survey(self) -> Array:
        """Each unit's survey, numbered from 0."""
        return self.strata.groups(self.strata.role_columns("survey")).codes[self.stratum]

    def names(self, which: Array) -> str:
        return self.strata.named(which, self.strata.role_columns("survey", "stratum"))

    def of_rows(self, rows: Table, role: str) -> Array:
        """Each row's unit.

        Labels may recur across surveys and strata. Only where they do must a row name those too.
        """
        label = self.table.require(role)
        if not len(rows):
            self.table.require_unique([*self.table.role_columns("survey", "stratum"), label])
            return np.zeros(0, dtype=np.intp)
        rows.require(role)
        for column in rows.role_columns("survey"):
            if not self.table.find(column) and varies(rows, column):
                require_column(self.table, column, rows)
        places = [name for name in self.table.role_columns("survey", "stratum") if rows.find(name)]
        blanks = np.zeros(len(rows), dtype=np.intp)
        for name in places:
            blanks = 2 * blanks + rows.missing(name)
        unit = np.zeros(len(rows), dtype=np.intp)
        for pattern in np.flatnonzero(np.bincount(blanks)):
            alike = rows.take(blanks == pattern) if blanks.any() else rows
            keys = [*(name for name in places if not alike.missing(name).any()), label]
            self._require_one_unit(alike, keys, role)
            unit[blanks == pattern] = alike.lookup(self.table, keys)
        return unit

    def _require_one_unit(self, rows: Table, keys: list[str], role: str) -> None:
        if len(self.table.groups(keys)) == len(self.table):
            return
        unsaid = [
            name
            for name in self.table.role_columns("survey", "stratum")
            if name not in keys and varies(self.table, name)
        ]
        rows.require_complete(filter(rows.find, unsaid))
        needed = next(
            ([name] for name in unsaid if len(self.table.groups([*keys, name])) == len(self.table)),
            unsaid,
        )
        own = self.table.without([name for name in self.strata.columns if name not in keys])
        apart = own.told_apart_by(keys)
        restart = f" The labels start again in each {listing(map(repr, apart))}." if apart else ""
        raise DataError(
            f"{rows.name} has no column {listing(map(repr, needed))}, and {self.table.name} has "
            f"more than one row for {self.table.named(self._repeated(keys), keys)}.{restart} Give "
            f"{rows.name} {listing(map(repr, needed))}, or give each {role} its own label."
        )

    def _repeated(self, keys: list[str]) -> Array:
        groups = self.table.groups(keys)
        return (groups.sizes() > 1)[groups.codes]

    def joined_to(self, rows: Table, unit: Array) -> Table:
        """``rows`` with the columns of their units, which also fill a blank survey or stratum."""
        places = self.table.role_columns("survey", "stratum")
        gapped = [name for name in places if rows.find(name) and rows.missing(name).any()]
        return joined(rows.without(gapped) if gapped else rows, self.table, unit)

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

    def patchy(
        self, parts: Array, share: Array, noun: str, chance: Array | float = 0.0
    ) -> list[Diagnostic]:
        """A finding if the units differ much within strata. ``parts`` is responses by units.

        ``chance`` is the variance that each unit's part would have if animals lay at random.
        """
        surveys, n = self.strata.groups(self.strata.role_columns("survey")), self.sizes
        by_chance = np.bincount(self.stratum, np.broadcast_to(chance, share.shape))
        cv = np.zeros(len(surveys))
        for part in parts:
            total = np.bincount(self.stratum, part)
            squares = np.bincount(self.stratum, (part - share * total[self.stratum]) ** 2)
            variance = squares * n / np.maximum(n - 1, 1) - by_chance
            cv = np.maximum(cv, pooled_cv(total, variance, n, surveys.codes))
        return patchy_surveys(cv, surveys, noun)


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
