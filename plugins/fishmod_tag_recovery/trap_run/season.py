"""One season's counts as arrays, with what blanks mean and what cannot be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Design,
    Diagnostic,
    Formula,
    FormulaError,
    Groups,
    Table,
    listing,
    positions_of,
)
from fishmod_tag_recovery.trap_run.misreadings import zeros_for_blanks
from fishmod_tag_recovery.trap_run.times import Times

_FEW_EXPECTED = 5  # recaptures, below which a blank may well stand for none


@dataclass(frozen=True, eq=False)
class Counts:
    """A row for each time. ``recaptured`` has a column for each lag, from 0 to L."""

    released: Array  # n, which is 0 where a trial is discarded
    recaptured: Array  # m
    unmarked: Array  # u
    fished: Array  # f
    marked: Array  # the marks that belong to the run: all releases with two traps, and else none

    def __len__(self) -> int:
        return len(self.unmarked)

    @property
    def lags(self) -> int:
        return int(self.recaptured.shape[1]) - 1

    @property
    def recovered(self) -> Array:
        """Each release's recaptures at all lags."""
        return self.recaptured.sum(axis=1)

    @property
    def seen(self) -> Array:
        return self.unmarked + self.marked

    @property
    def pooled_efficiency(self) -> float:
        return float((self.recaptured.sum() + 0.5) / (self.released.sum() + 1))


@dataclass(frozen=True, eq=False)
class Season:
    """``table`` has the season's rows in order of time."""

    table: Table
    times: Times
    counts: Counts
    segments: list[int]  # the number of rows in each
    design: Design
    covariates: Array  # the formula's matrix without its intercept
    notes: list[str]
    diagnostics: list[Diagnostic]

    @classmethod
    def of(
        cls, formula: Formula, data: Table, times: Times, traps: int, jumps: list[Any]
    ) -> "Season":
        table = data.take(times.rows)
        table.require_complete(formula.predictor_columns(table))
        design = formula.design(table)
        if "Intercept" not in design.names or design.terms.offsets:
            raise FormulaError(
                "The regression for efficiency needs its intercept, and takes no offset. For the "
                "share of the time that the trap fished, add a column fished."
            )
        given = formula.response(table, counts=True, allow_missing=True)
        counts, discarded = _counts(table, given, formula.responses, traps)
        notes, doubts = _discarded_trials(times, given, counts, discarded)
        segments = _segments(times, jumps, counts.fished)
        catch = np.where(counts.fished > 0, counts.unmarked, np.nan)
        doubts += [*design.diagnostics, *zeros_for_blanks(table, times, catch, segments)]
        return cls(
            table, times, counts, segments, design, design.matrix(table)[:, 1:], notes, doubts
        )


def later(values: Array, lags: int) -> Array:
    """For each row, the values 0 to L rows later; 0 past the last row."""
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, (0, lags)), lags + 1)


def _counts(table: Table, given: Array, names: Sequence[str], traps: int) -> tuple[Counts, Array]:
    """With the trials that are discarded."""
    released, recaptured, catch = np.nan_to_num(given[:, 0]), given[:, 1:-1], given[:, -1]
    fished, lags = _fished(table, catch), recaptured.shape[1] - 1
    recovered = np.nansum(recaptured, axis=1)
    table.refuse(
        recovered > released,
        f"more marks are recaptured than {names[0]!r} has",
        "The order is cbind(released, recaptured, unmarked). A recapture stands in the row of its "
        "release, with a column for each row of delay.",
    )
    is_open = later(fished, lags) > 0
    if lags:
        table.refuse(
            ((recaptured > 0) & ~is_open).any(axis=1),
            "marks are recaptured when the trap did not fish, or after the last row",
            "The first column of recaptures is for the row of release itself.",
        )
        # Where no mark could be caught, a blank can only mean none.
        discarded = np.asarray((np.isnan(recaptured) & is_open).any(axis=1))
    else:
        discarded = np.isnan(recaptured[:, 0]) | ((fished == 0) & (recovered == 0))
    counts = Counts(
        np.where(discarded, 0.0, released),
        np.where(discarded[:, None], 0.0, np.nan_to_num(recaptured)),
        np.nan_to_num(catch),
        fished,
        released * (traps - 1),
    )
    return counts, discarded & (released > 0)


def _fished(table: Table, catch: Array) -> Array:
    counted = ~np.isnan(catch)
    if (name := table.role("fished")) is None:
        return counted.astype(float)
    share = table.numbers(name, minimum=0, allow_missing=True)
    hint = "It is the share of the row's time, such as hours / 24 or days / 7."
    table.refuse(share > 1, "must be from 0 to 1", hint, column=name)
    table.refuse(np.isnan(share) & counted, "blank beside a catch", f"{hint} Write 1.", column=name)
    table.refuse((share == 0) & (catch > 0), "0, yet the row has a catch", hint, column=name)
    return np.where(counted, share, 0.0)


def _discarded_trials(
    times: Times, given: Array, counts: Counts, discarded: Array
) -> tuple[list[str], list[Diagnostic]]:
    """If blanks stand for 0, only the worst trials are discarded, and the run is too low."""
    if not discarded.any():
        return [], []
    released, recaptured = given[:, 0], given[:, 1:-1]
    blank = discarded & np.isnan(recaptured).any(axis=1) & (counts.fished > 0)
    has_zeros = (recaptured[released > 0] == 0).any()
    could_be_none = released * counts.pooled_efficiency < _FEW_EXPECTED
    doubtful = blank & ((np.nansum(recaptured, axis=1) > 0) | (could_be_none & ~has_zeros))
    note = f"The trial of {times.named(discarded)} is left out: its recaptures were not counted."
    if not doubtful.any():
        return [note], []
    message = (
        f"The trial of {times.named(doubtful)} is left out for a blank among its recaptures. If "
        "a blank means that none was caught, write 0, or the run will be too low."
    )
    return [note], [Diagnostic("rows_dropped", message)]


def _segments(times: Times, jumps: list[Any], fished: Array) -> list[int]:
    places = times.places_of(jumps)
    unknown = (places < 0) | (places == len(times) - 1)
    if unknown.any():
        raise DataError(
            f"jump_after= must name times before the last, from {times.named(np.array([0]))} on, "
            f"unlike {listing(jump for jump, bad in zip(jumps, unknown, strict=True) if bad)}."
        )
    segments = np.split(np.arange(len(times)), np.unique(places) + 1)
    for rows in segments:
        if len(segments) > 1 and not fished[rows].any():
            raise DataError(
                f"The trap never fished in {times.named(rows)}, which jump_after= cuts off from "
                "the rest. Drop that jump, or those rows."
            )
    return [len(rows) for rows in segments]


def jumps_by_survey(jump_after: Any, surveys: Groups) -> list[list[Any]]:
    """From one list for every survey, or from a mapping that may leave some out."""

    def as_list(times: Any) -> list[Any]:
        return [] if times is None else list(times) if pd.api.types.is_list_like(times) else [times]

    if not isinstance(jump_after, Mapping):
        return [as_list(jump_after)] * len(surveys)
    places = positions_of(jump_after, surveys.index)
    if (places < 0).any():
        absent = listing(key for key, place in zip(jump_after, places, strict=True) if place < 0)
        raise DataError(
            f"jump_after= names {absent}, which is no year of the data. Give a list of times, or "
            "a mapping from year to such a list."
        )
    given = dict(zip(places.tolist(), jump_after.values(), strict=True))
    return [as_list(given.get(i)) for i in range(len(surveys))]
