"""SingleRecapture: releases of marked fish alternate with catches that are killed."""

from __future__ import annotations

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
    Diagnostic,
    EstimationError,
    Example,
    FormulaError,
    Model,
    Results,
    WriteUp,
    choose,
    root_above,
)
from fishmod_petersen.catches import INCLUDES_RECAPTURES, with_whole_catch
from fishmod_petersen.darroch import darroch
from fishmod_petersen.declarations import OCCASIONS, with_own_losses, with_sure_passes
from fishmod_petersen.experiments import (
    Series,
    SizeEstimate,
    few_recaptures,
    infinite,
    strongest_rejection,
)
from fishmod_petersen.headings import DEATHS, counts_of, names_marks_at_large
from fishmod_petersen.numbered_columns import bare_responses
from fishmod_petersen.single_recapture.plots import draw_marked
from fishmod_petersen.single_recapture.rounds import Rounds
from fishmod_petersen.single_recapture.write_up import of_rounds

ROUNDS = replace(
    OCCASIONS,
    row="release and the catch after it",
    unread={
        DEATHS: "All the marks released are taken to be alive. If {column} counts some of them, "
        "subtract it from the releases."
    },
)
_ORDER = f"The order is cbind(released, caught, recaptured). {INCLUDES_RECAPTURES}"


class SingleRecapture(Series[Rounds]):
    """Abundance when each fish can be recaptured only once, as in a commercial catch.

    Parameters
    ----------
    formula
        ``"cbind(released, caught, recaptured) ~ 1"``, with one row per release and the catch after
        it.
    data
        Ordered by the role ``occasion`` or ``time``, or else by its rows.
    marks
        "added" fish come from elsewhere and are not counted in N; "resident" ones were taken from
        the population.
    recoveries
        For Mitra's test: the marks of each release (rows) found in each catch (columns).
    columns
        Other column names for the roles, or None to switch one off.

    References
    ----------
    Darroch, J. N. (1958). The multiple-recapture census. I: Estimation of a closed population.
    Biometrika 45, 343-359.

    Mitra, S. K. (1958). On the limiting power function of the frequency chi-squared test. Annals of
    Mathematical Statistics 29, 1221-1233.

    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Examples
    --------
    >>> import fishmod as fm
    >>> rounds = {"released": [150, 100], "caught": [400, 350], "recaptured": [20, 29]}
    >>> formula = "cbind(released, caught, recaptured) ~ 1"
    >>> model = fm.SingleRecapture(formula, rounds, marks="added")
    >>> round(model.fit().estimate)
    2899
    """

    declarations = (ROUNDS,)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        marks: str,
        recoveries: Any = None,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        names = self.formula.responses
        # Schnabel's order would often give a number here too.
        if len(names) != 3 or counts_of(names[1], "recaptured", "recaptures", "recaps"):
            raise FormulaError("The left of ~ must be cbind(released, caught, recaptured).")
        self._resident = choose("marks", marks, ("added", "resident")) == "resident"
        counts, groups = self.formula.response(self.data, counts=True), self._series()
        counts = with_whole_catch(self, counts, catch=1, recaptures=2)
        self.diagnostics += _running_total(self, counts[:, 0], groups)
        matrices = (
            [None] * len(groups)
            if recoveries is None
            else self._per_group("recoveries", recoveries)
        )
        self._studies = []
        for rows, matrix in zip(groups, matrices, strict=True):
            table, rounds = self.data.take(rows), Rounds(*counts[rows].T)
            table.refuse(rounds.m > rounds.n, "more recaptures than fish caught", _ORDER)
            table.refuse(rounds.m > rounds.at_large, "more recaptures than marks at large")
            self._studies.append(
                Rounds(rounds.released, rounds.n, rounds.m, _checked(matrix, rounds))
            )
        if not any(rounds.n @ rounds.at_large for rounds in self._studies):
            self.data.refuse(
                [True] * len(self.data), "no catch was taken while marks were at large"
            )

    def declared(self) -> Sequence[Declaration]:
        return [with_own_losses(with_sure_passes(ROUNDS, self), self)]

    def fit(self) -> Results:
        """Maximum likelihood (Nyangoma 1991, section 4.3), for each group on its own."""
        return self._fit_each(
            f"single recapture, {'resident' if self._resident else 'added'} marks", self._solve
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        tested = any(rounds.recoveries is not None for rounds in self._studies)
        return of_rounds(resident=self._resident, tested=tested, apart=self._apart())

    def _solve(self, rounds: Rounds) -> SizeEstimate:
        n, u, least = rounds.n, rounds.n - rounds.m, self._seen(rounds)
        if not n @ rounds.at_large:
            raise EstimationError("No catch was taken while marks were at large.")
        if not rounds.m.any():
            return infinite("No marks were recovered")
        if not u.any():
            message = "Every fish caught was marked, so no unmarked fish are estimated."
            return SizeEstimate(least, 0.0, diagnostics=[Diagnostic("zero_variance", message)])
        if not self._resident:
            return darroch(n, np.cumsum(n - rounds.released) - n, least)[0]
        gone = np.cumsum(rounds.released + u) - u
        size = root_above(
            lambda size: np.log1p(-n.sum() / size) - np.log1p(-u / (size - gone)).sum(),
            least * (1 + 1e-9),
        )
        information = np.sum(u / ((size - gone) * (size - gone - u))) - n.sum() / (
            size * (size - n.sum())
        )
        return SizeEstimate(size, 1 / information if information > 0 else np.nan)

    def _seen(self, study: Rounds) -> float:
        return (study.n - study.m).sum() + self._resident * study.released.sum()

    def _draw(self, study: Rounds, size: int, rng: np.random.Generator) -> Rounds:
        present = study.present(size, self._resident)
        marked, unmarked, rows = 0, size, []
        for released, p in zip(
            study.released.astype(int), np.minimum(study.n / np.maximum(present, 1), 1), strict=True
        ):
            released = min(released, unmarked) if self._resident else released
            marked, unmarked = marked + released, unmarked - released * self._resident
            m, u = rng.binomial(marked, p), rng.binomial(unmarked, p)
            marked, unmarked = marked - m, unmarked - u
            rows.append((released, m + u, m))
        return Rounds(*np.array(rows, dtype=float).T)

    def _describe(self, study: Rounds, estimate: SizeEstimate) -> dict[str, Any]:
        facts = {
            "Released": study.released.sum(),
            "Caught": study.n.sum(),
            "Recaptured": study.m.sum(),
        }
        tests = study.tests()
        message = (
            "The releases were not equally catchable (Mitra's test), so marks may be lost, die or "
            "mix slowly. The estimate is then biased, and its limits do not allow for that."
        )
        unequal = strongest_rejection(tests.values(), "assumption_rejected", message)
        return {
            "facts": facts,
            "tests": tests,
            "diagnostics": few_recaptures(study.m.sum()) + unequal,
            "plots": {"marked": partial(draw_marked, study, estimate.size, self._resident)},
        }

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "lake": ["Long"] * 3 + ["Round"] * 3,
            "occasion": [1, 2, 3] * 2,
            "released": [150, 100, 120, 90, 110, 80],
            "caught": [400, 350, 380, 260, 300, 240],
            "recaptured": [20, 29, 45, 15, 36, 41],
        }
        return Example(
            "cbind(released, caught, recaptured) ~ lake",
            pd.DataFrame(made_up),
            {"marks": "added"},
            experiments=True,
        )


