"""What a report says of a catch curve, of two releases and of a triple catch."""

from collections.abc import Sequence

from fishmod.plugin import WriteUp
from fishmod_open_population.older.limb import Limb

_CURVE = (
    "Annual survival S and instantaneous mortality Z were estimated from the decline of catch "
    "with age{}. Ages were coded x = 0, 1, … from the first age used, {}, and T is the sum of x "
    "over the n fish used."
)
_ESTIMATORS = {
    "chapman_robson": (
        "The estimator of Chapman and Robson (1960) was S = T / (n + T − 1), with variance "
        "S [S − (T − 1) / (n + T − 2)], and Z = −ln S − (n − 1)(n − 2) / [n (T + 1)(n + T − 1)], "
        "with variance (1 − S)² / (n S)."
    ),
    "plus_group": (
        "With m fish in a plus group at x = K, the maximum-likelihood estimator (Robson and "
        "Chapman 1961) was S = T / (n − m + T), with variance S (1 − S)² / [n (1 − S^K)], and "
        "Z = −ln S."
    ),
    "heincke": (
        "The estimator of Heincke (1913) was S = 1 − c / n, for c fish of the first age, with "
        "variance S (1 − S) / n, and Z = −ln S."
    ),
    "truncated": (
        "With older fish cut off, the maximum-likelihood estimate of S solved "
        "Σ x S^x / Σ S^x = T / n over the ages used (Chapman and Robson 1960), with variance "
        "S² / (n σ²), where σ² is the variance of x under the weights S^x, and Z = −ln S."
    ),
}
_UNEVEN = (
    "To allow for uneven year classes, fishmod multiplied the variances by ĉ if that was above 1, "
    "where ĉ is Pearson's chi-square about the fitted curve over its degrees of freedom."
)
_LOGIT = "symmetric on the logit scale"
_RICKER = (
    "S = R₁ M₂ / [M₁ (R₂ + 1)] (Ricker 1975, chapter 5), for M₁ and M₂ fish released and R₁ and "
    "R₂ of them recovered after the second release. Its variance was "
    "S² − M₂² R₁ (R₁ − 1) / [M₁² (R₂ + 1)(R₂ + 2)]."
)
_BATCHES = {
    "After the second release, both batches survived and were caught alike.": ["inadmissible"],
    "Marks were kept and recognised, and a fish that left for good counts as dead.": [],
    "There were enough recaptures for the estimate to be nearly unbiased.": ["few_recaptures"],
}
_LOG_WALD = "symmetric on the log scale, the estimate divided and multiplied by exp(z CV)"

TWO_RELEASES = WriteUp(
    f"Survival from the first release of marked fish to the second was estimated as {_RICKER} An "
    "estimate above 1 was not clipped.",
    assumptions={"Marking killed no fish, or the same share of each batch.": [], **_BATCHES},
    intervals={"log_wald": f"{_LOG_WALD}, and at most 1 unless the estimate was above 1"},
)
TRIPLE_CATCH = WriteUp(
    "Abundance at the second of three samples was estimated by the triple catch of Bailey (1951), "
    "as N = M₂ (C₂ + 1) R₁₃ / [(R₁₂ + 1)(R₂₃ + 1)]. Of the C₂ fish in sample 2, R₁₂ bore the mark "
    "given to M₁ fish in sample 1, and M₂ others were released with a second mark; sample 3 held "
    "R₁₃ fish with the first mark and R₂₃ with the second. The variance was N² − M₂² (C₂ + 1)"
    "(C₂ + 2) R₁₃ (R₁₃ − 1) / [(R₁₂ + 1)(R₁₂ + 2)(R₂₃ + 1)(R₂₃ + 2)]. Survival from sample 1 to "
    "sample 2 was S = R₁₃ M₂ / [M₁ (R₂₃ + 1)] (Ricker 1975, chapter 5).",
    assumptions={
        "Marked and unmarked fish were caught alike in sample 2.": [],
        "Marking was harmless, and the marked fish of sample 2 were put back.": [],
        **_BATCHES,
    },
)


def catch_curve(limbs: Sequence[Limb], by_peak: bool, dispersion: float | None) -> WriteUp:
    """``limbs`` are those that gave an estimate. A ``dispersion`` of None was estimated."""
    used = dict.fromkeys(
        "plus_group" if limb.method == "chapman_robson" and limb.pooled else limb.method
        for limb in limbs
    )
    firsts = {limb.first for limb in limbs}
    first = f"which was {min(firsts)}" if len(firsts) == 1 else "which differed between groups"
    sentences = [_CURVE.format(", in each group apart" * (len(limbs) > 1), first)]
    if by_peak:
        sentences.append("Unless it was given, the first age was one above the most numerous.")
    sentences += [_ESTIMATORS[name] for name in used]
    estimated = dispersion is None and "heincke" not in used
    if estimated:
        sentences.append(_UNEVEN)
    elif dispersion is not None and dispersion > 1:
        sentences.append(f"The variances were multiplied by a given dispersion of {dispersion:g}.")
    else:
        sentences.append("The variances make no allowance for uneven year classes.")
    # Scatter that the variances allow for is no failure of an assumption.
    allowed = estimated or (dispersion or 1) > 1
    recruitment = "had no trend over the years" if allowed else "was the same every year"
    scatter = [] if allowed else ["goodness_of_fit", "overdispersion"]
    steady = "Survival and catchability were the same at every age used."
    if allowed:
        steady += " Any scatter about the curve was put down to uneven recruitment, since no test"
        steady += " can tell the two apart."
    with_t = f"{_LOGIT}, with Student's t on two degrees of freedom fewer than the ages used"
    return WriteUp(
        " ".join(sentences),
        assumptions={
            steady: ["poor_fit", *scatter],
            f"Recruitment {recruitment}.": scatter,
            "Survival had no trend over the years, and a fish that left counts as dead.": [],
            "The aged fish were a random sample of one population, and were aged correctly.": [],
        },
        intervals={"logit": with_t if estimated else _LOGIT},
    )
