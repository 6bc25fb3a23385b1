"""Matching detections to their lines or points: repeated surveys, and rows that mark none."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Table
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.roles import GROUP_SIZES
from fishmod_horvitz_thompson.surveys import for_surveys, varies

_SIZES = "|".join(GROUP_SIZES)


def empty_line_marks(data: Table, distance: Array, line: Array, noun: str) -> Array:
    """Which rows have a blank distance because nothing was seen, as in Distance's flat files.

    A blank may also be an animal whose distance was not measured, which is refused.
    """
    blank = np.isnan(distance)
    if not blank.any():
        return blank
    search = data.codes(headings.columns_named(data, f"{headings.REPEAT}|{headings.DAY}"))
    search = line * (search.max() + 1) + search
    unmeasured = blank & np.isin(search, search[~blank])
    for name in [*data.role_columns("freq"), *headings.columns_named(data, _SIZES)]:
        if data.series(name).dtype.kind in "iuf":
            animals = data.numbers(name, allow_missing=True)
            if varies(data, name):
                unmeasured |= blank & (animals > 0)
            unmeasured &= animals != 0
    data.refuse(
        unmeasured,
        f"the distance is missing, but the row has a count or its {noun} has other detections",
        "Fill it in. If the row only marks a search without detections, drop it: transects holds "
        "the effort.",
    )
    return blank


def lines_for_surveys(lines: Table, data: Table, noun: str) -> tuple[Table, list[str]]:
    """Lines that are given once serve every survey, if the detections show that they recur."""
    surveys = data.role_columns("survey")
    lacking = [name for name in surveys if not lines.find(name) and varies(data, name)]
    if not lacking:
        return lines, []
    shared = [name for name in surveys if name not in lacking]
    line = [*shared, *data.role_columns("stratum"), data.require("transect")]
    if data.codes(line).max() == data.codes([*line, *lacking]).max():
        return lines, []
    words = " and ".join(lacking)
    if (visits := lines.role("visits")) and lines.numbers(visits).max() > 1:
        words += ", with all its visits"
    repeated, _ = for_surveys(lines, data)
    return repeated, [f"Every {noun} of transects is taken to be searched in each {words}."]


def parts_of_visits(column: str, noun: str) -> Diagnostic:
    message = (
        f"The effort of transects covers all its visits, so each {column} gets only a part of the "
        f"animals. For an estimate of each, give transects a row for each {noun} and {column}."
    )
    return Diagnostic("repeated_survey", message)
