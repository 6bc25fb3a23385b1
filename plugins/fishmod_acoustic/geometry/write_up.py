"""What a report says of a density from the echoes of single fish."""

from collections.abc import Collection

from fishmod.plugin import WriteUp
from fishmod_acoustic.patchy_write_up import ALLOWANCE, FEW_DF, LOG_T

_SYMBOLS = "u is the boat's speed, p the ping rate, e a fish's echoes and R its range"
_CONE = (
    "The volume searched was V = L ψ (R₂² − R₁²), for a distance L between the ranges R₁ and R₂."
)
_BEAM = {
    "psi": (
        "The sine of the beam's half angle was estimated as ψ = (2u/(πp)) mean(e/R), where "
        f"{_SYMBOLS} (Crittenden et al. 1988; Banneheka 1995, eq. 2.3). {_CONE}"
    ),
    "psi_stratified": (
        "The sine of the beam's half angle was estimated as ψ = (2u/(πp)) × the unweighted mean, "
        f"over the range bins with fish, of mean(e)/mean(R), where {_SYMBOLS} (Nunnallee and "
        f"Mathisen, as given by Banneheka 1995, chapter 2). {_CONE}"
    ),
    "diameter": (
        "The beam's diameter in each range bin was estimated as d = (4u/(πp)) mean(e), where u is "
        "the boat's speed, p the ping rate and e a fish's echoes (Thorne 1988; Banneheka 1995, "
        "chapter 2). The volume searched was V = L Σ d h, for a distance L and bins of thickness "
        "h; any bin without fish took the width of a cone fitted to the others."
    ),
}
# Its year is not confirmed, so no citation can bring it.
_NUNNALLEE = (
    "Nunnallee, E. P., Jr. and Mathisen, O. A. (year not confirmed). An acoustic survey of Lake "
    "Wanatchee, Washington. Circular 72-13, University of Washington, Fisheries Research Institute."
)
_POISSON = (
    "the squared CV of the density was 1/n, as for a Poisson count, plus that of V from the "
    "scatter among fish, by the delta method."
)
_BETWEEN = (
    "the variance was that between transects of the linearised ratio n/V, which includes the "
    "error of the beam, with one degree of freedom fewer than there were transects."
)


def write_up(method: str, transects: Collection[int], *, subsampled: bool, exact: bool) -> WriteUp:
    """``transects`` are those of each survey, and ``exact`` is of the speed and the ping rate."""
    sentences = [_BEAM[method], "The density was n/V, for n fish counted."]
    if subsampled:
        sentences.append("The beam was estimated from those of them that were measured.")
    assumptions = {
        "The fish were still, did not avoid the boat, and crossed the beam at uniform offsets.": [],
        "Each fish in the beam left one trace, and all of its echoes were counted.": [],
        "The beam's width changed little within a range bin."
        if method == "diameter"
        else "The beam was a cone, with one angle at every range.": [],
        "The speed, the ranges and the distance were in one unit.": ["doubtful_units"],
    }
    if min(transects) == 1:
        sentences.append(f"With one distance for the whole search, {_POISSON}")
        assumptions["The fish were scattered at random, and not in patches."] = []
    if max(transects) > 1:
        sentences.append(f"With a length for each transect, {_BETWEEN}")
        assumptions["The transects lay at random, and met the schools in proportion."] = ["patchy"]
        assumptions["Each survey ran every transect given for it, once."] = [
            *("absent_rows", "repeated_survey")
        ]
    if not exact:
        sentences.append("The error of the speed and the ping rate was added by the delta method.")
    sentences.append("The volume, the density and their errors are fishmod's own additions.")
    patchy = (
        f"{LOG_T}, and with the upper limit raised as if the transect with the most fish had been "
        f"met once more {ALLOWANCE}; {FEW_DF}"
    )
    return WriteUp(
        " ".join(sentences),
        assumptions=assumptions,
        intervals={"patchy": patchy},
        references=[_NUNNALLEE] if method == "psi_stratified" else [],
    )
