"""What a report says of a Petersen fit."""

from fishmod.plugin import WriteUp
from fishmod_petersen.two_sample.assumptions import SIZE_TEST

_SYMBOLS = "Of n₂ fish examined after a release of n₁ marked fish, m were marked."
_CHAPMAN_VARIANCE = "(n₁ + 1)(n₂ + 1)(n₁ − m)(n₂ − m) / [(m + 1)²(m + 2)]"
_PETERSEN = "Abundance was estimated as N = n₁n₂ / m (Petersen 1896; Lincoln 1930"
_BAILEY = (
    "Abundance was estimated as N = n₁(n₂ + 1) / (m + 1), with the variance "
    "n₁²(n₂ + 1)(n₂ − m) / [(m + 1)²(m + 2)], which takes m as binomial (Bailey 1951; "
    "Nyangoma 1991, eqs. 3.10–3.20, with a misprint in the variance corrected)."
)
_REPLACED = "A fish could be counted more than once in the second sample."
_UNTIL_MARKED = "Sampling went on until a number m of marked fish, fixed in advance, was reached."

# By (stop, replacement), and then by method.
_ESTIMATORS: dict[tuple[str | None, bool], dict[str, str]] = {
    (None, False): {
        "chapman": (
            "Abundance was estimated as N = (n₁ + 1)(n₂ + 1) / (m + 1) − 1 (Chapman 1951; "
            f"Nyangoma 1991, eq. 3.7), with the variance {_CHAPMAN_VARIANCE} (Seber 1970)."
        ),
        "petersen": (
            f"{_PETERSEN}; Nyangoma 1991, eq. 3.2), with the large-sample variance "
            "n₁n₂(n₁ − m)(n₂ − m) / m³."
        ),
        "bailey": _BAILEY,
        "ricker": (
            "Abundance was estimated as N = (n₁ + 1)(n₂ + 1) / (m + 1) (Ricker 1975), with the "
            f"variance {_CHAPMAN_VARIANCE} (Seber 1970)."
        ),
        "gaskell_parr": (
            "Abundance was estimated as N = n₁n₂ / (m − 1) (Gaskell and Parr 1966, as given by "
            "Nyangoma 1991), which tends to be too high. Its variance, "
            "n₁n₂m(n₁ − m)(n₂ − m) / (m − 1)⁴, was derived by the delta method."
        ),
        "eberhardt": (
            "Catchability was taken to vary among the fish as a beta distribution with the shapes "
            "1 and β, where β = (n₁ + n₂) / m − 2. Abundance was estimated by Eberhardt's formula, "
            "N = (n₁ + n₂)(n₁ + n₂ − m) / (2m) (Nyangoma 1991, eq. 4.42, with a sign "
            "corrected), with the variance Nβ(β² + 3β + 3) / [2(β + 2)]."
        ),
    },
    (None, True): {
        "bailey": f"{_REPLACED} {_BAILEY}",
        "petersen": (
            f"{_REPLACED} {_PETERSEN}), with the binomial variance n₁²n₂(n₂ − m) / m³ (Nyangoma "
            "1991, eqs. 3.13 and 3.16, with a misprint in the variance corrected)."
        ),
    },
    ("marked", False): {
        "inverse": (
            f"{_UNTIL_MARKED} Abundance was estimated as N = n₂(n₁ + 1) / m − 1 (Nyangoma 1991, "
            "eqs. 3.67–3.77). The unbiased estimate of its variance, "
            "n₂(n₁ + 1)(n₂ − m)(n₁ − m + 1) / [m²(m + 1)], is fishmod's addition."
        )
    },
    ("unmarked", False): {
        "inverse": (
            "Sampling went on until a number n₂ − m of unmarked fish, fixed in advance, was "
            "reached. Abundance was estimated as N = n₂(n₁ + 1) / (m + 1) − 1 (Nyangoma 1991, "
            "eqs. 3.78–3.81). Its variance, n₂(n₁ + 1)(n₁ − m)(n₂ − m − 1) / [(m + 1)²(m + 2)], is "
            "fishmod's addition: it is that of Seber (1970), without the last fish."
        )
    },
    ("marked", True): {
        "inverse": (
            f"{_REPLACED} {_UNTIL_MARKED} Abundance was estimated as N = n₁n₂ / m, with the "
            "variance n₁²n₂(n₂ − m) / [m²(m + 1)] (Nyangoma 1991, chapter 3)."
        )
    },
}

