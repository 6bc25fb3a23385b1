"""The example plugin, installed as its users would install it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "examples" / "change_in_ratio"
USE = """
import numpy as np, pandas as pd
import fishmod as fm

fm.testing.check_estimator(fm.ChangeInRatio, strict=True)
example = fm.ChangeInRatio.example()
res = fm.ChangeInRatio(example.formula, example.data).fit()
assert np.allclose(res.params["Long"], (1900 - 2000 * 0.4) / 0.2)
assert res.plot().get_xlabel() == "lake" and "log_unseen" in res.summary().as_text()
assert res.bootstrap(40, seed=1, n_jobs=2).replicates.shape == (40, 2)
page = res.report("lakes.html").read_text(encoding="utf-8")
assert "Statistical calculations for change-in-ratio" in page and "fishmod-change-in-ratio " in page

# 5,000 fish, 3,000 of kind x, of which 1,900 are harvested with 100 others.
rng = np.random.default_rng(1)
studies = pd.DataFrame(rng.binomial(2000, [0.6, 11 / 30], (2000, 2)), columns=["x1", "x2"])
studies = studies.assign(n1=2000, n2=2000, rx=1900, r=2000, lake=range(2000))
limits = fm.ChangeInRatio(example.formula, studies).fit().conf_int()
assert 0.935 < np.mean((limits.lower < 5000) & (5000 < limits.upper)) < 0.965
"""


def python(site, *arguments, **options):
    env = os.environ | {"PYTHONPATH": str(site)}
    command = [sys.executable, *arguments]
    run = subprocess.run(command, env=env, cwd=site, capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stderr
    return run


def installed(folder, source):
    offline = "--no-index", "--no-deps", "--no-build-isolation"
    python(folder, "-m", "pip", "install", *offline, "--target", folder, source)
    return folder


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return installed(tmp_path_factory.mktemp("site"), SOURCE)


def test_it_is_an_estimator_like_any_other(site):
    assert not python(site, "-c", USE).stderr


def test_it_is_on_the_command_line_beside_a_plugin_that_fails_on_import(site, tmp_path):
    info = tmp_path / "faulty-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fishmod]\nfaulty = faulty\n")
    (tmp_path / "faulty.py").write_text("import a_module_that_is_not_there\n")
    launch = f"import sys, runpy; sys.path.append({str(tmp_path)!r}); runpy.run_module('fishmod')"
    listed = python(site, "-c", launch, "list")
    assert "ChangeInRatio" in listed.stdout
    assert "Petersen" in listed.stdout
    assert "'faulty' (from faulty) failed to load" in listed.stderr
    fit = "fit", "ChangeInRatio", "cbind(a, b, c, d, e, f) ~ 1", "-", "--format", "json"
    run = python(site, "-c", launch, *fit, input="a,b,c,d,e,f\n600,1000,400,1000,1900,2000\n")
    assert json.loads(run.stdout)["estimate"] == pytest.approx(5500)
