"""The transects along which each survey searched for fish."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic, Groups, Table, as_numbers, listing
from fishmod_acoustic import clues
from fishmod_acoustic.factors import Constants

_BY_SURVEY = "pass transect_length= as a table with the survey's columns"
# More fish than this in the beam at once could not be told apart.
_MOST_AT_ONCE = 20
_USUAL_DEGREES = (1, 60)
# With this many fish on the average transect, an empty one is seldom chance.
_MANY_FISH = 10


class SearchedTrack:
    """Reads ``transect_length`` for these fish, whose formula has the groups ``named``."""

    def __init__(self, fish: Table, given: Any, groups: Groups, named: Sequence[str]) -> None:
        self._fish, self._named = fish, [fish.column(name) for name in named]
        self._lengths = Constants.read(fish, "transect_length", given, ("transect",), positive=True)
        if self._lengths.errors.any():
            raise DataError("transect_length must be exact. To add an error, use scale().")
        self.notes: list[str] = []
        self.diagnostics = list(self._lengths.diagnostics)
        self._surveys = surveys = fish.groups(fish.role_columns("survey"))
        self._searched = [self._lengths.serving(surveys.codes == i) for i in range(len(surveys))]
        if len({each[0] for each in self._searched}) < len(surveys):
            self._share_lengths()
        self._doubt_own_lengths()
        if len(groups) > len(surveys) and self._crossed(groups) == self._crossed(surveys):
            raise DataError(
                "Each group has transects of its own, but its density would be taken over them "
                "all. Fit the groups one by one, each with its own transect_length."
            )

    def of(self, rows: Array | slice) -> tuple[Array, Array]:
        """For fish of one survey: the number of each one's transect, and the transects' lengths."""
        searched = self._searched[self._surveys.codes[rows][0]]
        lengths = np.array([self._lengths.given[entry].value for entry in searched])
        return np.searchsorted(searched, self._lengths.which[rows]), lengths

    def transects(self) -> list[int]:
        """How many each survey has. One distance for the whole search counts as one."""
        return [len(each) for each in self._searched]

    def _doubt_own_lengths(self) -> None:
        """One transect's length may have been given for the whole distance."""
        fish = self._fish
        columns = clues.columns_called(fish, ("transect length", "track length"))
        if self._lengths.keys or not columns or not fish.role("transect"):
            return
        transects = fish.codes(fish.role_columns("transect"), within=self._surveys.codes)
        first = Groups.first_rows(transects)
        each = np.nan_to_num(as_numbers(fish.series(columns[0])))[first]
        longest, given = np.bincount(self._surveys.codes[first], each).max(), self._lengths.value[0]
        if longest > 1.02 * given:
            message = (
                f"transect_length={given:g} is taken for the whole distance, but by the unused "
                f"column {columns[0]!r} the transects come to {longest:g}. Pass a mapping from "
                "each transect to its length."
            )
            self.diagnostics.append(Diagnostic("unused_column", message))

    def _crossed(self, groups: Groups) -> int:
        return len(np.unique(self._lengths.which * len(groups) + groups.codes))

    def _share_lengths(self) -> None:
        """Several surveys, and lengths that do not say whose they are."""
        surveys, which = self._surveys, self._lengths.which
        if self._fish.role("transect") not in self._lengths.keys:
            varying = [name for name in surveys.index.names if len(self._fish.groups([name])) > 1]
            if not set(varying) <= {*self._named, *self._lengths.keys}:
                raise DataError(
                    f"Each survey has its own transect_length, so {_BY_SURVEY}, or fit them one by "
                    f"one. If each ran the whole of it, name {listing(varying)} in the formula."
                )
            self.notes.append("Each survey is taken to have run the whole transect_length.")
            return
        with_fish = [np.unique(which[surveys.codes == i]) for i in range(len(surveys))]
        if self._crossed(surveys) == len(np.unique(which)):
            if len(np.unique(which)) < len(np.unique(np.concatenate(self._searched))):
                raise DataError(
                    "Each survey has transects of its own, and those without fish could belong to "
                    f"any. To say which, {_BY_SURVEY}."
                )
            self._searched = with_fish
            return
        self.notes.append("Each survey is taken to have run every transect.")
        seen = np.array([len(each) for each in with_fish])
        short = (seen < len(np.unique(which))) & (surveys.sizes() >= _MANY_FISH * seen)
        if short.any():
            message = (
                f"Some transects have no fish in {listing(surveys.names(short))}, and are taken as "
                f"empty. If they were not run then, {_BY_SURVEY}."
            )
            self.diagnostics.append(Diagnostic("absent_rows", message))

    def repeats(self) -> list[Diagnostic]:
        """A finding if the transects were run several times, and their length is counted once."""
        fish = self._fish
        if not fish.role("transect"):
            return []
        keys = fish.role_columns("survey", "transect")
        transect = fish.codes(keys)
        spare = [name for name in fish.columns if name not in (*keys, *self._named)]
        repeating = [
            name
            for name in clues.repeated_transects(fish, transect, spare)
            if 2 * fish.codes([name], within=transect).max() < len(fish)
        ]
        return clues.pooled_surveys(
            fish, repeating, "all their fish are put on one transect_length"
        )


def doubts_of_units(
    psi: float, count: float, length: float, farthest: float, chord: float
) -> list[Diagnostic]:
    """``chord`` is the mean distance that the boat covers while a fish is in the beam."""
    messages, degrees = [], np.degrees(2 * np.arcsin(psi))
    if not _USUAL_DEGREES[0] <= degrees <= _USUAL_DEGREES[1]:
        messages.append(
            f"The beam comes to {degrees:.2g} degrees, unlike an echo sounder's. Check that "
            "boat_speed is in the unit of range per second, and ping_rate per second."
        )
    if length < farthest or count * chord / length > _MOST_AT_ONCE:
        messages.append(
            f"A distance of {length:,.6g} is very short for {count:,.0f} fish and a range of "
            f"{farthest:,.6g}. Check that transect_length is in the unit of range."
        )
    return [Diagnostic("doubtful_units", message) for message in messages]
