"""What a report says of a Subareas fit."""

from fishmod.plugin import WriteUp
from fishmod_petersen.two_sample.petersen_write_up import CLOSED, ENOUGH, MARKS_KEPT, SEPARATELY

_SOURCE = "Nyangoma 1991, eqs. 3.62–3.66"
_AREAS = (
    "After a release of M marked fish, k areas were sampled, and mᵢ of the nᵢ fish examined in "
    "area i were marked."
)
_OF_SIZE = "The variance of N was M² var(p) / p⁴."
_BETWEEN = "k Σ(mᵢ − nᵢp)² / [(k − 1)(Σnᵢ)²]"
_SHARES = (
    "f = k / R was the share of the R areas that were sampled, and g = f − Σmᵢ / M, or 0 if that "
    "was negative"
)
_MISPRINTS = "Misprints in the source's variance were corrected."
_OF_RATIO = {
    "binomial": "The variance of p was binomial, p(1 − p) / (Σnᵢ − 1).",
    "between": (
        f"The variance of p was that between areas, {_BETWEEN}, with no correction for the share "
        f"of the areas that were sampled. {_MISPRINTS}"
    ),
    "two_stage": (
        f"The variance of p was that of two-stage sampling, (1 − f) {_BETWEEN} + "
        f"g Σ[nᵢ²pᵢ(1 − pᵢ) / (nᵢ − 1)] / (Σnᵢ)², where pᵢ = mᵢ / nᵢ, {_SHARES}. {_MISPRINTS}"
    ),
}
_EXPANSION = (
    "Of R areas, k were sampled. In each, n₁ fish were marked, and m of n₂ fish examined later "
    "were marked. The area's abundance was estimated as Nᵢ = (n₁ + 1)(n₂ + 1) / (m + 1) − 1 "
    "(Chapman 1951), with the variance Vᵢ = (n₁ + 1)(n₂ + 1)(n₁ − m)(n₂ − m) / [(m + 1)²(m + 2)] "
    "(Seber 1970). The total was N = R ΣNᵢ / k, with the variance R(R − k)s² / k + R ΣVᵢ / k, "
    f"where s² was the sample variance of the Nᵢ ({_SOURCE}, with a misprint corrected)."
)
_LEAST_SQUARES = (
    "After a release of M marked fish, k catches were taken, and mᵢ of the nᵢ fish in catch i were "
    "marked. Abundance was estimated as N = M / p, where p = Σmᵢ / Σnᵢ was the weighted "
    "least-squares estimate of the marked share (Paloheimo 1963; Nyangoma 1991, section 3.6). The "
    f"variance of p was Σnᵢ(mᵢ / nᵢ − p)² / [(k − 1) Σnᵢ]. {_OF_SIZE} The exploitation rate was "
    "Σmᵢ / M."
)
_INTERVALS = {
    "reciprocal_t": (
        "M divided by p ± t standard errors of p, with Student's t on k − 1 degrees of freedom"
    )
}
_AT_RANDOM = "The areas were drawn at random from those that the population occupied."
_OWN_ASSUMPTIONS: dict[str, dict[str, list[str]]] = {
    "ratio": {_AT_RANDOM: [], "Each area was fished with equal effort.": []},
    "mean": {_AT_RANDOM: [], "An area's marked share was unrelated to its number of fish.": []},
    "expansion": {_AT_RANDOM: [], "No fish moved between areas during the study.": []},
    "least_squares": {"The marked share had no trend from one catch to the next.": ["trend"]},
}


def write_up(labels: str, variance: str, counted: list[bool]) -> WriteUp:
    """``labels`` names the methods used; ``counted`` is whether each group's areas were counted."""
    methods = [name for name in _OWN_ASSUMPTIONS if name in labels]
    sentences = [_sentences(name, variance, any(counted)) for name in methods]
    if len(counted) > 1:
        sentences.append(SEPARATELY)
    assumptions: dict[str, list[str]] = {CLOSED: [], MARKS_KEPT: []}
    for name in methods:
        assumptions |= _OWN_ASSUMPTIONS[name]
    assumptions["Marked and unmarked fish in the same place were equally catchable."] = []
    # The other variances are made for shares that differ.
    if "ratio" in methods and variance == "binomial":
        assumptions["Every area had the same marked share."] = ["homogeneity"]
    assumptions[ENOUGH] = ["few_recaptures", "no_recaptures"]
    return WriteUp(" ".join(sentences), assumptions=assumptions, intervals=_INTERVALS)


def _sentences(method: str, variance: str, counted: bool) -> str:
    if method == "ratio":
        share = "Σmᵢ / Σnᵢ was the pooled marked share"
        # Without the number of areas, the two stages reduce to the first.
        spread = _OF_RATIO["between" if variance == "two_stage" and not counted else variance]
    elif method == "mean":
        share = "Σpᵢ / k was the mean of the areas' marked shares pᵢ = mᵢ / nᵢ"
        spread = "The variance of p was s² / k, where s² was the sample variance of the pᵢ."
        if counted:
            spread = (
                "The variance of p was (1 − f)s² / k + g Σ[pᵢ(1 − pᵢ) / (nᵢ − 1)] / k², where s² "
                f"was the sample variance of the pᵢ, {_SHARES}."
            )
    else:
        return _EXPANSION if method == "expansion" else _LEAST_SQUARES
    estimate = f"Abundance was estimated as N = M / p, where p = {share} ({_SOURCE})."
    return f"{_AREAS} {estimate} {spread} {_OF_SIZE}"
