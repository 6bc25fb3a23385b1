"""What every method is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Estimates, Hypothesis, Likelihood, normal_quantile
from fishmod_tag_recovery.table import RecoveryTable

# The auxiliary estimates, the columns and the tables that count fish of the population.
AMOUNTS = ("untagged fish", "size", "untagged", "estimate", "migration")


@dataclass(frozen=True)
class Options:
    """The keywords of ``TagRecovery.fit``, as one value.

    Parameters
    ----------
    method, target, weighted, bounded, variance, minimum_norm, contrasts
        As for ``TagRecovery.fit``.
    thorough
        Whether "ml" looks for further peaks. Otherwise it tries only two starts.
    """

    method: str | None = None
    target: str | None = None
    weighted: bool = False
    bounded: bool = False
    variance: str | None = None
    minimum_norm: bool = False
    contrasts: Any = None
    thorough: bool = True


@dataclass(frozen=True, eq=False)
class Solution:
    """One method's estimate for one table.

    Attributes
    ----------
    table
        The table that was fitted, without its empty strata.
    method, total, variance, df
        The method's name; the whole population, its variance, and any degrees of freedom.
    again
        For a resampled table: the sizes, and last the total.
    stage, sizes, cov
        "tagging", "recovery" or None; the sizes of those strata, and their covariance.
    diagnostics, notes, tests, likelihood
        As for ``Model.results``.
    tables
        Builds the further tables, which a search over poolings does not need.
    fitted
        The expected recoveries and untagged catches, as rows, where the method has them.
    profile
        ``alpha ->`` profile limits of the total.
    coefficients
        Those of the whitened regression for the chance of being tagged, and their covariance.
    free_variances
        For a fit on the boundary: the strata's variances with none of them held at its bound.
    coefficient_limits
        ``coefficients, weights, alpha ->`` profile limits of ``weights @ coefficients``.
    """

    table: RecoveryTable
    method: str
    total: float
    variance: float
    again: Callable[[RecoveryTable], Array]
    stage: str | None = None
    sizes: Array = field(default_factory=lambda: np.zeros(0))
    cov: Array = field(default_factory=lambda: np.zeros((0, 0)))
    diagnostics: list[Diagnostic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tests: Mapping[str, Hypothesis] = field(default_factory=dict)
    tables: Callable[[], dict[str, pd.DataFrame]] = dict
    fitted: Array | None = None
    df: float | None = None
    profile: Callable[[float], tuple[float, float]] | None = None
    likelihood: Likelihood | None = None
    coefficients: tuple[Array, Array] | None = None
    free_variances: Callable[[], Array] | None = None
    coefficient_limits: Callable[[Array, Array, float], tuple[Array, Array]] | None = None

    @property
    def handled(self) -> Array:
        """The fish tagged or examined in each of the strata that are sized."""
        return self.table.released if self.stage == "tagging" else self.table.examined

    def admissible_limits(self, alpha: float) -> tuple[Array, Array]:
        """Normal limits of the strata, none of which holds fewer fish than were handled in it.

        Parameters
        ----------
        alpha
            One less the confidence level.
        """
        variances = np.diag(self.cov)
        if self.free_variances is not None:
            variances = np.fmax(variances, self.free_variances())
        variances = np.where(np.abs(variances) <= (1e-7 * self.sizes) ** 2, 0.0, variances)
        half = normal_quantile(alpha) * np.sqrt(np.where(variances < 0, np.nan, variances))
        return (
            np.maximum(self.sizes - half, self.handled),
            np.maximum(self.sizes, self.handled) + half,
        )

    def estimates(self) -> Estimates:
        """The strata and their total, for ``Model.results``."""
        table = self.table

        def resample(rng: np.random.Generator) -> Array:
            return self.again(table.resampled(self.total, rng))

        total = Estimates(
            self.total,
            {"sampling": [self.variance]},
            seen=table.released.sum() + table.unmarked.sum(),
            df=self.df,
            unbounded=not table.recovered.any(),
            intervals={"profile": self.profile} if self.profile else {},
            default_interval="profile" if self.profile else "t" if self.df else None,
            resample=lambda rng: resample(rng)[-1:],
        )
        if self.stage is None:
            return total
        return Estimates(
            self.sizes,
            {"sampling": self.cov},
            getattr(table, self.stage),
            seen=self.handled,
            intervals={"admissible": self.admissible_limits},
            default_interval="admissible",
            total=total,
            resample=lambda rng: resample(rng)[:-1],
        )


def strata_table(
    strata: pd.Index, handled: Array, sizes: Array, cov: Array, untagged: Array, untagged_cov: Array
) -> pd.DataFrame:
    """``probability`` is the chance of being tagged, or of being examined."""
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {
            "size": sizes,
            "size_se": np.sqrt(np.diag(cov)),
            "untagged": untagged,
            "untagged_se": np.sqrt(np.diag(untagged_cov)),
            "probability": handled / sizes,
        }
    return pd.DataFrame(columns, strata)
