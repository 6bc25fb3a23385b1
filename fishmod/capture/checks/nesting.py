"""The likelihood-ratio test between two capture models, once it is sure that they are nested."""

from collections.abc import Callable

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.checks.goodness import bounded_variances, likelihood_ratio
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.capture.function.curves import LOGISTIC
from fishmod.errors import DataError
from fishmod.inference.hypotheses import Hypothesis
from fishmod.results.record import FitRecord


def nested_test(
    large: CaptureFunction,
    of_large: FitRecord,
    small: CaptureFunction,
    of_small: FitRecord,
    trials: Trials,
    offset_within: Callable[[], bool],
) -> Hypothesis:
    """``offset_within`` says whether the larger model can imitate the smaller one's offset."""
    ours, theirs = of_large.likelihood, of_small.likelihood
    assert ours is not None and theirs is not None
    if not ours.same_data(theirs):
        raise DataError("The two models were fitted to different data.")
    if large.random.blocks and small.random.blocks and of_large.method != of_small.method:
        raise DataError("Fit both models with the same quadrature=.")
    if ours.n_params <= theirs.n_params or not (_nested(large, small, trials) and offset_within()):
        raise DataError(
            f"{of_small.label!r} is not nested in {of_large.label!r}. Call lr_test on the "
            "larger model, or rank them with fishmod.compare."
        )
    shape = large.curve.shape
    bounds = bounded_variances(large.random.blocks, set(small.random.names))
    if shape is not None and small.curve.shape is None and shape.limit == shape.logistic:
        bounds += 1
    hypothesis = f"{of_small.label} is enough"
    return likelihood_ratio(
        hypothesis, ours.llf - theirs.llf, ours.n_params - theirs.n_params, bounds
    )


def _nested(large: CaptureFunction, small: CaptureFunction, trials: Trials) -> bool:
    reduces = getattr(large.curve.shape, "logistic", None) is not None
    if small.curve.name != large.curve.name and not (reduces and small.curve.name == LOGISTIC.name):
        return False
    if small.random.blocks and set(small.random.group) != set(large.random.group):
        return False
    if not all(
        any(set(part) <= set(block) for block in large.random.blocks)
        for part in small.random.blocks
    ):
        return False
    table = trials.table
    inner, outer = (each.design.matrix(table, animals=trials.animals) for each in (small, large))
    return spans(outer, inner)


def offset_in_terms(large: CaptureFunction, small: CaptureFunction, trials: Trials) -> bool:
    """Whether the difference of the offsets is a sum of the larger model's terms."""
    table = trials.table
    shift = small.design.offset(table) - large.design.offset(table)
    return spans(large.design.matrix(table, animals=trials.animals), shift[:, None])


def spans(outer: Array, inner: Array) -> bool:
    basis, _ = np.linalg.qr(outer / np.linalg.norm(outer, axis=0))
    rest = inner - basis @ (basis.T @ inner)
    return bool(np.all(np.linalg.norm(rest, axis=0) <= 1e-7 * np.linalg.norm(inner, axis=0)))
