"""The methods paragraph and the assumptions of an estimate from capture frequencies."""

from collections.abc import Mapping, Sequence
from typing import Any

from fishmod.plugin import WriteUp
from fishmod_petersen import darroch_write_up
from fishmod_petersen.experiments import SizeEstimate, attempt
from fishmod_petersen.frequencies.counts import Frequencies
from fishmod_petersen.frequencies.nonparametric import jackknife

_CHAO = (
    "Abundance was estimated by the lower bound of Chao (1987), N = r + {k}f₁²/(2f₂), with "
    "variance f₂({k}a²/2 + {kk}a³ + {kk}a⁴/4), where a = f₁/f₂."
)
_CORRECTED = (
    "{opening} the bias-corrected form of the lower bound of Chao (1987), N = r + f₀ with "
    "f₀ = {k}f₁(f₁ − 1)/[2(f₂ + 1)]. Its variance was "
    "f₀ + {kk}f₁(2f₁ − 1)²/[4(f₂ + 1)²] + {kk}f₁²f₂(f₁ − 1)²/[4(f₂ + 1)⁴]."
)
_FINITE = (
    "The factor κ = (s − 1)/s allows for a finite number of occasions, as in Rcapture (Baillargeon "
    "and Rivest 2007)."
)
_JACKKNIFE = (
    "Abundance was estimated by the jackknife of Burnham and Overton (1978), N = Σ aₓfₓ, whose "
    "weights aₓ depend on s and on the order. The variance was Σ aₓ²fₓ − N."
)
_CHOSEN = (
    "It was the first whose estimate did not differ from the next at 5% by their test or, failing "
    "that, the lesser of 5 and s − 1; fishmod also stops before an order whose estimate is below r."
)
_GEOMETRIC = (
    "The frequencies were taken to follow the geometric law PQ^(x − 1), with Q = 1 − P (Nyangoma "
    "1991, chapter 4). With x̄ the mean captures of an animal seen, P was estimated {}, and "
    "abundance as N = r/Q. The variance, which fishmod adds, was NP/Q²."
)
_CUT_OFF = (
    "The geometric law PQ^(x − 1)/(1 − Q^s), with Q = 1 − P and cut off at s captures, was fitted "
    "by maximum likelihood (Nyangoma 1991, eq. 4.35). Abundance was "
    "N = r(1 − Q^(s + 1))/[Q(1 − Q^s)], with a variance from the binomial number seen and, by the "
    "delta method, from the estimate of Q; fishmod adds both."
)
_CONDITIONAL_VARIANCE = (
    "The variance was N²(1 − π)/r plus the delta-method variance from the fitted law (Huggins "
    "1989)."
)
_LIMIT = "If the law fitted no better than the {} law, which is its limit, that law was used."
_BETA = (
    "Each animal's chance of capture φ was taken to follow a beta law with shapes α and β, so that "
    "its captures were beta-binomial (Skellam 1948)."
)
_AVERAGINGS = {
    "mean": "N = r/π, the estimator n2",
    "at_zero": "N = r/[1 − (β/(α + β))^s], the estimator n1",
    "mean_inverse": "r times the mean of 1/[1 − (1 − φ)^s] over the beta law, the estimator n3",
}
_HETEROGENEITY = {
    "poisson2": "2^x − 1 (Rivest and Baillargeon 2007)",
    "darroch": "x²/2 (Darroch et al. 1993)",
    "gamma3.5": "−log(1 + x/3.5) (Rivest and Baillargeon 2007)",
}
_METHODS = {
    "truncated_binomial": (
        "A binomial law without its zero class, with one chance of capture p = 1 − q, was fitted "
        "by maximum likelihood (Nyangoma 1991, eq. 4.33). Abundance was N = r/(1 − q^s), with "
        "variance N / (1/q^s + s − 1 − s/q)."
    ),
    "truncated_poisson": (
        "A Poisson law without its zero class, with mean μ, was fitted by maximum likelihood "
        "(Nyangoma 1991, eq. 4.34). Abundance was N = r/(1 − exp(−μ)), with variance "
        "N / (exp(μ) − 1 − μ)."
    ),
    "geometric_regression": (
        "Under a geometric law log fₓ falls in a line with x (Nyangoma 1991, chapter 4). That line "
        "was fitted by least squares to the frequencies above 0, and abundance was N = r + exp(a), "
        "where a is its intercept. The variance was exp(2a) times that of a."
    ),
    "truncated_negative_binomial": (
        "A negative binomial law without its zero class, with shape k and probability w, was "
        "fitted by maximum likelihood (Nyangoma 1991, eqs. 4.37–4.39). Abundance was N = r/π, "
        f"where π = 1 − wᵏ is the share seen. {_CONDITIONAL_VARIANCE} {_LIMIT.format('Poisson')}"
    ),
    "brass": (
        "A negative binomial law without its zero class was fitted by the moments of Brass (1958): "
        "w = x̄(1 − f₁/r)/v and k = (wx̄ − f₁/r)/(1 − w), where x̄ and v are the mean and the sample "
        "variance of the captures of the animals seen. Abundance was N = r/(1 − wᵏ), for which "
        "there is no variance formula."
    ),
    "n_full": (
        f"{_BETA} Abundance N and the shapes were estimated together, by the multinomial "
        "likelihood of the frequencies with N − r animals never caught (Yuan 2012, eq. 7.15). The "
        "variance came from the curvature of its profile in N."
    ),
    "craig": darroch_write_up.CRAIG,
    "eberhardt": (
        "The chance of capture was taken to vary between animals as Beta(1, β), with β estimated "
        "by f₁/f₂. Abundance was Eberhardt's N = r(f₁ + 2f₂)/(2f₂), with variance "
        "Nβ(β² + 3β + 3)/[2(β + 2)] (Nyangoma 1991, chapter 4, with a misprinted sign corrected)."
    ),
}
_INTERVALS = darroch_write_up.INTERVALS | {
    "profile": "those of the profile of the full likelihood, in which N is a parameter (Yuan 2012)",
    "intercept_t": "r + exp(a ± t standard errors of a), with Student's t on the residual degrees "
    "of freedom",
}
_FIT = ["goodness_of_fit", "poor_fit"]
_EQUAL = "All animals were equally catchable."
_GAMMA = "The rate of capture varied between animals by a gamma law."
_BETA_LAW = "The chance of capture varied between animals by a beta law."
_GEOMETRIC_LAW = "The numbers of captures followed a geometric law."
_LAWS: dict[str, dict[str, list[str]]] = {
    "chao": {
        "Catchability was nearly equal; otherwise the estimate is a minimum.": ["lower_bound"]
    },
    "jackknife": {"No part of the population was all but uncatchable.": []},
    "truncated_binomial": {_EQUAL: _FIT},
    "truncated_poisson": {"Captures were Poisson, at one rate for all.": [*_FIT, "dispersion"]},
    "geometric": {_GEOMETRIC_LAW: _FIT},
    "geometric_regression": {_GEOMETRIC_LAW: [], "No frequency was small.": ["sparse_tail"]},
    "truncated_negative_binomial": {_GAMMA: _FIT},
    "brass": {_GAMMA: []},
    "beta_binomial": {_BETA_LAW: _FIT},
    "n_full": {_BETA_LAW: []},
    "loglinear": {"The captures followed the log-linear model.": [*_FIT, "deviance"]},
    "craig": {_EQUAL: [], "Animals were caught one at a time.": []},
    "eberhardt": {"The chance of capture varied between animals as Beta(1, β).": []},
}


