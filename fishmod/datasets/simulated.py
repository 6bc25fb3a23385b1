"""Simulated studies, for designs of which the papers print no raw data. No animal here is real."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special


class PlotSurvey(NamedTuple):
    groups: pd.DataFrame
    strata: pd.DataFrame
    trials: pd.DataFrame
    truth: int


def simulate_trout(seed: int = 1, size: int = 1000) -> pd.DataFrame:
    """SIMULATED: the fish caught on four occasions from a population of ``size`` trout.

    One row per fish caught: ``history`` (text, 1 where caught), ``sex``, ``length`` (cm) and
    ``weight`` (g). Capture probability differs between occasions and rises with length.
    """
    rng = np.random.default_rng(seed)
    sex = rng.choice(["female", "male"], size)
    length = np.round(rng.gamma(25, 1.0, size) + 2 * (sex == "female"), 1)
    weight = np.round(0.011 * length**3 * rng.lognormal(0, 0.08, size))
    chance = special.expit(np.array([-1.2, -0.8, -1.4, -1.0]) + 0.08 * (length[:, None] - 26))
    caught = rng.random(chance.shape) < chance
    history = ["".join(row) for row in np.where(caught, "1", "0")]
    fish = pd.DataFrame({"history": history, "sex": sex, "length": length, "weight": weight})
    return fish[caught.any(axis=1)].reset_index(drop=True)


def simulate_plot_survey(seed: int = 1) -> PlotSurvey:
    """SIMULATED: an aerial count of groups of animals on a stratified sample of plots.

    Returns
    -------
    groups
        One row per group seen: ``stratum``, ``plot``, ``total``, ``males``, ``females`` and the
        percentage of ``cover`` around it.
    strata
        ``stratum``, ``plots_total`` and ``plots_sampled``.
    trials
        150 groups known to be present: ``cover``, and whether they were ``observed``.
    truth
        The number of animals in all plots.
    """
    rng = np.random.default_rng(seed)
    names = np.array(["low", "medium", "high"])
    plots, sampled, density = np.array([150, 100, 40]), np.array([15, 20, 15]), np.array([2, 5, 12])
    stratum = np.repeat(np.arange(3), plots)
    flown = np.concatenate([rng.permutation(n) < m for n, m in zip(plots, sampled, strict=True)])
    plot = np.repeat(np.arange(len(stratum)), rng.poisson(rng.gamma(4, density[stratum] / 4)))
    total = 1 + rng.poisson(1.0, len(plot))
    males = rng.binomial(total, 0.4)

    def sighting(count: int) -> tuple[np.ndarray, np.ndarray]:
        cover = 5 * rng.integers(0, 17, count)
        return cover, rng.random(count) < special.expit(2.0 - 0.035 * cover)

    cover, seen = sighting(len(plot))
    groups = pd.DataFrame(
        {
            "stratum": names[stratum[plot]],
            "plot": plot + 1,
            "total": total,
            "males": males,
            "females": total - males,
            "cover": cover,
        }
    )
    trial_cover, observed = sighting(150)
    return PlotSurvey(
        groups[seen & flown[plot]].reset_index(drop=True),
        pd.DataFrame({"stratum": names, "plots_total": plots, "plots_sampled": sampled}),
        pd.DataFrame({"observed": observed.astype(int), "cover": trial_cover}),
        int(total.sum()),
    )
