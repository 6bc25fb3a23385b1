"""Batch marks on two occasions: Ricker's survival, and Bailey's triple catch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    Declaration,
    Diagnostic,
    Estimates,
    EstimationError,
    Example,
    FormulaError,
    Model,
    Results,
    WriteUp,
    choose,
)
from fishmod_open_population.older import write_up
from fishmod_open_population.older.batch_plots import draw_recoveries, draw_second_sample

_FEW_RECAPTURES = 10
_ONE_ROW = "Name the column that tells the experiments apart on the right of ~, or add the rows."
_EXPERIMENTS = Declaration(
    "data",
    "experiment",
    ("survey",),
    response="count",
    key=("survey", Declaration.GROUPS),
    advice=_ONE_ROW,
)


class Releases(NamedTuple):
    """M1 and M2 fish are released a period apart; afterwards R1 and R2 of them are recovered."""

    m1: float
    m2: float
    r1: float
    r2: float

    def survival(self) -> tuple[float, float]:
        """Ricker's (1975, chapter 5) S, and its variance."""
        m1, m2, r1, r2 = self
        s = r1 * m2 / (m1 * (r2 + 1))
        return s, s**2 - m2**2 * r1 * (r1 - 1) / (m1**2 * (r2 + 1) * (r2 + 2))

    def redrawn(self, rng: np.random.Generator) -> Releases:
        """With R2 + 1, the ratio of the two rates of recovery is the estimate of survival."""
        r1 = rng.binomial(int(self.m1), self.r1 / self.m1)
        r2 = rng.binomial(int(self.m2), min((self.r2 + 1) / self.m2, 1))
        return self._replace(r1=float(r1), r2=float(r2))


class Catches(NamedTuple):
    """The two releases as found in sample 3; and sample 2, of C2 fish with R12 marked."""

    releases: Releases
    c2: float
    r12: float

    def abundance(self) -> tuple[float, float]:
        """Bailey's (1951) N at sample 2, and its variance."""
        (_, m2, r13, r23), c2, r12 = self
        n = m2 * (c2 + 1) * r13 / ((r12 + 1) * (r23 + 1))
        above = m2**2 * (c2 + 1) * (c2 + 2) * r13 * (r13 - 1)
        return n, n**2 - above / ((r12 + 1) * (r12 + 2) * (r23 + 1) * (r23 + 2))

    def redrawn(self, rng: np.random.Generator) -> Catches:
        """The marked share is the surviving marks over N, both as estimated."""
        releases = self.releases.redrawn(rng)
        r12 = rng.binomial(int(self.c2), (self.r12 + 1) / (self.c2 + 1))
        return Catches(releases, self.c2, float(r12))


class _BatchMarks(Model):
    """One row of counts for each experiment."""

    declarations = (_EXPERIMENTS,)
    _usual_names: ClassVar[Sequence[str]]

    def _read_counts(self) -> Array:
        """The left of ``~``, with a row for each row of data."""
        names, usual = self.formula.responses, list(self._usual_names)
        shuffled = sorted(names) == sorted(usual) and names != usual
        if len(names) != len(usual) or shuffled:
            raise FormulaError(f"The left of ~ must be cbind({', '.join(usual)}), in that order.")
        self._groups = self.groups()
        self.data.require_unique([name for name in self._groups.index.names if name], _ONE_ROW)
        return self.formula.response(self.data, counts=True)

    def _require_at_most(self, counts: Array, part: int, whole: int) -> None:
        names = self.formula.responses
        self.data.refuse(
            counts[:, part] > counts[:, whole],
            f"{names[part]} is above {names[whole]}, of which it is a part",
            f"The order is cbind({', '.join(self._usual_names)}).",
        )

    def _by_group(self, counts: Array) -> list[list[float]]:
        return [list(map(float, row)) for row in self._groups.sum(counts)]


