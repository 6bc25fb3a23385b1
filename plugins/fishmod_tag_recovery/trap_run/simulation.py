"""Other seasons like a fitted one, and an example."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishmod.plugin import Array
from fishmod_tag_recovery.trap_run.marks import lag_chances
from fishmod_tag_recovery.trap_run.season import Season, later
from fishmod_tag_recovery.trap_run.smooth import SmoothRun


@dataclass(frozen=True, eq=False)
class Truth:
    """Each row's unmarked run and efficiency, and the chances of each release's recaptures."""

    season: Season
    unmarked: Array
    efficiency: Array
    chances: Array

    @classmethod
    def of(cls, fit: SmoothRun) -> "Truth":
        counts, p = fit.season.counts, fit.efficiency.quantile(0.5)
        chances = p[:, None]
        if counts.lags:
            _, r = fit.field.logits(fit.mean(fit.posterior.x)[:, None])
            chances = later(counts.fished * p, counts.lags).copy()
            chances[fit.field.marks.rows] *= lag_chances(r)[..., 0]
            chances[counts.released == 0] = 0.0
        unmarked = np.round(fit.run.quantile(0.5) - counts.marked)
        return cls(fit.season, unmarked.astype(int), p, chances)

    def season_drawn(self, rng: np.random.Generator) -> Season:
        counts = self.season.counts
        catch = rng.binomial(self.unmarked, counts.fished * self.efficiency)
        fates = rng.multinomial(counts.released.astype(int), np.pad(self.chances, [(0, 0), (0, 1)]))
        drawn = replace(
            counts, unmarked=catch.astype(float), recaptured=fates[:, :-1].astype(float)
        )
        return replace(self.season, counts=drawn)


def example_weeks() -> pd.DataFrame:
    """60,000 simulated smolts in ten weeks, past a trap that catches fewer at high flow."""
    rng = np.random.default_rng(1)
    flow = np.array([21, 26, 34, 52, 75, 48, 39, 44, 28, 19])
    shares = np.array([3, 4, 11, 12, 26, 16, 9, 11, 5, 3]) / 100
    efficiency = 0.14 * (flow / 35) ** -0.6 * rng.lognormal(0, 0.25, len(flow))
    released = np.full(len(flow), 1200)
    columns = {
        "week": np.arange(14, 24),
        "released": released,
        "recaptured": rng.binomial(released, efficiency),
        "unmarked": rng.binomial(rng.multinomial(60_000, shares), efficiency),
        "flow": flow,
    }
    return pd.DataFrame(columns)
