"""An estimator's own limits, carried to sums, multiples, ratios and other functions of groups.

Each function takes the ``parts`` and a ``result`` made from them by the delta method, and gives
that result the default interval ``carried``.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.arrays import Array
from fishmod.inference.intervals import normal_quantile
from fishmod.inference.uncertain import Uncertain
from fishmod.results.estimates import OwnInterval
from fishmod.results.limits import default_method, has_own_default, limits, methods
from fishmod.results.vector import EstimateVector, IntervalRules
from fishmod.tables.groups import Groups

CARRIED = "carried"
# Where covariances change a variance by more than this share, the parts' limits say little.
_MOST_COVARIANCE = 0.5

Ends = tuple[Array, Array]


def as_own(vector: EstimateVector) -> EstimateVector:
    """A probability's limits rest on its bound of 1, so those of a multiple are carried over."""
    if vector.kind != "probability":
        return vector
    own = {name: partial(_named_ends, vector, name) for name in methods(vector)}
    return replace(vector, rules=replace(vector.rules, own=own, default=default_method(vector)))


def _named_ends(vector: EstimateVector, name: str, alpha: float) -> Ends:
    ends = limits(vector, alpha, name)
    return ends.lower, ends.upper


def unchanged(
    parts: EstimateVector, result: EstimateVector, rows: Any, factor: float | Array = 1.0
) -> EstimateVector:
    """Every interval still holds after a reordering of the rows, or an exact factor."""

    def moved(own: OwnInterval) -> OwnInterval:
        def ends(alpha: float) -> Ends:
            lower, upper = (factor * np.atleast_1d(end)[rows] for end in own(alpha))
            return lower, upper

        return ends

    rules, least = parts.rules, parts.rules.least_upper
    rules = IntervalRules(
        {name: moved(own) for name, own in rules.own.items()},
        rules.default,
        None if rules.row_defaults is None else rules.row_defaults[rows],
        None if least is None else lambda alpha: factor * least(alpha)[rows],
    )
    return replace(result, rules=rules)


def to_sums(parts: EstimateVector, sums: EstimateVector, groups: Groups) -> EstimateVector:
    """The sum's log-normal limits, moved by how far each part's own lie from its log-normal ones.

    A part counts by the square of its share of the variance. One part alone thus keeps its limits,
    and the skew of many fades. Zou and Donner's (2008) sum lets none of it fade: for 20 Petersen
    estimates it is up to four times as wide, and covers 93%.
    """
    own = has_own_default(parts)
    independent = np.allclose(_quotient(sums.variance, groups.sum(parts.variance)), 1)
    experiments = independent and parts.kind == "abundance"
    least = partial(_least_upper_of_sums, parts, groups, experiments)
    if own:
        return _carrying(sums, partial(_sum_ends, parts, sums, groups), least_upper=least)
    rules = IntervalRules(default=parts.rules.default, least_upper=least if experiments else None)
    return replace(sums, rules=rules)


def _least_upper_of_sums(
    parts: EstimateVector, groups: Groups, experiments: bool, alpha: float
) -> Array:
    """Any one experiment may reach its upper limit while the others hold what was seen."""
    upper = limits(parts, alpha, None).upper
    seen = np.zeros(len(parts)) if parts.seen is None else np.nan_to_num(parts.seen)
    reach = upper - seen if experiments else np.where(upper == np.inf, np.inf, -np.inf)
    most = np.full(len(groups), -np.inf)
    np.fmax.at(most, groups.codes, reach)
    return most + groups.sum(seen)


def _sum_ends(parts: EstimateVector, sums: EstimateVector, groups: Groups, alpha: float) -> Ends:
    lower, upper = _default_ends(parts, alpha)
    usual_lower, usual_upper = _default_ends(_plain(parts), alpha)
    sum_lower, sum_upper = _default_ends(_plain(sums), alpha)
    weight = (parts.variance / groups.sum(parts.variance)[groups.codes]) ** 2
    moved_lower = sum_lower + groups.sum(weight * (lower - usual_lower))
    moved_upper = sum_upper + groups.sum(weight * (upper - usual_upper))
    # Without variances to go by, as where every fish was caught at once.
    below, above = _reaches(parts.values, lower, upper)
    lowest = sums.values - np.sqrt(groups.sum(below**2))
    highest = sums.values + np.sqrt(groups.sum(above**2))
    finite_lower = np.where(np.isnan(moved_lower), lowest, moved_lower)
    return (
        np.where(sums.values == np.inf, groups.sum(lower), finite_lower),
        np.where(np.isnan(moved_upper), highest, moved_upper),
    )


