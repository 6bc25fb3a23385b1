"""What a report says of a Recruitment fit."""

from fishmod.plugin import WriteUp, listing
from fishmod_petersen.two_sample.petersen_write_up import ENOUGH, MARKS_KEPT, SEPARATELY

_OPENING = (
    "Abundance at the time of marking was estimated, without later recruits, by the method of "
    "Robson and Flick (1965; Nyangoma 1991, eqs. 3.42–3.48). The lengths of the recaptures cut "
    "the second sample into gaps, and the unmarked fish in each gap were counted. From the "
    "smallest fish up, each step tested for an excess of unmarked fish by an exact one-sided test "
    "at the level {:g}."
)
_ESTIMATE = (
    "The gaps of the first step without an excess, and all below it, were set aside. With Ū and "
    "s² the mean and the variance of the counts in the k gaps that remained, and n₁ fish marked, "
    "the estimate was N = (n₁ + 1)(Ū + 1) − 1, with the variance (n₁ + 1)²s² / k."
)
_TIES = (
    "Recaptures of equal length formed one step. Where the remaining gaps met such ties, Ū was the "
    "number of unmarked fish per recapture from the first of those lengths up, and s² came from "
    "the counts between distinct lengths, which is fishmod's own rule."
)
_GAMMA = (
    "those of a gamma distribution for the estimate, as for a mean of exponential gaps, with a CV "
    "no less than random mixing would give, which is fishmod's own method"
)
# The test for recruits is a step of the method, and its rejection is no failure.
_ASSUMPTIONS = {
    "Recruits were shorter than the fish in the gaps that were used.": [],
    "Marked and unmarked fish that were present at marking grew and died alike.": [],
    "The same share was marked at every length above that of the recruits.": [],
    MARKS_KEPT: [],
    ENOUGH: ["few_recaptures"],
}


def write_up(alpha: float, pools: list[int], successive: int, ties: bool, groups: int) -> WriteUp:
    sentences = [_OPENING.format(alpha)]
    if pools:
        sentences.append(
            f"The gaps tested together at the first steps numbered {listing(pools, len(pools))}."
        )
    if successive > 1:
        counts = "two" if successive == 2 else "two or three"
        sentences.append(
            f"A step also counted as an excess if the sum of {counts} successive p-values, from "
            "its own on, was significant."
        )
    sentences.append(_ESTIMATE)
    if ties:
        sentences.append(_TIES)
    if groups > 1:
        sentences.append(SEPARATELY)
    return WriteUp(" ".join(sentences), assumptions=_ASSUMPTIONS, intervals={"gamma": _GAMMA})
