"""The second part of ``Table``: columns as numbers or labels, and errors that name the rows."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.errors import DataError, listing
from fishmod.tables.labels import as_labels, labels_of_rows
from fishmod.tables.named_columns import NamedColumns
from fishmod.tables.numbers import as_numbers


class CheckedColumns(NamedColumns):
    """A table whose columns are checked as they are read."""

    def rows(self, which: ArrayLike, most: int = 20) -> str:
        """Some rows as the user knows them, in words for a message.

        Parameters
        ----------
        which
            A mask of rows, or their positions.
        most
            The most rows to list.
        """
        labels = self.row_labels[np.asarray(which)].unique()
        noun = "row" if len(labels) == 1 else "rows"
        counting = " (counted from 0)" if self._by_position else ""
        return f"{noun} {listing(labels, most)}{counting}"

    def refuse(self, bad: ArrayLike, problem: str, hint: str = "", *, column: str = "") -> None:
        """Raise a DataError that names the rows, if any row is ``bad``.

        Parameters
        ----------
        bad
            True for each row that cannot be used.
        problem
            What is wrong with those rows.
        hint
            The way out, added to the error.
        column
            The column at fault, some of whose values are then shown.
        """
        mask = np.asarray(bad, dtype=bool)
        if not mask.any():
            return
        where, examples = self.name, ""
        if column:
            where += f", column {column!r}"
            if column in self.frame:
                shown = self.frame[column][mask].dropna().unique()[:5].tolist()
                examples = f" (found {listing(map(repr, shown))})" if shown else ""
        raise DataError(f"{where}, {self.rows(mask)}: {problem}{examples}. {hint}".strip())

    def missing(self, name: str) -> Array:
        """Which cells are NaN, None or blank.

        Parameters
        ----------
        name
            The column.
        """
        name = self.column(name)
        if name not in self._missing:
            values = self.series(name)
            if values.dtype.kind in "iufbM":
                self._missing[name] = np.asarray(pd.isna(values.array))
            else:
                self._missing[name] = self.labels(name, allow_missing=True).codes < 0
            self._missing[name].flags.writeable = False
        return self._missing[name]

    def require_complete(self, names: Iterable[str]) -> None:
        """Refuse a blank in any of these columns.

        Parameters
        ----------
        names
            The columns.
        """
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
        """A column as finite floats in range.

        Parameters
        ----------
        name
            The column.
        positive
            Whether 0 and below are refused.
        minimum, maximum
            The least and the greatest value allowed.
        whole
            Whether fractions are refused.
        allow_missing
            Whether blank cells pass, as NaN.
        yes_no
            Whether words such as "yes" and "F" are read as 1 and 0.
        """
        name = self.column(name)
        values = as_numbers(self.series(name), yes_no=yes_no)
        if np.isnan(values).any():
            if not allow_missing:
                self.require_complete([name])
            self.refuse(np.isnan(values) & ~self.missing(name), "not a number", column=name)
        self.check(name, values, positive=positive, minimum=minimum, maximum=maximum, whole=whole)
        return values

    def counts(self, name: str, *, allow_missing: bool = False) -> Array:
        """A column of whole numbers from 0 up, as floats so that products cannot overflow.

        Parameters
        ----------
        name
            The column.
        allow_missing
            Whether blank cells pass, as NaN.
        """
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
        """Refuse values that are infinite or out of range. NaN passes.

        Parameters
        ----------
        name
            What the error calls the values.
        values
            One number for each row.
        positive
            Whether 0 and below are refused.
        minimum, maximum
            The least and the greatest value allowed.
        whole
            Whether fractions are refused.
        """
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
        """A column as labels, in natural order unless it is categorical.

        Parameters
        ----------
        name
            The column.
        allow_missing
            Whether blank cells pass.
        """
        name = self.column(name)
        if name not in self._labels:
            self._labels[name] = self._read_labels(name)
        labels = self._labels[name]
        if not allow_missing and (labels.codes < 0).any():
            self.require_complete([name])
        return labels

    def _read_labels(self, name: str) -> pd.Categorical:
        if name in self._inherited:
            labels, rows = self._inherited[name]
            # A part of mixed labels, or of none, may have a dtype of its own.
            if labels.categories.inferred_type == "string" and (labels.codes[rows] >= 0).any():
                return labels_of_rows(labels, rows)
        return as_labels(self.series(name))
