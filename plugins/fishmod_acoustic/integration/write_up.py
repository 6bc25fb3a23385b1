"""What a report says of an echo-integration survey."""

from collections.abc import Sequence

from fishmod.plugin import WriteUp
from fishmod_acoustic.patchy_write_up import ALLOWANCE, LOG_T

_BACKSCATTER = (
    "Backscatter was converted to fish per square nautical mile as NASC / (4π × 10^(TS/10)), where "
    "NASC is the nautical area scattering coefficient and TS the mean fish's target strength in "
    "dB (MacLennan et al. 2002)."
)
_ESTIMATOR = (
    "Abundance was estimated as N = Σ A D over the strata, where A is a stratum's area and "
    "D = Σ L y / Σ L is the mean of its transects' densities y, weighted by their lengths L (Jolly "
    "and Hampton 1990). The variance was Σ A² var(D), with var(D) = [n/(n − 1)] Σ L² (y − D)² / "
    "(Σ L)² for a stratum of n transects, and its degrees of freedom were Satterthwaite's (1946)."
)
_PATCHY = (
    f"{LOG_T}, and with the upper limit raised as if the transect that added most had been met "
    f"once more {ALLOWANCE}"
)


def write_up(
    *, backscatter: bool, intervals: bool, layers: bool, uncertain: Sequence[str]
) -> WriteUp:
    """``intervals`` and ``layers`` say what made up a transect; ``uncertain`` names factors."""
    sentences = [_BACKSCATTER] if backscatter else []
    if intervals:
        sentences.append("The intervals of a transect were averaged, weighted by their lengths.")
    if layers:
        sentences.append("Layers that shared a stretch of track were added.")
    sentences.append(_ESTIMATOR)
    if uncertain:
        sentences.append(
            f"The error of the {' and the '.join(uncertain)} was added by fishmod, with the delta "
            "method."
        )
    exact = " or of the target strength" * (backscatter and "target strength" not in uncertain)
    sentences.append(f"This variance included no error of the sounder's calibration{exact}.")
    assumptions = {
        "The transects lay at random within strata, and met the schools in proportion.": ["patchy"],
        "Every stratum was sampled.": ["unsampled_strata"],
        "Each stretch of track is in the table once, empty ones too.": [
            *("absent_rows", "repeated_intervals", "repeated_survey")
        ],
        "The sounder was calibrated, and no fish avoided the boat or lay outside the beam.": [],
        "The densities, lengths and areas were in the units taken for them.": ["doubtful_units"],
    }
    if backscatter:
        assumptions["The echoes were from the species wanted, with the target strength given."] = []
    return WriteUp(" ".join(sentences), assumptions=assumptions, intervals={"patchy": _PATCHY})
