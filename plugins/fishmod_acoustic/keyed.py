"""Reading a keyword that is one value, a mapping or a table, and finding each row's entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Declaration,
    Diagnostic,
    Role,
    Table,
    Uncertain,
    listing,
    measured,
    positions_of,
)
from fishmod_acoustic.clues import DEPTH_BINS, SPECIES, columns_called

Keyed: TypeAlias = float | Uncertain | Mapping[Any, float | Uncertain] | pd.DataFrame

_LIKELY_KEYS = (
    *(*SPECIES, *DEPTH_BINS, "season", "quarter", "month", "cruise", "survey"),
    *("region", "basin", "zone", "lake", "section", "bank"),
)


@dataclass(frozen=True, eq=False)
class KeyedValues:
    """Row i takes ``given[which[i]]``, chosen by the columns ``keys``.

    Values with one ``scope`` serve the same surveys.
    """

    given: Sequence[Uncertain]
    which: Array
    keys: Sequence[str] = ()
    scope: Array = field(default_factory=lambda: np.zeros(1, np.intp))
    diagnostics: Sequence[Diagnostic] = ()


def declaration_of(value: Role, row: str, keys: Sequence[str], *, exact: bool) -> Declaration:
    """The table of a keyword. Unless its values are ``exact``, they may have standard errors."""
    roles = [value, *(Role(key, f"The {key}, if the {value.name} differs by it.") for key in keys)]
    error = Role(
        f"{value.name}_se",
        "Its standard error; without it, 0.",
        "amount",
        also=("se",),
        maybe=("sd", "cv", "stderr", "std error", "standard error", "variance"),
        neutral=0,
    )
    return Declaration(
        value.name, row, ["survey", *roles, *([] if exact else [error])], required=[value.name]
    )


def tables_among(**keywords: Any) -> dict[str, Any]:
    """The keywords that were given as data frames, or as mappings of columns."""
    return {
        keyword: given
        for keyword, given in keywords.items()
        if Table.is_frame(given) or (isinstance(given, Mapping) and np.ndim(given.get(keyword, 0)))
    }


def from_table(
    rows: Table, table: Table, keys: Sequence[str], bounds: Mapping[str, bool]
) -> KeyedValues:
    """The table is keyed by those of ``keys`` that it has."""
    keyword, value = table.name, table.require(table.name)
    keys = [key for key in keys if table.find(key) and not _is_for_all(rows, table, key)]
    error = table.role(f"{keyword}_se") or table.find(f"{keyword}_se") or table.find("se")
    _require_readable_keys(rows, table.without([value, *filter(None, [error])]), keys)
    which, findings = rows.lookup(table, keys), []
    needed = np.isin(np.arange(len(table)), which)
    if bounds.get("positive"):  # an area without transects is still reported
        totals = np.zeros(len(table), dtype=bool)
        for labels in map(table.labels, keys):
            totals |= labels.isin([*filter(Table.is_total, labels.categories)]) & ~needed
        if totals.any():
            findings.append(_total_left_out(keyword, table.named(totals, keys)))
        needed = ~totals
    else:
        needed |= ~table.missing(value)
    table, which = table.take(needed), (np.cumsum(needed) - 1)[which]
    values = table.numbers(value)
    errors = table.numbers(error, minimum=0) if error else 0 * values
    return KeyedValues(
        [measured(keyword, each, **bounds) for each in map(Uncertain, values, errors)],
        which,
        keys,
        table.groups([key for key in keys if key in rows.role_columns("survey")]).codes,
        [*findings, *_overlooked_keys(rows, table, which, keys)],
    )


def _total_left_out(keyword: str, entries: str) -> Diagnostic:
    message = f"In {keyword}, {entries} is taken for a total of the others, and is left out."
    return Diagnostic("total_row", message)


def _is_for_all(rows: Table, table: Table, key: str) -> bool:
    """Such as the layer "all", which the rows do not have."""
    labels = table.labels(key, allow_missing=True).categories
    return (
        len(labels) == 1 and Table.is_total(labels[0]) and not _listed(rows, key, [*labels]).any()
    )


def _require_readable_keys(rows: Table, labels: Table, keys: Sequence[str]) -> None:
    if len(labels.groups(keys)) >= len(labels) or not (apart := labels.told_apart_by(keys)):
        return
    keyword, column = labels.name, apart[0]
    if rows.find(column):
        cause = f"which is not read from {rows.name}. Give that column its role with columns=,"
    else:
        cause = f"which {rows.name} lacks. Give the column one heading in both tables,"
    raise DataError(
        f"{keyword} has more than one row{' for each ' + listing(keys) if keys else ''}. They "
        f"differ in {column!r}, {cause} or keep only the rows that apply."
    )


def _overlooked_keys(
    rows: Table, table: Table, which: Array, keys: Sequence[str]
) -> list[Diagnostic]:
    """A value that is labelled as one species', or one season's, and is used for others."""
    findings = []
    for column in columns_called(table, _LIKELY_KEYS):
        own = rows.find(column)
        if own is None or own in keys or table.missing(column).any():
            continue
        theirs, ours = table.labels(column), rows.labels(own, allow_missing=True)
        meant = positions_of(theirs.categories, ours.categories)[theirs.codes][which]
        if (other := (meant >= 0) & (ours.codes >= 0) & (meant != ours.codes)).any():
            message = (
                f"The column {column!r} of {table.name} is unused, so "
                f"{rows.named(other, [own])} takes the value of another {column}. Give the column "
                "its role with columns=, or drop it if the value holds for all."
            )
            findings.append(Diagnostic("unused_column", message))
    return findings


def fits_a_column(rows: Table, mapping: Any, keys: Sequence[str]) -> bool:
    """Whether the mapping's keys, or their first parts, are labels in one of these columns."""
    labels = [label[0] if isinstance(label, tuple) else label for label in dict(mapping.items())]
    return any(_listed(rows, key, labels).any() for key in keys)


