"""What a report says of each side study. None has a table, so the words hold the counts."""

from fishmod.plugin import Array, WriteUp
from fishmod_petersen.two_sample.petersen_write_up import CLOSED, MARKS_KEPT

_GIVEN_SUM = (
    "from the exact binomial limits (Clopper and Pearson 1934) for one count of {}, given the sum "
    "of the two"
)


def non_reporting(n1: float, na: float, ra: float, nb: float, rb: float, fisher: bool) -> WriteUp:
    test = "Fisher's exact test" if fisher else "the binomial distribution of r₁, given r₁ + r₂"
    return WriteUp(
        f"Of {n1:,.0f} tags released, r₁ = {ra:,.0f} were found among c₁ = {na:,.0f} fish that "
        f"were fully inspected, and r₂ = {rb:,.0f} were reported from the other c₂ = {nb:,.0f} "
        "fish of the catch. The reporting rate was estimated as ρ = c₁r₂ / (c₂r₁) (Paulik 1961; "
        "Nyangoma 1991, eqs. 3.59–3.61), with the variance ρ²(1 / r₁ + 1 / r₂) by the delta "
        f"method. Complete reporting was tested, on one side, by {test}. Abundance was estimated "
        "from the inspected part alone (Chapman 1951), with the variance of Seber (1970).",
        assumptions={
            "Both parts of the catch had the same share of tagged fish.": ["inadmissible"],
            "Every tag in the inspected part was found.": [],
            "A small share of the fish was tagged, as the variance and the limits require.": [],
        },
        intervals={"exact": _GIVEN_SUM.format("tags")},
    )


def catchability(
    n1: float, m12: float, m13: float, m123: float, new: tuple[float, float] | None
) -> WriteUp:
    """``new`` are the marks released after the second sample, and those seen in the third."""
    seen = (
        f"Of n₁ = {n1:,.0f} marked fish, A = {m12 + m123:,.0f} were seen in the second sample, "
        f"B = {m13 + m123:,.0f} in the third, and C = {m123:,.0f} in both."
    )
    ratio, variance = "n₁C / (AB)", "1 / C − 1 / n₁ − (A + B − 2C) / (AB)"
    survival = "No marked fish died or left during the study."
    if new is not None:
        seen += (
            f" To allow for deaths, r = {new[0]:,.0f} new marks were released after the second "
            f"sample, of which D = {new[1]:,.0f} were seen in the third."
        )
        ratio, variance = "rC / (AD)", "1 / C + 1 / D − 1 / A − 1 / r"
        survival = (
            "Old and new marks survived alike, and new marks went on a random sample of fish."
        )
    return WriteUp(
        f"{seen} The squared coefficient of variation of catchability was estimated as L − 1, "
        f"where L = {ratio}, with the variance L²[{variance}], and tested against 0 by a one-sided "
        "normal test (Cormack 1966; Nyangoma 1991, eqs. 3.49–3.54, with misprints corrected).",
        assumptions={
            survival: [],
            "Each fish kept its relative catchability from the second sample to the third.": [],
            MARKS_KEPT: [],
        },
    )


def two_populations(n1: Array, n2: Array, m: Array) -> WriteUp:
    a, b = (
        f"{n1[i]:,.0f} fish were marked, and {m[i]:,.0f} of {n2[i]:,.0f} examined had marks"
        for i in (0, 1)
    )
    return WriteUp(
        f"In population a, {a}; in population b, {b}. With m the recaptures and λ the product of "
        "the numbers marked and examined, the ratio of b's size to a's was estimated as "
        "k = m(a) λ(b) / [m(b) λ(a)] (Chapman and Overton 1966), with the variance "
        "k²[1 / m(a) + 1 / m(b)] by the delta method. The tests of equal size were those of "
        "Nyangoma (1991, section 3.5), with misprints corrected.",
        assumptions={
            "The two experiments were independent.": [],
            CLOSED: [],
            MARKS_KEPT: [],
            "In each, a fish's chance of being in one sample was unrelated to its chance of being "
            "in the other.": [],
            "Each sample took a small share of its population; otherwise the limits are wider "
            "than they need be.": [],
        },
        intervals={"exact": _GIVEN_SUM.format("recaptures")},
    )
