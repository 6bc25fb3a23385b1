"""Runs the cases kept beside the checkout, whose data may not be shipped with it."""

import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
ABSENT = "the reference cases and their data are not in ../shared"


@dataclass
class Case:
    id: str
    method: str
    data: object
    options: dict
    expected: dict
    rtol: float
    source: str

    @property
    def alpha(self):
        return round(1 - self.options.get("level", 0.95), 12)

    def table(self, role=""):
        """The case's table or, where it has several, the one whose name ends in ``role``."""
        if role in self.options:
            given = self.options[role]
            return read(given) if isinstance(given, str) else pd.DataFrame(given)
        if isinstance(self.data, dict):
            given = self.data.get(role, self.data)
            return pd.DataFrame({name: np.atleast_1d(column) for name, column in given.items()})
        paths = [self.data] if isinstance(self.data, str) else self.data
        return next((read(path) for path in paths if path.endswith(f"{role}.csv")), None)

    def check(self, found):
        """Every expected value must be among those found, and agree."""
        for name, expected in self.expected.items():
            if isinstance(expected, bool | str) and expected != "inf":
                assert found[name] == expected, name
                continue
            target, actual = np.array(expected, dtype=float), np.array(found[name], dtype=float)
            assert actual.shape == target.shape, name
            zero = target == 0
            np.testing.assert_allclose(actual[~zero], target[~zero], rtol=self.rtol, err_msg=name)
            np.testing.assert_allclose(actual[zero], 0, atol=1e-6, err_msg=name)


def read(path):
    return pd.read_csv(SHARED / path, dtype={"history": str})


@cache
def cases_in(file):
    listed = json.loads((SHARED / "reference" / f"{file}.json").read_text(encoding="utf-8"))
    return [Case(**case) for case in listed]


def available():
    if os.environ.get("FISHMOD_REQUIRE_REFERENCE") and not SHARED.is_dir():
        pytest.fail(ABSENT)
    return (SHARED / "reference").is_dir()


def pytest_generate_tests(metafunc):
    marker = metafunc.definition.get_closest_marker("cases")
    if marker is None:
        return
    if not available():
        metafunc.parametrize("case", [pytest.param(None, marks=pytest.mark.skip(reason=ABSENT))])
        return
    file, *methods = marker.args
    chosen = [case for case in cases_in(file) if case.method in methods]
    assert {case.method for case in chosen} == set(methods)
    metafunc.parametrize("case", chosen, ids=[case.id for case in chosen])


@pytest.fixture
def every_case(shared):
    folder = SHARED / "reference"
    files = [path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.json")]
    return {file: cases_in(file) for file in files}


@pytest.fixture
def shared():
    """Reads a table under ../shared/data."""
    if not available():
        pytest.skip(ABSENT)
    return lambda path: read(f"data/{path}")
