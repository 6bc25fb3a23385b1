"""Constants that differ between days, layers or strata, each with its own error."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, Covariance, DataError, Diagnostic, Table, listing, measured
from fishmod_acoustic.keyed import KeyedValues, fits_a_column, from_mapping, from_table


@dataclass(frozen=True, eq=False)
class Constants(KeyedValues):
    """A keyword's value for each row of a table, with its error."""

    @classmethod
    def read(
        cls,
        rows: Table,
        keyword: str,
        given: Any,
        roles: Sequence[str],
        columns: Sequence[str] = (),
        **bounds: bool,
    ) -> "Constants":
        """From one value, or from a mapping or a ``Table`` keyed by ``roles``, by further
        ``columns`` or by the survey.
        """
        keys = [*rows.role_columns(*roles), *columns, *rows.role_columns("survey")]
        keys = list(dict.fromkeys(keys))
        if isinstance(given, Table):
            return cls(**vars(from_table(rows, given, keys, bounds)))
        if not isinstance(given, Mapping | pd.Series):
            return cls([measured(keyword, given, **bounds)], np.zeros(len(rows), np.intp))
        if not (rows.role_columns(*roles) or fits_a_column(rows, given, keys)):
            raise DataError(
                f"{keyword} is a mapping, but {rows.name} has no column "
                f"{' or '.join(map(repr, roles))} for its keys. Name the column that holds them "
                f"with columns={{{roles[0]!r}: ...}}."
            )
        return cls(**vars(from_mapping(rows, keyword, given, keys, bounds)))

    def require_each(self, rows: Table, role: str, keyword: str) -> None:
        """Refuse one value for several layers or strata, which would count it in each."""
        column = rows.role(role)
        if column and column not in self.keys and len(rows.labels(column).categories) > 1:
            raise DataError(
                f"{keyword}= needs a value for each {role}: pass a table with the columns "
                f"{column!r} and {keyword!r}."
            )

    def serving(self, rows: Array) -> Array:
        """The entries meant for the survey of these rows, whether or not a row takes them."""
        return np.flatnonzero(self.scope == self.scope[self.which[rows][0]])

    def unsampled(self, rows: Table) -> list[Diagnostic]:
        """Areas without transects, in any one of the surveys that they serve."""
        surveys = rows.groups(rows.role_columns("survey"))
        each = (surveys.codes == survey for survey in range(len(surveys)))
        absent = np.array([len(np.setdiff1d(self.serving(own), self.which[own])) for own in each])
        if not absent.any():
            return []
        where = f" in {listing(surveys.names(absent > 0))}" if surveys.index.names[0] else ""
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
