"""The tables of a trawl survey: what a row is, and which columns count."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fishmod.plugin import Declaration, Formula, Role, Table, as_numbers
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.roles import EFFECT, is_settled, strata_with_areas, where_present

_HAUL = Role("haul", "The haul.", also=("haul", "tow"))
_LENGTH = Role("length", "The fish's length, or its length class.", "positive")
_AGE = Role("age", "The fish's age; blank if it was not aged.", also=("AgeRings", "IndividualAge"))
_STRATUM = Role("stratum", "The haul's stratum, where its label does not say.")
_RAISE = Role(
    "raise",
    "The number caught for each fish measured, if the catch was subsampled; without it, 1.",
    "positive",
    maybe=(
        *("raising", "raising factor", "raise factor", "raising fac", "rf", "SubFactor"),
        *("subsampling factor", "subsample factor", "sampling factor", "sample factor", "factor"),
        *("expansion", "expansion factor", "exp factor", "multiplier", "scaling factor"),
    ),
    neutral=1,
)
_SHARES = ("fraction", "frac", "proportion", "prop", "ratio", "rate", "percent", "pct")
_SUBSAMPLING: dict[tuple[str, ...], str] = {
    (
        *(f"{part} {share}" for part in ("sample", "sampling", "subsample") for share in _SHARES),
        *(f"{share} {done}" for share in _SHARES for done in ("sampled", "measured")),
        *("fraction", "subsample", "subsampled", "subsampling", "subsampling fraction"),
        *("sampled fraction", "subsample weight", "subsample wt", "subsample kg", "SubWgt"),
        *("sample weight", "sample wt", "sampled weight", "sample kg"),
    ): (
        "If it says that only part of a catch was measured, add a column 'raise' with the number "
        "caught per fish measured; if not, pass columns={'raise': None}."
    )
}

FISH = Declaration(
    "data",
    "fish",
    ["survey", _STRATUM, _HAUL, "freq", _LENGTH, _AGE, _RAISE, EFFECT],
    required=["haul"],
    response="measure",
    one_animal=True,
    unread=_SUBSAMPLING,
)
CATCHES = replace(FISH, row="catch, or part of one", one_animal=False)
HAULS = Declaration(
    "hauls",
    "haul",
    [
        "survey",
        "stratum",
        _HAUL,
        Role(
            "wing_area",
            "The area swept between the wings.",
            "positive",
            also=("swept area", "area swept", "wing swept area"),
        ),
        Role("bridle_area", "The area swept between the doors, less the wings.", "amount"),
        Role("door_area", "The whole area swept between the doors.", "positive"),
        _RAISE,
        EFFECT,
    ],
    required=["haul", "wing_area"],
    key=["survey", "stratum", "haul"],
    covers=["stratum"],
    unread=_SUBSAMPLING,
    advice="Each haul needs one row, and a label of its own within its survey and stratum.",
)
STRATA = strata_with_areas("the unit of the swept areas")
AGED_FISH = Declaration(
    "key",
    "aged fish",
    [
        "survey",
        _STRATUM,
        replace(_HAUL, about="The haul; blank if the fish is from none of those in hauls."),
        Role(
            "freq",
            "The number of aged fish that the row stands for; without it, one.",
            "count",
            also=("CANoAtLngt", "NoAtALK"),
        ),
        _LENGTH,
        replace(_AGE, about="The fish's age."),
    ],
    required=["length", "age"],
    one_animal=True,
)
DECLARATIONS = (FISH, CATCHES, HAULS, STRATA, AGED_FISH)


def layouts(formula: Formula, data: Table, tables: Mapping[str, Table]) -> list[Declaration]:
    """The declarations that fit these tables."""
    fish = CATCHES if _holds_catches(formula, data) else FISH
    fish = where_present(_from_zero(fish, data), data, ["stratum", "length", "effect"])
    hauls, key = HAULS, AGED_FISH
    if "hauls" in tables:
        hauls = where_present(hauls, tables["hauls"], ["bridle_area", "door_area", "effect"])
        if is_settled("raise", data, tables["hauls"]):
            fish = replace(where_present(fish, data, ["raise"]), unread={})
            hauls = replace(where_present(hauls, tables["hauls"], ["raise"]), unread={})
    if "key" in tables:
        key = where_present(_from_zero(key, tables["key"]), tables["key"], ["stratum"])
    return [fish, hauls, STRATA, key]


def _from_zero(declaration: Declaration, table: Table) -> Declaration:
    """A length of 0 is a code for missing, unless it starts the lowest of even classes."""
    if not (column := table.role("length")):
        return declaration
    lengths = as_numbers(table.series(column))
    if not (lengths == 0).any():
        return declaration
    classes = np.unique(lengths[lengths > 0])
    even = len(classes) > 2 and np.allclose(classes[:3] / classes[0], [1, 2, 3])
    if not (even or "length_class" in table.frame.attrs):
        return declaration
    roles = [
        replace(_LENGTH, holds="amount") if each is _LENGTH else each for each in declaration.roles
    ]
    return replace(declaration, roles=roles)


def _holds_catches(formula: Formula, data: Table) -> bool:
    """Whether the left of ~ is the number or weight of several fish, so that no tally applies."""
    if not formula.responses:
        return False
    if any(headings.is_named(name, headings.CATCH) for name in formula.responses):
        return True
    if data.role("length") or headings.columns_named(data, headings.SIZE):
        return False
    if not data.role("haul"):
        return True
    sorting = f"{headings.KIND}|{headings.REPEAT}|(catch |size )?(category|cat|grade|fate)"
    labels = [
        *data.role_columns("survey", "stratum", "haul"),
        *headings.columns_named(data, sorting),
        *filter(data.find, formula.predictors),
    ]
    return bool(data.codes(labels).max(initial=-1) + 1 == len(data))
