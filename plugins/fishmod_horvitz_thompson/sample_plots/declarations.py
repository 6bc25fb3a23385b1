"""The tables of a plot survey: what a row is, and which columns count."""

from collections.abc import Mapping
from dataclasses import replace

from fishmod.plugin import Declaration, Formula, Role, Table
from fishmod_horvitz_thompson import headings
from fishmod_horvitz_thompson.roles import EFFECT, GROUP_SIZES, STRATUM, is_settled, where_present

_VISITS: dict[tuple[str, ...], str] = {
    ("visits", "n visits", "number of visits"): (
        "Each plot is taken to have been searched once. If the counts are sums over several "
        "visits, divide them by {column} on the left of ~."
    )
}
_SIZES: dict[tuple[str, ...], str] = {
    (*GROUP_SIZES, "total"): (
        "With nothing left of ~ the estimate is a number of groups. For animals, put {column} "
        "there; for groups, pass columns={'freq': None}."
    )
}
_TALLIES: dict[tuple[str, ...], str] = {
    ("frequency", "groups", "n groups", "number of groups", "schools", "n schools"): (
        "If a row stands for that many like groups, pass columns={'freq': {column}}; if not, pass "
        "columns={'freq': None}."
    )
}

GROUPS = Declaration(
    "data",
    "group seen",
    [
        "survey",
        "stratum",
        Role("plot", "The plot on which the group was seen.", also=("plot", "subunit")),
        Role(
            "freq", "The number of like groups that the row stands for; without it, one.", "count"
        ),
        EFFECT,
    ],
    response="measure",
    unread=_VISITS,
)
STRATA = Declaration(
    "strata",
    "stratum",
    [
        "survey",
        STRATUM,
        Role(
            "plots_total",
            "The number of plots in the stratum.",
            "count",
            also=("total plots", "plots available"),
        ),
        Role(
            "plots_sampled",
            "The number of plots searched, empty ones too.",
            "count",
            also=("sampled plots", "plots surveyed", "plots searched"),
        ),
    ],
    required=["plots_total", "plots_sampled"],
    key=["survey", "stratum"],
    covers=["stratum"],
    unread=_VISITS,
)
JOINT = Declaration(
    "joint",
    "pair of sampled plots",
    [
        "survey",
        Role("plot_a", "One plot of the pair."),
        Role("plot_b", "The other plot, or the same one again."),
        Role("probability", "The chance that both plots are sampled.", "positive"),
    ],
    required=["plot_a", "plot_b", "probability"],
    covers=[],
)
DECLARATIONS = (GROUPS, STRATA, JOINT)


def layouts(formula: Formula, data: Table, tables: Mapping[str, Table]) -> list[Declaration]:
    """The declarations that fit these tables."""
    groups = where_present(GROUPS, data, ["effect"])
    if not formula.responses or _measures_one_animal(formula, data):
        groups = replace(groups, one_animal=True)
    if not is_settled("freq", data):
        groups = replace(groups, unread=_VISITS | (_TALLIES if formula.responses else _SIZES))
    if not tables and data.role("plot"):
        groups = replace(groups, covers=["stratum", "plot"])
    elif any(map(data.find, _periods_of_design(formula, tables))):
        # A design of one stratum has too few rows to show that its seasons cover it.
        groups = replace(groups, covers=["stratum"])
    return [groups, STRATA, JOINT]


def _periods_of_design(formula: Formula, tables: Mapping[str, Table]) -> list[str]:
    periods = f"{headings.REPEAT}|{headings.DAY}"
    return [
        name
        for name in formula.predictors
        if headings.is_named(name, periods) and any(table.find(name) for table in tables.values())
    ]


def _measures_one_animal(formula: Formula, data: Table) -> bool:
    """Whether the response is a weight beside a length, as in a length-frequency table."""
    weights = all(headings.is_named(name, headings.WEIGHT) for name in formula.responses)
    return weights and bool(headings.columns_named(data, headings.SIZE))
