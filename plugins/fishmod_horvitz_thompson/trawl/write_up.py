"""What a report says of a trawl survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.plugin import Capture, Uncertain, WriteUp
from fishmod_horvitz_thompson.trawl.ageing import Ageing
from fishmod_horvitz_thompson.trawl.key_groups import AUTOMATIC, POOLED

_AVERAGINGS = {
    "mean": "retention was averaged over them (Yuan 2012, eq. 4.16)",
    "at_zero": "they were set to 0 (Yuan 2012, eq. 4.15)",
    "mean_inverse": "the inverse of retention was averaged over them (Yuan 2012, eq. 4.17)",
    "observed": "each fish took the values given for it",
}
_PATCHY = (
    "log-normal, with Student's t on the degrees of freedom of Satterthwaite (1946); as fishmod's "
    "own allowance for patchy fish, the upper limit was taken as if the heaviest haul had been met "
    "once more"
)
_RARE_AGES = (
    ", and limits at age were widened, where needed, to the gamma limits of Fay and Feuer (1997) "
    "for the number of fish read at that age"
)
_PERCENTILE = (
    "percentiles of the bootstrap replicates, each of which drew m − 1 of a stratum's m hauls (Rao "
    "and Wu 1988), rebuilt any age key, and redrew any estimate of retention or herding"
)


@dataclass(frozen=True, eq=False)
class Analysis:
    """One fit. ``by_age`` is about its formula; a later ``by`` may still ask for ages."""

    options: Mapping[str, Any]
    responses: Sequence[str]
    capture: Capture
    herding: Uncertain
    ageing: Ageing
    by_age: bool

    @property
    def raised(self) -> bool:
        return not np.array_equal(self.ageing.fish.freq, self.ageing.fish.caught)

    @property
    def selective(self) -> bool:
        return self.capture.description != "certain"

    @property
    def herded(self) -> bool:
        return bool(self.herding.value or self.herding.se)

    @property
    def aged(self) -> bool:
        table = self.ageing.fish.table
        if not (column := table.role("age")):
            return False
        return self.ageing.separate is not None or not table.missing(column).all()

    @property
    def keyed(self) -> bool:
        table = self.ageing.fish.table
        return self.aged and bool(table.missing(table.require("age")).any())


def write_up(fit: Analysis) -> WriteUp:
    sentences = [*_density(fit), _total(fit), *_variance(fit), *_single_hauls(fit), *_ages(fit)]
    intervals = {"patchy": _PATCHY + (_RARE_AGES if fit.aged else ""), "percentile": _PERCENTILE}
    return WriteUp(" ".join(sentences), assumptions=_assumptions(fit), intervals=intervals)


def _density(fit: Analysis) -> list[str]:
    symbols = {
        "c": (fit.raised, "c is the number caught for each fish measured"),
        "y": (bool(fit.responses), f"y is the fish's {' or '.join(fit.responses)}"),
        "r": (fit.selective, "r is the probability that the net retained it"),
        "v": (True, "v₁ is the area swept between the wings"),
        "h": (fit.herded, "v₂ is the rest of the area between the doors"),
    }
    used = [symbol for symbol, (needed, _) in symbols.items() if needed]
    meanings = [symbols[symbol][1] for symbol in used]
    if fit.herded:
        meanings.append(f"h = {fit.herding.value:g} is the share of the fish there that was herded")
    term = " ".join(symbol for symbol in "cy" if symbol in used) or "1"
    catch = f"(Σ {term}{' / r' if fit.selective else ''})"
    if catch == "(Σ 1)":
        catch, meanings = "n", ["n is the number of fish caught", *meanings]
    else:
        meanings.insert(0, "the sum is over its fish")
    sentences = [
        "Totals were estimated from the area swept in a stratified random survey (Yuan 2012, eqs. "
        "4.3–4.8).",
        f"The density at a haul was ρ = {catch} / {'(v₁ + h v₂)' if fit.herded else 'v₁'}, where "
        f"{_in_a_row(meanings)}.",
    ]
    if not fit.selective:
        sentences.append("The net was taken to retain every fish between its wings.")
    elif fit.capture.results is None:
        sentences.append(f"Retention was given ({fit.capture.description}).")
    elif ", averaging " in fit.capture.description:
        words = _AVERAGINGS[fit.options["averaging"]]
        sentences.append(f"The model of retention had random effects, and {words}.")
    return sentences


def _total(fit: Analysis) -> str:
    weight = "1 / m (Yuan 2012, eq. 4.36)"
    if fit.options["weights"] == "area":
        weight = "its share of the area swept in the stratum (Yuan 2012, eq. 4.37)"
        if fit.ageing.hauls.table.role_columns("bridle_area", "door_area"):
            weight = weight.replace("swept", "swept between the doors")
    return (
        "A stratum of area A with m hauls, empty ones included, had the mean density D = Σ w ρ and "
        f"the total A D, where a haul's weight w was {weight}."
    )


def _variance(fit: Analysis) -> list[str]:
    sentences = [
        "The variance between hauls was A² m / (m − 1) Σ w² (ρ − D)², added over the strata, with "
        "no finite-population correction."
    ]
    estimated = {"retention": len(fit.capture.params), "herding": fit.herding.se}
    if uncertain := [name for name, error in estimated.items() if error]:
        sentences.append(
            f"The error of {' and '.join(uncertain)} was added by the delta method, with the "
            "gradients summed over all hauls before they were squared; this corrects Yuan (2012, "
            "eqs. 4.12 and 4.24), who takes it as independent between hauls and strata."
        )
    return sentences


def _single_hauls(fit: Analysis) -> list[str]:
    hauls, choice = fit.ageing.hauls, fit.options["single_haul"]
    if not (hauls.sizes[hauls.stratum[fit.ageing.fish.haul]] == 1).any():
        return []
    if choice == "zero":
        return ["A stratum with one haul added nothing to the variance between hauls."]
    donor = "the stratum nearest to it in density, if any had two hauls and a catch"
    if isinstance(choice, Mapping):
        donor = f"the stratum named for it, or else of {donor}"
    elif choice not in ("borrow", "error"):
        donor = "a stratum that the analyst named"
    return [
        f"A stratum with one haul took the coefficient of variation between the hauls of {donor} "
        "(Yuan 2012, eqs. 4.25–4.28, but without the donor's error of the gear)."
    ]


def _ages(fit: Analysis) -> list[str]:
    if not fit.keyed:
        return ["Every fish was aged, so no age-length key was needed."] if fit.by_age else []
    ageing = fit.ageing
    opening = "A fish" if fit.by_age else "In any totals at age, a fish"
    source = "of the catch" if ageing.separate is None else "of a separate sample"
    rule = (
        f"was given the commonest age among the aged fish {source} at its length"
        if ageing.mode
        else f"was shared among the ages in the proportions of the aged fish {source} at its "
        "length (Yuan 2012, eq. 4.23)"
    )
    keyless = "took the key of the nearest length" if ageing.nearest else "were left unassigned"
    error = (
        "The analytic variance left out the error of the key."
        if ageing.mode
        else "The error of the key, to first order, was included in the variance; that is "
        "fishmod's own addition."
    )
    return [
        f"{opening} that was not aged {rule}.",
        _keys(ageing.key_by),
        f"Fish of a length at which none was aged {keyless}.",
        error,
    ]


def _keys(key_by: str | Sequence[str]) -> str:
    if key_by == POOLED:
        return "There was one age-length key for each survey."
    columns = [key_by] if isinstance(key_by, str) else key_by
    within = f"each {' and '.join(columns)}"
    if key_by == AUTOMATIC:
        within = "any reported group that could differ in growth, such as a sex or stratum"
    if not columns:
        return "There was one age-length key for each survey and species."
    return (
        f"There was an age-length key for each survey and species, and within those for {within}; "
        "a group without aged fish at a length borrowed from a pooled key."
    )


def _assumptions(fit: Analysis) -> dict[str, list[str]]:
    assumptions: dict[str, list[str]] = {
        "Hauls were placed at random within strata, and swept a negligible share of them.": [],
        "Each stratum had enough hauls to show its spread and its densest patches.": [
            "patchy",
            "single_haul",
        ],
    }
    if fit.selective:
        kept = "The net retained fish as assumed, and no size of fish was too rarely kept."
        assumptions[kept] = ["extrapolation", "large_weights"]
    else:
        assumptions["The net retained every fish between its wings."] = []
    if fit.herded:
        assumptions["The share of fish herded was the same for all hauls and lengths."] = []
    else:
        assumptions["No fish was herded into the net's path from outside the wings."] = []
    if len(fit.capture.params) or fit.herding.se:
        assumptions[
            "The studies of the gear were independent of each other and of the survey."
        ] = []
    if fit.raised:
        assumptions["The fish measured were a random sample of their part of the catch."] = []
    if fit.keyed:
        alike = "At each length, the aged fish had the same ages as those that took their key."
        assumptions[alike] = ["age_key_gap"]
        assumptions["The variance holds the error of the age-length key."] = ["age_key_error"]
    return assumptions


def _in_a_row(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