def of_frequencies(
    studies: Sequence[Frequencies], method: str, options: Mapping[str, Any], apart: str
) -> WriteUp:
    """``method`` is as the summary has it, with the options in force after its name."""
    name, occasions = method.partition(",")[0], studies[0].occasions
    during = f" on s = {occasions} occasions" if occasions else ""
    counts = f"Of the r different animals caught{during}, fₓ were caught exactly x times."
    if name == "chao":
        estimator = _chao(studies, "finite_occasions" in method, options["bias_corrected"])
    elif name == "jackknife":
        estimator = _jackknife(studies, options["order"])
    elif name == "geometric":
        estimator = _geometric(occasions, options["unbiased"])
    elif name == "beta_binomial":
        estimator = _beta_binomial(options["averaging"] or "mean")
    elif name == "loglinear":
        estimator = _loglinear(options["time"], options["heterogeneity"])
    else:
        estimator = _METHODS[name]
    return WriteUp(
        f"{counts} {estimator} {apart}".strip(),
        assumptions=_assumptions(name, options["time"]),
        intervals=_INTERVALS,
    )


def _chao(studies: Sequence[Frequencies], finite: bool, corrected: bool) -> str:
    factors = {"k": "κ", "kk": "κ²"} if finite else {"k": "", "kk": ""}
    # The usual form divides by the animals caught twice.
    usual = {bool(each.f[1:2].any()) and not corrected for each in studies if each.seen}
    sentences = [_CHAO.format(**factors)] if True in usual else []
    if False in usual:
        opening = (
            "Groups with none caught twice took" if sentences else "Abundance was estimated by"
        )
        sentences.append(_CORRECTED.format(opening=opening, **factors))
    return " ".join([*sentences, *([_FINITE] if finite else [])])


