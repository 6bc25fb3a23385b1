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
    advice=SEPARATE_EXPERIMENTS,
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
