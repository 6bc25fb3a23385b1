"""What a report says of a Cormack-Jolly-Seber fit."""

from collections.abc import Mapping

from fishmod.plugin import Array, WriteUp
from fishmod_open_population import write_up as shared

_MODEL = (
    "Survival and capture were estimated by maximum likelihood in the Cormack-Jolly-Seber model "
    "(Cormack 1964; Jolly 1965; Seber 1965), given each fish's first capture, with a logistic "
    "regression for each (Lebreton et al. 1992). A history's likelihood was the product of "
    "survival S over each interval from its first capture to its last, of p or 1 − p for each "
    "later occasion up to the last capture, where p is the chance of capture, and of the chance "
    "χ(j) = 1 − S(j) + S(j) [1 − p(j + 1)] χ(j + 1) of never being seen after that occasion j, "
    "with χ = 1 on the final occasion."
)
_REMOVED = "The factor χ was left out for fish that were not put back."
_MEANS = "Rates are given at the mean of each measured covariate."
_ERRORS = (
    "Cumulative survival was the product of S over successive intervals. Variances came from the "
    "inverse of the observed information, by the delta method, and rates that the data could not "
    "tell apart were not reported."
)
_ABUNDANCE = (
    "log-normal for the fish not caught (Chao 1987), about the sum of 1 / p over the fish caught "
    "on the occasion (McDonald and Amstrup 2001)"
)


def write_up(
    testing: shared.Testing, lengths: Array, fixed: Mapping[str, Array], removed: bool
) -> WriteUp:
    occasions = range(1, len(lengths) + 2)
    sentences = [
        _MODEL,
        *[_REMOVED] * removed,
        *shared.time_steps(lengths),
        *shared.fixed("Survival", fixed["survival"], occasions),
        *shared.fixed("Capture", fixed["capture"], occasions),
        *[_MEANS] * bool(testing.measured),
        _ERRORS,
        shared.APPARENT,
        *testing.sentences(),
    ]
    return WriteUp(
        " ".join(sentences),
        assumptions={
            "Tagged fish survived alike, apart from what the formula allows.": [
                *testing.claimed("3.SR"),
                "poor_fit",
            ],
            "Tagged fish were caught alike, apart from what the formula allows.": [
                *testing.claimed("3.Sm", "2.CT", "2.CL"),
                *("poor_fit", "empty_occasion", "shared_capture"),
            ],
            shared.INDEPENDENT: [*testing.claimed("total"), "overdispersion"],
            shared.TAGS_KEPT: [],
            "Every fish that was not put back is recorded as removed.": [],
            "Samples were brief, and the intervals had the lengths given.": ["unequal_intervals"],
        },
        intervals={"log_unseen": _ABUNDANCE, **testing.intervals()},
        headline="cumulative",
    )
