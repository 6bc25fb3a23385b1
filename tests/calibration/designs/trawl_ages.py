"""Abundance and biomass at age from a trawl survey in which few fish are old, and few are aged."""

import numpy as np
import pandas as pd

import fishmod as fm
from scoring import sizes

AGES = np.arange(1, 13)
SHARES = np.exp(-0.45 * AGES) / np.exp(-0.45 * AGES).sum()
LENGTH = 90 * (1 - np.exp(-0.2 * (AGES + 0.5)))
SPREAD = 0.1  # of the logarithm of length at age
WEIGHT = 1e-5 * LENGTH**3 * np.exp(9 * SPREAD**2 / 2)
# 1,850 fish in an average survey of 15 hauls in each stratum.
DENSITY, AREA = np.array([14, 30, 55, 24.3]), np.array([3000, 2000, 500, 1500])
STRATUM = np.repeat(range(4), 15)
DESIGN = {
    "hauls": {"haul": range(len(STRATUM)), "stratum": STRATUM, "wing_area": 1},
    "strata": {"stratum": range(4), "area": AREA},
}
YOUNG, MIDDLE, OLD = range(1, 4), range(6, 9), range(9, 13)


def caught(rng):
    """Catches have a CV of 0.8, and lengths are in classes of 2 cm."""
    expected = DENSITY[STRATUM] * rng.gamma(0.8**-2, 0.8**2, len(STRATUM))
    haul = np.repeat(range(len(STRATUM)), rng.poisson(expected))
    age = rng.choice(AGES, len(haul), p=SHARES)
    length = LENGTH[age - 1] * rng.lognormal(0, SPREAD, len(haul))
    measures = {"length": 2 * np.round(length / 2), "weight": 1e-5 * length**3}
    return pd.DataFrame({"haul": haul, "age": age, **measures})


def read(ages, otoliths):
    """An age at which no otolith was read has no row, and so no interval to score."""
    return [age for age in ages if age in set(otoliths.age)]


def at_age(rng, ages, left="", by_length=False):
    """A fifth of the fish are aged; or, ``by_length``, ten of each class, in a table apart."""
    fish, key = caught(rng), None
    if by_length:
        key = otoliths = fish.sample(frac=1, random_state=rng).groupby("length").head(10)
        fish = fish.drop(columns="age")
    else:
        otoliths = fish = fish.assign(age=fish.age.where(rng.random(len(fish)) < 0.2))
    truth = DENSITY @ AREA * SHARES * (WEIGHT if left else 1)
    model = fm.TrawlSurvey(f"{left} ~ age", fish, key=key, **DESIGN)
    return model.fit, {age: truth[age - 1] for age in read(ages, otoliths)}


def in_strata(rng, ages, aged):
    fish = caught(rng)
    fish = fish.assign(age=fish.age.where(rng.random(len(fish)) < aged))
    truth = np.outer(DENSITY * AREA, SHARES)
    model = fm.TrawlSurvey("~ stratum + age", fish, **DESIGN)
    return model.fit, {(h, age): truth[h, age - 1] for h in range(4) for age in read(ages, fish)}


SOUND = {"before": "log_t", "replicates": 500}
FIELD = SOUND | {"field": True, "flags": ("age_key_error",)}
for label, ages, settings in [
    ("1-3", YOUNG, SOUND),
    ("6-8", MIDDLE, FIELD | {"least": 0.94}),
    ("9-12", OLD, FIELD | {"least": 0.97}),
]:
    sizes(
        f"TrawlSurvey, ages {label}",
        **settings,
        a_fifth_aged=(ages,),
        biomass_from_a_key_of_ten_per_length=(ages, "weight", True),
    )(at_age)
sizes("TrawlSurvey, ages 1-3 by stratum", **SOUND, half_aged=(YOUNG, 0.5))(in_strata)
sizes("TrawlSurvey, ages 1-8 by stratum", **FIELD, one_in_25_aged=(range(1, 9), 0.04))(in_strata)
