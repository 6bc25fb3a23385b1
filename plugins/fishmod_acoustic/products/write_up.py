"""What a report says of a sum of products of means."""

import numpy as np

from fishmod.plugin import WriteUp
from fishmod_acoustic.products.pairs import MeanPairs

_FIRST_ORDER = "times the root of the first-order variance"
_KNOWN = "likelihood-ratio limits, with the variances of the means taken as known"
_UNKNOWN = "likelihood-ratio limits for normal samples with unknown variances"
_SEARCHED = "found by fishmod's own search of the confidence region"
OF_PAIRS = {
    "delta_z": f"the estimate ± the normal quantile {_FIRST_ORDER} (Banneheka 1995, eq. 4.32)",
    "delta_t": f"the estimate ± Student's t {_FIRST_ORDER} (Banneheka 1995, eq. 4.32)",
    "wald_ml": (
        f"the estimate ± the normal quantile {_FIRST_ORDER}, with the divisor n in each sample's "
        "variance (Banneheka 1995, eq. 4.33)"
    ),
    "wald_adjusted": (
        f"the estimate ± the normal quantile {_FIRST_ORDER}, adjusted for small normal samples "
        "(Banneheka 1995, eq. 4.40, with fishmod's correction of its term A)"
    ),
    "lr": f"{_KNOWN} (Banneheka 1995, eqs. 4.9 to 4.23)",
    "lr_profile": f"{_UNKNOWN} (Banneheka 1995, chapter 4), {_SEARCHED}",
}
_OF_MORE_FACTORS = {
    "delta_z": f"the estimate ± the normal quantile {_FIRST_ORDER}",
    "delta_t": f"the estimate ± Student's t {_FIRST_ORDER}",
    "lr": f"{_KNOWN} (after Banneheka 1995, chapter 4), {_SEARCHED}",
    "lr_profile": OF_PAIRS["lr_profile"],
}
_ASSUMPTIONS = {
    "The samples were independent of one another.": (),
    "Each sample was drawn at random from the quantity whose mean it stands for.": (),
    "The samples were large enough for their means to be about normal.": ("nothing_seen",),
    "The means were far from 0 beside their errors, as the standard error needs.": (
        "means_near_zero",
    ),
}


def write_up(each: MeanPairs, *, raw: bool, null_value: float | None) -> WriteUp:
    """``each`` has every product as a group of its own."""
    factors, has_sizes = len(each.x), bool(np.isfinite(each.n).all())
    sentences = _equations(factors, several=each.groups > 1)
    if not raw:
        sentences.append("The means and their variances were given as a summary.")
    if np.any((each.first_order <= each.second_order) & (each.second_order != 0)):
        sentences.append(
            "Where that variance was not positive, fishmod used its first-order terms alone."
        )
    if has_sizes:
        sentences.append(
            "The degrees of freedom were the size of the smallest sample (Banneheka 1995, "
            "section 4.3)."
        )
    if null_value is not None:
        ratio = ", and by the likelihood ratio (eq. 4.23)" if factors == 2 else ""
        sentences.append(
            f"The value {float(null_value):g} was tested by Wald's statistic with the first-order "
            f"variance (Banneheka 1995, eq. 4.31){ratio}, against χ² on 1 degree of freedom."
        )
    intervals = OF_PAIRS if factors == 2 else _OF_MORE_FACTORS
    near_zero = intervals["lr_profile" if factors > 2 and has_sizes else "lr"]
    either = f"the estimate ± t standard errors or, where means were near 0, {near_zero}"
    return WriteUp(
        " ".join(sentences), assumptions=_ASSUMPTIONS, intervals=intervals | {"t_or_lr": either}
    )


def _equations(factors: int, *, several: bool) -> list[str]:
    total, over = ("Σ ", ", and Σ adds the products") if several else ("", "")
    if factors == 2:
        return [
            f"The estimate was {total}x₁ x₂, where x₁ and x₂ are the means of two independent "
            f"samples{over} (Banneheka 1995, chapter 4).",
            f"Its variance was estimated without bias as {total}(v₁ x₂² + v₂ x₁² − v₁ v₂), where v "
            "is the variance of a mean (Goodman 1960; Banneheka 1995, eq. 3.33).",
        ]
    return [
        f"The estimate was {total}Π xⱼ, where Π multiplies the means xⱼ of {factors} independent "
        f"samples{over} (Banneheka 1995, chapter 4).",
        f"Its variance was estimated without bias as {total}[Π xⱼ² − Π (xⱼ² − vⱼ)], where vⱼ is "
        "the variance of a mean, which extends Goodman's (1960) formula for two.",
    ]
