"""Which interval a result gets, and the bounds that every interval respects."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, listing, suggestion
from fishmod.inference.intervals import Moments
from fishmod.options import significance
from fishmod.registry import registry
from fishmod.results.vector import EstimateVector

_PREFERRED = {
    "abundance": ["log_unseen", "log_t", "lognormal"],
    "ratio": ["log_wald"],
    "probability": ["logit"],
}
_NEEDS = {
    "percentile": "It needs bootstrap(), with every component of the variance resampled.",
    "t": "It needs degrees of freedom, which this estimator does not have.",
    "log_unseen": "It needs the number of animals seen, which these results do not have.",
}


@dataclass(frozen=True, eq=False)
class Limits:
    """The confidence limits of a vector, and the name of the method behind them."""

    vector: EstimateVector
    method: str
    lower: Array
    upper: Array
    raised: bool  # whether a lower limit was raised to a bound

    def frame(self) -> pd.DataFrame:
        """The estimates beside their errors and these limits."""
        vector = self.vector
        values, se = vector.values, vector.se
        columns = {
            "estimate": values,
            "se": se,
            "cv": se / np.where(values == 0, np.nan, np.abs(values)),
            "lower": self.lower,
            "upper": self.upper,
        }
        if vector.seen is not None:
            columns["seen"] = vector.seen
        return pd.DataFrame(columns, vector.index)


def _moments(vector: EstimateVector) -> Moments:
    probability = vector.kind == "probability"
    return Moments(vector.values, vector.se, vector.seen, vector.df, vector.replicates, probability)


def methods(vector: EstimateVector) -> list[str]:
    moments = _moments(vector)
    shared = [name for name, each in registry.all("intervals").items() if each.applies(moments)]
    if vector.kind in ("difference", "coefficient"):
        shared = [name for name in shared if name not in ("lognormal", "log_t", "log_wald")]
    return list(dict.fromkeys([*vector.rules.own, *shared]))


def default_method(vector: EstimateVector) -> str:
    """Where experiments differ in their default, the commonest."""
    if vector.rules.row_defaults is not None:
        return Counter(vector.rules.row_defaults.tolist()).most_common(1)[0][0]
    available = methods(vector)
    preferred = ["percentile", vector.rules.default, *_PREFERRED.get(vector.kind, []), "wald"]
    return next(str(name) for name in preferred if name in available)


def has_own_default(vector: EstimateVector) -> bool:
    """Whether the default limits hold more than the estimates and their covariance do."""
    rules = vector.rules
    own = rules.row_defaults is not None or rules.default in rules.own
    return own or vector.kind == "probability"  # its limits also know that it lies in 0 to 1


def limits(vector: EstimateVector, alpha: float, method: str | None) -> Limits:
    """By the method of that name, or else by each row's default."""
    alpha, rules = significance(alpha), vector.rules
    name = default_method(vector) if method is None else _chosen(vector, method)
    lower, upper = _ends(vector, alpha, name)
    if method is None and rules.row_defaults is not None:
        for other in set(rules.row_defaults) - {name}:
            own = rules.row_defaults == other
            lower, upper = np.where(own, _ends(vector, alpha, other), (lower, upper))
    if rules.least_upper is not None and (method is None or name in rules.own):
        with np.errstate(all="ignore"):
            least = rules.least_upper(alpha)
        upper = np.where((least > upper) | (least == np.inf), least, upper)
        upper = np.where(np.isnan(vector.values), np.nan, upper)
    return _bounded(vector, name, lower, upper, default=method is None)


def _chosen(vector: EstimateVector, name: str) -> str:
    available = methods(vector)
    if not isinstance(name, str) or name not in available:
        reason = _NEEDS.get(str(name), "") or suggestion(name, available).strip()
        raise DataError(
            f"The interval {name!r} does not apply to these results. {reason} "
            f"Choose from: {listing(available, 30)}.".replace("  ", " ")
        )
    return name


def _ends(vector: EstimateVector, alpha: float, name: str) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        if name in vector.rules.own:
            ends = vector.rules.own[name](alpha)
        else:
            ends = registry.all("intervals")[name].limits(_moments(vector), alpha)
    lower, upper = (np.array(end, dtype=float).reshape(len(vector)) for end in ends)
    return lower, upper


def _bounded(
    vector: EstimateVector, name: str, lower: Array, upper: Array, *, default: bool
) -> Limits:
    """Open where the data set no limit, and not below what is possible."""
    values, counted = vector.values, vector.kind == "abundance"
    least = np.where((counted or vector.kind == "ratio") & (values >= 0), 0.0, -np.inf)
    unknown = vector.open_ends[:, 0] | (np.isnan(lower) & (values == np.inf))
    if "bootstrap" in vector.components:
        unknown |= vector.open_ends[:, 1]
    lower = np.where(unknown & ~np.isnan(values), least, lower)
    upper = np.where(vector.open_ends[:, 1] & ~np.isnan(values), np.inf, upper)
    raised = np.zeros(len(values), dtype=bool)
    for bound in (vector.floor, vector.seen if default and counted else None):
        if bound is not None:
            # An estimate below its bound is reported as it is, with a diagnostic.
            below = (lower < bound) & (values >= bound - 1e-9 * np.abs(bound))
            lower, raised = np.where(below, bound, lower), raised | (below & ~unknown)
    if default and counted:
        raised |= (lower < 0) & ~unknown
        lower = np.where(lower < 0, 0.0, lower)
    upper = np.where(raised, np.maximum(upper, lower), upper)
    if vector.kind == "probability":
        possible = (values >= 0) & (values <= 1)
        lower, upper = np.where(possible, np.clip([lower, upper], 0, 1), [lower, upper])
    return Limits(vector, name, lower, upper, bool(raised.any()))
