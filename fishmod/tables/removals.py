"""Animals not released: the role ``removed``, and the unused columns that tell of them."""

import re
from collections.abc import Sequence

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.tables.declaration import REMOVED
from fishmod.tables.headings import heading_words, is_called
from fishmod.tables.numbers import as_numbers
from fishmod.tables.patterns import is_plain
from fishmod.tables.table import Table

FOR_A_NEGATIVE_COUNT = (
    "If a minus sign marks animals that were not released, as in program MARK, make the number "
    "positive and put 1 in a column 'removed'."
)
FOR_A_TWO = (
    "If 2 marks an animal that was not released, write 1 there, and put 1 in a column 'removed'."
)
_LOSSES = frozenset((REMOVED.name, *REMOVED.maybe))
_FATES = frozenset(
    ("fate", "status", "condition", "disposition", "disp", "outcome", "state", "action")
)
_CARRIED_OFF = frozenset(
    ("barge", "barged", "transport", "transported", "trucked", "removal", "removed", "sacrificed")
)
_REMARKS = ("route", "passage", "comment", "comments", "remark", "remarks", "note", "notes")
_PUT_BACK = ("released", "released alive", "returned", "returned to river", "put back")
_DENIAL = re.compile(r"(?i)(not?|tag)\b")
_AROUND_LOSSES = """n no nr num number of fish count total the in on at handling marking tagging
    capture captures caught catch trap net marked unmarked tagged untagged is was flag"""


def read_removed(table: Table, early: Array, responses: Sequence[str]) -> Array:
    """Which rows were not released. ``early`` are those last caught before the last occasion."""
    column = table.role("removed")
    if column is None or column in map(table.find, responses):
        return np.zeros(len(table), dtype=bool)
    freq = table.frequencies()
    values = as_numbers(table.series(column), yes_no=True)
    values = np.where(table.missing(column) | (freq == 0), 0.0, values)
    removed = values != 0
    # After the last occasion no estimate depends on it, however it is written.
    if (removed & early).any():
        switch = "If the column means something else, pass columns={'removed': None}."
        table.refuse(
            (values > 1) & (values <= freq),
            "must be 0 or 1, and not a count",
            "A 1 removes all the animals of its row. Split each row in two: the released with 0, "
            f"and the others with 1, each with its own {table.role('freq')!r}. {switch}",
            column=column,
        )
        hint = f"Put 1 if the animal was not released after its last capture. {switch}"
        table.refuse(removed & (values != 1), "must be 0 or 1, or yes or no", hint, column=column)
    return removed


def unread_fates(table: Table, at_large: Array, named: Sequence[str]) -> list[Diagnostic]:
    """A finding for a column such as ``dead`` or ``fate``, if it tells of losses.

    ``at_large`` are the rows taken to have been released before the last occasion, and ``named``
    the columns of the formula.
    """
    if "removed" not in table.roles.columns:
        return []
    used = {*map(table.find, named), *table.role_columns(*table.roles.columns)}
    diagnostics = []
    for name in table.columns:
        if name in used or table.columns.count(name) > 1:
            continue
        lost = _lost_by(table, name) & at_large
        if lost.any():
            said = listing(map(repr, table.series(name)[lost].unique()[:5].tolist()))
            message = (
                f"The column {name!r} of {table.name} is unused, yet it says {said} in "
                f"{table.rows(lost, 10)}, whose animals are taken to have been put back alive. "
                + _way_out(table, name)
            )
            diagnostics.append(Diagnostic("unused_column", message))
    return diagnostics


def _lost_by(table: Table, name: str) -> Array:
    """The rows that this column says were not released."""
    lost, words = np.zeros(len(table), dtype=bool), set(heading_words(name))
    names_a_fate = not _FATES.isdisjoint(words)
    tells = words & {*_CARRIED_OFF, *_REMARKS} or is_called(name, _PUT_BACK)
    if not (_names_losses(name) or names_a_fate or tells) or not is_plain(table.series(name)):
        return lost
    if not (_names_losses(name) or names_a_fate):
        return _told_by(table, name, words)
    if _names_losses(name):
        values = as_numbers(table.series(name), yes_no=True)
        # A 1 for every animal says something else, such as that its tag was retained.
        if not (values == 1).all():
            lost = values > 0
    written = table.series(name).astype(str)
    fates = [fate for fate in written.dropna().unique() if _says_lost(fate)]
    return lost | written.isin(fates).to_numpy()


def _told_by(table: Table, name: str, words: set[str]) -> Array:
    """Of ``released`` with a 0, ``barge_site`` with an entry, and ``route`` with "barged"."""
    values, given = as_numbers(table.series(name), yes_no=True), ~table.missing(name)
    if is_called(name, _PUT_BACK):
        return (values == 0) & np.isin(values[given], (0, 1)).all() & (values == 1).any()
    if words.isdisjoint(_REMARKS):
        entered = given & (values != 0)
        return entered & (not entered.all())
    written = table.series(name).astype(str)
    said = [
        text
        for text in written.dropna().unique()
        if (_CARRIED_OFF - {"removed", "removal"}) & set(heading_words(text))
    ]
    return written.isin([text for text in said if not _DENIAL.match(text)]).to_numpy()


def _names_losses(heading: str) -> bool:
    """True of ``dead`` and ``n_dead``, but not of ``dead_trees``."""
    words = set(heading_words(heading))
    counts_them = bool(words & _LOSSES) and words <= {*_LOSSES, *_AROUND_LOSSES.split()}
    return counts_them or is_called(heading, REMOVED.also)


def _says_lost(fate: str) -> bool:
    # A loss is as likely that of a tag.
    said = (_LOSSES - {"loss"}).intersection(heading_words(fate))
    return bool(said) and not _DENIAL.match(fate)


def _way_out(table: Table, name: str) -> str:
    if column := table.role("removed"):
        return f"If they were not, put 1 in {column!r} for them; if they were, drop the column."
    remedy = "put 1 for them in a column 'removed'"
    if _names_losses(name):
        remedy = f"pass columns={{'removed': {name!r}}}"
    return f"If they were not, {remedy}; if they were, pass columns={{'removed': None}}."
