"""Separation: data that a regression predicts so well that it has no finite fit."""

from collections.abc import Sequence

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment import Experiment
from fishmod.errors import EstimationError, listing
from fishmod.inference.optimise import runaway_rows


def refuse_separation(experiment: Experiment) -> None:
    """Raise if some combination of the covariates predicts some outcomes without error."""
    x, kept, lost = experiment.matrix, experiment.kept, experiment.lost
    rising = np.vstack([x[kept > 0], -x[lost > 0]])
    perfect = runaway_rows(rising)
    if not perfect.any():
        return
    animals = np.concatenate([kept[kept > 0], lost[lost > 0]])
    if not (kept.any() and lost.any()):
        cause = f"all {animals.sum():,.0f} animals were {'caught' if kept.any() else 'missed'}"
    else:
        terms = listing(_unbounded(rising[~perfect], experiment.to_params, experiment.names))
        cause = (
            f"the outcome of {animals[perfect].sum():,.0f} of the {animals.sum():,.0f} animals is "
            f"predicted without error, which leaves no bound on {terms}"
        )
    raise EstimationError(
        f"The capture model has no finite estimate because of separation: {cause}. Merge factor "
        "levels, drop a term, or add trials in the range where both outcomes occur."
    )


def _unbounded(informative: Array, to_params: Array, names: Sequence[str]) -> list[str]:
    """The coefficients that the rows without perfect prediction leave free."""
    values, vectors = np.linalg.eigh(informative.T @ informative)
    free = to_params @ vectors[:, values <= 1e-10 * max(values.max(), 1.0)]
    moved = np.linalg.norm(free, axis=1) > 1e-6 * np.linalg.norm(to_params, axis=1)
    return [name for name, loose in zip(names, moved, strict=True) if loose]
