"""Tests of a model's assumptions."""

from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class Hypothesis:
    """One test, with its null hypothesis in words. ``df`` is NaN where the test has none."""

    hypothesis: str
    statistic: float
    df: float
    pvalue: float

    @classmethod
    def chi_square(cls, hypothesis: str, statistic: float, df: float) -> "Hypothesis":
        """With the upper tail of chi-square, and no p-value on 0 degrees of freedom."""
        pvalue = special.chdtrc(df, max(statistic, 0.0)) if df > 0 else float("nan")
        return cls(hypothesis, float(statistic), float(df), float(pvalue))
