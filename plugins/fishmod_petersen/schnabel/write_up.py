"""The methods paragraph and the assumptions of a Schnabel census."""

from fishmod.plugin import WriteUp
from fishmod_petersen import darroch_write_up
from fishmod_petersen.schnabel.estimators import ALLOW_FOR_REMOVALS

_COUNTS = (
    "Fish were sampled on a series of occasions. Sample i held nᵢ fish, mᵢ of them marked, and was "
    "taken with Mᵢ marked fish at large"
)
_DARROCH = (
    "Abundance N was estimated by maximum likelihood (Darroch 1958; Nyangoma 1991, eq. 4.4), as "
    "the root of 1 − r/N = Π(1 − nᵢ/N), where r = Σ(nᵢ − mᵢ) is the number of different fish "
    "caught. The variance was 1 / [1/(N − r) + (s − 1)/N − Σ 1/(N − nᵢ)] for s occasions, where "
    "Nyangoma (1991) misprints s − 1 as s + 1."
)
_DARROCH_WITH_REMOVALS = (
    "Initial abundance N was estimated by maximum likelihood (Darroch 1958), allowing for the "
    "removals (Nyangoma 1991, eq. 4.28), as the root of 1 − r/N = Π[1 − nᵢ/(N − Dᵢ)], where "
    "r = Σ(nᵢ − mᵢ) is the number of different fish caught. The variance was "
    "1 / {r/[N(N − r)] − Σ nᵢ/[(N − Dᵢ)(N − Dᵢ − nᵢ)]}."
)
_MEAN_VARIANCE = "The variance of the mean of these k estimates was ΣVᵢ/k², with"
# In these, {less} and {plus} stand for the fish removed, if there were any.
_METHODS = {
    "schnabel": (
        "Abundance was estimated as N = Σ nᵢMᵢ / m (Schnabel 1938), where m = Σmᵢ. The variance "
        "was N²/m, which takes m to be a Poisson count."
    ),
    "chapman": (
        "Abundance was estimated as N = Σ nᵢMᵢ / (m + 1), where m = Σmᵢ, which is Chapman's (1952) "
        "form of the estimator of Schnabel (1938). The variance was "
        "N² [1/(m + 1) + 2/(m + 1)² + 6/(m + 1)³], which takes m to be a Poisson count."
    ),
    "schnabel_binomial": (
        "Abundance N was estimated by maximum likelihood with binomial recaptures (Schnabel 1938), "
        "as the root of Σ (nᵢ − mᵢ)Mᵢ/(N − Mᵢ) = Σmᵢ (Nyangoma 1991, eq. 4.13, with its misprint "
        "corrected). The variance, which fishmod adds, was the inverse of the information, "
        "N² / Σ[nᵢMᵢ/(N − Mᵢ)]."
    ),
    "overton": (
        "Initial abundance N was the root of Σ nᵢMᵢ/{less} = m, where m = Σmᵢ (Overton 1965; "
        "Nyangoma 1991, eqs. 4.31–4.32). The variance, by the delta method, was "
        "m(1 − δ) / [Σ nᵢMᵢ/{less}²]², where δ = Σ nᵢ[Mᵢ/{less}]² / m, and at most 1."
    ),
    "mean_petersen": (
        "Abundance N was the mean, over the occasions after the first, of Chapman's (1951) "
        "estimates (Mᵢ + 1)(nᵢ + 1)/(mᵢ + 1) − 1{plus} (Nyangoma 1991, eq. 4.30). "
        f"{_MEAN_VARIANCE} Vᵢ = (Mᵢ + 1)(nᵢ + 1)(Mᵢ − mᵢ)(nᵢ − mᵢ) / [(mᵢ + 1)²(mᵢ + 2)] "
        "(Seber 1970)."
    ),
    "schumacher_eschmeyer": (
        "Abundance was estimated as N = Σ nᵢMᵢ² / Σ mᵢMᵢ, from the regression of mᵢ/nᵢ on Mᵢ "
        "through the origin with weights nᵢ (Schumacher and Eschmeyer 1943; Nyangoma 1991, eqs. "
        "4.16–4.17, corrected). The variance was N⁴σ² / Σ nᵢMᵢ², where σ² is the weighted residual "
        "variance, on s − 2 degrees of freedom for s occasions."
    ),
    "tanaka": (
        "The marked fraction was taken to follow mᵢ/nᵢ = (Mᵢ/N)^γ (Tanaka 1951, as Nyangoma 1991 "
        "gives it). Over the occasions with recaptures, log(nᵢ/mᵢ) was regressed on log Mᵢ without "
        "weights; the slope gave −γ, and the line met zero at the log of abundance N. The variance "
        "came from the scatter about the line, by the delta method."
    ),
    "marten": (
        "Unmarked fish were taken to be k times as catchable as marked ones (Marten 1970; Nyangoma "
        "1991, eqs. 4.18–4.27, corrected). Over the occasions after the first, "
        "(nᵢ − mᵢ)(Mᵢ + 1)/(mᵢ + 1) was regressed on Mᵢ without weights; the slope gave −k, and "
        "the line met zero at the abundance N. The variance came from the scatter about the line, "
        "by the delta method."
    ),
    "craig": darroch_write_up.CRAIG,
    "gilbert": (
        "Abundance N was the root of Σ (nᵢMᵢ − N mᵢ) / [(N − nᵢ)(N − Mᵢ)] = 0 (Gilbert 1956, as "
        "Nyangoma 1991 gives it). The variance, which fishmod adds, was "
        "N / Σ[nᵢMᵢ / ((N − nᵢ)(N − Mᵢ))]."
    ),
    "czen_pin": (
        "Abundance was estimated as N = [(Σnᵢ)² − Σnᵢ²] / [2(m + 1)], where m = Σmᵢ (Czen Pin "
        "1961, as Nyangoma 1991 gives it). The variance, which fishmod adds, was "
        "N² [1/(m + 1) + 2/(m + 1)² + 6/(m + 1)³], which takes m to be a Poisson count."
    ),
    "until marked": (
        "Each sample after the first went on until it held a fixed number of marked fish. "
        "Abundance N was the mean of their estimates nᵢ(Mᵢ + 1)/mᵢ − 1{plus} (Chapman 1952; "
        f"Nyangoma 1991, section 4.2). {_MEAN_VARIANCE} "
        "Vᵢ = ({less} + 1)({less} − Mᵢ)(Mᵢ − mᵢ + 1) / [mᵢ(Mᵢ + 2)], which fishmod uses in place "
        "of the source's approximation."
    ),
    "until unmarked": (
        "Each sample after the first went on until it held a fixed number of unmarked fish. "
        "Abundance N was the mean of their estimates nᵢ(Mᵢ + 1)/(mᵢ + 1) − 1{plus} (Chapman 1952; "
        "Nyangoma 1991, section 4.2, whose divisor mᵢ was corrected). "
        f"{_MEAN_VARIANCE} Vᵢ = nᵢ(Mᵢ + 1)(Mᵢ − mᵢ)(nᵢ − mᵢ − 1) / [(mᵢ + 1)²(mᵢ + 2)]."
    ),
    "sequential": (
        "Sampling ended at a fixed number of recaptures, m = Σmᵢ. Abundance was estimated as "
        "N = Σ nᵢMᵢ / m, with variance N²/m (Goodman 1953; Nyangoma 1991, section 4.2)."
    ),
    "sequential_single": (
        "Fish were taken one at a time until a fixed number of recaptures, m = Σmᵢ, which took t "
        "captures. Abundance was estimated as N = S(t, t − m) / S(t − 1, t − m), where S is the "
        "Stirling number of the second kind (Nyangoma 1991, section 4.2). The variance was "
        "approximated by N²/m, as for the sequential census of Goodman (1953)."
    ),
}
_POISSON = "from {} Poisson limits μ for the expected recaptures, as Σ nᵢMᵢ / {}"
_FIELLER = "by Fieller's (1954) method, for the point at which the line met zero"
_WEAK = (
    "the estimate ± t standard errors, with Student's t on the residual degrees of freedom, and "
    "with no upper limit if the slope was not significant at 5%"
)
_FEW_MARKED = "No sample held, and the marks never made up, more than about a tenth of the fish."
_ONE_AT_A_TIME = {"Fish were caught one at a time.": ["large_samples"]}
_FIXED_END = "The number of recaptures at which sampling ended was fixed beforehand."
_OWN_ASSUMPTIONS: dict[str, dict[str, list[str]]] = {
    "schnabel": {_FEW_MARKED: []},
    "chapman": {_FEW_MARKED: []},
    "czen_pin": {_FEW_MARKED: ["many_marked"]},
    "mean_petersen": {"Most samples held several recaptures.": ["sparse_occasions"]},
    "craig": _ONE_AT_A_TIME,
    "sequential": {_FEW_MARKED: [], _FIXED_END: []},
    "sequential_single": _ONE_AT_A_TIME | {_FIXED_END: []},
    "inverse_schnabel": {"The quota of each sample was fixed beforehand.": []},
    "tanaka": {"The marked fraction rose as a power of the marks at large.": ["weak_slope"]},
    "marten": {"Marking changed catchability by one constant factor.": ["weak_slope"]},
}


