"""Small likelihood models, written as a plugin's author would write them."""

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import Derivatives, LikelihoodModel


class Binary(LikelihoodModel):
    def __init__(self, formula, data, *, start=None):
        super().__init__(formula, data)
        self.submodel("chance", self.formula, start=start)
        self.observe({"y": self.formula.response(self.animals)[:, 0]})

    def loglike(self, chance, y):
        return special.xlogy(y, chance) + special.xlog1py(1 - y, -chance)


class ExactBinary(Binary):
    def loglike(self, chance, chance_link, y):
        values = y * chance_link + special.log_expit(-chance_link)
        return Derivatives(values, {"chance": y - chance}, {"chance": chance * (1 - chance)})


class Counts(LikelihoodModel):
    def __init__(self, formula, data):
        super().__init__(formula, data)
        self.submodel("mean", self.formula, link="log")
        self.observe({"y": self.formula.response(self.animals)[:, 0]})

    def loglike(self, mean, y):
        return special.xlogy(y, mean) - mean - special.gammaln(y + 1)


class Survival(LikelihoodModel):
    """Cormack, Jolly and Seber's model."""

    roles = ("freq", "occasion")

    def __init__(self, formula, data, *, survival="~ 1", fixed=None, covariates=None, varying=()):
        super().__init__(formula, data, tables={"covariates": covariates})
        fish = self.histories()
        cells, step = self.occasions(fish.occasions), np.arange(fish.occasions)
        self.animals = self.animals.assign({"cohort": pd.Categorical(fish.first + 1)})
        cells = cells.assign("age", step - fish.first[:, None], by=["cohort"])
        if varying:
            cells = cells.assign("temp", self.animals.frame[varying], by=[])
        self.intervals = cells[:-1].only(step[:-1] >= fish.first[:, None])
        self.submodel("survival", survival, self.intervals)
        self.submodel("capture", self.formula, cells[1:].only(fish.marked[:, 1:]), fixed=fixed)
        alive = fish.marked[:, 1:] & (step[1:] <= fish.last[:, None])
        last = step == fish.last[:, None]
        caught = fish.caught[:, 1:] & alive
        self.observe({"alive": alive, "caught": caught, "last": last}, additive=True)

    def loglike(self, survival, capture, alive, caught, last):
        unseen = np.ones(last.shape)
        for j in reversed(range(alive.shape[1])):
            unseen[:, j] = 1 - survival[:, j] * (1 - (1 - capture[:, j]) * unseen[:, j + 1])
        known = special.xlogy(alive, survival) + special.xlogy(caught, capture)
        known += special.xlog1py(alive - caught, -capture)
        return known.sum(axis=1) + special.xlogy(last, unseen).sum(axis=1)

    def estimates(self, fit):
        def cumulative(survival):
            return np.cumprod(survival, axis=1)

        through = fit.derived(cumulative, "Cumulative", kind="probability", cells=self.intervals)
        return {"survival": fit.rates("survival"), "cumulative": through}


def simulated_histories(seed, fish=600, occasions=5, survival=0.75, capture=0.55, slope=0.0):
    rng = np.random.default_rng(seed)
    first, length = rng.integers(occasions - 1, size=fish), rng.normal(size=fish).round(1)
    chance = special.expit(special.logit(survival) + slope * length)
    last = first + rng.geometric(np.maximum(1 - chance, 1e-9)) - 1
    step = np.arange(occasions)
    there = (first[:, None] < step) & (step <= last[:, None])
    caught = (step == first[:, None]) | there & (rng.random((fish, occasions)) < capture)
    history = ["".join(map(str, row)) for row in caught.astype(int)]
    return pd.DataFrame({"history": history, "length": length, "sex": rng.choice(["F", "M"], fish)})
