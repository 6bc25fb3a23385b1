"""The layouts in which people keep a recovery table, each read into RecoveryTable's arguments."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Table,
    as_labels,
    date_readings,
    listing,
    positions_of,
    warn,
)

# Labels that may head a sum. With a number, as in "tagged w3", most of these name a stratum.
_MARGIN = re.compile(
    r"total|\bsum\b|^all\b|^unnamed"
    r"|^\D*(releas|tag|mark|recover|recap|examin|inspect|catch|caught)\D*$",
    re.IGNORECASE,
)
_MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
_NO_COUNTS = r"level_0|Unnamed: 0|remarks?|notes?|comments?"


def read_matrix(table: Table, stratum: str, skip: Sequence[str] = ()) -> dict[str, Any]:
    year = _one_survey(table, [stratum])
    labels = np.asarray(table.labels(stratum), dtype=object)
    is_unmarked = np.array([str(label).casefold() == "unmarked" for label in labels], dtype=bool)
    if is_unmarked.sum() != 1:
        raise DataError(
            f"{table.name} needs one row with {stratum} 'unmarked', for the untagged fish in each "
            f"recovery sample; it has {is_unmarked.sum()}."
        )
    table.require_unique([stratum])
    last = table.column("unrecovered", "It counts the tags that were never seen again.")
    skip = [*skip, *year, *(c for c in table.columns if _holds_no_counts(table, c, stratum))]
    names = [name for name in table.columns if name not in (stratum, last, *skip)]
    if not names or len(table) < 2:
        raise DataError(f"{table.name} needs at least one tagging and one recovery stratum.")
    cells = np.column_stack([table.numbers(name, allow_missing=True) for name in names])
    cells = np.column_stack([cells, table.numbers(last, allow_missing=True)])
    cells[is_unmarked, -1] = 0.0  # the corner has no meaning
    body = cells[~is_unmarked]
    _refuse_margins(np.vstack([body, cells[is_unmarked]]), labels[~is_unmarked], names)
    if len(bad := np.argwhere(~(cells >= 0))):
        named = listing(f"(row {labels[i]}, column {[*names, last][j]})" for i, j in bad)
        raise DataError(
            f"{table.name} has a missing or negative count in {named}. Write 0 for none."
        )
    return {
        "recovered": body[:, :-1],
        "released": body.sum(axis=1),
        "unmarked": cells[is_unmarked][0, :-1],
        "tagging": list(labels[~is_unmarked]),
        "recovery": names,
    }


def _one_survey(table: Table, used: Sequence[str]) -> list[str]:
    """The column ``year``, if there is one and it has no other use. It must hold one year."""
    year = table.find("year")
    if year is None or year in map(table.find, used):
        return []
    if len(years := table.labels(year, allow_missing=True).categories) > 1:
        raise DataError(
            f"{table.name} holds the years {listing(years)}, whose fish must not be added. Make a "
            f"table for each; or, if one run spans them, drop the column {year!r}."
        )
    return [year]


def _holds_no_counts(table: Table, name: str, stratum: str) -> bool:
    """Remarks, and the row numbers that reset_index() or a CSV file leaves."""
    if name.casefold() not in ("index", "column 1"):
        return bool(re.fullmatch(_NO_COUNTS, name, re.IGNORECASE))
    # An index reach, or the first of "Column 1", "Column 2" and so on, is a stratum.
    numbers = pd.to_numeric(table.series(name), errors="coerce")
    leads = table.columns.index(name) < table.columns.index(stratum)
    return leads or bool(numbers.is_unique and np.ptp(numbers) < 2 * len(numbers))


def _refuse_margins(cells: Array, rows: Any, columns: Any) -> None:
    """A spreadsheet's row or column of totals would count every fish twice.

    ``cells`` ends with the untagged fish and the unrecovered tags, which a total may include.
    """
    for noun, labels, lines in (("row", rows, cells), ("column", columns, cells.T)):
        body, edge = lines[:-1, :-1], lines[-1, :-1]
        suspect = np.array([bool(_MARGIN.search(str(label))) for label in labels], dtype=bool)
        place = np.arange(len(body))
        for i in np.flatnonzero(suspect & body.any(axis=1)):
            sums = [body[part].sum(axis=0) for part in (place != i, place < i, ~suspect)]
            # A total that was typed in may be a little off.
            if any(np.allclose(body[i], s + extra, rtol=0.01) for s in sums for extra in (0, edge)):
                raise DataError(
                    f"The {noun} {labels[i]!r} is the sum of others, not a stratum. Take it out."
                )


def read_records(
    table: Table,
    tagging: str,
    recovery: str,
    count: str | None,
    released: Any,
    subgroup: str | None,
) -> dict[str, Any]:
    _one_survey(table, (tagging, recovery, subgroup or ""))
    column = table.column(count) if count else table.find("count") or table.find("freq")
    fish = table.numbers(column, minimum=0) if column else np.ones(len(table))
    out, back = (
        _strata(table, tagging, ("unmarked", "untagged")),
        _strata(table, recovery, ("unrecovered",)),
    )
    table.refuse(
        (out.codes < 0) & (back.codes < 0) & (fish > 0), "the fish was neither tagged nor recovered"
    )
    if column is None:
        _doubt_single_fish(table, [tagging, recovery, *filter(None, [subgroup])])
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
        released = _releases(released)
        if (unknown := positions_of(out.categories, released.index) < 0).any():
            raise DataError(f"released has no count for {listing(out.categories[unknown])}.")
        strata = _in_time(as_labels(released.index).categories, table.series(tagging))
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
    _refuse_margins(cells, out.categories, back.categories)
    _doubt_order(table, {tagging: out.categories, recovery: back.categories})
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


def _releases(given: Any) -> pd.Series:
    try:
        released = pd.Series(given).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError("released must map each tagging stratum to a number of tags.") from error
    labels = as_labels(released.index)
    if len(labels.categories) < len(labels):
        raise DataError(
            "released has a blank or repeated tagging stratum. Add up the tags of each stratum."
        )
    _refuse_margins(np.pad(released.to_numpy()[:, None], (0, 1)), list(labels), [""])
    return released


def _doubt_single_fish(table: Table, used: Sequence[str]) -> None:
    """Records of single fish repeat; a row per cell does not, and has its count somewhere."""
    if table.frame[[table.column(name) for name in used]].duplicated().any():
        return
    spare = table.frame.drop(columns=[*map(table.column, used), *_one_survey(table, used)])
    if len(names := spare.select_dtypes("number").columns):
        message = (
            f"Each row of {table.name} is counted as one fish, yet no two rows are alike and the "
            f"column {listing(map(repr, names))} is unused. If it counts fish, name it in count=."
        )
        warn(Diagnostic("unused_frequency", message))


def _doubt_order(table: Table, strata: dict[str, pd.Index]) -> None:
    for column, labels in strata.items():
        declared = isinstance(table.series(column).dtype, pd.CategoricalDtype)
        text = [str(label) for label in labels]
        wordy = any(not re.search(r"\d", each) or _MONTH.search(each) for each in text)
        if len(text) > 2 and wordy and not (declared or date_readings(labels)):
            warn(
                f"The strata in column {column!r} are sorted as text: {listing(text)}. Automatic "
                "pooling merges neighbours, so make the column categorical if that is not their "
                "order."
            )


def _in_time(strata: pd.Index, column: pd.Series) -> pd.Index:
    """From their natural order to the one that the column declares, or to that of their dates."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        places = positions_of(strata, column.cat.categories)
        return strata[np.argsort(np.where(places < 0, np.inf, places), kind="stable")]
    dates = date_readings(strata)
    return strata[dates[0].argsort(kind="stable")] if dates else strata


def _strata(table: Table, column: str, blanks: tuple[str, ...]) -> pd.Categorical:
    labels = table.labels(column, allow_missing=True)
    named = labels.categories[[str(c).casefold() not in blanks for c in labels.categories]]
    return labels.set_categories(_in_time(named, table.series(column)))
