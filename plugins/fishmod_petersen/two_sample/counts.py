"""The three counts of each two-sample experiment, read and checked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Declaration,
    Diagnostic,
    FormulaError,
    Groups,
    Model,
    Role,
    is_called,
    listing,
)
from fishmod_petersen.catches import with_whole_catch
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.headings import DATES, DEATHS, PASSES, has_word
from fishmod_petersen.histories import read_histories, zeros_and_ones
from fishmod_petersen.numbered_columns import are_numbered, bare_responses

DIED = Role(
    "deaths",
    "The fish killed in marking, which are added to the estimate.",
    "count",
    maybe=DEATHS,
    neutral=0,
)
_LENGTH = Role("length", "The fish's length, for a test that recapture ignores size.", "signed")
EXPERIMENTS = Declaration(
    "data", "experiment", ("survey", DIED), response="count", key=("survey", Declaration.GROUPS)
)
FISH = Declaration(
    "data", "fish", ("survey", "freq", "removed", replace(DIED, maybe=()), _LENGTH), one_animal=True
)

_MOST_NAMED = 30
_SAMPLES = (*DATES, *PASSES, "night", "occasion", "sample", "visit", "trip", "session", "month")


def holds_two_sample_histories(model: Model) -> bool:
    """Three columns of 0 and 1 are three occasions if they are numbered, or cannot be counts."""
    names = model.formula.responses
    if len(names) != 3:
        return bool(names)
    values = zeros_and_ones(model)
    return values is not None and (are_numbered(names) or bool((values[:, 2] > values[:, 1]).any()))


def read_counts(model: OneCensus, groups: Groups, *, replacement: bool, pool: bool) -> Array:
    """n1, n2 and m, each with one entry per group."""
    table, names = model.data, model.formula.responses
    if not names or (len(names) > 3 and zeros_and_ones(model) is None):
        raise FormulaError(
            "The left of ~ must be cbind(marked, examined, recaptured), or two-sample histories: "
            "cbind(first, second) or a column such as '10', '01', '11'."
        )
    if not model.holds_histories():
        if (table.frequencies() != 1).any():
            raise DataError(
                "data has frequencies, but its rows are counts and not animals. "
                "Pass columns={'freq': None}."
            )
        rows = with_whole_catch(model, _three_counts(model, groups), catch=1, recaptures=2)
    else:
        fish = read_histories(model)
        caught, freq = fish.caught, fish.freq * ~fish.removed
        if caught.shape[1] != 2:
            raise DataError(f"The histories have {caught.shape[1]} occasions, not 2. Use Huggins.")
        rows = freq[:, None] * np.column_stack([caught, caught.all(axis=1)])
        names, pool = ["first sample", "second sample", "recaptures"], True
    counts = groups.sum(rows)
    # Pooled rows may be weeks, in which an earlier week's marks are recaptured.
    n1, n2, m = (counts[groups.codes] if pool else rows).T
    _refuse(
        model,
        groups,
        {
            f"{names[2]} is above {names[1]}: more recaptures than fish examined": rows[:, 2]
            > rows[:, 1],
            f"{names[2]} is above {names[0]}: more recaptures than fish marked (if a fish can be "
            "counted twice, pass replacement=True)": (m > n1) & (not replacement),
            f"{names[0]} is 0: no fish were marked, so there is no estimate": n1 == 0,
            f"{names[1]} is 0: no fish were examined, so there is no estimate": n2 == 0,
        },
    )
    if not pool:
        table.require_unique(
            [name for name in groups.index.names if name],
            f"{_one_release(model, rows, pool=True)}If each row has a release of its own, name "
            "the column that tells the experiments apart on the right of ~, or pass pool=True to "
            "add their counts into one experiment.",
        )
    if not model.holds_histories():
        model.diagnostics += _doubtful_releases(model, rows, pool=pool)
    return counts.T


def read_deaths(model: OneCensus) -> Array:
    """For each row, the fish that left the population in marking: ``deaths``, or ``removed``."""
    table, column = model.data, model.data.role("deaths")
    deaths = table.counts(column) if column else np.zeros(len(table))
    if not model.holds_histories():
        return deaths
    fish = read_histories(model)
    table.refuse(
        fish.removed & (deaths > 0),
        f"the fish are both removed and counted in {column!r}, so they would be added twice",
        "Pass columns={'deaths': None}.",
    )
    return deaths + fish.freq * fish.removed


def _doubtful_releases(model: Model, rows: Array, *, pool: bool) -> list[Diagnostic]:
    if not (advice := _one_release(model, rows, pool=pool)):
        return []
    message = (
        f"Each row is taken to have a release of its own, yet {advice}If the releases were only "
        f"equal, write I({model.formula.responses[0]})."
    )
    return [Diagnostic("ambiguous_counts", message)]


def _one_release(model: Model, rows: Array, *, pool: bool) -> str:
    """Advice, if the rows that are added may be the samples that followed one release."""
    name, named = bare_responses(model)[0], model.formula.groups("Huggins")
    places = [each for each in named if not _names_a_sample(each)]
    if name is None or len(rows) == 1 or not (pool or places != named):
        return ""
    series = model.groups(places)
    marked = pd.Series(rows[:, 0]).groupby(series.codes)
    repeated = (series.sizes() > 1) & (marked.nunique() == 1) & (marked.max() > 1)
    if not repeated.any():
        return ""
    which = series.codes == repeated.argmax()
    n1, n2, m = rows[which, 0][0], rows[which, 1].sum(), rows[which, 2].sum()
    return (
        f"{name} is {n1:.0f} in each of {model.data.rows(which, 10)}. If that is one release, "
        "count it once and add only the catches: "
        f"Petersen.from_counts(marked={n1:.0f}, examined={n2:.0f}, recaptured={m:.0f}). "
    )


def _names_a_sample(heading: str) -> bool:
    if has_word(heading, "release", "marking", "tagging"):
        return False
    return has_word(heading, "date", "day") or is_called(heading, _SAMPLES, numbered=True)


def _three_counts(model: Model, groups: Groups) -> Array:
    rows = model.formula.response(model.data, allow_missing=True)
    faults = {}
    for name, column in zip(model.formula.responses, rows.T, strict=True):
        faults[f"{name} is missing"] = np.isnan(column)
        faults[f"{name} is negative"] = column < 0
        faults[f"{name} is not a whole number"] = np.abs(column - np.round(column)) > 1e-9
        faults[f"{name} is above 1e12, the limit"] = column > 1e12
    _refuse(model, groups, faults)
    return np.round(rows)


def _refuse(model: Model, groups: Groups, faults: dict[str, Array]) -> None:
    """One error for all the faults, so that a long table is mended in one pass."""
    lines = []
    for problem, bad in faults.items():
        if bad.any():
            where = model.data.rows(bad, _MOST_NAMED)
            if groups.index.names != [None]:
                where += f" ({listing(groups.names(groups.codes[bad]), _MOST_NAMED)})"
            lines.append(f"- {problem}; {where}")
    if lines:
        raise DataError("\n".join(["data has counts to correct or take out:", *lines]))
