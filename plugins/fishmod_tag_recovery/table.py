"""The table of a stratified tagging study."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Diagnostic,
    Groups,
    Table,
    as_labels,
    listing,
    positions_of,
    warn,
)
from fishmod_tag_recovery.matrix import read_matrix
from fishmod_tag_recovery.records import checked, read_records

TAGGING, RECOVERY = "tagging stratum", "recovery stratum"
_RESERVED = {TAGGING: ("unmarked",), RECOVERY: ("unrecovered", "stratum", "year")}


class RecoveryTable:
    """Tags released in s strata, and the tagged and untagged fish found in t later samples.

    Parameters
    ----------
    recovered
        s x t: the tags of each tagging stratum that were found in each recovery stratum.
    released
        The tags put out in each tagging stratum.
    unmarked
        The untagged fish in each recovery sample.
    tagging, recovery
        The labels of the strata: by default those of a DataFrame ``recovered``, or 1, 2, ...
    subgroups
        If each release was split at random: a ``(recovered, released)`` pair for each part.
    """

    def __init__(
        self,
        recovered: ArrayLike,
        released: ArrayLike,
        unmarked: ArrayLike,
        *,
        tagging: Sequence[Any] | None = None,
        recovery: Sequence[Any] | None = None,
        subgroups: Sequence[tuple[ArrayLike, ArrayLike]] | None = None,
    ) -> None:
        if Table.is_frame(recovered) and not isinstance(recovered, pd.DataFrame):
            recovered = Table(recovered).frame.set_axis(range(1, len(Table(recovered)) + 1))
        if isinstance(recovered, pd.DataFrame):
            tagging = recovered.index if tagging is None else tagging
            recovery = recovered.columns if recovery is None else recovery
        self.recovered = _numbers("recovered", recovered, 2)
        self.tagging = _labels(TAGGING, tagging, self.shape[0])
        self.recovery = _labels(RECOVERY, recovery, self.shape[1])
        self.released = _margin("released", released, self.tagging)
        self.unmarked = _margin("unmarked", unmarked, self.recovery)
        cells = np.argwhere(~(np.isfinite(self.recovered) & (self.recovered >= 0)))
        if len(cells):
            named = listing(f"({self.tagging[i]}, {self.recovery[j]})" for i, j in cells)
            raise DataError(f"The recoveries are missing or negative in the cells {named}.")
        excess = self.recovered.sum(axis=1) > self.released * (1 + 1e-12)
        if excess.any():
            raise DataError(
                f"More tags were recovered than released in {TAGGING} "
                f"{listing(self.tagging[excess])}."
            )

        self.impossible = np.zeros(self.shape, dtype=bool)
        self.subgroups = None if subgroups is None else self._fates_of(subgroups)

    def _fates_of(self, subgroups: Sequence[tuple[ArrayLike, ArrayLike]]) -> Array:
        try:
            pairs = [(recovered, released) for recovered, released in subgroups]
        except (TypeError, ValueError) as error:
            raise DataError("subgroups must be a list of (recovered, released) pairs.") from error
        parts = [RecoveryTable(*pair, self.unmarked) for pair in pairs]
        fates = [np.column_stack([part.recovered, part.unrecovered]) for part in parts]
        whole = np.column_stack([self.recovered, self.unrecovered])
        if {each.shape for each in fates} != {whole.shape} or not np.allclose(sum(fates), whole):
            raise DataError("The subgroups must add up to the table, in recoveries and releases.")
        return np.array(fates)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, stratum: str = "stratum") -> RecoveryTable:
        """From the labelled matrix, laid out as ``fishmod.datasets.load_sockeye()``.

        Parameters
        ----------
        frame
            One row per tagging stratum and a row ``unmarked``; one column per recovery stratum and
            a column ``unrecovered``.
        stratum
            The column that labels the rows.
        """
        table, doubts = Table(frame), list[Diagnostic]()
        arguments = read_matrix(table, table.column(stratum), [], doubts)
        for doubt in doubts:
            warn(doubt)
        return cls(**arguments)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> RecoveryTable:
        """From SPAS's bare matrix.

        Parameters
        ----------
        matrix
            The recoveries, with unrecovered tags as a last column and untagged fish as a last row.
        """
        cells = _numbers("matrix", matrix, 2)
        if min(cells.shape) < 2 or not np.all(cells[:-1, -1] >= 0):
            raise DataError(
                "matrix needs a last row of untagged fish, and a last column of unrecovered tags "
                "from 0 up."
            )
        return cls(cells[:-1, :-1], cells[:-1].sum(axis=1), cells[-1, :-1])

    @classmethod
    def from_records(
        cls,
        records: pd.DataFrame,
        *,
        tagging: str = "tagging",
        recovery: str = "recovery",
        count: str | None = None,
        released: Any = None,
        subgroup: str | None = None,
        columns: Columns | None = None,
    ) -> RecoveryTable:
        """From a row per fish or per cell. Strata take their natural order: week 10 follows week 9,
        and week 1 follows week 52 in a run over New Year.

        Parameters
        ----------
        records
            The table of fish, or of cells.
        tagging, recovery
            The columns of the two strata. An untagged fish has the first blank, or "unmarked"; a
            tag never seen again has the second blank, or "unrecovered".
        count
            The column of fish per row: by default ``count`` or ``freq``, and otherwise 1.
        released
            A mapping from tagging stratum to the tags put out, in place of rows for the
            unrecovered.
        subgroup
            The column of each tag's random sub-group, for ``method="replicates"``.
        columns
            As for an estimator: ``{"survey": None}`` lets one run span two values of ``year``.
        """
        roles = {"tagging": tagging, "recovery": recovery, "freq": count, "subgroup": subgroup}
        return cls(**read_records(checked(records, roles, columns), released))

    def with_impossible(self, cells: Any) -> RecoveryTable:
        """The table with some cells marked as out of a fish's reach.

        Parameters
        ----------
        cells
            A matrix of the shape of ``recovered``, True where no fish can go.
        """
        mask = _numbers("impossible", cells, 2, "True and False")
        if mask.shape != self.shape or not np.isin(mask, (0, 1)).all():
            raise DataError(
                f"impossible must be a {self.shape[0]} x {self.shape[1]} matrix of True and False."
            )
        if isinstance(cells, pd.DataFrame):
            rows, columns = (
                positions_of(self.tagging, cells.index),
                positions_of(self.recovery, cells.columns),
            )
            mask = mask[rows] if rows.min() >= 0 else mask
            mask = mask[:, columns] if columns.min() >= 0 else mask
        if len(reached := np.argwhere(mask.astype(bool) & (self.recovered > 0))):
            named = listing(f"({self.tagging[i]}, {self.recovery[j]})" for i, j in reached)
            raise DataError(
                f"Tags were recovered in the cells {named}, which are marked impossible."
            )
        return self._with(impossible=mask.astype(bool))

    def merged(self, rows: Groups, columns: Groups) -> RecoveryTable:
        """The table with these groups of strata added up: R n C', R m and C v.

        Parameters
        ----------
        rows, columns
            The groups of tagging strata, and of recovery strata.
        """
        r, c = (np.eye(len(groups))[groups.codes].T for groups in (rows, columns))
        return self._mapped(r, c, rows.index.rename(TAGGING), columns.index.rename(RECOVERY))

    def only(self, rows: Array, columns: Array) -> RecoveryTable:
        """The table without some strata, which must be empty.

        Parameters
        ----------
        rows, columns
            True for each tagging stratum, and each recovery stratum, to keep.
        """
        r, c = (np.eye(len(mask))[mask] for mask in (rows, columns))
        return self._mapped(r, c, self.tagging[rows], self.recovery[columns])

    def _mapped(self, r: Array, c: Array, tagging: pd.Index, recovery: pd.Index) -> RecoveryTable:
        fates = self.subgroups
        if fates is not None:
            fates = r @ np.concatenate([fates[..., :-1] @ c.T, fates[..., -1:]], axis=2)
        return self._with(
            recovered=r @ self.recovered @ c.T,
            released=r @ self.released,
            unmarked=c @ self.unmarked,
            impossible=r @ ~self.impossible @ c.T == 0,
            subgroups=fates,
            tagging=tagging,
            recovery=recovery,
        )

    def resampled(self, population: float, rng: np.random.Generator) -> RecoveryTable:
        """A bootstrap replicate, in which every fish meets its fate anew.

        Parameters
        ----------
        population
            The number of fish, tagged and untagged.
        rng
            The source of random numbers.
        """
        whole = np.column_stack([self.recovered, self.unrecovered])[None]
        fates = _multinomial(whole if self.subgroups is None else self.subgroups, rng)
        missed = max(population - self.released.sum() - self.unmarked.sum(), 0.0)
        return self._with(
            recovered=fates.sum(axis=0)[:, :-1],
            unmarked=_multinomial(np.append(self.unmarked, missed), rng)[:-1],
            subgroups=None if self.subgroups is None else fates,
        )

    def _with(self, **changes: Any) -> RecoveryTable:
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def to_frame(self) -> pd.DataFrame:
        """The labelled matrix that ``from_frame`` reads."""
        cells = np.block([[self.recovered, self.unrecovered[:, None]], [self.unmarked, 0.0]])
        rows = pd.Index([*self.tagging, "unmarked"], name="stratum")
        return pd.DataFrame(cells, rows, [*self.recovery, "unrecovered"]).reset_index()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of tagging and of recovery strata."""
        return self.recovered.shape

    @property
    def counts(self) -> tuple[Array, Array, Array]:
        """``recovered``, ``released`` and ``unmarked``."""
        return self.recovered, self.released, self.unmarked

    @property
    def unrecovered(self) -> Array:
        """The tags of each tagging stratum that were never seen again."""
        return np.maximum(self.released - self.recovered.sum(axis=1), 0.0)

    @property
    def examined(self) -> Array:
        """The size of each recovery sample, tagged and untagged."""
        return self.unmarked + self.recovered.sum(axis=0)

    def __repr__(self) -> str:
        return self.to_frame().to_string(index=False, float_format=lambda x: f"{x:.10g}")


