"""Signs that a gear trial's table holds several species, or lengths in two units."""

from collections.abc import Sequence

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, listing
from fishmod.tables import headings
from fishmod.tables.table import Table

_SPECIES = ("species", "spp", "taxon", "species code", "common name", "scientific name")
# Between the mean lengths of hauls. Millimetres beside centimetres give about 10.
_WIDEST_GAP = 4


def several_species(table: Table, used: Sequence[str]) -> list[Diagnostic]:
    for name in table.columns:
        is_species = headings.is_called(name, _SPECIES) and table.columns.count(name) == 1
        if not is_species or name in used:
            continue
        if len(labels := table.labels(name, allow_missing=True).categories) > 1:
            message = (
                f"The column {name!r} of data is unused, so {listing(labels, 5)} share one curve. "
                "Fit each species apart, keeping the hauls that caught none; or drop the column."
            )
            return [Diagnostic("unused_column", message)]
    return []


def lengths_in_two_units(name: str, length: Array, fish: Array, haul: Array) -> list[Diagnostic]:
    caught = np.bincount(haul, fish)
    means = np.sort(np.bincount(haul, fish * length)[caught >= 5] / caught[caught >= 5])
    if len(means) < 2 or (gaps := means[1:] / means[:-1]).max() < _WIDEST_GAP:
        return []
    below = gaps.argmax()
    message = (
        f"The mean {name} is at most {means[below]:.3g} in some hauls, and at least "
        f"{means[below + 1]:.3g} in the others. Check that all are in one unit."
    )
    return [Diagnostic("doubtful_units", message)]
