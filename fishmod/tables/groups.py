"""Rows gathered into labelled groups."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array

_COUNTABLE = 4  # times as many possible values as there are rows
_TOTAL_INDEX = pd.Index(["total"])


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows gathered into groups, as ``Model.groups`` and ``Table.groups`` return them.

    Parameters
    ----------
    codes
        The group of each row, counted from 0.
    index
        The labels of the groups.
    """

    codes: Array
    index: pd.Index

    @classmethod
    def of(cls, labels: Mapping[str, pd.Categorical], rows: int) -> Groups:
        """The combinations of labels that occur. No labels make the one group ``total``.

        Parameters
        ----------
        labels
            For each level of the index, the label of each row.
        rows
            The number of rows.
        """
        codes = np.zeros(rows, dtype=np.intp)
        if not labels:
            return cls(codes, total_index())
        codes = crossed(codes, [(each.codes, len(each.categories)) for each in labels.values()])
        member = np.zeros(codes.max(initial=-1) + 1, dtype=np.intp)
        member[codes] = np.arange(rows)  # any row of a group shows its labels
        levels = [column.categories.take(column.codes[member]) for column in labels.values()]
        if len(levels) == 1:
            return cls(codes, levels[0].rename(next(iter(labels))))
        return cls(codes, pd.MultiIndex.from_arrays(levels, names=list(labels)))

    @staticmethod
    def first_rows(codes: Array) -> Array:
        """The position of the first row of each group.

        Parameters
        ----------
        codes
            The group of each row, counted from 0 without a gap, as from ``Table.codes``.
        """
        first = np.full(codes.max(initial=-1) + 1, len(codes), dtype=np.intp)
        np.minimum.at(first, codes, np.arange(len(codes)))
        return first

    def __len__(self) -> int:
        return len(self.index)

    def sum(self, values: ArrayLike) -> Array:
        """Each group's sum.

        Parameters
        ----------
        values
            One value, or one row of values, for each row of data.
        """
        array = np.asarray(values, dtype=float)
        if array.ndim == 1:
            return np.bincount(self.codes, array, minlength=len(self)).astype(float)
        return self.membership() @ array

    def sizes(self) -> Array:
        """The number of rows in each group."""
        return np.bincount(self.codes, minlength=len(self))

    def membership(self) -> Any:
        """A sparse 0/1 matrix, groups by rows."""
        from scipy import sparse

        rows = len(self.codes)
        entries = (np.ones(rows), (self.codes, np.arange(rows)))
        return sparse.csr_array(entries, shape=(len(self), rows))

    def names(self, which: ArrayLike) -> list[str]:
        """Some groups as words for a message.

        Parameters
        ----------
        which
            A mask of groups, or their positions.
        """
        return group_names(self.index[np.asarray(which)])


def crossed(codes: Array, columns: Iterable[tuple[Array, int]]) -> Array:
    """Finer codes, from 0, in which rows also share each column of so many labels."""
    span = int(codes.max(initial=0)) + 1
    for labels, count in columns:
        if span > 1 and span * count > _COUNTABLE * len(codes):
            codes = ranks(codes)
            span = int(codes.max(initial=0)) + 1
        codes, span = codes * np.int64(count) + labels, span * count
    return ranks(codes)


def ranks(numbers: Array) -> Array:
    """Each number's place among the distinct ones; by counting where they lie close together."""
    if not is_countable(numbers):
        return np.unique(numbers, return_inverse=True)[1]
    occurs = np.zeros(numbers.max() + 1, dtype=bool)
    occurs[numbers] = True
    return numbers.astype(np.intp) if occurs.all() else (np.cumsum(occurs) - 1)[numbers]


def is_countable(numbers: Array) -> bool:
    """Whether these whole numbers are small enough to be tallied, which is quicker than a sort."""
    return bool(len(numbers) and numbers.min() >= 0 and numbers.max() <= _COUNTABLE * len(numbers))


def total_index() -> pd.Index:
    """The index of a result that has no groups."""
    return _TOTAL_INDEX.copy()


def label_rows(index: pd.Index) -> list[tuple[Any, ...]]:
    """Each entry of an index as a tuple, however many levels it has."""
    return list(index if isinstance(index, pd.MultiIndex) else zip(index))


def row_texts(index: pd.Index) -> list[str]:
    """Labels as they head a row of a table, such as ``Bone / male``."""
    return [printable(" / ".join(map(label_text, row))) for row in label_rows(index)]


def printable(text: str) -> str:
    """Text without the line breaks and control codes that would break a table or a terminal."""
    return "".join(symbol if symbol.isprintable() else " " for symbol in text)


def group_names(index: pd.Index) -> list[str]:
    """Labels as words, such as ``lake Bone / sex male``."""
    return [
        " / ".join(
            label_text(label) if name is None else f"{name} {label_text(label)}"
            for name, label in zip(index.names, row, strict=True)
        )
        for row in label_rows(index)
    ]


def label_text(label: Any) -> str:
    """A label as text; a date without a time of day."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def with_level(index: pd.Index, name: str, labels: list[Any]) -> pd.Index:
    """An index with a new innermost level: each of its rows once for every label.

    Parameters
    ----------
    index
        The labels of some groups. The lone row ``total`` is replaced.
    name, labels
        The new level, such as "response" with the names of the responses.
    """
    if index.names == [None]:
        return pd.Index(labels, name=name)
    outer = index.repeat(len(labels))
    levels = [outer.get_level_values(i) for i in range(outer.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, labels * len(index)], names=[*index.names, name])
