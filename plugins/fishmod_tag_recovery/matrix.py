"""The labelled matrix, with a row per tagging stratum and a column per recovery stratum."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Declaration, Diagnostic, Role, Table, listing
from fishmod_tag_recovery.margins import refuse_margins

MATRIX = Declaration(
    "data",
    "tagging stratum, and one for the unmarked",
    (
        "survey",
        Role(
            "stratum",
            "The tagging stratum, or 'unmarked'. The column unrecovered holds the tags never seen "
            "again, and every other column of counts is a recovery stratum.",
            also=("tagging", "tagging stratum", "release stratum", "strata"),
        ),
    ),
    required=("stratum",),
    key=("survey", "stratum"),
)
COVARIATES = Declaration(
    "covariates",
    "tagging stratum",
    ("survey", Role("stratum", "The tagging stratum; without it, the rows are in their order.")),
    key=("survey", "stratum"),
)

_NOTHING = re.compile(r"\W*|n/?a|none", re.IGNORECASE)
_NO_COUNTS = r"level_0|Unnamed: 0|remarks?|notes?|comments?"
# Words that describe a release. Beside others, as in "Crew Lake", they may head a recovery stratum.
_DESCRIPTIONS = """temp temperature flow discharge turbidity salinity conductivity oxygen ph lat lon
    latitude longitude weather wind cloud crew observer vessel date id objectid code record row
    depth length weight week month quarter season yr hours"""
_QUALIFIERS = "water air bottom mean avg min max speed cover project release tagging no c f m cfs"


def read_matrix(
    table: Table, stratum: str, surveys: Sequence[str], diagnostics: list[Diagnostic]
) -> dict[str, Any]:
    """RecoveryTable's arguments, from the rows of one survey."""
    labels = np.asarray(table.labels(stratum), dtype=object)
    is_unmarked = np.array([str(label).casefold() == "unmarked" for label in labels], dtype=bool)
    if is_unmarked.sum() != 1:
        raise DataError(
            f"{table.name} needs one row with {stratum} 'unmarked', for the untagged fish in each "
            f"recovery sample; it has {is_unmarked.sum()}."
        )
    last = table.column("unrecovered", "It counts the tags that were never seen again.")
    skip = [stratum, last, *surveys, *_one_year(table, stratum)]
    names = [
        name
        for name in table.columns
        if name not in skip and _holds_counts(table, name, stratum, is_unmarked)
    ]
    if not names or len(table) < 2:
        raise DataError(f"{table.name} needs at least one tagging and one recovery stratum.")
    cells = np.column_stack([table.numbers(name, allow_missing=True) for name in [*names, last]])
    cells[is_unmarked, -1] = 0.0  # the corner has no meaning
    body, unmarked = cells[~is_unmarked], cells[is_unmarked][0]
    refuse_margins(np.vstack([body, unmarked]), labels[~is_unmarked], names)
    if len(bad := np.argwhere(~(cells >= 0))):
        named = listing(f"(row {labels[i]}, column {[*names, last][j]})" for i, j in bad)
        raise DataError(
            f"{table.name} has a missing or negative count in {named}. Write 0 for none."
        )
    diagnostics += _odd_strata(table, names, body[:, :-1].sum(axis=0), unmarked[:-1])
    return {
        "recovered": body[:, :-1],
        "released": body.sum(axis=1),
        "unmarked": unmarked[:-1],
        "tagging": list(labels[~is_unmarked]),
        "recovery": names,
    }


def _one_year(table: Table, stratum: str) -> list[str]:
    """The column ``year``, even without its role. It is no stratum, and must hold one year."""
    year = table.find("year")
    if year is None or year == stratum:
        return []
    if len(years := table.labels(year, allow_missing=True).categories) > 1:
        raise DataError(
            f"{table.name} holds the years {listing(years)}, whose fish must not be added. Make a "
            f"table for each; or, if one run spans them, drop the column {year!r}."
        )
    return [year]


def _holds_counts(table: Table, name: str, stratum: str, is_unmarked: Array) -> bool:
    """False for remarks, row numbers and what describes a release, such as its temperature."""
    column = table.series(name)
    if re.fullmatch(_NO_COUNTS, name, re.IGNORECASE) or column.dtype.kind in "Mmb":
        return False
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float)
    blank = table.missing(name) | [bool(_NOTHING.fullmatch(str(cell))) for cell in column]
    if np.isfinite(numbers).sum() <= np.sum(~blank) / 2:
        return False
    shares = np.all((numbers[~is_unmarked] > 0) & (numbers[~is_unmarked] < 1))
    if shares and np.isnan(numbers[is_unmarked]).all():  # such as each release's efficiency
        return False
    if name.casefold() in ("index", "column 1"):
        # An index reach, or the first of "Column 1", "Column 2" and so on, is a stratum.
        leads = table.columns.index(name) < table.columns.index(stratum)
        return not (leads or (len(set(numbers)) == len(table) and np.ptp(numbers) < 2 * len(table)))
    words = set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    if words.isdisjoint(_DESCRIPTIONS.split()) or re.search(r"\d", name):
        return True
    if words <= {*_DESCRIPTIONS.split(), *_QUALIFIERS.split()}:
        return False
    # Whatever its heading, a recovery sample holds whole fish, most of them untagged.
    counted = np.all((numbers >= 0) & (numbers == np.round(numbers)))
    return bool(counted and numbers[is_unmarked][0] > numbers[~is_unmarked].sum())


def _odd_strata(table: Table, names: list[str], tagged: Array, untagged: Array) -> list[Diagnostic]:
    """A finding for a column that is unlike the recovery strata in both heading and counts."""
    shapes = pd.Series([re.sub(r"[\d.\-]+", "#", name) for name in names])
    unlike = (shapes != shapes.mode()[0]).to_numpy()
    mostly_tagged = tagged > untagged
    odd = unlike & mostly_tagged
    if not odd.any() or mostly_tagged[~odd].any():
        return []
    message = (
        f"The column {listing(repr(names[j]) for j in np.flatnonzero(odd))} of {table.name} is "
        "taken for a recovery stratum, though it alone has more tagged than untagged fish. If it "
        "is something else, take it out."
    )
    return [Diagnostic("doubtful_stratum", message)]
