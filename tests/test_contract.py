import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Estimates, Example, Model
from fishmod.testing import check_estimator


@pytest.mark.parametrize("name", fm.estimators())
def test_every_bundled_estimator_keeps_the_contract(name):
    check_estimator(getattr(fm, name))


def test_editors_are_told_of_every_name():
    stub = ast.parse(Path(fm.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    declared = {alias.asname for line in stub.body for alias in getattr(line, "names", [])}
    assert declared - {None} == set(dir(fm))


def faulty(fault):
    class Faulty(Model):
        def __init__(self, formula, data):
            super().__init__(formula, data)
            self.source = data

        def fit(self):
            groups = self.groups()
            values = groups.sum(self.data.numbers("fish"))
            fields = {"values": values, "covariance": {"counting": values}, "index": groups.index}
            return self.results(Estimates(**fields | fault(self, values)), method="faulty")

        @classmethod
        def example(cls):
            data = pd.DataFrame({"reach": list("aabb"), "fish": [30, 25, 12, 41]})
            return Example("fish ~ reach", data, labels=["reach"])

    return Faulty


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        (lambda model, n: model.source.__setitem__("extra", 1) or {}, "input is untouched"),
        (lambda model, n: {"values": n + model.source.index.max()}, "index changes nothing"),
        (lambda model, n: {"values": n + model.data.numbers("fish")[0]}, "row order"),
        (lambda model, n: {"values": n * [1, 2]}, "labels change nothing"),
        (lambda model, n: {"total": Estimates(1.0, {"counting": [1]})}, "groups add up"),
        (lambda model, n: {"covariance": {"x": [[9, 1], [0, 9]]}}, "covariance is symmetric"),
        (lambda model, n: {"intervals": {"own": lambda alpha: (n + 1, n)}}, "limits are ordered"),
        (lambda model, n: {"resample": lambda rng: np.random.default_rng().poisson(n)}, "one seed"),
        (lambda model, n: {"resample": lambda rng: rng.normal(n, 1)}, "over analytic"),
    ],
)
def test_the_checks_can_fail(fault, rule):
    with pytest.raises(AssertionError, match=rule):
        check_estimator(faulty(fault))


@pytest.mark.parametrize(
    ("name", "inputs", "options", "message"),
    [
        ("Petersen", {"replacement": np.ones(2)}, {}, "True or False"),
        ("PooledRecovery", {"column_groups": pd.DataFrame(columns=[*"ab"])}, {}, "column_groups"),
        ("Recruitment", {}, {"pools": -1}, "Each pool"),
        ("TrapTransect", {"columns": "distance"}, {}, "maps roles"),
        ("TrawlSurvey", {}, {"single_haul": pd.DataFrame({"donor": [1, 2]})}, "single_haul"),
    ],
)
def test_an_option_of_the_wrong_shape_is_named(name, inputs, options, message):
    estimator = getattr(fm, name)
    example = estimator.example()
    with pytest.raises(fm.DataError, match=message):
        estimator(example.formula, example.data, **example.inputs | inputs).fit(**options)
