"""What TagRecovery says of itself in a report."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fishmod.plugin import WriteUp

_TABLE = (
    "Fish were tagged and recovered in strata: of mᵢ tags released in stratum i, nᵢⱼ were "
    "recovered in stratum j, whose sample of kⱼ fish held vⱼ without a tag."
)
_TOTALS = "The strata were added up to M tags released, C fish examined and R tags recovered."
_LIKELIHOOD = (
    "Abundance was estimated by maximum likelihood under the model of Plante, Rivest and Tremblay "
    "(1998), in which the counts are independent Poisson variables, nᵢⱼ with mean θᵢⱼ and vⱼ with "
    "mean Σᵢ βᵢ θᵢⱼ, where βᵢ is the number of untagged fish per tag in stratum i."
)
_RATES = {
    "stratum": "Each tagging stratum had its own chance of being tagged, 1 / (1 + βᵢ).",
    "group": "Each group of tagging strata had one chance of being tagged, 1 / (1 + βᵢ).",
    "constant": "The chance of being tagged, 1 / (1 + βᵢ), was the same in all strata.",
    "regression": (
        "The logit of the chance of being tagged, 1 / (1 + βᵢ), was linear in the terms of the "
        "formula. Unless that only put the strata in groups, they need not add up exactly to the "
        "total, and a higher peak of the likelihood that only an extreme start reached was listed "
        "but not adopted."
    ),
}
_IMPOSSIBLE = "In the cells that no fish could reach, θᵢⱼ was fixed at 0."
_OF_THE_LIKELIHOOD = (
    "The likelihood was climbed from several starts. The total was N = Σ mᵢ + Σ vⱼ + Σ βᵢ uᵢ, for "
    "uᵢ tags never recovered, with variance Var(Σ βᵢ uᵢ) + Σ uᵢ βᵢ (1 + βᵢ), whose first term "
    "came from the observed information with the uᵢ held fixed. The size of a stratum at tagging "
    "was mᵢ (1 + βᵢ), with variance mᵢ² Var(βᵢ). Where each stratum had a parameter of its own, "
    "mᵢ βᵢ (1 + βᵢ) was subtracted from that, which is fishmod's own step from the variance of "
    "the expected size to that of the actual size."
)
_EQUATIONS = {
    "tagging": (
        "The untagged fish per tag, βᵢ, were estimated by least squares from the equations "
        "vⱼ = Σᵢ βᵢ nᵢⱼ (Banneheka 1995, eq. 5.32). The size of a stratum at tagging was "
        "mᵢ (1 + βᵢ), and the total was the sum of those sizes."
    ),
    "recovery": (
        "The fish present per fish examined, ρⱼ, were estimated by least squares from the "
        "equations mᵢ = Σⱼ nᵢⱼ ρⱼ (Banneheka 1995, eq. 5.23). The size of a stratum at recovery "
        "was kⱼ ρⱼ, and the total was N = Σ mᵢ + Σ vⱼ ρⱼ."
    ),
}
_WEIGHTS = {
    "tagging": "covariance matrix of their residuals (Banneheka 1995, eqs. 5.42 and 5.43)",
    "recovery": "variances of their residuals (Banneheka 1995, eqs. 5.36 and 5.41)",
}
_OWN_VARIANCE = "The source gives no variance, so fishmod's own was used, from the delta method."
_AT_RECOVERY = (
    "The variances were those of Banneheka (1995, eqs. 5.80 to 5.85), with the sample counts in "
    "place of the stratum sizes printed in eq. 5.83, and with fishmod's own allowance in each "
    "stratum for the error in the number of tags that reached it."
)
_AT_TAGGING = (
    "The variances were those of Banneheka (1995, eqs. 5.91, 5.95 and 5.104 to 5.109){}, adding "
    "the covariance between the untagged catches, which the source leaves out."
)
_RESIDUAL_TERMS = {
    "residual": ", with the terms that widen them under lack of fit",
    "model": ", without the terms in the residuals",
}
_MINIMUM_NORM = (
    "Where the recoveries of some strata were linearly dependent, the solution of least norm was "
    "taken, which is one of many that fit alike and has no variance."
)
_DARROCH = (
    "Abundance was estimated as N = Σ kⱼ ρⱼ, where the fish present per fish examined, ρⱼ, solve "
    "the equations mᵢ = Σⱼ nᵢⱼ ρⱼ (Chapman and Junge 1956, eqs. 5 to 7; Darroch 1961). The sizes "
    "of the strata were kⱼ ρⱼ at recovery and mᵢ (1 + βᵢ) at tagging, where the untagged fish per "
    "tag, βᵢ, solve vⱼ = Σᵢ βᵢ nᵢⱼ."
)
_DARROCH_VARIANCE = (
    "The variance of the total was Σⱼ ρⱼ (ρⱼ − 1)(vⱼ + Σᵢ βᵢ² nᵢⱼ) (Banneheka 1995, eq. 5.53)."
)
_SMALL_FRACTIONS = (
    "The variances were those of Chapman and Junge (1956), eq. {} for the total and eq. 22, with "
    "its divisor corrected, for the strata; they are too large unless a small share of the fish "
    "is sampled."
)
_OTHERS = {
    "darroch_constrained": (
        "The fish present per fish examined, ρⱼ, were estimated from the equations "
        "φᵢ mᵢ = Σⱼ nᵢⱼ ρⱼ, where the relative survivals φᵢ had a mean of 1 and the given "
        "contrasts among them were 0 (Darroch 1961; Banneheka 1995, eqs. 5.11 and 5.12). The size "
        "of a stratum at recovery was kⱼ ρⱼ and the total was N = Σ mᵢ + Σ vⱼ ρⱼ, in which ρⱼ is "
        "too large by the inverse of the mean survival if fish died. The variances were found by "
        "the delta method from multinomial recoveries, as in Banneheka (1995, eq. 5.83), with "
        "fishmod's own allowances for unequal survival and for the error in the number of tags "
        "that reached each stratum."
    ),
    "replicates": (
        "Each release was split at random into q sub-groups. For each of them abundance was "
        "estimated as Σ kⱼ ρⱼ, where the ρⱼ solve mᵢ = Σⱼ nᵢⱼ ρⱼ for that sub-group's tags and kⱼ "
        "is the whole sample. The estimate was the mean of the q values, and its variance was "
        "their sample variance divided by q, on q − 1 degrees of freedom (Chapman and Junge 1956, "
        "section 5)."
    ),
    "schaefer": (
        "Abundance was estimated as N = Σᵢ Σⱼ nᵢⱼ (mᵢ / nᵢ₊)(kⱼ / n₊ⱼ), where nᵢ₊ and n₊ⱼ are the "
        "recoveries of a tagging and of a recovery stratum (Schaefer 1951; Chapman and Junge 1956, "
        "eq. 3), and the size of a tagging stratum as its part of that sum. The variance is "
        "fishmod's own, by the delta method from multinomial counts."
    ),
    "petersen": (
        f"{_TOTALS} Abundance was estimated by the pooled Petersen estimator, N = M C / R (Chapman "
        "and Junge 1956, eq. 1), with variance M C (M − R)(C − R) / R³ (Banneheka 1995, eq. 6.33, "
        "with a misprint corrected)."
    ),
    "chapman": (
        f"{_TOTALS} Abundance was estimated as N = (M + 1)(C + 1) / (R + 1) − 1 (Chapman 1951), "
        "with variance (M + 1)(C + 1)(M − R)(C − R) / [(R + 1)² (R + 2)] (Seber 1970)."
    ),
}
_ADMISSIBLE = (
    "the estimate ± z standard errors, with z the normal quantile, kept by fishmod's own rule from "
    "falling below the number of fish handled in the stratum"
)
_ON_THE_BOUNDARY = (
    "; if a stratum was estimated to hold no untagged fish, each variance was first raised to at "
    "least that of weighted least squares at the fitted table"
)

_FIELDWORK = (
    "Tags were kept, noticed and reported.",
    "Fish moved and were caught independently of each other.",
    "Within a recovery stratum, all fish were equally likely to be examined, tagged or not.",
)
_ALIKE = "The tagged and untagged fish of a tagging stratum moved and survived alike"
_ARRIVE = "Every fish survived and reached a recovery stratum."
_EITHER = "Every fish reached a recovery stratum, or tagged and untagged fish moved and died alike."
_CONTRASTS = "Survival differed between the tagging strata only as the contrasts allow."
_UNSTRATIFIED = (
    "The strata could be ignored, as when either the chance of recovery or the chance of being "
    "tagged is the same in all of them."
)
_COVERED = "Fish were tagged, and fish were examined, in every stratum that the population used."
_ENOUGH = "There were enough recoveries, in patterns that differed enough, to size the strata."
_TOO_FEW = ["few_recaptures", "no_recoveries", "no_tags", "zero_variance"]
_UNSTABLE = ["ill_conditioned", "singular", "boundary", "inadmissible", "several_optima"]


@dataclass(frozen=True)
class RecoveryFit:
    """``rates`` is "stratum", "constant" or "regression": what the formula makes of tagging."""

    method: str
    options: Mapping[str, Any]
    facts: Mapping[str, Any]
    rates: str
    impossible: bool

    def write_up(self) -> WriteUp:
        admissible = _ADMISSIBLE + (_ON_THE_BOUNDARY if self._name == "ml" else "")
        return WriteUp(
            " ".join([_TABLE, *self._sentences()]),
            assumptions=self._assumptions(),
            intervals={"admissible": admissible},
        )

    @property
    def _name(self) -> str:
        """Years are fitted together only if they share their method, and their stage."""
        return self.method.partition(",")[0].split()[-1]

    @property
    def _shapes(self) -> list[tuple[int, int]]:
        """Of the tables as they were fitted, after pooling and without empty strata."""
        found = re.findall(r"(\d+) at tagging, (\d+)", self.facts["Strata"])
        return [(int(s), int(t)) for s, t in found]

    @property
    def _square(self) -> bool:
        all_listed = not self.facts["Strata"].endswith("more")
        return self._name == "darroch" or (all_listed and all(s == t for s, t in self._shapes))

    @property
    def _stage(self) -> str:
        """That at which "ml", "least_squares" or "darroch" sized the strata."""
        s, t = self._shapes[0]
        by_shape = "recovery" if s > t and self._name != "ml" else "tagging"
        return str(self.options.get("target") or by_shape)

    def _sentences(self) -> Iterator[str]:
        if self._name == "ml":
            tied = self.rates == "stratum" and "logically" in self.method
            yield from (_LIKELIHOOD, _RATES["group" if tied else self.rates])
            yield from [_IMPOSSIBLE] if self.impossible else []
            yield _OF_THE_LIKELIHOOD
        elif self._name == "least_squares":
            yield from (_EQUATIONS[self._stage], *self._least_squares())
        elif self._name != "darroch":
            yield _OTHERS[self._name]
        elif (variance := self.options.get("variance")) in ("cj19", "cj20"):
            yield from (_DARROCH, _SMALL_FRACTIONS.format(variance[2:]))
        else:
            of_strata = self._unweighted_variance().replace("variances", "strata's variances", 1)
            yield from (_DARROCH, _DARROCH_VARIANCE, of_strata)

    def _least_squares(self) -> Iterator[str]:
        if self._square and "bounded" not in self.method:
            yield "A square table has an exact solution, which no weights would change."
        if "bounded" in self.method:
            bound = "βᵢ ≥ 0" if self._stage == "tagging" else "ρⱼ ≥ 1"
            yield (
                f"The solution was held to {bound} (Banneheka 1995, section 5.6), and has no "
                "analytic variance."
            )
        elif "weighted" in self.method and not self._square:
            yield (
                f"The equations were weighted by the inverse {_WEIGHTS[self._stage]}, and the "
                f"weights were iterated to convergence. {_OWN_VARIANCE}"
            )
        else:
            yield self._unweighted_variance()
            yield from [_MINIMUM_NORM] if self.options.get("minimum_norm") else []

    def _unweighted_variance(self) -> str:
        if self._stage == "recovery":
            return _AT_RECOVERY
        form = self.options.get("variance") or "residual"
        return _AT_TAGGING.format("" if self._square else _RESIDUAL_TERMS[form])

    def _assumptions(self) -> dict[str, list[str]]:
        assumed = self._of_movement()
        assumed.update({text: [] for text in _FIELDWORK})
        if self._name == "replicates":
            assumed[_FIELDWORK[1]] = ["independent_movement"]
        assumed[_COVERED] = ["empty_stratum"]
        if _UNSTRATIFIED in assumed:
            return assumed | {"There were enough recoveries.": _TOO_FEW}
        return assumed | {_ENOUGH: [*_TOO_FEW, *_UNSTABLE]}

    def _of_movement(self) -> dict[str, list[str]]:
        if self._name in ("petersen", "chapman", "schaefer"):
            # Either of the two tests may reject without harm; the diagnostic needs both to.
            return {_UNSTRATIFIED: ["unequal_strata"], f"{_ALIKE}.": []}
        if self._name in ("darroch_constrained", "replicates"):
            return {_EITHER if self._name == "replicates" else _CONTRASTS: []}
        # A square table is fitted exactly, so the absence of poor_fit would say nothing.
        tests = ["goodness_of_fit", "deviance", *([] if self._square else ["poor_fit"])]
        if self._stage == "recovery":
            return {_ARRIVE: tests}
        modelled = self.rates != "stratum"
        return {_ALIKE + (", and tagging followed the formula." if modelled else "."): tests}
