"""The two layouts of a removal table."""

from fishmod.plugin import (
    Declaration,
    Role,
)
from fishmod_petersen.declarations import OCCASION, SEPARATE_EXPERIMENTS, TIME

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
