"""Which interval a result gets, and the bounds that every interval respects."""

from collections import Counter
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
    """Where experiments differ in their default, the commonest."""
    if quantity.row_defaults is not None:
        return Counter(quantity.row_defaults.tolist()).most_common(1)[0][0]
    available = methods(quantity)
    by_kind = {"abundance": ["log_unseen", "log_t", "lognormal"], "ratio": ["log_wald"]}
    preferred = ["percentile", quantity.default_interval, *by_kind.get(quantity.kind, []), "wald"]
    return next(str(name) for name in preferred if name in available)


def has_own_default(quantity: Quantity) -> bool:
    """Whether the default limits hold more than the estimates and their covariance do."""
    return quantity.row_defaults is not None or quantity.default_interval in quantity.intervals


def limits(quantity: Quantity, alpha: float, method: str | None) -> Limits:
    alpha = significance(alpha)
    name = default_method(quantity) if method is None else _chosen(quantity, method)
    lower, upper = _ends(quantity, alpha, name)
    if method is None and quantity.row_defaults is not None:
        for other in set(quantity.row_defaults) - {name}:
            own = quantity.row_defaults == other
            lower, upper = np.where(own, _ends(quantity, alpha, other), (lower, upper))
    if quantity.least_upper is not None and (method is None or name in quantity.intervals):
        with np.errstate(all="ignore"):
            least = quantity.least_upper(alpha)
        upper = np.where((least > upper) | (least == np.inf), least, upper)
        upper = np.where(np.isnan(quantity.values), np.nan, upper)
    return _bounded(quantity, name, lower, upper, default=method is None)


def _chosen(quantity: Quantity, name: str) -> str:
    available = methods(quantity)
    if not isinstance(name, str) or name not in available:
        reason = _NEEDS.get(str(name), "") or suggestion(name, available).strip()
        raise DataError(
            f"The interval {name!r} does not apply to these results. {reason} "
            f"Choose from: {listing(available, 30)}.".replace("  ", " ")
        )
    return name


def _ends(quantity: Quantity, alpha: float, name: str) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        if name in quantity.intervals:
            ends = quantity.intervals[name](alpha)
        else:
            ends = registry.all("intervals")[name].limits(_moments(quantity), alpha)
    lower, upper = (np.array(end, dtype=float).reshape(len(quantity)) for end in ends)
    return lower, upper


def _bounded(quantity: Quantity, name: str, lower: Array, upper: Array, *, default: bool) -> Limits:
    """Open where the data set no limit, and not below what is possible."""
    values, counted = quantity.values, quantity.kind == "abundance"
    least = np.where((counted or quantity.kind == "ratio") & (values >= 0), 0.0, -np.inf)
    unknown = quantity.open_ends[:, 0] | (np.isnan(lower) & (values == np.inf))
    if "bootstrap" in quantity.components:
        unknown |= quantity.open_ends[:, 1]
    lower = np.where(unknown & ~np.isnan(values), least, lower)
    upper = np.where(quantity.open_ends[:, 1] & ~np.isnan(values), np.inf, upper)
    raised = np.zeros(len(values), dtype=bool)
    for bound in (quantity.floor, quantity.seen if default and counted else None):
        if bound is not None:
            # An estimate below its bound is reported as it is, with a diagnostic.
            below = (lower < bound) & (values >= bound - 1e-9 * np.abs(bound))
            lower, raised = np.where(below, bound, lower), raised | (below & ~unknown)
    if default and counted:
        raised |= (lower < 0) & ~unknown
        lower = np.where(lower < 0, 0.0, lower)
    upper = np.where(raised, np.maximum(upper, lower), upper)
    return Limits(name, lower, upper, bool(raised.any()))
