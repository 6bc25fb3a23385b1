import numpy as np
import pytest

import fishmod as fm
from designs.closed import every_outcome
from scoring import scored, share_warned


def petersen(marked, examined, recaptured):
    return fm.Petersen.from_counts(marked=marked, examined=examined, recaptured=recaptured).fit()


def example(name):
    cls = fm.estimators()[name]
    study = cls.example()
    return cls(study.formula, study.data, **study.inputs).fit(**study.options)


def test_it_agrees_with_enumeration_and_exposes_wald_with_five_recaptures():
    res = petersen(54, 54, 5)
    table = res.calibrate(1500, seed=1)
    assert table.index[0] == "exact"
    for method in ("exact", "wald"):
        exact = scored(every_outcome(round(res.estimate), 54, 54, method), enumerated=True)
        row = table.loc[method]
        assert row.coverage == pytest.approx(exact["coverage"], abs=3 * row.coverage_se)
        assert row.warned == pytest.approx(share_warned(exact), abs=0.03)
    assert table.coverage["wald"] + 3 * table.coverage_se["wald"] < 0.935
    assert table.coverage["exact"] > 0.95
    assert not table.approximate.any()


@pytest.mark.parametrize(
    "name",
    [
        *("Huggins", "Schnabel", "CaptureFrequencies", "Removal", "TagLoss", "Subareas"),
        *("Recruitment", "SingleRecapture", "ResidenceTime", "TagRecovery", "PooledRecovery"),
    ],
)
def test_each_simulator_gives_back_its_fit_and_its_error(name):
    table = example(name).calibrate(80, seed=1)
    assert not table.approximate.any()
    assert (table.bias.abs() < 0.03).all()
    assert table.se_ratio.between(0.75, 1.33).all()
    assert table.coverage.iloc[0] > 0.86


def test_the_steps_since_the_fit_are_repeated():
    res = example("Petersen").scale(fm.Uncertain(0.8, se=0.2))
    assert res.calibrate(300, seed=1).se_ratio.iloc[0] == pytest.approx(1, abs=0.12)
    ratio = example("Huggins").by("sex").ratio("male", "female").calibrate(30, seed=1)
    assert (ratio.index[0], ratio.bias.abs().max() < 0.05) == ("log_wald", True)
    resampled = petersen(109, 177, 57).bootstrap(99, seed=1).calibrate(60, seed=1)
    assert (resampled.index[0], resampled.coverage.iloc[0] > 0.85) == ("percentile", True)


def test_without_a_simulator_it_says_that_it_approximates():
    res = example("EchoIntegration")
    with pytest.warns(fm.FishmodWarning, match="approximation"):
        table = res.calibrate(600, seed=1)
    assert table.approximate.all()
    assert table.coverage["log_t"] == pytest.approx(0.95, abs=0.03)
    assert table.index[0] == "patchy" and table.coverage["patchy"] >= table.coverage["log_t"]


def test_studies_that_are_refused_are_counted():
    fish = {
        "out": [2, 2, 2, 0],
        "second": [0, 1, 1, 1],
        "seen": [0, 1, 2, 0],
        "freq": [98, 1, 1, 60],
    }
    table = fm.TagLoss("cbind(out, second, seen) ~ 1", fish).fit().calibrate(150, seed=1)
    assert table.failed.iloc[0] > np.exp(-2) - 0.06


def test_an_unusable_estimate_is_no_truth():
    with pytest.raises(fm.EstimationError, match="no usable estimate"):
        petersen(100, 50, 0).calibrate(10)
