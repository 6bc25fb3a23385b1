"""Records with a row per fish or per cell, read into RecoveryTable's arguments."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Model,
    Role,
    Table,
    as_labels,
    date_readings,
    listing,
    positions_of,
    warn,
)
from fishmod_tag_recovery.margins import refuse_margins

_MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
_BLANKS = {
    "tagging": ("unmarked", "untagged", "not tagged", "no tag"),
    "recovery": ("unrecovered", "not recovered", "never recovered", "not recaptured"),
}


class _Records(Model):
    """Gives the records the checks that the core makes for an estimator."""

    declarations = (
        Declaration(
            "data",
            "fish",
            (
                "survey",
                Role("tagging", "The stratum of release; blank for an untagged fish."),
                Role("recovery", "The stratum of recovery; blank for a tag never seen again."),
                Role("subgroup", "Each tag's random sub-group."),
                Role("freq", "The fish in the row.", "amount"),
            ),
            one_animal=True,
        ),
    )


def checked(records: Any, roles: Mapping[str, str | None], columns: Columns | None) -> Table:
    """The records of one survey. ``roles`` holds the columns that have keywords of their own."""
    plain = Table(records, "records")
    named = {role: column and plain.column(column) for role, column in roles.items()}
    named["freq"] = named["freq"] or plain.find("count")
    if named["freq"] is None:
        del named["freq"]
    model = _Records("~ 1", records, columns={**named, **(columns or {})})
    if len(model.data) and len(surveys := model.groups([])) > 1:
        noun = " and ".join(f"{name}s" for name in surveys.index.names)
        raise DataError(
            f"records holds the {noun} {listing(surveys.index)}, whose fish must not be added. "
            "Make a table for each; or, if one run spans them, pass columns={'survey': None}."
        )
    for finding in model.findings():
        if finding.code != "total_row":  # such a row is refused later, with the columns of totals
            warn(finding)
    return Table(records, "records", model.data.roles)


def read_records(table: Table, released: Any) -> dict[str, Any]:
    column = table.role("freq")
    fish = table.numbers(column) if column else np.ones(len(table))
    doubts: list[Diagnostic] = []
    wraps = _runs_over_new_year(table, fish)
    out, back = (_strata(table, role, doubts, wraps) for role in _BLANKS)
    table.refuse(
        (out.codes < 0) & (back.codes < 0) & (fish > 0), "the fish was neither tagged nor recovered"
    )
    if np.any((out.codes >= 0) & (back.codes < 0)) == (released is not None):
        raise DataError(
            "Give the tags that were never recovered in one way: as rows with a blank recovery "
            "stratum, or through released=, the number tagged in each stratum. If one of the "
            f"recovery strata ({listing(back.categories)}) stands for them, make it a blank."
        )
    if not np.any((out.codes < 0) & (back.codes >= 0)):
        raise DataError(
            "The untagged fish are missing: give them as rows with a blank tagging stratum."
        )
    if released is not None:
        out, released = _with_releases(table, out, _releases(released), wraps)
    cells = _tally(out, back, fish)
    refuse_margins(cells, out.categories, back.categories)
    for role, strata in (("tagging", out), ("recovery", back)):
        _doubt_order(table, table.require(role), strata.categories)
        doubts += _alike(table.require(role), strata.categories)
    for doubt in doubts:
        warn(doubt)
    return {
        "recovered": cells[:-1, :-1],
        "released": cells[:-1].sum(axis=1) if released is None else released,
        "unmarked": cells[-1, :-1],
        "tagging": out.categories,
        "recovery": back.categories,
        "subgroups": _subgroups(table, out, back, fish, released),
    }


def _tally(out: pd.Categorical, back: pd.Categorical, fish: Array) -> Array:
    # The code -1 of a blank lands in the last row or column, as the labelled matrix has it.
    cells = np.zeros((len(out.categories) + 1, len(back.categories) + 1))
    np.add.at(cells, (out.codes, back.codes), fish)
    return cells


def _subgroups(
    table: Table, out: pd.Categorical, back: pd.Categorical, fish: Array, released: Any
) -> list[tuple[Array, Array]] | None:
    if (column := table.role("subgroup")) is None:
        return None
    if released is not None:
        raise DataError(
            "With subgroup=, give the unrecovered tags as rows and not through released=."
        )
    table.take(out.codes >= 0).require_complete([column])
    codes = table.labels(column, allow_missing=True).codes
    parts = np.unique(codes[out.codes >= 0])
    fates = [_tally(out, back, fish * (codes == code))[:-1] for code in parts]
    return [(each[:, :-1], each.sum(axis=1)) for each in fates]


def _with_releases(
    table: Table, out: pd.Categorical, released: pd.Series, wraps: bool
) -> tuple[pd.Categorical, Array]:
    """The tagging strata, with those of which no tag came back, and the tags put out in each."""
    if (unknown := positions_of(out.categories, released.index) < 0).any():
        raise DataError(f"released has no count for {listing(out.categories[unknown])}.")
    column = table.require("tagging")
    given = Table({column: list(released.index)}, "released")
    strata = _in_time(given, column, table.series(column), [], wraps)
    codes = np.append(positions_of(out.categories, strata), -1)[out.codes]
    counts = released.to_numpy()[positions_of(strata, released.index)]
    return pd.Categorical.from_codes(codes, strata), counts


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
    refuse_margins(np.pad(released.to_numpy()[:, None], (0, 1)), list(labels), [""])
    return released


def _runs_over_new_year(table: Table, fish: Array) -> bool:
    """A fish tagged in week 52 and recovered in week 1 has not gone back in time."""
    out, back = (
        pd.to_numeric(
            table.series(table.require(role)).astype(str).str.extract(r"^\D*(\d+)", expand=False)
        ).to_numpy(dtype=float, na_value=np.nan)
        for role in _BLANKS
    )
    seen = (fish > 0) & np.isfinite(out) & np.isfinite(back)
    return bool(np.any((out[seen] > 10) & (back[seen] < out[seen] / 3)))


def _strata(table: Table, role: str, doubts: list[Diagnostic], wraps: bool) -> pd.Categorical:
    column = table.require(role)
    labels = table.labels(column, allow_missing=True)
    blank = [str(label).casefold() in _BLANKS[role] for label in labels.categories]
    named = table.take(~np.append(blank, True).astype(bool)[labels.codes])
    return labels.set_categories(_in_time(named, column, table.series(column), doubts, wraps))


def _in_time(
    rows: Table, name: str, column: pd.Series, doubts: list[Diagnostic], wraps: bool
) -> pd.Index:
    """The labels in the order that ``column`` declares, or in that of their dates or numbers."""
    strata = rows.in_season(name, doubts, over_new_year=wraps).categories
    if isinstance(column.dtype, pd.CategoricalDtype):
        places = positions_of(strata, column.cat.categories)
        return strata[np.argsort(np.where(places < 0, np.inf, places), kind="stable")]
    dates = date_readings(strata)
    return strata[dates[0].argsort(kind="stable")] if dates else strata


def _alike(column: str, labels: pd.Index) -> list[Diagnostic]:
    folded = pd.Index([str(label).casefold() for label in labels])
    if folded.is_unique:
        return []
    message = (
        f"The strata {listing(labels[folded.duplicated(keep=False)])} in column {column!r} differ "
        "only in case, and are kept apart. If they are one, spell them alike."
    )
    return [Diagnostic("similar_labels", message)]


def _doubt_order(table: Table, column: str, labels: pd.Index) -> None:
    declared = isinstance(table.series(column).dtype, pd.CategoricalDtype)
    text = [str(label) for label in labels]
    wordy = any(not re.search(r"\d", each) or _MONTH.search(each) for each in text)
    if len(text) > 2 and wordy and not (declared or date_readings(labels)):
        warn(
            f"The strata in column {column!r} are sorted as text: {listing(text)}. Automatic "
            "pooling merges neighbours, so make the column categorical if that is not their order."
        )
