"""Estimators that are broken on purpose, each caught by the check that should catch it."""

from dataclasses import replace

import numpy as np
import pytest

import fishmod as fm
from fishmod import testing

from .toys import (
    LATE,
    OCCASIONS,
    REACHES,
    WITH_BOOTSTRAP,
    WITH_SIMULATOR,
    Sound,
    bare,
    block,
    breaches,
    design,
    own,
    redrawn,
    resampled,
    simulated,
    total,
    toy,
    variance,
    with_formula,
)


def sound_simulator(model, seen):
    return {"simulate": Sound(model.formula.text, model.source).fit()._record.simulate}


def fit_with_other_factor(self):
    fit = Sound.fit(self)
    fit.scale = lambda factor: fm.Results.scale(fit, 3)
    return fit


def fit_with_negative_limits(self):
    fit = Sound.fit(self)
    fit.conf_int = lambda: fm.Results.conf_int(fit) - 1000
    return fit


def regrouped(model, n):
    def retotal(columns, _):
        if not columns:
            return total(n)["total"]
        return replace(model.estimates(n), **total(n, **own(0, 9999)))

    return {"retotal": retotal}


class Unprintable:
    def __repr__(self):
        raise RuntimeError("The file is closed.")


def by_row_of(model):
    return model.data.numbers("fish")


