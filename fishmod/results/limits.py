"""Which interval a result gets, and the bounds that every interval respects."""

from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import DataError, listing, suggestion
from fishmod.inference.intervals import Moments
from fishmod.options import significance
from fishmod.registry import registry
from fishmod.results.quantity import Quantity

_NEEDS = {
    "percentile": "It needs bootstrap(), with every component of the variance resampled.",
    "t": "It needs degrees of freedom, which this estimator does not have.",
    "log_unseen": "It needs the number of animals seen, which these results do not have.",
}


@dataclass(frozen=True, eq=False)
class Limits:
    method: str
    lower: Array
    upper: Array
    raised: bool  # whether a lower limit was raised to a bound


def _moments(quantity: Quantity) -> Moments:
    return Moments(quantity.values, quantity.se, quantity.seen, quantity.df, quantity.replicates)


def methods(quantity: Quantity) -> list[str]:
    moments = _moments(quantity)
    shared = [name for name, each in registry.all("intervals").items() if each.applies(moments)]
    if quantity.kind in ("difference", "coefficient"):
        shared = [name for name in shared if name not in ("lognormal", "log_t", "log_wald")]
    return list(dict.fromkeys([*quantity.intervals, *shared]))


def default_method(quantity: Quantity) -> str:
    available = methods(quantity)
    by_kind = {"abundance": ["log_unseen", "log_t", "lognormal"], "ratio": ["log_wald"]}
    preferred = ["percentile", quantity.default_interval, *by_kind.get(quantity.kind, []), "wald"]
    return next(str(name) for name in preferred if name in available)


def limits(quantity: Quantity, alpha: float, method: str | None) -> Limits:
    alpha = significance(alpha)
    name = default_method(quantity) if method is None else method
    if not isinstance(name, str) or name not in (available := methods(quantity)):
        available = methods(quantity)
        reason = _NEEDS.get(str(name), "") or suggestion(name, available).strip()
        raise DataError(
            f"The interval {name!r} does not apply to these results. {reason} "
            f"Choose from: {listing(available, 30)}.".replace("  ", " ")
        )
    values = quantity.values
    with np.errstate(all="ignore"):
        if name in quantity.intervals:
            ends = quantity.intervals[name](alpha)
        else:
            ends = registry.all("intervals")[name].limits(_moments(quantity), alpha)
    lower, upper = (np.array(end, dtype=float).reshape(len(values)) for end in ends)

    least = np.where((quantity.kind in ("abundance", "ratio")) & (values >= 0), 0.0, -np.inf)
    unknown = quantity.open_ends[:, 0] | (np.isnan(lower) & (values == np.inf))
    if "bootstrap" in quantity.components:
        unknown |= quantity.open_ends[:, 1]
    lower = np.where(unknown & ~np.isnan(values), least, lower)
    upper = np.where(quantity.open_ends[:, 1] & ~np.isnan(values), np.inf, upper)
    bounds = [quantity.floor]
    if method is None and quantity.kind == "abundance":
        bounds.append(least if quantity.seen is None else quantity.seen)
    raised = np.zeros(len(values), dtype=bool)
    for bound in bounds:
        if bound is not None:
            # An estimate below its bound is reported as it is, with a diagnostic.
            below = (lower < bound) & (values >= bound - 1e-9 * np.abs(bound))
            lower, raised = np.where(below, bound, lower), raised | (below & ~unknown)
    return Limits(
        name, lower, np.where(raised, np.maximum(upper, lower), upper), bool(raised.any())
    )
