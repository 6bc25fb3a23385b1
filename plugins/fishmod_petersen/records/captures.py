"""A history for each animal, from a row for each capture."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Groups,
    Model,
    Role,
    Table,
    as_numbers,
    is_called,
    listing,
    warn,
)
from fishmod_petersen.declarations import LOSSES
from fishmod_petersen.headings import DATES, has_word
from fishmod_petersen.histories import removed_rows
from fishmod_petersen.records.occasions import Occasions
from fishmod_petersen.records.sites import within_sites
from fishmod_petersen.records.surveys import survey_years
from fishmod_petersen.records.tags import read_tags

_TAGS = ("pit", "pit tag", "floy", "floy tag", "fish id", "animal id", "individual", "animal")
_OCCASIONS = ("pass", "session", "event", "visit", "trip", "night", "sample", *DATES)
_SURVEYS = ("yr", "survey", "survey year", "sample year", "season", "quarter", "campaign")
_CAUGHT = ("caught", "captured", "detected", "seen", "present", "count", "number", "n", "catch")
CAPTURES = Declaration(
    "data",
    "capture",
    (
        Role("tag", "Says which animal was caught.", also=_TAGS),
        Role("occasion", "Says when it was caught.", also=_OCCASIONS),
        "survey",
        "freq",
        "removed",
    ),
    required=("tag", "occasion"),
)


class _Captures(Model):
    declarations = (CAPTURES,)


def capture_histories(
    records: pd.DataFrame,
    *,
    tag: str = "tag",
    occasion: str = "occasion",
    occasions: Sequence[Any] | None = None,
    columns: Columns | None = None,
) -> pd.DataFrame:
    """One row per animal and survey, with its ``history``, from one row per capture.

    A column ``removed`` is 1 at the capture after which an animal was not released, and becomes
    1 for that animal. Other columns keep each animal's first recorded value, with a warning
    if they vary.

    Parameters
    ----------
    records
        One row per capture.
    tag, occasion
        The columns that say who was caught, and when. Clock times are gathered into days, or into
        nights if the fishing ran past midnight.
    occasions
        All occasions in order. Needed if one caught nothing, or if their labels do not sort.
    columns
        The column, or columns, of the role ``survey``, or None for one history over all years;
        that of ``freq``, the animals that a row stands for; and that of ``removed``.
    """
    model = _read(records, tag, occasion, columns)
    table, findings = model.data, [*model.findings(), *_unread_zeros(model.data)]
    tag, occasion = table.require("tag"), table.require("occasion")
    tags = read_tags(table, tag, findings)
    times = Occasions.of(table, tags.codes, occasions, findings)
    table, surveys = _with_surveys(table, times, findings)
    when, width = times.within(table.groups(surveys), findings)
    if freq := table.role("freq"):
        tally = table.counts(freq, allow_missing=True)
        table = table.assign({freq: np.nan_to_num(tally, nan=1).astype(int)})
    table = table.assign({tag: tags})
    studies = table.groups(surveys)
    if not times.listed:
        when, studies = within_sites(table, surveys, when, findings)
        width = int(when.max()) + 1
    table = _with_removed(table, when == _last_occasion(when, studies))
    _check_untagged(table, when, studies, findings)
    present = table.frequencies() > 0
    animals = _histories(table.take(present), surveys, when[present], width, findings)
    for finding in findings:
        warn(finding)
    return animals.rename(columns={freq: "freq"}) if freq and "freq" not in animals else animals


def _read(records: Any, tag: str, occasion: str, columns: Columns | None) -> Model:
    table = Table(records, "records")
    if table.find("history") or not len(table):
        raise DataError("records needs at least one row, and no column called 'history'.")
    if not isinstance(columns, Mapping | None):
        raise DataError("columns= maps roles to column names, as in {'survey': 'season'}.")
    given = {"tag": tag, "occasion": occasion}
    named = {role: table.column(name) for role, name in given.items() if name != role}
    model = _Captures("~ 1", records, columns=named | dict(columns or {}))
    model.data.name = "records"
    return model


def _unread_zeros(table: Table) -> list[Diagnostic]:
    """A finding for a column which says that some rows are no captures."""
    if table.role("freq") or "freq" not in table.roles.columns:
        return []
    return [
        Diagnostic(
            "unused_frequency",
            f"Each row of records is taken for a capture, yet the column {name!r} holds 0. If it "
            f"counts the animals, pass columns={{'freq': {name!r}}}; if not, pass "
            "columns={'freq': None}.",
        )
        for name in table.columns
        if is_called(name, _CAUGHT) and (as_numbers(table.series(name), yes_no=True) == 0).any()
    ]


def _with_surveys(
    table: Table, times: Occasions, findings: list[Diagnostic]
) -> tuple[Table, list[str]]:
    """The table and its survey's columns. A year that the user has not named may be no survey."""
    if "survey" in table.roles.renamed or "survey" not in table.roles.columns:
        return table, table.role_columns("survey")
    findings += _unread_surveys(table, times)
    # A list of occasions that takes in several years makes them one study.
    doubts = [] if times.listed else findings
    years = survey_years(table, times.codes, times.stamps, doubts)
    if years is None or (times.listed and not times.recur(years)):
        return table, []
    column = table.role("survey") or "year"
    return table.assign({column: years}), [column]


