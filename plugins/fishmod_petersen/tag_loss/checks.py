"""What the records can show, and what the likelihood takes to be common to all fish."""

import numpy as np

from fishmod.plugin import Diagnostic, EstimationError, Hypothesis, LikelihoodModel, distinct_rows
from fishmod_petersen.experiments import shared_capture
from fishmod_petersen.tag_loss.likelihood import tag_pattern
from fishmod_petersen.tag_loss.records import TagRecords

NO_LOSS = Diagnostic(
    "no_loss_seen",
    "No tag was seen to be lost, so retention is fixed at 1. Unseen loss would make the estimate "
    "too high.",
)


def shows_loss(fish: TagRecords) -> bool:
    """Whether a double tag came back single; or, without any, a tag a could have been lost."""
    doubles = fish.released.all(axis=1) & fish.second
    return bool((~fish.seen[doubles]).any() if doubles.any() else fish.released[:, 0].any())


def require_recaptures(fish: TagRecords, tags: str) -> None:
    released = fish.released[fish.second]
    if not released.any():
        raise EstimationError("No tag was recaptured, so the abundance has no finite estimate.")
    if not (released[:, 1] if tags == "permanent" else released.all(axis=1)).any():
        raise EstimationError(
            "Nothing informs retention: no double tag or permanent mark was recaptured. Use "
            "Petersen."
        )


def shared_tagging(model: LikelihoodModel, fish: TagRecords) -> list[Diagnostic]:
    rows, findings = model.animals, shared_capture(model, model.animals)
    matrix = model.formula.design(rows).matrix(rows)
    _, classes = distinct_rows(np.column_stack([model.groups([], rows).codes, matrix]))
    pattern, freq = tag_pattern(fish.released), rows.frequencies()
    test = Hypothesis.independence(
        "", [np.bincount(classes, freq * (pattern == i)) for i in (1, 2, 3)]
    )
    if test.pvalue < 0.001 and not test.sparse:
        message = (
            "The shares of single and double tags differ between groups, but the model takes them "
            "as common to all, which biases the estimates. Fit each group on its own."
        )
        findings.append(Diagnostic("unequal_tagging", message))
    return findings