_TAILS = "the least and greatest N at which both tails of the hypergeometric distribution of m"
_OF_SHARE = "limits for the marked share m / n₂"
_INTERVALS = {
    "exact": f"exact: {_TAILS} exceeded half of one minus the confidence level",
    "midp": (
        f"mid-p limits: {_TAILS}, with the observed m at half weight, exceeded half of one minus "
        "the confidence level"
    ),
    "score": (
        "from the normal approximation to the hypergeometric distribution of m, with its variance "
        "taken at each limit (Nyangoma 1991, section 3.1)"
    ),
    "logit": "the transformed logit limits of Sadinle (2009)",
    "cochran": (
        f"n₁ divided by normal {_OF_SHARE}, with corrections for continuity and for the finite "
        "population (Nyangoma 1991, eq. 3.22, corrected)"
    ),
    "binomial": f"n₁ divided by the exact binomial {_OF_SHARE} (Clopper and Pearson 1934)",
    "wilson": f"n₁ divided by the score {_OF_SHARE} (Wilson 1927)",
    "poisson": "n₁n₂ divided by the exact Poisson limits for the mean of m",
    "poisson_shortest": (
        "n₁n₂ divided by Poisson limits for the mean of m, with the two tails chosen to give the "
        "shortest interval (Chapman 1948)"
    ),
}
_OF_INVERSE = "exact, from the negative {} distribution of n₂, which is fishmod's addition"
_CHI2 = (
    "2n₁n₂ divided by quantiles of χ² on 2m degrees of freedom, which suits a small marked share"
)

MARKS_KEPT = "Marks were not lost or overlooked, and did not change a fish's survival or capture."
CLOSED = (
    "No fish entered the population between the samples, and any deaths or departures fell on "
    "marked and unmarked fish alike."
)
ENOUGH = "There were enough recaptures for the estimate to be nearly unbiased."
SEPARATELY = "Each group was estimated as an experiment of its own."


def write_up(
    method: str, stop: str | None, replacement: bool, *, groups: int, pooled: bool, deaths: bool
) -> WriteUp:
    sentences = [_SYMBOLS, _ESTIMATORS[stop, replacement][method]]
    if pooled:
        sentences.append("The counts were first added over the rows of each experiment.")
    if deaths:
        sentences.append(
            "Fish that were killed or removed in marking were not counted in n₁, and were added "
            "to the estimate and its limits."
        )
    if groups > 1:
        sentences.append(SEPARATELY)
    intervals = _INTERVALS
    if stop:
        law = "binomial" if replacement else "hypergeometric"
        intervals = {"exact": _OF_INVERSE.format(law), "chi2": _CHI2}
    return WriteUp(" ".join(sentences), assumptions=_assumptions(method), intervals=intervals)


def _assumptions(method: str) -> dict[str, list[str]]:
    """The tests between groups ask whether they could be pooled, which is not assumed."""
    catchability = {
        "A fish's chance of being in one sample was unrelated to its chance of being in the "
        "other.": [SIZE_TEST]
    }
    if method == "eberhardt":
        catchability = {
            "Each fish had one catchability in both samples, from a beta distribution whose first "
            "shape is 1.": []
        }
    return {
        CLOSED: [],
        MARKS_KEPT: [],
        **catchability,
        "Marked fish had mixed with the rest, and were not caught in clumps.": [],
        ENOUGH: ["few_recaptures", "no_recaptures", "unbounded"],
    }
