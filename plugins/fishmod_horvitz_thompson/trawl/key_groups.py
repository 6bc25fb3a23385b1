"""The groups of fish that get age keys of their own, because they could differ in growth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import DataError, Table
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.surveys import require_column, varies
from fishmod_horvitz_thompson.trawl.aged_fish import labels_of
from fishmod_horvitz_thompson.trawl.tables import MeasuredFish
from fishmod_horvitz_thompson.units import Units

AUTOMATIC, POOLED = "groups", "pooled"


@dataclass(frozen=True)
class KeyGroups:
    """Columns of the ``species``, of other ``kinds`` of fish such as sex, and of ``places``."""

    species: str | None = None
    kinds: Sequence[str] = ()
    places: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        key_by: str | Sequence[str],
        reported: Sequence[str],
        fish: MeasuredFish,
        hauls: Units,
        key: Table | None,
    ) -> "KeyGroups":
        """``reported`` are the columns by which the estimates are grouped."""
        table = fish.table
        if key_by == POOLED:
            return cls()
        asked = reported if key_by == AUTOMATIC else [key_by] if isinstance(key_by, str) else key_by
        hint = "" if key_by == AUTOMATIC else f"key_by= takes {AUTOMATIC!r}, {POOLED!r} or columns."
        named = list(dict.fromkeys(table.column(name, hint) for name in asked))
        species = _species(named, table, key)
        settled = [species, *table.role_columns("survey", "length", "age")]
        columns = [name for name in named if name not in settled]
        if key_by == AUTOMATIC:
            columns = [name for name in columns if _could_differ_in_growth(name, fish, hauls, key)]
        places = [name for name in columns if hauls.table.find(name)]
        return cls(species, [name for name in columns if name not in places], places)

    @property
    def columns(self) -> list[str]:
        return [*self.kinds, *self.places]

    @property
    def tiers(self) -> list[tuple[str, ...]]:
        """From the finest key to that of the whole species. Places are pooled before sexes."""
        return list(dict.fromkeys(map(tuple, (self.columns, self.kinds, self.places, ()))))


def checked_choice(key_by: object) -> str | Sequence[str]:
    if isinstance(key_by, str):
        return key_by
    if isinstance(key_by, list | tuple) and all(isinstance(name, str) for name in key_by):
        return list(key_by)
    raise DataError(f"key_by= takes {AUTOMATIC!r}, {POOLED!r}, a column or a list of columns.")


def _species(named: Sequence[str], fish: Table, key: Table | None) -> str | None:
    """The column of the species, if there is more than one. The formula need not name it."""
    ours = headings.columns_named(fish, headings.SPECIES)
    theirs = [] if key is None else headings.columns_named(key, headings.SPECIES)
    if key is None:
        several = [name for name in ours if varies(fish, name)]
    elif shared := [name for name in ours if key.find(name)]:
        several = [name for name in shared if len(labels_of(name, fish, key)) > 1]
    else:
        for having, lacking, names in ((fish, key, ours), (key, fish, theirs)):
            for name in names:
                if varies(having, name):
                    require_column(lacking, name, having)
        return None
    return min(
        several, key=lambda name: (name not in named, fish.missing(name).sum()), default=None
    )


def _could_differ_in_growth(
    column: str, fish: MeasuredFish, hauls: Units, key: Table | None
) -> bool:
    """Not so classes of length, nor single hauls, whose few aged fish make no key."""
    if hauls.strata.find(column) or headings.is_named(column, headings.SEX):
        return True
    in_survey = [*hauls.table.role_columns("survey"), column]
    if hauls.table.find(column):
        return bool(2 * (hauls.table.codes(in_survey).max() + 1) <= len(hauls.table))
    label = fish.table.codes([column])
    pairs = len(np.unique(label * len(hauls.table) + fish.haul))
    if pairs == len(np.unique(label)) == len(np.unique(fish.haul)):
        return False
    tables = [table for table in (fish.table, key) if table is not None and table.find(column)]
    return not all(_is_class_of_length(column, table) for table in tables)


def _is_class_of_length(column: str, table: Table) -> bool:
    length = pd.Series(table.numbers(table.require("length"), allow_missing=True))
    ranges = length.groupby(table.codes([column])).agg(["min", "max"]).dropna()
    shortest, longest = ranges.sort_values("min").to_numpy().T
    return len(ranges) > 1 and bool(np.all(shortest[1:] > longest[:-1]))
