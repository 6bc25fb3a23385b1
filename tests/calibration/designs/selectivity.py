"""Selectivity trials of a few hauls, between which the retention curve varies."""

import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm
from scoring import sizes

L50, RANGE = 30.0, 6.0
SLOPE = 2 * np.log(3) / RANGE
FIXED = "cbind(kept, lost) ~ length"
MIXED = f"{FIXED} + (1 | haul)"
TRIALS = {"before": "wald", "replicates": 1000}


def covered_codend(rng, hauls, l50_sd, slope_sd=0.0, fish=300, mesh_effect=0.0):
    """Each haul has its own catch, mean length and curve. Every second one has the larger mesh."""
    haul = np.repeat(range(hauls), rng.poisson(fish * rng.gamma(4, 1 / 4, hauls)) + 5)
    length = rng.normal(rng.normal(31, 1.5, hauls)[haul], 6).round()
    shift = SLOPE * (rng.normal(0, l50_sd, hauls)[haul] + mesh_effect * (haul % 2))
    slope = rng.normal(SLOPE, slope_sd, hauls)[haul]
    kept = rng.random(len(haul)) < special.expit(slope * (length - L50) - shift)
    animals = {"haul": haul, "large": haul % 2, "length": length, "kept": kept, "lost": ~kept}
    return pd.DataFrame(animals).groupby(["haul", "large", "length"], as_index=False).sum()


def selectivity(rng, formula, measure, *conditions):
    model = fm.CaptureModel(formula, covered_codend(rng, *conditions))
    return lambda: model.fit().selectivity(), {measure: {"L50": L50, "SR": RANGE}[measure]}


sizes(
    "CaptureModel, L50",
    field=True,
    least=0.95,
    quick=True,
    **TRIALS,
    five_hauls=(MIXED, "L50", 5, 2),
)(selectivity)
sizes(
    "CaptureModel, L50",
    field=True,
    least=0.93,
    **TRIALS,
    ten_hauls=(MIXED, "L50", 10, 2),
)(selectivity)
sizes(
    "CaptureModel, L50",
    **TRIALS,
    thirty_hauls=(MIXED, "L50", 30, 2),
    like_hauls_and_no_haul_effect=(FIXED, "L50", 8, 0),
    eighty_fish=(FIXED, "L50", 1, 0, 0, 80),
)(selectivity)
sizes(
    "CaptureModel, L50",
    field=True,
    flags=("overdispersion",),
    **TRIALS,
    hauls_ignored=(FIXED, "L50", 8, 2),
)(selectivity)
sizes(
    "CaptureModel, selection range",
    **TRIALS,
    five_hauls_with_one_slope=(MIXED, "SR", 5, 2),
    eighty_fish=(FIXED, "SR", 1, 0, 0, 80),
)(selectivity)
sizes(
    "CaptureModel, selection range",
    field=True,
    least=0.96,
    **TRIALS,
    eight_hauls_with_a_random_slope=(f"{FIXED} + (1 + length | haul)", "SR", 8, 2, 0.08),
)(selectivity)


@sizes("CaptureModel, L50", field=True, flags=("overdispersion",), **TRIALS, hauls_not_recorded=())
def hauls_not_recorded(rng):
    model = fm.CaptureModel(FIXED, covered_codend(rng, 8, 2).drop(columns=["haul", "large"]))
    return lambda: model.fit().selectivity(), {"L50": L50}


@sizes("CaptureModel, effect of mesh", row="large", **TRIALS, eight_hauls=())
def two_meshes(rng):
    data = covered_codend(rng, 8, 2, mesh_effect=3)
    return fm.CaptureModel(f"{MIXED} + large", data).fit, -3 * SLOPE


@sizes("CaptureModel, difference in L50", **TRIALS, eight_hauls=())
def difference_of_meshes(rng):
    data = covered_codend(rng, 8, 2, mesh_effect=3)
    model = fm.CaptureModel(f"{MIXED} + large", data)
    return lambda: model.fit().selectivity(at={"large": [0, 1]}).difference(1, 0), {"L50": 3}
