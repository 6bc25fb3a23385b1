"""What the core checks in every result, whichever estimator made it."""

import numpy as np

from fishmod.errors import Diagnostic, listing
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import group_names


def findings(vector: EstimateVector, *, explained: bool = False) -> list[Diagnostic]:
    """``explained`` says that the estimator has given its own reasons for a masked group."""
    values = vector.values
    seen = -np.inf if vector.seen is None else vector.seen - 1e-9 * np.abs(vector.seen)
    checks = {
        "not_finite": (
            ~np.isfinite(values) & (not explained),
            "There is no finite estimate for {}.",
        ),
        "negative_variance": (
            vector.variance < 0,
            "The estimated variance is negative for {}, so there is no standard error or "
            "interval. The sample is too small for this variance formula; try bootstrap().",
        ),
        "below_seen": (
            (values < seen) & (vector.kind == "abundance"),
            "The estimate is below the number of animals seen for {}, which is impossible. "
            "It is reported unclipped; an assumption has probably failed.",
        ),
        "zero_ratio": (
            (values == 0) & (vector.variance == 0) & (vector.kind == "ratio"),
            "Nothing was seen in the numerator for {}. The ratio is 0, and its variance of 0 "
            "says nothing about its error.",
        ),
    }
    return [
        Diagnostic(code, message.format(listing(group_names(vector.index[rows]))))
        for code, (rows, message) in checks.items()
        if rows.any()
    ]
