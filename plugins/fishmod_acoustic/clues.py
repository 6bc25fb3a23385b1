"""What an acoustic table's headings and patterns say about its rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Groups,
    Table,
    as_numbers,
    is_called,
    listing,
)

SPECIES = (
    *("species", "spp", "sp", "taxon", "common name", "scientific name", "species group"),
    *("acoustic category", "aco cat", "size class", "length class", "age class", "life stage"),
    *("svspp", "spec code", "aphia", "itis", "tsn"),
)
DEPTH_BINS = (
    *("layer", "depth layer", "depth bin", "depth channel", "channel", "pelagic channel"),
    *("layer depth", "layer depth min", "layer depth max", "layer top", "layer bottom"),
    *("layer top m", "layer depth m", "depth bin m", "range bin", "depth cell"),
    *("channel depth upper", "channel depth lower", "upper depth", "lower depth"),
    *("depth top", "depth top m", "depth from", "depth to"),
)
_SOUNDERS_KHZ = (18, 38, 70, 120, 123, 200, 333, 420)
_ROUNDS = ("month", "period", "round", "visit", "pass", "replicate", "repeat", "run", "trip")
DAY_NUMBERS = (
    *("doy", "yday", "jday", "jdate", "jul day", "julian", "julian day", "julian date"),
    *("day of year", "year day", "ordinal day", "ordinal date", "run day", "day of run"),
)
_DATES = ("date", "day", "night", "week", "survey date", "sample date", "date m", *DAY_NUMBERS)
PERIODS = (*_ROUNDS, *_DATES)


def columns_called(table: Table, names: Sequence[str]) -> list[str]:
    """The columns under these headings that can be read."""
    return [
        column
        for column in table.columns
        if is_called(column, names, numbered=True) and holds_labels(table, column)
    ]


def holds_labels(table: Table, column: str) -> bool:
    """An unused column may be empty, hold lists, or share its heading with another."""
    try:
        return not table.missing(column).all()
    except DataError:
        return False


def is_vacant(table: Table, role: str) -> bool:
    """Whether no column plays the role, and the user has not switched it off."""
    return role in table.roles.columns and not table.role_columns(role)


def splits(codes: Array, table: Table, column: str) -> bool:
    """Whether some rows with one code, counted from 0, differ in this column."""
    return bool(table.codes([column], within=codes).max() > codes.max())


def recurs(transect: Array, table: Table, column: str) -> bool:
    """Whether most transects have most labels, as they do of depth bins but not of soundings."""
    labels = table.codes([column]).max() + 1
    crossed = table.codes([column], within=transect).max() + 1
    return bool(crossed > labels * (transect.max() + 1) / 2)


def holds_kilohertz(table: Table, column: str) -> bool:
    labels = table.labels(column, allow_missing=True).categories
    return all(label in _SOUNDERS_KHZ or "khz" in str(label).casefold() for label in labels)


def kilohertz_as_tally(table: Table) -> list[Diagnostic]:
    """To an acoustician ``freq`` is the sounder's frequency."""
    column = table.role("freq")
    if not column or len(table) < 3 or "freq" in table.roles.renamed:
        return []
    if not holds_kilohertz(table, column):
        return []
    message = (
        f"The column {column!r} of {table.name} is taken for the number of times that each row "
        "counts. If it is the sounder's frequency, pass columns={'freq': None}."
    )
    return [Diagnostic("doubtful_units", message)]


def other_lengths(table: Table, used: Array) -> list[Diagnostic]:
    """``length`` may be the fish's, if another column gives other lengths for the transects."""
    role = table.require("length")
    for column in columns_called(table, ("transect length", "track length")):
        ratio = as_numbers(table.series(column)) / used
        ratio = ratio[ratio > 0]
        chosen = column == role or "length" in table.roles.renamed
        if not chosen and len(ratio) and ratio.max() > 1.5 * ratio.min():
            message = (
                f"The track is measured by {role!r}, and the column {column!r} of {table.name} is "
                f"unused. To choose, pass columns={{'length': {column!r}}} or "
                f"{{'length': {role!r}}}."
            )
            return [Diagnostic("unused_column", message)]
    return []


def total_rows(table: Table, columns: Sequence[str]) -> list[Diagnostic]:
    """Findings for a label such as "Total" among layers or species, whose rows are added."""
    findings = []
    for column in columns:
        labels = table.labels(column, allow_missing=True)
        totals = [label for label in labels.categories if Table.is_total(label)]
        if totals and len(labels.categories) > 2:
            message = (
                f"{table.name}, {table.rows(labels.isin(totals), 10)}: {column} {totals[0]!r} is "
                "added to the other rows. If it is their total, take it out."
            )
            findings.append(Diagnostic("total_row", message))
    return findings


def skipped_numbers(table: Table, column: str, series: Array) -> Array:
    """Which series skip some of this column's numbers, or start later than most do."""
    labels = table.labels(column)
    if labels.categories.dtype.kind not in "iuf":
        return np.zeros(series.max() + 1, dtype=bool)
    rows = pd.DataFrame({"series": series, "number": np.asarray(labels, dtype=float)})
    rows = rows.drop_duplicates().sort_values(["series", "number"])
    numbers = rows.groupby("series")["number"]
    steps = numbers.diff()
    jumps = steps / (steps.median() if labels.categories.dtype.kind == "f" else steps.min())
    # A leap such as 110 to 201 starts a new block of numbers.
    skips = jumps.between(1.5, 5 * numbers.transform("size"))
    starts = numbers.min()
    late = (starts > starts.min()) & ((starts == starts.min()).mean() > 0.5)
    return (skips.groupby(rows["series"]).any() | late).to_numpy()


def repeated_transects(table: Table, transect: Array, spare: Sequence[str]) -> list[str]:
    """Those ``spare`` columns that name periods, in several of which most transects were run."""
    if "survey" not in table.roles.columns or table.roles.listed:
        return []
    repeating = []
    for column in columns_called(table, PERIODS):
        runs = table.codes([column], within=transect)
        several = np.bincount(transect[Groups.first_rows(runs)]) > 1
        # Dates are often mere remarks, so the rows of each run must also lie together.
        together = np.count_nonzero(np.diff(runs)) == runs.max()
        told = together if is_called(column, _DATES) else recurs(transect, table, column)
        if column in spare and several.mean() > 0.75 and told:
            repeating.append(column)
    return repeating


def pooled_surveys(table: Table, columns: Sequence[str], effect: str) -> list[Diagnostic]:
    """The finding for what ``repeated_transects`` returns."""
    if not columns:
        return []
    message = (
        f"Most transects of {table.name} have more than one {listing(map(repr, columns))}, and "
        f"{effect}. {survey_advice(table, columns[0])}"
    )
    return [Diagnostic("repeated_survey", message)]


def survey_advice(table: Table, column: str) -> str:
    surveys = table.role_columns("survey")
    return (
        f"If each {column} is a survey, pass columns={{'survey': {[*surveys, column]!r}}}; if not, "
        f"pass columns={{'survey': {surveys or None!r}}}."
    )
