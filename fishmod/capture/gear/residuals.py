"""Each gear's catch beside what the fit expects: residuals, the dispersion and the test of fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.inference.hypotheses import Hypothesis
from fishmod.results.record import Likelihood

_LEAST_EXPECTED = 1.0


def deviance_residuals(observed: Array, expected: Array) -> Array:
    """Millar and Holst (1997), as for Poisson counts."""
    deviance = 2 * special.kl_div(observed, expected)
    return np.sign(observed - expected) * np.sqrt(np.maximum(deviance, 0))


@dataclass(frozen=True, eq=False)
class Residuals:
    """Of cells by gears. ``fished`` is false where a gear was not in the water."""

    observed: Array
    expected: Array
    fished: Array
    n_params: int

    @cached_property
    def deviance(self) -> Array:
        return deviance_residuals(self.observed, self.expected)

    @cached_property
    def pearson(self) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            residuals = (self.observed - self.expected) / np.sqrt(self.expected)
        return np.where(self.observed == self.expected, 0.0, residuals)

    def _df(self, entries: Array) -> int:
        """Each cell spends one degree of freedom on its total."""
        return int(entries.sum() - entries.any(axis=1).sum() - self.n_params)

    @cached_property
    def test(self) -> Hypothesis | None:
        """Pearson's sum without the tiny expected counts, at which one stray fish would reject."""
        large = self.expected > _LEAST_EXPECTED
        large &= large.sum(axis=1, keepdims=True) > 1
        if (df := self._df(large)) <= 0:
            return None
        hypothesis = "The curve fits, and fish are independent"
        return Hypothesis.chi_square(hypothesis, np.sum(self.pearson[large] ** 2), df)

    @property
    def dispersion(self) -> float:
        return 1.0 if self.test is None else self.test.statistic / self.test.df

    def tests(self) -> dict[str, Hypothesis]:
        """The sums over all entries have no p-value, since tiny expected counts spoil it."""
        tests = {} if self.test is None else {"dispersion": self.test}
        if (df := self._df(self.fished)) > 0:
            for name, residuals in (("deviance", self.deviance), ("pearson", self.pearson)):
                about = f"Sum of all squared {name.replace('p', 'P')} residuals"
                tests[name] = Hypothesis(about, float(np.sum(residuals**2)), df, np.nan)
        return tests

    def poor_fit(self) -> list[Diagnostic]:
        if self.test is None:
            return []
        message = (
            f"The catches vary about the curve {self.dispersion:.1f} times as much as independent "
            f"fish would (chi-square {self.test.statistic:,.1f} on {self.test.df:.0f} df). Either "
            "the curve has the wrong shape, or hauls differ and the errors are too small. Look at "
            "plot('residuals'), try another curve, and record five or more hauls."
        )
        return self.test.finding("poor_fit", message)

    def dependence(self) -> list[Diagnostic]:
        """For whoever compares likelihoods."""
        if self.test is None:
            return []
        message = (
            f"AIC and lr_test take the fish as independent, but the dispersion is "
            f"{self.dispersion:.2f}, so they overstate the evidence for one model over another."
        )
        return self.test.finding("overdispersion", message)

    def table(self, index: pd.Index) -> pd.DataFrame:
        """``index`` labels every gear in every cell."""
        names = "observed", "expected", "deviance", "pearson"
        columns = {name: getattr(self, name).ravel() for name in names}
        return pd.DataFrame(columns, index)[self.fished.ravel()]


@dataclass(frozen=True, eq=False)
class GearLikelihood(Likelihood):
    """A likelihood that tells ``compare`` when its fish were not independent."""

    dependence: tuple[Diagnostic, ...] = ()

    @property
    def _caveats(self) -> tuple[Diagnostic, ...]:
        return self.dependence
