"""Signs that a table with a row per fish holds other things than the fish of its visits."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, date_readings, is_called, names_a_kind
from fishmod_petersen.headings import has_word

_LONGEST_VISIT = 30  # days
_NO_FISH = ("no fish", "no catch", "no fish caught", "none", "nil", "nothing", "empty", "nfc")
_SIZES = ("length", "fl", "tl", "weight")


def of_dates(data: Table, visit: Array) -> list[Diagnostic]:
    """A finding where the fish of one visit were caught months apart."""
    for name in data.columns:
        if not has_word(name, "date", "datetime") or data.columns.count(name) > 1:
            continue
        column = data.series(name)
        readings = [] if column.dtype.kind in "iufb" else date_readings(column)
        days = [pd.Series((each - each.min()).days).groupby(visit) for each in readings]
        span = min(((each.max() - each.min()).max() for each in days), default=0)
        if span > _LONGEST_VISIT:
            message = (
                f"The fish of one site are {span:.0f} days apart in the column {name!r}, yet they "
                "are added as the catch of one visit. If there were several, give both tables a "
                "column that says which, and give it the role 'survey'."
            )
            return [Diagnostic("repeated_survey", message)]
    return []


def of_placeholders(data: Table, freq: Array, fished: Array) -> list[Diagnostic]:
    """A finding for a pass's only row, if it names no fish. ``fished`` is each row's pass."""
    traits = [name for name in data.columns if names_a_kind(name) or has_word(name, *_SIZES)]
    traits = [name for name in traits if data.columns.count(name) == 1]
    traits = [name for name in traits if data.missing(name).mean() < 0.5]
    blank, says_none = np.full(len(data), bool(traits)), np.zeros(len(data), dtype=bool)
    for name in traits:
        blank &= data.missing(name)
        if is_called(name, ("species", "spp", "taxon", "species code", "common name")):
            labels = data.labels(name, allow_missing=True)
            words = [is_called(str(label), _NO_FISH) for label in labels.categories]
            says_none |= np.append(words, False)[labels.codes]
    alone = np.bincount(fished)[fished] == 1
    if not (rows := (freq == 1) & (says_none | (blank & alone))).any():
        return []
    message = (
        f"data, {data.rows(rows, 10)}: each is counted as a fish, though it describes none. If it "
        "only marks an empty pass, leave it out: passes says what was fished."
    )
    return [Diagnostic("ambiguous_counts", message)]
