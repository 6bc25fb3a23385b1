"""Where in its history each capture falls."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Diagnostic,
    Groups,
    Table,
    as_numbers,
    date_readings,
    listing,
    positions_of,
)
from fishmod_petersen.records.days import sessions, stamps_of

# Beyond this, numbers with gaps are days or weeks more often than they are samples.
_MOST_NUMBERED = 30


@dataclass(frozen=True, eq=False)
class Occasions:
    """Each capture's place among the ``count`` occasions of all surveys, and its date if known.

    They are ``listed`` if the user gave them. ``numbers`` are the captures' labels, as numbers.
    """

    codes: Array
    count: int
    stamps: pd.DatetimeIndex | None
    listed: bool
    numbers: Array

    @classmethod
    def of(
        cls, table: Table, animals: Array, listed: Sequence[Any] | None, findings: list[Diagnostic]
    ) -> "Occasions":
        column = table.require("occasion")
        labels, numbers = table.labels(column), as_numbers(table.series(column))
        stamps = stamps_of(table, column, findings)
        if listed is not None:
            codes = positions_of(labels.categories, listed)[labels.codes]
            if (codes < 0).any() and stamps is not None and (dates := date_readings(list(listed))):
                days = sessions(stamps, animals, column, findings)
                codes = positions_of(stamps.normalize() if days is None else days, dates[0])
            table.refuse(codes < 0, "not among occasions=", column=column)
            return cls(codes, len(listed), stamps, True, numbers)
        if stamps is not None and (stamps != stamps.normalize()).any():
            days = sessions(stamps, animals, column, findings)
            stamps = stamps if days is None else days
            codes = pd.factorize(stamps, sort=True)[0]
        else:
            codes = table.sequence("occasion", findings)
            findings += _too_many(codes, column)
        return cls(codes, int(codes.max()) + 1, stamps, False, numbers)

    def recur(self, surveys: Array) -> bool:
        """Whether some occasion's label is used in more than one survey."""
        return bool((pd.Series(surveys).groupby(self.codes).nunique() > 1).any())

    def within(self, surveys: Groups, findings: list[Diagnostic]) -> tuple[Array, int]:
        """Each capture's place in its own survey, and the length of the histories."""
        places, width = self.codes, self.count
        if len(surveys) > 1 and not self.recur(surveys.codes):
            ranks = pd.Series(self.codes).groupby(surveys.codes).rank(method="dense")
            places, width = ranks.to_numpy(dtype=np.intp) - 1, int(ranks.max())
        elif self.listed:
            return places, width
        findings += self._absent_numbers()
        held = pd.Series(places).groupby(surveys.codes).nunique().to_numpy()
        if (held < width).any():
            message = (
                f"The histories have {width} occasions, but {listing(surveys.names(held < width))} "
                "has captures on fewer, and gets 0 for the rest. If those samples were not taken, "
                "convert that survey on its own: only Schnabel ignores an empty occasion."
            )
            findings.append(Diagnostic("absent_rows", message))
        return places, width

    def _absent_numbers(self) -> list[Diagnostic]:
        """Samples 1, 2 and 4 may lack one that caught nothing. Days 1, 8 and 15 lack none."""
        numbers = np.unique(self.numbers)
        if not np.isin(numbers, np.arange(_MOST_NUMBERED + 1)).all() or numbers[0] > 2:
            return []
        expected = np.arange(min(numbers[0], 1), numbers[-1] + 1).astype(int)
        absent = np.setdiff1d(expected, numbers)
        if not 0 < 2 * len(absent) <= len(numbers):
            return []
        message = (
            f"records has no capture on occasion {listing(absent)}, which the histories leave out. "
            f"If it was sampled and nothing was caught, pass occasions={expected.tolist()}; if "
            f"not, pass occasions={numbers.astype(int).tolist()}."
        )
        return [Diagnostic("absent_rows", message)]


def _too_many(codes: Array, column: str) -> list[Diagnostic]:
    """A finding for labels, such as times of day, that are nearly all of one capture each."""
    if len(codes) < _MOST_NUMBERED or 3 * (codes.max() + 1) < 2 * len(codes):
        return []
    message = (
        f"Most captures have a value of {column!r} to themselves, and each value is taken for an "
        "occasion. If the fish were caught in samples, pass the column of those as occasion=."
    )
    return [Diagnostic("ambiguous_occasions", message)]
