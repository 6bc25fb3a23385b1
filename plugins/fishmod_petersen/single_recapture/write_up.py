"""The methods paragraph and the assumptions of a single-recapture census."""

from fishmod.plugin import WriteUp
from fishmod_petersen import darroch_write_up

_ROUNDS = (
    "Releases of marked fish alternated with catches that were not returned. In round i, Rᵢ marked "
    "fish were released, and then nᵢ fish were caught, uᵢ of them unmarked."
)
_ADDED = (
    "The marked fish came from elsewhere, and are not counted in the initial abundance N. It was "
    "estimated by maximum likelihood as the root of 1 − r/N = Π(1 − nᵢ/Nᵢ), where r = Σuᵢ, and Nᵢ "
    "is N plus the releases so far, less the earlier catches (Nyangoma 1991, eqs. 4.49–4.50, with "
    "the ranges of the sums corrected). That is the equation of Darroch (1958) with known gains "
    "and losses. The variance was 1 / {r/[N(N − r)] − Σ nᵢ/[Nᵢ(Nᵢ − nᵢ)]}, which corrects the "
    "formula in Nyangoma (1991)."
)
_RESIDENT = (
    "The marked fish were taken from the population, and are counted in the initial abundance N. "
    "It was estimated by maximum likelihood as the root of 1 − n/N = Π(1 − uᵢ/Uᵢ), where n = Σnᵢ, "
    "and Uᵢ is N less the releases so far and the earlier unmarked catches (Nyangoma 1991, section "
    "4.3, with the unmarked catch uᵢ in place of its whole catch). The variance, which fishmod "
    "adds, was the inverse of the information, 1 / {Σ uᵢ/[Uᵢ(Uᵢ − uᵢ)] − n/[N(N − n)]}."
)
_MITRA = "The recoveries of the releases were compared by the chi-square test of Mitra (1958)."
_ASSUMPTIONS = {
    "Only the recorded releases and catches changed the population.": [],
    "Marked fish mixed in before the next catch, and were as catchable as the others.": [],
    "Marks of all releases lasted, and were equally catchable.": ["mitra", "assumption_rejected"],
    "Every mark in a catch was reported.": [],
    "There were enough recaptures.": ["few_recaptures", "no_recaptures"],
}


def of_rounds(*, resident: bool, tested: bool, apart: str) -> WriteUp:
    """``tested`` is whether the recoveries were known by release."""
    sentences = [_ROUNDS, _RESIDENT if resident else _ADDED, _MITRA if tested else "", apart]
    return WriteUp(
        " ".join(filter(None, sentences)),
        assumptions=_ASSUMPTIONS,
        intervals=darroch_write_up.INTERVALS,
    )
