import numpy as np
import pandas as pd
import pytest

from fishmod.plugin import Estimates, Model


@pytest.fixture
def given():
    """Results of known values, made as a plugin would make them."""

    def build(values, covariance, index=None, **rest):
        model = Model("~ 1", {"year": [1]})
        if isinstance(index, list):
            index = pd.Index(index, name="lake")
        parts = covariance if isinstance(covariance, dict) else {"sampling": covariance}
        return model.results(Estimates(values, parts, index, **rest), method="given")

    return build


@pytest.fixture
def survey(given):
    """Two years by two lakes, with an error that all four share."""
    index = pd.MultiIndex.from_product([[2001, 2002], ["a", "b"]], names=["year", "lake"])
    values = np.array([100.0, 200, 150, 400])
    parts = {"design": [100, 400, 225, 900], "capture model": np.outer(values, values) / 100}
    return given(values, parts, index, seen=[10, 20, 30, 40])
