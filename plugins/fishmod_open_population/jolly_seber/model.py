"""JollySeber: abundance, births and the superpopulation of an open population."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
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
    Derivatives,
    Diagnostic,
    EstimationError,
    Example,
    Formula,
    Results,
    WriteUp,
    choose,
    constant,
    listing,
    switch,
    with_level,
)
from fishmod_open_population import spacing, study
from fishmod_open_population.fit_tests import FitTests
from fishmod_open_population.jolly_seber import (
    checks,
    misfit,
    plots,
    popan,
    reading,
    simulation,
    write_up,
)
from fishmod_open_population.jolly_seber import classical_estimates as classical
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.jolly_seber.derived import Derived
from fishmod_open_population.jolly_seber.ends import Ends
from fishmod_open_population.stretches import stretches
from fishmod_open_population.write_up import TESTS, Testing

_UNTESTED = "The fit cannot be tested from a summary table; that needs the capture histories."


class JollySeber(study.OpenStudy):
    """Abundance, survival and births, where fish come and go between samples.

    ``params`` is abundance by group and occasion. Every fish caught must be in the data, marked or
    not. Each combination of the formulas' factors is a population of its own.

    Parameters
    ----------
    formula
        ``"history ~ 1"`` or ``"cbind(caught, recaptured, released, seen_again) ~ 1"``: what was
        seen, and the regression for capture. All three formulas may use factors, the factor
        ``occasion``, ``interval`` (its length) and the variables of each occasion.
    data
        One row per fish, or per ``freq`` fish, with ``removed`` 1 if it was not put back after its
        last capture. Or the summary table, with a row per occasion: the fish caught, the marked
        among them, all that were released, and those of them that were ever caught again.
    survival
        The regression for survival per unit of time.
    entry
        The regression for the fish that enter in each interval, as the log of their ratio to those
        present at first.
    covariates
        One row per occasion. Survival and entry read the row that starts their interval, and
        capture its own.
    intervals
        The lengths of time between occasions; by default 1.
    fixed
        Rates that are known, by occasion, as in ``{"capture": {5: 0}}`` for a week without
        sampling. The other keys are "survival", and "entry", which can be fixed only at 0.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formulas.

    References
    ----------
    Jolly, G. M. (1965). Explicit estimates from capture-recapture data with both death and
    immigration - stochastic model. Biometrika 52, 225-247.

    Schwarz, C. J. and Arnason, A. N. (1996). A general methodology for the analysis of
    capture-recapture experiments in open populations. Biometrics 52, 860-873.

    Seber, G. A. F. (1965). A note on the multiple-recapture census. Biometrika 52, 249-259.

    Examples
    --------
    >>> import fishmod as fm
    >>> carcasses = fm.JollySeber.example().data
    >>> res = fm.JollySeber("history ~ 1", carcasses, survival="~ 1").fit()
    >>> round(res.superpopulation(gross=False).estimate, -2)
    2900.0
    """

    declarations = (study.FISH, reading.SUMMARY, study.OpenStudy.COVARIATES)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        survival: str = "~ occasion",
        entry: str = "~ occasion",
        covariates: pd.DataFrame | None = None,
        intervals: Sequence[float] | None = None,
        fixed: Mapping[str, Mapping[int, float]] | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        tables = {"covariates": covariates}
        super().__init__(formula, data, columns=columns, context=context, tables=tables)
        self._formulas = {
            "survival": Formula(survival, context),
            "capture": self.formula,
            "entry": Formula(entry, context),
        }
        formulas = list(self._formulas.values())
        of_cells = self.tables["covariates"].columns if covariates is not None else []
        named = reading.named_columns(self.data, formulas, of_cells)
        read = reading.from_histories if self.holds_histories() else reading.from_summary
        self._populations = populations = read(self, named, formulas)
        self._lengths = study.interval_lengths(intervals, len(populations.occasions) - 1)
        timed = [self.tables.get("covariates"), None if self.holds_histories() else self.data]
        uneven = [finding for table in timed for finding in spacing.uneven_times(table)]
        self._uneven_times = uneven[:1] if intervals is None else []
        self._add_submodels(study.fixed_rates(fixed, list(self._formulas)))
        checks.refuse_impossible(populations, self._fixed)
        self._observe(populations.counts)

    def declared(self) -> Sequence[Declaration]:
        return [study.FISH if self.holds_histories() else reading.SUMMARY, self.COVARIATES]

    def holds_histories(self) -> bool:
        """Whether the left of ``~`` is capture histories, and not the summary table."""
        return not reading.holds_counts(self.formula, self.data)

    def _add_submodels(self, fixed: Mapping[str, Mapping[Any, float]]) -> None:
        populations = self._populations
        seen = np.maximum(populations.counts.unmarked.sum(axis=1), 1)
        self.animals = populations.table.assign({"_population": pd.Categorical(range(len(seen)))})
        self._occasions = cells = populations.cells(self.occasions(len(populations.occasions)))
        starts = cells[:-1].assign("interval", self._lengths)
        # For capture, the interval is the one that leads to the occasion; the first has none.
        ends = cells.assign("interval", np.append(np.nan, self._lengths))
        self._fixed = {}
        for name, where, link, start in (
            ("survival", starts, "logit", 0.7 ** (1 / self._lengths.mean())),
            ("capture", ends, "logit", 0.3),
            ("entry", starts, "log", [1.0, 1 / len(starts)]),
        ):
            formula, known = self._formulas[name], fixed[name]
            self.submodel(name, formula, where, link=link, fixed=known, start=start, sparse=True)
            self._fixed[name] = study.fixed_at(known, where.labels)
        each = "~ _population" if len(seen) > 1 else "~ 1"
        self.submodel("_uncaught", each, link="log", start=np.exp(np.log(seen).mean()))
        self._ends = Ends.of(
            self, self._formulas, populations.table.frame, cells.labels, self._fixed["capture"]
        )

    def _observe(self, counts: Counts) -> None:
        self._counts = counts
        self.observe({"counts": counts.stacked})

    def loglike(
        self,
        survival_link: Array,
        capture_link: Array,
        entry_link: Array,
        _uncaught: Array,
        counts: Array,
    ) -> Derivatives:
        """The log-likelihood of each population."""
        links = survival_link, np.where(self._ends.certain, np.inf, capture_link), entry_link
        return popan.loglike(*links, _uncaught, Counts.unstacked(counts), self._lengths)

    def outcomes(
        self,
        survival_link: Array,
        capture_link: Array,
        entry_link: Array,
        _uncaught: Array,
        counts: Array,
    ) -> Array:
        """The logs of what each population is expected to show."""
        links = survival_link, capture_link, entry_link
        return popan.log_expected(*links, _uncaught, Counts.unstacked(counts), self._lengths)

    def redraw(self, rng: np.random.Generator) -> Mapping[str, Array]:
        """The counts of one bootstrap replicate.

        Parameters
        ----------
        rng
            The replicate's random numbers.
        """
        return {"counts": self._counts.redrawn(self._never_caught, rng).stacked}

    def fit(  # type: ignore[override]
        self, method: str = "popan", *, dispersion: float | str = 1, correction: bool = True
    ) -> Results:
        """Fit by maximum likelihood, or by the closed forms.

        Parameters
        ----------
        method
            "popan", the likelihood of the superpopulation; or "classical", Jolly's and Seber's
            formulas, which need ``~ occasion`` or ``~ occasion * group``.
        dispersion
            The overdispersion c-hat, which multiplies the variances and makes AICc into QAICc: a
            number from 1 up, or "tests" to take it from the tests of fit.
        correction
            For "classical": whether to add Seber's ones, which remove most of the bias.

        Notes
        -----
        The results have the methods ``superpopulation(gross=)``, ``births(gross=)`` and
        ``growth()``. With "popan", ``survival``, ``capture`` and ``entry`` are coefficients. With
        "classical", ``survival`` is the rates, and the interval "manly" is offered.
        """
        choose("method", method, ["popan", "classical"])
        if not switch("correction", correction) and method == "popan":
            raise DataError("correction= applies to method='classical'; a likelihood has none.")
        if not self._counts.recaptured.any():
            raise EstimationError("No fish was recaptured, so nothing can be estimated.")
        tests, c_hat = self._tested(dispersion)
        common = self._common(tests, c_hat)
        # A simulated study has no histories to test, and no overdispersion for tests to find.
        again = {
            "dispersion": 1 if dispersion == "tests" else c_hat,
            "correction": correction,
        }
        if method == "classical":
            return self._classical(correction, c_hat, common, again)
        return self._popan(c_hat, common, again)

    def _tested(self, dispersion: float | str) -> tuple[FitTests | None, float]:
        if (fish := self._populations.fish) is not None:
            tests = FitTests.of(fish, self._populations.groups)
            return tests, tests.dispersion(dispersion)
        if dispersion == "tests":
            raise DataError(f"{_UNTESTED} Give dispersion= a number.")
        return None, constant("dispersion", dispersion, minimum=1)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        tests, c_hat = self._tested(options["dispersion"])
        testing = Testing(TESTS if tests else (), options["dispersion"], c_hat)
        if method != "popan":
            return write_up.classical(testing, options["correction"])
        return write_up.popan(testing, self._lengths, self._fixed, [*self._populations.occasions])

    def _common(self, tests: FitTests | None, dispersion: float) -> dict[str, Any]:
        """The keywords of ``results`` that both methods give."""
        counts, populations = self._counts, self._populations
        index = with_level(populations.groups.index, "occasion", list(populations.occasions))
        columns = {**vars(counts), "missed": counts.missed}
        table = pd.DataFrame({k: each.ravel().astype(int) for k, each in columns.items()}, index)
        tested = {"m_array": tests.m_array(), "fit_tests": tests.table} if tests else {}
        return {
            "facts": {
                "Fish": counts.unmarked.sum(),
                "Occasions": len(populations.occasions),
                "Captures": counts.caught.sum(),
                "Releases": counts.released[:, :-1].sum(),
                "Recaptures": counts.recaptured.sum(),
                "Removed": (counts.caught - counts.released).sum(),
            },
            "notes": [*self._notes, study.APPARENT, *(tests.notes() if tests else [_UNTESTED])],
            "diagnostics": tests.findings(dispersion) if tests else [],
            "tests": tests.tests() if tests else {},
            "auxiliary": {"c_hat": (tests.c_hat, np.nan)} if tests else {},
            "tables": {"counts": table, **tested},
        }

    def _popan(self, dispersion: float, common: dict[str, Any], again: dict[str, Any]) -> Results:
        populations, counts, capture = self._populations, self._counts, self._fixed["capture"]
        checks.refuse_absent_rows(populations, capture)
        fit = self.maximise(dispersion=dispersion)
        self._never_caught = fit.values(lambda _uncaught: _uncaught)
        index = populations.groups.index
        derived = Derived(fit, index, self._occasions, self._lengths, counts, self._ends)
        counted = f"{fit.n_params} can be estimated, of {len(fit.cov)} coefficients"
        common["facts"]["Parameters"] = counted
        common["auxiliary"] |= derived.products(stretches(capture))
        common["diagnostics"] += [*self._doubts(), *misfit.findings(derived, capture, dispersion)]
        abundance = derived.abundance()
        lost = ~np.isfinite(abundance.values).reshape(counts.caught.shape).any(axis=1)
        if (unlinked := lost & ~counts.recaptured.any(axis=1)).any():
            names = listing(populations.groups.names(unlinked))
            message = f"No fish of {names} was recaptured, so their numbers need shared rates."
            common["diagnostics"].append(Diagnostic("no_recaptures", message))
        kind = study.likelihood_kind("superpopulation", self._lengths)
        return self.results_of(
            fit,
            abundance,
            method="popan",
            plots={"catches": partial(plots.draw_popan, derived)},
            blocks={
                "entry_rates": derived.entry_shares(),
                "superpopulation": derived.superpopulation,
                "_escapement": partial(derived.superpopulation, gross=True),
                "births": derived.births,
                "growth": derived.growth,
            },
            likelihood=fit.likelihood(kind, counts.caught.sum()),
            simulate=lambda rng: self._with(simulation.from_fit(derived, rng)).fit(**again),
            **common,
        )

    def _doubts(self) -> list[Diagnostic]:
        """About rates that are shared, which the closed forms never are."""
        populations, entry = self._populations, self._formulas["entry"]
        return [
            *self._unnamed_surveys(*self._formulas.values()),
            *checks.empty_occasions(populations, self._counts, self._fixed["capture"]),
            *checks.uneven_entry(entry, self._lengths[np.isnan(self._fixed["entry"])]),
            *checks.entry_held_back(populations.occasions, self._fixed),
            *self._uneven_times,
        ]

    def _classical(
        self, correction: bool, dispersion: float, common: dict[str, Any], again: dict[str, Any]
    ) -> Results:
        populations = self._populations
        classical.require_free_rates(self._formulas, populations.table.columns, self._fixed)
        forms = classical.Classical.of(
            populations.groups.index,
            populations.occasions,
            self._counts,
            correction,
            dispersion,
        )

        def simulate(rng: np.random.Generator) -> Results:
            counts = self._counts.stacked
            for i, (sampled, form) in forms.forms.items():
                counts[i][:, sampled] = simulation.from_closed_form(form, rng)
            return self._with(counts).fit("classical", **again)

        common["notes"] += classical.NOTES
        common["diagnostics"] += forms.findings()
        common["tables"] |= {"survival": "survival", "capture": "_capture", "marked": "_marked"}
        return self.results(
            forms.abundance(),
            method="classical" if correction else "classical, uncorrected",
            blocks={
                "survival": forms.survival(),
                "_capture": forms.capture(),
                "_marked": forms.marked(),
                "superpopulation": forms.superpopulation,
                "births": forms.births,
                "growth": forms.growth,
            },
            plots={"catches": partial(plots.draw_classical, forms)},
            simulate=simulate,
            **common,
        )

    def _with(self, counts: Array) -> JollySeber:
        """The same model of other counts."""
        other = copy.copy(self)
        other._populations = replace(self._populations, fish=None)
        other._observe(Counts.unstacked(counts))
        return other

    @classmethod
    def example(cls) -> Example:
        """Simulated carcasses: 1,500 of each sex in five weeks, with survival 0.7, capture 0.4."""
        return Example("history ~ 1", simulation.carcasses(), {"survival": "~ sex"}, labels=["sex"])
