"""Constants that differ between days, layers or strata, each with its own error."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
    Diagnostic,
    Table,
    Uncertain,
    listing,
    measured,
    positions_of,
)

Keyed: TypeAlias = float | Uncertain | Mapping[Any, float | Uncertain] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Constants:
    """Row i of a table takes ``given[which[i]]``. ``keys`` are the roles that tell them apart."""

    given: Sequence[Uncertain]
    which: Array
    keys: Sequence[str] = ()

    @classmethod
    def read(
        cls, rows: Table, keyword: str, given: Any, roles: Sequence[str], **bounds: bool
    ) -> "Constants":
        """From one value; a mapping by the first of ``roles``; or a frame keyed by any of them.

        The frame's values are in a column named as the keyword, and their errors in ``se``, or in
        the keyword with ``_se``.
        """
        if isinstance(given, pd.DataFrame):
            table = Table(given, keyword, rows.roles)
            keys = [role for role in ("survey", *roles) if table.role(role) and rows.role(role)]
            values = table.numbers(keyword)
            se = table.find(f"{keyword}_se") or table.find("se")
            errors = table.numbers(se, minimum=0) if se else 0 * values
            which = rows.lookup(table, [rows.require(role) for role in keys])
            pairs = map(Uncertain, values, errors)
            return cls([measured(keyword, each, **bounds) for each in pairs], which, keys)
        if not isinstance(given, Mapping | pd.Series):
            return cls([measured(keyword, given, **bounds)], np.zeros(len(rows), np.intp))
        labels = rows.labels(rows.require(roles[0]))
        found = positions_of(labels.categories, dict(given))
        if (found < 0).any():
            absent = listing(labels.categories[found < 0])
            raise DataError(f"{keyword} has no entry for {roles[0]} {absent}.")
        checked = [measured(f"{keyword}[{k!r}]", v, **bounds) for k, v in dict(given).items()]
        return cls(checked, found[labels.codes], roles[:1])

    def require_each(self, rows: Table, role: str, keyword: str) -> None:
        """Refuse one value for several layers or strata, which would count it in each."""
        column = rows.role(role)
        if column and role not in self.keys and len(rows.labels(column).categories) > 1:
            raise DataError(
                f"{keyword}= needs a value for each {role}: pass a table with the columns "
                f"{column!r} and {keyword!r}."
            )

    def unsampled(self, rows: Table) -> list[Diagnostic]:
        """Areas without transects, in any one of the surveys that they serve."""
        survey = [] if "survey" in self.keys else [*filter(None, [rows.role("survey")])]
        surveys, areas = rows.groups(survey), len(self.given)
        absent = areas - np.bincount(np.unique(surveys.codes * areas + self.which) // areas)
        if not absent.any():
            return []
        where = f" in {listing(surveys.names(absent > 0))}" if survey else ""
        message = (
            f"{absent.max()} of the areas have no transects{where}, and no total includes them."
        )
        return [Diagnostic("unsampled_strata", message)]

    @property
    def value(self) -> Array:
        return np.array([each.value for each in self.given])[self.which]

    @property
    def errors(self) -> Array:
        return np.array([each.se for each in self.given])

    def draw(self, rng: np.random.Generator) -> Array:
        return np.concatenate([each.draw(rng) for each in self.given])[self.which]

    def factor(self) -> "Factor":
        values = np.array([each.value for each in self.given])
        cv = self.errors / np.where(values == 0, 1, values)
        return Factor(self.value, self.which, sparse.diags_array(cv), self.draw)


@dataclass(frozen=True, eq=False)
class Factor:
    """A multiplier for each row. Rows of one ``unit`` share a relative error.

    ``root`` (units by anything, sparse) times its transpose is the covariance of those errors.
    """

    value: Array
    unit: Array
    root: Any
    draw: Callable[[np.random.Generator], Array]

    @property
    def exact(self) -> bool:
        return not self.root.count_nonzero()

    def error(self, parts: Array, group: Array, groups: int) -> Covariance:
        """What it adds to the covariance of the groups' sums of these rows' ``parts``."""
        sums = sparse.csr_array((parts, (group, self.unit)), shape=(groups, self.root.shape[0]))
        return Covariance.shared(sums @ self.root)
