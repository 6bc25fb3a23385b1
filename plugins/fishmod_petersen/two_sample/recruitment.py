"""Recruitment: the population at marking, when small fish have grown into the second sample."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from fishmod.plugin import (
    Array,
    Columns,
    EstimationError,
    Example,
    FormulaError,
    Hypothesis,
    Results,
    WriteUp,
    constant,
    significance,
    unmeasured,
)
from fishmod_petersen.declarations import ANIMALS
from fishmod_petersen.experiments import Experiments, SizeEstimate, few_recaptures
from fishmod_petersen.frequencies.laws import log_choose
from fishmod_petersen.two_sample import plots, recruitment_write_up

_FIRST_CLEAR = "first step without recruits"


@dataclass(frozen=True, eq=False)
class Lengths:
    """The second sample's distinct lengths in order, with the marked and unmarked fish at each."""

    lengths: Array
    recaptured: Array
    unmarked: Array
    marked: float

    def gaps(self) -> tuple[Array, Array]:
        """The unmarked fish between successive recaptures, and the runs of tied recaptures."""
        ties = self.recaptured.astype(int)
        return np.bincount(np.cumsum(ties), self.unmarked, ties.sum() + 1), ties[ties > 0]


def _pvalue(gaps: Array, k: int) -> float:
    """Of s or more fish in the first k gaps: under k recaptures among the first s + k - 1 fish."""
    m, u, s = len(gaps) - 1, gaps.sum(), gaps[:k].sum()
    if not s:
        return 1.0
    x = np.arange(max(s + k - 1 - u, 0), min(k - 1, m) + 1)
    logs = log_choose(m, x) + log_choose(u, s + k - 1 - x) - log_choose(u + m, s + k - 1)
    return min(float(np.exp(logs).sum()), 1.0)


def test_recruitment(gaps: ArrayLike, k: int = 1) -> Hypothesis:
    """Robson and Flick's (1965) test for too many unmarked fish among the smallest.

    Parameters
    ----------
    gaps
        The unmarked fish below, between and above the recaptures, in order of length.
    k
        The number of gaps, from the first, that are tested together.
    """
    counts = np.array(
        [
            constant("Each gap", each, minimum=0, whole=True)
            for each in np.array(gaps, dtype=object).flat
        ]
    )
    k = int(constant("k", k, minimum=1, maximum=len(counts) - 1, whole=True))
    return Hypothesis(
        "The smallest fish hold no recruits", counts[:k].sum(), np.nan, _pvalue(counts, k)
    )


class Recruitment(Experiments[Lengths]):
    """Abundance at marking, from the lengths of the second sample (Robson and Flick 1965).

    Parameters
    ----------
    formula
        ``"cbind(length, recaptured) ~ 1"``, the second being 1 for a marked fish.
    data
        One row per fish of the second sample, or per ``freq`` fish.
    marked
        The marks released; a mapping if there are several groups.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    Made-up counts, in which the shortest fish are recruits:

    >>> import fishmod as fm
    >>> fish = {
    ...     "length": [15, 20, 25, 30, 35, 40] * 2,
    ...     "recaptured": [0] * 6 + [1] * 6,
    ...     "freq": [200, 45, 110, 150, 85, 40, 0, 5, 12, 16, 9, 4],
    ... }
    >>> res = fm.Recruitment("cbind(length, recaptured) ~ 1", fish, marked=300).fit()
    >>> round(res.estimate)
    3126

    References
    ----------
    Nyangoma, S. O. (1991). On the capture-recapture methods of estimating population size. MSc
    dissertation, University of Nairobi.

    Robson, D. S. and Flick, W. A. (1965). A non-parametric statistical method for culling recruits
    from a mark-recapture experiment. Biometrics 21, 936-947.
    """

    declarations = (replace(ANIMALS, row="fish of the second sample", response="measure"),)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        marked: Any,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        if len(self.formula.responses) != 2:
            raise FormulaError("The left of ~ must be cbind(length, recaptured).")
        (length, tagged), freq = self.formula.response(self.data).T, self.data.frequencies()
        self.data.refuse(
            (tagged != 0) & (tagged != 1), "must be 0 or 1", column=self.formula.responses[1]
        )
        self.diagnostics += unmeasured(self.data, self.formula.responses[:1], length)
        groups, self._studies = self._rows(), []
        for rows, total in zip(groups, self._per_group("marked", marked), strict=True):
            lengths, rank = np.unique(length[rows], return_inverse=True)
            m, u = (np.bincount(rank, freq[rows] * (tagged[rows] == kind)) for kind in (1, 0))
            marks = constant("marked", total, minimum=max(m.sum(), 1), whole=True)
            self._studies.append(Lengths(lengths, m, u, marks))

    def fit(
        self, *, alpha: float = 0.05, pools: Sequence[int] = (), successive: int = 1
    ) -> Results:
        """Drop gaps from the smallest up while they hold too many unmarked fish, and use the rest.

        Parameters
        ----------
        alpha
            The level of each test.
        pools
            How many gaps to test together at each of the first steps. Later steps take one, or as
            many as there are recaptures of one length.
        successive
            2 or 3: also go on while the sum of so many p-values in a row is significant.
        """
        sizes = [
            int(constant("Each pool", each, minimum=1, whole=True)) for each in np.ravel(pools)
        ]
        run = int(constant("successive", successive, minimum=1, maximum=3, whole=True))
        level = significance(alpha)
        return self._fit_each("Robson and Flick", lambda study: _solve(study, level, sizes, run))

    def _seen(self, study: Lengths) -> float:
        return study.marked

    def _draw(self, study: Lengths, size: int, rng: np.random.Generator) -> Lengths:
        cells = np.array([study.recaptured, study.unmarked])
        m, u = rng.multinomial(round(cells.sum()), cells.ravel() / cells.sum()).reshape(2, -1) * 1.0
        return Lengths(study.lengths, m, u, study.marked)

    def _describe(self, study: Lengths, estimate: SizeEstimate) -> dict[str, Any]:
        m = study.recaptured.sum()
        return {
            "facts": {
                "Marked": study.marked,
                "Examined": m + study.unmarked.sum(),
                "Recaptured": m,
            },
            "diagnostics": few_recaptures(m),
            "plots": {"lengths": partial(_draw_lengths, study, estimate)},
        }

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return recruitment_write_up.write_up(
            float(options["alpha"]),
            [int(each) for each in np.ravel(options["pools"])],
            int(options["successive"]),
            ties=any((study.recaptured > 1).any() for study in self._studies),
            groups=len(self._studies),
        )

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        length = np.append(rng.uniform(20, 45, 900), rng.uniform(12, 19, 200)).round(3)
        recaptured = (np.arange(1100) < 900) & (rng.random(1100) < 0.12)
        simulated = pd.DataFrame({"length": length, "recaptured": recaptured})
        simulated["sex"] = rng.choice(["female", "male"], 1100)
        marked = {"female": 300, "male": 300}
        return Example(
            "cbind(length, recaptured) ~ sex", simulated, {"marked": marked}, experiments=True
        )


