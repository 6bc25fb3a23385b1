"""Catch curves from year classes of known survival, and batch marks on fish that die."""

import numpy as np
import pandas as pd

import fishmod as fm
from scoring import sizes

SURVIVAL = 0.6
SOUND = {"replicates": 2000}
FIELD = {"replicates": 2000, "field": True}


def aged_fish(rng, fish, recruitment_sd=0.0, young_missed=False):
    """A row per fish, drawn from year classes whose strengths are log-normal."""
    age = np.arange(40)
    alive = rng.lognormal(0, recruitment_sd, len(age)) * SURVIVAL**age
    if young_missed:
        alive[:3] *= [0.05, 0.3, 0.8]
    return pd.DataFrame({"age": rng.choice(age, fish, p=alive / alive.sum())})


@sizes("CatchCurve", **SOUND, small=(60,), typical=(300,), large=(3000,))
@sizes("CatchCurve", **FIELD, least=0.91, uneven_year_classes=(300, 0.3))
@sizes("CatchCurve", **FIELD, least=0.89, very_uneven_year_classes=(300, 0.6))
def whole_curve(rng, fish, recruitment_sd=0.0):
    ages = aged_fish(rng, fish, recruitment_sd)
    return lambda: fm.CatchCurve("~ 1", ages, first_age=0).fit(), SURVIVAL


@sizes("CatchCurve, default first age", **FIELD, young_fish_missed=(600,))
def first_age_from_the_data(rng, fish):
    ages = aged_fish(rng, fish, young_missed=True)
    return lambda: fm.CatchCurve("~ 1", ages).fit(), SURVIVAL


@sizes("CatchCurve, truncated", **SOUND, seven_ages=({"last_age": 6}, 0.0))
@sizes("CatchCurve, Heincke", **SOUND, steady_recruitment=({"method": "heincke"}, 0.0))
@sizes(
    "CatchCurve, dispersion of 1",
    **FIELD,
    flags=("overdispersion",),
    very_uneven_year_classes=({"dispersion": 1}, 0.6),
)
def other_methods(rng, options, recruitment_sd):
    ages = aged_fish(rng, 300, recruitment_sd)
    return lambda: fm.CatchCurve("~ 1", ages, first_age=0).fit(**options), SURVIVAL


@sizes("CatchCurve, plus group", **SOUND, seven_ages=(6,))
def plus_group(rng, plus):
    ages = aged_fish(rng, 300)
    ages["age"] = np.where(ages.age >= plus, f"{plus}+", ages.age.astype(str))
    return lambda: fm.CatchCurve("~ 1", ages, first_age=0).fit(), SURVIVAL


@sizes("TwoReleases", **SOUND, small=(200,), typical=(800,), large=(8000,))
def two_releases(rng, released):
    survivors = rng.binomial(released, SURVIVAL)
    r1, r2 = rng.binomial([survivors, released], 0.08)
    counts = {"m1": [released], "m2": [released], "r1": [r1], "r2": [r2]}
    return lambda: fm.TwoReleases("cbind(m1, m2, r1, r2) ~ 1", counts).fit(), SURVIVAL


@sizes("TripleCatch", **SOUND, small=(1500,), typical=(6000,), large=(60_000,))
def triple_catch(rng, size):
    """Recruits replace the dead, and each sample takes a tenth of the fish."""
    m1 = rng.binomial(size, 0.1)
    alive = rng.binomial(m1, 0.8)
    r12, m2 = rng.binomial([alive, size - alive], 0.1)
    r13, r23 = rng.binomial([alive, m2], 0.8 * 0.1)
    counts = pd.DataFrame(
        [[m1, r12 + m2, r12, m2, r13, r23]], columns=["m1", "c2", "r12", "m2", "r13", "r23"]
    )
    return lambda: fm.TripleCatch("cbind(m1, c2, r12, m2, r13, r23) ~ 1", counts).fit(), size
