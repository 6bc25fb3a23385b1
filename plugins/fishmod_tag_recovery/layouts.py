"""The layouts in which people keep a recovery table, each read into RecoveryTable's arguments."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Table, as_labels, listing, positions_of

_MARGINS = ("total", "totals", "sum", "all", "released", "tagged")
_NO_COUNTS = r"index|level_0|Unnamed: 0|column 1|remarks?|notes?|comments?"


def read_matrix(table: Table, stratum: str, skip: Sequence[str] = ()) -> dict[str, Any]:
    labels = np.asarray(table.labels(stratum), dtype=object)
    is_unmarked = np.array([str(label).casefold() == "unmarked" for label in labels], dtype=bool)
    if is_unmarked.sum() != 1:
        raise DataError(
            f"{table.name} needs one row with {stratum} 'unmarked', for the untagged fish in each "
            f"recovery sample; it has {is_unmarked.sum()}."
        )
    table.require_unique([stratum])
    last = table.column("unrecovered", "It counts the tags that were never seen again.")
    # Remarks are no stratum; nor are the row numbers that reset_index() or a CSV file leaves.
    skip = [
        *skip,
        *(name for name in table.columns if re.fullmatch(_NO_COUNTS, name, re.IGNORECASE)),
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
    return {
        "recovered": body[:, :-1],
        "released": body.sum(axis=1),
        "unmarked": cells[is_unmarked][0, :-1],
        "tagging": list(labels[~is_unmarked]),
        "recovery": names,
    }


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


def read_records(
    table: Table,
    tagging: str,
    recovery: str,
    count: str | None,
    released: Any,
    subgroup: str | None,
) -> dict[str, Any]:
    column = table.column(count) if count else table.find("count") or table.find("freq")
    fish = table.numbers(column, minimum=0) if column else np.ones(len(table))
    out, back = (
        _strata(table, tagging, ("unmarked", "untagged")),
        _strata(table, recovery, ("unrecovered",)),
    )
    table.refuse(
        (out.codes < 0) & (back.codes < 0) & (fish > 0), "the fish was neither tagged nor recovered"
    )
    unseen = (out.codes >= 0) & (back.codes < 0)
    if unseen.any() == (released is not None):
        raise DataError(
            "Give the tags that were never recovered in one way: as rows with a blank recovery "
            "stratum, or through released=, the number tagged in each stratum."
        )
    if not np.any((out.codes < 0) & (back.codes >= 0)):
        raise DataError(
            "The untagged fish are missing: give them as rows with a blank tagging stratum."
        )
    if released is not None:
        released = pd.Series(released)
        if (unknown := positions_of(out.categories, released.index) < 0).any():
            raise DataError(f"released has no count for {listing(out.categories[unknown])}.")
        strata = as_labels(released.index).categories
        codes = np.append(positions_of(out.categories, strata), -1)[out.codes]
        out, released = (
            pd.Categorical.from_codes(codes, strata),
            released.to_numpy()[positions_of(strata, released.index)],
        )

    def tally(fish: Array) -> Array:
        # The code -1 of a blank lands in the last row or column, as the labelled matrix has it.
        cells = np.zeros((len(out.categories) + 1, len(back.categories) + 1))
        np.add.at(cells, (out.codes, back.codes), fish)
        return cells

    cells, parts = tally(fish), None
    if subgroup is not None:
        if released is not None:
            raise DataError(
                "With subgroup=, give the unrecovered tags as rows and not through released=."
            )
        table.take(out.codes >= 0).require_complete([subgroup])
        codes = table.labels(subgroup, allow_missing=True).codes
        fates = [tally(fish * (codes == code))[:-1] for code in np.unique(codes[out.codes >= 0])]
        parts = [(each[:, :-1], each.sum(axis=1)) for each in fates]
    return {
        "recovered": cells[:-1, :-1],
        "released": cells[:-1].sum(axis=1) if released is None else released,
        "unmarked": cells[-1, :-1],
        "tagging": out.categories,
        "recovery": back.categories,
        "subgroups": parts,
    }


def _strata(table: Table, column: str, blanks: tuple[str, ...]) -> pd.Categorical:
    labels = table.labels(column, allow_missing=True)
    return labels.remove_categories(
        [c for c in labels.categories if str(c).casefold() in blanks]
    ).reorder_categories([c for c in labels.categories if str(c).casefold() not in blanks])
