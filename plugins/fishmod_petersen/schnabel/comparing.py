"""Whether two populations, each with its own census, are of one size."""

from __future__ import annotations

import numpy as np

from fishmod.plugin import DataError, Hypothesis, Results, constant


def chapman_overton_test(
    a: Results | tuple[float, float], b: Results | tuple[float, float]
) -> Hypothesis:
    """The exact two-sided test of Chapman and Overton (1966) that two populations are of one size.

    Parameters
    ----------
    a, b
        Each is the results of ``Schnabel``, which may have been scaled by an exact number, or the
        pair (recaptures, sum of caught x marked).
    """
    from scipy.stats import binomtest

    (first, exposure), (second, other) = map(_totals, (a, b))
    pvalue = (
        binomtest(first, first + second, exposure / (exposure + other)).pvalue
        if first + second
        else 1.0
    )
    return Hypothesis("The two populations are of one size", first, np.nan, pvalue)


def _totals(census: Results | tuple[float, float]) -> tuple[int, float]:
    if isinstance(census, Results):
        census = _totals_behind(census)
    if np.array(census, dtype=object).shape != (2,):
        raise DataError(
            "Each census is Schnabel's results, or (recaptures, sum of caught x marked)."
        )
    return int(constant("recaptures", census[0], minimum=0, whole=True)), constant(
        "The sum", census[1], positive=True
    )


def _totals_behind(census: Results) -> tuple[float, float]:
    table = census.tables.get("occasions")
    if table is None or table.index.nlevels > 1 or len(census.params) > 1:
        raise DataError("Pass the results of Schnabel for one population each.")
    # The animals seen follow an exact factor, and are dropped by an uncertain one or by derive.
    seen = census.summary_frame().get("seen")
    if seen is None or seen.isna().any():
        raise DataError(
            "The test rests on the recaptures alone, so it cannot allow for an uncertain scale or "
            "a derived value. Compare the estimates and their standard errors instead."
        )
    factor = seen.iloc[0] / (table["caught"] - table["recaptured"]).sum()
    if (table["caught"] - table["released"]).iloc[:-1].sum() >= 0.02 * census.estimate / factor:
        raise DataError(
            "The test does not allow for the fish that were removed. Compare the estimates "
            "and their standard errors instead."
        )
    # The recaptures expected are the sum over N, which is the factor times it over the scaled N.
    return table["recaptured"].sum(), factor * (table["caught"] @ table["marked_before"])