GALLERY = {
    "variance / 10,000": (simulated(variance(1e-4)), WITH_SIMULATOR),
    "variance x 100": (simulated(variance(100)), WITH_SIMULATOR),
    "variance / 2.5": (simulated(variance(0.4)), WITH_SIMULATOR),
    "variance x 2.5": (simulated(variance(2.5)), WITH_SIMULATOR),
    "variance of 0": (simulated(variance(0)), WITH_SIMULATOR),
    "variance wrong in a small row": (
        simulated(lambda _, n: variance(np.where(n < 500, 0.25, 1))(_, n)),
        WITH_SIMULATOR,
    ),
    "variance wrong outside the simulator": (
        simulated(variance(0.25), sound_simulator),
        WITH_SIMULATOR,
    ),
    "a covariance that is not there": (
        simulated(lambda _, n: total(n, covariance={"detection": [8 * n.sum()]})),
        WITH_SIMULATOR,
    ),
    "resampled variance / 10,000": (resampled(variance(1e-4)), WITH_BOOTSTRAP),
    "resampled variance x 100": (resampled(variance(100)), WITH_BOOTSTRAP),
    "resampled variance wrong in a small row": (
        resampled(lambda _, n: variance(np.where(n < 500, 0.4, 1))(_, n)),
        WITH_BOOTSTRAP,
    ),
    "estimate doubled": (
        simulated(lambda _, n: {"values": 4 * n}),
        "estimates centre on the truth",
    ),
    "resampled estimate doubled": (
        resampled(lambda _, n: {"values": 4 * n}),
        "bootstrap centres on the estimates",
    ),
    "limits that seldom cover": (
        simulated(lambda _, n: own(2 * n - 0.8 * (2 * n) ** 0.5, 2 * n + 0.8 * (2 * n) ** 0.5)),
        "limits cover the truth",
    ),
    "limits that never cover": (
        simulated(lambda _, n: own(3 * n, 4 * n)),
        "limits cover the truth",
    ),
    "variance / 10,000 beside sound limits": (
        bare(lambda _, n: variance(1e-4)(_, n) | own(2 * n - 3 * n**0.5, 2 * n + 3 * n**0.5)),
        "own limits agree with the standard error",
    ),
    "a resampler that ignores its seed": (
        resampled(lambda _, n: {"resample": lambda rng: 2 * redrawn(n, np.random.default_rng())}),
        "bootstrap repeats",
    ),
    "a resampler that never varies": (
        resampled(lambda _, n: {"resample": lambda rng: 2 * n}),
        "bootstrap repeats",
    ),
    "a resampler that ignores its data": (
        resampled(
            lambda _, n: {"resample": lambda rng: 2 * redrawn(np.array([2000, 60]), rng)},
            study={"experiments": False},
        ),
        "resampler follows the data",
    ),
    "a simulator that returns the same fit": (
        simulated(reported=lambda model, n: {"simulate": lambda rng: model.fit()}),
        "simulator repeats",
    ),
    "abundances summed over occasions": (
        bare(study=OCCASIONS | {"additive": False}),
        "separate rows are not summed",
    ),
    "a formula checked only in fit": (toy(**LATE), "formulas are checked in the constructor"),
    "a further formula checked only in fit": (
        toy(lambda model, n: design(model) and {}, **with_formula(lambda model: None)),
        "formulas are checked in the constructor",
    ),
    "a further formula left out of the summary": (
        toy(**with_formula(design)),
        "summary shows every formula",
    ),
    "an option swallowed": (
        bare(fit=lambda self, **options: Sound.fit(self)),
        "misspelt options are refused",
    ),
    "a changed table": (
        bare(lambda model, n: model.source.__setitem__("extra", 1) or {}),
        "input is untouched",
    ),
    "the index read": (
        bare(lambda model, n: {"values": 2 * n + model.source.index.max()}),
        "index changes nothing",
    ),
    "the dtype read": (
        bare(lambda model, n: {"values": 2 * n + (model.source["fish"].dtype == object)}),
        "dtypes change nothing",
    ),
    "the first row favoured": (
        bare(lambda model, n: {"values": 2 * n + by_row_of(model)[0]}),
        "row order changes nothing",
    ),
    "the first of two rows favoured": (
        toy(
            lambda model, n: {"values": 2 * n + by_row_of(model)[0] / 1e4},
            study={"data": REACHES[::2], "experiments": False},
        ),
        "row order changes nothing",
    ),
    "the first label favoured": (
        bare(lambda _, n: {"values": n * np.arange(2, 2 + len(n))}),
        "labels change nothing",
    ),
    "the columns counted": (
        bare(lambda model, n: {"values": 2 * n + model.source.shape[1]}),
        "harmless columns change nothing",
    ),
    "a total that is not the sum": (bare(lambda _, n: total(n, values=1.0)), "groups add up"),
    "a lopsided covariance": (
        bare(lambda _, n: {"covariance": {"x": np.triu(np.ones((len(n), len(n))))}}),
        "covariance is symmetric",
    ),
    "a correlation of 3": (
        bare(lambda _, n: {"covariance": {"x": 3 - 2 * np.eye(len(n))}}),
        "correlations are possible",
    ),
    "limits upside down": (
        bare(lambda _, n: {"intervals": {"own": lambda alpha: (n + 1, n)}}),
        "limits are ordered",
    ),
    "a generator in the results": (
        bare(reported=lambda *_: {"facts": {"Source": (line for line in "ab")}}),
        "results pickle",
    ),
    "a summary that cannot be printed": (
        bare(reported=lambda *_: {"facts": {"Source": Unprintable()}}),
        "summaries render",
    ),
    "limits that depend on the other lakes": (
        bare(lambda _, n: own(2 * n - 3 * n**0.5, 2 * n + 3 * n**0.5 * len(n))),
        "an experiment is the same alone",
    ),
    "a total with two intervals": (bare(regrouped), "a total has one interval"),
    "a total that falls short of a group": (
        bare(lambda _, n: own(2 * n - 3 * n**0.5, 9 * n) | total(n)),
        "a total reaches as high as its groups",
    ),
    "its own scaling": (bare(fit=fit_with_other_factor), "a nearly exact factor scales the limits"),
    "its own negative limits": (
        bare(fit=fit_with_negative_limits),
        "no limit of an abundance is negative",
    ),
    "a block's variance / 10,000": (
        simulated(reported=block(lambda _, n: {"covariance": {"x": n / 2e12}})),
        WITH_SIMULATOR,
    ),
    "a block's resampled variance x 100": (
        resampled(reported=block(lambda _, n: {"covariance": {"x": n / 2e6}})),
        WITH_BOOTSTRAP,
    ),
    "a block's limits that never cover": (
        simulated(reported=block(lambda _, n: own(n / 9000, n / 5000))),
        "limits cover the truth",
    ),
    "a block's limits upside down": (
        bare(reported=block(lambda _, n: own(n / 5000, n / 20_000))),
        "limits are ordered",
    ),
    "a block's lopsided covariance": (
        bare(reported=block(lambda *_: {"covariance": {"x": [[1, 0.5], [0, 1]]}})),
        "covariance is symmetric",
    ),
    "a percentage for a probability": (
        bare(reported=block(lambda _, n: {"values": n / 100})),
        "probabilities lie between 0 and 1",
    ),
    "a block that favours the first row": (
        bare(reported=block(lambda model, n: {"values": (n + by_row_of(model)[0]) / 1e4})),
        "row order changes nothing",
    ),
    "a block that favours the first label": (
        bare(reported=block(lambda _, n: {"values": n / [1e4, 2e4]})),
        "labels change nothing",
    ),
    "a block whose resampler ignores its seed": (
        bare(reported=block(lambda *_: {"resample": lambda _: np.random.default_rng().random(2)})),
        "bootstrap repeats",
    ),
    "a block of the wrong length": (
        bare(reported=block(lambda *_: {"values": [0.5]})),
        "blocks can be reached",
    ),
}


@pytest.mark.parametrize("fault", GALLERY)
def test_a_fault_is_caught_by_its_check(fault, monkeypatch):
    estimator, name = GALLERY[fault]
    (check,) = (each for each in testing._CHECKS if each.__name__ == name.replace(" ", "_"))
    monkeypatch.setattr(testing, "_CHECKS", [check])
    assert breaches(estimator, strict=True) == [name]


def test_every_check_has_a_fault_that_it_catches():
    caught = {name.replace(" ", "_") for _, name in GALLERY.values()}
    assert caught == {check.__name__ for check in testing._CHECKS}


def test_a_wrong_variance_fails_without_being_asked():
    assert breaches(simulated(variance(1e-4))) == ["limits cover the truth", WITH_SIMULATOR]
    assert breaches(resampled(variance(1e-4))) == [WITH_BOOTSTRAP]


def test_a_misspelt_further_formula_must_not_be_fitted():
    ignoring = bare(**with_formula(lambda model: None))
    assert breaches(ignoring) == ["formulas are checked in the constructor"]
