"""Removal: abundance from how catches fall as fish are taken out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Example,
    Formula,
    FormulaError,
    Results,
    Table,
    WriteUp,
    choose,
    constant,
    switch,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import with_sure_passes
from fishmod_petersen.experiments import Outcome, Series, SizeEstimate, refuse_unused
from fishmod_petersen.removal import checks, estimators, passes, tables
from fishmod_petersen.removal.passes import Passes
from fishmod_petersen.removal.plots import draw_depletion
from fishmod_petersen.removal.separate_sites import (
    REGRESSIONS,
    SeparateSites,
    usual_method,
    with_tests,
)
from fishmod_petersen.removal.sites.layout import FIRST_PASS
from fishmod_petersen.removal.sites.results import fit_shared
from fishmod_petersen.removal.sites.study import Study, roles_in_use
from fishmod_petersen.removal.tables import COLUMN_PER_PASS, ROW_PER_PASS
from fishmod_petersen.removal.weights import is_weighed, redrawn_weights
from fishmod_petersen.removal.write_up import of_separate_sites, of_shared_capture
from fishmod_petersen.right_side import group_like_effort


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
    Carle, F. L. and Strub, M. R. (1978). A new method for estimating population size from removal
    data. Biometrics 34, 621-630.

    DeLury, D. B. (1947). On the estimation of biological populations. Biometrics 3(4), 145-167.

    Huggins, R. M. (1989). On the statistical analysis of capture experiments. Biometrika 76(1),
    133-140. doi:10.1093/biomet/76.1.133

    Leslie, P. H. and Davis, D. H. S. (1939). An attempt to determine the absolute number of rats on
    a given area. Journal of Animal Ecology 8(1), 94-113.

    Millar, C. P., Fryer, R. J., Millidine, K. J. and Malcolm, I. A. (2016). Modelling capture
    probability of Atlantic salmon (Salmo salar) from a diverse national electrofishing dataset:
    implications for the estimation of abundance. Fisheries Research 177, 1-12.
    doi:10.1016/j.fishres.2016.01.001

    Seber, G. A. F. and Le Cren, E. D. (1967). Estimating population parameters from catches large
    relative to the population. Journal of Animal Ecology 36(3), 631-643.

    Zippin, C. (1956). An evaluation of the removal method of estimating animal populations.
    Biometrics 12(2), 163-189.

    Examples
    --------
    >>> import fishmod as fm
    >>> fm.Removal("catch ~ 1", {"catch": [210, 108, 50]}).fit().estimate
    416.0
    >>> sheet = {"site": list("abc"), "p1": [60, 9, 31], "p2": [22, 6, None], "p3": [9, 1, None]}
    >>> res = fm.Removal("cbind(p1, p2, p3) ~ site", sheet, capture="~ 1").fit()
    >>> res.params.round().to_dict()
    {'a': 97.0, 'b': 17.0, 'c': 51.0}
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
            self._studies = [(np.rint(catch), effort) for catch, effort in self._studies]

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
            A search that stalls on 9 or more is finished on 100.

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
        accepted = ["ricker"] if set(names) & set(REGRESSIONS) else []
        accepted += ["prior"] if "carle_strub" in names else []
        refuse_unused(names[0], {"ricker": switch("ricker", ricker), "prior": prior}, accepted)
        if prior is not None and np.array(prior, dtype=object).shape != (2,):
            raise DataError("prior must be two numbers above 0.")
        a, b = (constant("prior", x, positive=True) for x in ((1, 1) if prior is None else prior))
        solve = SeparateSites(method, ricker, (a, b), self._weighed, mixed=len(names) > 1).solve
        if self._weighed:
            return self._fit_all(
                names[0], solve, lambda study, _, rng: redrawn_weights(study, rng, names[0], ricker)
            )
        return self._fit_all(names[0], solve)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        if self._capture is not None:
            first_pass = FIRST_PASS in self._capture.predictors
            return of_shared_capture(facts.get("Quadrature nodes", 0), first_pass=first_pass)
        return of_separate_sites(
            self._studies,
            options["method"],
            (1, 1) if options["prior"] is None else options["prior"],
            ricker=options["ricker"],
            weighed=self._weighed,
            apart=self._apart(),
        )

    def _methods(self, method: str | None) -> list[str]:
        """Those that some group will use."""
        if not method:
            return sorted({usual_method(s, self._weighed) for s in self._studies if len(s[0]) > 1})
        choose("method", method, ("carle_strub", "zippin", "two_pass", *REGRESSIONS))
        if self._weighed and method not in REGRESSIONS:
            raise DataError(
                f"method={method!r} needs numbers of fish, but the catch is named as a weight or "
                "is not a whole number. Use 'leslie' or 'delury'."
            )
        return [method]

    def _tested(self, studies: Sequence[Passes], outcomes: list[Outcome]) -> list[Outcome]:
        return outcomes if self._weighed else with_tests(studies, outcomes)

    def _of_all(self, outcomes: Sequence[Outcome]) -> list[Diagnostic]:
        """Surveys are never added, so each is judged alone."""
        if len(self._studies) < checks.MANY_SITES or self._weighed:
            return []
        survey = np.empty(len(self._studies), dtype=int)
        survey[self._groups.codes] = self.groups([]).codes
        estimates: dict[int, list[SizeEstimate]] = {}
        for code, outcome in zip(survey.tolist(), outcomes, strict=True):
            if isinstance(outcome, SizeEstimate):
                estimates.setdefault(code, []).append(outcome)
        return next(filter(None, map(checks.biased_sum, estimates.values())), [])

    def _seen(self, study: Passes) -> float:
        return study[0].sum()

    def _draw(self, study: Passes, size: int, rng: np.random.Generator) -> Passes:
        shares = estimators.catch_shares(*study, size)
        fates = rng.multinomial(size, np.append(shares, max(1 - shares.sum(), 0)))
        return fates[:-1] * 1.0, study[1]

    def _describe(self, study: Passes, estimate: SizeEstimate) -> dict[str, Any]:
        return {
            "facts": {"Passes": len(study[0]), "Catch": self._seen(study)},
            "diagnostics": checks.of_catches(study[0], estimate),
            "plots": {"depletion": partial(draw_depletion, study, estimate)},
        }

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "site": ["riffle"] * 3 + ["pool"] * 3,
            "occasion": [1, 2, 3] * 2,
            "catch": [210, 108, 50, 160, 66, 31],
        }
        return Example("catch ~ site", pd.DataFrame(made_up), labels=["site"], experiments=True)
