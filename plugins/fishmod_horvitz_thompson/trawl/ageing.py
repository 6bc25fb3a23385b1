"""From the tables and the user's choices to an age key, with what the summary says of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, listing
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.trawl.aged_fish import (
    AgeSample,
    codes_among,
    known_sexes,
    labels_of,
    require_true_ages,
)
from fishmod_horvitz_thompson.trawl.ages import UNASSIGNED, AgedFish, AgeKey
from fishmod_horvitz_thompson.trawl.key_groups import AUTOMATIC, KeyGroups
from fishmod_horvitz_thompson.trawl.size_classes import NONE, SizeClasses
from fishmod_horvitz_thompson.trawl.tables import MeasuredFish
from fishmod_horvitz_thompson.units import Units

# The spread of ages within a length is 0 in a key of one fish, and half its true size with two.
_THIN_KEY = 2
# In simulated keys by stratum, standard errors at age are a sixth too small at about this share.
_THIN_SHARE = 0.2
_BORROWED_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Ageing:
    """The catch, the ``separate`` table of aged fish if there is one, and the choices of a fit."""

    fish: MeasuredFish
    hauls: Units
    separate: AgeSample | None
    key_by: str | Sequence[str] = AUTOMATIC
    mode: bool = False
    nearest: bool = True
    _made: dict[tuple[str, ...], "KeyedCatch"] = field(default_factory=dict, init=False)

    def chosen(self, key_by: str | Sequence[str], *, mode: bool, nearest: bool) -> "Ageing":
        """With these choices; itself, and so with the keys already made, if they are its own."""
        if (key_by, mode, nearest) == (self.key_by, self.mode, self.nearest):
            return self
        return replace(self, key_by=key_by, mode=mode, nearest=nearest)

    def keyed(self, reported: Sequence[str]) -> "KeyedCatch":
        """The key for estimates that are grouped by these columns."""
        columns = tuple(dict.fromkeys(reported))
        if columns not in self._made:
            self._made[columns] = self._new_key(columns)
        return self._made[columns]

    def _new_key(self, reported: Sequence[str]) -> "KeyedCatch":
        table, survey = self.fish.table, self.hauls.survey[self.fish.haul]
        column = table.require("age")
        require_true_ages(table)
        unaged = table.missing(column)
        if not unaged.any() and len(table):
            return self._all_aged()
        if self.separate is None:
            self._require_aged(survey[~unaged])
        table.take(unaged).numbers(table.require("length"))
        sample = self.separate or AgeSample.of_catch(self.fish, self.hauls)
        all_aged = np.flatnonzero(np.bincount(survey, unaged) == 0)
        self._require_aged(np.concatenate([sample.survey, all_aged]))
        key_table = sample.table if sample.separate else None
        groups = KeyGroups.of(self.key_by, reported, self.fish, self.hauls, key_table)
        classes, size_class = self._classes(sample, groups, unaged)
        labels = labels_of(column, table, sample.table)
        # A stratum with one haul shows no spread between hauls, so its otoliths count singly.
        alone = (self.hauls.sizes == 1)[self.hauls.stratum[sample.haul]] & sample.separate
        aged = AgedFish(
            codes_among(sample.table, column, labels),
            size_class[unaged.sum() :],
            sample.table.frequencies(),
            np.where(alone, NONE, sample.haul),
        )
        of_catch = np.full(len(table), NONE)
        of_catch[unaged] = size_class[: unaged.sum()]
        if not sample.separate:
            of_catch[~unaged & ~table.missing(table.require("length"))] = aged.size_class
        age = codes_among(table, column, labels)
        key = AgeKey(
            labels, age, of_catch, classes, aged, self.mode, self.nearest, bool(groups.species)
        )
        if not key.fitted.behind[of_catch[unaged]].all():
            key = replace(key, labels=pd.Index([*labels, UNASSIGNED]))
        return KeyedCatch(key, self.fish, groups, sample)

    def _all_aged(self) -> "KeyedCatch":
        ages = self.fish.table.labels(self.fish.table.require("age"))
        one, nobody = np.zeros(1, dtype=np.intp), np.zeros(0, dtype=np.intp)
        classes, _ = SizeClasses.of(one, one, [[]])
        age, aged = ages.codes.astype(np.intp), AgedFish(nobody, nobody, np.zeros(0), nobody)
        key = AgeKey(ages.categories, age, 0 * age, classes, aged, self.mode, self.nearest, False)
        return KeyedCatch(key, self.fish, KeyGroups(), None)

    def _require_aged(self, surveys: Array) -> None:
        """Refuse a catch outside these surveys."""
        table = self.fish.table
        keyless = ~np.isin(self.hauls.survey[self.fish.haul], surveys)
        if keyless.any() or not len(table):
            columns = table.role_columns("survey")
            where = f" in {table.named(keyless, columns)}" if columns and len(table) else ""
            source = "and measured" if self.separate is None else "in key"
            raise DataError(
                f"No fish was aged{where}, so there is no abundance at age. A survey takes its "
                f"ages from its own fish that were aged {source}."
            )

    def _classes(
        self, sample: AgeSample, groups: KeyGroups, unaged: Array
    ) -> tuple[SizeClasses, Array]:
        """With the class of each unaged row of the catch, and then of each row of the sample."""
        table = self.fish.table
        catch = table.take(unaged)

        def codes(column: str) -> Array:
            labels = labels_of(column, table, sample.table)
            if self.hauls.table.find(column):
                labels = self.hauls.table.labels(column, allow_missing=True).categories
            if headings.is_named(column, headings.SEX):
                labels = known_sexes(labels)
            of_sample = sample.codes(column, labels, self.hauls.table)
            return np.concatenate([codes_among(catch, column, labels), of_sample])

        stock = np.concatenate([self.hauls.survey[self.fish.haul[unaged]], sample.survey])
        if groups.species:
            species = codes(groups.species) + 1
            stock = stock * (species.max() + 1) + species
        column = table.require("length")
        length = np.concatenate([each.numbers(column) for each in (catch, sample.table)])
        coded = {name: codes(name) for name in groups.columns}
        tiers = [[coded[name] for name in tier] for tier in groups.tiers]
        return SizeClasses.of(stock, length, tiers)


@dataclass(frozen=True, eq=False)
class KeyedCatch:
    """A ``key`` and how it was made. There is no ``sample`` if every fish was aged."""

    key: AgeKey
    fish: MeasuredFish
    groups: KeyGroups
    sample: AgeSample | None

    def _of_unaged(self, by_class: Array) -> Array:
        """Which rows of the catch were not aged and are of these classes."""
        return by_class[self.key.size_class] & (self.key.age == NONE)

    def notes(self) -> list[str]:
        if self.sample is None:
            return ["Every fish was aged, so no age key is needed."]
        key, groups, freq = self.key, self.groups, self.fish.freq
        within = ["survey", *filter(None, [groups.species]), *groups.columns]
        source = "key" if self.sample.separate else "the catch"
        notes = [
            f"There is one age key for each {' and '.join(within)}, from "
            f"{key.aged.freq.sum():,.0f} aged fish of {source} in all.",
            *self.sample.notes,
        ]
        if key.mode:
            notes.append("A fish that was not aged takes the commonest age at its length.")
        if self.sample.separate and (own := freq[key.age != NONE].sum()):
            notes.append(f"{own:,.0f} fish of data keep their own ages, and are not in the key.")
        borrowed = [
            f"{count:,.0f} fish from every "
            + " and ".join(name for name in groups.columns if name not in columns)
            for tier, columns in enumerate(groups.tiers[1:], 1)
            if (count := freq[self._of_unaged(key.fitted.tier == tier)].sum())
        ]
        if borrowed:
            notes.append(
                "Where a group has no aged fish at a length, its ages are borrowed from a pooled "
                f"key: for {', for '.join(borrowed)}."
            )
        aged_rungs = key.classes.rung[key.aged.size_class]
        keyless = self._of_unaged(~np.isin(key.classes.rung, aged_rungs)) & ~self._of_unaged_stock()
        if count := freq[keyless].sum():
            remedy = (
                "take the key of the nearest length"
                if key.nearest
                else f"are listed as {UNASSIGNED}"
            )
            notes.append(f"Fish of lengths at which none was aged, {count:,.0f} in all, {remedy}.")
        return notes

    def _of_unaged_stock(self) -> Array:
        classes = self.key.classes
        return self._of_unaged(~np.isin(classes.stock[classes.rung], self.key.stock_of_aged))

    def findings(self, sizes: Array) -> list[Diagnostic]:
        """``sizes`` is what each row of the catch adds to the totals."""
        if self.sample is None:
            return []
        gaps = [self._unaged_species(), self._borrowing(sizes), self._beyond_the_key(sizes)]
        errors = [self._missed_error(sizes)]
        return [
            *self.sample.doubts,
            *(Diagnostic("age_key_gap", message) for message in gaps if message),
            *(Diagnostic("age_key_error", message) for message in errors if message),
        ]

    def _unaged_species(self) -> str | None:
        if self.groups.species is None or not (rows := self._of_unaged_stock()).any():
            return None
        return (
            f"No fish of {_named(self.fish.table, rows, self.groups.species)} was aged. A species "
            f"never takes another's key, so its ages are listed as {UNASSIGNED}."
        )

    def _borrowing(self, sizes: Array) -> str | None:
        table, kinds = self.fish.table, self.groups.kinds
        if not kinds:
            return None
        mixing = [at for at, tier in enumerate(self.groups.tiers) if not set(kinds) <= set(tier)]
        # Fish of unknown sex are a mixture, for which the pooled key is the right one.
        known = self.key.classes.group[self.groups.tiers.index(tuple(kinds))] != NONE
        borrowing = self._of_unaged(np.isin(self.key.fitted.tier, mixing) & known)
        group = table.codes([*table.role_columns("survey"), *kinds])
        if not (heavy := (_shares(group, sizes, borrowing) > _BORROWED_SHARE)[group]).any():
            return None
        return (
            f"Most of the total for {_named(table, heavy, *kinds)} takes its ages from other "
            f"groups' fish, for want of aged fish of the same {' and '.join(kinds)} and length. "
            "If the groups grow differently, those ages are biased. Wider length classes may help."
        )

    def _beyond_the_key(self, sizes: Array) -> str | None:
        assert self.sample is not None
        classes = self.key.classes
        length = classes.length[classes.rung]
        aged = length[self.key.aged.size_class]
        outside = self._of_unaged((length < aged.min()) | (length > aged.max()))
        if not self.sample.separate or sizes[outside].sum() <= _BORROWED_SHARE * sizes.sum():
            return None
        return (
            f"Most of the total lies outside the lengths in key, which run from {aged.min():g} to "
            f"{aged.max():g}. Are the lengths of data and key in the same unit?"
        )

    def _missed_error(self, sizes: Array) -> str | None:
        behind, table = self.key.fitted.behind, self.fish.table
        if self.key.mode and self._of_unaged(behind > 0).any():
            return (
                "With ages='mode' the analytic variance leaves out the error of the age key, so "
                "standard errors at age are too small. Use bootstrap(), or ages='probability'."
            )
        stocks = [*table.role_columns("survey"), *filter(None, [self.groups.species])]
        thin = self._of_unaged((behind > 0) & (behind <= _THIN_KEY))
        share = _shares(table.codes(stocks), sizes, thin).max()
        if share <= _THIN_SHARE:
            return None
        whose = "a species'" if self.groups.species else "a survey's"
        fewer = " Or pool the keys with key_by=." if self.groups.columns else ""
        return (
            f"{share:.0%} of {whose} total takes its age from a key of one or two fish. The "
            "analytic variance misses most of that error, so standard errors at age may be "
            "several times too small; the interval 'patchy' allows for it. For standard errors "
            f"use bootstrap(), or wider length classes.{fewer}"
        )


def _shares(group: Array, sizes: Array, picked: Array) -> Array:
    """The share of each group's total that lies in the picked rows."""
    return np.bincount(group, sizes * picked) / np.maximum(np.bincount(group, sizes), 1e-300)


def _named(table: Table, rows: Array, *columns: str) -> str:
    names = [*table.role_columns("survey"), *columns]
    labels = table.take(rows).only(names).frame.drop_duplicates()
    return listing(
        " / ".join(f"{name} {_shown(label)}" for name, label in zip(names, row, strict=True))
        for row in labels.itertuples(index=False)
    )


def _shown(label: Any) -> str:
    return "(blank)" if pd.isna(label) else str(label)
