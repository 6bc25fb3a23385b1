"""A seeded subset of the table in docs/calibration.md, and the table's own completeness."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from designs.closed import ENUMERATED, every_outcome
from scoring import STUDIES, outcomes, scored

PAGE = (Path(__file__).parents[2] / "docs" / "calibration.md").read_text(encoding="utf-8")
ROWS = {
    cells[0]: cells[1:]
    for cells in ([cell.strip() for cell in line.split("|")[1:-1]] for line in PAGE.splitlines())
    if cells and cells[0] in (*STUDIES, *ENUMERATED)
}


def printed(name):
    """The bias and the coverage."""
    return [float(ROWS[name][i].rstrip("%")) / 100 for i in (1, 3)]


def test_the_table_has_every_study_and_every_estimator_at_three_sizes():
    assert set(ROWS) == {*STUDIES, *ENUMERATED}
    for estimator in fm.estimators():
        own = {name.partition(": ")[2] for name in ROWS if name.startswith(estimator)}
        assert own >= {"small", "typical", "large"}, estimator


@pytest.mark.parametrize("name", [name for name in STUDIES if name.endswith(": typical")])
def test_typical_studies_score_as_printed(name):
    table = outcomes(STUDIES[name], range(40))
    score, (bias, coverage) = scored(table), printed(name)
    assert score["refused"] == 0
    assert score["coverage"] == pytest.approx(
        coverage, abs=3.5 * np.sqrt(coverage * (1 - coverage) / 40)
    )
    assert score["bias"] == pytest.approx(bias, abs=3.5 * (table.estimate / table.truth).sem())


@pytest.mark.parametrize("name", ["Petersen: small", "Petersen: typical"])
def test_exact_limits_score_as_printed(name):
    coverage = scored(every_outcome(*ENUMERATED[name]), enumerated=True)["coverage"]
    assert coverage >= 0.95
    assert coverage == pytest.approx(printed(name)[1], abs=5e-4)


@pytest.mark.parametrize("name", ["Schnabel: typical", "SingleRecapture: typical"])
def test_calibrating_one_study_agrees_with_the_table(name):
    fit, _ = STUDIES[name].simulate(np.random.default_rng(1))
    default = fit().calibrate(400, seed=1).iloc[0]
    assert default.coverage == pytest.approx(printed(name)[1], abs=0.03)


def test_failed_studies_are_scored_and_not_dropped():
    studies = pd.DataFrame(
        {
            "estimate": [9, 11, np.inf, np.nan],
            "lower": [8, np.nan, 5, np.nan],
            "refused": [False, False, False, True],
        }
    ).assign(se=1.0, upper=np.inf, truth=10, codes="", chance=1.0)
    score = scored(studies)
    assert [score[k] for k in ("coverage", "not finite", "refused")] == pytest.approx(
        [2 / 3, 1 / 3, 1 / 4]
    )
