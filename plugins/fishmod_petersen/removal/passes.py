"""Each group's catches and efforts, in the order of its passes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Diagnostic,
    FormulaError,
    Groups,
    as_numbers,
    is_called,
    listing,
    names_a_kind,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.headings import PASSES, names_a_pass, names_effort
from fishmod_petersen.numbered_columns import left_out
from fishmod_petersen.removal.effort import effort_by_column, look_for_effort
from fishmod_petersen.series import end_to_end, pieces

Passes = tuple[Array, Array]  # catch and effort

_ONE_PASS = "one pass is not enough; two or more are needed"
BLANK = "Only the last passes may be blank, if they were not fished. For no catch, write 0."


def from_rows(model: OneCensus, groups: Groups, series: Sequence[Array]) -> list[Passes]:
    """``series`` are the rows of each group in order of time."""
    table, (name,) = model.data, model.formula.responses
    (catch,) = model.formula.response(table, allow_missing=True).T
    table.check(name, catch, minimum=0)
    fished = ~np.isnan(catch)
    rows, owner, step = end_to_end(series)
    passes = np.bincount(owner[fished[rows]], minlength=len(series))
    early, alone = np.zeros((2, len(table)), dtype=bool)
    early[rows], alone[rows] = step < passes[owner], passes[owner] < 2
    table.refuse(early & ~fished, "the value is missing", BLANK, column=name)
    hint = (
        "The right of ~ names the populations, such as sites. For a column of effort, pass "
        "columns={'effort': ...}."
    )
    table.refuse(alone & alone.all(), _ONE_PASS, hint if model.formula.predictors else "")
    rows = rows[fished[rows]]
    kept = pieces(rows, passes)

    effort = np.ones(len(table))
    if column := table.role("effort"):
        effort[fished] = table.take(fished).numbers(column, positive=True)
    look_for_effort(model, kept, catch)
    studies = list(zip(pieces(catch[rows], passes), pieces(effort[rows], passes), strict=True))
    studies = _with_empty_passes(model, groups, kept, studies)
    model.diagnostics += _blank_beside_a_catch(model, groups, passes, series)
    return studies


def catch_by_column(model: OneCensus) -> Array:
    """Rows by passes, with NaN where a pass was not fished."""
    table, names = model.data, model.formula.responses
    if efforts := [name for name in names if names_effort(name)]:
        raise FormulaError(
            f"cbind() holds the catch of each pass, and {efforts[0]!r} is an effort. With a row "
            f"per pass, write 'catch ~ 1' and pass columns={{'effort': {efforts[0]!r}}}."
        )
    catch = model.formula.response(table, allow_missing=True)
    fished = ~np.isnan(catch)
    passes = fished.sum(axis=1)
    for j, name in enumerate(names):
        table.check(name, catch[:, j], minimum=0)
        table.refuse((j < passes) & ~fished[:, j], "the value is missing", BLANK, column=name)
    model.diagnostics += left_out(model, "pass")
    return catch


def from_columns(model: OneCensus, groups: Groups) -> list[Passes]:
    """The table has one row for each group."""
    catch = catch_by_column(model)
    fished = ~np.isnan(catch)
    passes = fished.sum(axis=1)
    model.data.refuse([passes.max() < 2] * len(passes), _ONE_PASS)
    effort, rows = effort_by_column(model, fished), np.argsort(groups.codes)
    model.diagnostics += _blank_beside_a_catch(model, groups, passes[rows], catch[rows])
    return [(catch[row, : passes[row]], effort[row, : passes[row]]) for row in rows.tolist()]


def _blank_beside_a_catch(
    model: OneCensus, groups: Groups, fished: Array, listed: Sequence[Array] | Array
) -> list[Diagnostic]:
    """A finding where one species' last pass is blank, though another's shows it was fished."""
    levels = [name for name in groups.index.names if name]
    places = [name for name in levels if not names_a_kind(name)]
    blank = fished < [len(each) for each in listed]
    if places == levels or not blank.any():
        return []
    passes = pd.Series(fished, groups.index)
    most = passes.groupby(level=places).transform("max").to_numpy() if places else fished.max()
    return blank_passes(groups, blank & (fished < most))


def blank_passes(groups: Groups, short: Array) -> list[Diagnostic]:
    """The finding for groups that are ``short`` of a pass on which others were counted."""
    if not short.any():
        return []
    message = (
        f"A blank pass is taken as not fished for {listing(groups.names(short))}, though other "
        "fish were counted on it. If none were caught, write 0."
    )
    return [Diagnostic("absent_rows", message)]


def _with_empty_passes(
    model: OneCensus, groups: Groups, series: Sequence[Array], studies: list[Passes]
) -> list[Passes]:
    """Passes 1 and 3 show that a pass 2 was fished, whereas occasions 1 and 3 may be days."""
    column = model.data.role("occasion")
    if column is None or not (is_called(column, PASSES, numbered=True) or names_a_pass(column)):
        return studies
    numbers = as_numbers(model.data.series(column))
    if not np.all((numbers >= 1) & (numbers <= 10) & (numbers == np.round(numbers))):
        return studies
    rows, owner, step = end_to_end(series)
    first = numbers[rows[np.arange(len(rows)) - step]]
    places = (numbers[rows] - first).astype(int)
    skips = np.bincount(owner, places >= np.bincount(owner)[owner], len(series)) > 0
    # The effort of an absent pass is known only if it is the same on all.
    gapped = skips.copy()
    gapped[skips] = [len(set(studies[i][1])) == 1 for i in np.flatnonzero(skips)]
    if not gapped.any():
        return studies
    for i in np.flatnonzero(gapped):
        catch = np.bincount(places[owner == i], studies[i][0])
        studies[i] = catch, np.full(len(catch), studies[i][1][0])
    where = f" for {listing(groups.names(gapped))}" if groups.index.names != [None] else ""
    message = (
        f"data has no row for a {column} in the middle of the series{where}, so its catch is "
        "taken for 0. If its record was lost, keep only the passes before it."
    )
    if (gapped == skips).all() and (first == 1).all():
        # Every gap is filled, so the core's finding that rows are absent no longer holds.
        model.diagnostics[:] = [each for each in model.diagnostics if each.code != "absent_rows"]
    model.diagnostics.append(Diagnostic("absent_rows", message))
    return studies
