import pickle

import numpy as np
import pandas as pd
import pytest

import fishmod as fm


@pytest.fixture(scope="module")
def trout():
    return fm.Huggins("history ~ occasion + length", fm.datasets.simulate_trout(size=300)).fit()


def test_a_seed_gives_the_same_numbers_whatever_the_workers(trout):
    serial, parallel = (trout.bootstrap(60, seed=4, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial.replicates, parallel.replicates, check_exact=True)
    assert serial.estimate == trout.estimate


def test_variance_and_limits_come_from_the_replicates(trout):
    res = trout.bootstrap(199, seed=1)
    draws = res.replicates["total"].sort_values()
    assert res.se == pytest.approx(draws.std())
    assert res.interval() == (draws.iloc[4], draws.iloc[-5])


def test_the_order_of_the_calls_does_not_matter(trout):
    def steps(res):
        return res.by("sex").scale(fm.Uncertain(0.9, se=0.05)).difference("male", "female")

    first, last = steps(trout.bootstrap(40, seed=2)), steps(trout).bootstrap(40, seed=2)
    pd.testing.assert_frame_equal(first.replicates, last.replicates)
    restored = pickle.loads(pickle.dumps(trout.bootstrap(40, seed=2)))
    np.testing.assert_allclose(
        restored.by("sex").replicates.sum(axis=1), restored.replicates["total"]
    )


def test_an_uncertain_factor_is_redrawn(given):
    res = given(100, [0]).scale(fm.Uncertain(1, se=0.1)).scale(fm.Uncertain(1, se=0.1))
    assert res.bootstrap(4000, seed=1).se == pytest.approx(100 * np.sqrt(1.01**2 - 1), rel=0.04)


def test_without_raw_data_the_estimates_are_drawn(survey):
    res = survey.bootstrap(8000, seed=1)
    np.testing.assert_allclose(res.cov_params(), survey.cov_params(), rtol=0.08)
    assert "drawn from the fitted covariance" in " ".join(res.summary().as_text().split())


def test_infinite_replicates_stay_in_the_percentiles():
    res = fm.Petersen.from_counts(marked=40, examined=40, recaptured=2).fit("petersen")
    with pytest.warns(fm.FishmodWarning, match="replicates are infinite"):
        resampled = res.bootstrap(400, seed=1)
    assert (resampled.se, resampled.interval()[1]) == (np.inf, np.inf)
    assert np.isfinite(resampled.interval(0.5)).all()


def failing(share):
    def resample(rng):
        if rng.random() < share:
            raise fm.EstimationError("no estimate")
        return rng.normal(100, 5)

    return resample


def test_failed_replicates_are_counted_and_reported(given):
    with pytest.warns(fm.FishmodWarning, match="replicates failed"):
        res = given(100, [25], resample=failing(0.3)).bootstrap(500, seed=1)
    failed = res.replicates["total"].isna().sum()
    assert res.to_dict()["bootstrap"]["failed"] == failed == pytest.approx(150, abs=35)
    assert f"{failed} failed" in res.summary().as_text()
    assert res.se == pytest.approx(res.replicates["total"].std())
    assert res.derive(lambda n: n.sum()).se == pytest.approx(res.se)
    with pytest.raises(fm.EstimationError, match="All 20"):
        given(100, [25], resample=failing(1)).bootstrap(20)


def test_a_few_dominant_replicates_warn(given):
    with pytest.warns(fm.FishmodWarning, match="over half of the variance"):
        given(100, [25], resample=lambda rng: 100 * rng.pareto(1)).bootstrap(500, seed=1)


def test_a_component_that_cannot_be_resampled_is_added_and_rules_percentiles_out(given):
    parts = {"design": [25], "single haul": [100]}
    res = given(100, parts, resample=failing(0), not_resampled=["single haul"]).bootstrap(
        300, seed=1
    )
    assert res.se**2 == pytest.approx(res.replicates["total"].var() + 100)
    assert "percentile" not in res.interval_methods


def test_the_progress_bar_goes_to_standard_error(given, capsys):
    given(100, [25], resample=failing(0)).bootstrap(20, progress=True)
    printed = capsys.readouterr()
    assert ("20/20" in printed.err, printed.out) == (True, "")


@pytest.mark.parametrize(
    "options", [{"replicates": 1}, {"replicates": 10**10}, {"seed": -1}, {"n_jobs": 0}]
)
def test_bad_settings(trout, options):
    with pytest.raises(fm.DataError):
        trout.bootstrap(**options)
