"""A user's table, whose rows can be put in order, gathered, and matched with another's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.tables.checked_columns import CheckedColumns
from fishmod.tables.groups import Groups, crossed, group_names, ranks
from fishmod.tables.headings import names_a_kind, names_a_place
from fishmod.tables.labels import positions_of
from fishmod.tables.new_year import part_of_year, periods_in_year
from fishmod.tables.numbers import as_numbers
from fishmod.tables.order import in_season, places_in_time
from fishmod.tables.patterns import codes_of, combined, distinct, telling_apart, unused_tally


class Table(CheckedColumns):
    """A private copy of one input table, read through checks that name the column and rows.

    Parameters
    ----------
    data
        A data frame of pandas, Polars or Arrow, or a mapping of columns. A named
        index counts as a column.
    name
        What messages call the table: the keyword by which it was passed.
    roles
        The estimator's roles.

    Attributes
    ----------
    frame, columns
        The table as a DataFrame with rows numbered from 0, and its headings.
    row_labels
        What messages call each row.
    """

    def sequence(self, role: str, found: list[Diagnostic]) -> Array:
        """Each row's place in time, counted from 0.

        Parameters
        ----------
        role
            The role that orders the rows. If no column plays it, they are in order already.
        found
            A list that gains a finding if the order is in doubt.
        """
        column = self.role(role)
        if column is None:
            return np.arange(len(self))
        return places_in_time(self.labels(column), self.frame[column], self.name, found)

    def in_season(
        self, name: str, diagnostics: list[Diagnostic], *, over_new_year: bool = False
    ) -> pd.Categorical:
        """As ``labels``, with blanks allowed; but weeks 51 and 52 come before weeks 1 and 2.

        Parameters
        ----------
        name
            The column.
        diagnostics
            A list that gains a finding if the order is in doubt.
        over_new_year
            Whether other evidence has settled that they do.
        """
        labels = self.labels(name, allow_missing=True)
        return in_season(labels, self.series(name), diagnostics, sure=over_new_year)

    def periods_in_year(self, name: str) -> int:
        """12, 52 or 365: the shortest year that holds this column's months, weeks or days.

        Parameters
        ----------
        name
            A column of numbers.
        """
        return periods_in_year(as_numbers(self.labels(name).categories))

    def part_of_year(self, name: str) -> Array | None:
        """How far into its year each row lies, from 0 to 1; None if the column cannot tell.

        Parameters
        ----------
        name
            A column of dates or of numbers. Numbers are days of the year, unless the heading says
            that they are weeks or months. A blank gives NaN.
        """
        labels = self.labels(name, allow_missing=True)
        parts = part_of_year(labels.categories, name)
        return None if parts is None else np.append(parts, np.nan)[labels.codes]

    def associations(self, names: Iterable[str], weights: Array) -> dict[str, float]:
        """For each column, the weighted sum of its ranks, which no change of unit alters.

        Parameters
        ----------
        names
            The columns.
        weights
            One weight for each row.
        """
        return {name: float(weights @ self.labels(name).codes) for name in names}

    def frequencies(self) -> Array:
        """The number of animals in each row: the role ``freq``, or 1."""
        if self._freq is not None:
            return self._freq
        column = self.role("freq")
        return np.ones(len(self)) if column is None else self.counts(column)

    def overlooked_frequencies(self, patterns: ArrayLike, used: Iterable[str]) -> list[Diagnostic]:
        """A finding if the rows look tallied, yet no column has the role ``freq``.

        A declared table gets this check without asking.

        Parameters
        ----------
        patterns
            Each row's history or capture count.
        used
            The columns in use.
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
        """The rows gathered by the combinations of labels that occur in these columns.

        Parameters
        ----------
        names
            The columns, which may have no blanks. None at all make one group, ``total``.
        """
        if len(names) == 1 and (values := self.series(names[0])).dtype == np.int64:
            codes = ranks(numbers := values.to_numpy())
            return Groups(codes, pd.Index(numbers[Groups.first_rows(codes)], name=values.name))
        return Groups.of({self.column(name): self.labels(name) for name in names}, len(self))

    def codes(self, names: Sequence[str], within: Array | None = None) -> Array:
        """A number from 0 for each combination of labels. A blank is one more label.

        Parameters
        ----------
        names
            The columns.
        within
            Codes from 0, one for each row, that these columns divide further.
        """
        codes = np.zeros(len(self), dtype=np.intp) if within is None else within
        columns = [self.labels(name, allow_missing=True) for name in names]
        if not columns:
            return codes
        return crossed(codes, [(each.codes + 1, len(each.categories) + 1) for each in columns])

    def first_of_each(self, names: Sequence[str]) -> Self:
        """The first row for each combination of labels, in the order of the labels.

        Parameters
        ----------
        names
            The columns.
        """
        return self.take(Groups.first_rows(self.groups(names).codes))

    def require_unique(self, names: Sequence[str], hint: str = "") -> None:
        """Refuse rows that share their labels in all these columns, and say how they differ.

        Parameters
        ----------
        names
            The columns.
        hint
            The way out, added to the error.
        """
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
        """The columns, if any, that explain why rows share their labels in these.

        Parameters
        ----------
        names
            The columns that should identify a row.
        """
        spare = self.without(names).frame
        return telling_apart(self.groups(names).codes, spare.loc[:, ~spare.columns.duplicated()])

    def match(self, other: Table, names: Sequence[str]) -> Array:
        """For each row, the one row of ``other`` with the same labels in these columns, or -1.

        Parameters
        ----------
        other
            The table to look in.
        names
            The columns, which both tables have.
        """
        other.require_unique(names)
        columns = []
        for name in names:
            theirs, ours = other.labels(name), self.labels(name)
            in_theirs = positions_of(ours.categories, theirs.categories)[ours.codes]
            codes = np.concatenate([theirs.codes, in_theirs]) + 1
            columns.append((codes, len(theirs.categories) + 1))
        key = crossed(np.zeros(len(other) + len(self), dtype=np.intp), columns)
        row_of = np.full(key.max(initial=0) + 1, -1)
        row_of[key[: len(other)]] = np.arange(len(other))
        return row_of[key[len(other) :]]

    def lookup(self, other: Table, names: Sequence[str], hint: str = "") -> Array:
        """As ``match``, but a row with no match is an error.

        Parameters
        ----------
        other, names
            As for ``match``.
        hint
            The way out, added to the error.
        """
        row_of = self.match(other, names)
        if (unmatched := row_of < 0).any():
            hint = hint or f"Check the labels, or add rows to {other.name}."
            problem = f"{other.name} has no row for {self.named(unmatched, names)}"
            self.refuse(unmatched, problem, hint)
        return row_of

    def named(self, which: ArrayLike, names: Sequence[str]) -> str:
        """The labels that these rows have in these columns, as words for a message.

        Parameters
        ----------
        which
            A mask of rows, or their positions.
        names
            The columns.
        """
        return listing(group_names(self.take(which).groups(names).index))
