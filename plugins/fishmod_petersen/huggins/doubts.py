"""Why a Huggins fit has no estimate, or should be read with care."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Table

_RECAPTURES_PER_COEFFICIENT = 5
UNEQUAL = (
    "More animals were caught many times than the model expects, so catchability varies in a "
    "way that the formula misses. The estimate and both its limits are likely too low. Add a "
    "covariate such as length, or marked, and compare CaptureFrequencies."
)
SAME_SAMPLES = Diagnostic(
    "no_occasion_effect",
    "The formula gives both samples the same capture probability, which is seldom meant. "
    "Add occasion.",
)


def why_no_estimate(animals: Table, weights: Array, *, marked: bool) -> str:
    """For weights of which some are not finite."""
    if not np.isinf(weights).any():
        return (
            "The model is not identifiable: different abundances fit these histories equally "
            "well. Drop a term; two samples cannot show an effect of both occasion and marked."
        )
    other_cause = ", or first captures do not decline over time" if marked else ""
    return (
        "The abundance has no finite estimate: the likelihood keeps rising as capture probability "
        f"falls to 0 for the animals in data, {animals.rows(np.isinf(weights), 10)}. Probably none "
        f"of their kind was recaptured{other_cause}. Merge groups or drop a term."
    )


def at_boundary(coefficients: str) -> Diagnostic:
    message = (
        f"A capture probability is estimated at 0 or 1, so {coefficients} has no finite estimate "
        "or standard error. The abundance is finite, but its error may be too small."
    )
    return Diagnostic("boundary", message)


def few_for_the_model(recaptures: float, coefficients: int) -> list[Diagnostic]:
    if recaptures >= _RECAPTURES_PER_COEFFICIENT * coefficients:
        return []
    message = (
        f"There are {recaptures:,.0f} recaptures for {coefficients} coefficients. With fewer than "
        f"{_RECAPTURES_PER_COEFFICIENT} each, the estimate tends to be high."
    )
    return [Diagnostic("few_recaptures", message)]


def large_weights(animals: Table, weights: Array) -> list[Diagnostic]:
    freq, weights = animals.frequencies(), np.where(np.isfinite(weights), weights, 1.0)
    if weights.max() <= 100:
        return []
    typical = np.quantile(weights, 0.5, weights=freq, method="inverted_cdf")
    heavy = weights > np.clip(10 * typical, 100, 10_000)
    if not heavy.any():
        return []
    share = (freq * weights)[heavy].sum() / (freq @ weights)
    message = (
        f"{freq[heavy].sum():,.0f} animals with a tiny chance of capture, down to "
        f"{1 / weights.max():.2g}, make up {share:.0%} of the estimate "
        f"({animals.rows(heavy, 10)}). It rests on the curve's shape at its extremes."
    )
    return [Diagnostic("large_weights", message)]
