"""The weights that expand what was seen: findings on them, and their degrees of freedom."""

from collections.abc import Mapping

import numpy as np

from fishmod.plugin import Array, Covariance, Diagnostic, EstimationError, Groups, Table, listing

_LARGE = 20


def large_weights(rows: Table, weight: Array, size: Array) -> list[Diagnostic]:
    """``weight`` is 1 / capture probability, and ``size`` the rest of what a row adds."""
    if (overflow := ~(weight < 1e150)).any():
        raise EstimationError(
            f"The chance of capture is all but 0 for {rows.name}, {rows.rows(overflow)}, so the "
            "total has no finite estimate. Check the covariates and their units."
        )
    heavy = (weight > _LARGE) & (size > 0)
    if not heavy.any():
        return []
    message = (
        f"Animals with under 1 chance in {_LARGE} of capture make up "
        f"{weight[heavy] @ size[heavy] / (weight @ size):.0%} of the total "
        f"({rows.name}, {rows.rows(heavy, 10)})."
    )
    return [Diagnostic("large_weights", message)]


def biased_averaging(averaging: str, total: float, by_mean: float) -> list[Diagnostic]:
    """Only the mean probability, or each animal's own, undoes capture (Yuan 2012)."""
    if averaging == "observed" or not abs(total - by_mean) > 0.1 * by_mean:
        return []
    message = (
        f"averaging={averaging!r} gives {total / by_mean:.3g} times the total of 'mean'. The gap "
        "is bias, which the limits do not allow for."
    )
    return [Diagnostic("biased_averaging", message)]


def with_capture_df(df: Array | float, parts: Mapping[str, Covariance], capture_df: float) -> Array:
    """Satterthwaite's (1946) ``df``, where the capture model's part rests on few hauls itself."""
    variances = {name: part.variances() for name, part in parts.items()}
    whole = np.sum(list(variances.values()), axis=0)
    with np.errstate(all="ignore"):
        share = np.where(whole > 0, variances.get("capture model", 0.0) / whole, 0.0)
        return np.fmax(1 / (1 / df + share**2 / capture_df), 1)


def empty_surveys(surveys: Groups, size: Array) -> list[Diagnostic]:
    empty = ~np.isin(np.arange(len(surveys)), surveys.codes[size > 0])
    if not empty.any():
        return []
    where = f" in {listing(surveys.names(empty))}" if surveys.index.names != [None] else ""
    message = f"Nothing was seen{where}. The estimate is 0, and its variance of 0 says nothing."
    return [Diagnostic("nothing_seen", message)]
