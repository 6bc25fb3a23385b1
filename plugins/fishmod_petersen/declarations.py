"""The tables that several designs share: a row per animal, and a row per occasion."""

from collections.abc import Sequence
from dataclasses import replace

from fishmod.plugin import Declaration, Model, Role, Table, is_called
from fishmod_petersen.headings import (
    DATES,
    DEATHS,
    PASSES,
    REMOVALS,
    columns_counting,
    numbers_passes,
)

OCCASION = Role(
    "occasion", "Puts the samples in order.", also=PASSES, maybe=("sample", "visit", "session")
)
TIME = Role("time", "Puts the samples in order, if there is no occasion.", maybe=DATES)
SEPARATE_EXPERIMENTS = "If they are separate experiments, name them on the right of ~."
LOSSES = (*DEATHS, *REMOVALS)

ANIMALS = Declaration("data", "animal", ("survey", "freq"), one_animal=True)
HISTORIES = replace(ANIMALS, roles=(*ANIMALS.roles, "removed"))
OCCASIONS = Declaration(
    "data",
    "occasion",
    ("survey", OCCASION, TIME),
    response="count",
    key=("survey", Declaration.GROUPS),
    sequence=("occasion", "time"),
    advice=SEPARATE_EXPERIMENTS,
)


def distinct(table: Table, names: Sequence[str]) -> int:
    """The number of combinations of labels in these columns; a blank is one more label."""
    return int(table.codes(names).max(initial=-1)) + 1 if names else 1


def with_role(declaration: Declaration, role: Role) -> Declaration:
    """The declaration with this role in place of its namesake."""
    return replace(declaration, roles=list((declaration.by_name() | {role.name: role}).values()))


def with_own_losses(declaration: Declaration, model: Model) -> Declaration:
    """The declaration, knowing also this table's names for lost fish, such as ``n_dead``."""
    unread = {
        (*names, *columns_counting(model.data, *names)): advice
        for names, advice in declaration.unread.items()
    }
    return replace(declaration, unread=unread)


def with_sure_passes(declaration: Declaration, model: Model, *, always: str = "") -> Declaration:
    """The declaration, with the occasion left to a ``pass`` or ``run`` only where it fits.

    A run may also be a stock or a habitat, and passes may start again each day of one census. So
    the column must give each row of a group a label of its own, unless it is called ``always``.
    """
    table, role = model.data, declaration.by_name()["occasion"]
    right = list(filter(None, map(table.find, model.formula.predictors)))
    named = [*right, *map(table.find, model.formula.responses)]
    groups = [*table.role_columns("survey"), *right]

    def fits(name: str) -> bool:
        if name in named or table.columns.count(name) > 1 or table.missing(name).all():
            return False
        if is_called(name, [always], numbered=True):
            return True
        rows = len(table)
        # Runs that are numbered on through the whole table are a log, and not passes.
        logged = distinct(table, groups) > 1 and distinct(table, [name]) == rows
        unique = distinct(table, [*groups, name]) == rows
        timed = table.role("time") and not (always and numbers_passes(table, name))
        return unique and not (logged or table.missing(name).any() or timed)

    sure = [
        name
        for usual in (role.name, *role.also)
        for name in table.columns
        if is_called(name, [usual], numbered=True) and fits(name)
    ]
    once = [name for name in table.columns if table.columns.count(name) == 1]
    sure += [name for name in once if numbers_passes(table, name) and fits(name)]
    return with_role(declaration, replace(role, also=sure[:1], maybe=(*role.also, *role.maybe)))
