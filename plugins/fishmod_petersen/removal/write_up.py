"""The methods paragraph and the assumptions of a removal study."""

from collections.abc import Sequence

from fishmod.plugin import WriteUp
from fishmod_petersen.removal.passes import Passes
from fishmod_petersen.removal.separate_sites import is_equal, usual_method

_SUMS = (
    "Here k passes of equal effort caught c₁, c₂ and so on, T = Σcᵢ is the whole catch, and "
    "X = Σ(k − i)cᵢ. The variance was N(1 − qᵏ)qᵏ / [(1 − qᵏ)² − (kp)² q^(k − 1)] (Zippin 1956), "
    "where p = T/(kN − X) is the chance of capture on a pass and q = 1 − p."
)
_CARLE_STRUB = (
    "Abundance N was estimated by the weighted likelihood of Carle and Strub (1978), with a beta "
    "prior on the chance of capture that had α = {:g} and β = {:g}. It was the least whole N ≥ T "
    "at which (N + 1)/(N − T + 1) × Π[(kN − X − T + β + k − i)/(kN − X + α + β + k − i)] < 1, "
    f"with the product over the passes i. {_SUMS}"
)
_ZIPPIN = (
    "Abundance N was estimated by maximum likelihood (Moran 1951; Zippin 1956, 1958), as the least "
    f"whole N ≥ T at which (N + ½)/(N − T + ½) × [(kN − X − T)/(kN − X)]ᵏ < 1. {_SUMS}"
)
_TWO_PASS = (
    "From two passes of equal effort, with catches c₁ and c₂, abundance was estimated as "
    "N = c₁²/(c₁ − c₂), with variance c₁²c₂²(c₁ + c₂)/(c₁ − c₂)⁴ (Seber and Le Cren 1967)."
)
_TWO_POINTS = (
    "From two passes with catches c₁ and c₂ and efforts f₁ and f₂, {what} was estimated as "
    "N = c₁²/(c₁ − c₂f₁/f₂). That is where the line of Leslie and Davis (1939) through the two "
    "points meets zero, and at equal effort it is the estimate of Seber and Le Cren (1967)."
)
_OF_TWO_COUNTS = (
    "Its variance, which fishmod adds, was by the delta method from the multinomial law of the two "
    "catches."
)
_OF_TWO_WEIGHTS = "Two weights leave no scatter about the line, and so gave no variance."
_LESLIE = (
    "Initial {what} N was estimated by the depletion method of Leslie and Davis (1939). Catch per "
    "unit of effort was regressed by least squares on x, the catch before each pass{ricker}. The "
    "line is Q(N − x), where Q is the catchability, so it meets zero at N. The variance was "
    "(σ²/Q²) [1/k + (N − x̄)² / Σ(x − x̄)²], for k passes with residual variance σ²."
)
_DELURY = (
    "Initial {what} N was estimated by the depletion method of DeLury (1947). The log of catch per "
    "unit of effort was regressed by least squares on x, the effort before each pass{ricker}. The "
    "line is log(QN) − Qx, where Q is the catchability. The variance, by the delta method, was "
    "N²σ² [1/k + (1/Q − x̄)² / Σ(x − x̄)²], for k passes with residual variance σ²."
)
_MIXED = "The first method served the groups with equal effort, and the depletion line the others."
_INTERVALS = {
    "profile": "those of the profile likelihood, widened to whole fish",
    "t": (
        "the estimate ± t standard errors, with Student's t on k − 2 degrees of freedom, and with "
        "no upper limit if the slope was not significant at 5%"
    ),
}
_CLOSED = "No fish entered or left a site while it was fished, except by capture."
_CONSTANT = ["constant_catchability", "poor_fit"]

_CONDITIONAL = (
    "The sites shared a logistic regression for pⱼ, the chance that a fish still present was "
    "caught on pass j. It was fitted by the likelihood of each fish's pass of capture, given that "
    "it was caught at all (Huggins 1989), as Millar et al. (2016) apply it to electrofishing. That "
    "chance was π = 1 − Π(1 − pⱼ), over the passes fished."
)
_EFFECT = (
    "The logits had a normal random intercept, the site effect, which was integrated by {how}. In "
    "fishmod's own extension, π was then averaged over that effect, given the catches."
)
_SUM = (
    "Abundance was N = Σ 1/π over the fish caught (Horvitz and Thompson 1952). Its variance was "
    "Σ(1 − π)/π², from the luck of the catch, plus the delta-method variance from the fitted "
    "regression{effect}."
)
_UNSEEN = (
    "fishmod's own, in whole fish: the catch plus, below, a negative binomial quantile of the fish "
    "missed and, above, a log-normal one that imagines one more fish of the kind hardest to catch"
)
_SHORTFALL = ", and allows for the slight downward bias of a sum over 50 sites or more"


