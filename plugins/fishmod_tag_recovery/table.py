"""The table of a stratified tagging study."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.plugin import Array, DataError, Table, as_labels, listing, positions_of

TAGGING, RECOVERY = "tagging stratum", "recovery stratum"
_MARGINS = ("total", "totals", "sum", "all", "released", "tagged")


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
    """

    def __init__(
        self,
        recovered: ArrayLike,
        released: ArrayLike,
        unmarked: ArrayLike,
        *,
        tagging: Sequence[Any] | None = None,
        recovery: Sequence[Any] | None = None,
    ) -> None:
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

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, stratum: str = "stratum") -> "RecoveryTable":
        """From the labelled matrix, laid out as ``fishmod.datasets.load_sockeye()``.

        It has one row per tagging ``stratum`` and a row ``unmarked``; one column per recovery
        stratum and a column ``unrecovered``.
        """
        table = Table(frame)
        return read_matrix(table, table.column(stratum))

    def to_frame(self) -> pd.DataFrame:
        """The labelled matrix that ``from_frame`` reads."""
        cells = np.block([[self.recovered, self.unrecovered[:, None]], [self.unmarked, 0.0]])
        rows = pd.Index([*self.tagging, "unmarked"], name="stratum")
        return pd.DataFrame(cells, rows, [*self.recovery, "unrecovered"]).reset_index()

    @property
    def shape(self) -> tuple[int, int]:
        return self.recovered.shape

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


def read_matrix(table: Table, stratum: str, skip: Sequence[str] = ()) -> RecoveryTable:
    labels = np.asarray(table.labels(stratum), dtype=object)
    is_unmarked = np.array([str(label).casefold() == "unmarked" for label in labels], dtype=bool)
    if is_unmarked.sum() != 1:
        raise DataError(
            f"{table.name} needs one row with {stratum} 'unmarked', for the untagged fish in each "
            f"recovery sample; it has {is_unmarked.sum()}."
        )
    table.require_unique([stratum])
    last = table.column("unrecovered", "It counts the tags that were never seen again.")
    # reset_index() and a round trip through CSV leave the old row numbers as a column.
    skip = [
        *skip,
        *(name for name in table.columns if re.fullmatch(r"index|level_0|Unnamed: 0", name)),
    ]
    names = [name for name in table.columns if name not in (stratum, last, *skip)]
    if not names or len(table) < 2:
        raise DataError(f"{table.name} needs at least one tagging and one recovery stratum.")
    cells = np.column_stack([table.numbers(name, allow_missing=True) for name in names])
    cells = np.column_stack([cells, table.numbers(last, allow_missing=True)])
    cells[is_unmarked, -1] = 0.0  # the corner has no meaning
    if len(bad := np.argwhere(~(cells >= 0))):
        named = listing(f"(row {labels[i]}, column {[*names, last][j]})" for i, j in bad)
        raise DataError(
            f"{table.name} has a missing or negative count in {named}. Write 0 for none."
        )
    body = cells[~is_unmarked]
    _refuse_margins(body, list(labels[~is_unmarked]), 0)
    _refuse_margins(body.T, [*names, last], 1)
    return RecoveryTable(
        body[:, :-1],
        body.sum(axis=1),
        cells[is_unmarked][0, :-1],
        tagging=list(labels[~is_unmarked]),
        recovery=names,
    )


def _refuse_margins(lines: Array, labels: list[Any], axis: int) -> None:
    """A spreadsheet's row or column of totals would count every fish twice."""
    for i, label in enumerate(labels):
        if str(label).strip().casefold() in _MARGINS and lines[i].any():
            others, earlier = np.delete(lines, i, axis=0), lines[:i]
            if any(
                np.allclose(lines[i], part.sum(axis=0)) for part in (others, earlier, others[:-1])
            ):
                raise DataError(
                    f"The {('row', 'column')[axis]} {label!r} is the sum of others, not a stratum. "
                    "Take it out."
                )


def _numbers(keyword: str, values: ArrayLike, dimensions: int) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{keyword} must hold numbers: {error}.") from error
    if array.ndim != dimensions or not array.size:
        raise DataError(f"{keyword} must be a {('list', 'matrix')[dimensions - 1]} of counts.")
    return array


def _labels(name: str, labels: Sequence[Any] | None, count: int) -> pd.Index:
    tidy = as_labels(list(range(1, count + 1) if labels is None else labels))
    if len(tidy) != count or len(tidy.categories) != count:
        raise DataError(f"Each {name} needs one label of its own, {count} in all.")
    return tidy.categories[tidy.codes].rename(name)


def _margin(keyword: str, values: ArrayLike, strata: pd.Index) -> Array:
    counts = _numbers(keyword, values, 1)
    if len(counts) != len(strata):
        raise DataError(
            f"{keyword} needs one count per {strata.name}: {len(strata)}, not {len(counts)}."
        )
    if isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex):
        order = positions_of(strata, values.index)
        if (order < 0).any():
            raise DataError(
                f"{keyword} has no count for {strata.name} {listing(strata[order < 0])}."
            )
        counts = counts[order]
    if (bad := ~(np.isfinite(counts) & (counts >= 0))).any():
        raise DataError(
            f"{keyword} is missing or negative for {strata.name} {listing(strata[bad])}."
        )
    return counts
