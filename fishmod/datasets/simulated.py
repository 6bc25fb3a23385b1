"""Simulated studies, for designs of which the papers print no raw data. No animal here is real."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

_HERDING = 0.017  # the share of the fish between the bridles that enter the net
_PATCHINESS = 0.36  # the squared coefficient of variation of density between hauls


class PlotSurvey(NamedTuple):
    """The tables and the truth that ``simulate_plot_survey`` returns and describes."""

    groups: pd.DataFrame
    strata: pd.DataFrame
    trials: pd.DataFrame
    truth: int


class TrawlData(NamedTuple):
    """The tables and the truth that ``simulate_trawl_survey`` returns and describes."""

    fish: pd.DataFrame
    hauls: pd.DataFrame
    strata: pd.DataFrame
    experiment: pd.DataFrame
    truth: float


def simulate_trout(seed: int = 1, size: int = 1000) -> pd.DataFrame:
    """SIMULATED: the fish caught on four occasions from a population of ``size`` trout.

    One row per fish caught: ``history`` (text, 1 where caught), ``sex``, ``length`` (cm) and
    ``weight`` (g). Capture probability differs between occasions and rises with length.

    Parameters
    ----------
    seed
        One seed always gives the same fish.
    size
        The number of trout in the population, caught or not.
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

    Parameters
    ----------
    seed
        One seed always gives the same survey.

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


def simulate_trawl_survey(seed: int = 1, haul_sd: float = 0.5) -> TrawlData:
    """SIMULATED: a bottom-trawl survey like Yuan's (2012) for anglerfish, with its gear experiment.

    Retention and herding (0.017) are Yuan's; areas, densities and growth are invented.

    Parameters
    ----------
    seed
        One seed always gives the same survey.
    haul_sd
        The spread of the logit of retention between hauls; Yuan found 0.289.

    Returns
    -------
    fish
        ``haul``, ``length`` (cm), ``weight`` (kg) and ``age``, which is missing for a fifth.
    hauls, strata
        ``haul``, ``stratum``, ``wing_area`` and ``bridle_area``; ``stratum`` and ``area``; in km2.
    experiment
        ``haul``, ``length``, and whether the fish was ``retained``, in 36 other hauls.
    truth
        The number of fish in all strata.
    """
    rng = np.random.default_rng(seed)
    names = np.array(["north", "shelf", "slope", "south", "west"])
    area, density = np.array([52, 30, 11, 24, 40]) * 1000, np.array([90, 35, 260, 120, 60])
    stratum = np.repeat(np.arange(5), [40, 20, 25, 30, 25])
    wing = rng.uniform(0.12, 0.2, len(stratum)).round(4)
    bridle = (wing * rng.uniform(1.9, 2.4, len(stratum))).round(4)

    def encounters(expected: np.ndarray) -> pd.DataFrame:
        haul = np.repeat(np.arange(len(expected)), rng.poisson(expected))
        length = np.clip(rng.gamma(7, 6, len(haul)), 12, 126).round().astype(int)
        logit = -3.0 + 0.11 * length + rng.normal(0, haul_sd, len(expected))[haul]
        retained = rng.random(len(haul)) < special.expit(logit)
        return pd.DataFrame({"haul": haul + 1, "length": length, "retained": retained.astype(int)})

    patchiness = rng.gamma(1 / _PATCHINESS, _PATCHINESS, len(stratum))
    met = encounters(density[stratum] * patchiness * (wing + _HERDING * bridle))
    fish = met[met["retained"] == 1].drop(columns="retained").reset_index(drop=True)
    age = np.clip(5.5 + (fish["length"] - 56) / 8.5 + rng.normal(0, 0.45, len(fish)), 0, 12).round()
    fish["weight"] = (1.6e-5 * fish["length"] ** 3 * rng.lognormal(0, 0.1, len(fish))).round(2)
    fish["age"] = age.where(rng.random(len(fish)) > 0.2).astype("Int64")
    hauls = {"haul": np.arange(len(stratum)) + 1, "stratum": names[stratum]}
    return TrawlData(
        fish,
        pd.DataFrame(hauls | {"wing_area": wing, "bridle_area": bridle}),
        pd.DataFrame({"stratum": names, "area": area}),
        encounters(np.full(36, 25.0)),
        float(area @ density),
    )
