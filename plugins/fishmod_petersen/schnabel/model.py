"""Schnabel: abundance from a series of samples that are each marked and released."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.datasets import simulate_trout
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
    Hypothesis,
    Likelihood,
    Results,
    WriteUp,
    choose,
    is_called,
)
from fishmod_petersen.batches import apart, batches, padded, stacked
from fishmod_petersen.catches import with_whole_catch
from fishmod_petersen.darroch import conditional_llf, craig, darroch
from fishmod_petersen.declarations import HISTORIES, OCCASIONS, with_sure_passes
from fishmod_petersen.experiments import (
    Outcome,
    Series,
    SizeEstimate,
    attempt,
    few_recaptures,
    refuse_unused,
    strongest_rejection,
)
from fishmod_petersen.headings import names_the_unmarked
from fishmod_petersen.histories import CONDITIONAL, read_histories, zeros_and_ones
from fishmod_petersen.schnabel import assumptions, estimators, regressions
from fishmod_petersen.schnabel.census import Census
from fishmod_petersen.schnabel.plots import draw_marked
from fishmod_petersen.schnabel.releases import unread_releases, with_releases
from fishmod_petersen.schnabel.write_up import of_census


def _darroch(censuses: Sequence[Census]) -> list[SizeEstimate]:
    """From histories, its likelihood is that of Huggins' model with an effect of occasion."""
    estimates = {}
    # An occasion without a catch changes nothing, so censuses of like length are padded with them.
    for batch in batches((len(census.n) // 8).bit_length() for census in censuses):
        alike = [censuses[i] for i in batch]
        n, removed = padded([c.n for c in alike]), padded([c.removed for c in alike])
        seen = stacked([c.seen for c in alike])
        solved = darroch(n, removed, seen)
        llfs = conditional_llf(n, removed, seen, stacked([each.size for each in solved]))
        for i, estimate, (llf,) in zip(batch, solved, apart(llfs), strict=True):
            estimate.likelihood = _likelihood(censuses[i], float(llf))
            estimates[i] = estimate
    return [estimates[i] for i in range(len(censuses))]


def _likelihood(census: Census, llf: float) -> Likelihood:
    if census.tally is None:
        kind, occasions = f"counts by occasion, {CONDITIONAL}", len(census.n)
        data = np.array([census.n, census.m, census.removed]).T
    else:
        kind, occasions, data = CONDITIONAL, census.tally.shape[1] - 1, census.tally
    return Likelihood(llf, occasions, census.seen, kind, [data])


# Those that take one census at a time.
_METHODS: dict[str, Callable[..., SizeEstimate]] = {
    "schnabel": estimators.schnabel,
    "chapman": partial(estimators.schnabel, added=1),
    "schnabel_binomial": estimators.schnabel_binomial,
    "mean_petersen": estimators.mean_petersen,
    "overton": estimators.overton,
    "schumacher_eschmeyer": regressions.schumacher_eschmeyer,
    "tanaka": regressions.tanaka,
    "marten": regressions.marten,
    "craig": lambda census: craig(census.n.sum(), census.seen),
    "gilbert": estimators.gilbert,
    "czen_pin": estimators.czen_pin,
    "inverse_schnabel": estimators.inverse_schnabel,
    "sequential": estimators.sequential,
    "sequential_single": estimators.sequential_single,
}


class Schnabel(Series[Census]):
    """Abundance of a closed population from two or more samples, with equal catchability in each.

    Parameters
    ----------
    formula
        ``"cbind(caught, recaptured, released) ~ 1"`` with a row per occasion, where ``released``
        may be left out if none were removed; or with a row per animal ``"history ~ 1"``, or a
        column of 0 and 1 per occasion: ``"cbind(o1, o2, o3) ~ 1"``.
    data
        Occasions are ordered by the role ``occasion`` or ``time``, or else by their rows. Beside
        histories, the role ``removed`` is 1 for an animal not put back after its last capture.
    stop
        For an inverse census: each sample went on until it held a fixed number of "marked", or of
        "unmarked", fish.
    subgroups
        With histories, a column such as sex: adds a test that its classes are equally catchable.
    columns
        Other column names for the roles, or None to switch one off.

    References
    ----------
    Chapman, D. G. (1952). Inverse multiple and sequential sample censuses. Biometrics 8.

    Darroch, J. N. (1958). The multiple-recapture census. I: Estimation of a closed population.
    Biometrika 45, 343-359.

    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Schnabel, Z. E. (1938). The estimation of the total fish population of a lake. American
    Mathematical Monthly 45(6), 348-352. doi:10.2307/2304025

    Schumacher, F. X. and Eschmeyer, R. W. (1943). The estimation of fish populations in lakes and
    ponds. Journal of the Tennessee Academy of Sciences 18, 228-249.

    Examples
    --------
    >>> import fishmod as fm
    >>> samples = {"caught": [84, 97, 78, 105], "recaptured": [0, 9, 13, 27]}
    >>> res = fm.Schnabel("cbind(caught, recaptured) ~ 1", samples).fit()
    >>> round(res.estimate), [round(limit) for limit in res.interval()]
    (947, [757, 1212])
    """

    declarations = (OCCASIONS, HISTORIES)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        stop: str | None = None,
        subgroups: str | None = None,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        self._stop = stop and choose("stop", stop, ("marked", "unmarked"))
        self._extra: dict[Census, dict[str, Hypothesis]] = {}
        if self.holds_histories():
            self._read_animals(subgroups)
        elif len(self.formula.responses) in (2, 3) and not subgroups:
            self._read_occasions()
        else:
            raise FormulaError(
                "The left of ~ must be cbind(caught, recaptured) with or without released; or "
                "histories, as text or as columns of 0 and 1, which subgroups= needs."
            )
        if all(len(census.n) < 2 for census in self._studies):
            where = " in any group" if len(self._studies) > 1 else ""
            raise DataError(f"Fewer than two occasions have a catch{where}.")

    def declared(self) -> Sequence[Declaration]:
        if self.holds_histories():
            return [HISTORIES]
        return [with_sure_passes(OCCASIONS, self)]

    def holds_histories(self) -> bool:
        """Counts too are 0 or 1 if fish are caught singly, but none is then above the catch."""
        names = self.formula.responses
        if self.formula.response_column or len(names) > 3:
            return True
        values = zeros_and_ones(self)
        if values is None or is_called(names[0], ("caught", "catch")):
            return False
        return not names_the_unmarked(names[0]) and bool((values > values[:, :1]).any())

    def _never_groups(self, formula: Formula) -> Sequence[str]:
        return super()._never_groups(formula) if len(formula.responses) in (2, 3) else ()

    def _read_animals(self, subgroups: str | None) -> None:
        groups, animals = self._rows(), read_histories(self)
        self._studies = [Census.of_histories(animals.take(rows)) for rows in groups]
        if animals.occasions > 2 and any(census.histories is None for census in self._studies):
            self.notes.append(
                "The tests of the histories are left out where fish were removed, since they "
                "assume that none were. Huggins has a test that allows for removals."
            )
        if not subgroups:
            return
        self.uses(subgroups)
        classes = self.data.labels(subgroups).codes
        for rows, census in zip(groups, self._studies, strict=True):
            self._extra[census] = assumptions.subgroups(
                animals.take(rows), classes[rows], subgroups
            )

    def _read_occasions(self) -> None:
        series, names = self._series(), self.formula.responses
        counts = self.formula.response(self.data, counts=True, allow_missing=True)
        self.data.refuse(self.data.frequencies() != 1, "an occasion cannot have a frequency")
        counts = with_whole_catch(self, counts, catch=0, recaptures=1)
        if len(names) == 3:
            counts = with_releases(self, counts, series)
        self.diagnostics += unread_releases(self, counts, series)
        self._studies = Census.of_table(self.data, names, counts, series)

    def fit(self, method: str | None = None, *, chapman: bool = False) -> Results:
        """Estimate each group on its own.

        Parameters
        ----------
        method
            "darroch" (the default), "schnabel", "chapman", "schnabel_binomial", "overton",
            "mean_petersen", "schumacher_eschmeyer", "tanaka", "marten", "craig", "gilbert" or
            "czen_pin". With ``stop``, "inverse_schnabel". If sampling ended at a fixed number of
            recaptures in all, "sequential", or "sequential_single" for one fish at a time.
        chapman
            With "schnabel", the same as method "chapman".
        """
        usual = "inverse_schnabel" if self._stop else "darroch"
        name = choose("method", method or usual, ["darroch", *_METHODS])
        refuse_unused(name, {"chapman": chapman}, ["chapman"] if name == "schnabel" else [])
        if (name == "inverse_schnabel") != bool(self._stop):
            raise DataError("method='inverse_schnabel' and stop= need each other.")
        name = "chapman" if chapman else name
        return self._fit_all(name, partial(self._solve, name))

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        removals = any(census.removed.any() for census in self._studies)
        return of_census(method, self._stop, removals=removals, apart=self._apart())

    def _solve(self, method: str, censuses: Sequence[Census]) -> list[Outcome]:
        refusals = [_refusal(census) for census in censuses]
        usable = [census for census, why in zip(censuses, refusals, strict=True) if not why]
        if method == "darroch":
            solved: Sequence[Outcome] = _darroch(usable)
        else:
            estimator = partial(_METHODS[method], **({"stop": self._stop} if self._stop else {}))
            solved = [attempt(estimator, census) for census in usable]
        for census, each in zip(usable, solved, strict=True):
            if isinstance(each, SizeEstimate):
                each.diagnostics = [*each.diagnostics, *_unsuited(method, census, each.size)]
                each.method = method
        in_turn = iter(solved)
        return [why or next(in_turn) for why in refusals]

    def _seen(self, study: Census) -> float:
        return study.seen

    def _draw(self, study: Census, size: int, rng: np.random.Generator) -> Census:
        return (
            study.redrawn_until(size, rng, marked=self._stop == "marked")
            if self._stop
            else study.redrawn(size, rng)
        )

    def _describe(self, study: Census, estimate: SizeEstimate) -> dict[str, Any]:
        occasions = {
            "occasion": study.occasions,
            "caught": study.n,
            "recaptured": study.m,
            "released": study.released,
            "marked_before": study.marked,
        }
        tables = {"occasions": occasions}
        tests = _tests(study, estimate, tables)
        tests |= self._extra.get(study, {})
        failed = [
            test.hypothesis for test in tests.values() if test.pvalue < 0.01 and not test.sparse
        ]
        message = f"The data reject: {'; '.join(failed)}. Consider Huggins or CaptureFrequencies."
        facts = {
            "Occasions": len(study.n),
            "Animals caught": study.seen,
            "Recaptures": study.recaptures,
        }
        return {
            "facts": facts | ({"Removed": study.removed[-1]} if study.removed[-1] else {}),
            "tests": tests,
            "diagnostics": few_recaptures(study.recaptures)
            + strongest_rejection(tests.values(), "assumption_rejected", message),
            "tables": tables,
            "plots": {"marked": partial(draw_marked, study, estimate)},
        }

    @classmethod
    def example(cls) -> Example:
        trout = simulate_trout(size=600)[["history", "sex"]]
        return Example("history ~ sex", trout, labels=["sex"], experiments=True)


def _refusal(census: Census) -> EstimationError | None:
    if len(census.n) < 2:
        return EstimationError("Fewer than two occasions have a catch.")
    if not census.exposure:
        return EstimationError("No marked fish were at large during any sample.")
    return None


def _unsuited(method: str, census: Census, size: float) -> list[Diagnostic]:
    """Where the census was not taken in the way that the method assumes."""
    diagnostics, n, removed = [], census.n, census.removed[-1]
    if method not in estimators.ALLOW_FOR_REMOVALS and removed >= 0.02 * size:
        message = (
            f"{method} ignores the {removed:,.0f} fish removed, so it is too low. Use darroch."
        )
        diagnostics.append(Diagnostic("removals_ignored", message))
    # Pairs of fish within one sample could never have been the same fish.
    if method in ("craig", "sequential_single") and n @ (n - 1) > 0.05 * n.sum() * (n.sum() - 1):
        message = (
            f"{method} is for fish caught one at a time. With samples this large it is too high. "
            "Use darroch."
        )
        diagnostics.append(Diagnostic("large_samples", message))
    return diagnostics


def _tests(
    census: Census, estimate: SizeEstimate, tables: dict[str, dict[str, Array]]
) -> dict[str, Hypothesis]:
    if census.histories is None or len(census.n) < 3 or not census.recaptures:
        return {}
    # The test needs Darroch's estimate, which alone has a likelihood.
    size = (estimate if estimate.likelihood else _darroch([census])[0]).size
    return assumptions.of_histories(*census.histories, size, census.occasions, tables)