class TwoReleases(_BatchMarks):
    """Survival between two releases of marked fish, from their later recoveries (Ricker 1975).

    Parameters
    ----------
    formula
        ``"cbind(first, second, recovered_first, recovered_second) ~ 1"``: the fish in each release,
        and those of each that were recovered after the second. Groups go on the right.
    data
        One row per experiment.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> counts = {"m1": [800], "m2": [600], "r1": [54], "r2": [74]}
    >>> res = fm.TwoReleases("cbind(m1, m2, r1, r2) ~ 1", counts).fit()
    >>> round(res.estimate, 3), round(res.se, 3)
    (0.54, 0.096)

    References
    ----------
    Ricker, W. E. (1975). Computation and interpretation of biological statistics of fish
    populations. Bulletin 191, Fisheries Research Board of Canada.
    """

    _usual_names = ("first", "second", "recovered_first", "recovered_second")

    def __init__(self, formula: str, data: pd.DataFrame, *, columns: Columns | None = None) -> None:
        super().__init__(formula, data, columns=columns)
        counts = self._read_counts()
        for part, whole in ((2, 0), (3, 1)):
            self._require_at_most(counts, part, whole)
        self._studies = [Releases(*row) for row in self._by_group(counts)]

    def fit(self, method: str = "ricker") -> Results:
        """Estimate survival from the first release to the second, in each experiment.

        Parameters
        ----------
        method
            "ricker", the only one.
        """
        choose("method", method, ["ricker"])
        return self.each_group(self._groups, lambda i: self._fit_one(self._studies[i]))

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return write_up.TWO_RELEASES

    def _fit_one(self, study: Releases) -> Results:
        _require_recoveries(study)
        return self.results(
            replace(_survival(study), resample=lambda rng: study.redrawn(rng).survival()[0]),
            method="ricker",
            facts={"Released": study.m1 + study.m2, "Recovered": study.r1 + study.r2},
            diagnostics=[*_few_recaptures(study.r1, study.r2), *_above_one(study)],
            plots={"recoveries": partial(draw_recoveries, study, study.survival()[0])},
            simulate=lambda rng: self._fit_one(study.redrawn(rng)),
        )

    @classmethod
    def example(cls) -> Example:
        """Two simulated lakes, in which a tenth of the marks at large are recovered."""
        rng, first, second = np.random.default_rng(1), [3000, 2500], [2000, 1800]
        counts = {
            "lake": ["Long", "Mud"],
            "first": first,
            "second": second,
            "recovered_first": rng.binomial(first, [0.06, 0.045]),
            "recovered_second": rng.binomial(second, 0.1),
        }
        formula = f"cbind({', '.join(cls._usual_names)}) ~ lake"
        return Example(
            formula, pd.DataFrame(counts), labels=["lake"], additive=False, experiments=True
        )


