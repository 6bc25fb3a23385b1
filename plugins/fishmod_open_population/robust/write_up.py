"""What a report says of a robust-design fit."""

from collections.abc import Mapping

from fishmod.plugin import Array, WriteUp
from fishmod_open_population import write_up as shared
from fishmod_open_population.robust.sessions import Sessions

_MODEL = (
    "The robust design (Pollock 1982), here {} sessions with {} samples in all, was fitted by "
    "maximising the likelihood of Kendall et al. (1997), given that each fish was caught in its "
    "first session, with logistic regressions for survival between sessions and for capture "
    "within them."
)
_EMIGRATION = {
    "none": "Every living fish was taken to be present in each session.",
    "random": (
        "Temporary emigration was random: every living fish had one constant chance γ of being "
        "away in a session."
    ),
    "markov": (
        "Temporary emigration was Markovian: a fish that was present had a constant chance γ″ of "
        "being away in the next session, and one that was away a chance γ′ of staying away."
    ),
}
_ABUNDANCE = (
    "The number present in a session was N = Σ 1 / p* over the fish seen in it (Huggins 1989), "
    "where p* = 1 − Π (1 − p) and p is the chance of {} in each of its samples. Its variance was "
    "Σ (1 − p*) / p*², plus that from the coefficients by the delta method and the inverse of "
    "their observed information."
)
_REMOVED = (
    "A fish that was not put back left the likelihood after its last session, but counted as open "
    "to capture for the rest of that session."
)
_MOVES = {
    "none": "No fish left for a session and came back.",
    "random": "Being away did not depend on the session before, on the fish or on time.",
    "markov": "The chances of leaving and of staying away were the same for all fish and times.",
}


def write_up(
    testing: shared.Testing,
    sessions: Sessions,
    lengths: Array,
    fixed: Mapping[str, Array],
    emigration: str,
    marked: bool,
    removed: bool,
) -> WriteUp:
    sentences = [
        _MODEL.format(len(sessions), sessions.samples),
        _EMIGRATION[emigration],
        *shared.time_steps(lengths),
        *shared.fixed("Survival", fixed["survival"], range(1, len(sessions)), "session"),
        *shared.fixed("Capture", fixed["capture"], range(1, sessions.samples + 1)),
        _ABUNDANCE.format("first capture" if marked else "capture"),
        *[_REMOVED] * removed,
        *["Rates are given at the mean of each measured covariate."] * bool(testing.measured),
        shared.APPARENT,
        *testing.sentences(),
        "For the tests, each session was one occasion.",
    ]
    return WriteUp(
        " ".join(sentences),
        assumptions={
            "No fish entered, left, died or was removed within a session.": ["removals_ignored"],
            "Fish survived alike, apart from what the formula allows.": [
                *testing.claimed("3.SR"),
                "poor_fit",
            ],
            "Fish were caught alike, apart from what the formula allows.": [
                *testing.claimed("3.Sm", "2.CT", "2.CL"),
                *("poor_fit", "empty_occasion", "shared_capture"),
            ],
            # The tests cannot see random emigration, but 2.CT does see fish that stay away.
            _MOVES[emigration]: testing.claimed("2.CT", "2.CL") if emigration == "random" else [],
            shared.INDEPENDENT: [*testing.claimed("total"), "overdispersion"],
            shared.TAGS_KEPT: [],
        },
        intervals=testing.intervals(),
    )