def from_mapping(
    rows: Table, keyword: str, mapping: Any, keys: Sequence[str], bounds: Mapping[str, bool]
) -> KeyedValues:
    """Each part of the mapping's keys belongs to the first of ``keys`` that has such labels."""
    entries = dict(mapping.items())
    # Only lengths, areas and durations count where no row takes them.
    totals = [label for label in entries if bounds.get("positive") and _is_total(rows, keys, label)]
    findings = []
    if 0 < len(totals) < len(entries):
        entries = {label: value for label, value in entries.items() if label not in totals}
        findings.append(_total_left_out(keyword, listing(map(repr, totals))))
    labels = [label if isinstance(label, tuple) else (label,) for label in entries]
    if len({len(label) for label in labels}) != 1 or len(labels[0]) > len(keys):
        raise DataError(f"Each entry of {keyword} must be for one {' or '.join(keys)}.")
    parts = list(zip(*labels, strict=True))
    names = mapping.index.names if isinstance(mapping, pd.Series) else [None] * len(parts)
    chosen: list[str] = []
    for part, name in zip(parts, names, strict=True):
        free = [key for key in keys if key not in chosen]
        named = [key for key in free if name is not None and rows.find(str(name)) == key]
        alike = [key for key in free if _listed(rows, key, part).any()]
        chosen.append([*named, *alike, *free][0])
    columns = [rows.labels(key) for key in chosen]
    places = np.array(
        [positions_of(part, column.categories) for part, column in zip(parts, columns, strict=True)]
    )
    (met,) = np.nonzero((places >= 0).all(axis=0))
    entry_at = np.full([len(column.categories) for column in columns], -1)
    entry_at[tuple(places[:, met])] = met
    which = entry_at[tuple(column.codes for column in columns)]
    if (which < 0).any():
        raise DataError(f"{keyword} has no entry for {rows.named(which < 0, chosen)}.")
    of_survey = places[np.isin(chosen, rows.role_columns("survey"))]
    return KeyedValues(
        [measured(f"{keyword}[{label!r}]", value, **bounds) for label, value in entries.items()],
        which,
        chosen,
        np.unique([np.zeros(len(entries)), *of_survey], axis=1, return_inverse=True)[1].ravel(),
        findings + ([] if all(names) else _other_readings(rows, keyword, parts[0], chosen, keys)),
    )


def _is_total(rows: Table, keys: Sequence[str], label: Any) -> bool:
    """Whether a mapping's key says "Total" or the like, which is no label of the rows."""
    totals = [*filter(Table.is_total, label if isinstance(label, tuple) else [label])]
    return bool(totals) and not any(_listed(rows, key, totals).any() for key in keys)


def _listed(rows: Table, key: str, labels: Sequence[Any]) -> Array:
    """Which of a column's labels are among these."""
    return positions_of(rows.labels(key, allow_missing=True).categories, labels) >= 0


def _other_readings(
    rows: Table, keyword: str, labels: Sequence[Any], chosen: Sequence[str], keys: Sequence[str]
) -> list[Diagnostic]:
    """Strata 1 and 2 beside layers 1 and 2. Fish differ between either, so both are likely."""
    if keyword != "target_strength":  # the others have one usual key
        return []
    rivals = [
        key
        for key in keys
        if key not in chosen and len(listed := _listed(rows, key, labels)) > 1 and listed.all()
    ]
    if not rivals:
        return []
    message = (
        f"{keyword} is taken to be by {chosen[0]!r}, but its labels are also those of "
        f"{rivals[0]!r}. To say which, pass a table with that column and {keyword!r}."
    )
    return [Diagnostic("ambiguous_keys", message)]
