"""CormackJollySeber: survival and capture of marked fish."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    Derivatives,
    Diagnostic,
    EstimationError,
    Example,
    Formula,
    LikelihoodFit,
    Results,
    WriteUp,
)
from fishmod_open_population import spacing, study
from fishmod_open_population.fit_tests import FitTests
from fishmod_open_population.stretches import stretches
from fishmod_open_population.survival import likelihood, simulation, write_up
from fishmod_open_population.survival.derived import Derived
from fishmod_open_population.survival.plots import Plots
from fishmod_open_population.write_up import TESTS, Testing

_OF_MARKED_FISH = ("since_marking", "cohort")


class CormackJollySeber(study.OpenStudy):
    """Apparent survival of marked fish, with regressions for survival and for capture.

    ``params`` is survival per unit of time, by group and by the occasion that starts the interval.

    Parameters
    ----------
    formula
        ``"history ~ occasion"``: the histories, and the regression for capture. Besides columns,
        both formulas may use the factors ``occasion`` and ``cohort`` (the occasion of first
        capture), ``since_marking`` (the occasions since then) and ``interval`` (its length).
    data
        One row per fish, or per ``freq`` fish. ``removed`` is 1 if it was not put back after its
        last capture.
    survival
        The regression for survival.
    covariates
        One row per occasion. Survival reads the row that starts its interval, and capture its own.
    intervals
        The lengths of time between occasions; by default 1, which suits the reaches of a river.
    varying
        Covariates of a fish that change, each with a column per occasion, as in
        ``{"temp": ["t1", "t2", "t3"]}``. They are read like ``covariates``.
    fixed
        Rates that are known, by occasion, as in ``{"capture": {5: 0}}`` for a year without
        sampling. The other key is "survival".
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formulas.

    References
    ----------
    Cormack, R. M. (1964). Estimates of survival from the sighting of marked animals. Biometrika
    51(3/4), 429-438. doi:10.1093/biomet/51.3-4.429

    Jolly, G. M. (1965). Explicit estimates from capture-recapture data with both death and
    immigration - stochastic model. Biometrika 52, 225-247.

    McDonald, T. L. and Amstrup, S. C. (2001). Estimation of population size using open
    capture-recapture models. Journal of Agricultural, Biological, and Environmental Statistics 6,
    206-220.

    Seber, G. A. F. (1965). A note on the multiple-recapture census. Biometrika 52, 249-259.

    Examples
    --------
    >>> import fishmod as fm
    >>> smolts = fm.CormackJollySeber.example().data
    >>> res = fm.CormackJollySeber("history ~ 1", smolts, survival="~ 1").fit()
    >>> res.cumulative().params.round(2).tolist()
    [0.8, 0.65, 0.52]
    """

    declarations = (study.FISH, study.OpenStudy.COVARIATES)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        survival: str = "~ occasion",
        covariates: pd.DataFrame | None = None,
        intervals: Sequence[float] | None = None,
        varying: Mapping[str, Sequence[str]] | None = None,
        fixed: Mapping[str, Mapping[int, float]] | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        tables = {"covariates": covariates}
        super().__init__(formula, data, columns=columns, context=context, tables=tables)
        self._fish = fish = self.histories()
        self._survival = Formula(survival, context)
        self._lengths = study.interval_lengths(intervals, fish.occasions - 1)
        formulas = self._survival, self.formula
        cells = self._with_variables(self.occasions(fish.occasions), fish.first, formulas, varying)
        at_large = self._at_large(cells.varying)
        known = study.fixed_rates(fixed, ("survival", "capture"))
        # For capture, the interval is the one that leads to the occasion.
        self._occasions = cells.assign("interval", np.append(np.nan, self._lengths))
        self._starts = starts = cells[:-1].assign("interval", self._lengths).only(at_large)
        start = 0.7 ** (1 / self._lengths.mean())
        self.submodel(
            "survival", self._survival, starts, fixed=known["survival"], start=start, sparse=True
        )
        ends = self._occasions[1:].only(at_large)
        self.submodel("capture", self.formula, ends, fixed=known["capture"], sparse=True)
        self._use_fixed(
            *(
                study.fixed_at(known[n], c.labels)
                for n, c in (("survival", starts), ("capture", cells))
            )
        )
        self._observe_histories()
        self.diagnostics += self._unnamed_surveys(*formulas)
        if intervals is None and "occasion" not in self._survival.predictors:
            self.diagnostics += spacing.uneven_times(self.tables.get("covariates"))

    def _at_large(self, varying: Mapping[str, Array]) -> Array:
        """Fish by intervals: where rates are needed. A removed fish may lack later covariates."""
        fish = self._fish
        at_large = fish.marked[:, 1:] & ~(fish.removed & (fish.first == fish.last))[:, None]
        if not at_large.any():
            raise EstimationError("No fish was released before the last occasion.")
        if varying:
            blank = np.any([np.isnan(each[:, :-1] + each[:, 1:]) for each in varying.values()], 0)
            gone = fish.removed[:, None] & (np.arange(fish.occasions - 1) >= fish.last[:, None])
            at_large &= ~(gone & blank)
        return at_large

    def _use_fixed(self, survival: Array, capture: Array) -> None:
        study.refuse_impossible(self, self._fish, survival, capture)
        self.diagnostics += study.empty_occasions(self._fish, np.append(0, capture[1:]))
        self._fixed = {"survival": survival, "capture": capture}
        self._stretches = stretches(capture)
        for each in self._stretches:
            last = [each.end] if each.final else []
            self.known_together(survival=range(each.start, each.end), capture=last)

    def _observe_histories(self) -> None:
        fish, step = self._fish, np.arange(self._fish.occasions - 1)
        alive = fish.marked[:, 1:] & (step < fish.last[:, None])
        last = (step == fish.last[:, None]) & ~fish.removed[:, None]
        self._releases = float(fish.freq @ ((fish.caught[:, :-1] & alive) | last).sum(axis=1))
        observed = {"alive": alive, "caught": fish.caught[:, 1:] & alive, "last": last}
        self.observe(observed, additive=True)

    def loglike(
        self, survival_link: Array, capture_link: Array, alive: Array, caught: Array, last: Array
    ) -> Derivatives:
        """The log-likelihood of each kind of fish, given its first capture."""
        rates = likelihood.Rates.of(survival_link.T, capture_link.T, self._lengths)
        return likelihood.loglike(rates, alive.T, caught.T, last.T)

    def outcomes(
        self, survival_link: Array, capture_link: Array, alive: Array, caught: Array, last: Array
    ) -> Array:
        """The log-probability of each next capture after each release that occurred."""
        released = alive + last
        released[:, 1:] -= (alive - caught)[:, :-1]
        return likelihood.log_next_capture(survival_link, capture_link, self._lengths, released)

    def fit(self, *, dispersion: float | str = 1) -> Results:  # type: ignore[override]
        """Fit by maximum likelihood.

        Parameters
        ----------
        dispersion
            The overdispersion c-hat, which multiplies the variances and makes AICc into QAICc: a
            number from 1 up, or "tests" to take it from the tests of fit.

        Notes
        -----
        The default limits are ``profile``, or ``logit`` beyond 2,000 kinds of fish. The results
        have the methods ``cumulative(start=)`` and ``abundance()``, and the coefficients
        ``survival`` and ``capture``. The plots are "recaptures" and, for each measurement in the
        formula for survival, one such as "survival_by_length".
        """
        fish = self._fish
        recaptures = float(fish.freq @ (fish.caught.sum(axis=1) - 1))
        if not recaptures:
            raise EstimationError("No fish was recaptured, so survival cannot be estimated.")
        groups, tests = self._group_factors(), self._fit_tests()
        fit = self.maximise(dispersion=(c_hat := tests.dispersion(dispersion)))
        marked_only = [name for name in _OF_MARKED_FISH if name in self.formula.predictors]
        derived = Derived(fit, fish, self._occasions, self._lengths, groups, marked_only)
        outcomes = np.column_stack([fish.caught, fish.removed & (fish.last < fish.occasions - 1)])
        kind = study.likelihood_kind("given first captures", self._lengths)
        measured, fixed = self._measured(self._survival), self._fixed["survival"]
        plots = Plots(fit, self.animals, fish, self._starts, self._lengths, measured, fixed)
        return self.results_of(
            fit,
            replace(fit.rates("survival"), unit="Apparent survival"),
            facts={
                "Fish": fish.freq.sum(),
                "Occasions": fish.occasions,
                "Releases": self._releases,
                "Recaptures": recaptures,
                "Removed": fish.freq @ fish.removed,
                "Parameters": f"{fit.n_params} can be estimated, of {len(fit.cov)} coefficients",
            },
            notes=[*self._notes, study.APPARENT, *tests.notes()],
            diagnostics=self._findings(tests, c_hat),
            tests=tests.tests(),
            auxiliary={**derived.products(self._stretches), "c_hat": (tests.c_hat, np.nan)},
            tables={"m_array": tests.m_array(), "fit_tests": tests.table},
            plots=plots.kinds(),
            blocks={"cumulative": derived.cumulative, "abundance": derived.abundance},
            likelihood=fit.likelihood(kind, self._releases, outcomes),
            simulate=lambda rng: self._simulated(fit, rng).fit(dispersion=dispersion),
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        tests, dispersion = self._fit_tests(), options["dispersion"]
        measured = self._measured(self.formula, self._survival)
        c_hat = tests.dispersion(dispersion)
        testing = Testing(TESTS, dispersion, c_hat, self._allowed_for(), measured)
        return write_up.write_up(testing, self._lengths, self._fixed, bool(facts["Removed"]))

    def _group_factors(self) -> list[str]:
        return [name for name in self.factors if name != "cohort"]

    def _fit_tests(self) -> FitTests:
        """A fish that was never released may lack a factor; it is in no test, so any group does."""
        table, factors = self.animals, self._group_factors()
        blank = np.any([table.missing(name) for name in factors], axis=0)
        if np.any(blank):
            table = table.take(np.where(blank, blank.argmin(), np.arange(len(table))))
        return FitTests.of(self._fish, self.groups(factors, table))

    def _allowed_for(self) -> list[str]:
        """The tests of effects that the formulas already hold."""
        allowed_for = []
        if not set(_OF_MARKED_FISH).isdisjoint(self._survival.predictors):
            allowed_for.append("3.SR")
        if not set(_OF_MARKED_FISH).isdisjoint(self.formula.predictors):
            allowed_for.append("3.Sm")
        return allowed_for

    def _findings(self, tests: FitTests, dispersion: float) -> list[Diagnostic]:
        findings = tests.findings(dispersion, self._allowed_for())
        return self._with_covariates_in_mind(findings, self._survival)

    def _simulated(self, fit: LikelihoodFit, rng: np.random.Generator) -> "CormackJollySeber":
        """The same first captures, with new fates."""
        fish = self._fish
        rows = np.repeat(np.arange(len(fish.freq)), fish.freq.astype(int))
        never_released = (fish.removed & (fish.first == fish.last))[rows]
        survival = fit.values(lambda survival: survival**self._lengths)[rows]
        capture, removal = (
            fit.values(lambda capture: capture)[rows],
            simulation.removal_shares(fish),
        )
        survival[never_released] = 0.0
        caught, removed = simulation.followed(fish.first[rows], survival, capture, removal, rng)
        return self.repeated(rows, caught, removed | never_released)

    @classmethod
    def example(cls) -> Example:
        """Simulated smolts, tagged at three sites, with survival 0.8 a reach and capture 0.5."""
        rng, fish = np.random.default_rng(1), 1200
        first, origin = rng.choice(3, fish, p=[0.6, 0.2, 0.2]), rng.choice(["wild", "reared"], fish)
        rates = np.full((fish, 3), 0.8), np.full((fish, 3), 0.5)
        caught, _ = simulation.followed(first, *rates, np.zeros(4), rng)
        history = ["".join(map(str, row)) for row in caught.astype(int)]
        smolts = pd.DataFrame({"history": history, "origin": origin})
        return Example("history ~ 1", smolts, {"survival": "~ origin"}, labels=["origin"])
