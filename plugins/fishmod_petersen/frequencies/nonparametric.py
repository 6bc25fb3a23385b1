"""Estimators that assume no law of catchability."""

import math

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import Array, DataError, Diagnostic, EstimationError
from fishmod_petersen.experiments import SizeEstimate
from fishmod_petersen.frequencies.counts import Frequencies


def chao(
    counts: Frequencies, finite_occasions: bool = False, bias_corrected: bool = False
) -> SizeEstimate:
    """Chao's (1987) lower bound. With none caught twice, only the corrected form exists."""
    f1, f2 = np.append(counts.f, 0.0)[:2]
    k = 1 - 1 / counts.need_occasions("chao", 2) if finite_occasions else 1.0
    if f2 and not bias_corrected:
        a = f1 / f2
        return SizeEstimate(
            counts.seen + k * f1 * a / 2, f2 * (k * a**2 / 2 + k**2 * a**3 + k**2 * a**4 / 4)
        )
    unseen = k * f1 * (f1 - 1) / (2 * (f2 + 1))
    variance = unseen + k**2 * f1 * (
        (2 * f1 - 1) ** 2 + f1 * f2 * (f1 - 1) ** 2 / (f2 + 1) ** 2
    ) / (4 * (f2 + 1) ** 2)
    no_recaptures = bool(counts.mean == 1)
    message = "No animal was recaptured. The estimate is the formula's value, and not usable."
    return SizeEstimate(
        counts.seen + unseen,
        variance,
        diagnostics=[Diagnostic("no_recaptures", message)] if no_recaptures else [],
        unbounded=no_recaptures,
    )


def jackknife_weights(s: int, k: int) -> Array:
    """What an animal caught 1, 2, ... s times adds at order k (Burnham and Overton 1978)."""
    return np.array(
        [
            1
            - sum(
                (-1) ** i
                * math.comb(k, i)
                * (s - i) ** k
                * math.comb(s - x, i - x)
                / math.comb(s, i)
                for i in range(x, k + 1)
            )
            / math.factorial(k)
            for x in range(1, s + 1)
        ]
    )


def jackknife(counts: Frequencies, order: int | None = None) -> SizeEstimate:
    """By default of the first order that does not differ significantly from the next."""
    s, f, r = counts.need_occasions("jackknife", 2), counts.f, counts.seen
    weights = np.array([jackknife_weights(s, k) for k in range(1, min(5, s - 1) + 1)])
    if order is not None and order > len(weights):
        raise DataError(f"With {s} occasions the jackknife's order is at most {len(weights)}.")
    sizes, steps = weights @ f, np.diff(weights, axis=0)
    variances, gaps = weights**2 @ f - sizes, steps @ f
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.nan_to_num(gaps / np.sqrt((r * steps**2 @ f - gaps**2) / (r - 1)))
    pvalues = np.append(2 * special.ndtr(-np.abs(z)), np.nan)
    # A higher order can fall below the animals seen, and even below 0; the first cannot.
    k = order - 1 if order else int(np.argmax(~(pvalues <= 0.05) | np.append(sizes[1:] < r, True)))
    if sizes[k] <= 0:
        raise EstimationError(f"The jackknife of order {k + 1} is not positive. Use a lower order.")

    def tables() -> dict[str, pd.DataFrame]:
        columns = {"estimate": sizes, "se": np.sqrt(np.maximum(variances, 0)), "pvalue": pvalues}
        return {"orders": pd.DataFrame(columns, pd.RangeIndex(1, len(sizes) + 1, name="order"))}

    return SizeEstimate(sizes[k], variances[k], auxiliary={"order": (k + 1, np.nan)}, tables=tables)
