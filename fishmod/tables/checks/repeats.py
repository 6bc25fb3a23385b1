"""Groups that each cover the whole design are repeats of a survey, and not parts of one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.tables import headings
from fishmod.tables.checks.declared import Declared
from fishmod.tables.numbers import as_numbers
from fishmod.tables.patterns import distinct
from fishmod.tables.times import date_readings, month_number

_PAUSE_DAYS = 90


class Coverage(NamedTuple):
    """Whether a column's groups share some stratum, and whether each has rows in them all."""

    shared: bool
    whole: bool
    strata: int


def is_open(declared: Declared) -> bool:
    """Whether the user has left it to us to say what a survey is."""
    roles = declared.table.roles
    return "survey" in declared.roles and "survey" in roles.columns and not roles.listed


def coverage(declared: Declared, name: str) -> Coverage:
    surveys = declared.table.role_columns("survey")
    covered = declared.declaration.covers or ()
    design = [*surveys, *declared.columns_of(covered)]
    codes = pd.DataFrame(
        {
            "survey": declared.table.codes(surveys),
            "stratum": declared.table.codes(design),
            "group": declared.table.codes([*surveys, name]),
        }
    )
    cells = codes.drop_duplicates()
    each = cells.groupby("survey").nunique()
    shared = len(cells) > each["stratum"].sum()
    crossed = len(cells) == (each["stratum"] * each["group"]).sum()
    # A column that merely names each haul covers nothing.
    of_strata = set(declared.declaration.key or [""]) <= {"survey", *covered}
    several = of_strata or len(codes) >= 2 * each["group"].sum()
    return Coverage(shared, shared and crossed and several, int(each["stratum"].max()))


def _candidates(declared: Declared, names: Sequence[str]) -> list[str]:
    if not is_open(declared) or not len(declared.table):
        return []
    roles = declared.columns_of(list(declared.roles))
    return [name for name in declared.present(names) if name not in roles]


def sure_repeats(declared: Declared, names: Sequence[str]) -> list[str]:
    """Those of these columns that name periods, each of which covers the whole design."""
    if declared.declaration.covers is None:
        return []
    return [
        name
        for name in _candidates(declared, names)
        if headings.names_a_period(name) and coverage(declared, name).whole
    ]


def doubtful_repeats(declared: Declared, names: Sequence[str]) -> list[Diagnostic]:
    """A finding for each grouping column that is taken for parts, and may be surveys."""
    findings = []
    for name in _candidates(declared, names):
        if declared.declaration.covers is None:
            doubtful = _may_repeat_a_census(declared, name)
            reading = f"The total adds the fish of every {name}"
        else:
            doubtful = _may_repeat_the_design(declared, name)
            reading = f"Each {name} is taken for a part of one survey, and gets a part of the fish"
        if doubtful:
            message = f"{reading}. {_advice(declared, name)}"
            findings.append(Diagnostic("repeated_survey", message))
    return findings


def _may_repeat_a_census(declared: Declared, name: str) -> bool:
    if headings.names_a_survey(name):
        return coverage(declared, name).shared
    # The weeks of a run add up, but a whole sequence of samples counts all the fish of its site.
    others = [each for each in declared.groups if each != name]
    series = declared.table.codes([*declared.table.role_columns("survey"), *others])
    visited_again = distinct(declared.table.codes([*declared.series_columns, name])) > distinct(
        series
    )
    # A column of counts for each pass is such a sequence too.
    in_columns = bool(declared.declaration.counted) and len(declared.responses) > 1
    is_sequence = bool(declared.declaration.sequence) or in_columns
    return is_sequence and headings.names_a_period(name) and visited_again


def _may_repeat_the_design(declared: Declared, name: str) -> bool:
    if headings.names_a_period(name):
        return coverage(declared, name).shared
    known = headings.names_a_place(name) or headings.names_a_kind(name)
    return bool(declared.declaration.key) and not known and coverage(declared, name).whole


