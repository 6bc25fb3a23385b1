"""Removal: abundance from how catches fall as fish are taken out."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    EstimationError,
    Example,
    FormulaError,
    Hypothesis,
    Results,
    choose,
    constant,
    switch,
)
from fishmod_petersen.experiments import Answer, Experiments, refuse_unused
from fishmod_petersen.removal import estimators

Passes = tuple[Array, Array]  # catch and effort


class Removal(Experiments[Passes]):
    """Abundance of a closed population from successive catches that are not returned.

    Parameters
    ----------
    formula
        ``"catch ~ 1"``, or ``"catch ~ site"``.
    data
        One row per pass, ordered by the role ``occasion`` or ``time``, or else by their rows; with
        its ``effort`` if that varies.
    columns
        Other column names for the roles, or None to switch one off.
    """

    roles = ("survey", "occasion", "time", "effort")

    def __init__(
        self, formula: str, data: pd.DataFrame, *, columns: Mapping[str, str | None] | None = None
    ) -> None:
        super().__init__(formula, data, columns=columns)
        if len(self.formula.responses) != 1:
            raise FormulaError(
                "The left of ~ must be the catch, with one row per pass: 'catch ~ 1'."
            )
        (catch,) = self.formula.response(self.data, counts=True).T
        column = self.data.role("effort")
        effort = self.data.numbers(column, positive=True) if column else np.ones(len(catch))
        self._studies = []
        for table, rows in map(self._in_sequence, self._rows()):
            table.refuse(
                [len(rows) < 2] * len(rows), "one pass is not enough; two or more are needed"
            )
            self._studies.append((catch[rows], effort[rows]))

    def fit(
        self,
        method: str | None = None,
        *,
        ricker: bool = False,
        prior: tuple[float, float] | None = None,
    ) -> Results:
        """Estimate each group on its own.

        Parameters
        ----------
        method
            For equal effort "carle_strub" (the default), "zippin" or "two_pass". For any effort
            the regressions "leslie" (then the default) and "delury".
        ricker
            For the regressions: add half the current catch or effort to x.
        prior
            For "carle_strub": the beta prior of the chance of capture, by default (1, 1).

        Notes
        -----
        The default interval is ``profile``, or ``t`` for the regressions.
        """
        equal = all(np.ptp(effort) <= 1e-9 * effort.max() for _, effort in self._studies)
        names = ("carle_strub", "zippin", "two_pass", "leslie", "delury")
        name = choose("method", method or ("carle_strub" if equal else "leslie"), names)
        regression = name in ("leslie", "delury")
        accepted = ["ricker"] if regression else ["prior"] * (name == "carle_strub")
        refuse_unused(name, {"ricker": switch("ricker", ricker), "prior": prior}, accepted)
        if not (equal or regression):
            raise DataError(f"method={name!r} needs equal effort on every pass. Use 'leslie'.")
        if prior is not None and np.array(prior, dtype=object).shape != (2,):
            raise DataError("prior must be two numbers above 0.")
        options = (
            {}
            if prior is None
            else {"prior": tuple(constant("prior", x, positive=True) for x in prior)}
        )

        def solve(passes: Passes) -> Answer:
            catch, effort = passes
            if not catch.any():
                message = (
                    "Nothing was caught. The estimate is 0, and its variance of 0 says nothing."
                )
                return Answer(0.0, 0.0, diagnostics=[Diagnostic("nothing_seen", message)])
            if name == "delury" and not catch.all():
                raise EstimationError(
                    "DeLury's method takes the log of each catch, and one is 0. Use 'leslie'."
                )
            if regression:
                return estimators.depletion(catch, effort, name, ricker)
            return getattr(estimators, name)(catch, **options)

        return self._fit_each(name + ", Ricker's form" * ricker, solve)

    def _seen(self, study: Passes) -> float:
        return study[0].sum()

    def _draw(self, study: Passes, size: int, rng: np.random.Generator) -> Passes:
        shares = estimators.catch_shares(*study, size)
        fates = rng.multinomial(size, np.append(shares, max(1 - shares.sum(), 0)))
        return fates[:-1] * 1.0, study[1]

    def _describe(self, study: Passes, answer: Answer) -> dict[str, Any]:
        catch, tests, found = study[0], {}, []
        if len(catch) > 2 and np.isfinite(answer.size) and catch.any():
            shares = estimators.catch_shares(*study, answer.size)
            expected = catch.sum() * shares / shares.sum()
            tests["constant_catchability"] = test = Hypothesis.pearson(
                "Catchability is constant", catch, expected, len(catch) - 2
            )
            if test.pvalue < 0.01:
                message = (
                    "Catchability seems to change between passes. If it falls, the estimate is "
                    "too low."
                )
                found.append(Diagnostic("poor_fit", message))
        if answer.variance == 0 and catch.any() and not catch[1:].any():
            message = (
                "Every fish was caught on the first pass, so the standard error is 0. Some may "
                "remain."
            )
            found.append(Diagnostic("zero_variance", message))
        if catch.sum() < 0.5 * answer.size < np.inf:
            message = (
                "Under half the estimate was removed, so it is imprecise and sensitive to "
                "catchability."
            )
            found.append(Diagnostic("little_removed", message))
        facts = {"Passes": len(catch), "Catch": catch.sum()}
        return {
            "facts": facts,
            "tests": tests,
            "diagnostics": found,
            "plots": {"depletion": partial(_draw_depletion, study, answer.size)},
        }

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "site": ["riffle"] * 3 + ["pool"] * 3,
            "occasion": [1, 2, 3] * 2,
            "catch": [210, 108, 50, 160, 66, 31],
        }
        return Example("catch ~ site", pd.DataFrame(made_up), labels=["site"])


def _draw_depletion(passes: Passes, size: float, ax: Any) -> None:
    catch, effort = passes
    before = np.cumsum(catch) - catch
    ax.plot(before, catch / effort, "o", label="passes")
    if 0 < size < np.inf:
        ax.plot(
            [0, size],
            [size * estimators.catch_shares(*passes, size)[0] / effort[0], 0],
            label=f"N = {size:,.0f}",
        )
    ax.set(xlabel="Catch before the pass", ylabel="Catch per effort", ylim=(0, None))
    ax.legend()
