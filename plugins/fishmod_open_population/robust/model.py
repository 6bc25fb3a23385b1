"""RobustDesign: abundance, survival and temporary emigration from sessions of several samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Cells,
    Columns,
    DataError,
    Declaration,
    Derivatives,
    EstimationError,
    Example,
    Formula,
    FormulaError,
    Results,
    Role,
    WriteUp,
    choose,
    listing,
)
from fishmod_open_population import study
from fishmod_open_population.fit_tests import FitTests
from fishmod_open_population.robust import checks, likelihood, plots, simulation, write_up
from fishmod_open_population.robust.derived import Derived
from fishmod_open_population.robust.sessions import (
    Sessions,
    gaps_of,
    in_both_states,
    numbered_through,
)
from fishmod_open_population.stretches import Stretch, stretches
from fishmod_open_population.write_up import Testing

_LEAST_SESSIONS = {"none": 2, "random": 3, "markov": 4}
_OF_MARKED_FISH = ("since_marking", "cohort")
_SESSION = Role("occasion", "Puts the sessions in order.", also=("session",))
_BY_SESSION = Declaration(
    "covariates", "session", ("survey", _SESSION), key=("survey",), sequence=("occasion",)
)


class RobustDesign(study.OpenStudy):
    """Abundance, survival and temporary emigration, from sessions of several samples each.

    The population is closed within a session, and open between sessions. ``params`` is the number
    of fish present, by group and session.

    Parameters
    ----------
    formula
        ``"history ~ session"``: the histories over all samples, and the regression for capture.
        Besides columns it may use the factors ``session``, ``sample`` (the place within a session)
        and ``occasion`` (the place in the whole study), and ``marked``, which is 1 if the fish was
        caught earlier in the same session.
    data
        One row per fish, or per ``freq`` fish. ``removed`` is 1 if it was not put back after its
        last capture.
    sessions
        The number of samples in each session, as in ``[3, 3, 4]``.
    survival
        The regression for survival per unit of time. Besides columns it may use the factors
        ``session`` (the one that starts the interval) and ``cohort`` (that of first capture),
        ``since_marking`` (the sessions since then) and ``interval`` (its length).
    emigration
        "none"; "random", where every living fish has the same chance to be away in a session; or
        "markov", where that chance depends on whether it was away in the session before.
    covariates
        One row per session, or one per sample. Survival reads the row that starts its interval,
        and capture its own.
    intervals
        The lengths of time between sessions; by default 1.
    varying
        Covariates of a fish that change, each with a column per session or per sample, as in
        ``{"temp": ["t1", "t2", "t3"]}``. They are read like ``covariates``.
    fixed
        Rates that are known: "capture" by occasion, as in ``{"capture": {5: 0}}`` for a sample
        that was not taken, and "survival" by session.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formulas.

    References
    ----------
    Huggins, R. M. (1989). On the statistical analysis of capture experiments. Biometrika 76(1),
    133-140. doi:10.1093/biomet/76.1.133

    Kendall, W. L., Nichols, J. D. and Hines, J. E. (1997). Estimating temporary emigration using
    capture-recapture data with Pollock's robust design. Ecology 78(2), 563-578.

    Pollock, K. H. (1982). A capture-recapture design robust to unequal probability of capture.
    Journal of Wildlife Management 46(3), 752-757. doi:10.2307/3808568

    Examples
    --------
    >>> import fishmod as fm
    >>> chub = fm.RobustDesign.example().data
    >>> res = fm.RobustDesign("history ~ 1", chub, sessions=[3, 3, 3, 3]).fit()
    >>> res.params.round().tolist()
    [373.0, 395.0, 405.0, 404.0]
    """

    declarations = (study.FISH, study.OpenStudy.COVARIATES, _BY_SESSION)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        sessions: Sequence[int],
        survival: str = "~ session",
        emigration: str = "none",
        covariates: pd.DataFrame | None = None,
        intervals: Sequence[float] | None = None,
        varying: Mapping[str, Sequence[str]] | None = None,
        fixed: Mapping[str, Mapping[int, float]] | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        self._sessions = Sessions.of(sessions)
        tables = {"covariates": numbered_through(covariates)}
        super().__init__(formula, data, columns=columns, context=context, tables=tables)
        self._fish = self.histories()
        self._pooled = self._sessions.pooled(self._fish)
        self._survival = Formula(survival, context)
        self._marked = "marked" in self.formula.predictors
        self._lengths = study.interval_lengths(intervals, len(self._sessions) - 1, "sessions")
        self._emigration = choose("emigration", emigration, _LEAST_SESSIONS)
        known = study.fixed_rates(fixed, ("survival", "capture"))

        self._session_cells, samples = self._cells(varying)
        self._add_survival(known["survival"])
        self._add_capture(samples, known["capture"])
        self._use_fixed(
            survival=study.fixed_at(known["survival"], self._session_cells.labels[:-1]),
            capture=study.fixed_at(known["capture"], samples.labels),
        )
        self._add_emigration()
        self._observe_histories()
        self.diagnostics += self._unnamed_surveys(self._survival, self.formula)
        self.diagnostics += checks.many_removed(self._fish, self._sessions)

    def declared(self) -> Sequence[Declaration]:
        """``covariates`` has a row for each session, or for each sample."""
        return [study.FISH, _BY_SESSION if self._covariates_by_session() else self.COVARIATES]

    def _covariates_by_session(self) -> bool:
        table, count = self.tables.get("covariates"), len(self._sessions)
        if table is None or len(table) == self._sessions.samples:
            return False
        surveys = table.frame[table.role_columns("survey")].drop_duplicates()
        return len(table) in (count, count * len(surveys))

    def _cells(self, varying: Mapping[str, Sequence[str]] | None) -> tuple[Cells, Cells]:
        """The sessions and the samples, with what the formulas can use of each."""
        layout = self._sessions
        if named := [name for name in _OF_MARKED_FISH if name in self.formula.predictors]:
            raise FormulaError(
                f"Capture cannot depend on {listing(named)}: it would not be known for unmarked "
                "fish, and there would be no abundance. For a response to capture, write marked."
            )
        for name in {"occasion", "sample"}.intersection(self._survival.predictors):
            if not self.data.find(name):
                raise FormulaError(f"Survival varies by session, not by {name}. Write session.")
        rows = len(layout) if self._covariates_by_session() else layout.samples
        try:
            sessions, samples = layout.cells(self.occasions(rows))
        except DataError as error:
            raise DataError(
                f"{error} Give a row for each of the {len(layout)} sessions, or for each of the "
                f"{layout.samples} samples of the study."
            ) from None
        of_sessions, of_samples = layout.changing(varying)
        return (
            self._with_variables(sessions, self._pooled.first, [self._survival], of_sessions),
            self._with_variables(samples, self._fish.first, [self.formula], of_samples),
        )

    def _followed(self, cells: Cells, session: Array, after: Array) -> Array:
        """Fish by cells: where rates are needed. A removed fish may lack later covariates."""
        pooled = self._pooled
        followed = session >= pooled.first[:, None]
        gone = pooled.removed[:, None] & (after > pooled.last[:, None])
        for values in cells.varying.values():
            followed &= ~(gone & np.isnan(values))
        return followed

    def _add_survival(self, fixed: Mapping[Any, float]) -> None:
        starts = self._session_cells[:-1].assign("interval", self._lengths)
        session = np.arange(len(starts))
        starts = starts.only(self._followed(starts, session, session + 1))
        if not gaps_of(self._pooled).any():
            raise EstimationError("No fish was released before the last session. Use Huggins.")
        free = len(starts) - (len(fixed) if isinstance(fixed, Mapping) else 0)
        if free == 1 and self._survival.text.replace(" ", "") == "~session":
            self._survival = Formula("~ 1")  # a factor needs two levels
        start = 0.7 ** (1 / self._lengths.mean())
        self.submodel("survival", self._survival, starts, fixed=fixed, start=start, sparse=True)

    def _add_capture(self, samples: Cells, fixed: Mapping[Any, float]) -> None:
        layout = self._sessions
        cells = samples.only(self._followed(samples, layout.of_sample, layout.of_sample))
        if self._marked:
            # No fish is marked in the first sample of a session.
            possible = np.append(np.ones(layout.samples), layout.place)
            cells = cells.with_marked(layout.marked(self._fish)).only(possible)
            again = [f"{label} if marked" for label in samples.labels]
            labels = pd.Index([*map(str, samples.labels), *again], name="occasion")
            cells = replace(cells, labels=labels)
            fixed = in_both_states(fixed, samples.labels, again)
        self._capture_labels = cells.labels
        self.submodel("capture", self.formula, cells, fixed=fixed, start=0.3, sparse=True)

    def _use_fixed(self, **fixed: Array) -> None:
        layout, fish, capture = self._sessions, self._fish, fixed["capture"]
        self._fixed = fixed
        checks.refuse_impossible(self.animals, fish, layout, fixed, self._emigration == "none")
        self.diagnostics += study.empty_occasions(fish, capture)
        self._samples_taken = taken = layout.sums((capture != 0) * 1)
        self._stretches: list[Stretch] = []
        for each in stretches(taken):
            # Two samples tell the last session's capture, and so part it from survival.
            each = replace(each, final=each.final and taken[each.end - 1] == 1)
            last = np.flatnonzero((layout.of_sample == each.end - 1) & (capture != 0) & each.final)
            self.known_together(survival=range(each.start, each.end), capture=list(last + 1))
            self._stretches.append(each)

    def _add_emigration(self) -> None:
        least, count = _LEAST_SESSIONS[self._emigration], np.count_nonzero(self._samples_taken)
        if count < least:
            raise DataError(
                f"emigration={self._emigration!r} needs {least} or more sessions, but {count} were "
                "sampled: with fewer, fish that are away cannot be told from dead ones."
            )
        moves = replace(Cells.of("rate", ["leave", "stay_away"]), hides=["rate"])
        formula = "~ 0 + rate" if self._emigration == "markov" else "~ 1"
        fixed = dict.fromkeys(moves.labels, 0.0) if self._emigration == "none" else None
        self.submodel("_emigration", formula, moves, fixed=fixed, start=0.2)

    def _observe_histories(self) -> None:
        fish, pooled, layout = self._fish, self._pooled, self._sessions
        at_risk, caught = pooled.caught[:, layout.of_sample], fish.caught
        if self._marked:
            marked = layout.marked(fish)
            at_risk = np.hstack([at_risk & ~marked, marked])
            caught = at_risk & np.tile(caught, 2)
        first = pooled.first[:, None] == np.arange(len(layout))
        observed = {"at_risk": at_risk, "caught": caught, "first": first, "gaps": gaps_of(pooled)}
        self.observe(observed, additive=True)

    def loglike(
        self,
        survival_link: Array,
        _emigration_link: Array,
        capture_link: Array,
        at_risk: Array,
        caught: Array,
        first: Array,
        gaps: Array,
    ) -> Derivatives:
        """The log-likelihood of each kind of fish, given that it was seen in its first session."""
        links = {
            "survival": survival_link,
            "_emigration": _emigration_link,
            "capture": capture_link,
        }
        counts = {"at_risk": at_risk, "caught": caught, "first": first, "gaps": gaps}
        return likelihood.loglike(links, counts, self._sessions, self._lengths)

    def fit(self, *, dispersion: float | str = 1) -> Results:  # type: ignore[override]
        """Maximise the conditional likelihood, and add up 1 / P(caught) in each session.

        Parameters
        ----------
        dispersion
            The overdispersion c-hat, which multiplies the coefficients' variances and makes AICc
            into QAICc: a number from 1 up, or "tests" to take it from the tests of fit.

        Notes
        -----
        The default limits are ``log_unseen`` for abundance, and ``profile`` for the rates up to
        2,000 kinds of fish. The results have the method ``growth()``, the coefficients ``survival``
        and ``capture``, and those rates in ``tables``. ``auxiliary`` holds ``leave`` and
        ``stay_away``, and ``emigration`` their limits. ``by`` accepts any column of the data.
        """
        fish, layout = self._fish, self._sessions
        if (fish.caught.sum(axis=1) == 1).all():
            raise EstimationError("No fish was recaptured, so nothing can be estimated.")
        groups, tests = self._tested()
        try:
            fit = self.maximise(dispersion=(c_hat := tests.dispersion(dispersion)))
        except EstimationError as error:
            if self._emigration != "markov":
                raise
            advice = "If few fish return, staying away looks like death: try emigration='random'."
            raise EstimationError(f"{error} {advice}") from None
        seen = self._session_cells.only(self._pooled.caught)
        derived = Derived(fit, layout, seen, self._lengths, groups)
        return self._report(derived, tests, c_hat, dispersion)

    def _tested(self) -> tuple[list[str], FitTests]:
        groups = [name for name in self.factors if name != "cohort"]
        valid = checks.MarkovTests if self._emigration == "markov" else checks.SessionTests
        return groups, valid.of(self._pooled, self.groups(groups, self.animals))

    def _allowed_for(self) -> list[str]:
        return [] if set(_OF_MARKED_FISH).isdisjoint(self._survival.predictors) else ["3.SR"]

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        (_, tests), given = self._tested(), options["dispersion"]
        made, measured = list(tests.table.index[:-1]), self._measured(self.formula, self._survival)
        testing = Testing(made, given, tests.dispersion(given), self._allowed_for(), measured)
        design = self._sessions, self._lengths, self._fixed, self._emigration
        return write_up.write_up(testing, *design, self._marked, bool(facts["Removed"]))

    def _report(
        self, derived: Derived, tests: FitTests, c_hat: float, dispersion: float | str
    ) -> Results:
        fit, fish, layout = derived.fit, self._fish, self._sessions
        blocks: dict[str, Any] = {
            "growth": derived.growth,
            "capture_rates": derived.capture_rates(self._capture_labels, self._marked),
        }
        tables: dict[str, Any] = {"m_array": tests.m_array(), "fit_tests": tests.table}
        if self._emigration != "none":
            moves = derived.emigration()
            blocks |= {"emigration": moves, "auxiliary": replace(moves, unit=None)}
            tables["emigration"] = "emigration"
        outcomes = np.column_stack([fish.caught, fish.removed & (fish.last < layout.starts[-1])])
        kind = f"given first sessions, of {listing(layout.sizes, len(layout))} samples"
        kind = study.likelihood_kind(kind, self._lengths)

        def simulate(rng: np.random.Generator) -> Results:
            group = self.groups(derived.groups, self.animals).codes
            rows, caught, removed = simulation.fitted(derived, fish, group).study(rng)
            return self.repeated(rows, caught, removed=removed * 1).fit(dispersion=dispersion)

        return self.results_of(
            fit,
            derived.abundance(derived.groups),
            method="conditional likelihood",
            facts=derived.facts(fish),
            notes=[*self._notes, study.APPARENT, *tests.notes()],
            diagnostics=[
                *derived.findings(),
                *checks.few_recaptures(fish, fit.n_params),
                *self._with_covariates_in_mind(
                    tests.findings(c_hat, self._allowed_for()), self._survival
                ),
            ],
            tests=tests.tests(),
            auxiliary={**derived.products(self._stretches), "c_hat": (tests.c_hat, np.nan)},
            tables=tables,
            plots={"catches": partial(plots.draw_samples, derived, fish)},
            blocks=blocks,
            formulas={"emigration": self._emigration},
            likelihood=fit.likelihood(kind, float(fish.freq @ fish.caught.sum(axis=1)), outcomes),
            simulate=simulate if np.isfinite(derived.weights.values).all() else None,
        )

    @classmethod
    def example(cls) -> Example:
        """Simulated chub: 400 present in each of four sessions, with survival 0.7 between them."""
        return Example(
            "history ~ 1",
            simulation.chub(),
            {"sessions": [3, 3, 3, 3], "survival": "~ sex"},
            labels=["sex"],
            additive=False,
        )
