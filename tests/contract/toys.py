"""A sound toy estimator, and ways to break it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fishmod.plugin import Declaration, Estimates, Example, Formula, Model
from fishmod.testing import check_estimator

REACHES = pd.DataFrame({"reach": list("aabb"), "fish": [900, 1100, 25, 35], "depth": [1, 2, 3, 4]})
STUDY = Example("fish ~ reach", REACHES, labels=["reach"], experiments=True)


class Sound(Model):
    """Each fish is seen with probability one half."""

    declarations = (Declaration("data", "count", ["survey"], response="count"),)

    def __init__(self, formula, data):
        super().__init__(formula, data)
        self.source = data
        self.read()

    def read(self):
        self.index = self.groups().index
        self.seen = self.groups().sum(self.formula.response(self.data, counts=True)[:, 0])

    def fit(self):
        return self.fit_to(self.seen)

    def fit_to(self, seen):
        estimates = replace(self.estimates(seen), **self.fields(seen))
        reported = {"simulate": lambda rng: self.fit_to(redrawn(estimates.values / 2, rng))}
        return self.results(estimates, method="doubling", **reported | self.reported(seen))

    def estimates(self, seen):
        return Estimates(
            2 * seen,
            {"detection": 2 * seen},
            self.index,
            seen=seen,
            resample=lambda rng: 2 * redrawn(seen, rng),
        )

    def fields(self, seen):
        return {}

    def reported(self, seen):
        return {}

    @classmethod
    def example(cls):
        return STUDY


def redrawn(seen, rng):
    return rng.binomial(np.round(2 * seen).astype(int), 0.5).astype(float)


def toy(fields=None, reported=None, *, resampler=True, simulator=True, study=None, **members):
    """``Sound``, with some fields of its Estimates or keywords of its results replaced."""

    def own_fields(model, seen):
        return ({} if resampler else {"resample": None}) | (fields(model, seen) if fields else {})

    def own_report(model, seen):
        return ({} if simulator else {"simulate": None}) | (
            reported(model, seen) if reported else {}
        )

    members |= {"fields": own_fields, "reported": own_report}
    members["example"] = classmethod(lambda cls: replace(STUDY, **study or {}))
    return type("Toy", (Sound,), members)


def bare(fields=None, reported=None, **rest):
    return toy(fields, reported, resampler=False, simulator=False, **rest)


def simulated(fields=None, reported=None, **rest):
    return toy(fields, reported, resampler=False, **rest)


def resampled(fields=None, reported=None, **rest):
    return toy(fields, reported, simulator=False, **rest)


def variance(factor):
    return lambda _, n: {"covariance": {"detection": 2 * n * factor}}


def own(lower, upper):
    return {"intervals": {"own": lambda alpha: (lower, upper)}, "default_interval": "own"}


def total(n, **fields):
    return {"total": replace(Estimates(2 * n.sum(), {"detection": [2 * n.sum()]}), **fields)}


def with_formula(read):
    """A constructor that takes a second formula, and does ``read`` with it."""

    def constructor(self, formula, data, *, detection="~ 1"):
        Sound.__init__(self, formula, data)
        self.detection = Formula(detection)
        read(self)

    return {"__init__": constructor, "study": {"inputs": {"detection": "~ depth"}}}


def design(model):
    return model.detection.design(model.data)


def fit_after_reading(self):
    Sound.read(self)
    return Sound.fit(self)


LATE = {"read": lambda self: None, "fit": fit_after_reading}
OCCASIONS = {"formula": "fish ~ occasion", "data": REACHES.rename(columns={"reach": "occasion"})}
OCCASIONS |= {"labels": [], "experiments": False}
WITH_SIMULATOR = "variance agrees with the simulator"
WITH_BOOTSTRAP = "variance agrees with the bootstrap"


def breaches(estimator, **options):
    with pytest.raises(AssertionError, match="breaks the contract") as caught:
        check_estimator(estimator, **options)
    return re.findall(r"^- ([\w ]+):", str(caught.value), re.MULTILINE)


def share(seen, **fields):
    """The share of each reach's 10,000 holes in which a fish was seen."""
    rate = seen / 10_000
    sound = Estimates(
        rate,
        {"binomial": seen / 2 / 10_000**2},
        kind="probability",
        resample=lambda rng: redrawn(seen, rng) / 10_000,
    )
    return replace(sound, **fields)


def block(fields=lambda model, seen: {}):
    """Adds the block ``share``, with some fields replaced."""
    return lambda model, seen: {
        "blocks": {"share": share(seen, index=model.index, **fields(model, seen))}
    }
