"""Rows of the catch that hold no fish, and only show that a haul was made."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Table
from fishmod_horvitz_thompson import headings

_NO_CATCH = "(no|zero|nil|null) ?(catch|fish)( caught)?|(empty|water|zero) (haul|tow|net|set)"
_NO_SPECIES = f"{_NO_CATCH}|none|nil|nothing( caught)?|empty"


def _unmeasured(data: Table) -> Array:
    """Which rows have no length, age or weight above 0."""
    blank = np.ones(len(data), dtype=bool)
    sizes = headings.columns_named(data, f"{headings.SIZE}|{headings.WEIGHT}")
    for name in (*data.role_columns("length", "age"), *sizes):
        blank &= data.missing(name) | np.asarray(data.labels(name, allow_missing=True).isin([0]))
    return blank


def _alone(data: Table) -> Array:
    haul = data.codes(data.role_columns("survey", "stratum", "haul"))
    return np.bincount(haul)[haul] == 1


def placeholders(data: Table) -> Array:
    """Which rows say "no catch" in place of a species, or in a remark on a haul's only row."""
    marked = np.zeros(len(data), dtype=bool)
    species = headings.columns_named(data, headings.SPECIES)
    for name in (*species, *headings.columns_named(data, "(comment|remark|note)s?")):
        labels = data.labels(name, allow_missing=True)
        pattern = _NO_SPECIES if name in species else _NO_CATCH
        says = labels.isin([x for x in labels.categories if headings.is_named(str(x), pattern)])
        if says.any():
            marked |= says & (name in species or _alone(data)) & _unmeasured(data)
    return marked


def doubtful_placeholders(data: Table) -> list[Diagnostic]:
    """Joining hauls to their fish leaves one blank row for each haul that caught none."""
    if "freq" not in data.roles.columns or data.role("freq") or not data.role("length"):
        return []
    if not data.missing(data.require("length")).any():
        return []
    blank = _unmeasured(data)
    doubted = blank & _alone(data) & ~placeholders(data)
    for name in data.role_columns("raise"):
        doubted &= data.missing(name) | np.asarray(data.labels(name, allow_missing=True).isin([1]))
    if blank.all() or not doubted.any():
        return []
    message = (
        f"{data.name}, {data.rows(doubted, 10)}: the only row of its haul has no measurement, and "
        "is counted as one fish. If it marks an empty haul, drop it: hauls holds the effort. If "
        "it is a fish, pass columns={'freq': None}."
    )
    return [Diagnostic("ambiguous_counts", message)]
