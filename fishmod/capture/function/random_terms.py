"""The bar terms of a formula: which coefficients vary, between what, and which are correlated."""

from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import FormulaError, listing
from fishmod.formula.design import Design
from fishmod.formula.formula import Formula
from fishmod.formula.syntax import Node
from fishmod.tables.table import Table

MAX_EFFECTS = 6


@dataclass(frozen=True, eq=False)
class RandomTerms:
    """Without bar terms, everything here is empty."""

    designs: tuple[Design, ...] = ()
    blocks: tuple[tuple[str, ...], ...] = ()  # the names of each set of correlated effects
    group: tuple[str, ...] = ()  # the columns that together tell the hauls apart

    @classmethod
    def of(cls, formula: Formula, table: Table, animals: Array | None) -> "RandomTerms":
        groups = {frozenset(_group(bar.group)): bar for bar in formula.bars}
        if len(groups) > 1:
            raise FormulaError(
                "Crossed or nested random effects "
                f"({listing(bar.text for bar in groups.values())}) "
                "are not supported: all bar terms must share one grouping factor."
            )
        designs = tuple(formula.bar_design(bar, table, animals) for bar in formula.bars)
        blocks = tuple(
            block
            for bar, design in zip(formula.bars, designs, strict=True)
            for block in ([tuple(design.names)] if bar.correlated else zip(design.names))
        )
        terms = cls(designs, blocks, _group(formula.bars[0].group) if designs else ())
        if len(set(terms.names)) < len(terms.names):
            raise FormulaError(
                "Two bar terms hold the same effect. A slope alone is written (0 + x | haul)."
            )
        if len(terms.names) > MAX_EFFECTS:
            raise FormulaError(
                f"More than {MAX_EFFECTS} random effects per haul are not supported."
            )
        return terms

    @classmethod
    def intercept(cls, table: Table) -> "RandomTerms":
        """For a model that is fitted elsewhere, and so needs no groups here."""
        return cls((Formula("~ 1").design(table),), (("Intercept",),))

    @property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block]

    @property
    def free(self) -> tuple[Array, ...]:
        """The positions, in the lower triangle, of the variances and covariances."""
        block = np.repeat(np.arange(len(self.blocks)), list(map(len, self.blocks)))
        return np.nonzero(np.tril(block[:, None] == block))

    def matrix(self, table: Table, animals: Array | None) -> Array:
        parts = [design.matrix(table, animals=animals) for design in self.designs]
        return np.hstack([np.zeros((len(table), 0)), *parts])


def _group(node: Node) -> tuple[str, ...]:
    if node.kind == "name":
        return (str(node.value),)
    if node.is_a("operator", ":", "(") or node.is_a(
        "call", "factor", "as.factor", "C", "interaction"
    ):
        return tuple(name for arg in node.args for name in _group(arg))
    if node.is_a("operator", "/"):
        raise FormulaError(
            f"Nested random effects ({node.text}) are not supported. For one effect per innermost "
            f"unit, write {node.text.replace('/', ':')}."
        )
    raise FormulaError(
        f"The right of a bar must be a column, or columns joined by ':'; not {node.text}."
    )
