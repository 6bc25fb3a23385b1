"""The trap point and the effort behind each row, where a point may have several rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, as_numbers
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.roles import is_settled
from fishmod_horvitz_thompson.surveys import varies

# Overnight sets differ by some hours as a matter of course.
_SIMILAR_SOAKS = 1.5


@dataclass(frozen=True, eq=False)
class TrapPoints:
    """Each row's ``point``, each point's ``visits``, and the ``columns`` that told them apart.

    The kinds of animal in ``recurring`` have several rows at a point, each taken for a visit.
    """

    point: Array
    visits: Array
    columns: Sequence[str] = ()
    recurring: Sequence[str] = ()

    @classmethod
    def of(cls, data: Table) -> "TrapPoints":
        """Rows for several visits add their effort; rows for the species of one visit share it."""
        column = data.role("visits")
        visits = data.numbers(column, positive=True) if column else np.ones(len(data))
        times = _varying(data, f"{headings.REPEAT}|{headings.DAY}|{headings.LIFT}")
        if data.role("point"):  # elsewhere a set may be a trap of its own
            times += _varying(data, headings.SET)
        kinds = _varying(data, headings.KIND)
        labels = _point_columns(data, [*times, *kinds])
        if not labels:
            return cls(np.arange(len(data)), visits)
        recurring: list[str] = []
        if not times and _distinct(data, [*labels, *kinds]) < len(data):
            kinds, recurring = (
                [],
                kinds,
            )  # a species that recurs at a point is the catch of another visit
        # A row without a label is a point of its own.
        own = np.where(data.missing(labels[-1]), np.arange(len(data)), -1)
        rows = pd.DataFrame({"label": data.codes(labels), "own": own})
        rows["point"] = rows.groupby(["label", "own"], sort=False).ngroup()
        rows["time"], rows["kind"] = data.codes(times), data.codes(kinds)
        rows["turn"] = rows.groupby(["point", "time", "kind"]).cumcount()
        each_visit = rows.assign(visits=visits).groupby(["point", "time", "turn"])["visits"].max()
        effort = each_visit.groupby("point").sum().to_numpy()
        return cls(rows["point"].to_numpy(), effort, [*labels, *times, *kinds], recurring)

    def notes(self) -> list[str]:
        if len(self.visits) == len(self.point):
            return []
        return [
            f"The {len(self.point):,} rows of data are {len(self.visits):,} points, with "
            f"{self.visits.sum():,.6g} visits in all."
        ]

    def findings(self, data: Table) -> list[Diagnostic]:
        """A finding if the rows seem to count a point's effort more than once."""
        return [
            *self._unnamed_points(data),
            *self._repeated_visits(data),
            *self._unnamed_visits(data),
            *_unequal_soaks(data),
        ]

    def _unnamed_visits(self, data: Table) -> list[Diagnostic]:
        """Every species has as many rows at a point, as if each visit listed them all."""
        if not self.recurring:
            return []
        rows = pd.crosstab(self.point, data.codes(self.recurring)).to_numpy()
        if np.ptp(rows, axis=1).any():
            return []
        message = (
            f"Each row of data is taken for a visit of its own, whatever its "
            f"{self.recurring[0]!r}. If the rows of one visit share its effort, number the visits "
            "in a column 'visit'."
        )
        return [Diagnostic("repeated_effort", message)]

    def _repeated_visits(self, data: Table) -> list[Diagnostic]:
        column, rows = data.role("visits"), np.bincount(self.point)
        if column is None or rows.max(initial=1) == 1 or np.any(self.visits != rows**2):
            return []
        message = (
            f"Each point has as many rows as its {column!r} says, and their efforts are added. If "
            "a row is a single visit, pass columns={'visits': None}."
        )
        return [Diagnostic("repeated_effort", message)]

    def _unnamed_points(self, data: Table) -> list[Diagnostic]:
        if self.columns or data.role("point") or "point" not in data.roles.columns:
            return []
        return [
            Diagnostic(
                "repeated_effort",
                f"Each row of data is taken for a trap point of its own, whatever its {name!r}. If "
                f"a point has a row for each {name}, its effort is counted several times: name "
                "the points with columns={'point': ...}. If not, pass columns={'point': None}.",
            )
            for name in _varying(data, f"{headings.SPECIES}|{headings.SEX}")
            if np.ptp(np.bincount(data.codes([name]))) == 0
        ]


def _unequal_soaks(data: Table) -> list[Diagnostic]:
    if is_settled("visits", data):
        return []
    for name in headings.columns_named(data, headings.SOAK):
        soak = as_numbers(data.series(name))
        soak = soak[soak > 0]
        if len(soak) and soak.max() > _SIMILAR_SOAKS * soak.min():
            message = (
                f"The column {name!r} of data is unused, so every soak counts as one trial. If "
                "longer ones catch more, add a column 'visits' with each soak over that of a "
                "trial; if not, pass columns={'visits': None}."
            )
            return [Diagnostic("unused_column", message)]
    return []


def _varying(data: Table, pattern: str) -> list[str]:
    return [name for name in headings.columns_named(data, pattern) if varies(data, name)]


def _point_columns(data: Table, within: Sequence[str]) -> list[str]:
    """The columns that identify a point, its label last; none if each row is a point.

    ``within`` are the columns in which the rows of one point may differ.
    """
    if "point" not in data.roles.columns or not len(data):
        return []
    named = data.role_columns("point")
    outer = [*data.role_columns("survey", "stratum"), *_varying(data, headings.TRAP_ARRAY)]
    for label in named or _varying(data, headings.TRAP):
        columns = [*(name for name in outer if name != label), label]
        if _distinct(data, columns) == len(data):
            return []
        if _distinct(data, [*columns, *within]) == len(data) and (
            named or _is_revisited(data, columns, within)
        ):
            return columns
        # Labels that start again in some other column do not name one point.
        if named and not (_distinct(data, within) == 1 and _restarts(data, columns)):
            return columns
    return []


def _distinct(data: Table, columns: Sequence[str]) -> int:
    return int(data.codes(columns).max()) + 1


def _is_revisited(data: Table, points: Sequence[str], within: Sequence[str]) -> bool:
    """A station or site may also be a cluster of points, which would not share their visits."""
    count = _distinct(data, points)
    crossed = any(len(data) >= 0.75 * count * _distinct(data, [name]) for name in within)
    return count > 2 and (crossed or headings.is_named(points[-1], "(trap|point).*"))


def _restarts(data: Table, columns: Sequence[str]) -> bool:
    labelled = data.take(~np.any([data.missing(name) for name in columns], axis=0))
    return any(
        data.series(name).dtype.kind not in "iuf" for name in labelled.told_apart_by(columns)
    )