def to_multiples(
    parts: EstimateVector, result: EstimateVector, factor: Uncertain
) -> EstimateVector:
    """Zou and Donner (2008) on logarithms, or where a limit is not above 0 on the plain scale."""

    def ends(alpha: float) -> Ends:
        estimate, z = parts.values, normal_quantile(alpha)
        of_factor = z * np.sqrt(np.log1p((factor.se / factor.value) ** 2))
        moved = []
        for sign, end in zip((-1, 1), _default_ends(parts, alpha), strict=True):
            by_logs = estimate * np.exp(sign * _joined(sign * np.log(end / estimate), of_factor))
            plain = estimate + sign * _joined(sign * (end - estimate), of_factor * estimate)
            positive = (estimate > 0) & (end >= 0 if sign < 0 else end > 0)
            moved.append(factor.value * np.where(positive, by_logs, plain))
        infinite = np.isinf(estimate)
        lower = factor.value * _default_ends(parts, alpha)[0] * np.exp(-of_factor)
        return np.where(infinite, lower, moved[0]), moved[1]

    return _carrying(result, ends)


def to_pairs(
    parts: EstimateVector, result: EstimateVector, slopes: Any, first: Array, second: Array
) -> EstimateVector:
    """A difference by Zou and Donner (2008); a ratio likewise, on logarithms."""
    if np.array_equal(first, second):  # a group against itself is exact
        return result
    inflation = _inflation(parts, result, slopes)

    def ends(alpha: float) -> Ends:
        rows = np.array([parts.values, *_default_ends(parts, alpha)])
        of_pair = _ratio_ends if result.kind == "ratio" else _difference_ends
        lower, upper = of_pair(rows[:, first], rows[:, second], inflation)
        masked = np.isnan(result.values)
        return np.where(masked, np.nan, lower), np.where(masked, np.nan, upper)

    return _where_independent(parts, result, slopes, ends)


def _difference_ends(first: Array, second: Array, inflation: Array) -> Ends:
    """Each part is three rows: its estimates, its lower limits and its upper limits."""
    (a, low_a, high_a), (b, low_b, high_b) = first, second
    (below_a, above_a), (below_b, above_b) = _reaches(*first), _reaches(*second)
    lower = a - b - np.sqrt(inflation) * np.hypot(below_a, above_b)
    upper = a - b + np.sqrt(inflation) * np.hypot(above_a, below_b)
    # An infinite estimate lies at no known distance from its limits, so the extremes stand in.
    finite = np.isfinite(a - b)
    return np.where(finite, lower, low_a - high_b), np.where(finite, upper, high_a - low_b)


def _ratio_ends(top: Array, bottom: Array, inflation: Array) -> Ends:
    (a, low_a, high_a), (b, low_b, high_b) = top, bottom
    log_top, log_bottom = (np.log(np.maximum(part, 0)) for part in (top, bottom))
    by_logs = np.exp(_difference_ends(log_top, log_bottom, inflation))
    # What may be 0 or less has no logarithm, so the extremes stand in.
    corners = np.array([x / y for x in (low_a, high_a) for y in (low_b, high_b)])
    extremes = np.fmin.reduce(corners), np.fmax.reduce(corners)
    crosses = (low_b < 0) & (high_b > 0)
    positive = (a > 0) & (b > 0) & (low_a >= 0) & (low_b >= 0)
    return (
        np.where(positive, by_logs[0], np.where(crosses, -np.inf, extremes[0])),
        np.where(positive, by_logs[1], np.where(crosses, np.inf, extremes[1])),
    )


