"""Signs in a table of occasions that they are not evenly spaced."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Table, as_numbers, date_readings, is_called

_TIMES = ("occasion", "date", "survey date", "sample date", "day", "week", "year")
_LENGTHS = ("interval", "intervals", "interval days", "days between")
_ALIKE = 0.15  # months differ by a tenth, and a weekly survey may slip by a day


def uneven_times(table: Table | None) -> list[Diagnostic]:
    """A finding for the first column of this table, a row per occasion, that shows uneven steps."""
    if table is None:
        return []
    surveys = table.groups(table.role_columns("survey"))
    for name in table.columns:
        timed = name == table.role("occasion") or is_called(name, _TIMES)
        if table.columns.count(name) > 1 or not (timed or is_called(name, _LENGTHS)):
            continue
        for survey in range(len(surveys)):
            rows = table.take(surveys.codes == survey)
            if _uneven(_steps(rows, name) if timed else as_numbers(rows.series(name))):
                message = (
                    f"Column {name!r} of {table.name} says that the occasions are not evenly "
                    "spaced, but every interval is taken to be 1. Give their lengths as intervals=."
                )
                return [Diagnostic("unequal_intervals", message)]
    return []


def _steps(table: Table, name: str) -> Array:
    """The steps between the column's dates or numbers, if they follow the order of time."""
    if dates := date_readings(table.series(name)):
        return np.diff(dates[0].dropna().normalize().unique().sort_values()).astype(float)
    in_order = table.in_season(name, []).remove_unused_categories().categories
    if is_called(name, ("day",)) and as_numbers(in_order).max(initial=0) <= 31:
        return np.array([])  # they may be days of several months
    return np.diff(as_numbers(in_order))


def _uneven(steps: Array) -> bool:
    steps = steps[steps > 0]  # weeks may run over New Year
    return len(steps) > 1 and not np.allclose(steps, np.median(steps), rtol=_ALIKE)
