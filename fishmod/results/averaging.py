"""The weighted average of several models' estimates (Burnham and Anderson 2004, eq. 4)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.arrays import Array
from fishmod.errors import DataError
from fishmod.inference.covariance import Covariance
from fishmod.results import carrying
from fishmod.results.limits import default_method, limits
from fishmod.results.replicator import Replicator
from fishmod.results.totals import total_of
from fishmod.results.vector import EstimateVector, IntervalRules

# A model with less weight than this passes on neither its troubles nor its limits.
SLIGHT_WEIGHT = 0.01
_UNLIKE = "The fits report different groups. Gather them alike with by() first."


def averaged(models: Sequence[EstimateVector], weights: Array, stream: int) -> EstimateVector:
    """``stream`` picks each replicate's model; it is one for all blocks, so that they agree."""
    if not any(model.additive for model in models):
        models = _on_common_rows(models)
    first = models[0]
    if not all(model.index.equals(first.index) for model in models):
        raise DataError(_UNLIKE)
    estimates = np.array([model.values for model in models])
    with np.errstate(invalid="ignore"):
        mean = weights @ estimates
        between = Covariance.low_rank((estimates - mean).T, weights)
    names = dict.fromkeys(name for model in models for name in model.components)
    pairs = list(zip(models, weights, strict=True))
    within = {
        name: reduce(add, [m.components[name] * w for m, w in pairs if name in m.components])
        for name in names
    }
    wholes = [total_of(model) for model in models if any(m.total for m in models)]
    shared = {None if m.rules.default in m.rules.own else m.rules.default for m in models}
    dfs = [model.df for model in models if model.df is not None]
    regroups = all(model.retotal for model in models)
    average = replace(
        first,
        values=mean,
        components={**within, "model selection": between},
        separate=tuple(dict.fromkeys(level for model in models for level in model.separate)),
        open_ends=np.any([model.open_ends for model in models], axis=0),
        replicator=Replicator.mixture([model.replicator for model in models], weights, stream),
        df=np.min(dfs, axis=0) if len(dfs) == len(models) else None,
        rules=IntervalRules(default=shared.pop() if len(shared) == 1 else None),
        scaled_from=None,
        total=averaged([w for w in wholes if w], weights, stream) if any(wholes) else None,
        retotal=partial(_retotalled, models, weights, stream) if regroups else None,
    )
    return _with_boundaries(average, models, weights) if not first.additive else average


def _retotalled(
    models: Sequence[EstimateVector],
    weights: Array,
    stream: int,
    columns: Sequence[str],
    total: str | None,
) -> EstimateVector:
    return averaged([m.retotal(columns, total) for m in models if m.retotal], weights, stream)


def _with_boundaries(
    average: EstimateVector, models: Sequence[EstimateVector], weights: Array
) -> EstimateVector:
    """A rate on a boundary in one model has no variance. Its limits enclose those of the models."""
    no_variance = np.isfinite(average.values) & np.isnan(average.variance)
    if not no_variance.any():
        return average
    least = min(SLIGHT_WEIGHT, weights.max())
    counted = [model for model, weight in zip(models, weights, strict=True) if weight >= least]
    own = {carrying.CARRIED: partial(_enclosing, counted, average.values)}
    by_row = np.where(no_variance, carrying.CARRIED, default_method(average)).astype(object)
    return replace(average, rules=IntervalRules(own, row_defaults=by_row))


def _enclosing(models: Sequence[EstimateVector], mean: Array, alpha: float) -> tuple[Array, Array]:
    ends = [limits(model, alpha, None) for model in models]
    return (
        np.min([mean, *(each.lower for each in ends)], axis=0),
        np.max([mean, *(each.upper for each in ends)], axis=0),
    )


def _on_common_rows(models: Sequence[EstimateVector]) -> Sequence[EstimateVector]:
    """A rate that does not depend on a level is the same for each of its labels."""
    if all(model.index.names == models[0].index.names for model in models):
        return models
    labelled = sorted((m.index for m in models if m.levels), key=lambda index: -index.nlevels)
    rows = labelled[0].to_frame(index=False)
    for index in labelled[1:]:
        shared = [level for level in index.names if level in rows]
        if len(shared) < index.nlevels:
            other = index.to_frame(index=False)
            rows = rows.merge(other, "left", shared) if shared else rows.merge(other, "cross")
    common = pd.MultiIndex.from_frame(rows) if rows.shape[1] > 1 else labelled[0]
    return [_repeated(model, common) for model in models]


def _repeated(model: EstimateVector, index: pd.Index) -> EstimateVector:
    rows = np.zeros(len(index), dtype=int)
    if model.levels:
        own = pd.MultiIndex.from_frame(model.index.to_frame())
        rows = own.get_indexer(pd.MultiIndex.from_frame(index.to_frame()[model.levels]))
    if set(rows.tolist()) != set(range(len(model))):
        raise DataError(_UNLIKE)
    choice = sparse.eye_array(len(model), format="csr")[rows]
    repeated = model.mapped(lambda values: values[:, rows], choice, index, model.kind)
    return carrying.unchanged(model, repeated, rows)
