"""TagRecovery: abundance from a stratified two-sample study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Estimates,
    EstimationError,
    Example,
    FormulaError,
    Hypothesis,
    Model,
    Results,
    choose,
    switch,
)
from fishmod_tag_recovery import checks, least_squares
from fishmod_tag_recovery.resampling import resampled
from fishmod_tag_recovery.table import RecoveryTable, read_matrix


class TagRecovery(Model):
    """Abundance when the chances of tagging and of recovery differ between strata.

    Parameters
    ----------
    formula
        ``"~ stratum"``: each tagging stratum has its own chance of being tagged.
    data
        A ``RecoveryTable``, or a frame laid out as ``fishmod.datasets.load_sockeye()``.
    columns
        Another column name for the role ``stratum``.

    Attributes
    ----------
    table
        The ``RecoveryTable`` that is fitted.
    """

    roles = ("stratum", "survey")

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame | RecoveryTable,
        *,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        frame = data.to_frame() if isinstance(data, RecoveryTable) else data
        super().__init__(formula, frame, columns=columns)
        stratum, survey = self.data.require("stratum"), self.data.role("survey")
        if survey and len(self.groups([])) > 1:
            raise DataError(
                f"data holds more than one {survey}. Fit each survey's table on its own."
            )
        self.table = read_matrix(self.data, stratum, [survey] if survey else [])
        if isinstance(data, RecoveryTable):
            self.table = data
        if self.formula.responses or self.formula.groups() not in (["stratum"], [stratum]):
            raise FormulaError("Least squares gives each stratum its own rate: write '~ stratum'.")

    def fit(
        self,
        method: str = "least_squares",
        *,
        target: str | None = None,
        weighted: bool = False,
        bounded: bool = False,
        variance: str = "residual",
        minimum_norm: bool = False,
    ) -> Results:
        """Estimate the size of each stratum, tagged fish included, and of the whole population.

        Parameters
        ----------
        method
            "least_squares", which on a square table is the Chapman-Junge and Darroch estimate.
        target
            The stage at which strata are sized. "tagging" needs at least as many recovery strata
            as tagging strata, and is the default there; "recovery" needs the reverse.
        weighted
            Weight by the variance of the residuals, and iterate.
        bounded
            Keep every probability within (0, 1]. There is then no analytic variance.
        variance
            For unweighted sizes at tagging: "residual" widens under lack of fit, "model" does not.
        minimum_norm
            Give the arbitrary minimum-norm answer, without errors, where the rank is too low.
        """
        choose("method", method, ("least_squares",))
        choose("variance", variance, ("residual", "model"))
        if switch("weighted", weighted) & switch("bounded", bounded):
            raise DataError("Choose weighted=True or bounded=True, not both.")
        table, found = checks.without_empty_strata(self.table)
        checks.require_recoveries(table)
        target = _target(table, target)
        found += checks.strata_without_tags(table, target, weighted)
        dependent = checks.dependent_strata(table, target)
        if dependent and (weighted or bounded or not switch("minimum_norm", minimum_norm)):
            raise EstimationError(
                f"The table is singular: the recoveries of {dependent} are proportional or "
                "otherwise dependent, so many abundances fit alike. Merge them, using "
                "PooledRecovery."
            )
        if dependent:
            message = f"The recoveries of {dependent} are dependent. This answer is one of many."
            found.append(Diagnostic("singular", message))
        else:
            found += checks.conditioning(table)

        n, m, v = table.recovered, table.released, table.unmarked
        at_tagging = target == "tagging"
        strata = table.tagging if at_tagging else table.recovery

        def solve(n: Array, v: Array) -> tuple[Array, Array]:
            """Each stratum's untagged fish, and its fish per fish handled."""
            if at_tagging:
                beta = least_squares.tagging_ratios(n, m, v, weighted, bounded)
                return m * beta, 1 + beta
            rho = least_squares.recovery_ratios(n, m, weighted, bounded)
            return v * rho, rho

        untagged, expansion = solve(n, v)
        handled = m if at_tagging else table.examined
        if bounded or dependent:
            cov = whole = np.full((len(strata),) * 2, np.nan)
        elif at_tagging:
            cov = whole = least_squares.untagged_at_tagging(
                n, m, v, expansion - 1, weighted, variance
            )
        else:
            cov, whole = least_squares.sizes_at_recovery(n, m, v, expansion, weighted)

        def resample(rng: np.random.Generator) -> Array:
            n, v = resampled(table, untagged.sum(), rng)
            if np.linalg.matrix_rank(n) < min(n.shape):
                raise EstimationError("The replicate is singular.")
            unseen, rates = solve(n, v)
            return np.append(
                rates * (m if at_tagging else v + n.sum(axis=0)), m.sum() + unseen.sum()
            )

        found += checks.admissibility(strata, expansion, "tagged" if at_tagging else "examined")
        if bounded:
            at_bound = checks.named(strata, expansion <= 1 + 1e-9)
            message = "Bounded least squares has no analytic variance; use bootstrap()."
            message += f" The estimate is at its bound in {at_bound}." * bool(
                min(expansion) <= 1 + 1e-9
            )
            found.append(Diagnostic("boundary", message))
        tests = {} if dependent else _fit_test(table)
        if tests and tests["goodness_of_fit"].pvalue < 0.01:
            test = tests["goodness_of_fit"]
            message = (
                f"The model fits badly (chi-square {test.statistic:,.1f} on {test.df:.0f} df), so "
                "tagged and untagged fish may move differently, and the limits may be too narrow."
            )
            found.append(Diagnostic("poor_fit", message))
        total = Estimates(
            m.sum() + untagged.sum(),
            {"sampling": [cov.sum()]},
            seen=m.sum() + v.sum(),
            resample=lambda rng: resample(rng)[-1:],
        )
        estimates = Estimates(
            handled * expansion,
            {"sampling": whole},
            strata,
            seen=handled,
            default_interval="wald",
            total=total,
            resample=lambda rng: resample(rng)[:-1],
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            sizes = {
                "untagged": untagged,
                "se": np.sqrt(np.diag(cov)),
                "probability": 1 / expansion,
            }
            auxiliary = {"untagged fish": (untagged.sum(), np.sqrt(cov.sum()))}
        facts: dict[str, Any] = {
            "Strata": f"{len(m)} at tagging, {len(v)} at recovery",
            "Tagged": m.sum(),
            "Recovered": n.sum(),
            "Untagged seen": v.sum(),
        }
        return self.results(
            estimates,
            method="weighted " * weighted + "bounded " * bounded + method,
            facts=facts,
            diagnostics=found,
            tests=tests,
            auxiliary=auxiliary,
            tables={target: pd.DataFrame(sizes, strata)},
        )

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "stratum": ["early", "middle", "late", "unmarked"],
            "r1": [210, 22, 0, 1950],
            "r2": [75, 160, 14, 2460],
            "r3": [12, 90, 85, 2110],
            "r4": [0, 18, 170, 2090],
            "unrecovered": [1203, 1510, 931, 0],
        }
        return Example("~ stratum", pd.DataFrame(made_up))


def _target(table: RecoveryTable, target: str | None) -> str:
    s, t = table.shape
    if target is None:
        return "tagging" if s <= t else "recovery"
    if (s > t) if choose("target", target, ("tagging", "recovery")) == "tagging" else (s < t):
        raise DataError(
            f"With {s} tagging and {t} recovery strata, the sizes at {target} cannot be estimated. "
            f"Leave target= out, or pool the {target} strata."
        )
    return target


def _fit_test(table: RecoveryTable) -> dict[str, Hypothesis]:
    n = table.recovered
    rows, columns = n.any(axis=1), n.any(axis=0)
    df = abs(int(rows.sum()) - int(columns.sum()))
    try:
        counts = n[rows][:, columns], table.released[rows], table.unmarked[columns]
        statistic = least_squares.lack_of_fit(*counts) if df else -1.0
    except EstimationError:
        return {}
    hypothesis = "The stratified model fits"
    return (
        {"goodness_of_fit": Hypothesis.chi_square(hypothesis, statistic, df)}
        if statistic >= 0
        else {}
    )
