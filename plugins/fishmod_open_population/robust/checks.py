"""What speaks against a robust design: impossible histories, removals and the tests of fit."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import Array, Diagnostic, Histories, Hypothesis, Table
from fishmod_open_population.fit_tests import FitTests
from fishmod_open_population.robust.sessions import Sessions

_MOST_REMOVED = 0.05
_RECAPTURES_PER_PARAMETER = 5
_OF_MISSED_FISH = ["2.CT", "2.CL"]


def refuse_impossible(
    animals: Table, fish: Histories, sessions: Sessions, fixed: dict[str, Array], all_stay: bool
) -> None:
    """Histories that the fixed rates rule out. ``all_stay`` if there is no emigration."""
    pooled = sessions.pooled(fish)
    alive = pooled.marked & (np.arange(len(sessions)) <= pooled.last[:, None])
    present = (pooled.caught | (alive & all_stay))[:, sessions.of_sample]
    for j in np.flatnonzero(fixed["capture"] == 0):
        problem = f"caught on occasion {j + 1}, where capture is fixed at 0"
        animals.refuse(fish.caught[:, j], problem)
    for j in np.flatnonzero(fixed["capture"] == 1):
        problem = f"missed on occasion {j + 1}, where capture is fixed at 1, yet present then"
        animals.refuse(present[:, j] & ~fish.caught[:, j], problem)
    for t in np.flatnonzero(fixed["survival"] == 0):
        problem = f"alive after session {t + 1}, from which survival is fixed at 0"
        animals.refuse(alive[:, t + 1], problem)


def many_removed(fish: Histories, sessions: Sessions) -> list[Diagnostic]:
    """A finding where the misses of fish that were no longer there may matter."""
    share = fish.freq @ fish.removed / fish.freq.sum()
    if share <= _MOST_REMOVED or np.isin(fish.last[fish.removed], sessions.ends).all():
        return []
    message = (
        f"{share:.0%} of the fish were removed. Each counts as open to capture for the rest of its "
        "session, so capture is too low and abundance too high. Compare each session's abundance "
        "with that of Huggins, which allows for removals."
    )
    return [Diagnostic("removals_ignored", message)]


def few_recaptures(fish: Histories, parameters: int) -> list[Diagnostic]:
    recaptures = fish.freq @ (fish.caught.sum(axis=1) - 1)
    if recaptures >= _RECAPTURES_PER_PARAMETER * parameters:
        return []
    message = (
        f"{recaptures:,.0f} recaptures are few for {parameters} parameters, so abundance tends to "
        "be too high. Rely on the limits, or simplify a formula."
    )
    return [Diagnostic("few_recaptures", message)]


class SessionTests(FitTests):
    """The tests of fit, with each session as one occasion. They hold under random emigration."""

    def m_array(self) -> pd.DataFrame:
        return super().m_array().rename_axis(index={"occasion": "session"})

    def _advice(self, allowed_for: Sequence[str]) -> str:
        tested = self.table.drop(list(allowed_for), errors="ignore")
        clear = tested[tested["pvalue"] < 0.05]
        if "2.CT" in clear.index and "3.SR" not in clear.index and clear.loc["2.CT", "z"] < 0:
            return (
                "2.CT points to fish that stay away for several sessions, or to unequal "
                "catchability: try emigration='markov', or add a covariate."
            )
        return super()._advice(allowed_for).replace("in CormackJollySeber, ", "")


class MarkovTests(SessionTests):
    """Without 2.CT and 2.CL. They compare the fish that were caught with those that were not,
    which differ under Markovian emigration even if the model is right.
    """

    @cached_property
    def table(self) -> pd.DataFrame:
        table = FitTests(self.releases, self.index).table.drop(_OF_MISSED_FISH)
        statistic, df = table[["statistic", "df"]].iloc[:-1].sum()
        pvalue = special.chdtrc(df, statistic) if df else np.nan
        table.loc["total", ["statistic", "df", "pvalue"]] = [statistic, int(df), pvalue]
        return table

    def tests(self) -> dict[str, Hypothesis]:
        tests = super().tests()
        return tests | {"total": Hypothesis.summed("3.SR and 3.Sm", [tests["3.SR"], tests["3.Sm"]])}

    def findings(self, dispersion: float, allowed_for: Sequence[str] = ()) -> list[Diagnostic]:
        return super().findings(dispersion, [*allowed_for, *_OF_MISSED_FISH])
