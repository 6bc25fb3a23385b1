"""Tagged fish through the reaches of a river, or through the years, for CormackJollySeber."""

import numpy as np
import pandas as pd

import fishmod as fm
from scoring import sizes

REACHES, DETECTION = np.array([0.95, 0.85, 0.9, 0.9]), np.array([0.5, 0.3, 0.4, 0.4])


def histories(rng, first, survival, capture):
    """By each fish's time of death, for rates as fish by intervals."""
    step = np.arange(survival.shape[1])
    at_large = step >= first[:, None]
    alive = np.cumprod(~at_large | (rng.random(survival.shape) < survival), axis=1) & at_large
    seen = np.column_stack([0 * first, alive & (rng.random(survival.shape) < capture)])
    seen[np.arange(len(first)), first] = 1
    return pd.DataFrame({"history": ["".join(map(str, row)) for row in seen]})


def smolts(rng, count):
    return histories(rng, np.zeros(count, int), np.tile(REACHES, (count, 1)), DETECTION)


@sizes(
    "CormackJollySeber, a reach of 0.95", small=(300,), before="logit", replicates=400, most=0.99
)
def near_one(rng, count):
    data = smolts(rng, count)
    return lambda: fm.CormackJollySeber("history ~ occasion", data).fit(), {1: REACHES[0]}


@sizes(
    "CormackJollySeber, three reaches together",
    of_300_smolts=(300,),
    before="logit",
    replicates=400,
)
def cumulative(rng, count):
    data = smolts(rng, count)
    truth = {3: REACHES[:3].prod()}
    return lambda: fm.CormackJollySeber("history ~ occasion", data).fit().cumulative(), truth


@sizes(
    "CormackJollySeber",
    small=(15, 0.6, 0.4),
    typical=(40, 0.92, 0.15),
    large=(500, 0.7, 0.4),
    replicates=1000,
)
def yearly(rng, tagged, survival, capture):
    first = np.repeat(np.arange(7), tagged)
    data = histories(rng, first, np.full((len(first), 7), survival), capture)
    return lambda: fm.CormackJollySeber("history ~ 1", data, survival="~ 1").fit(), {1: survival}


@sizes("CormackJollySeber, abundance", of_600_fish=(600,), replicates=1000)
def abundance(rng, size):
    """Each fish that dies is replaced, so the population is steady."""
    seen, alive = np.zeros((size * 6, 6), int), np.arange(size)
    for j in range(6):
        seen[alive, j] = rng.random(size) < 0.3
        alive = np.where(rng.random(size) < 0.75, alive, np.arange(size) + size * (j + 1))
    data = pd.DataFrame({"history": ["".join(map(str, row)) for row in seen if row.any()]})
    return lambda: fm.CormackJollySeber("history ~ 1", data, survival="~ 1").fit().abundance(), {
        4: size
    }


@sizes(
    "CormackJollySeber, a third are transients",
    ignored=("~ 1",),
    modelled=("~ I(since_marking == 0)",),
    field=True,
    flags=("poor_fit",),
    replicates=400,
)
def transients(rng, formula):
    first = np.repeat(np.arange(6), 200)
    resident = rng.random((len(first), 1)) > 1 / 3
    data = histories(rng, first, np.tile(0.8 * resident, 6), 0.5)
    row = 2 if formula == "~ 1" else (1, 2)
    return lambda: fm.CormackJollySeber("history ~ 1", data, survival=formula).fit(), {row: 0.8}


@sizes("CormackJollySeber, a ratio of abundances", of_600_fish=(600,), replicates=1000)
def growth(rng, size):
    """Its error rests on the covariance between occasions, through their shared capture rate."""
    fit, _ = abundance(rng, size)
    return lambda: fit().ratio(5, 3), 1.0
