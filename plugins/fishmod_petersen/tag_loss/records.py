"""The tags that each fish was given and was seen with, read and checked."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, Diagnostic, Formula, FormulaError, Table
from fishmod_petersen.histories import removed_rows


@dataclass(frozen=True, eq=False)
class TagRecords:
    """``released`` and ``seen`` have a column for each tag. A lone identical tag counts as a.

    A fish ``removed`` from the first sample has no tags released.
    """

    released: Array
    second: Array
    seen: Array
    removed: Array

    @property
    def tagged(self) -> Array:
        return self.released.sum(axis=1) > 0


def read_tags(
    formula: Formula, table: Table, tags: str, diagnostics: list[Diagnostic]
) -> TagRecords:
    if len(formula.responses) != (3 if tags == "identical" else 5):
        raise FormulaError(
            "The left of ~ must be cbind(tags_released, second, tags_seen) for identical tags, and "
            "otherwise cbind(a_released, b_released, second, a_seen, b_seen)."
        )
    counts = formula.response(table, counts=True).T
    for name, column, most in zip(
        formula.responses, counts, (2, 1, 2) if tags == "identical" else (1,) * 5, strict=True
    ):
        table.check(name, column, maximum=most)
    if tags == "identical":
        counts = np.array([counts[0] > 0, counts[0] > 1, counts[1], counts[2] > 0, counts[2] > 1])
    records = counts > 0
    released, second, seen = records[:2], records[2], records[3:]
    tagged, visible = released.any(axis=0), seen.any(axis=0)
    removed = removed_rows(table.without(formula.columns(table)), second, diagnostics) & ~second
    table.refuse(~tagged & ~second & ~removed, "the fish was caught in neither sample")
    table.refuse((seen & ~released).any(axis=0), "a tag was seen that was not put on")
    table.refuse(visible & ~second, "a tag was seen on a fish that was not in the second sample")
    hint = "A fish that shed every tag looks untagged: give it a row with no tags released."
    table.refuse(tagged & second & ~visible, "a recapture shows no tag", hint)
    if tags == "permanent":
        table.refuse(released[1] & second & ~seen[1], "the permanent mark, b, was lost")
    return TagRecords((released & ~removed).T, second, seen.T, removed)