def pooled_repeats(declared: Declared, unused: Sequence[str]) -> dict[str, Diagnostic]:
    """Findings for unused columns that seem to hold several surveys, which are then pooled."""
    periods = [name for name in unused if headings.names_a_period(name)]
    return _dates_far_apart(declared, periods) | {
        name: Diagnostic(
            "repeated_survey",
            f"The column {name!r} of {declared.table.name} is unused, so the rows of every {name} "
            f"are pooled in one survey. {_advice(declared, name)}",
        )
        for name in _candidates(declared, periods)
        if _seems_surveys(declared, name)
    }


def _dates_far_apart(declared: Declared, names: Sequence[str]) -> dict[str, Diagnostic]:
    """Findings for dates at which one stratum is sampled again after a pause of months."""
    if declared.declaration.covers is None:
        return {}
    strata = declared.table.codes(declared.columns_of(["survey", *declared.declaration.covers]))
    findings = {}
    for name in _candidates(declared, names):
        column = declared.table.series(name)
        dates = [] if column.dtype.kind in "iufb" else date_readings(column)
        if dates and (pause := min(_longest_pause(each, strata) for each in dates)) > _PAUSE_DAYS:
            message = (
                f"The dates in column {name!r} of {declared.table.name} pause for {pause:.0f} days "
                "within a stratum, yet its rows are pooled in one survey. If they are several, add "
                "a column that says which, and give it the role 'survey'; if not, pass "
                f"columns={{'survey': {declared.table.role_columns('survey') or None!r}}}."
            )
            findings[name] = Diagnostic("repeated_survey", message)
    return findings


def _longest_pause(dates: pd.DatetimeIndex, strata: Array) -> float:
    """In days; 0 unless it exceeds the time over which that stratum is otherwise sampled."""
    days = pd.Series((dates - dates.min()).days).sort_values().dropna()
    steps = days.groupby(strata[days.index]).diff().groupby(strata[days.index]).agg(["max", "sum"])
    return float(steps["max"].where(2 * steps["max"] > steps["sum"]).fillna(0).max())


def _seems_surveys(declared: Declared, name: str) -> bool:
    if headings.names_a_survey(name):
        if declared.declaration.covers is not None:
            return coverage(declared, name).shared
        # Where each group lies within one season, no estimate pools two.
        groups = declared.columns_of(["survey", declared.declaration.GROUPS])
        return distinct(declared.table.codes([*groups, name])) > distinct(
            declared.table.codes(groups)
        )
    if declared.declaration.covers is None or not headings.is_called(name, ("month", "period")):
        return False
    # One survey may run into a second month, but then it seldom visits every stratum in both.
    covered = coverage(declared, name)
    return covered.whole and (covered.strata > 1 or _months_apart(declared, name))


def _months_apart(declared: Declared, name: str) -> bool:
    """Whether some survey's months, as numbers or by name, skip one."""
    labels = declared.table.labels(name, allow_missing=True)
    texts = [str(label).casefold()[:3] for label in labels.categories]
    numbers = as_numbers([month_number(text) or text for text in texts])
    months = np.append(numbers, np.nan)[labels.codes]
    surveys = declared.table.codes(declared.columns_of(["survey"]))
    for survey in np.unique(surveys[~np.isnan(months)]):
        visited = np.unique(months[(surveys == survey) & ~np.isnan(months)])
        # Of the steps round the year, one is the pause between surveys.
        if np.count_nonzero(np.diff(visited, append=visited[0] + 12) > 1) > 1:
            return True
    return False


def _advice(declared: Declared, name: str) -> str:
    surveys = declared.table.role_columns("survey")
    return (
        f"If each is a survey of the same fish, pass columns={{'survey': {[*surveys, name]!r}}}; "
        f"if not, pass columns={{'survey': {surveys or None!r}}}."
    )
