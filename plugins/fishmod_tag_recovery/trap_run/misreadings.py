"""Signs that a trap's table does not mean what it is read to mean."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Diagnostic,
    Formula,
    Table,
    as_numbers,
    heading_words,
    steps_left_out,
)
from fishmod_tag_recovery.trap_run.times import Times

_BUSY = 50  # fish; no trap catches none beside such rows
_NEAR_THE_PEAK = 0.1  # of the largest catch
_OUT = re.compile(
    r"\b(not?[ -]?(fish|operat|run|sampl|deploy|install)|trap out|out$|pulled|stopped|raised|down$"
    r"|inoperab|jammed)",
    re.IGNORECASE,
)
_EFFORT = {"hours", "hrs", "minutes", "nights", "days", "effort", "fished", "op", "uptime"}
_CATCH = {"unmarked", "untagged", "unclipped", "catch", "wild", "hatchery"}
_RELEASES, _RECAPTURES, _UNMARKED = "the marks released", "recaptures", "the unmarked catch"


def of_columns(table: Table, formula: Formula) -> list[Diagnostic]:
    names, used = formula.responses, formula.columns(table)
    return [
        *_out_of_place(names),
        *steps_left_out(table, names[1:-1], used, "lag"),
        *_unused_effort(table, used),
    ]


def _kind_of(heading: str) -> str | None:
    words = set(heading_words(heading))
    if any(word.startswith(("recap", "recov")) or re.fullmatch(r"lag\d*", word) for word in words):
        return _RECAPTURES
    if words & {"released", "release", "releases"}:
        return _RELEASES
    return _UNMARKED if words & _CATCH and not words & {"marked", "tagged", "marks"} else None


def _out_of_place(names: Sequence[str]) -> list[Diagnostic]:
    places = [_RELEASES, *[_RECAPTURES] * (len(names) - 2), _UNMARKED]
    wrong = [
        f"{name!r} is read as {place}"
        for name, place in zip(names, places, strict=True)
        if _kind_of(name) not in (None, place)
    ]
    message = (
        f"By its place in cbind(), {' and '.join(wrong)}. The order is cbind(released, recaptured, "
        "unmarked); fit two kinds of unmarked fish one at a time, or add them, as in I(a + b)."
    )
    return [Diagnostic("ambiguous_counts", message)] if wrong else []


def _unused_effort(table: Table, used: Sequence[str]) -> list[Diagnostic]:
    if table.role("fished") or not table.roles.wanted("fished"):
        return []
    findings = []
    for name in table.columns:
        words = set(heading_words(name))
        timed = words & _EFFORT and not words & {"degree", "since", "daylight"}
        if timed and name not in used and table.columns.count(name) == 1:
            values = as_numbers(table.series(name))
            if len(np.unique(values[np.isfinite(values)])) > 1:
                message = (
                    f"The unused column {name!r} may say how long the trap fished, yet every row "
                    "with a catch is taken as fished in full. If so, give that time as a share "
                    "from 0 to 1, such as hours / 24, in a column fished. If not, pass "
                    "columns={'fished': None}."
                )
                findings.append(Diagnostic("unused_column", message))
    return findings


def zeros_for_blanks(
    table: Table, times: Times, catch: Array, segments: list[int]
) -> list[Diagnostic]:
    """A finding for catches of 0 in the thick of the run, or beside a remark such as "pulled".

    ``catch`` is NaN where the trap did not fish.
    """
    caught = pd.Series(catch).where(catch > 0).groupby(np.repeat(range(len(segments)), segments))
    before, after = caught.ffill().to_numpy(), caught.bfill().to_numpy()
    at_an_end = np.isnan(before) | np.isnan(after)
    busy = np.where(at_an_end, max(_BUSY, _NEAR_THE_PEAK * np.nan_to_num(catch).max()), _BUSY)
    doubtful = np.fmin(before, after) >= busy
    for row in np.flatnonzero(catch == 0):
        remarks = (cell for cell in table.frame.iloc[row] if isinstance(cell, str))
        doubtful[row] |= any(_OUT.search(remark.strip()) for remark in remarks)
    if not (doubtful := doubtful & (catch == 0)).any():
        return []
    message = (
        f"The trap is taken to have fished, and caught nothing, in {times.named(doubtful)}. The "
        "catches around it, or a remark, suggest that it was out. If so, leave the catch blank: a "
        "0 distorts both the run and the efficiency."
    )
    return [Diagnostic("ambiguous_counts", message)]
