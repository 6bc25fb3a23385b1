"""What a report says of a Huggins fit."""

from fishmod.plugin import WriteUp

# An average of models says each sentence once, so each must hold beside the others' sentences.
_MODEL = (
    "The probability pᵢⱼ that animal i was caught on occasion j, of {} occasions, was modelled by "
    "logistic regression, and fitted by maximising the likelihood of the capture histories "
    "conditional on being caught at least once (Huggins 1989, 1991; Alho 1990)."
)
_TOTAL = (
    "Abundance was estimated as N = Σ 1 / Pᵢ over the animals caught (Horvitz and Thompson 1952), "
    "where Pᵢ = 1 − Πⱼ(1 − pᵢⱼ) was the probability of being caught at least once. Its variance "
    "was Σ (1 − Pᵢ) / Pᵢ² + G′VG, where V was the inverse of the information matrix and G the "
    "gradient of N in the coefficients (Huggins 1989, section 3)."
)
_MARKED = (
    "With the term “marked”, an animal's probability changed after its first capture, Pᵢ was "
    "computed from the probabilities before it, and V came from the {} information."
)
_REMOVED = (
    "An animal that was not put back added nothing to the likelihood after its last capture, and "
    "was included in N. With such removals V came from the observed information."
)


def write_up(occasions: int, marked: bool, information: str, removals: bool) -> WriteUp:
    sentences = [_MODEL.format(occasions), _TOTAL]
    if marked:
        sentences.append(_MARKED.format("observed" if removals else information))
    if removals:
        sentences.append(_REMOVED)
    response = (
        "Any effect of capture on later capture began at the first, and then stayed the same."
        if marked
        else "Being caught did not make an animal shy of the gear, or drawn to it."
    )
    assumptions = {
        "No animal entered, left or died during the study, apart from recorded removals.": [],
        "Tags were kept, and read correctly.": [],
        "Catchability varied among animals only as the formula says.": ["heterogeneity"],
        "Catchability varied among occasions and surveys only as the formula says.": [
            "no_occasion_effect",
            "shared_capture",
        ],
        response: [],
        "Animals were caught independently, and their covariates held for the whole study.": [],
        "Every animal had a real chance of capture.": ["large_weights"],
        "There were enough recaptures for the model's coefficients.": [
            "few_recaptures",
            "boundary",
        ],
    }
    return WriteUp(" ".join(sentences), assumptions=assumptions)
