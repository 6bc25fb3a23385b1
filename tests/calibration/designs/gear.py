"""Paired hauls and gillnet sets that differ, scored against the curve of their pooled catch."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, special

import fishmod as fm
from scoring import sizes

PAIRED = "cbind(test, control) ~ length"
L50, RANGE = 30.0, 6.0
LENGTHS = np.arange(16, 50, 2)
MET = np.exp(-(((LENGTHS - 32) / 7) ** 2) / 2)
MESHES, SIZES = np.array([40, 50, 63, 80, 100]), np.arange(20, 52, 4)
MODE, SPREAD = 0.5, 0.2
PRESENT = np.exp(-SIZES / 20) / np.exp(-SIZES / 20).sum()


def retention(l50, width=RANGE):
    return special.expit(2 * np.log(3) * (LENGTHS - l50) / width)


def twin_hauls(rng, hauls, spread, fish=700):
    """``spread`` is 1 for a standard deviation of 1.5 cm in L50 and 0.25 in the split's logit."""
    met = fish * rng.gamma(8, 1 / 8, (hauls, 1)) * MET / MET.sum()
    split = special.expit(rng.normal(0, 0.25 * spread, (hauls, 1)))
    kept = retention(rng.normal(L50, 1.5 * spread, (hauls, 1)))
    counts = {"test": met * split * kept, "control": met * (1 - split)}
    rows = {"haul": np.repeat(range(hauls), len(LENGTHS)), "length": np.tile(LENGTHS, hauls)}
    return pd.DataFrame(rows | {gear: rng.poisson(mean).ravel() for gear, mean in counts.items()})


@cache
def pooled_curve(spread):
    """The logistic curve nearest to the expected catch of endless hauls, whose split is 0.5."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    kept = weights @ retention(L50 + 1.5 * spread * nodes[:, None]) / weights.sum()

    def misfit(values):
        odds = np.exp(values[2]) * retention(*values[:2])
        return -MET @ (kept * np.log(odds) - (1 + kept) * np.log1p(odds))

    best = optimize.minimize(misfit, [L50, RANGE, 0], method="Nelder-Mead", tol=1e-9).x
    return {"L50": best[0], "SR": best[1]}


def paired(rng, measure, hauls, spread, fish=700, recorded=True):
    data = twin_hauls(rng, hauls, spread, fish)
    model = fm.CaptureModel(PAIRED, data if recorded else data.drop(columns="haul"), split="~ 1")
    return lambda: model.fit().selectivity(), {measure: pooled_curve(spread)[measure]}


TRIALS = {"replicates": 600}
sizes(
    "CaptureModel, paired gear, L50",
    **TRIALS,
    small=("L50", 1, 0, 1500),
    six_hauls=("L50", 6, 1),
    typical=("L50", 10, 1),
    large=("L50", 25, 1),
)(paired)
sizes("CaptureModel, paired gear, selection range", **TRIALS, ten_hauls=("SR", 10, 1))(paired)
sizes(
    "CaptureModel, paired gear, L50",
    field=True,
    unseen=True,
    **TRIALS,
    hauls_summed=("L50", 10, 1, 700, False),
)(paired)


def two_codends(rng, hauls):
    """The second codend keeps fish as the first does those that are 4 cm shorter."""
    first, second = twin_hauls(rng, hauls, 1), twin_hauls(rng, hauls, 1)
    second = second.assign(haul=second.haul + hauls, length=second.length + 4, codend="wide")
    data = pd.concat([first.assign(codend="narrow"), second])
    model = fm.CaptureModel(f"{PAIRED} + codend", data, split="~ 1")
    return lambda: model.fit().selectivity().difference("wide", "narrow"), {"L50": 4.0}


GAIN = "CaptureModel, paired gear, gain in L50"
sizes(GAIN, replicates=400, twelve_hauls_each=(12,))(two_codends)
sizes(GAIN, field=True, flags=("few_hauls",), replicates=400, three_hauls_each=(3,))(two_codends)


@sizes("CaptureModel, paired gear, total of a survey", replicates=400, ten_hauls=(10,))
def expanded(rng, hauls, per_length=200):
    """The survey counts the fish from 26 cm, with a gear whose curve is the trial's pooled one."""
    model = fm.CaptureModel(PAIRED, twin_hauls(rng, hauls, 1), split="~ 1")
    curve, counted = pooled_curve(1), LENGTHS >= 26
    caught = rng.binomial(per_length, retention(curve["L50"], curve["SR"])[counted])
    fish, total = (
        pd.DataFrame({"length": LENGTHS[counted].repeat(caught)}),
        per_length * sum(counted),
    )
    return lambda: fm.HorvitzThompson("~ 1", fish, capture=model.fit()).fit(), total


def gillnet_sets(rng, sets, spread, fish=250):
    """Each length's presence, and each net's luck, vary by ``spread`` in logs from set to set."""
    curve = np.exp(-((np.log(SIZES / MESHES[:, None] / MODE) / SPREAD) ** 2) / 2)
    luck = rng.lognormal(0, spread, (sets, len(MESHES), 1))
    present = fish * PRESENT * rng.lognormal(0, spread, (sets, 1, len(SIZES)))
    effort = rng.choice([0.5, 1, 1.5], (sets, len(MESHES), 1))
    levels = {"haul": range(sets), "mesh": MESHES, "length": SIZES}
    columns = {
        "catch": rng.poisson(effort * luck * present * curve / 2).ravel(),
        "effort": effort.repeat(len(SIZES)),
    }
    index = pd.MultiIndex.from_product(levels.values(), names=levels)
    return pd.DataFrame(columns, index).reset_index()


def gillnets(rng, *conditions):
    return fm.MeshSelectivity("catch ~ length", gillnet_sets(rng, *conditions)).fit, MODE


sizes(
    "MeshSelectivity, mode",
    row="mode",
    **TRIALS,
    small=(1, 0),
    typical=(20, 0.4),
    large=(60, 0.4),
)(gillnets)
sizes("MeshSelectivity, mode", row="mode", field=True, least=0.92, **TRIALS, six_sets=(6, 0.4))(
    gillnets
)


def shares(rng, sets, spread, others=0):
    model = fm.MeshSelectivity("catch ~ length", gillnet_sets(rng, sets, spread))
    other = gillnet_sets(rng, others, spread) if others else None
    return lambda: model.fit().composition(other), dict(zip(SIZES, PRESENT, strict=True))


sizes(
    "MeshSelectivity, shares",
    replicates=400,
    one_set=(1, 0),
    twenty_sets=(20, 0.4),
    another_catch=(10, 0.4, 10),
)(shares)
sizes("MeshSelectivity, shares", field=True, least=0.92, replicates=400, six_sets=(6, 0.4))(shares)
sizes(
    "MeshSelectivity, shares", field=True, flags=("poor_fit",), replicates=400, three_sets=(3, 0.4)
)(shares)
