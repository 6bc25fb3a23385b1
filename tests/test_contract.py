import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.testing import check_estimator


@pytest.mark.parametrize("name", fm.estimators())
def test_every_bundled_estimator_keeps_the_contract(name):
    check_estimator(getattr(fm, name), strict=True)


def test_editors_are_told_of_every_name():
    stub = ast.parse(Path(fm.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    declared = {alias.asname for line in stub.body for alias in getattr(line, "names", [])}
    assert declared - {None} == set(dir(fm))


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
