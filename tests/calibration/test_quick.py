"""A seeded part of the table in docs/calibration.md, and the table's own completeness."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
import page
from designs.closed import ENUMERATED, every_outcome
from scoring import STUDIES, Study, outcomes, scored, verdict

SCORES = page.stored()
QUICK = [name for name, study in STUDIES.items() if study.quick or name.endswith(": typical")]
REPLICATES = 200


def holds(coverage, printed):
    """Of 200 studies, a true 95% passes 99.4% of the time, and a true 86% passes 2%."""
    return abs(coverage - printed) <= 2.65 * np.sqrt(
        max(printed * (1 - printed), 0.02) / REPLICATES
    )


def test_the_page_has_every_study_and_every_estimator_at_three_sizes():
    assert set(SCORES) == set(STUDIES)
    assert page.PAGE.read_text(encoding="utf-8") == page.text()
    for estimator in fm.estimators():
        own = {name.partition(": ")[2] for name in STUDIES if name.startswith(estimator)}
        assert own >= {"small", "typical", "large"}, estimator


@pytest.mark.parametrize("name", [name for name in QUICK if name not in ENUMERATED])
def test_studies_score_as_printed(name):
    table = outcomes(STUDIES[name], range(REPLICATES))
    score, printed = scored(table), SCORES[name]
    assert score["refused"] <= printed["refused"] + 0.02
    assert holds(score["coverage"], printed["coverage"]), score
    errors = (table.estimate / table.truth).replace(np.inf, np.nan).groupby(table.study).mean()
    assert score["bias"] == pytest.approx(printed["bias"], abs=3.5 * errors.sem())


def test_limits_that_cover_86_per_cent_would_fail(rng):
    passed = [holds(count / REPLICATES, 0.95) for count in rng.binomial(REPLICATES, 0.86, 2000)]
    assert np.mean(passed) < 0.05
    table = outcomes(STUDIES["Schnabel: typical"], range(REPLICATES))
    narrowed = table.eval("lower = estimate - 1.476 * se").eval("upper = estimate + 1.476 * se")
    assert not holds(scored(narrowed)["coverage"], SCORES["Schnabel: typical"]["coverage"])


@pytest.mark.parametrize("name", ["Petersen: small", "Petersen: typical"])
def test_exact_limits_score_as_printed(name):
    coverage = scored(every_outcome(*ENUMERATED[name]), enumerated=True)["coverage"]
    assert coverage >= 0.95
    assert coverage == pytest.approx(SCORES[name]["coverage"], abs=5e-4)


@pytest.mark.parametrize("name", ["Schnabel: typical", "SingleRecapture: typical"])
def test_calibrating_one_study_agrees_with_the_table(name):
    fit, _ = STUDIES[name].simulate(np.random.default_rng(1))
    default = fit().calibrate(400, seed=1).iloc[0]
    assert default.coverage == pytest.approx(SCORES[name]["coverage"], abs=0.03)


def test_failed_studies_are_scored_and_not_dropped():
    studies = pd.DataFrame(
        {
            "study": range(4),
            "estimate": [9, 11, np.inf, np.nan],
            "lower": [8, np.nan, 5, np.nan],
            "refused": [False, False, False, True],
        }
    ).assign(se=1.0, upper=np.inf, old_lower=0, old_upper=1, truth=10, codes="", chance=1.0)
    score = scored(studies)
    assert [score[k] for k in ("coverage", "not finite", "refused")] == pytest.approx(
        [2 / 3, 1 / 3, 1 / 4]
    )


@pytest.mark.parametrize(
    ("warned", "expected"), [({"poor_fit": 0.9}, "warns"), ({"few_recaptures": 1.0}, "MISSED")]
)
def test_only_a_relevant_diagnostic_excuses_a_miss(warned, expected):
    study = Study("Schnabel: hard", None, field=True, flags=("poor_fit",))
    score = {"replicates": 1000, "coverage": 0.6, "error": 0.01, "warned": warned}
    assert verdict(study, SCORES | {study.name: score}) == expected