def _jackknife(studies: Sequence[Frequencies], order: int | None) -> str:
    if order:
        return f"{_JACKKNIFE} The order was set at {order:g}."
    fits = [attempt(jackknife, each) for each in studies if each.seen and each.mean > 1]
    orders = sorted({fit.auxiliary["order"][0] for fit in fits if isinstance(fit, SizeEstimate)})
    if not orders:
        return _JACKKNIFE
    by_group = ", according to the group" if len(orders) > 1 else ""
    return f"{_JACKKNIFE} The order was {' or '.join(map(str, orders))}{by_group}. {_CHOSEN}"


def _geometric(occasions: int | None, unbiased: bool) -> str:
    if unbiased:
        return _GEOMETRIC.format("without bias as (r − 1)/(rx̄ − 1)")
    return _CUT_OFF if occasions else _GEOMETRIC.format("by maximum likelihood as 1/x̄")


def _beta_binomial(averaging: str) -> str:
    return (
        f"{_BETA} The shapes were fitted by the likelihood of the frequencies, given that each "
        "animal was seen (Yuan 2012, eq. 7.17). The share seen was π = 1 − B(α, β + s)/B(α, β), "
        f"where B is the beta function. Abundance was {_AVERAGINGS[averaging]} of Yuan (2012). "
        f"{_CONDITIONAL_VARIANCE} {_LIMIT.format('binomial')}"
    )


def _loglinear(time: bool, heterogeneity: str | None) -> str:
    terms = "an effect of each occasion" if time else "a term in the number of captures x"
    if heterogeneity:
        terms += f", and for unequal catchability a term in {_HETEROGENEITY[heterogeneity]}"
    return (
        "A Poisson log-linear model for the counts of the capture histories was fitted by maximum "
        f"likelihood (Cormack 1989). Beside its intercept γ it had {terms}. Abundance was "
        "N = r + exp(γ), with variance exp(γ) + exp(2γ) Var(γ)."
    )


def _assumptions(name: str, time: bool) -> dict[str, list[str]]:
    steady = "An animal's catchability did not change with capture"
    return {
        "No animal entered or left the population.": [],
        "Every animal was recognised at each capture.": [],
        f"{steady}." if time else f"{steady}, nor between occasions.": [],
        **_LAWS[name],
        "The animals never caught can be inferred from those that were.": ["unbounded"],
        "There were enough recaptures.": ["few_recaptures", "no_recaptures"],
    }
