"""The fish put back after each sample, from whichever third column a census sheet keeps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Diagnostic, as_numbers, is_called
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import LOSSES
from fishmod_petersen.headings import (
    counts_of,
    has_word,
    names_marks_at_large,
    names_new_marks,
)
from fishmod_petersen.numbered_columns import bare_responses
from fishmod_petersen.series import end_to_end

_RELEASES = ("released", "release", "releases", "returned", "alive", "r")
_MARKS = ("marked", "marks", "tagged", "tags", "clipped")
# Handling seldom kills more than this share of a catch.
_FEW_DEATHS = 0.1
# With fewer recaptures, it may be chance that as many fish died.
_TELLING_RECAPTURES = 5


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of all censuses, each in order of time, and which are ``first`` and ``last``."""

    caught: Array
    recaptured: Array
    third: Array
    first: Array
    last: Array

    @classmethod
    def of(cls, counts: Array, series: Sequence[Array]) -> "Sheet":
        rows, _, step = end_to_end(series)
        caught, recaptured, third = counts[rows].T
        return cls(caught, np.nan_to_num(recaptured), third, step == 0, np.roll(step == 0, -1))

    @property
    def unmarked(self) -> Array:
        return self.caught - self.recaptured

    def could_release(self, released: Array) -> bool:
        """Whether these releases leave enough marks at large. The last of a census play no part."""
        gain = np.where(self.last, 0, released - self.recaptured)
        before = np.cumsum(gain) - gain
        at_large = before - before[self.first][np.cumsum(self.first) - 1]
        in_range = ((released >= 0) & (released <= self.caught)) | self.last
        return bool(in_range.all() and (self.recaptured <= at_large).all())

    def removed(self, released: Array) -> float:
        return float((self.caught - released)[~self.last].sum())

    def loses_few(self, released: Array) -> bool:
        return self.removed(released) <= _FEW_DEATHS * self.caught[~self.last].sum()


def with_releases(model: OneCensus, counts: Array, series: Sequence[Array]) -> Array:
    """``counts``, with all the fish put back as their third column.

    ``series`` are the rows of each census in order of time. An expression is taken as it stands.
    """
    name = bare_responses(model)[2]
    if name is None:
        return counts
    sheet, counts = Sheet.of(counts, series), counts.copy()
    for reading in (_from_losses, _from_marks_at_large, _from_new_marks):
        if (released := reading(model, sheet, name)) is not None:
            counts[np.concatenate(series), 2] = released
            return counts
    model.diagnostics += _mostly_removed(model, sheet, name)
    return counts


def _mostly_removed(model: OneCensus, sheet: Sheet, name: str) -> list[Diagnostic]:
    """A finding for a column of unknown meaning, by which most of the catch was not put back."""
    removed, caught = sheet.removed(sheet.third), sheet.caught[~sheet.last].sum()
    if has_word(name, *_RELEASES, *_MARKS, "rel", "back") or not removed > caught / 2:
        return []
    message = (
        f"{name!r} is taken for the fish put back, so {removed:,.0f} of {caught:,.0f} were "
        f"removed. If it counts the removed, write I({model.formula.responses[0]} - {name}); if "
        f"not, write I({name})."
    )
    return [Diagnostic("ambiguous_counts", message)]


def _from_losses(model: OneCensus, sheet: Sheet, name: str) -> Array | None:
    released = sheet.caught - np.nan_to_num(sheet.third)
    if not counts_of(name, *LOSSES) or (released < 0).any():
        return None
    model.notes.append(f"{name} is taken for the fish that were not put back.")
    return released


def _from_marks_at_large(model: OneCensus, sheet: Sheet, name: str) -> Array | None:
    """FSA's M, the marks at large before each sample; or their running total after it."""
    marks = np.where(sheet.first, np.nan_to_num(sheet.third), sheet.third)
    named = name == "M" or names_marks_at_large(name)
    as_releases = sheet.could_release(sheet.third) and not (sheet.third > sheet.caught).any()
    if marks[sheet.first].any():
        # A running total soon outgrows the unmarked catch, which the newly marked never do.
        if not (marks > sheet.unmarked).any():
            return None
        when, gain = "after", marks - np.where(sheet.first, 0, np.roll(marks, 1))
    else:
        when, gain = "before", np.roll(marks, -1) - marks
    released = np.where(sheet.last, sheet.caught, gain + sheet.recaptured)
    if not sheet.could_release(released) or not (named or sheet.loses_few(released)):
        return None
    if as_releases and (when == "after" or not (named or sheet.removed(released) == 0)):
        return None
    model.notes.append(f"{name} is taken for the marks at large {when} each sample.")
    return released


def _from_new_marks(model: OneCensus, sheet: Sheet, name: str) -> Array | None:
    # Crews often mark nothing in the last sample.
    given = ~(sheet.last & (np.nan_to_num(sheet.third) == 0))
    recaptures = sheet.recaptured[~sheet.last].sum()
    if not recaptures or not (sheet.third <= sheet.unmarked)[given].all():
        return None
    released = np.where(given, sheet.third + sheet.recaptured, sheet.caught)
    if names_new_marks(name):
        model.notes.append(f"{name} is taken for the newly marked; recaptures were put back too.")
        return released
    removed = sheet.removed(released)
    if has_word(name, *_RELEASES):
        newly = removed == 0 and recaptures >= _TELLING_RECAPTURES
    else:
        newly = sheet.loses_few(released) or has_word(name, *_MARKS)
    if newly or sheet.loses_few(released):
        model.diagnostics.append(_doubt(model, name, removed, recaptures, newly=newly))
    return released if newly else None


def _doubt(
    model: OneCensus, name: str, removed: float, recaptures: float, *, newly: bool
) -> Diagnostic:
    taken = "the newly marked" if newly else "all the fish put back"
    message = (
        f"{name!r} never exceeds the unmarked catch, and is taken for {taken}. If it is the newly "
        f"marked, {removed:,.0f} fish were removed: write I({name} + "
        f"{model.formula.responses[1]}). If it includes old marks, {removed + recaptures:,.0f} "
        f"were: write I({name})."
    )
    return Diagnostic("ambiguous_counts", message)


def unread_releases(model: OneCensus, counts: Array, series: Sequence[Array]) -> list[Diagnostic]:
    """Findings for unused columns that show losses, in a census read as having none."""
    table, caught = model.data, counts[:, 0]
    early = np.concatenate([rows[:-1] for rows in series])
    if counts.shape[1] == 3 and (counts[early, 2] != caught[early]).any():
        return []
    unmarked, used = caught - np.nan_to_num(counts[:, 1]), model.formula.columns(table)
    advice = {}
    for name in table.columns:
        if name in used or table.columns.count(name) > 1:
            continue
        if counts_of(name, *LOSSES) and np.nansum(as_numbers(table.series(name))[early]) > 0:
            advice[name] = "If it counts fish that were not put back"
        elif counts_of(name, *_RELEASES) or _names_marks_put_on(name):
            values = as_numbers(table.series(name))[early]
            if (values < caught[early]).any() and not np.array_equal(values, unmarked[early]):
                advice[name] = "If it counts the fish put back, or newly marked"
    return [
        Diagnostic(
            "unused_column",
            f"The column {name!r} of data is unused, and every fish is taken to have been put back "
            f"marked. {condition}, make it the third column of cbind().",
        )
        for name, condition in advice.items()
    ]


def _names_marks_put_on(heading: str) -> bool:
    return is_called(heading, ("newly marked", "new marks", "newly tagged", "new tags"))
