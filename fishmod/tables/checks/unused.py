"""A look at the columns that the estimate does not use. Most are harmless, and raise nothing."""

from collections.abc import Mapping, Sequence

import numpy as np

from fishmod.errors import Diagnostic
from fishmod.tables import headings
from fishmod.tables.checks import sequences
from fishmod.tables.checks.declared import Declared
from fishmod.tables.declaration import REMOVED, Role
from fishmod.tables.numbers import as_numbers
from fishmod.tables.patterns import codes_of, distinct, how_to_choose, is_plain, unused_tally


def doubts(
    declared: Declared, unused: Sequence[str], played: Mapping[str, str]
) -> dict[str, Diagnostic]:
    """A finding for each unused column whose heading or pattern says that it matters.

    ``played`` holds the column of each role that any table has.
    """
    spare = nameable(declared, unused)
    if not spare or not len(declared.table):
        return {}
    return {
        **sequences.restarts(declared, spare),
        **_repeated_tags(declared, spare),
        **_tally(declared, spare, played),
        **_possible_roles(declared, spare, played),
        **_unread(declared, spare),
    }


def nameable(declared: Declared, unused: Sequence[str]) -> list[str]:
    """Without repeated headings and columns of lists, on which no advice could be given."""
    table = declared.table
    once = [name for name in unused if table.columns.count(name) == 1]
    return [name for name in once if is_plain(table.frame[name])]


def _is_vacant(declared: Declared, role: str) -> bool:
    """Whether the role is neither switched off nor played by a column."""
    table = declared.table
    return role in table.roles.columns and not table.role(role)


def _tally(
    declared: Declared, spare: Sequence[str], played: Mapping[str, str]
) -> dict[str, Diagnostic]:
    table = declared.table
    if not (declared.declaration.one_animal and _is_vacant(declared, "freq")):
        return {}
    labelled = [name for name, role in declared.roles.items() if role.holds == "label"]
    kinds = declared.columns_of(labelled)
    if declared.declaration.response in ("label", "count"):
        kinds += declared.responses
    tally = unused_tally(
        table.name,
        table.frame[list(spare)],
        [codes_of(table.series(name)) for name in kinds],
        [codes_of(table.series(name)) for name in declared.used if name not in kinds],
        played.get("freq"),
    )
    return dict([tally]) if tally else {}


def _repeated_tags(declared: Declared, spare: Sequence[str]) -> dict[str, Diagnostic]:
    """A tag on several rows of one survey is one animal counted several times."""
    table = declared.table
    if not declared.declaration.one_animal or "survey" not in declared.roles:
        return {}
    findings = {}
    for name in spare:
        if not headings.is_called(name, ("tag", "pit", "pit tag"), numbered=True):
            continue
        tags = declared.table.codes([*table.role_columns("survey"), name])[~table.missing(name)]
        times = np.unique(tags, return_counts=True)[1]
        # A batch mark or a word for "no tag" stands on many rows.
        if len(times) > len(tags) / 4 and np.count_nonzero(times > 1) > 1:
            message = (
                f"Each row of {table.name} is counted as another animal, yet "
                f"{np.count_nonzero(times > 1):,} labels in the column {name!r} stand on several "
                "rows. If those are the same animals, keep one row for each."
            )
            findings[name] = Diagnostic("unused_column", message)
    return findings


def _possible_roles(
    declared: Declared, spare: Sequence[str], played: Mapping[str, str]
) -> dict[str, Diagnostic]:
    findings = {}
    for role in declared.roles.values():
        # Tallies and surveys have checks of their own, and Histories.read looks for losses.
        own_check = role.name in ("freq", "survey") or role is REMOVED
        if own_check or not _is_vacant(declared, role.name):
            continue
        for name in spare:
            if _might_be(name, role) and _would_matter(declared, name, role):
                message = (
                    f"The column {name!r} of {declared.table.name} is unused. If it has the role "
                    f"{role.name!r}, {how_to_choose(role.name, name, played.get(role.name))}"
                )
                findings[name] = Diagnostic("unused_column", message)
    return findings


def _might_be(name: str, role: Role) -> bool:
    names = (role.name, *role.also, *role.maybe)
    if role.holds == "label":
        return headings.is_called(name, names, numbered=True)
    return headings.is_called_in_any_unit(name, names)


def _would_matter(declared: Declared, name: str, role: Role) -> bool:
    column = declared.table.frame[name]
    if role.name in declared.declaration.sequence:
        return declared.step is None and sequences.against_the_rows(declared, name)
    if role.holds == "label":
        labels = distinct(codes_of(column.dropna()))
        # As the last of a key, a label of its own for every row is what is assumed anyway.
        assumed = labels == len(column) and role.name in declared.declaration.key[-1:]
        return labels > 1 and not assumed
    values = as_numbers(column)
    values = values[np.isfinite(values)]
    return distinct(values) > 1 if role.neutral is None else bool(np.any(values != role.neutral))


def _unread(declared: Declared, spare: Sequence[str]) -> dict[str, Diagnostic]:
    findings = {}
    for names, advice in declared.declaration.unread.items():
        for name in spare:
            if not headings.is_called(name, names):
                continue
            values = as_numbers(declared.table.frame[name], yes_no=True)
            if set(values[np.isfinite(values)]) not in (set(), {0}, {1}):
                message = (
                    f"The column {name!r} of {declared.table.name} is unused. "
                    + advice.replace("{column}", repr(name))
                )
                findings[name] = Diagnostic("unused_column", message)
    return findings
