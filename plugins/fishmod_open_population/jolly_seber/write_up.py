"""What a report says of a Jolly-Seber fit, by either method."""

from collections.abc import Mapping, Sequence

from fishmod.plugin import Array, WriteUp
from fishmod_open_population import write_up as shared

_POPAN = (
    "The Jolly-Seber model was fitted by maximum likelihood in the POPAN form of Schwarz and "
    "Arnason (1996), with logistic regressions for survival and capture and a multinomial logit "
    "for entry. Of a superpopulation of N fish, a share b(0) was present on the first occasion, "
    "and B(j) = N b(j) entered in interval j and were alive at its end. Abundance was N(1) = "
    "N b(0) and N(j + 1) = [N(j) − n(j) + R(j)] S(j) + B(j), for n fish caught, R released and "
    "survival S over the interval. The gross superpopulation, or escapement, was N b(0) + "
    "Σ B(j) ln S(j) / [S(j) − 1], which adds the fish that entered and died between two samples."
)
_POPAN_ERRORS = (
    "Variances came from the inverse of the observed information, by the delta method, and "
    "numbers that the data could not determine were not reported."
)
_CORRECTED = (
    "Abundance and survival were estimated by the closed forms of Jolly (1965) and Seber (1965), "
    "as corrected for bias by Seber (1982, chapter 5). The marked fish alive before a sample were "
    "M = m + (R + 1) z / (r + 1), and abundance was N = (n + 1) M / (m + 1),"
)
_UNCORRECTED = (
    "Abundance and survival were estimated by the closed forms of Jolly (1965) and Seber (1965), "
    "without a correction for bias. The marked fish alive before a sample were M = m + R z / r, "
    "and abundance was N = n M / m,"
)
_CLOSED_FORMS = (
    "for n fish caught, m of them marked, R released, r of those caught again, and z caught "
    "before and after the sample but not in it. Survival up to the next sample, whose values have "
    "a prime, was S = M′ / A with A = M − m + R, and births were B = N′ − S (N − n + R). The "
    "variances were the large-sample ones (Seber 1982), with Var N = N (N − n) A (1/r − 1/R) / M + "
    "(N − n)(N − M) / m. Survival above 1 and births below 0 were not clipped."
)
_UNTESTED = "The data were a summary table, which allows no test of whether the fish were alike."
_MANLY = "those of Manly (1984), in a form checked by simulation and not against his paper"


def popan(
    testing: shared.Testing, lengths: Array, fixed: Mapping[str, Array], occasions: Sequence[object]
) -> WriteUp:
    sentences = [_POPAN, *shared.time_steps(lengths)]
    for name, rates in fixed.items():
        sentences += shared.fixed(name.capitalize(), rates, occasions)
    sentences += [_POPAN_ERRORS, shared.APPARENT, *_untested(testing), *testing.sentences()]
    own = {
        "Survival, capture and entry followed the formulas.": [
            *("poor_fit", "empty_occasion", "shared_capture", "unequal_intervals")
        ],
        "For gross figures, fish entered evenly within an interval and died at a steady rate.": [],
        "For a whole run, no fish was gone before the first sample or came after the last.": [],
    }
    return WriteUp(
        " ".join(sentences),
        assumptions=_assumptions(testing) | own,
        intervals=testing.intervals(),
        headline="_escapement",
    )


def classical(testing: shared.Testing, correction: bool) -> WriteUp:
    sentences = [_CORRECTED if correction else _UNCORRECTED, _CLOSED_FORMS, shared.APPARENT]
    sentences += [*_untested(testing), *testing.sentences("The variances were")]
    enough = "Each sample had enough recaptures for the large-sample formulas."
    return WriteUp(
        " ".join(sentences),
        assumptions=_assumptions(testing) | {enough: ["few_recaptures", "no_variance"]},
        intervals={"manly": _MANLY},
    )


def _untested(testing: shared.Testing) -> list[str]:
    return [] if testing.made else [_UNTESTED]


def _assumptions(testing: shared.Testing) -> dict[str, list[str]]:
    return {
        "Newly marked fish survived like those marked before.": testing.claimed("3.SR"),
        "Marked fish of one group were equally catchable, and none left and came back.": (
            testing.claimed("3.Sm", "2.CT", "2.CL")
        ),
        "Unmarked fish were caught, and survived, like marked ones.": [],
        shared.INDEPENDENT: [*testing.claimed("total"), "overdispersion"],
        shared.TAGS_KEPT: [],
        "Samples were brief, and every fish caught was recorded, marked or not.": [],
    }