def _unread_surveys(table: Table, times: Occasions) -> list[Diagnostic]:
    """A finding for a column such as ``season``, if its labels share their occasions."""
    years = table.role_columns("survey")
    within = [table.labels(name, allow_missing=True).codes for name in years]
    occasions = pd.DataFrame(np.column_stack([times.codes, *within]))
    return [
        Diagnostic(
            "repeated_survey",
            f"The same occasions occur in more than one {name}, and are pooled. If each is a "
            f"survey of its own, pass columns={{'survey': {[*years, name]!r}}}; if not, pass "
            f"columns={{'survey': {years or None!r}}}.",
        )
        for name in table.columns
        if is_called(name, _SURVEYS, numbered=True)
        and len(occasions.assign(label=table.series(name)).dropna().drop_duplicates())
        > len(occasions.drop_duplicates())
    ]


def _last_occasion(when: Array, surveys: Groups) -> Array:
    return pd.Series(when).groupby(surveys.codes).transform("max").to_numpy()


def _with_removed(table: Table, last: Array) -> Table:
    """The table with its role ``removed``, if it has one, as 0 and 1 under that name."""
    column = table.role("removed")
    if column is None:
        return table
    if table.find("removed") not in (None, column):
        raise DataError(
            f"{column!r} becomes the column 'removed', which records has already. Rename that one."
        )
    flags = removed_rows(table, last, []).astype(int)
    table = table.assign({column: flags}).renamed({column: "removed"})
    return table.reassigned(table.roles.giving("removed", ["removed"]))


def _removed(table: Table) -> Array:
    return table.numbers("removed") == 1 if table.role("removed") else np.zeros(len(table), bool)


def _carried_to_every_capture(table: Table, animal: Array, when: Array) -> Table:
    """A removal belongs to the last capture, and so to the animal."""
    if not table.role("removed"):
        return table
    removal = pd.Series(np.where(_removed(table), when, np.inf)).groupby(animal).transform("min")
    if (later := when > removal.to_numpy()).any():
        removing = _removed(table) & np.isin(animal, animal[later])
        table.refuse(
            later,
            f"the animal is caught after it was removed in {table.rows(removing)}",
            "Correct the tag, or put 1 in 'removed' at the last capture only. If a tag was used "
            "again, give the second animal a tag of its own.",
            column=table.require("tag"),
        )
    return table.assign({"removed": np.isfinite(removal.to_numpy()).astype(int)})


def _check_untagged(table: Table, when: Array, surveys: Groups, findings: list[Diagnostic]) -> None:
    """A fish without a tag has a known history only if it was removed, or no sample followed."""
    tag = table.require("tag")
    untagged = table.missing(tag) & (table.frequencies() > 0) & ~_removed(table)
    if not untagged.any():
        return
    last = _last_occasion(when, surveys)
    hint = (
        "Such a fish would pass for a new one if it were caught again. Fill in its tag; or, if it "
        "was put back untagged, leave the row out. For a sample with no catch, pass occasions=."
    )
    problem = "the tag is missing, or is a code such as NOREAD"
    table.refuse(untagged & (when < last), problem, hint, column=tag)
    message = (
        f"records has no tag in {table.rows(untagged, 10)}, of the last occasion. Each is taken "
        "for an unmarked fish. If its tag was not read, fill it in; if it is no fish, drop the row."
    )
    findings.append(Diagnostic("untagged_animals", message))


def _histories(
    table: Table, surveys: list[str], when: Array, width: int, findings: list[Diagnostic]
) -> pd.DataFrame:
    tag, occasion = table.require("tag"), table.require("occasion")
    tags = table.labels(tag, allow_missing=True)
    own = np.where(tags.codes < 0, len(tags.categories) + np.arange(len(table)), tags.codes)
    key = table.groups(surveys).codes * (own.max(initial=0) + 1) + own
    _, first, animal = np.unique(key, return_index=True, return_inverse=True)
    table = _carried_to_every_capture(table, animal, when)
    caught = np.zeros((len(first), width), np.uint8)
    caught[animal, when] = 1
    if repeats := len(table) - int(caught.sum()):
        message = f"{repeats:,} repeat captures within an occasion count once."
        findings.append(Diagnostic("repeat_captures", message))
    order = np.argsort(when, kind="stable")
    by_animal = table.without([tag, occasion]).frame.take(order).groupby(animal[order])
    if varying := [name for name, most in by_animal.nunique().max().items() if most > 1]:
        message = (
            f"{listing(varying)} varies between an animal's captures; its first value is kept."
        )
        if any(
            has_word(name, *LOSSES, "fate", "disposition", "barged", "transported")
            for name in varying
        ):
            message += " For animals not released, put 1 in a column 'removed' at that capture."
        findings.append(Diagnostic("varying_covariate", message))
    history = (caught + ord("0")).view(f"S{width}").ravel().astype(str)
    # Tags stay whole numbers beside a blank, since a float would round a long one.
    known = tags.categories.astype(object) if (tags.codes < 0).any() else tags.categories
    labels = pd.Series(known).reindex(tags.codes[first]).reset_index(drop=True)
    return pd.DataFrame({tag: labels, "history": history}).join(by_animal.first())
