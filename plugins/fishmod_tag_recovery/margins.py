"""A spreadsheet's totals, which must not pass for strata."""

import re
from typing import Any

import numpy as np

from fishmod.plugin import Array, DataError

# Labels that may head a sum. With a number, as in "tagged w3", most of these name a stratum.
_MARGIN = re.compile(
    r"total|\bsum\b|^all\b|^unnamed"
    r"|^\D*(releas|tag|mark|recover|recap|examin|inspect|catch|caught)\D*$",
    re.IGNORECASE,
)


def refuse_margins(cells: Array, rows: Any, columns: Any) -> None:
    """A spreadsheet's row or column of totals would count every fish twice.

    ``cells`` ends with the untagged fish and the unrecovered tags, which a total may include.
    """
    for noun, labels, lines in (("row", rows, cells), ("column", columns, cells.T)):
        body, edge = lines[:-1, :-1], lines[-1, :-1]
        suspect = np.array([bool(_MARGIN.search(str(label))) for label in labels], dtype=bool)
        place = np.arange(len(body))
        for i in np.flatnonzero(suspect & body.any(axis=1)):
            sums = [body[part].sum(axis=0) for part in (place != i, place < i, ~suspect)]
            # A total that was typed in may be a little off.
            if any(np.allclose(body[i], s + extra, rtol=0.01) for s in sums for extra in (0, edge)):
                raise DataError(
                    f"The {noun} {labels[i]!r} is the sum of others, not a stratum. Take it out."
                )