def of_separate_sites(
    studies: Sequence[Passes],
    method: str | None,
    prior: Sequence[float],
    *,
    ricker: bool,
    weighed: bool,
    apart: str,
) -> WriteUp:
    """``method`` is the user's, and without one each site took its own."""
    formulas = sorted({_formula(study, method, ricker, weighed) for study in studies} - {""})
    texts = {
        "carle_strub": _CARLE_STRUB.format(*prior),
        "zippin": _ZIPPIN,
        "two_pass": _TWO_PASS,
        "two_points": f"{_TWO_POINTS} {_OF_TWO_WEIGHTS if weighed else _OF_TWO_COUNTS}",
        "leslie": _LESLIE,
        "delury": _DELURY,
    }
    words = {
        "what": "biomass" if weighed else "abundance",
        "ricker": " plus half of that on the pass itself (Ricker 1975)" if ricker else "",
    }
    mixed = _MIXED if "carle_strub" in formulas and len(formulas) > 1 else ""
    sentences = [*(texts[name].format(**words) for name in formulas), mixed, apart]
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions=_assumptions(formulas, weighed),
        intervals=_INTERVALS,
    )


def _formula(study: Passes, method: str | None, ricker: bool, weighed: bool) -> str:
    """The one that ``SeparateSites`` gives this site, if any suits it."""
    passes, name = len(study[0]), method or usual_method(study, weighed)
    if name == "two_pass":
        return "" if passes != 2 else name if is_equal(study[1]) else "two_points"
    if name == "leslie" and passes == 2 and not ricker:
        return "two_points"
    return name if passes > 1 else ""


def _assumptions(formulas: Sequence[str], weighed: bool) -> dict[str, list[str]]:
    constant = "A unit of effort took the same share of the fish left on every pass."
    assumptions = {
        _CLOSED: [],
        constant: [] if weighed else _CONSTANT,
        "All fish in a group were equally catchable.": [],
    }
    if {"leslie", "delury"} & set(formulas):
        # The fall is not listed: a regression's test "no_depletion" rejects when all is well.
        return assumptions | {"The passes scattered independently and alike about the line.": []}
    enough = ["no_depletion", "weak_depletion", "little_removed"]
    return assumptions | {"The catches fell enough to show how many fish were left.": enough}


def of_shared_capture(nodes: int, *, first_pass: bool) -> WriteUp:
    """``nodes`` are those that integrated the site effect, and 0 if there is none."""
    sentences = [_CONDITIONAL]
    assumptions: dict[str, list[str]] = {
        _CLOSED: [],
        "Fish were caught independently, and alike but for the terms of the formula.": [],
    }
    if nodes:
        how = f"adaptive Gauss-Hermite quadrature on {nodes} nodes (Liu and Pierce 1994)"
        how = "Laplace's method" if nodes == 1 else how
        sentences.append(_EFFECT.format(how=how))
        assumptions["The site effects were normal, and unrelated to abundance."] = []
        assumptions["There were enough sites to estimate their spread."] = ["few_hauls"]
    else:
        alike = "Sites differed in capture only as the formula says."
        assumptions[alike] = ["sites_alike", "sites_differ"]
    constant = "Capture changed between passes only as the formula says."
    assumptions[constant] = [] if first_pass else _CONSTANT
    assumptions["Any sites with one pass were like the others in capture."] = ["extrapolation"]
    enough = ["no_depletion", "weak_depletion", "not_identified"]
    assumptions["The catches fell enough to fix the chance of capture."] = enough
    effect = ", plus that from each site's uncertain effect" if nodes else ""
    return WriteUp(
        " ".join([*sentences, _SUM.format(effect=effect)]),
        assumptions=assumptions,
        intervals={"unseen": _UNSEEN + (_SHORTFALL if nodes else "")},
    )
