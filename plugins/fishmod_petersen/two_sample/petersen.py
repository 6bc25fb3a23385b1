"""Petersen: abundance from one release of marks and one later sample."""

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
    Estimates,
    Example,
    Hypothesis,
    Results,
    WriteUp,
    as_numbers,
    choose,
    listing,
    switch,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import with_role
from fishmod_petersen.experiments import FEW_RECAPTURES
from fishmod_petersen.headings import DEATHS, columns_counting
from fishmod_petersen.histories import read_histories
from fishmod_petersen.two_sample import assumptions, petersen_write_up
from fishmod_petersen.two_sample.counts import (
    DIED,
    EXPERIMENTS,
    FISH,
    holds_two_sample_histories,
    read_counts,
    read_deaths,
)
from fishmod_petersen.two_sample.petersen_plots import Fitted
from fishmod_petersen.two_sample.sampling import SAMPLINGS


class Petersen(OneCensus):
    """Abundance of a closed population from fish marked, fish examined, and marks among them.

    Parameters
    ----------
    formula
        ``"cbind(n1, n2, m2) ~ lake"``: marked, examined and recaptured, with one row for each
        group on the right. Or a row per fish: ``"cbind(first, second) ~ 1"``, ``"history ~ 1"``.
    data
        Its roles are ``survey`` (the column ``year``); ``deaths``, fish killed in marking, which
        are added to the estimate; and for rows of fish ``freq``, ``length``, which is tested, and
        ``removed``: a fish not put back after the first sample is no mark, and is added too.
    replacement
        Whether a fish can be counted twice in the second sample, as in resighting.
    pool
        Add the counts of a group's rows into one experiment.
    stop
        For inverse sampling: the second sample went on until it held a fixed number of "marked",
        or of "unmarked", fish.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> res = fm.Petersen.from_counts(marked=120, examined=180, recaptured=48).fit()
    >>> round(res.estimate), [round(limit) for limit in res.interval()]
    (446, [377, 560])

    References
    ----------
    Bailey, N. T. J. (1951). On estimating the size of mobile populations from capture-recapture
    data. Biometrika 38, 293-306.

    Chapman, D. G. (1951). Some properties of the hypergeometric distribution with applications to
    zoological sample censuses. University of California Publications in Statistics 1(7), 131-160.

    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Petersen, C. G. J. (1896). The yearly immigration of young plaice into the Limfjord from the
    German Sea. Report of the Danish Biological Station 6, 1-48.

    Seber, G. A. F. (1970). The effects of trap response on tag recapture estimates. Biometrics 26,
    13-22.
    """

    declarations = (EXPERIMENTS, FISH)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        replacement: bool = False,
        pool: bool = False,
        stop: str | None = None,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        self._replacement = switch("replacement", replacement)
        self._groups = self.groups()
        self._counts = read_counts(
            self, self._groups, replacement=self._replacement, pool=switch("pool", pool)
        )
        self._pooled = pool and len(self._groups) < len(self.data)
        self._stop = choose("stop", stop, ("marked", "unmarked")) if stop else None
        if (self._stop, self._replacement) not in SAMPLINGS:
            raise DataError(
                "Sampling with replacement can stop only at a fixed number of marked fish."
            )
        _, n2, m = self._counts
        if stop:
            none = (m if stop == "marked" else n2 - m) == 0
            self.data.refuse(
                none[self._groups.codes],
                f"with stop={stop!r} the sample must hold a fish that is {stop}",
            )
        self._deaths = self._groups.sum(read_deaths(self))

    def declared(self) -> Sequence[Declaration]:
        if self.holds_histories():
            return [FISH]
        deaths = replace(DIED, maybe=(*DIED.maybe, *columns_counting(self.data, *DEATHS)))
        # read_counts judges the counts and then the repeated rows, so that one error names all.
        return [replace(with_role(EXPERIMENTS, deaths), response="signed", key=())]

    def holds_histories(self) -> bool:
        return holds_two_sample_histories(self)

    @classmethod
    def from_counts(
        cls,
        *,
        marked: float,
        examined: float,
        recaptured: float,
        deaths: float = 0,
        replacement: bool = False,
        stop: str | None = None,
    ) -> Petersen:
        """One experiment, from its three counts.

        Parameters
        ----------
        marked, examined, recaptured
            The marked fish released alive, the fish of the second sample, and the marks among them.
        deaths
            Fish killed in marking, which are added to the estimate.
        replacement, stop
            As for ``Petersen``.
        """
        counts = {"marked": marked, "examined": examined, "recaptured": recaptured} | (
            {"deaths": deaths} if deaths else {}
        )
        formula = "cbind(marked, examined, recaptured) ~ 1"
        return cls(formula, pd.DataFrame([counts]), replacement=replacement, stop=stop)

    def fit(self, method: str | None = None) -> Results:
        """Estimate each group on its own.

        Parameters
        ----------
        method
            "chapman" (the default), "petersen" or "bailey"; for comparison "ricker", "gaskell_parr"
            or "eberhardt". With replacement "bailey" or "petersen"; with ``stop``, "inverse".

        Notes
        -----
        The default interval is ``exact``, or ``binomial`` for a fixed sample with replacement.
        """
        methods = SAMPLINGS[self._stop, self._replacement].methods
        return self._fit(
            self._counts, choose("method", method or next(iter(methods)), methods), self._tests()
        )

    def _tests(self) -> dict[str, Hypothesis]:
        """If either of the first two passes, the groups of one survey could be pooled."""
        (n1, n2, m), tests = self._counts, {}
        if self._replacement:
            return {}
        if len(m) > 1 and len(self.groups([])) == 1:
            tests["recapture_rate"] = Hypothesis.independence(
                assumptions.RECAPTURE_RATE, [m, n1 - m]
            )
            tests["marked_fraction"] = Hypothesis.independence(
                assumptions.MARKED_FRACTION, [m, n2 - m]
            )
        if (length := self.data.role("length")) and self.holds_histories():
            fish = read_histories(self)
            caught, freq = fish.caught, fish.freq
            size = as_numbers(self.data.series(length))
            used = caught[:, 0] & ~fish.removed & np.isfinite(size)
            tests[assumptions.SIZE_TEST] = assumptions.mann_whitney(
                size[used], caught[used, 1], freq[used], length, self._groups.codes[used]
            )
        return tests

    def _fit(self, counts: Array, method: str, tests: dict[str, Hypothesis]) -> Results:
        (n1, n2, m), deaths = counts, self._deaths
        sampling = SAMPLINGS[self._stop, self._replacement]
        estimator = sampling.methods[method]
        size, variance = estimator(n1, n2, m)
        seen = n1 if self._replacement else n1 + n2 - m
        whole = np.round(np.maximum(np.where(np.isinf(size), seen, size), seen))

        def resample(rng: np.random.Generator) -> Array:
            if self._stop or self._replacement:
                return estimator(n1, *sampling.draw(rng, whole, n1, n2, m))[0] + deaths
            if method == "bailey":
                return estimator(n1, n2, rng.binomial(n2.astype(int), m / n2) * 1.0)[0] + deaths
            return estimator(*_fates_anew(counts, whole, rng))[0] + deaths

        def simulate(rng: np.random.Generator) -> Results:
            return self._fit(np.array([n1, *sampling.draw(rng, whole, n1, n2, m)]), method, {})

        def limits(name: str, alpha: float) -> tuple[Array, Array]:
            lower, upper = sampling.intervals[name](n1, n2, m, alpha)
            return lower + deaths, upper + deaths

        # Limits from the counts alone assume equal catchability, which Eberhardt's estimate denies.
        names = [] if method == "eberhardt" else list(sampling.intervals)
        intervals = {name: partial(limits, name) for name in names}
        estimates = Estimates(
            size + deaths,
            {"sampling": variance},
            self._groups.index,
            seen=seen + deaths,
            floor=seen + deaths,
            unbounded=m == 0,
            intervals=intervals,
            default_interval=next(iter(names), None),
            resample=resample,
        )
        fitted = Fitted(
            self._groups, counts, deaths, self._replacement, size + deaths, seen + deaths, intervals
        )
        return self.results(
            estimates,
            method=method + sampling.words,
            plots=fitted.plots(),
            tests=tests,
            diagnostics=[*self._findings(m, size, variance), *_selective(tests)],
            simulate=simulate if np.isfinite(size).all() else None,
            **self._of_counts(counts),
        )

    def _of_counts(self, counts: Array) -> dict[str, Any]:
        """What the results say of the data, whatever the method."""
        table = pd.DataFrame(counts.T, self._groups.index, ["marked", "examined", "recaptured"])
        notes = ["The rows of each group were pooled into one experiment."] if self._pooled else []
        return {"facts": _facts(counts, self._deaths), "notes": notes, "tables": {"counts": table}}

    def _findings(self, m: Array, size: Array, variance: Array) -> list[Diagnostic]:
        value = (
            "is infinite"
            if np.isinf(size[m == 0]).any()
            else "is the formula's value, and not usable"
        )
        checks = {
            "no_recaptures": (
                m == 0,
                f"No marks were recaptured{{}}. The estimate {value}; only the lower limit has "
                "meaning, there and in any total that includes it.",
            ),
            "unbounded": (
                (m > 0) & np.isinf(size),
                "This estimator is infinite with one recapture{}. Use chapman.",
            ),
            "few_recaptures": (
                (m > 0) & (m < FEW_RECAPTURES),
                f"Fewer than {FEW_RECAPTURES} marks were recaptured{{}}. The estimate may be "
                "biased and its standard error too small; rely on the interval.",
            ),
            "zero_variance": (
                (m > 0) & (variance == 0),
                "Every mark was recaptured, or every fish examined was marked{}, so the standard "
                "error is 0. The estimate is still uncertain; rely on the default interval.",
            ),
        }
        return [
            Diagnostic(code, text.format(self._for_groups(rows)))
            for code, (rows, text) in checks.items()
            if rows.any()
        ]

    def _for_groups(self, rows: Array) -> str:
        grouped = self._groups.index.names != [None]
        return f" for {listing(self._groups.names(rows))}" if grouped else ""

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return petersen_write_up.write_up(
            method.partition(",")[0],
            self._stop,
            self._replacement,
            groups=len(self._groups),
            pooled=self._pooled and not self.holds_histories(),
            deaths=bool(self._deaths.any()),
        )

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "lake": ["Long", "Round", "Mud"],
            "n1": [120, 300, 85],
            "n2": [180, 260, 140],
            "m2": [48, 61, 39],
        }
        return Example(
            "cbind(n1, n2, m2) ~ lake", pd.DataFrame(made_up), labels=["lake"], experiments=True
        )


def _fates_anew(counts: Array, size: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The three counts, when every fish of the population falls anew into one of four histories."""
    n1, n2, m = counts
    cells = np.column_stack([m, n1 - m, n2 - m, size - (n1 + n2 - m)]) / size[:, None]
    both, first, second, _ = rng.multinomial(size.astype(int), cells).T * 1.0
    return first + both, second + both, both


def _facts(counts: Array, deaths: Array) -> dict[str, float]:
    facts = dict(zip(("Marked", "Examined", "Recaptured"), counts.sum(axis=1), strict=True))
    return facts | {"Deaths added": deaths.sum()} if deaths.any() else facts


def _selective(tests: dict[str, Hypothesis]) -> list[Diagnostic]:
    test = tests.get(assumptions.SIZE_TEST)
    message = (
        "Recapture depends on length. If the first sample was selective too, the estimate is "
        "biased, and its limits do not allow for that. Use Huggins, with length in the formula."
    )
    return test.finding("assumption_rejected", message) if test else []