def _multinomial(expected: Array, rng: np.random.Generator) -> Array:
    """Counts with these means, which may be fractional, and the same totals."""
    total = expected.sum(axis=-1, keepdims=True)
    whole = np.maximum(np.round(total), 1)
    shares = expected / np.where(total > 0, total, 1)
    return rng.multinomial(whole[..., 0].astype(np.int64), shares) * (total / whole)


def _numbers(keyword: str, values: ArrayLike, dimensions: int, of: str = "counts") -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{keyword} must hold numbers: {error}.") from error
    if array.ndim != dimensions or not array.size:
        raise DataError(f"{keyword} must be a {('list', 'matrix')[dimensions - 1]} of {of}.")
    return array


def _labels(name: str, labels: Sequence[Any] | None, count: int) -> pd.Index:
    given = range(1, count + 1) if labels is None else labels
    tidy = as_labels(list(given) if np.iterable(given) else [])
    if len(tidy) != count or len(tidy.categories) != count:
        raise DataError(f"Each {name} needs one label of its own, {count} in all.")
    if taken := [c for c in tidy.categories if str(c).casefold() in _RESERVED[name]]:
        raise DataError(
            f"A {name} cannot be called {taken[0]!r}, which has another meaning in the labelled "
            "matrix. Read such a matrix with RecoveryTable.from_frame, or rename the stratum."
        )
    return tidy.categories[tidy.codes].rename(name)


def _margin(keyword: str, values: ArrayLike, strata: pd.Index) -> Array:
    counts = _numbers(keyword, values, 1)
    if len(counts) != len(strata):
        raise DataError(
            f"{keyword} needs one count per {strata.name}: {len(strata)}, not {len(counts)}."
        )
    if isinstance(values, pd.Series):
        order = positions_of(strata, values.index)
        # pandas keeps evenly spaced labels, such as weeks 3, 2, 1, as a RangeIndex too.
        ranged = isinstance(values.index, pd.RangeIndex)
        if (order < 0).any() and not ranged:
            raise DataError(
                f"{keyword} has no count for {strata.name} {listing(strata[order < 0])}."
            )
        if order.min() >= 0 and not (ranged and values.index.equals(pd.RangeIndex(len(order)))):
            counts = counts[order]
    if (bad := ~(np.isfinite(counts) & (counts >= 0))).any():
        raise DataError(
            f"{keyword} is missing or negative for {strata.name} {listing(strata[bad])}."
        )
    return counts
