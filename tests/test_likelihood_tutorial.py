"""The band-recovery example, installed and used as its tutorial says."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from .test_third_party import installed, python

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "writing-a-likelihood-model.md").read_text(encoding="utf-8")
CHECKS = """
fm.testing.check_estimator(fm.BandRecovery, strict=True)
assert {each.code for each in free.diagnostics} == {"confounded"} and not yearly.diagnostics
assert yearly.bootstrap(20, seed=1, n_jobs=2).replicates.shape == (20, 4)
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return installed(tmp_path_factory.mktemp("site"), ROOT / "examples" / "band_recovery")


def test_the_tutorial_runs(site):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert "95% profile" in python(site, "-c", code + CHECKS).stdout


def test_the_command_line_gives_the_closed_form_of_brownie(site):
    """Brownie et al. (1985), model 1, on made-up counts."""
    released, back = (
        np.array([900, 1100, 1000]),
        np.array([[95, 52, 33], [0, 120, 71], [0, 0, 108]]),
    )
    rows = [(i, j, back[i, j]) for i in range(3) for j in range(i, 3)]
    rows += [(i, None, released[i] - back[i].sum()) for i in range(3)]
    pd.DataFrame(rows, columns=["tagged", "recovered", "freq"]).to_csv(
        site / "tags.csv", index=False
    )
    formulas = "cbind(tagged, recovered) ~ occasion", "tags.csv", "--survival", "~ occasion"
    run = python(site, "-m", "fishmod", "fit", "BandRecovery", *formulas, "--format", "json")
    share = back.sum(axis=1) / released
    later = [back[: i + 1, i + 1 :].sum() / back[: i + 1, i:].sum() for i in range(2)]
    survival = [row["estimate"] for row in json.loads(run.stdout)["groups"]]
    assert survival[:2] == pytest.approx(share[:2] * later / share[1:], rel=1e-6)
    assert survival[2] is None
    assert "[confounded]" in run.stderr
