"""What the reports of the three designs with capture histories say alike."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, listing

APPARENT = "Survival is apparent: death, emigration for good and tag loss were not told apart."
INDEPENDENT = "The fates of the fish were independent of each other."
TAGS_KEPT = "Tags were kept and read, and a fish that left for good counts as dead."
TESTS = ("3.SR", "3.Sm", "2.CT", "2.CL")


@dataclass(frozen=True)
class Testing:
    """The tests of fit that were ``made``, and the user's ``dispersion`` with the c-hat it gave.

    The tests know nothing of the ``measured`` covariates, nor of the effects that are
    ``allowed_for``, so they can reject a model that holds those and is true.
    """

    made: Sequence[str]
    dispersion: float | str
    c_hat: float
    allowed_for: Collection[str] = ()
    measured: Sequence[str] = ()

    def claimed(self, *names: str) -> list[str]:
        """Those of the tests whose rejection is the failure of an assumption."""
        valid = [] if self.measured else [n for n in self.made if n not in self.allowed_for]
        if self.made and len(valid) == len(self.made) and self.c_hat == 1:
            valid.append("total")
        return [name for name in names if name in valid]

    def sentences(self, scaled: str = "The covariance of the coefficients was") -> list[str]:
        said = []
        if self.made:
            said.append(
                f"The tests {', '.join(self.made[:-1])} and {self.made[-1]} (Pradel et al. 2005) "
                "were made, where the data allowed, of the model in which survival and capture "
                "vary by time and group alone."
            )
            if self.measured:
                said.append(f"They do not allow for {listing(self.measured)}.")
        origin = "which was given in place of the tests' own estimate, c_hat"
        if self.dispersion == "tests":
            origin = "the tests' summed chi-square over its degrees of freedom"
        if self.c_hat > 1:
            said.append(
                f"{scaled} multiplied by the overdispersion ĉ = {self.c_hat:.3g}, {origin}."
            )
        elif self.dispersion == "tests":
            said.append("The tests gave no ĉ above 1, so no variance was inflated.")
        return said

    def intervals(self) -> dict[str, str]:
        if self.c_hat == 1:
            return {}
        return {"profile": "those of the profile likelihood, with the log-likelihood divided by ĉ"}


def time_steps(lengths: Array) -> list[str]:
    if (lengths == 1).all():
        return []
    return [
        "Survival over an interval of length t was S = φ^t, for survival φ per unit of time, and "
        f"the lengths were {', '.join(f'{each:.4g}' for each in lengths)}."
    ]


def fixed(name: str, rates: Array, labels: Sequence[object], step: str = "occasion") -> list[str]:
    """``rates`` has NaN where they were estimated."""
    where = f"on {step}" if name == "Capture" else f"after {step}"
    known = [f"{rate:g} {where} {labels[j]}" for j, rate in enumerate(rates) if not np.isnan(rate)]
    return [f"{name} was fixed at {', and at '.join(known)}."] if known else []
