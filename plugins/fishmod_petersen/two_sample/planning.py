"""Sample sizes for two-sample studies, and the bias to expect from unequal catchability."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import DataError, Diagnostic, constant, root_above, significance, warn


def plan_sample_size(
    size: float, *, accuracy: float, marked: float | None = None, alpha: float = 0.05
) -> pd.Series:
    """The samples that put Petersen's estimate within ``accuracy`` of N (Robson and Regier 1964).

    Parameters
    ----------
    size
        A guess at N.
    accuracy
        Such as 0.25, to be met with probability ``1 - alpha``.
    marked
        The fish marked, if that is settled; otherwise the two samples are equal.
    alpha
        The chance of missing that accuracy.

    Returns
    -------
    Series
        ``marked``, ``examined``, the expected ``recaptures``, and the exact ``probability``.
    """
    from scipy.stats import hypergeom

    size, a = constant("size", size, minimum=2, whole=True), _inside("accuracy", accuracy)
    d = _robson_regier_d(a, 1 - significance(alpha))
    if marked is None:
        n1 = n2 = math.ceil(size / (1 + math.sqrt((size - 1) / d)))
    else:
        n1 = int(constant("marked", marked, minimum=1, maximum=size - 1, whole=True))
        n2 = math.ceil(size / (1 + n1 * (size - 1) / ((size - n1) * d)))
    mean = n1 * n2 / size
    if mean <= 4:
        warn(
            Diagnostic(
                "few_recaptures",
                f"Only {mean:.1f} recaptures are expected, so the estimate will be biased.",
            )
        )
    within = np.diff(
        hypergeom.cdf([math.ceil(mean / (1 + a)) - 1, math.floor(mean / (1 - a))], size, n1, n2)
    )
    return pd.Series({"marked": n1, "examined": n2, "recaptures": mean, "probability": within[0]})


def _robson_regier_d(accuracy: float, level: float) -> float:
    """Their D, at which the normal approximation meets the accuracy with this probability."""

    def shortfall(root: float) -> float:
        reach = accuracy * root
        return level - special.ndtr(reach / (1 - accuracy)) + special.ndtr(-reach / (1 + accuracy))

    return root_above(shortfall, 0.0) ** 2


def plan_inverse(marked: float, *, cv: float) -> int:
    """The recaptures at which to stop the second sample.

    Parameters
    ----------
    marked
        The fish marked.
    cv
        The coefficient of variation that the estimate should have.
    """
    n1 = constant("marked", marked, minimum=1, whole=True)
    return min(
        math.ceil((n1 + 1) / (1 + constant("cv", cv, positive=True) ** 2 * (n1 + 2))), int(n1)
    )


def plan_reporting(
    *, reporting: float, inspected: float, alpha: float = 0.05, power: float = 0.8
) -> int:
    """The tag recoveries needed to detect non-reporting (Paulik 1961); slightly optimistic.

    Parameters
    ----------
    reporting
        The share of tags reported from the catch that is not inspected.
    inspected
        The share of the catch that is fully inspected.
    alpha, power
        The level of the one-sided test, and its chance of detecting that reporting rate.
    """
    rho, p0 = _inside("reporting", reporting), _inside("inspected", inspected)
    p = p0 / (p0 + rho * (1 - p0))
    spread = special.ndtri(_inside("power", power)) * math.sqrt(p * (1 - p))
    spread -= special.ndtri(significance(alpha)) * math.sqrt(p0 * (1 - p0))
    return math.ceil((spread / (p - p0)) ** 2)


def petersen_heterogeneity_ratio(alpha: float, beta: float) -> float:
    """Petersen's estimate over N, when each fish has its own catchability in both samples.

    Parameters
    ----------
    alpha, beta
        The shapes of the beta law of catchability.
    """
    a, b = constant("alpha", alpha, positive=True), constant("beta", beta, positive=True)
    return a * (a + b + 1) / ((a + 1) * (a + b))


def _inside(keyword: str, value: float) -> float:
    if not 0 < constant(keyword, value) < 1:
        raise DataError(f"{keyword} must lie between 0 and 1, not {value!r}.")
    return float(value)
