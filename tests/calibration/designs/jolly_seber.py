"""Runs of fish that enter, die and are caught one by one, a tenth of each catch being kept."""

import numpy as np
import pandas as pd

import fishmod as fm
from scoring import sizes

SURVIVAL, OCCASIONS = 0.7, 8
ENTRY = np.array([0.2, 0.15, 0.15, 0.15, 0.1, 0.1, 0.1, 0.05])
POPAN, CLASSICAL = {"replicates": 200}, {"replicates": 300}


def run(rng, size, capture, spread=0.0):
    """The histories, and the fish present on each occasion. Capture may differ between fish."""
    enters = rng.choice(OCCASIONS, size, p=ENTRY)
    chance = capture * rng.gamma(spread**-2, spread**2, size) if spread else capture
    alive, removed = np.zeros((2, size), dtype=bool)
    caught, present = np.zeros((size, OCCASIONS), dtype=int), []
    for j in range(OCCASIONS):
        alive = (alive & (rng.random(size) < SURVIVAL)) | (enters == j)
        present.append(alive.sum())
        caught[:, j] = alive & (rng.random(size) < chance)
        removed |= (caught[:, j] == 1) & (rng.random(size) < 0.1)
        alive &= ~removed
    seen = caught.any(axis=1)
    history = (caught[seen] + ord("0")).astype(np.uint8).view(f"S{OCCASIONS}").ravel().astype(str)
    return pd.DataFrame({"history": history, "removed": removed[seen] * 1}), present


def popan(fish):
    return fm.JollySeber("history ~ 1", fish, survival="~ 1").fit()


@sizes("JollySeber", **POPAN, small=(200, 0.3), typical=(1000, 0.3), large=(20_000, 0.1))
def escapement(rng, size, capture):
    fish, _ = run(rng, size, capture)
    gross = size * (ENTRY[0] + ENTRY[1:].sum() * np.log(SURVIVAL) / (SURVIVAL - 1))
    return lambda: popan(fish).superpopulation(gross=True), gross


@sizes("JollySeber, net", **POPAN, thousand_fish=(0.0,))
@sizes("JollySeber, net", **POPAN, field=True, unseen=True, unequal_catchability=(0.5,))
def net(rng, spread):
    fish, _ = run(rng, 1000, 0.3, spread)
    return lambda: popan(fish).superpopulation(gross=False), 1000


@sizes("JollySeber, abundance", **POPAN, thousand_fish=())
def abundance(rng):
    fish, present = run(rng, 1000, 0.3)
    return lambda: popan(fish), dict(enumerate(present, 1))


@sizes("JollySeber, classical", **CLASSICAL, thousand_fish=(1000,), many_fish=(10_000,))
def classical(rng, size):
    fish, present = run(rng, size, 0.3)
    model = fm.JollySeber("history ~ occasion", fish)
    return lambda: model.fit("classical"), dict(enumerate(present[1:-1], 2))
