"""A user's table beside its declaration and the formula."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fishmod.arrays import Array
from fishmod.tables.declaration import Declaration, Role
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table


@dataclass(frozen=True)
class Mentions:
    """The names in a formula: on its ``left``, its ``right``, and as ``bare`` responses.

    ``groups`` are those on the right if it is a plain sum of names.
    """

    left: Sequence[str] = ()
    bare: Sequence[str] = ()
    right: Sequence[str] = ()
    groups: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Declared:
    """Gives the declaration's roles as the columns that this table has for them."""

    declaration: Declaration
    table: Table
    mentions: Mentions = field(default_factory=Mentions)
    added: int = 0  # the rows of zeros that the table has gained

    @cached_property
    def roles(self) -> dict[str, Role]:
        return self.declaration.by_name()

    def present(self, names: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(filter(None, map(self.table.find, names))))

    @property
    def responses(self) -> list[str]:
        return self.present(self.mentions.bare) if self.table.name == "data" else []

    @property
    def groups(self) -> list[str]:
        return self.present(self.mentions.groups)

    def columns_of(self, roles: Sequence[str]) -> list[str]:
        columns = []
        for role in roles:
            columns += self.groups if role == Declaration.GROUPS else self.table.role_columns(role)
        return list(dict.fromkeys(columns))

    @property
    def step(self) -> str | None:
        """The column that orders the rows of one key."""
        return next(iter(self.columns_of(self.declaration.sequence)), None)

    @property
    def key(self) -> list[str] | None:
        """The columns that identify a row; None if the table lacks the one that matters."""
        roles = self.declaration.key
        if self.declaration.sequence:
            return None if self.step is None else [*self.series_columns, self.step]
        if not roles or not (roles[-1] == Declaration.GROUPS or self.columns_of(roles[-1:])):
            return None
        return self.columns_of(roles)

    @property
    def series_columns(self) -> list[str]:
        """The columns that tell one sequence from another."""
        return [name for name in self.columns_of(self.declaration.key) if name != self.step]

    @property
    def used(self) -> list[str]:
        named = self.present([*self.mentions.left, *self.mentions.right])
        return list(dict.fromkeys([*self.columns_of(list(self.roles)), *named]))

    @property
    def label_columns(self) -> list[str]:
        labelled = [name for name, role in self.roles.items() if role.holds == "label"]
        return self.columns_of([*labelled, Declaration.GROUPS])

    @cached_property
    def counting(self) -> Array:
        """Which rows count: all but those that stand for no animal."""
        column = self.table.role("freq") if "freq" in self.roles else None
        if column is None:
            return np.ones(len(self.table), dtype=bool)
        return as_numbers(self.table.series(column)) != 0
