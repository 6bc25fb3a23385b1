"""Survival from the tags of dead fish that are sent back."""

import numpy as np
import pandas as pd

import fishmod as fm
from fishmod.plugin import Array, Cells, Columns, Declaration, Example, LikelihoodModel, hookimpl


class BandRecovery(LikelihoodModel):
    """Yearly survival, and the chance that a dead fish's tag is reported (Seber 1970).

    Parameters
    ----------
    formula
        ``"cbind(tagged, recovered) ~ 1"``: the years of tagging and of recovery, the latter blank
        if the tag never came back. The right side is the regression for reporting.
    survival
        The regression for survival. Both formulas may use the factor ``occasion``, the year.
    """

    declarations = (Declaration("data", "fish", ["freq"], one_animal=True),)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        survival: str = "~ 1",
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        if len(self.formula.responses) != 2:
            raise fm.FormulaError("The left of ~ must be cbind(tagged, recovered).")
        tagged, recovered = self.formula.response(self.animals, counts=True, allow_missing=True).T
        self.animals.refuse(np.isnan(tagged) | (recovered < tagged), "a year is impossible")
        years = np.arange(tagged.min(), np.nanmax([tagged, recovered]) + 1, dtype=int)
        self.submodel("survival", survival, Cells.of("occasion", years))
        self.submodel("reporting", self.formula, Cells.of("occasion", years))
        self.observe({"at_large": years >= tagged[:, None], "found": years == recovered[:, None]})

    def loglike(self, survival: Array, reporting: Array, at_large: Array, found: Array) -> Array:
        """A tag comes back in year j if the fish lives until then, dies, and is reported."""
        survives = np.where(at_large, survival, 1.0)
        comes_back = np.cumprod(survives, axis=1) / survives * (1 - survives) * reporting
        never = 1 - comes_back.sum(axis=1)
        return np.log(np.where(found.any(axis=1), (found * comes_back).sum(axis=1), never))

    @classmethod
    def example(cls) -> Example:
        """Simulated, with survival 0.6 and reporting 0.3."""
        rng = np.random.default_rng(1)
        tagged = np.repeat([2021, 2022, 2023, 2024], 500)
        died = tagged + rng.geometric(0.4, len(tagged)) - 1
        reported = (died <= 2024) & (rng.random(len(tagged)) < 0.3)
        fish = pd.DataFrame({"tagged": tagged, "recovered": np.where(reported, died, np.nan)})
        return Example("cbind(tagged, recovered) ~ 1", fish, {"survival": "~ occasion"})


@hookimpl
def fishmod_estimators() -> list[type]:
    return [BandRecovery]
