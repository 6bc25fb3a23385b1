"""The fish that an age key is made of: those of the catch, or a table of their own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, as_labels, positions_of
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.surveys import require_column, varies
from fishmod_horvitz_thompson.trawl.size_classes import NONE
from fishmod_horvitz_thompson.trawl.tables import MeasuredFish
from fishmod_horvitz_thompson.units import Units

_AGE_CODES = (88, 99, 999, 9999)
_NOT_KNOWN = {"u", "un", "unk", "unknown", "?", "-", ".", "na", "n/a", "nd", "none", "-9"}
_NO_SEX = {*_NOT_KNOWN, "unsexed", "undetermined", "unidentified", "not determined", "not sexed"}


@dataclass(frozen=True, eq=False)
class AgeSample:
    """Rows of aged fish with a length, each with its ``haul`` (or NONE) and ``survey``."""

    table: Table
    haul: Array
    survey: Array
    separate: bool
    notes: tuple[str, ...] = ()
    doubts: tuple[Diagnostic, ...] = ()

    @classmethod
    def of_catch(cls, fish: MeasuredFish, hauls: Units) -> "AgeSample":
        table = fish.table
        aged = ~table.missing(table.require("age")) & ~table.missing(table.require("length"))
        return cls(table.take(aged), fish.haul[aged], hauls.survey[fish.haul[aged]], False)

    @classmethod
    def of_key(cls, key: Table, hauls: Units, fish: MeasuredFish) -> "AgeSample":
        key = key.take(key.frequencies() > 0)
        blank = key.missing(key.require("age")) | key.missing(key.require("length"))
        foreign = _of_other_surveys(key, hauls) & ~blank
        notes = [
            f"{key.frequencies()[rows].sum():,.0f} fish of key {reason}, and are left out."
            for rows, reason in ((blank, "lack an age or a length"), (foreign, "are of no survey"))
            if rows.any()
        ]
        key, doubts = _in_season(key.take(~blank & ~foreign), [hauls.table, fish.table], notes)
        key.numbers(key.require("length"))
        require_true_ages(key)
        haul = np.full(len(key), NONE)
        if (column := key.role("haul")) and (known := ~key.missing(column)).any():
            try:
                haul[known] = hauls.of_rows(key.take(known), "haul")
            except DataError as error:
                advice = "A fish of key may also have a blank haul."
                raise DataError(f"{error} {advice}") from None
        survey = hauls.survey[haul]
        if (haul == NONE).any():
            survey[haul == NONE] = _surveys_of(key.take(haul == NONE), hauls)
        return cls(key, haul, survey, True, tuple(notes), tuple(doubts))

    def codes(self, column: str, labels: pd.Index, hauls: Table) -> Array:
        """Each fish's place among these labels, by its own column or else by its haul's."""
        codes = np.full(len(self.table), NONE)
        if self.table.find(column):
            codes = codes_among(self.table, column, labels)
        if self.separate and hauls.find(column):
            of_haul = codes_among(hauls, column, labels)[self.haul]
            codes = np.where(self.haul != NONE, of_haul, codes)
        return codes


def _of_other_surveys(key: Table, hauls: Units) -> Array:
    shared = [name for name in key.role_columns("survey") if hauls.strata.find(name)]
    foreign = np.zeros(len(key), dtype=bool)
    if shared:
        named = ~np.any([key.missing(name) for name in shared], axis=0)
        foreign[named] = key.take(named).match(hauls.strata.first_of_each(shared), shared) < 0
    return foreign


def _in_season(key: Table, catch: list[Table], notes: list[str]) -> tuple[Table, list[Diagnostic]]:
    """Without the fish of periods in which no haul was made, unless they are all that there is."""
    doubts = []
    for name in headings.columns_named(key, f"{headings.SEASON}|{headings.MONTH}"):
        if name in key.role_columns("survey") or key.missing(name).all():
            continue
        labels = key.labels(name, allow_missing=True)
        dated = [table for table in catch if table.find(name) and not table.missing(name).all()]
        is_season = headings.is_named(name, headings.SEASON)
        if not dated:
            if is_season and len(labels.categories) > 1 and not key.role("haul"):
                message = (
                    f"The fish of every {name} in key make one key. Give hauls the column {name!r} "
                    "to use only their own, or drop it from key to pool them."
                )
                doubts.append(Diagnostic("repeated_survey", message))
            continue
        fished = dated[0].labels(name, allow_missing=True).categories
        own = positions_of(labels.categories, fished) >= 0
        own |= labels.categories.astype(str).str.lower().isin(fished.astype(str).str.lower())
        other = np.append(~own, False)[labels.codes]
        if not own.any():
            message = (
                f"The fish of key are of {key.named(other, [name])}, unlike the catch. If they "
                "have grown in between, the ages are biased. To use them as they are, drop that "
                "column from key."
            )
            doubts.append(Diagnostic("age_key_gap", message))
        elif other.any() and (is_season or len(fished) == 1):
            notes.append(
                f"{key.frequencies()[other].sum():,.0f} fish of key are of "
                f"{key.named(other, [name])}, unlike the catch, and are left out."
            )
            key = key.take(~other)
    return key, doubts


def _surveys_of(key: Table, hauls: Units) -> Array:
    """For fish without a haul. A key never serves two surveys."""
    columns = hauls.strata.role_columns("survey")
    for name in key.role_columns("survey"):
        if name not in columns and varies(key, name):
            require_column(hauls.table, name, key)
    surveys = hauls.strata.first_of_each(columns)
    telling = [name for name in columns if varies(surveys, name)]
    for name in telling:
        if not key.find(name):
            require_column(key, name, hauls.table)
    return key.lookup(surveys, telling)


def labels_of(column: str, first: Table, second: Table) -> pd.Index:
    """The labels that either table has in this column."""
    ours, theirs = (
        table.labels(column, allow_missing=True).categories if table.find(column) else pd.Index([])
        for table in (first, second)
    )
    if (positions_of(theirs, ours) >= 0).all():
        return ours
    return as_labels([*ours, *theirs]).categories if len(ours) else theirs


def codes_among(table: Table, column: str, labels: pd.Index) -> Array:
    own = table.labels(column, allow_missing=True)
    return np.append(positions_of(own.categories, labels), NONE)[own.codes]


def known_sexes(labels: pd.Index) -> pd.Index:
    return labels[np.array([str(label).casefold() not in _NO_SEX for label in labels], dtype=bool)]


def require_true_ages(table: Table) -> None:
    """Refuse codes for a missing age. Rockfish reach 99, so it must stand apart from the rest."""
    column = table.require("age")
    labels = table.labels(column, allow_missing=True)
    texts = pd.Series(labels.categories.astype(str), dtype=object)
    ages = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
    coded = np.isin(ages, _AGE_CODES)
    oldest = ages[~coded & (ages > 0)].max(initial=0)
    coded &= ages > 2 * oldest
    if np.isfinite(ages).any():
        coded |= texts.str.casefold().isin(_NOT_KNOWN).to_numpy(dtype=bool)
    hint = "Leave the age blank if the fish was not aged."
    for bad, problem in ((ages < 0, "the age is negative"), (coded, "this is a code, not an age")):
        table.refuse(np.append(bad, False)[labels.codes], problem, hint, column=column)