def of_census(method: str, stop: str | None, *, removals: bool, apart: str) -> WriteUp:
    """``removals`` is whether any fish was kept out before a later sample."""
    allowed = removals and method in ALLOW_FOR_REMOVALS
    counts = _COUNTS + (", after Dᵢ fish had been removed." if allowed else ".")
    if method == "darroch":
        estimator = _DARROCH_WITH_REMOVALS if allowed else _DARROCH
    else:
        less, plus = ("(N − Dᵢ)", " + Dᵢ") if allowed else ("N", "")
        estimator = _METHODS[f"until {stop}" if stop else method].format(less=less, plus=plus)
    ignored = "The fish that were removed were not allowed for." if removals and not allowed else ""
    return WriteUp(
        " ".join(filter(None, [counts, estimator, ignored, apart])),
        assumptions=_assumptions(method),
        intervals=_intervals(method),
    )


def _intervals(method: str) -> dict[str, str]:
    if method in ("darroch", "craig"):
        return darroch_write_up.INTERVALS
    mean, count = ("(μ + 1)", "m + 1") if method == "chapman" else ("μ", "m")
    reciprocal = (
        f"Σ nᵢMᵢ / (c ± t√c), with c = {count} and Student's t on one degree of freedom fewer than "
        "the occasions"
    )
    if method == "schumacher_eschmeyer":
        reciprocal = "the reciprocals of Student's t limits for the slope, 1/N"
    return {
        "poisson": _POISSON.format("the exact", mean),
        "poisson_shortest": _POISSON.format("Chapman's (1948) shortest", mean),
        "reciprocal_t": reciprocal,
        "score": (
            "from the normal approximation to the recaptures, with their variance reduced for a "
            "finite population (Nyangoma 1991, eq. 4.15, corrected)"
        ),
        "fieller": _FIELLER,
        "chi2": "from taking 2 Σ nᵢMᵢ / N to be chi-square on 2m degrees of freedom",
        **({"t": _WEAK} if method == "marten" else {}),
    }


def _assumptions(method: str) -> dict[str, list[str]]:
    closed = "No fish entered or left the population, apart from any recorded removals."
    marks = "Marks were kept and noticed, and marked fish mixed with the others."
    unequal = ["leslie_catchability", "subgroups"]
    if method in ("tanaka", "marten"):
        # They allow a response to marking, which the other tests would take for a failure.
        usual = {closed: [], marks: [], "Marked fish were alike in catchability.": unequal}
    else:
        usual = {
            closed: ["leslie_dilution"],
            marks: ["sign_joined", "sign_within"],
            "On each occasion all fish, marked or not, had the same, independent chance of "
            "capture.": ["history_gof", *unequal],
        }
    if method not in ALLOW_FOR_REMOVALS:
        usual["Too few fish were removed to matter."] = ["removals_ignored"]
    enough = {"There were enough recaptures.": ["few_recaptures", "no_recaptures"]}
    return usual | _OWN_ASSUMPTIONS.get(method, {}) | enough
