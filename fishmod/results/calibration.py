"""How often each interval holds the truth, in studies simulated from a fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, EstimationError, FishmodError, silenced, warn
from fishmod.inference.resampling import Resampling
from fishmod.results import limits
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import with_level

# Simulates a study, and returns its estimates and whether it raised a diagnostic.
Simulate = Callable[[np.random.Generator], tuple[EstimateVector, bool]]


def calibrated(
    fit: EstimateVector,
    truth: Array,
    simulate: Simulate | None,
    resampling: Resampling,
    alpha: float,
) -> pd.DataFrame:
    """A row for each interval method, the default first; within each row of ``fit`` if several."""
    default = limits.default_method(fit)
    methods = [default, *(name for name in limits.methods(fit) if name != default)]
    if not (np.isfinite(truth) & ~fit.open_ends.any(axis=1)).any():
        raise EstimationError("There is no usable estimate to take as the truth.")
    if simulate is None:
        message = (
            "This fit defines no population to simulate from, so the coverage is an approximation: "
            "the fit's own limits are moved to each bootstrap replicate. It misses the chance "
            "error of the standard error, and so flatters a small study."
        )
        warn(Diagnostic("approximate_calibration", message))
        outcomes = _moved(fit, methods, resampling, alpha)
    else:
        shape = 3 + 2 * len(methods), len(fit)
        rows = resampling.draws(
            lambda rng: _outcome(simulate, rng, fit.index, methods, alpha),
            shape[0] * shape[1],
            "Calibration",
        )
        outcomes = rows.reshape(-1, *shape).transpose(1, 0, 2)
    table = _scores(outcomes, truth, len(methods))
    index = with_level(fit.index if len(fit) > 1 else pd.Index([0]), "interval", methods)
    if len(fit) > 1 and fit.index.names == [None]:
        index = with_level(fit.index.rename("row"), "interval", methods)
    return pd.DataFrame(table, index).assign(approximate=simulate is None)


def _ends(vector: EstimateVector, methods: Sequence[str], alpha: float) -> list[Array]:
    """A study that does not offer a method, having no recaptures say, falls back on its default."""
    offered, ends = limits.methods(vector), []
    for i, method in enumerate(methods):
        pair = limits.limits(vector, alpha, method if i and method in offered else None)
        ends += [pair.lower, pair.upper]
    return ends


def _outcome(
    simulate: Simulate,
    rng: np.random.Generator,
    index: pd.Index,
    methods: Sequence[str],
    alpha: float,
) -> Array:
    try:
        with silenced():
            study, warned = simulate(rng)
            ends = _ends(study, methods, alpha)
    except FishmodError as error:
        raise EstimationError("The simulated study was refused.") from error
    rows = np.array([study.values, study.se, np.full(len(study), warned), *ends])
    place = [0] if len(index) == len(study) == 1 else study.index.get_indexer(index)
    return np.column_stack([rows, np.full(len(rows), np.nan)])[:, place]


def _moved(
    fit: EstimateVector, methods: Sequence[str], resampling: Resampling, alpha: float
) -> Array:
    replicates = fit.replicate(resampling)
    with silenced():
        ends = _ends(fit, methods, alpha)
    with np.errstate(all="ignore"):
        scaled = (fit.kind in ("abundance", "ratio")) & (fit.values > 0)
        stretch = np.where(scaled, replicates / fit.values, 1.0)
        moved = [replicates + stretch * (end - fit.values) for end in ends]
        return np.array([replicates, stretch * fit.se, np.nan * replicates, *moved])


def _scores(outcomes: Array, truth: Array, methods: int) -> dict[str, Array]:
    estimate, se, warned = outcomes[:3]
    lower, upper = outcomes[3::2], outcomes[4::2]
    fitted, finite = ~np.isnan(estimate), np.isfinite(estimate) & np.isfinite(se)

    def mean(values: Array, used: Array) -> Array:
        return np.where(used, values, 0).sum(axis=-2) / used.sum(axis=0)

    with np.errstate(all="ignore"):
        centre, coverage = mean(estimate, finite), mean((lower <= truth) & (truth <= upper), fitted)
        widths = np.sort(np.where(fitted, np.fmin(upper - lower, np.inf), np.nan), axis=1)
        columns = {
            "coverage": coverage,
            "coverage_se": np.sqrt(coverage * (1 - coverage) / fitted.sum(axis=0)),
            "width": widths[:, fitted.sum(axis=0) // 2, np.arange(len(truth))],
            "bias": (centre - truth) / np.abs(truth),
            "se_ratio": np.sqrt(mean(se**2, finite) / mean((estimate - centre) ** 2, finite)),
            "warned": mean(warned, fitted),
            "not_finite": mean(~finite, fitted),
            "failed": 1 - fitted.mean(axis=0),
        }
    shape = methods, len(truth)
    return {name: np.broadcast_to(each, shape).T.ravel() for name, each in columns.items()}


def whole_fish(vector: EstimateVector) -> EstimateVector:
    """The population that a simulator draws from: whole fish, and no fewer than were seen."""
    if vector.kind != "abundance" or vector.total is not None:
        return vector
    least = -np.inf if vector.seen is None else vector.seen
    return replace(vector, values=np.round(np.maximum(vector.values, least)), draws=None)
