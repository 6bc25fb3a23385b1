"""Robust designs on a population in which every fish, marked or not, dies, leaves and returns."""

import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm
from scoring import sizes

SURVIVAL = 0.8
MOVES = {"none": (0.0, 0.0), "random": (0.25, 0.25), "markov": (0.2, 0.6)}


def sampled(rng, size, sessions, p=0.3, moves=(0, 0), slope=0.0, response=0.0, removal=0.0):
    """The fish that were caught, and the number present in each session.

    Recruits replace the dead. ``slope`` is that of logit p in a standard normal length, and
    ``response`` its change after a capture within the session.
    """
    born = np.repeat(np.arange(len(sessions)), [size] + [round(size / 5)] * (len(sessions) - 1))
    length, samples, present = rng.standard_normal(len(born)), [], {}
    alive, away, removed = np.zeros((3, len(born)), dtype=bool)
    for t, count in enumerate(sessions):
        away = alive & (rng.random(len(born)) < np.where(away, moves[1], moves[0]))
        alive = (alive & ~removed & (rng.random(len(born)) < SURVIVAL)) | (born == t)
        present[t + 1], marked = (alive & ~away).sum(), np.zeros(len(born), dtype=bool)
        for _ in range(count):
            chance = special.expit(special.logit(p) + slope * length + response * marked)
            samples.append(alive & ~away & ~removed & (rng.random(len(born)) < chance))
            marked |= samples[-1]
            removed |= samples[-1] & (rng.random(len(born)) < removal)
    caught = np.array(samples).T
    history = ["".join(row) for row in np.where(caught, "1", "0")]
    fish = pd.DataFrame({"history": history, "length": length, "removed": removed * 1})
    return fish[caught.any(axis=1)], present


@sizes("RobustDesign", replicates=400, small=(100,), typical=(400,), large=(4000,))
@sizes("RobustDesign, random emigration", replicates=300, five_sessions=(400, "random"))
@sizes("RobustDesign, Markovian emigration", replicates=300, five_sessions=(400, "markov"))
def abundance(rng, size, emigration="none"):
    design = {"sessions": [3] * 5, "emigration": emigration}
    fish, present = sampled(rng, size, design["sessions"], moves=MOVES[emigration])
    return lambda: fm.RobustDesign("history ~ session", fish, **design).fit(), present


@sizes("RobustDesign, survival", replicates=300, Markovian_emigration=(400,))
def survival(rng, size):
    design = {"sessions": [3] * 5, "emigration": "markov", "survival": "~ 1"}
    fish, _ = sampled(rng, size, design["sessions"], moves=MOVES["markov"])
    model = fm.RobustDesign("history ~ 1", fish, **design)
    return lambda: model.fit().survival_rates, {1: SURVIVAL}


@sizes("RobustDesign, growth", replicates=300, five_sessions=(400,))
def growth(rng, size):
    fish, present = sampled(rng, size, [3] * 5)
    model = fm.RobustDesign("history ~ session", fish, sessions=[3] * 5)
    return lambda: model.fit().growth(), {t: present[t + 1] / present[t] for t in range(1, 5)}


@sizes("RobustDesign, capture by length", replicates=200, four_sessions=("length", {"slope": 0.6}))
@sizes("RobustDesign, shy fish", replicates=300, four_sessions=("marked", {"response": -0.7}))
@sizes(
    "RobustDesign",
    replicates=200,
    field=True,
    flags=("removals_ignored",),
    a_tenth_of_each_catch_removed=("session", {"removal": 0.1}),
)
@sizes(
    "RobustDesign",
    replicates=200,
    field=True,
    flags=("poor_fit",),
    emigration_ignored=("session", {"moves": MOVES["markov"]}),
)
def other_conditions(rng, terms, conditions):
    fish, present = sampled(rng, 400, [4] * 4, **conditions)
    return lambda: fm.RobustDesign(f"history ~ {terms}", fish, sessions=[4] * 4).fit(), present