def to_function(
    parts: EstimateVector, result: EstimateVector, slopes: Array, function: Callable[[Array], Array]
) -> EstimateVector:
    """The function with one part at a time at its limits; the changes are added in squares."""
    inflation = _inflation(parts, result, slopes)

    def ends(alpha: float) -> Ends:
        lower, upper = _default_ends(parts, alpha)
        down, up = np.zeros((2, len(result)))
        for i in np.flatnonzero(np.any(slopes != 0, axis=0)).tolist():
            changes = np.zeros((3, len(result)))
            for side, end in enumerate((lower[i], upper[i])):
                change = _with_part_at(function, parts.values, i, end)
                linear = slopes[:, i] * (end - parts.values[i])
                # A function may have no value at a limit, as a logarithm has none below 0.
                changes[side] = np.where(np.isnan(change), linear, change - result.values)
            changes[:, slopes[:, i] == 0] = 0.0
            down, up = down + changes.min(axis=0) ** 2, up + changes.max(axis=0) ** 2
        return result.values - np.sqrt(inflation * down), result.values + np.sqrt(inflation * up)

    return _where_independent(parts, result, slopes, ends)


def _with_part_at(function: Callable[[Array], Array], values: Array, i: int, end: float) -> Array:
    """At infinity, the value on which the function settles, as a share does on 1; or else NaN."""
    own = np.arange(len(values)) == i
    if np.isfinite(end):
        return function(np.where(own, end, values))
    far = np.sign(end) * (1 + np.abs(values[np.isfinite(values)]).sum())
    near, further = (function(np.where(own, far * times, values)) for times in (1e12, 1e15))
    return np.where(np.isclose(near, further), further, np.nan)


def _where_independent(
    parts: EstimateVector, result: EstimateVector, slopes: Any, ends: OwnInterval
) -> EstimateVector:
    if not has_own_default(parts):
        return result
    rising = sparse.csr_array(sparse.csr_array(slopes, dtype=float) > 0, dtype=float)

    def least_upper(alpha: float) -> Array:
        unbounded = limits(parts, alpha, None).upper == np.inf
        return np.where(rising @ unbounded > 0, np.inf, -np.inf)

    independent = np.abs(_inflation(parts, result, slopes) - 1) <= _MOST_COVARIANCE
    if not independent.any():
        return replace(result, rules=IntervalRules(least_upper=least_upper))
    if independent.all():
        return _carrying(result, ends)
    by_row = np.where(independent, CARRIED, default_method(result)).astype(object)

    def bound(alpha: float) -> Array:
        return np.where(independent, -np.inf, least_upper(alpha))

    return _carrying(result, ends, row_defaults=by_row, least_upper=bound)


def _carrying(result: EstimateVector, ends: OwnInterval, **rest: Any) -> EstimateVector:
    return replace(result, rules=IntervalRules({CARRIED: ends}, CARRIED, **rest))


def _plain(vector: EstimateVector) -> EstimateVector:
    """With only the intervals that need no more than a variance."""
    return replace(vector, rules=IntervalRules())


def _default_ends(vector: EstimateVector, alpha: float) -> Ends:
    ends = limits(vector, alpha, None)
    return ends.lower, ends.upper


def _reaches(estimate: Array, lower: Array, upper: Array) -> Ends:
    return np.maximum(estimate - lower, 0), np.maximum(upper - estimate, 0)


def _joined(own: Array, other: Array | float) -> Array:
    """Two distances added in squares. A limit on the wrong side of its estimate stays there."""
    return np.hypot(np.maximum(own, 0), other) + np.minimum(own, 0)


def _inflation(parts: EstimateVector, result: EstimateVector, slopes: Any) -> Array:
    """Each variance over what it would be if the parts were independent; 1 where unknown."""
    linear = sparse.csr_array(slopes, dtype=float, copy=True)
    linear.eliminate_zeros()
    return _quotient(result.variance, linear.power(2) @ parts.variance)


def _quotient(variance: Array, if_independent: Array) -> Array:
    with np.errstate(all="ignore"):
        ratio = variance / if_independent
    return np.where(np.isfinite(ratio) & (ratio >= 0), ratio, 1.0)
