"""How rows make up transects: intervals lie end to end, and layers on top of one another."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, Diagnostic, Groups, Table, heading_words, is_called, listing
from fishmod_acoustic import clues
from fishmod_acoustic.clues import columns_called, splits

# These may be the depth of a bin, or that of the bottom.
_DEPTHS = (
    *("depth", "depth m", "depth mean", "mean depth", "depth min", "depth max", "min depth"),
    *("max depth", "mid depth", "depth class", "depth zone", "depth stratum", "depth range"),
    *("depth interval", "range", "bin", "z"),
)
_ECHO_CLASSES = (
    *("region class", "echo class", "acoustic class", "fish class", "target class", "school class"),
    *("species class", "echo category", "species category", "echo type", "scatterer"),
)
_STACKED = (*clues.SPECIES, *_ECHO_CLASSES, *clues.DEPTH_BINS)
# These may sort the echoes, or the stretches of track.
_CLASSES = ("class", "category", "classification")
# Echoview's regions are schools or classes of echoes if they share an interval.
_REGIONS = ("region", "school", *_CLASSES)
_LOG_DISTANCES = ("dist m", "dist s", "dist e", "vl start", "vl end", "log", "log distance")
# These may place a row along its transect, as the number of an interval does.
_PLACES_ON_TRACK = (
    *(*_LOG_DISTANCES, "segment", "cell", "distance", "start", "mile", "km", "ping", "ping s"),
    *("time", "time m", "lat", "lat m", "latitude", "lon", "lon m", "longitude"),
)


class Track:
    """Reads the transects of a table with these lengths and densities, and the formula's groups.

    Attributes
    ----------
    transect, length
        Each row's transect, and each transect's length.
    stacked
        The columns whose rows share a stretch of track, and are added.
    """

    def __init__(
        self, table: Table, row_length: Array, density: Array, groups: Sequence[str]
    ) -> None:
        self._table, self._row_length, self._groups = table, row_length, groups
        self.stacked = table.role_columns("layer")
        self.notes: list[str] = []
        self.diagnostics: list[Diagnostic] = []
        if not (table.role("transect") or self.stacked):
            self.transect, self.length = np.arange(len(table)), row_length
            self._doubt_whole_transects()
            self.diagnostics += clues.other_lengths(table, row_length)
            return
        self._names = [*table.role_columns("survey", "stratum"), table.require("transect")]
        table.require_complete(self.stacked)
        self.transect = table.groups(self._names).codes
        if interval := self._interval():
            self.length = self._sum_of_intervals(interval)
            self._doubt_absent_intervals(interval, density)
        else:
            self.length = self._longest_layer()
            self._doubt_omitted_cells()
        if added := [name for name in self.stacked if name != table.role("layer")]:
            self.notes.append(f"Rows that differ in {listing(added)} are added, as layers are.")
            self.diagnostics += clues.total_rows(table, added)
        self._doubt_lengths()
        self.diagnostics += clues.other_lengths(table, self.length[self.transect])

    def _named(self, headings: Sequence[str]) -> list[str]:
        """The columns without a role that could hold layers, unless layers are switched off."""
        table = self._table
        if "layer" not in table.roles.columns:
            return []
        taken = table.role_columns("survey", "stratum", "transect", "interval", "layer", "length")
        called = columns_called(table, headings)
        named = [name for name in called if name not in taken]
        return [name for name in named if not clues.holds_kilohertz(table, name)]

    def _interval(self) -> str | None:
        """The column of intervals, unless it says nothing, or has blanks and is not needed."""
        table, column = self._table, self._table.role("interval")
        if column is None or len(table.labels(column, allow_missing=True).categories) < 2:
            return None
        layered = self.stacked or self._named(_STACKED)
        return column if layered or not table.missing(column).any() else None

    def _sum_of_intervals(self, column: str) -> Array:
        table = self._table
        interval = table.groups([*self._names, column]).codes
        depths = [name for name in self._named(_DEPTHS) if clues.recurs(self.transect, table, name)]
        for name in (*self._named((*_STACKED, *_REGIONS)), *depths):
            if splits(table.codes(self.stacked, within=interval), table, name):
                self.stacked.append(name)
        cell = pd.Series(table.codes(self.stacked, within=interval))
        again = cell.groupby(cell).cumcount().to_numpy()
        if again.any():
            self._doubt_repeated_intervals(column, again > 0)
        stretch = np.unique(interval * (again.max() + 1) + again, return_inverse=True)[1]
        length = pd.Series(self._row_length).groupby(stretch).max()
        return np.bincount(self.transect[Groups.first_rows(stretch)], length)

    def _longest_layer(self) -> Array:
        """Without intervals, a transect is as long as its longest layer."""
        table, bins = self._table, self._named(clues.DEPTH_BINS)
        for name in (*self._named(_STACKED), *self._named(_CLASSES)):
            layers = table.codes(self.stacked, within=self.transect)
            if not splits(layers, table, name):
                continue
            alike = name not in self._named(_CLASSES) and self.repeats_track(layers, name)
            binned = name in bins and self._are_depth_bins(name)
            if alike or binned or self._shares_places(layers, name):
                self.stacked.append(name)
            elif clues.recurs(self.transect, table, name):
                self._doubt_intervals(name)
        if not self.stacked and not self.diagnostics:
            self._find_layers_by_pattern()
        layer = table.codes(self.stacked)
        lengths = sparse.csr_array((self._row_length, (self.transect, layer)))
        return lengths.max(axis=1).toarray().ravel()

    def _shares_places(self, layers: Array, column: str) -> bool:
        """Whether the column alone tells apart the rows at one reading of the ship's log."""
        table = self._table
        for log in columns_called(table, _LOG_DISTANCES):
            place = table.codes([log], within=layers)
            once_each = table.codes([column], within=place).max() + 1 == len(table)
            if once_each and splits(place, table, column) and not table.missing(log).any():
                return True
        return False

    def _find_layers_by_pattern(self) -> None:
        """Under a heading that leaves it open, such as ``depth``."""
        table, whole = self._table, self._has_whole_lengths()
        for name in filter(self._are_depth_bins, self._named(_DEPTHS)):
            if name in self._groups or whole:
                self.stacked.append(name)
            if name not in self._groups:
                self._doubt_intervals(name)
            return
        known = columns_called(table, (*_PLACES_ON_TRACK, *clues.PERIODS, "season", "frequency"))
        for name in self._named(table.columns) if whole else []:
            labels = len(table.labels(name, allow_missing=True).categories)
            once_each = table.codes([name], within=self.transect).max() + 1 == len(table)
            if name not in known and once_each and labels * (self.transect.max() + 1) == len(table):
                self._doubt_intervals(name)
                return

    def _has_whole_lengths(self) -> bool:
        """Whether the transects differ in length, and each one's rows all give the same."""
        lengths = pd.Series(self._row_length).groupby(self.transect)
        repeated = (lengths.size() > 1).all() and (lengths.min() == lengths.max()).all()
        return bool(repeated and np.ptp(self._row_length))

    def _are_depth_bins(self, column: str) -> bool:
        """Whether all transects have the same bins, which may end where the bottom rises."""
        table = self._table
        if not (
            splits(self.transect, table, column) and clues.recurs(self.transect, table, column)
        ):
            return False
        bins = table.codes([column])
        lengths = sparse.csr_array((self._row_length, (self.transect, bins))).toarray()
        return bool(np.all(lengths[:, 1:] <= 1.001 * lengths[:, :-1]))

    def repeats_track(self, within: Array, column: str) -> bool:
        """Whether each of a column's labels has the same length of track, within these codes."""
        cell = self._table.codes([column], within=within)
        lengths = pd.Series(np.bincount(cell, self._row_length)).groupby(
            within[Groups.first_rows(cell)]
        )
        return np.allclose(lengths.min(), lengths.max(), rtol=1e-3)

    def _doubt_intervals(self, column: str) -> None:
        reading = "added, as layers" if column in self.stacked else "averaged, as intervals"
        message = (
            f"The rows of a transect that differ in {column!r} are {reading}. If they share a "
            f"stretch of track, pass columns={{'layer': {column!r}}}; if they lie end to end, "
            "pass columns={'layer': None}."
        )
        self.diagnostics.append(Diagnostic("unused_column", message))

    def _doubt_omitted_cells(self) -> None:
        """If each layer lacks some empty cells, the longest is shorter than the transect."""
        table = self._table
        several = table.codes(self.stacked, within=self.transect).max() + 1 < len(table)
        if not (several and self.stacked and clues.is_vacant(table, "interval")):
            return
        for name in columns_called(table, _PLACES_ON_TRACK):
            place = table.codes([name], within=self.transect)
            one_each = table.codes(self.stacked, within=place).max() + 1 == len(table)
            # A position that differs from layer to layer of one interval says nothing.
            shared = place.max() + 1 < 0.9 * len(table) and not table.missing(name).any()
            longest = pd.Series(self._row_length).groupby(place).max()
            if one_each and shared and longest.sum() > 1.01 * self.length.sum():
                message = (
                    f"Each transect is taken to be as long as its longest layer, but by {name!r} "
                    "it is longer, as if empty cells were left out. If that column names the "
                    f"intervals, pass columns={{'interval': {name!r}}}; if not, pass "
                    "columns={'interval': None}."
                )
                self.diagnostics.append(Diagnostic("unused_column", message))
                return

    def _doubt_whole_transects(self) -> None:
        table = self._table
        if not clues.is_vacant(table, "transect"):
            return
        strata = table.groups(table.role_columns("survey", "stratum")).codes
        layered = [
            name
            for name in self._named((*_STACKED, *_DEPTHS))
            if splits(strata, table, name)
            and np.bincount(table.codes([name], within=strata)).min() > 1
            and self.repeats_track(strata, name)
        ]
        if parts := [*filter(None, [self._interval()]), *layered]:
            message = (
                f"Each row of {table.name} is taken for a whole transect, though {parts[0]!r} "
                "suggests that several make up one. Name the column of transects with "
                "columns={'transect': ...}; if each row is one, pass columns={'transect': None}."
            )
            self.diagnostics.append(Diagnostic("unused_column", message))

    def _doubt_repeated_intervals(self, column: str, again: Array) -> None:
        table, key = self._table, [*self._names, column]
        filled = [name for name in self.stacked if not table.missing(name).any()]
        apart = table.told_apart_by([*key, *filled])
        differing = f", which differ in {listing(map(repr, apart))}" if apart else ""
        message = (
            f"{table.name} has several rows for some intervals, such as "
            f"{table.named([again.argmax()], key)}{differing}. They are "
            "averaged, as if each had its own stretch of track. If they should be added, give "
            "their column the role 'layer'; if they are repeated surveys, the role 'survey'; if "
            "they are copies or other frequencies, keep one."
        )
        self.diagnostics.append(Diagnostic("repeated_intervals", message))

    def _doubt_absent_intervals(self, column: str, density: Array) -> None:
        # An export that has a 0 keeps its empty cells, so what it lacks was not surveyed.
        if (density == 0).any():
            return
        table = self._table
        if (short := clues.skipped_numbers(table, column, self.transect)).any():
            message = (
                f"{table.name} lacks some {column} numbers for "
                f"{table.named(short[self.transect], self._names)}. They are taken as not "
                "surveyed. If they were empty, the estimate is too high: add them with a 0."
            )
            self.diagnostics.append(Diagnostic("absent_rows", message))

    def _doubt_lengths(self) -> None:
        """A row's length may be that of its whole transect, or a reading of the ship's log."""
        column = self._table.require("length")
        lengths = pd.Series(self._row_length).groupby(self.transect)
        longest, constant = lengths.max().to_numpy(), (lengths.min() == lengths.max()).all()
        intervals = np.round(self.length / longest)
        in_step = np.std(np.log(longest / intervals)) < np.std(np.log(longest)) / 2
        if constant and np.ptp(intervals) and (in_step or "transect" in heading_words(column)):
            other = "that of the whole transect"
        elif is_called(column, _LOG_DISTANCES) and self._rises_along_the_track():
            other = "the distance sailed so far"
        else:
            return
        message = (
            f"{column!r} is taken for the length of each interval, but looks like {other}. Give "
            "each row its own length, or 1 if all intervals are equally long."
        )
        self.diagnostics.append(Diagnostic("doubtful_units", message))

    def _rises_along_the_track(self) -> bool:
        layers = self._table.codes(self.stacked, within=self.transect)
        lengths = pd.Series(self._row_length).groupby(layers)
        spread = lengths.max() - lengths.min()
        return bool(spread.any() and (lengths.nunique() == lengths.size()).all())
