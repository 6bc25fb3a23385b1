"""The layouts of a removal table, and what a site is in each."""

from collections.abc import Sequence
from dataclasses import replace

from fishmod.plugin import Declaration, Model, Role, Table, names_a_kind, names_a_place
from fishmod_petersen.declarations import OCCASION, SEPARATE_EXPERIMENTS, TIME, with_sure_passes
from fishmod_petersen.headings import has_word

_PERIODS = ("season", "quarter", "month", "week", "date", "day", "period", "round", "visit")

EFFORT = Role("effort", "The effort of the pass, in any unit; without it, equal.", "positive")
ROW_PER_PASS = Declaration(
    "data",
    "pass",
    ("survey", OCCASION, TIME, EFFORT),
    response="amount",
    counted="fish",
    key=("survey", Declaration.GROUPS),
    sequence=("occasion", "time"),
    complete="occasion",
    absent="zero",
    advice=(
        f"{SEPARATE_EXPERIMENTS} If each row is a fish or a length class, tally them by pass "
        "first, as in data.groupby(['site', 'pass'], as_index=False)['count'].sum()."
    ),
)
COLUMN_PER_PASS = Declaration(
    "data",
    "series of passes",
    ("survey",),
    response="amount",
    counted="fish",
    key=("survey", Declaration.GROUPS),
    advice=SEPARATE_EXPERIMENTS,
)

SITE = Role("site", "The site that was fished.", also=("site", "site name", "site code"))
_OTHER_GROUPS = "If they are other fish or other sites, name that column on the right of ~."
SHARED_ROWS = Declaration(
    "data",
    "site, group and pass, with capture=",
    ("survey", SITE, OCCASION, TIME, EFFORT),
    response="count",
    counted="fish",
    key=("survey", "site", Declaration.GROUPS),
    sequence=("occasion", "time"),
    advice=f"{_OTHER_GROUPS} If each row is a fish or a length class, list the passes in passes=.",
)
SHARED_COLUMNS = Declaration(
    "data",
    "site and group, with capture= and a column per pass",
    ("survey", SITE, EFFORT),
    response="count",
    counted="fish",
    key=("survey", "site", Declaration.GROUPS),
    advice=_OTHER_GROUPS,
)
FISH = Declaration(
    "data",
    "fish, with passes=",
    ("survey", SITE, replace(OCCASION, about="The pass on which it was caught."), "freq"),
    required=("occasion",),
    response="count",
    counted="fish",
    one_animal=True,
)
PASSES_FISHED = Declaration(
    "passes",
    "pass fished, empty ones too",
    ("survey", SITE, OCCASION, EFFORT),
    required=("occasion",),
    key=("survey", "site", Declaration.GROUPS, "occasion"),
)
SHARED = (SHARED_ROWS, SHARED_COLUMNS, FISH, PASSES_FISHED)


def shared_layout(model: Model) -> list[Declaration]:
    """The declarations that apply with ``capture=``."""
    responses = len(model.formula.responses)
    if "passes" in model.tables:
        fish = replace(FISH, row="tally" if responses else "fish", one_animal=not responses)
        return [fish, replace(PASSES_FISHED, row="pass")]
    if responses > 1:
        return [replace(SHARED_COLUMNS, row=COLUMN_PER_PASS.row)]
    return [with_sure_passes(replace(SHARED_ROWS, row=ROW_PER_PASS.row), model, always="pass")]


def names_a_visit(heading: str) -> bool:
    """Whether it says where or when, and not which fish."""
    return (names_a_place(heading) or has_word(heading, *_PERIODS)) and not names_a_kind(heading)


def site_columns(table: Table, groups: Sequence[str]) -> list[str]:
    """The columns that tell the sites of one survey apart.

    Sites may be numbered afresh in each stream, so the groups that say where or when count too.
    Without the role ``site``, every group does, unless it is named as a kind of fish.
    """
    surveys, site = table.role_columns("survey"), table.role_columns("site")
    named = [name for name in filter(None, map(table.find, groups)) if name not in surveys]
    places = [name for name in named if (names_a_visit(name) if site else not names_a_kind(name))]
    return list(dict.fromkeys([*site, *places]))
