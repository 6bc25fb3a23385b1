"""What a report says of counts that were made for part of each period."""

import numpy as np

from fishmod.plugin import WriteUp
from fishmod_acoustic.fixed_site.systematic import CountSeries
from fishmod_acoustic.patchy_write_up import ALLOWANCE, FEW_DF, LOG_T

_SOURCE = "of Wolter 1984; Reynolds et al. 2007"
_SPREAD = {
    "v5": (
        "the mean of (yⱼ/2 − yⱼ₋₁ + yⱼ₋₂ − yⱼ₋₃ + yⱼ₋₄/2)² / 3.5 over all runs of five successive "
        f"counts (the estimator v5 {_SOURCE})"
    ),
    "v4": (
        "the mean of (yⱼ − 2yⱼ₋₁ + yⱼ₋₂)² / 6 over all runs of three successive counts (the "
        f"estimator v4 {_SOURCE})"
    ),
    "v2": (
        "the mean of (yⱼ − yⱼ₋₁)² / 2 over all pairs of successive counts (the estimator v2 "
        f"{_SOURCE})"
    ),
    "srs": "the sample variance of the counts, as for a simple random sample (Cochran 1977)",
}


def write_up(series: CountSeries, variance: str, banks: str | None, *, borrowed: bool) -> WriteUp:
    """``banks`` is the option of ``fit``, or None where there is one bank."""
    sentences = [
        "Passage was estimated as N = Σ yⱼ / f, where yⱼ is the net count in period j and f the "
        f"fraction of its {series.minutes_per_period:g} minutes that was counted; periods without "
        "a count were left out.",
        f"For a series of n counts with one f, the variance was n (1 − f) s² / f², where s² is "
        f"{_SPREAD[variance]}.",
    ]
    if np.any((np.diff(series.stratum) > 0) & (np.diff(series.line) == 0)):
        sentences.append("A new series began wherever f changed, and their variances were added.")
    if borrowed:
        sentences.append(
            "A series too short for this took the others' variance per fish, which is fishmod's "
            "own rule."
        )
    if banks == "together":
        sentences.append("The banks' counts in one period covaried, as if they had been summed.")
    elif banks == "separate":
        sentences.append("The banks were taken as independent.")
    if variance == "srs":
        sentences.append("A series of n periods gave n − 1 degrees of freedom.")
    else:
        sentences.append(
            "No difference spanned a missing period that the table showed. By fishmod's own "
            "additions, each day took the variance of the differences near its hours, and the "
            "degrees of freedom allowed for the overlap of the differences (Satterthwaite 1946)."
        )
    patchy = (
        f"{LOG_T}, and with the upper limit raised as if the largest count had been met once more "
        f"{ALLOWANCE}; {FEW_DF}"
    )
    if (series.count < 0).any():
        patchy += (
            "; such limits for the net counts upstream and downstream were joined as for a "
            "difference (Zou and Donner 2008)"
        )
    assumptions = _assumptions(variance, banks)
    return WriteUp(" ".join(sentences), assumptions=assumptions, intervals={"patchy": patchy})


def _assumptions(variance: str, banks: str | None) -> dict[str, list[str]]:
    spread = (
        "The run had no trend or daily rhythm, either of which makes this variance too large."
        if variance == "srs"
        else "The run changed smoothly, so differences between neighbours measure sampling error."
    )
    assumptions = {
        "The minutes counted were typical of their period, and met schools in proportion.": [
            "patchy"
        ],
        "Every fish that passed in those minutes was counted once, net of those going down.": [],
        "Every period of the run has a count.": [
            *("missing_periods", "missing_days", "undated_days", "run_cut_by_year")
        ],
        spread: [],
        "Each series was long enough to give its own variance.": ["short_stratum"],
        "The time counted was given in minutes.": ["doubtful_units"],
    }
    if banks == "separate":
        assumptions["The banks' counts in one period did not rise together."] = []
    return assumptions
