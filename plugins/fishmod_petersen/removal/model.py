"""Removal: abundance from how catches fall as fish are taken out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    EstimationError,
    Example,
    Formula,
    FormulaError,
    Results,
    Table,
    choose,
    constant,
    switch,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import with_sure_passes
from fishmod_petersen.experiments import Series, SizeEstimate, refuse_unused
from fishmod_petersen.removal import checks, estimators, passes, tables
from fishmod_petersen.removal.passes import Passes
from fishmod_petersen.removal.sites.results import fit_shared
from fishmod_petersen.removal.sites.study import Study, roles_in_use
from fishmod_petersen.removal.tables import COLUMN_PER_PASS, ROW_PER_PASS
from fishmod_petersen.removal.two_passes import through_two_points
from fishmod_petersen.removal.weights import is_weighed, redrawn_weights
from fishmod_petersen.right_side import group_like_effort

_REGRESSIONS = ("leslie", "delury")
_UNEQUAL_EFFORT = "Effort differs between passes, so the method is leslie."


class Removal(Series[Passes]):
    """Abundance of a closed population from successive catches that are not returned.

    Parameters
    ----------
    formula
        ``"catch ~ 1"`` or ``"catch ~ site"``, with a row per pass; or ``"cbind(pass1, pass2,
        pass3) ~ site"``, with a column per pass. The catch may be a weight. With ``passes``,
        ``"~ site"`` takes each row for a fish.
    data
        Rows are ordered by the role ``occasion`` or ``time``, or else as they stand; each has its
        ``effort`` if that varies. Blank last passes were not fished.
    capture
        A regression for the logit of capture that all sites share, such as ``"~ species + width +
        first_pass + (1 | site)"``. Without it each group is fitted alone.
    passes
        With ``capture``, if ``data`` has a row per fish: a row for each pass fished, empty ones
        too, with the covariates of the site and the pass.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in ``capture``.

    References
    ----------
    Carle and Strub (1978), Biometrics 34, 621-630. For ``capture``: Huggins (1989), Biometrika 76,
    133-140; Millar, Fryer, Millidine and Malcolm (2016), Fisheries Research 177, 1-12.

    Examples
    --------
    >>> import fishmod as fm
    >>> sheet = {"site": list("abc"), "p1": [60, 9, 31], "p2": [22, 6, None], "p3": [9, 1, None]}
    >>> res = fm.Removal("cbind(p1, p2, p3) ~ site", sheet, capture="~ 1").fit()
    >>> res.params.round().to_dict()
    {'a': 97.0, 'b': 17.0, 'c': 52.0}
    """

    declarations = (ROW_PER_PASS, COLUMN_PER_PASS, *tables.SHARED)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        capture: str | None = None,
        passes: pd.DataFrame | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        columns = roles_in_use(capture, passes, columns, context)
        self._capture = None if capture is None else Formula(capture, context)
        if self._capture is None:
            super().__init__(formula, data, columns=columns)
            self._read_apart()
        else:
            given = {"passes": passes}
            OneCensus.__init__(self, formula, data, columns=columns, context=context, tables=given)
            self._shared = Study(self, self._capture)

    def _read_apart(self) -> None:
        if not self.formula.responses:
            raise FormulaError(
                "The left of ~ must be the catch: 'catch ~ 1' with one row per pass, or "
                "'cbind(pass1, pass2, pass3) ~ site' with one column per pass."
            )
        if len(self.formula.responses) == 1:
            series = self._series()
            self._studies = passes.from_rows(self, self._groups, series)
            self.diagnostics += group_like_effort(self.data, self._group_names)
        else:
            self._groups = self.groups()
            self._studies = passes.from_columns(self, self._groups)
        self._weighed = is_weighed(self)
        if self._weighed:
            self._unit = "Biomass"
            self.notes.append("The catch is taken for a weight, and the estimate is in its unit.")
        else:
            self._studies = [(np.round(catch), effort) for catch, effort in self._studies]

    def sampled_sites(self) -> tuple[Table, Sequence[str]]:
        """For ``per``: the passes, and the columns that name a site."""
        if self._capture is not None:
            return self._shared.layout.passes, self._shared.layout.places
        return self.data, tables.site_columns(self.data, self._group_names)

    def declared(self) -> Sequence[Declaration]:
        if self._capture is not None:
            return tables.shared_layout(self)
        if len(self.formula.responses) > 1:
            layout = COLUMN_PER_PASS
        else:
            layout = with_sure_passes(ROW_PER_PASS, self, always="pass")
        return [replace(layout, counted="") if is_weighed(self) else layout]

    def _never_groups(self, formula: Formula) -> Sequence[str]:
        return ("effort", "occasion", "time") if len(formula.responses) == 1 else ()

    def fit(
        self,
        method: str | None = None,
        *,
        ricker: bool = False,
        prior: tuple[float, float] | None = None,
        quadrature: int | None = None,
    ) -> Results:
        """Estimate each group on its own or, with ``capture``, by the regression that they share.

        Parameters
        ----------
        method
            For counts at equal effort "carle_strub" (the default) or "zippin"; for counts on two
            passes "two_pass". For any effort, and for weights, the regressions "leslie" (then the
            default) and "delury". Each group has the default that suits its own efforts. With
            ``capture`` the only method is "conditional".
        ricker
            For the regressions: add half the current catch or effort to x.
        prior
            For "carle_strub": the beta prior of the chance of capture, by default (1, 1).
        quadrature
            For a bar term in ``capture``: the nodes per site, by default 15. 1 is Laplace's method.

        Notes
        -----
        The default interval is ``profile``, or ``t`` for a regression on three passes or more.
        With ``capture`` it is ``unseen``.
        """
        if self._capture is not None:
            refuse_unused("conditional", {"ricker": switch("ricker", ricker), "prior": prior}, [])
            return fit_shared(self._shared, method, quadrature)
        if method == "conditional" or quadrature is not None:
            raise DataError("method='conditional' and quadrature= need capture=, such as '~ 1'.")
        names = self._methods(method)
        accepted = ["ricker"] if set(names) & set(_REGRESSIONS) else []
        accepted += ["prior"] if "carle_strub" in names else []
        refuse_unused(names[0], {"ricker": switch("ricker", ricker), "prior": prior}, accepted)
        if prior is not None and np.array(prior, dtype=object).shape != (2,):
            raise DataError("prior must be two numbers above 0.")
        a, b = (constant("prior", x, positive=True) for x in ((1, 1) if prior is None else prior))

        def solve(study: Passes) -> SizeEstimate:
            name = method or self._usual_method(study)
            estimate = self._solve(study, name, ricker, (a, b))
            label = f"{name}, Ricker's form" if ricker and name in _REGRESSIONS else name
            chosen = [_UNEQUAL_EFFORT] if len(names) > 1 and name == "leslie" else []
            return replace(estimate, method=label, notes=chosen)

        if self._weighed:
            return self._fit_each(
                names[0], solve, lambda study, _, rng: redrawn_weights(study, rng, names[0], ricker)
            )
        return self._fit_each(names[0], solve, of_all=self._biased_sums(solve))

    def _usual_method(self, study: Passes) -> str:
        return "carle_strub" if _is_equal(study[1]) and not self._weighed else "leslie"

    def _methods(self, method: str | None) -> list[str]:
        """Those that some group will use."""
        if not method:
            return sorted({self._usual_method(each) for each in self._studies if len(each[0]) > 1})
        choose("method", method, ("carle_strub", "zippin", "two_pass", *_REGRESSIONS))
        if self._weighed and method not in _REGRESSIONS:
            raise DataError(
                f"method={method!r} needs numbers of fish, but the catch is named as a weight or "
                "is not a whole number. Use 'leslie' or 'delury'."
            )
        return [method]

    def _solve(
        self, study: Passes, method: str, ricker: bool, prior: tuple[float, float]
    ) -> SizeEstimate:
        catch, effort = study
        if len(catch) < 2:
            raise EstimationError("One pass is not enough; two or more are needed.")
        if method in ("carle_strub", "zippin") and not _is_equal(effort):
            raise DataError(
                f"method={method!r} needs equal effort on every pass. Use 'leslie', or pass "
                "columns={'effort': None} to take the efforts as equal."
            )
        if not catch.any():
            message = "Nothing was caught. The estimate is 0, and its variance of 0 says nothing."
            return SizeEstimate(0.0, 0.0, diagnostics=[Diagnostic("nothing_seen", message)])
        if method == "delury" and not catch.all():
            raise EstimationError(
                "DeLury's method takes the log of each catch, and one is 0. Use 'leslie'."
            )
        if method == "two_pass" and len(catch) != 2:
            raise DataError(f"method='two_pass' needs two passes, not {len(catch)}.")
        if method == "two_pass" and not _is_equal(effort):
            return through_two_points(catch, effort, weighed=False)
        if method == "leslie" and len(catch) == 2 and not ricker:
            return through_two_points(catch, effort, weighed=self._weighed)
        if method in _REGRESSIONS:
            return estimators.depletion(catch, effort, method, ricker)
        if method == "carle_strub":
            return estimators.carle_strub(catch, prior)
        return estimators.zippin(catch) if method == "zippin" else estimators.two_pass(catch)

    def _biased_sums(self, solve: Callable[[Passes], SizeEstimate]) -> list[Diagnostic]:
        """Surveys are never added, so each is judged alone."""
        if len(self._studies) < checks.MANY_SITES:
            return []
        survey = np.empty(len(self._studies), dtype=int)
        survey[self._groups.codes] = self.groups([]).codes
        estimates: dict[int, list[SizeEstimate]] = {}
        for code, study in zip(survey, self._studies, strict=True):
            with suppress(DataError, EstimationError):
                estimates.setdefault(code, []).append(solve(study))
        return next(filter(None, map(checks.biased_sum, estimates.values())), [])

    def _seen(self, study: Passes) -> float:
        return study[0].sum()

    def _draw(self, study: Passes, size: int, rng: np.random.Generator) -> Passes:
        shares = estimators.catch_shares(*study, size)
        fates = rng.multinomial(size, np.append(shares, max(1 - shares.sum(), 0)))
        return fates[:-1] * 1.0, study[1]

    def _describe(self, study: Passes, estimate: SizeEstimate) -> dict[str, Any]:
        catch, tests, poor_fit = study[0], {}, list[Diagnostic]()
        if len(catch) > 2 and np.isfinite(estimate.size) and catch.any() and not self._weighed:
            tests["constant_catchability"], poor_fit = checks.constant_catchability(
                study, estimate.size
            )
        facts = {"Passes": len(catch), "Catch": catch.sum()}
        return {
            "facts": facts,
            "tests": tests,
            "diagnostics": poor_fit + checks.of_catches(catch, estimate),
            "plots": {"depletion": partial(_draw_depletion, study, estimate.size)},
        }

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "site": ["riffle"] * 3 + ["pool"] * 3,
            "occasion": [1, 2, 3] * 2,
            "catch": [210, 108, 50, 160, 66, 31],
        }
        return Example("catch ~ site", pd.DataFrame(made_up), labels=["site"], experiments=True)


def _is_equal(effort: Array) -> bool:
    return not len(effort) or bool(np.ptp(effort) <= 1e-9 * effort.max())


def _draw_depletion(study: Passes, size: float, ax: Any) -> None:
    catch, effort = study
    before = np.cumsum(catch) - catch
    ax.plot(before, catch / effort, "o", label="passes")
    if 0 < size < np.inf:
        ax.plot(
            [0, size],
            [size * estimators.catch_shares(*study, size)[0] / effort[0], 0],
            label="expected",
        )
    ax.set(xlabel="Catch before the pass", ylabel="Catch per effort", ylim=(0, None))
    ax.legend()
