"""The fish and the swept areas of a trawl survey, read and checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.plugin import Array, Capture, DataError, Diagnostic, Table, Uncertain
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.trawl.empty_hauls import placeholders
from fishmod_horvitz_thompson.units import Units


@dataclass(frozen=True, eq=False)
class MeasuredFish:
    """Rows of ``freq`` fish measured and ``caught`` in all, with their hauls' columns."""

    table: Table
    haul: Array
    freq: Array
    caught: Array
    placeholders: int = 0

    def capture(self, given: Any, averaging: str) -> Capture:
        return Capture.of(given, self.table, animals=self.caught, averaging=averaging)

    def describe(self) -> str:
        words = [f"{self.freq.sum():,.0f}"]
        if not np.array_equal(self.freq, self.caught):
            words.append(f"raised to {self.caught.sum():,.0f}")
        if age := self.table.role("age"):
            words.append(f"{self.freq[~self.table.missing(age)].sum():,.0f} aged")
        if self.placeholders:
            words.append(f"without {self.placeholders:,} marked as no catch")
        return ", ".join(words)


def read_fish(data: Table, hauls: Units) -> MeasuredFish:
    if (empty := placeholders(data)).any():
        hauls.of_rows(data.take(empty), "haul")  # an empty haul counts only if it is in hauls
        data = data.take(~empty)
    data = data.take(data.frequencies() > 0)
    haul, freq = hauls.of_rows(data, "haul"), data.frequencies()
    table = hauls.joined_to(data, haul).tallied(freq)
    factor = table.numbers(column, positive=True) if (column := table.role("raise")) else 1.0
    hint = "It is the number caught over the number measured, not the share measured."
    table.refuse(
        np.less(factor, 1 - 1e-9), "a raising factor cannot be below 1", hint, column=column or ""
    )
    return MeasuredFish(table, haul, freq, freq * factor, int(empty.sum()))


def unraised_catches(fish: MeasuredFish, hauls: Table) -> list[Diagnostic]:
    """A finding if the hauls record more fish caught than the rows of fish stand for."""
    listed = np.bincount(fish.haul, fish.caught, len(hauls))
    for column in headings.columns_named(hauls, headings.CATCH_COUNT):
        if hauls.series(column).dtype.kind not in "iuf":
            continue
        recorded = hauls.numbers(column, allow_missing=True)
        recorded = np.where(recorded >= 0, recorded, listed)
        # A count of all species would seldom be 0 or complete in the same hauls as the fish.
        same_fish = (recorded >= listed).all() and not recorded[listed == 0].any()
        if same_fish and recorded.sum() > 1.05 * listed.sum():
            message = (
                f"The column {column!r} of hauls adds up to {recorded.sum():,.0f}, but data holds "
                f"{listed.sum():,.0f} fish. If those are a subsample, add a column 'raise' with "
                "the number caught per fish measured; if not, pass columns={'raise': None}."
            )
            return [Diagnostic("unused_column", message)]
    return []


def swept_areas(hauls: Units, herding: Uncertain) -> tuple[Array, Array]:
    """Between the wings, and between the doors outside the wings."""
    table = hauls.table
    wing = table.numbers(table.require("wing_area"), positive=True)
    bridle = np.zeros(len(table))
    if column := table.role("bridle_area"):
        bridle = table.numbers(column, minimum=0)
    if doors := table.role("door_area"):
        outside = table.numbers(doors, positive=True) - wing
        table.refuse(
            outside < 0,
            "the area between the doors includes the wing area, so it cannot be smaller",
            column=doors,
        )
        if column:
            table.refuse(
                ~np.isclose(outside, bridle, rtol=0.01, atol=0.01 * wing),
                f"{doors} is not the sum of the wing and bridle areas",
            )
        bridle = bridle if column else outside
    if herding.value and not (column or doors):
        raise DataError("herding= needs a column bridle_area or door_area in hauls.")
    excess = np.bincount(hauls.stratum, wing + bridle) > hauls.area
    if excess.any():
        raise DataError(
            f"More area was swept than there is in {hauls.names(excess)}. Are the hauls and the "
            "strata in the same unit?"
        )
    return wing, bridle