def _draw_lengths(study: Lengths, estimate: SizeEstimate, ax: Any) -> None:
    steps = int(estimate.auxiliary[_FIRST_CLEAR][0])
    dropped = estimate.tables()["steps"]["gaps"].iloc[:steps].sum()
    cut = study.lengths[np.searchsorted(np.cumsum(study.recaptured), dropped)]
    per_mark = (estimate.size + 1) / (study.marked + 1) - 1
    plots.draw_lengths(ax, study.lengths, study.recaptured, study.unmarked, per_mark, cut)


def _test_steps(
    gaps: Array, ties: Array, alpha: float, pools: list[int], successive: int
) -> tuple[int, list[int], list[float]]:
    """The first step without recruits; and each tested step's first gap and p-value."""
    # A step ends only where a run of tied recaptures does.
    ends, starts = np.cumsum(ties), [0]
    pvalues: list[float] = []

    def pvalue(step: int) -> float:
        while len(pvalues) <= step and starts[-1] < len(gaps) - 1:
            wanted = starts[-1] + (pools[len(pvalues)] if len(pvalues) < len(pools) else 1)
            starts.append(int(ends[min(int(np.searchsorted(ends, wanted)), len(ends) - 1)]))
            pvalues.append(_pvalue(gaps[starts[-2] :], starts[-1] - starts[-2]))
        return pvalues[step] if step < len(pvalues) else 1.0

    step = 0
    while any(
        sum(map(pvalue, range(step, step + c))) < (math.factorial(c) * alpha) ** (1 / c)
        for c in range(1, successive + 1)
    ):
        step += 1
    return step, starts, pvalues


def _mean_and_spread(gaps: Array, ties: Array, first: int) -> tuple[float, float]:
    """The mean and the variance of the gaps from ``first`` on."""
    ends, rest = np.cumsum(ties), gaps[first:]
    tied = ties[np.searchsorted(ends, first) :]
    if tied.max() == 1:
        return rest.mean(), rest.var(ddof=1)
    # Unmarked fish that tie with recaptures would otherwise all fall in the last of their gaps.
    blocks, weights = gaps[ends[-len(tied) :]], (tied + np.append(tied[1:], 1)) / 2
    squares = np.sum((blocks - weights * (blocks.sum() / weights.sum())) ** 2)
    # The unmarked fish of the first length all count, so all of its recaptures must too.
    return blocks.sum() / tied.sum(), squares * len(blocks) / max(len(blocks) - 1, 1) / len(rest)


def _solve(study: Lengths, alpha: float, pools: list[int], successive: int) -> SizeEstimate:
    gaps, ties = study.gaps()
    step, starts, pvalues = _test_steps(gaps, ties, alpha, pools, successive)
    k = len(gaps) - starts[step + 1] if step + 1 < len(starts) else 0
    if k < 2:
        raise EstimationError(
            "Fewer than two gaps between recaptures are free of recruits, so there is no estimate."
        )
    mean, spread = _mean_and_spread(gaps, ties, starts[step + 1])
    steps = {"gaps": np.diff(starts), "pvalue": pvalues}
    size = (study.marked + 1) * (mean + 1) - 1
    variance = (study.marked + 1) ** 2 * spread / k
    # Few gaps often understate their own spread, so it is no less than random mixing would give.
    mixed = (1 - k / (study.marked + 1)) * mean / (mean + 1) / k
    shape = 1 / max(variance / size**2, mixed, 1e-12)

    def limits(alpha: float) -> tuple[float, float]:
        lower, upper = size * shape / special.gammaincinv(shape, [1 - alpha / 2, alpha / 2])
        return lower, upper

    return SizeEstimate(
        size,
        variance,
        {"gamma": limits},
        auxiliary={_FIRST_CLEAR: (step + 1, np.nan)},
        tests={
            "no_recruitment": Hypothesis(
                "The smallest fish hold no recruits", gaps[: starts[1]].sum(), np.nan, pvalues[0]
            )
        },
        tables=lambda: {
            "steps": pd.DataFrame(steps, pd.RangeIndex(1, len(pvalues) + 1, name="step"))
        },
    )
