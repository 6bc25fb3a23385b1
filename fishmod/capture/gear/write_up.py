"""What fits to paired gear and to gillnets say of themselves in a report."""

from collections.abc import Mapping
from typing import Any

from fishmod.capture.function.curves import Curve
from fishmod.capture.gear.variance import HAULS, MODEL, SCALED
from fishmod.capture.write_up import REPRESENTATIVE, curve_words, fieller_words, selectivity_words
from fishmod.results.write_up import WriteUp

_DOMES = {
    "normal_location": "normal with one spread for all meshes, r = exp(−(l − k m)² / (2 s²))",
    "normal_scale": "normal with a spread that grows with mesh, r = exp(−(l / m − k)² / (2 s²))",
    "lognormal": "lognormal, r = exp(−log²(l / (k m)) / (2 s²))",
    "gamma": "a gamma curve, r = exp((log(l / (k m)) + 1 − l / (k m)) / s²)",
}
_BINORMAL = (
    "The curve was binormal, in proportion to exp(−(l / m − k)² / (2 s²)) + "
    "h exp(−(l / m − k₂)² / (2 s₂²)) and scaled to peak at 1, with modes k and k₂, spreads s and "
    "s₂, and the second hump's relative height h."
)
_POWERS = {
    "equal": ("its effort", "Every mesh had the same fishing power at its peak."),
    "mesh": ("its effort times m", "A mesh's fishing power was in proportion to its size."),
}
_VARIANCES = {
    MODEL: (
        "The covariance of the estimates was the inverse of the observed information, which takes "
        "the fish as independent."
    ),
    SCALED: (
        "The covariance of the estimates was the inverse of the observed information, multiplied "
        "by the dispersion if that was above 1. The dispersion, Pearson's chi-square over its "
        "degrees of freedom from the expected catches above 1, was {dispersion:.3g}."
    ),
    HAULS: (
        "The covariance of the estimates came from the variation between hauls, as "
        "G / (G − 1) × V (Σ U U′) V, where G is the number of hauls with fish, U a haul's score "
        "and V the inverse of the observed information; this is fishmod's addition to the method. "
        "Any parameter that one haul alone informed kept its variance from V."
    ),
}
_FORM = "The curve has the right form."


def of_paired_gear(
    curve: Curve,
    split: float | None,
    facts: Mapping[str, Any],
    *,
    offset: bool,
    of_length: bool,
    enough_hauls: bool,
) -> WriteUp:
    """``split`` is None if it was estimated."""
    sentences = [
        "The share r of the fish that the test gear retained was fitted by maximum likelihood to "
        "the catches of that gear and of a control, by the SELECT method (Millar 1992).",
        "The number of fish in the test gear was binomial, given the number in both, with the "
        "probability φ = s r / (s r + 1 − s), where the split s is the chance that a fish entered "
        "the test gear.",
        "The split was estimated on the logit scale."
        if split is None
        else f"The split was fixed at {split:g}.",
        "The offset was added to the logit of φ, and left out of predictions." if offset else "",
        curve_words(curve),
        _variance(facts),
        selectivity_words() if of_length else "",
    ]
    stated = "The split did not change with length."
    if split is not None:
        stated = f"The split was {split:g} at every length."
    allowance = ", with Student's t on G − 1 degrees of freedom" if _name(facts) == HAULS else ""
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions={
            "The two gears of a haul met the same population.": [],
            "The control kept every fish that entered it.": [],
            stated: [],
            **_fit_and_errors(facts, ["not_rising"]),
            "The catches fix the whole curve, up to its top.": [
                "not_reached",
                "not_identified",
                "near_boundary",
            ],
            REPRESENTATIVE: [],
        },
        intervals={"fieller": fieller_words(curve, allowance), **_intervals(enough_hauls)},
        headline="selectivity" if of_length else "",
    )


def of_meshes(curve: str, power: str, facts: Mapping[str, Any], *, enough_hauls: bool) -> WriteUp:
    weight, assumed_power = _POWERS[power]
    form = _BINORMAL
    if curve in _DOMES:
        form = (
            f"The curve was {_DOMES[curve]}, which is that of Millar and Holst (1997, table 1) "
            "rewritten in terms of a mode k and a spread s."
        )
    sentences = [
        "The relative selectivity r of a mesh or hook of size m for fish of length l was fitted by "
        "maximum likelihood, by the SELECT method (Millar 1992; Millar and Holst 1997).",
        "The fish of one length in one haul were multinomial over the meshes, with the shares "
        f"φ = w r / Σ w r, where a mesh's weight w was {weight}.",
        form,
        _variance(facts),
        "The population's share at a length, where it is reported, was the catch at that length "
        "divided by Σ w r over the nets fished, scaled so that the shares add up to 1. Its "
        "variance, which is fishmod's own, holds the errors of both the curve and the catch, by "
        "the delta method.",
    ]
    quantile = "Student's t" if _name(facts) == HAULS else "the normal quantile"
    return WriteUp(
        " ".join(sentences),
        assumptions={
            "The meshes of a haul met the same population, and no net filled up.": [],
            assumed_power: [],
            "Every net that is taken as fished was fished.": ["absent_rows"],
            **_fit_and_errors(facts, ["not_identified", "near_boundary"] * (curve not in _DOMES)),
            "For a composition, fish of all lengths met the nets equally often.": [],
        },
        intervals={
            "log_wald": f"symmetric on the log scale, with {quantile}, and cut at 1",
            **_intervals(enough_hauls),
        },
    )


def _name(facts: Mapping[str, Any]) -> str:
    """Of the variance that the fit used, which by default depends on the number of hauls."""
    return str(facts["Variance"]).partition(",")[0]


def _variance(facts: Mapping[str, Any]) -> str:
    return _VARIANCES[_name(facts)].format(dispersion=facts["Dispersion"])


def _fit_and_errors(facts: Mapping[str, Any], of_form: list[str]) -> dict[str, list[str]]:
    """Errors from between hauls allow for a large dispersion, which then rejects nothing."""
    if _name(facts) == HAULS:
        return {
            _FORM: of_form,
            "The hauls were independent, and enough to show how they vary.": ["few_hauls"],
        }
    both = "The curve has the right form, and hauls differed no more than independent fish would."
    return {both: ["dispersion", "poor_fit", *of_form]}


def _intervals(enough_hauls: bool) -> dict[str, str]:
    drawn = "drew only the fish within each haul and gear, as there were under five hauls"
    if enough_hauls:
        drawn = "drew hauls, and then the fish within each haul and gear (Millar 1993)"
    return {
        "t": "the estimate ± t standard errors, with Student's t on G − 1 degrees of freedom",
        "percentile": f"percentiles of a bootstrap that {drawn}",
    }
