"""How a table was read, in words for the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fishmod.errors import Diagnostic
from fishmod.tables.checks.declared import Declared
from fishmod.tables.headings import heading_words, is_called, plural
from fishmod.tables.numbers import as_numbers
from fishmod.tables.patterns import distinct


@dataclass(frozen=True)
class Reading:
    """What the ``rows`` were taken to be, the ``unused`` columns, and the ``doubts`` on those."""

    rows: str
    unused: Sequence[str]
    doubts: Mapping[str, Diagnostic]

    def using(self, columns: Sequence[str]) -> "Reading":
        """The reading after a later step has used these columns."""
        unused = [name for name in self.unused if not is_called(name, columns)]
        doubts = {name: doubt for name, doubt in self.doubts.items() if name in unused}
        return replace(self, unused=unused, doubts=doubts)


def described(declared: Declared) -> str:
    """Such as ``36 rows, one per pass; 12 sites x 3 passes; 1,204 fish``."""
    declaration, table = declared.declaration, declared.table
    freq = table.role("freq") if "freq" in declared.roles else None
    animals = np.nan_to_num(as_numbers(table.series(freq))) if freq else np.ones(len(table))
    rows = plural("row", len(table) - declared.added)
    if declared.added:
        rows += f" and {declared.added:,} added"
    if freq and declaration.one_animal:
        parts = [f"{rows}, which {freq} makes {plural('animal', animals.sum())}"]
    else:
        parts = [f"{rows}, one per {declaration.row}"]
    parts.append(_design(declared))
    if declaration.counted and declared.responses:
        counts = sum(np.nan_to_num(as_numbers(table.series(name))) for name in declared.responses)
        parts.append(plural(declaration.counted, np.sum(counts * animals)))
    return "; ".join(filter(None, parts))


def _design(declared: Declared) -> str:
    """The number of labels in each column of the design, joined by x if they are crossed."""
    roles = declared.declaration
    named = [*roles.key, *roles.sequence] or ["survey", *(roles.covers or ()), *roles.required]
    columns = declared.key or [
        name for name in declared.columns_of(named) if name in declared.label_columns
    ]
    sizes = {name: distinct(declared.table.codes([name])) for name in columns}
    sizes = {name: size for name, size in sizes.items() if size > 1}
    if len(sizes) == 1 and len(declared.table) in sizes.values():
        return ""
    crossed = np.prod(list(sizes.values()), dtype=float) == distinct(
        declared.table.codes(list(sizes))
    )
    counts = [plural(" ".join(heading_words(name)) or name, size) for name, size in sizes.items()]
    return (" x " if crossed else ", ").join(counts)
