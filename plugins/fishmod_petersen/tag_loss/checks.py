"""What the likelihood takes to be common to all fish, and may not be."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Hypothesis, Model, Table, distinct_rows
from fishmod_petersen.experiments import shared_capture


def shared_tagging(model: Model, rows: Table, released: Array, matrix: Array) -> list[Diagnostic]:
    """``released`` holds the rows' a and b tags, and ``matrix`` their design for capture."""
    found = shared_capture(model, rows)
    _, classes = distinct_rows(np.column_stack([model.groups([], rows).codes, matrix]))
    tags, freq = released[0] + 2 * released[1], rows.frequencies()
    counts = [np.bincount(classes, freq * (tags == kind)) for kind in (1, 2, 3)]
    test = Hypothesis.independence("", counts)
    if test.pvalue < 0.001 and not test.sparse:
        message = (
            "The shares of single and double tags differ between groups, but the model takes them "
            "as common to all, which biases the estimates. Fit each group on its own."
        )
        found.append(Diagnostic("unequal_tagging", message))
    return found
