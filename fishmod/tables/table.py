"""A user's table, read through checks whose errors name the table, column and rows."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing, suggestion
from fishmod.tables.frames import as_frame, is_frame
from fishmod.tables.groups import Groups, group_names, label_rows
from fishmod.tables.headings import names_a_kind, names_a_place
from fishmod.tables.labels import as_labels, label_key, positions_of
from fishmod.tables.numbers import as_numbers
from fishmod.tables.order import in_season, places_in_time
from fishmod.tables.patterns import codes_of, combined, distinct, telling_apart, unused_tally
from fishmod.tables.roles import Roles


class Table:
    """A private copy of one input table.

    Parameters
    ----------
    data
        A data frame of pandas, Polars or Arrow, or a mapping of columns. A named
        index counts as a column.
    name
        What messages call the table: the keyword by which it was passed.
    roles
        The estimator's roles.
    """

    def __init__(self, data: Any, name: str = "data", roles: Roles | None = None) -> None:
        frame = as_frame(data, name)
        self.name = name
        self.roles = roles or Roles({})
        # Repeated index labels, usual after pd.concat, would not tell the user which row is meant.
        self._by_position = not frame.index.is_unique
        self.row_labels = pd.RangeIndex(len(frame)) if self._by_position else frame.index
        named = [level for level in frame.index.names if level is not None and level not in frame]
        self.frame = (frame.reset_index(named) if named else frame).copy()
        self.frame.index = pd.RangeIndex(len(frame))
        if self.frame.columns.inferred_type != "string":
            self.frame.columns = [str(column) for column in self.frame.columns]
        self.columns: list[str] = self.frame.columns.tolist()
        self._freq: Array | None = None
        self._series: dict[str, pd.Series] = {}
        self._missing: dict[str, Array] = {}
        self._labels: dict[str, pd.Categorical] = {}

    @classmethod
    def with_roles(cls, data: Any, name: str, **columns: str) -> "Table":
        """A table outside any model, with the column of each of its roles."""
        return cls(data, name, Roles(columns))

    @staticmethod
    def is_frame(given: Any) -> bool:
        """Whether a keyword that may be a number or a mapping was given as a data frame."""
        return is_frame(given)

    def __len__(self) -> int:
        return len(self.frame)

    def _with(self, frame: pd.DataFrame) -> "Table":
        other = copy.copy(self)
        other.frame, other.columns = frame, frame.columns.tolist()
        other._missing, other._series, other._labels = {}, {}, {}
        return other

    def take(self, rows: ArrayLike) -> "Table":
        """The rows picked by a mask or by positions, still under the user's row labels."""
        picked = np.arange(len(self))[np.asarray(rows)]
        part = self._with(self.frame.take(picked).reset_index(drop=True))
        part.row_labels = self.row_labels[picked]
        part._freq = None if self._freq is None else self._freq[picked]
        return part

    def only(self, names: Sequence[str]) -> "Table":
        """The table without its other columns."""
        return self._with(self.frame[[self.column(name) for name in names]])

    def without(self, names: Sequence[str]) -> "Table":
        """The table without these columns."""
        rest = self._with(self.frame.drop(columns=[self.column(name) for name in names]))
        rest._labels = {name: self._labels[name] for name in rest.columns if name in self._labels}
        return rest

    def extended(self, other: "Table") -> "Table":
        """The table with more rows, which have the same columns."""
        whole = self._with(pd.concat([self.frame, other.frame], ignore_index=True))
        whole.row_labels, whole._freq = self.row_labels.append(other.row_labels), None
        return whole

    def reassigned(self, roles: Roles) -> "Table":
        """The table under other roles."""
        other = copy.copy(self)
        other.roles = roles
        return other

    def renamed(self, names: Mapping[str, str]) -> "Table":
        if all(old == new for old, new in names.items()):
            return self
        return self._with(self.frame.rename(columns=names))

    def tallied(self, freq: Array) -> "Table":
        """The table with these ``frequencies``, whatever its role ``freq`` says."""
        counted = copy.copy(self)
        counted._freq = freq
        return counted

    def assign(self, columns: Mapping[str, Any]) -> "Table":
        """The table with columns added or replaced."""
        frame = self.frame.copy(deep=False)
        for name, values in columns.items():
            frame[name] = values
        return self._with(frame)

    def find(self, name: str) -> str | None:
        """The column of this name, or the only one that differs just in case or spaces."""
        columns = self.columns
        if columns.count(name) == 1:
            return name
        folded = name.strip().casefold()
        matches = [c for c in columns if c == name] or [
            c for c in columns if c.strip().casefold() == folded
        ]
        if len(matches) > 1:
            raise DataError(
                f"{self.name} has {len(matches)} columns that could be {name!r} "
                f"({listing(map(repr, matches))}). Rename or drop all but one."
            )
        return matches[0] if matches else None

    def column(self, name: str, hint: str = "") -> str:
        """As ``find``, but a missing column is an error."""
        found = self.find(name)
        if found is None:
            raise DataError(
                f"{self.name} has no column {name!r}.{suggestion(name, self.columns)} "
                f"Its columns are: {listing(self.columns, 20)}. {hint}".strip()
            )
        return found

    def series(self, name: str) -> pd.Series:
        """A column as the user gave it, unchecked."""
        if name not in self._series:
            self._series[name] = self.frame[self.column(name)]
        return self._series[name]

    def role(self, role: str) -> str | None:
        """The column that plays a role here, if there is one. For the survey, which may be
        several, use ``role_columns``.
        """
        columns = self.role_columns(role)
        if len(columns) > 1:
            raise DataError(
                f"This estimator takes one column for the role {role!r}. Join {listing(columns)} "
                "into one."
            )
        return columns[0] if columns else None

    def role_columns(self, *roles: str) -> list[str]:
        """The columns that play these roles here."""
        wanted = [column for role in roles for column in self.roles.wanted(role)]
        return list(dict.fromkeys(filter(None, map(self.find, wanted))))

    def require(self, role: str) -> str:
        """The column that plays a role which the estimator cannot do without."""
        hint = f"Name the column that holds it with columns={{{role!r}: ...}}."
        if role not in self.roles.columns:
            raise DataError(f"{self.name} needs the role {role!r}, which is switched off. {hint}")
        return self.column(self.roles.columns[role], hint)

    def roles_used(self) -> dict[str, str]:
        used = {role: self.role_columns(role) for role in self.roles.columns}
        return {role: " + ".join(columns) for role, columns in used.items() if columns}

    def rows(self, which: ArrayLike, most: int = 20) -> str:
        """The rows picked by a mask or by positions, as the user knows them."""
        labels = self.row_labels[np.asarray(which)].unique()
        noun = "row" if len(labels) == 1 else "rows"
        return f"{noun} {listing(labels, most)}" + (" (counted from 0)" * self._by_position)

    def refuse(self, bad: ArrayLike, problem: str, hint: str = "", *, column: str = "") -> None:
        """Raise a DataError that names the rows, if any row is ``bad``."""
        mask = np.asarray(bad, dtype=bool)
        if not mask.any():
            return
        where, found = self.name, ""
        if column:
            where += f", column {column!r}"
            if column in self.frame:
                shown = self.frame[column][mask].dropna().unique()[:5].tolist()
                found = f" (found {listing(map(repr, shown))})" if shown else ""
        raise DataError(f"{where}, {self.rows(mask)}: {problem}{found}. {hint}".strip())

    def missing(self, name: str) -> Array:
        """Which cells are NaN, None or blank."""
        if name not in self._missing:
            values = self.series(name)
            plain = values.dtype.kind in "iufbM"
            self._missing[name] = (
                np.asarray(pd.isna(values.array)) if plain else as_labels(values).codes < 0
            )
            self._missing[name].flags.writeable = False
        return self._missing[name]

    def require_complete(self, names: Iterable[str]) -> None:
        for name in map(self.column, names):
            hint = "Fill it in: dropping the row would change the estimate."
            self.refuse(self.missing(name), "the value is missing", hint, column=name)

    def numbers(
        self,
        name: str,
        *,
        positive: bool = False,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        whole: bool = False,
        allow_missing: bool = False,
        yes_no: bool = False,
    ) -> Array:
        """A column as finite floats in range. Missing cells are NaN where they are allowed."""
        name = self.column(name)
        values = as_numbers(self.series(name), yes_no=yes_no)
        if np.isnan(values).any():
            if not allow_missing:
                self.require_complete([name])
            self.refuse(np.isnan(values) & ~self.missing(name), "not a number", column=name)
        self.check(name, values, positive=positive, minimum=minimum, maximum=maximum, whole=whole)
        return values

    def counts(self, name: str, *, allow_missing: bool = False) -> Array:
        """A column of whole numbers from 0 up, as floats so that products cannot overflow."""
        return self.numbers(name, minimum=0, whole=True, allow_missing=allow_missing)

    def check(
        self,
        name: str,
        values: Array,
        *,
        positive: bool = False,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        whole: bool = False,
    ) -> None:
        """Refuse values, one per row, that are infinite or out of range. NaN passes."""
        self.refuse(np.isinf(values), "the value is infinite", column=name)
        if positive:
            self.refuse(values <= 0, "must be above 0", column=name)
        low = "must not be negative" if minimum == 0 else f"must be at least {minimum:g}"
        self.refuse(values < minimum, low, column=name)
        self.refuse(values > maximum, f"must be at most {maximum:g}", column=name)
        if whole:
            fractional = np.abs(values - np.round(values)) > 1e-9
            self.refuse(fractional, "must be a whole number", column=name)

    def labels(self, name: str, *, allow_missing: bool = False) -> pd.Categorical:
        """A column as labels, in natural order unless it is categorical."""
        name = self.column(name)
        if name not in self._labels:
            self._labels[name] = as_labels(self.series(name))
        labels = self._labels[name]
        if not allow_missing and (labels.codes < 0).any():
            self.require_complete([name])
        return labels

    def sequence(self, role: str, found: list[Diagnostic]) -> Array:
        """Each row's place in time: by the role's column, or without one by the order of the
        rows.
        """
        column = self.role(role)
        if column is None:
            return np.arange(len(self))
        return places_in_time(self.labels(column), self.frame[column], self.name, found)

    def in_season(
        self, name: str, diagnostics: list[Diagnostic], *, over_new_year: bool = False
    ) -> pd.Categorical:
        """As ``labels``, with blanks allowed; but weeks 51 and 52 come before weeks 1 and 2.

        ``over_new_year`` says that other evidence has settled that they do.
        """
        labels = self.labels(name, allow_missing=True)
        return in_season(labels, self.series(name), diagnostics, sure=over_new_year)

    def associations(self, names: Iterable[str], weights: Array) -> dict[str, float]:
        """For each column, the weighted sum of its ranks, which no change of unit alters."""
        return {name: float(weights @ self.labels(name).codes) for name in names}

    def frequencies(self) -> Array:
        """The number of animals in each row: the role ``freq``, or 1."""
        if self._freq is not None:
            return self._freq
        column = self.role("freq")
        return np.ones(len(self)) if column is None else self.counts(column)

    def overlooked_frequencies(self, patterns: ArrayLike, used: Iterable[str]) -> list[Diagnostic]:
        """A finding if the rows look tallied, yet no column has the role ``freq``.

        ``patterns`` holds each row's history or capture count; ``used`` the columns in use. A
        declared table gets this check without asking.
        """
        if "freq" not in self.roles.columns or self.role("freq") or len(self) < 2:
            return []
        taken = {*filter(None, map(self.find, used)), *self.role_columns(*self.roles.columns)}
        spare = [name for name in self.columns if name not in taken]
        tally = unused_tally(
            self.name,
            self.frame[[name for name in spare if spare.count(name) == 1]],
            [codes_of(column) for _, column in pd.DataFrame(np.asarray(patterns)).items()],
            [codes_of(self.series(name)) for name in taken],
        )
        return [tally[1]] if tally else []

    def groups(self, names: Sequence[str]) -> Groups:
        """The rows gathered by the combinations of labels that occur in these columns."""
        if len(names) == 1 and (values := self.series(names[0])).dtype == np.int64:
            labels, codes = np.unique(values.to_numpy(), return_inverse=True)
            return Groups(codes, pd.Index(labels, name=values.name))
        return Groups.of({self.column(name): self.labels(name) for name in names}, len(self))

    def require_unique(self, names: Sequence[str], hint: str = "") -> None:
        """Refuse rows that share their labels in all these columns, and say how they differ."""
        key = combined([self.labels(name).codes.astype(np.int64) for name in names], len(self))
        if distinct(key) == len(self):
            return
        groups = self.groups(names)
        repeated = groups.sizes() > 1
        what = f" for {listing(groups.names(repeated))}" if names else ""
        if apart := self.told_apart_by(names):
            hint = f"They differ in {' and '.join(map(repr, apart))}. {self._way_out(apart, hint)}"
        self.refuse(repeated[groups.codes], f"more than one row{what}", hint)

    def _way_out(self, apart: list[str], hint: str) -> str:
        known = any(names_a_place(name) or names_a_kind(name) for name in apart)
        if known or "survey" not in self.roles.columns:
            return hint
        surveys = [*self.role_columns("survey"), *apart]
        return f"If those are repeated surveys, pass columns={{'survey': {surveys!r}}}. {hint}"

    def told_apart_by(self, names: Sequence[str]) -> list[str]:
        """The columns, if any, that explain why rows share their labels in these."""
        spare = self.without(names).frame
        return telling_apart(self.groups(names).codes, spare.loc[:, ~spare.columns.duplicated()])

    def match(self, other: "Table", names: Sequence[str]) -> Array:
        """For each row, the one row of ``other`` with the same labels in these columns, or -1."""
        other.require_unique(names)
        theirs = other.groups(names)
        row_of = np.full(len(theirs) + 1, -1)
        row_of[theirs.codes] = np.arange(len(other))
        ours = self.groups(names)
        return row_of[positions_of(_keys(ours.index), _keys(theirs.index))][ours.codes]

    def lookup(self, other: "Table", names: Sequence[str], hint: str = "") -> Array:
        """As ``match``, but a row with no match is an error."""
        found = self.match(other, names)
        if (found < 0).any():
            hint = hint or f"Check the labels, or add rows to {other.name}."
            self.refuse(
                found < 0, f"{other.name} has no row for {self.named(found < 0, names)}", hint
            )
        return found

    def named(self, which: ArrayLike, names: Sequence[str]) -> str:
        """The labels that these rows have in these columns, as words for a message."""
        return listing(group_names(self.take(which).groups(names).index))


def _keys(index: pd.Index) -> list[str]:
    return [repr([label_key(label) for label in row]) for row in label_rows(index)]
