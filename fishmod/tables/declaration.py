"""What an estimator says of each of its tables, so that the core can check them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar, Literal

from fishmod.errors import FishmodError, listing
from fishmod.tables.headings import SURVEYS

Holds = Literal["label", "count", "amount", "positive", "signed", "measure"]
HOLDS: Mapping[str, str] = {
    "label": "a label",
    "count": "a whole number from 0",
    "amount": "a number from 0",
    "positive": "a number above 0",
    "signed": "a number of either sign",
    "measure": "a number, from 0 if it is named as a weight, a length or a count",
}


@dataclass(frozen=True)
class Role:
    """A column that counts whether or not the formula names it.

    Parameters
    ----------
    name
        The role, and the column that it looks for. ``columns=`` gives it another.
    about
        What it holds, as a sentence for ``--help``.
    holds
        "label"; or the range of a measurement: "count", "amount" (from 0), "positive", "signed",
        or "measure", which is signed unless its heading says that it is a weight or the like.
        Values out of range are refused, and codes for missing get a warning. Blanks pass.
    also
        Other headings that can mean nothing else. Such a column is used.
    maybe
        Headings that might mean it. Such a column is not used, and gets a warning.
    neutral
        The value that changes nothing, such as 1 for a multiplier. A column under a ``maybe``
        heading is harmless if it holds only this; or, without ``neutral``, any one value.
    """

    name: str
    about: str
    holds: Holds = "label"
    _: KW_ONLY
    also: Sequence[str] = ()
    maybe: Sequence[str] = ()
    neutral: float | None = None

    def __post_init__(self) -> None:
        if self.holds not in HOLDS:
            raise FishmodError(f"The role {self.name!r} must hold one of: {listing(HOLDS)}.")


REMOVED = Role(
    "removed",
    "1 or yes if the animal was not released after its last capture; 0, no or a blank if it was.",
    also=("not released", "lost on capture", "loss on capture"),
    maybe=(
        *("dead", "deaths", "died", "mortalities", "mortality", "morts", "mort", "killed", "doa"),
        *("removal", "removals", "sacrificed", "harvested", "kept", "retained", "loss", "losses"),
        *("culled", "cull", "euthanized", "euthanised", "barged", "transported", "trucked"),
        *("chopped", "chop", "censored"),
    ),
)
_COMMON_ROLES = (
    REMOVED,
    Role(
        "survey",
        "Tells repeated surveys apart. They are never added.",
        maybe=SURVEYS,
    ),
    Role(
        "freq",
        "The number of animals that the row stands for; without it, one.",
        "count",
        maybe=("count", "number", "n", "frequency", "tally"),
        neutral=1,
    ),
    Role("stratum", "The stratum of the design.", maybe=("strata", "strat")),
    Role("haul", "The haul.", maybe=("tow",)),
    Role("transect", "The transect.", maybe=("line",)),
    Role("occasion", "Puts the samples in order.", also=("pass",), maybe=("sample", "visit")),
    Role(
        "time",
        "Puts the samples in order, if there is no occasion.",
        maybe=("date", "datetime", "day", "week"),
    ),
)


@dataclass(frozen=True, eq=False)
class Declaration:
    """One table of an estimator: what a row is, and which columns count.

    Parameters
    ----------
    table
        "data", or the keyword by which the table is passed.
    row
        What one row is, to follow the words "one row per".
    roles
        Each a ``Role``, or the name of a common one: "survey", "freq", "stratum", "haul",
        "transect", "occasion", "time" or, beside capture histories, "removed".
    required
        The roles that the estimator cannot do without. It asks for them with ``Table.require``.
    response
        The range of the columns left of ``~``, as for ``Role.holds``.
    counted
        What the left of ``~`` counts, such as "fish", if the summary should give its sum.
    key
        The roles that identify a row; ``Declaration.GROUPS`` stands for the formula's groups. Two
        rows for one key are refused, unless the table lacks the last of these roles.
    sequence
        The roles that may put the rows of one key in order. The first present ends the key.
    complete, within, absent
        A role of the key whose labels each need a row for every combination of the rest. They
        are expected wherever they occur ``within`` these roles and one place. An ``absent`` row
        is "refused", or added with a response of "zero".
    one_animal
        Whether a row without ``freq`` is one animal, so that an unused tally gets a warning.
    covers
        If the rows sample a region: the roles, such as "stratum", that one survey covers. Periods
        that each cover them all are taken for surveys.
    unread
        Headings that would change the answer though no role takes them, each group with advice.
        Such a column gets a warning, unless it holds only 0 or only 1.
    advice
        The way out, added to the refusal of a repeated or an absent row.
    """

    GROUPS: ClassVar[str] = "~"

    table: str
    row: str
    roles: Sequence[Role | str] = ()
    _: KW_ONLY
    required: Sequence[str] = ()
    response: Holds = "label"
    counted: str = ""
    key: Sequence[str] = ()
    sequence: Sequence[str] = ()
    complete: str | None = None
    within: Sequence[str] = ("survey",)
    absent: Literal["refused", "zero"] = "refused"
    one_animal: bool = False
    covers: Sequence[str] | None = None
    unread: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    advice: str = ""

    def __post_init__(self) -> None:
        known = {*self.by_name(), self.GROUPS}
        named = [*self.required, *self.key, *self.sequence, *(self.covers or ())]
        if self.complete is not None:
            named.append(self.complete)
        if unknown := [name for name in named if name not in known]:
            raise FishmodError(
                f"The declaration of {self.table} uses {listing(unknown)} without that role."
            )
        if self.response not in HOLDS:
            raise FishmodError(f"A response must hold one of: {listing(HOLDS)}.")

    def by_name(self) -> dict[str, Role]:
        """The roles, with the common ones written out."""
        common = {role.name: role for role in _COMMON_ROLES}
        for role in self.roles:
            if isinstance(role, str) and role not in common:
                raise FishmodError(f"{role!r} is not a common role. Describe it with a Role.")
        roles = [common[role] if isinstance(role, str) else role for role in self.roles]
        return {role.name: role for role in roles}
