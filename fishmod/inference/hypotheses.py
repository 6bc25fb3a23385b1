"""Tests of a model's assumptions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fishmod.errors import Diagnostic

_SPARSE_COUNT = 5


@dataclass(frozen=True)
class Rejection(Diagnostic):
    """A diagnostic that rests on a test. ``strength`` is its p-value over its level."""

    strength: float


@dataclass(frozen=True)
class Hypothesis:
    """One test, with its null hypothesis in words.

    Parameters
    ----------
    hypothesis
        The null hypothesis, in words.
    statistic, df, pvalue
        ``df`` is NaN where the test has none.
    sparse
        Whether an expected count is under 5, so that the p-value is rough.
    """

    hypothesis: str
    statistic: float
    df: float
    pvalue: float
    sparse: bool = False

    def finding(self, code: str, message: str, level: float = 0.01) -> list[Diagnostic]:
        """A diagnostic if the test rejects at this level.

        ``Model.each_group`` holds the level over all its groups together, and not for each.

        Parameters
        ----------
        code, message
            Those of the diagnostic.
        level
            The p-value below which the test rejects.
        """
        if not self.pvalue < level:
            return []
        return [Rejection(code, message, self.pvalue / level)]

    @classmethod
    def chi_square(cls, hypothesis: str, statistic: float, df: float) -> Hypothesis:
        """With the upper tail of chi-square, and no p-value on 0 degrees of freedom.

        Parameters
        ----------
        hypothesis
            The null hypothesis, in words.
        statistic, df
            The chi-square statistic and its degrees of freedom.
        """
        pvalue = special.chdtrc(df, max(statistic, 0.0)) if df > 0 else float("nan")
        return cls(hypothesis, float(statistic), float(df), float(pvalue))

    @classmethod
    def independence(cls, hypothesis: str, table: ArrayLike) -> Hypothesis:
        """Pearson's test of a contingency table, with no correction; empty lines are dropped.

        Parameters
        ----------
        hypothesis
            The null hypothesis, in words.
        table
            The counts.
        """
        counts = np.asarray(table, dtype=float)
        counts = counts[counts.sum(axis=1) > 0][:, counts.sum(axis=0) > 0]
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1e-300)
        return cls.pearson(
            hypothesis, counts, expected, max(len(counts) - 1, 0) * max(counts.shape[1] - 1, 0)
        )

    @classmethod
    def pearson(
        cls, hypothesis: str, observed: ArrayLike, expected: ArrayLike, df: float
    ) -> Hypothesis:
        """Pearson's sum over the cells in which anything is expected.

        Parameters
        ----------
        hypothesis
            The null hypothesis, in words.
        observed, expected, df
            The counts in each cell, and the degrees of freedom.
        """
        seen, mean = np.ravel(observed), np.ravel(expected)
        seen, mean = seen[mean > 0], mean[mean > 0]
        test = cls.chi_square(hypothesis, np.sum((seen - mean) ** 2 / mean), df)
        return replace(test, sparse=bool(df > 0 and (mean < _SPARSE_COUNT).any()))

    @classmethod
    def summed(cls, hypothesis: str, tests: Sequence[Hypothesis]) -> Hypothesis:
        """Independent chi-square tests, added.

        Parameters
        ----------
        hypothesis
            The null hypothesis, in words.
        tests
            The tests to add.
        """
        test = cls.chi_square(hypothesis, sum(t.statistic for t in tests), sum(t.df for t in tests))
        return replace(test, sparse=any(each.sparse for each in tests))
