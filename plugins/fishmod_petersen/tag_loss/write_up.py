"""What a report says of a TagLoss fit."""

from fishmod.plugin import WriteUp
from fishmod_petersen.two_sample.petersen_write_up import CLOSED, ENOUGH, SEPARATELY

_TAGS = {
    "identical": "Fish were released with one or two tags of one kind, each kept with a chance ρ.",
    "distinct": (
        "Fish were released with tag a, tag b or both, which were kept with the chances ρ(a) and "
        "ρ(b)."
    ),
    "permanent": (
        "Fish were released with a tag that was kept with a chance ρ, a permanent mark, or both."
    ),
}
_LIKELIHOOD = (
    "The tags seen on the fish of the second sample were modelled by maximum likelihood, following "
    "Hyun et al. (2012), with {}. Tags were taken to be shed independently, and the shares of the "
    "releases with each combination of tags were fixed at those observed."
)
_BOTH = (
    "logistic regressions for retention and for the probability p of capture in the first sample"
)
_NO_LOSS = (
    "a logistic regression for the probability p of capture in the first sample, and with "
    "retention fixed at 1 because no loss was seen"
)
_TOTAL = (
    "Abundance was estimated as N = Σ 1 / p over the fish released (Horvitz and Thompson 1952). "
    "Its variance was Σ (1 − p) / p² + G′VG{}, where V was the inverse of the observed information "
    "and G the gradient of N in the coefficients."
)
_COVARIANCE = {
    "covariance": (
        "The term C, the covariance between the releases and the fitted p, is fishmod's addition."
    ),
    "no_covariance": (
        "The covariance between the releases and the fitted p was left out, which overstates the "
        "variance."
    ),
}
_CORRECTED = {
    "identical": (
        "Each of n₁ fish was released with two tags of one kind. Among n₂ fish examined, S had one "
        "tag and D had both. Each tag's rate of loss was estimated as π = S / (S + 2D), and the "
        "recaptures had none been lost as m = (S + 2D)² / (4D)"
    ),
    "distinct": (
        "Each of n₁ fish was released with the tags a and b. Among n₂ fish examined, A had only a, "
        "B had only b, and D had both. The rates of loss were estimated as π(a) = B / (B + D) and "
        "π(b) = A / (A + D), and the recaptures had none been lost as m = (A + D)(B + D) / D"
    ),
}
_ODDS = {"identical": "π² / (1 − π)²", "distinct": "π(a)π(b) / ((1 − π(a))(1 − π(b)))"}
_DOUBLE_TAG = (
    "{} (Seber 1982; Nyangoma 1991, eqs. 3.55–3.58, with a misprint corrected). Abundance was "
    "estimated as N = n₁n₂ / m, with the variance (N² / m)[(1 − m / n₁)(1 − m / n₂) + {}]. The "
    "factors for the finite population are fishmod's, in place of the source's series for small "
    "samples."
)
_REMOVED = "Fish that were removed from the first sample were added to the estimate."
_SHARED: dict[str, list[str]] = {
    CLOSED: [],
    "A fish's two tags were shed independently.": [],
    "No tag was overlooked, and tags did not change a fish's survival or capture.": [],
}


def by_likelihood(tags: str, variance: str, shows_loss: bool, removed: bool) -> WriteUp:
    sentences = [
        _TAGS[tags],
        _LIKELIHOOD.format(_BOTH if shows_loss else _NO_LOSS),
        _TOTAL.format(" + 2C" if variance == "covariance" else ""),
        _COVARIANCE[variance],
        *([_REMOVED] if removed else []),
    ]
    assumptions = {
        **_SHARED,
        "Capture in the first sample varied only as the formula says, or in ways unrelated to "
        "capture in the second.": [],
        "Surveys that the formula does not tell apart were sampled alike.": ["shared_capture"],
        "Chance alone decided which tags a fish was given.": ["unequal_tagging"],
        "The recaptures showed how often tags were lost.": ["no_loss_seen", "boundary"],
        ENOUGH: ["few_recaptures"],
    }
    return WriteUp(" ".join(sentences), assumptions=assumptions)


def by_double_tags(tags: str, removed: bool, groups: int) -> WriteUp:
    """Distinct tags have their own rates, so the test of equal loss bears on no assumption."""
    sentences = [
        _DOUBLE_TAG.format(_CORRECTED[tags], _ODDS[tags]),
        *([_REMOVED] if removed else []),
        *([SEPARATELY] if groups > 1 else []),
    ]
    assumptions = {
        **_SHARED,
        "A fish's chance of being in one sample was unrelated to its chance of being in the "
        "other.": [],
        ENOUGH: ["few_recaptures"],
    }
    return WriteUp(" ".join(sentences), assumptions=assumptions)
