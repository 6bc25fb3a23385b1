"""Why a Huggins fit should be read with care."""

from fishmod.plugin import Diagnostic

_RECAPTURES_PER_COEFFICIENT = 5
WAY_OUT = "Drop a term; two samples cannot show an effect of both occasion and marked."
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