class TripleCatch(_BatchMarks):
    """Abundance at the second of three samples of an open population (Bailey 1951).

    ``auxiliary`` holds ``survival`` from the first sample to the second. With individual tags,
    ``JollySeber`` makes better use of the data.

    Parameters
    ----------
    formula
        ``"cbind(marked_1, caught_2, recaptured_12, marked_2, recaptured_13, recaptured_23) ~ 1"``:
        the fish marked in sample 1; those caught in sample 2, the marked ones among them, and the
        others that got a second kind of mark; and the fish of sample 3 with each mark. Groups go
        on the right.
    data
        One row per experiment.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> counts = {"m1": [500], "c2": [479], "r12": [59], "m2": [400], "r13": [45], "r23": [49]}
    >>> res = fm.TripleCatch("cbind(m1, c2, r12, m2, r13, r23) ~ 1", counts).fit()
    >>> round(res.estimate), float(res.auxiliary.loc["survival", "estimate"])
    (2880, 0.72)

    References
    ----------
    Bailey, N. T. J. (1951). On estimating the size of mobile populations from capture-recapture
    data. Biometrika 38, 293-306.

    Ricker, W. E. (1975). Computation and interpretation of biological statistics of fish
    populations. Bulletin 191, Fisheries Research Board of Canada.
    """

    _usual_names = (
        "marked_1",
        "caught_2",
        "recaptured_12",
        "marked_2",
        "recaptured_13",
        "recaptured_23",
    )

    def __init__(self, formula: str, data: pd.DataFrame, *, columns: Columns | None = None) -> None:
        super().__init__(formula, data, columns=columns)
        counts, names = self._read_counts(), self.formula.responses
        for part, whole in ((2, 0), (2, 1), (4, 0), (5, 3)):
            self._require_at_most(counts, part, whole)
        self.data.refuse(
            counts[:, 3] > counts[:, 1] - counts[:, 2],
            f"{names[3]} is above the unmarked fish of sample 2, {names[1]} - {names[2]}",
            f"Count every fish of that sample in {names[1]}, and only the newly marked in "
            f"{names[3]}.",
        )
        self._studies = [
            Catches(Releases(m1, m2, r13, r23), c2, r12)
            for m1, c2, r12, m2, r13, r23 in self._by_group(counts)
        ]

    def fit(self, method: str = "triple_catch") -> Results:
        """Estimate abundance at the second sample, in each experiment.

        Parameters
        ----------
        method
            "triple_catch", the only one.
        """
        choose("method", method, ["triple_catch"])
        return self.each_group(self._groups, lambda i: self._fit_one(self._studies[i]))

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return write_up.TRIPLE_CATCH

    def _fit_one(self, study: Catches) -> Results:
        releases = study.releases
        _require_recoveries(releases)
        size, variance = study.abundance()
        abundance = Estimates(
            size,
            {"sampling": [variance]},
            unit="Abundance at sample 2",
            seen=study.c2,
            unbounded=study.r12 == 0 or releases.r2 == 0,
            default_interval="log_wald",
            resample=lambda rng: study.redrawn(rng).abundance()[0],
        )
        survival = replace(
            _survival(releases),
            index=pd.Index(["survival"]),
            resample=lambda rng: study.redrawn(rng).releases.survival()[0],
        )
        recaptures, (s, _) = (study.r12, releases.r1, releases.r2), releases.survival()
        return self.results(
            abundance,
            method="triple_catch",
            facts={"Marked": releases.m1 + releases.m2, "Recaptures": sum(recaptures)},
            diagnostics=[*_few_recaptures(*recaptures), *_above_one(releases)],
            blocks={"auxiliary": survival},
            plots={
                "catch": partial(draw_second_sample, study.c2, study.r12, size, s * releases.m1),
                "recoveries": partial(draw_recoveries, releases, s),
            },
            simulate=lambda rng: self._fit_one(study.redrawn(rng)),
        )

    @classmethod
    def example(cls) -> Example:
        """Two simulated lakes of 20,000 and 15,000 fish, of which 60% survive a period."""
        rng, size, marked = np.random.default_rng(1), np.array([20_000, 15_000]), [2500, 2000]
        alive = rng.binomial(marked, 0.6)
        recaptured, unmarked = rng.binomial(alive, 0.12), rng.binomial(size - alive, 0.12)
        later = rng.binomial(alive, 0.1), rng.binomial(unmarked, 0.1)
        columns = marked, recaptured + unmarked, recaptured, unmarked, *later
        counts = {"lake": ["Long", "Mud"], **dict(zip(cls._usual_names, columns, strict=True))}
        formula = f"cbind({', '.join(cls._usual_names)}) ~ lake"
        return Example(formula, pd.DataFrame(counts), labels=["lake"], experiments=True)


def _require_recoveries(study: Releases) -> None:
    if study.m1 == 0 or study.m2 == 0:
        raise EstimationError("One of the two releases has no fish, so there is no estimate.")
    if study.r1 == 0:
        raise EstimationError(
            "No fish of the first release was recovered after the second, so the estimate would "
            "be 0 with an error of 0. Add later recoveries of both releases, or pool groups."
        )


def _survival(study: Releases) -> Estimates:
    s, variance = study.survival()
    return Estimates(
        s,
        {"sampling": [variance]},
        kind="probability",
        unit="Survival",
        unbounded=study.r2 == 0,
        default_interval="log_wald",
    )


def _few_recaptures(*counts: float) -> list[Diagnostic]:
    if min(counts) >= _FEW_RECAPTURES:
        return []
    message = (
        f"A count of recaptures is below {_FEW_RECAPTURES}. The estimate may be biased and its "
        "standard error too small; rely on the interval."
    )
    return [Diagnostic("few_recaptures", message)]


def _above_one(study: Releases) -> list[Diagnostic]:
    s, _ = study.survival()
    message = (
        f"Survival is {s:.3g}, above 1, and is not clipped. It may be chance; or the second "
        "release suffered from marking, or was less likely to be recovered."
    )
    return [Diagnostic("inadmissible", message)] if s > 1 else []
