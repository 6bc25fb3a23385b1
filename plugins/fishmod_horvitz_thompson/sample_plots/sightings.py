"""The rows of a plot survey that are groups seen, apart from those that mark an empty plot."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.plugin import Array, Capture, DataError, FormulaError, Table, as_numbers


@dataclass(frozen=True, eq=False)
class Sightings:
    """Which rows of the data are ``sighted``, those ``rows``, and their ``capture``."""

    sighted: Array
    rows: Table
    capture: Capture

    @classmethod
    def of(cls, data: Table, values: Array, groups: Sequence[str], capture: Any) -> "Sightings":
        """A row of zeros adds nothing, so it needs no plot, group or covariate.

        If it has them all it is kept, since ``by`` may add up another of its columns.
        """
        counted = data.frequencies() > 0
        nonzero = counted & values.any(axis=1)
        if np.array_equal(nonzero, counted):
            return cls._among(data, nonzero, capture)
        covariates = Capture.of(capture, data.take(np.zeros_like(counted))).columns
        needed = [*covariates, *data.role_columns("plot"), *filter(data.find, groups)]
        complete = counted & ~np.any([data.missing(name) for name in needed], axis=0)
        # An empty plot's covariates may be filled with zeros or words that no model can take.
        filled = np.any([as_numbers(data.series(name)) == 0 for name in covariates], axis=0)
        for kept in (complete, complete & ~filled):
            with suppress(DataError, FormulaError):
                return cls._among(data, nonzero | kept, capture)
        return cls._among(data, nonzero, capture)

    @classmethod
    def _among(cls, data: Table, sighted: Array, capture: Any) -> "Sightings":
        rows = data.take(sighted)
        return cls(sighted, rows, Capture.of(capture, rows, animals=rows.frequencies()))
