"""Findings on a river's or a lake's tables that no declaration can express."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Groups, Table, date_readings
from fishmod_acoustic import clues
from fishmod_acoustic.passage.tables import PERIOD

_DAY = 86400
# So few fish on some crossing make it likely that others had none.
_FEW_FISH = 2
_USUAL_SECONDS_IN_BEAM = (0.02, 300)


def require_days(table: Table) -> None:
    """Without the role, a season's crossings would pass for those of one day."""
    if not clues.is_vacant(table, "day") or not (date := table.find("date")):
        return
    surveys = table.groups(table.role_columns("survey"))
    has_role = date in table.role_columns(*table.roles.columns)
    if not has_role and table.series(date).nunique() > len(surveys):
        raise DataError(
            f"The column {date!r} has several dates, but no column has the role 'day'. If each is "
            f"a day of the run, pass columns={{'day': {date!r}}}; if together they are one "
            "period, columns={'day': None}."
        )


def merged_days(table: Table, seconds: float, named: list[str]) -> list[Diagnostic]:
    """Crossings that are taken for one period of ``seconds``, though they lie further apart."""
    periods, day = table.groups(table.role_columns("survey", "day")).codes, table.role("day")
    spare = [name for name in table.columns if name not in (*named, *table.roles_used().values())]
    longer = []
    if day and seconds <= _DAY and table.labels(day).categories.isin(range(1, 32)).all():
        months = [name for name in clues.columns_called(table, ["month"]) if name in spare]
        longer = [name for name in months if _parts_crossings(table, periods, name)]
    elif clues.is_vacant(table, "day"):
        clocks = clues.columns_called(table, ("time", "datetime", "timestamp", "start time"))
        longer = [
            name for name in clocks if _span(table, periods, name) > max(seconds, _DAY) * 1.25
        ]
    return [
        Diagnostic(
            "unused_column",
            f"By the unused column {name!r}, crossings of several days are taken for one day's. "
            "Give the role 'day' to a column of dates, or pass their whole time as duration=.",
        )
        for name in longer
    ]


def _parts_crossings(table: Table, periods: Array, column: str) -> bool:
    """Whether the column changes within a period, but not within a crossing."""
    crossings = table.codes(table.role_columns("transect"), within=periods)
    return clues.splits(periods, table, column) and not clues.splits(crossings, table, column)


def _span(table: Table, periods: Array, column: str) -> float:
    if not (readings := date_readings(table.series(column))):
        return 0
    seconds = pd.Series((readings[0] - readings[0].min()).total_seconds()).groupby(periods)
    return float((seconds.max() - seconds.min()).max())


def uncounted_parts(cells: Table, role: str, code: str) -> list[Diagnostic]:
    """Days on which some of the survey's sections, or layers, were not counted."""
    day, part = cells.role("day"), cells.role(role)
    if not (day and part):
        return []
    place = [name for name in cells.role_columns("survey", "stratum") if name != part]

    def parts_of(columns: list[str]) -> Array:
        groups = cells.groups(columns)
        first = Groups.first_rows(cells.groups([*columns, part]).codes)
        return np.bincount(groups.codes[first])[groups.codes]

    short = parts_of([*place, day]) < parts_of(place)
    if not short.any():
        return []
    message = (
        f"Not every {part} was counted on {cells.named(short, [*place, day])}. The others "
        "are not zeros, and no total includes their fish."
    )
    return [Diagnostic(code, message)]


def absent_crossings(
    table: Table, crossing: Array, counts: Array, *, fill_zeros: bool
) -> list[Diagnostic]:
    """A table that lists only fish has lost its empty crossings, which no fill can bring back."""
    fewest = np.bincount(crossing, counts).min()
    if (counts == 0).any() or (fewest > _FEW_FISH and not fill_zeros):
        return []
    transect, days = table.require("transect"), table.role_columns("survey", "day")
    crossings = table.only([*table.role_columns(*PERIOD), transect]).take(
        Groups.first_rows(crossing)
    )
    if not clues.skipped_numbers(crossings, transect, crossings.groups(days).codes).any():
        return []
    message = (
        f"The numbers in column {transect!r} of {table.name} have gaps, and no count is 0. If the "
        "others were run and had no fish, the estimate is too high: add a row with a 0 for each."
    )
    return [Diagnostic("absent_rows", message)]


def odd_time_in_beam(seconds: Array) -> list[Diagnostic]:
    low, high = _USUAL_SECONDS_IN_BEAM
    if not len(seconds) or low <= np.median(seconds) <= high:
        return []
    message = (
        f"The targets stay about {np.median(seconds):.3g} s in the beam, which is unlike fish. "
        "Check their unit, and that paper_speed or ping_rate is per second."
    )
    return [Diagnostic("doubtful_units", message)]


def odd_duration(seconds: Array) -> list[Diagnostic]:
    """Hours or minutes. A duration of 1 or 60 asks for a rate per second or per minute."""
    days_in_minutes = (seconds % 1440 == 0) & (seconds % 3600 != 0) & (seconds <= 7 * 1440)
    if np.isin(seconds, [1, 60]).all() or not np.all((seconds <= 1440) | days_in_minutes):
        return []
    message = f"duration={seconds.max():g} is taken in seconds, of which a day has 86400."
    return [Diagnostic("doubtful_units", message)]