def _running_total(model: Model, released: Array, series: Sequence[Array]) -> list[Diagnostic]:
    """A finding for releases whose heading says that they are cumulative."""
    name = bare_responses(model)[0]
    if name is None or not (name == "M" or names_marks_at_large(name)):
        return []
    steps = np.concatenate([np.diff(released[rows]) for rows in series])
    if not len(steps) or (name == "M" and (steps <= 0).any()):
        return []
    message = (
        f"{name!r} is taken for the newly marked fish of each release. If it is a running total, "
        f"or the marks at large, give the new marks instead; if not, write I({name})."
    )
    return [Diagnostic("ambiguous_counts", message)]


def _checked(given: Any, rounds: Rounds) -> Array | None:
    if given is None:
        return None
    try:
        matrix = np.nan_to_num(np.array(given, dtype=float))
    except (TypeError, ValueError) as error:
        raise DataError(f"recoveries must be a matrix of counts: {error}.") from error
    if matrix.shape != (len(rounds.n),) * 2 or (matrix < 0).any() or np.tril(matrix, -1).any():
        raise DataError(
            "recoveries must be square, releases by catches, with no mark caught before its "
            "release."
        )
    if (
        not np.array_equal(matrix.sum(axis=0), rounds.m)
        or (matrix.sum(axis=1) > rounds.released).any()
    ):
        raise DataError(
            "The columns of recoveries must add up to the recaptures, and no row to more than "
            "its release."
        )
    return matrix
