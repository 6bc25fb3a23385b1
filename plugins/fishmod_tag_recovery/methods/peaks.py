"""The peaks of the likelihood: which is reported, and what is said of the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import Diagnostic, Hypothesis, listing
from fishmod_tag_recovery.mathematics.search import ENDLESS, NONE, Peak, Problem

# Peaks whose log-likelihoods differ by less are one.
_SAME = 1e-4


@dataclass(frozen=True, eq=False)
class Peaks:
    """``near`` holds the distinct maxima that may be reported, best first.

    ``steep`` holds those that a regression reaches only by a slope that distorts most strata. They
    are named but never adopted, since chance often makes one the highest, far from the truth.
    """

    problem: Problem
    near: list[Peak]
    steep: list[Peak]

    @classmethod
    def of(cls, problem: Problem, df: int, *, thorough: bool) -> "Peaks":
        climbs = [problem.climb(start) for start in problem.first_starts()]
        if not thorough:
            return cls(problem, _distinct(climbs), [])
        best = min(climbs, key=lambda peak: peak.at.loss)
        doubtful = (
            not all(peak.converged and peak.at.loss < best.at.loss + 1e-6 for peak in climbs)
            or best.at.beta.min() < NONE
            or np.any(best.at.theta[problem.n == 0] > 0)
            or Hypothesis.chi_square("", 2 * best.at.loss, df).pvalue < 0.05
        )
        if doubtful:
            climbs += [problem.climb(start) for start in problem.further_starts(best)]
        rivals = [problem.climb(start) for start in problem.rival_starts()]
        if problem.rates.offset is None:
            return cls(problem, _distinct([*climbs, *rivals]), [])
        near = _distinct(climbs)
        steep = [
            rival
            for rival in _distinct(rivals)
            if (rival.converged or rival.at.loss < near[0].at.loss)
            and all(abs(rival.at.loss - peak.at.loss) > _SAME for peak in near)
        ]
        return cls(problem, near, steep)

    @property
    def best(self) -> Peak:
        return self.near[0]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The reported peak, and then any others from the highest down."""
        others = sorted([*self.near[1:], *self.steep], key=self._gain, reverse=True)
        if not others:
            return {}
        rows = [(self._size(peak), self._gain(peak)) for peak in (self.best, *others)]
        return {"optima": pd.DataFrame(rows, columns=["estimate", "llf_change"])}

    def remarks(self, fit: Hypothesis, *, poor: bool) -> tuple[list[Diagnostic], list[str]]:
        """A diagnostic, or a note if the model fits and the other peaks are far lower."""
        if higher := [peak for peak in self.steep if self._gain(peak) > 0]:
            misfit = f", of a model that does not fit (p = {fit.pvalue:.2g})"
            message = (
                f"This maximum is a local one{misfit if fit.pvalue < 0.05 else ''}. Other totals "
                f"are {self._listed(higher)} in log-likelihood. They need a slope so steep that "
                "one stratum holds most of the untagged fish, and are not adopted. See "
                "tables['optima']; mark impossible= cells, or pool the sparse strata."
            )
            return [Diagnostic("several_optima", message)], []
        if len(self.near) == 1:
            return [], []
        message = (
            "Different starts reach different maxima. The best is reported; the others give "
            f"{self._listed(self.near[1:])}."
        )
        if poor or self._gain(self.near[1]) > -5:
            return [Diagnostic("several_optima", message)], []
        return [], [message]

    def _gain(self, peak: Peak) -> float:
        return self.best.at.loss - peak.at.loss

    def _size(self, peak: Peak) -> float:
        endless = peak.at.beta.max() > ENDLESS
        return np.inf if endless else self.problem.size(peak.at.beta)

    def _listed(self, peaks: list[Peak]) -> str:
        def described(peak: Peak) -> str:
            gain = self._gain(peak)
            return f"{self._size(peak):,.0f} ({abs(gain):.1f} {'higher' if gain > 0 else 'lower'})"

        return listing(map(described, peaks), 4)


def _distinct(climbs: list[Peak]) -> list[Peak]:
    peaks: list[Peak] = []
    for peak in sorted(climbs, key=lambda peak: (round(peak.at.loss, 6), not peak.converged)):
        if not peaks or (peak.converged and peak.at.loss > peaks[-1].at.loss + _SAME):
            peaks.append(peak)
    return peaks
