"""The methods paragraph and the assumptions of an estimate of residence time."""

from fishmod.plugin import WriteUp

_MODEL = (
    "An animal was taken to stay from one sample to the next with probability θ, and to be missed "
    "while present with probability q. Its span was the number of sampling intervals from its "
    "first capture to its last, and ȳ is the mean span of all animals caught."
)
_METHODS = {
    "joint": (
        "Maximum likelihood gave both probabilities from the spans and the captures within them "
        "(Holgate 1966; Nyangoma 1991, eqs. 4.43–4.48), as θ = 1 − c/[ȳ(1 + c)] and "
        "q = (1 − c/ȳ)/θ, where c is the mean number of recaptures of an animal."
    ),
    "span": (
        "Maximum likelihood gave both probabilities from the spans alone (Holgate 1964; "
        "Nyangoma 1991, eqs. 4.43–4.48), as θ = 1 − u/ȳ and q = (θ − u)/[θ(1 − u)], where u is "
        "the share of the animals that were recaptured."
    ),
}
_ERRORS = (
    "Their covariance was the inverse of the Fisher information. The mean stay was θ/(1 − θ) "
    "intervals, with a standard error by the delta method."
)
_ASSUMPTIONS: dict[str, list[str]] = {
    "The samples were equally spaced.": [],
    "The chances of staying and of capture were the same for all animals and occasions.": [],
    "An animal that left did not return, and death counts as leaving.": [],
}
_LONG = "The study was long beside the mean stay."


def of_stays(method: str, step: int, *, histories: bool, groups: int) -> WriteUp:
    """``step`` is the factor that all spans shared. Only ``histories`` show the study's length."""
    sentences = [_MODEL, _METHODS[method], _ERRORS]
    if step > 1:
        sentences.append(f"The sampling interval was taken to be {step} of the recorded units.")
    if groups > 1:
        sentences.append("Each group was estimated from its own data.")
    long = {_LONG: ["short_study"] if histories else []}
    return WriteUp(" ".join(sentences), assumptions=_ASSUMPTIONS | long)
