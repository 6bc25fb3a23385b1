"""Ranking and averaging fits by an information criterion (Burnham and Anderson 2002)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, listing
from fishmod.inference.covariance import Covariance
from fishmod.inference.resampling import Resampling
from fishmod.options import choose
from fishmod.results.record import FitRecord
from fishmod.results.results import Results
from fishmod.results.totals import total_of
from fishmod.results.vector import EstimateVector
from fishmod.tables.checks.reading import Reading

Fits = Iterable[Results] | Mapping[Any, Results]


def compare(fits: Fits, criterion: str = "aicc") -> pd.DataFrame:
    """Rank fits to the same data, best first.

    Parameters
    ----------
    fits
        A list of results, which are labelled by their formulas, or a mapping from your own names.
    criterion
        "aicc" or "aic".

    Returns
    -------
    DataFrame
        ``n_params``, ``llf``, ``aic``, ``aicc``, ``delta`` (the gap to the best) and ``weight``;
        also ``estimate`` and ``se`` where each fit has a total.
    """
    return _table(_named(fits), criterion).sort_values("delta", kind="stable")


def average(fits: Fits, criterion: str = "aicc") -> Results:
    """Average the estimates of several fits, with the weights of ``compare``.

    The variance adds the spread between models to the mean variance within them (Burnham and
    Anderson 2004, eq. 4). Coefficients are not averaged: their meaning changes with the model.
    """
    named = _named(fits)
    table = _table(named, criterion)
    results = list(named.values())
    if any(fit._analytic.kind == "coefficient" for fit in results):
        raise DataError(
            "Coefficients cannot be averaged, since their meaning changes from model to model. "
            "Average the estimates that rest on them, or pick a model with compare()."
        )
    if any(fit._resampling is not None for fit in results):
        raise DataError("Average the fits first, and then call bootstrap() on the average.")
    if len({fit._record.steps for fit in results}) > 1:
        raise DataError("The fits went through different calls of by(), ratio() or the like.")
    weights = table["weight"].to_numpy()
    first = results[0]._record
    # A model with no weight to speak of does not pass on its troubles.
    diagnostics = [
        replace(each, message=f"In {name}: {each.message}")
        for (name, fit), weight in zip(named.items(), weights, strict=True)
        for each in fit._record.diagnostics
        if weight > 0.01
    ]
    record = FitRecord(
        first.estimator,
        listing(named),
        f"average of {len(named)} models by {criterion}",
        roles=first.roles,
        readings=_shared_readings([fit._record for fit in results]),
        facts=first.facts,
        diagnostics=diagnostics,
        tables={"models": table.sort_values("delta", kind="stable")},
        unit=first.unit,
        steps=first.steps,
    )
    used = np.flatnonzero(weights > 0)
    averaged = _averaged([results[i]._analytic for i in used], weights[used])
    return Results(averaged, record)._announced()


def _shared_readings(records: Sequence[FitRecord]) -> dict[str, Reading]:
    """The first fit's readings; a column is unused only if no fit uses it."""
    return {
        name: reading.using(
            [
                column
                for column in reading.unused
                for record in records
                if name in record.readings and column not in record.readings[name].unused
            ]
        )
        for name, reading in records[0].readings.items()
    }


def _named(fits: Fits) -> dict[Any, Results]:
    if not isinstance(fits, Iterable):
        raise DataError("Pass the fits as one list, such as [first, second].")
    listed = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not listed or not all(isinstance(fit, Results) for fit in listed):
        raise DataError("Pass one or more results of fit(), in a list or a dict.")
    if isinstance(fits, Mapping):
        return dict(fits)
    names = [fit._record.formula for fit in listed]
    if len(set(names)) < len(names):
        names = [f"{fit._record.formula} ({fit._record.method})" for fit in listed]
    if len(set(names)) < len(names):
        names = [f"{i + 1}: {name}" for i, name in enumerate(names)]
    return dict(zip(names, listed, strict=True))


def _table(named: Mapping[Any, Results], criterion: str) -> pd.DataFrame:
    choose("criterion", criterion, ("aicc", "aic"))
    likelihoods = {}
    for name, fit in named.items():
        if fit._record.likelihood is None:
            raise DataError(
                f"{name!r} has no AIC: its method reports no maximum likelihood, or one of its "
                "groups has no estimate."
            )
        likelihoods[name] = fit._record.likelihood
    (best, reference), *others = likelihoods.items()
    for name, likelihood in others:
        if likelihood.kind != reference.kind:
            raise DataError(
                f"{best!r} and {name!r} have different kinds of likelihood ({reference.kind}; "
                f"{likelihood.kind}), so their AICs cannot be compared."
            )
        if not likelihood.same_data(reference):
            raise DataError(
                f"{best!r} and {name!r} were fitted to different data, so their AICs cannot be "
                "compared. Look for rows that were dropped, pooled or grouped in only one of them."
            )
    columns = ("n_params", "llf", "aic", "aicc")
    table = pd.DataFrame(
        {column: [getattr(each, column) for each in likelihoods.values()] for column in columns},
        pd.Index(list(named), name="model", tupleize_cols=False),
    )
    if not np.isfinite(table[criterion]).any():
        raise DataError("The sample is too small for AICc in every model. Pass criterion='aic'.")
    table["delta"] = table[criterion] - table[criterion].min()
    support = np.exp(-table["delta"] / 2)
    table["weight"] = support / support.sum()
    alike = len({fit._record.steps for fit in named.values()}) == 1
    if alike and all(
        f._total is not None and f._analytic.kind != "coefficient" for f in named.values()
    ):
        table["estimate"] = [fit.estimate for fit in named.values()]
        table["se"] = [fit.se for fit in named.values()]
    return table


def _averaged(models: Sequence[EstimateVector], weights: Array) -> EstimateVector:
    first = models[0]
    if not all(model.index.equals(first.index) for model in models):
        raise DataError("The fits report different groups. Gather them alike with by() first.")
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

    def replicate(resampling: Resampling) -> Array:
        # Each replicate comes from one model, picked by its weight.
        picked = resampling.generator(streams).choice(len(models), resampling.replicates, p=weights)
        draws = np.empty((resampling.replicates, len(first)))
        for i in np.unique(picked):
            draws[picked == i] = models[i].replicate(resampling)[picked == i]
        return draws

    def retotal(columns: Sequence[str], total: str | None) -> EstimateVector:
        return _averaged([m.retotal(columns, total) for m in models if m.retotal], weights)

    streams = max(model.streams for model in models) + 1
    wholes = [total_of(model) for model in models if any(m.total for m in models)]
    shared = {None if m.default_interval in m.intervals else m.default_interval for m in models}
    return replace(
        first,
        values=mean,
        components={**within, "model selection": between},
        open_ends=np.any([model.open_ends for model in models], axis=0),
        replicate=replicate,
        df=None,
        intervals={},
        row_defaults=None,
        least_upper=None,
        scaled_from=None,
        default_interval=shared.pop() if len(shared) == 1 else None,
        total=_averaged([w for w in wholes if w], weights) if any(wholes) else None,
        retotal=retotal if all(model.retotal for model in models) else None,
        streams=streams,
    )
