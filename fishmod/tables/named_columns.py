"""The first part of ``Table``: finding columns by name or role, and deriving other tables."""

from __future__ import annotations

import copy
from collections.abc import Container, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import DataError, listing, suggestion
from fishmod.tables.frames import as_frame, is_frame
from fishmod.tables.roles import Roles
from fishmod.tables.total_labels import may_name_a_total, names_a_total


class NamedColumns:
    """A private copy of a table. No method changes it; some return another."""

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
        self._folded = _by_folded_name(self.columns)
        self._freq: Array | None = None
        self._series: dict[str, pd.Series] = {}
        self._missing: dict[str, Array] = {}
        self._labels: dict[str, pd.Categorical] = {}
        # For a part of another table: that one's labels, and the rows that were taken.
        self._inherited: dict[str, tuple[pd.Categorical, Array]] = {}

    @classmethod
    def with_roles(cls, data: Any, name: str, **columns: str) -> Self:
        """A table outside any model, with the column of each of its roles.

        Parameters
        ----------
        data, name
            As for the constructor.
        **columns
            Each role with its column, as in ``haul="Tow No"``.
        """
        return cls(data, name, Roles(columns))

    @staticmethod
    def is_frame(given: Any) -> bool:
        """Whether a keyword that may be a number or a mapping was given as a data frame.

        Parameters
        ----------
        given
            What the user passed.
        """
        return is_frame(given)

    @staticmethod
    def is_total(label: object, *, loosely: bool = False) -> bool:
        """Whether a label, such as "Total" or "All species", stands for the sum of the others.

        Parameters
        ----------
        label
            A cell, a heading or the key of a mapping.
        loosely
            Whether "Total Creek" and "both banks" count too. Use it only where the numbers are then
            checked against the sum.
        """
        return may_name_a_total(str(label)) if loosely else names_a_total(str(label))

    def __len__(self) -> int:
        return len(self.frame)

    def _with(self, frame: pd.DataFrame, unchanged: Container[str] = ()) -> Self:
        """What has been read from the ``unchanged`` columns need not be read again."""
        other = copy.copy(self)
        other.frame, other.columns = frame, frame.columns.tolist()
        other._folded = _by_folded_name(other.columns)
        other._series = _kept(self._series, unchanged)
        other._missing = _kept(self._missing, unchanged)
        other._labels = _kept(self._labels, unchanged)
        other._inherited = _kept(self._inherited, unchanged)
        return other

    def take(self, rows: ArrayLike) -> Self:
        """Some of the rows, still under the user's row labels.

        Parameters
        ----------
        rows
            A mask of rows, or their positions.
        """
        every = np.arange(len(self))
        if np.array_equal(picked := every[np.asarray(rows)], every):
            return copy.copy(self)
        frame = self.frame.take(picked)
        frame.index = pd.RangeIndex(len(frame))
        part = self._with(frame)
        part._inherited = {name: (labels, picked) for name, labels in self._labels.items()}
        part.row_labels = self.row_labels[picked]
        part._freq = None if self._freq is None else self._freq[picked]
        return part

    def only(self, names: Sequence[str]) -> Self:
        """The table without its other columns.

        Parameters
        ----------
        names
            The columns to keep.
        """
        kept = [self.column(name) for name in names]
        return self._with(self.frame[kept], kept)

    def without(self, names: Sequence[str]) -> Self:
        """The table without some columns.

        Parameters
        ----------
        names
            The columns to leave out.
        """
        if not names:
            return self
        frame = self.frame.drop(columns=[self.column(name) for name in names])
        return self._with(frame, frame.columns.tolist())

    def extended(self, other: NamedColumns) -> Self:
        """The table with more rows.

        Parameters
        ----------
        other
            The rows to add, which have the same columns.
        """
        whole = self._with(pd.concat([self.frame, other.frame], ignore_index=True))
        whole.row_labels, whole._freq = self.row_labels.append(other.row_labels), None
        return whole

    def reassigned(self, roles: Roles) -> Self:
        """The table under other roles.

        Parameters
        ----------
        roles
            The roles of another table, for example.
        """
        other = copy.copy(self)
        other.roles = roles
        return other

    def renamed(self, names: Mapping[str, str]) -> Self:
        """The table under other headings.

        Parameters
        ----------
        names
            The new heading for each old one.
        """
        if all(old == new for old, new in names.items()):
            return self
        return self._with(self.frame.rename(columns=names))

    def tallied(self, freq: Array) -> Self:
        """The table with these ``frequencies``, whatever its role ``freq`` says.

        Parameters
        ----------
        freq
            The number of animals in each row.
        """
        counted = copy.copy(self)
        counted._freq = freq
        return counted

    def assign(self, columns: Mapping[str, Any]) -> Self:
        """The table with columns added or replaced.

        Parameters
        ----------
        columns
            For each heading, one value for each row or one for all.
        """
        frame = self.frame.copy(deep=False)
        for name, values in columns.items():
            frame[name] = values
        return self._with(frame, set(self.columns) - set(columns))

    def find(self, name: str) -> str | None:
        """The column of this name, or the only one that differs just in case or spaces.

        Parameters
        ----------
        name
            The heading to look for. The answer is None if no column has it.
        """
        alike = self._folded.get(_folded(name), [])
        matches = [column for column in alike if column == name] or alike
        if len(matches) > 1:
            raise DataError(
                f"{self.name} has {len(matches)} columns that could be {name!r} "
                f"({listing(map(repr, matches))}). Rename or drop all but one."
            )
        return matches[0] if matches else None

    def column(self, name: str, hint: str = "") -> str:
        """As ``find``, but a missing column is an error.

        Parameters
        ----------
        name
            The heading to look for.
        hint
            The way out, added to the error.
        """
        column = self.find(name)
        if column is None:
            raise DataError(
                f"{self.name} has no column {name!r}.{suggestion(name, self.columns)} "
                f"Its columns are: {listing(self.columns, 20)}. {hint}".strip()
            )
        return column

    def series(self, name: str) -> pd.Series:
        """A column as the user gave it, unchecked.

        Parameters
        ----------
        name
            The column.
        """
        name = self.column(name)
        if name not in self._series:
            self._series[name] = self.frame[name]
        return self._series[name]

    def role(self, role: str) -> str | None:
        """The column that plays a role here, if there is one.

        Parameters
        ----------
        role
            Such as "haul". For the survey, which may be several columns, use ``role_columns``.
        """
        columns = self.role_columns(role)
        if len(columns) > 1:
            raise DataError(
                f"This estimator takes one column for the role {role!r}. Join {listing(columns)} "
                "into one."
            )
        return columns[0] if columns else None

    def role_columns(self, *roles: str) -> list[str]:
        """The columns that play these roles here.

        Parameters
        ----------
        *roles
            Such as "survey" and "stratum". One that no column plays is passed over.
        """
        wanted = [column for role in roles for column in self.roles.wanted(role)]
        return list(dict.fromkeys(filter(None, map(self.find, wanted))))

    def require(self, role: str) -> str:
        """The column that plays a role which the estimator cannot do without.

        Parameters
        ----------
        role
            Such as "haul".
        """
        hint = f"Name the column that holds it with columns={{{role!r}: ...}}."
        if role not in self.roles.columns:
            raise DataError(f"{self.name} needs the role {role!r}, which is switched off. {hint}")
        return self.column(self.roles.columns[role], hint)

    def roles_used(self) -> dict[str, str]:
        """Each role that is played here, with its column."""
        used = {role: self.role_columns(role) for role in self.roles.columns}
        return {role: " + ".join(columns) for role, columns in used.items() if columns}


def _kept(cache: dict[str, Any], columns: Container[str]) -> dict[str, Any]:
    return {name: read for name, read in cache.items() if name in columns}


def _folded(name: str) -> str:
    return name.strip().casefold()


def _by_folded_name(columns: Sequence[str]) -> dict[str, list[str]]:
    alike: dict[str, list[str]] = {}
    for column in columns:
        alike.setdefault(_folded(column), []).append(column)
    return alike
