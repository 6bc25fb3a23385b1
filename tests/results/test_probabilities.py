"""Probabilities, and levels that must not be summed."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Estimates, Likelihood, Model

from .toy_cohorts import COUNTS, LAKE, Cohorts


@pytest.fixture
def rates(given):
    return given([0.9, 0.3], [0.9 * 0.1 / 20, 0.3 * 0.7 / 10], ["a", "b"], kind="probability")


def on_boundary(value=1.0, variance=np.nan, llf=-10.0):
    estimates = Estimates(
        [value, 0.5],
        {"sampling": [variance, 0.01]},
        pd.Index(["a", "b"], name="reach"),
        kind="probability",
        intervals={"profile": lambda alpha: ([0.8, 0.3], [1.0, 0.7])},
    )
    likelihood = Likelihood(llf, 2, 100, "toy", [[1]])
    return Model("~ 1", {"fish": [1]}).results(estimates, method="given", likelihood=likelihood)


def test_logit_limits_are_the_default_and_match_r(rates):
    # R: plogis(confint.default(glm(cbind(c(18, 3), c(2, 7)) ~ 0 + factor(1:2), binomial)))
    np.testing.assert_allclose(
        rates.conf_int(), [[0.676198, 0.974866], [0.099768, 0.623682]], atol=1e-6
    )
    with pytest.raises(fm.DataError, match="2 probabilities, which do not add up"):
        _ = rates.estimate
    with pytest.raises(fm.DataError, match="probabilities do not add up"):
        rates.by()


def test_logit_is_offered_to_probabilities_alone(given):
    assert "logit" not in given(0.5, 0.01).interval_methods
    assert given(0.5, 0.01, kind="probability").estimate == 0.5


def test_limits_lie_from_0_to_1_whenever_the_value_does(given):
    rng = np.random.default_rng(1)
    values = np.append(rng.beta(0.3, 0.3, 40), [0, 1])
    res = given(values, rng.uniform(0, 0.2, 42), list(range(42)), kind="probability")
    for each in (res, res.scale(0.9), res.scale(fm.Uncertain(0.9, 0.2))):
        for method in each.interval_methods:
            limits = each.conf_int(method=method)
            assert each.params.between(limits["lower"], limits["upper"]).all()
            assert limits.stack().between(0, 1).all()
    above = given(1.1, 0.01, kind="probability")
    assert above.interval() == pytest.approx((1.1 - 0.196, 1.1 + 0.196), abs=1e-4)


def test_draws_from_the_covariance_are_probabilities(rates):
    resampled = rates.bootstrap(4000, seed=1)
    assert resampled.replicates.stack().between(0, 1).all()
    np.testing.assert_allclose(resampled.conf_int(), rates.conf_int(), atol=0.015)


def test_multiples_and_functions_of_probabilities_keep_fitting_limits(rates):
    for factor in (0.5, 100):
        for method in (None, "wald"):
            scaled = rates.scale(factor).conf_int(method=method)
            np.testing.assert_allclose(scaled, factor * rates.conf_int(method=method))
    assert 0 < rates.difference("a", "b").interval()[1] < 1
    lower, upper = rates.ratio("a", "b").interval()
    assert 0 < lower < 3 < upper
    deaths = rates.derive(lambda survival: 1 - survival).conf_int()
    np.testing.assert_allclose(deaths, 1 - rates.conf_int().to_numpy()[:, ::-1])


def test_a_rate_on_a_boundary_has_limits_without_an_error():
    res = on_boundary()
    assert res.conf_int().loc["a"].tolist() == [0.8, 1.0]
    assert res.conf_int().loc["b"].equals(res.conf_int(method="logit").loc["b"])
    assert "a 1.000 - - 0.800 1.000" in " ".join(res.summary().as_text().split())
    assert res.to_dict()["groups"][0]["se"] is None
    assert np.isfinite(res.ratio("b", "a").interval()).all()


def test_an_average_with_a_boundary_encloses_the_models_limits():
    inside = on_boundary(0.9, 0.01, llf=-10.5)
    limits = fm.average([on_boundary(), inside]).conf_int()
    assert limits.loc["a"].tolist() == [inside.conf_int().loc["a", "lower"], 1.0]


def test_occasions_are_never_added():
    fit = Cohorts("~ 1", LAKE).fit()
    with pytest.raises(
        fm.DataError, match=r"more than one occasion.*\.params.*\.rates.*\.over\(\)"
    ):
        _ = fit.estimate
    assert fit.by("occasion").params.to_dict() == pytest.approx({1: 164, 2: 93})
    averaged = fm.average([fit, Cohorts("~ 1", LAKE, survival="~ sex").fit()])
    stacked = Cohorts("~ lake", COUNTS).fit()
    scaled = fit.scale(fm.Uncertain(2, 0.1))
    for res in (fit.by("sex"), scaled, averaged, stacked, stacked.by("lake"), fit.bootstrap(9, 1)):
        assert list(res.by().params.index) == [1, 2]
    assert stacked.by().params.to_dict() == pytest.approx({1: 236, 2: 148})


class Counts(Model):
    calls = 0

    def fit(self, separate=()):
        def totals(groups):
            Counts.calls += 1
            fish = groups.sum(self.data.counts("alive"))
            apart = [level for level in separate if level in groups.index.names]
            return Estimates(fish, {"Poisson": fish}, groups.index, separate=apart)

        return self.results(self.regroupable(totals), method="counting")


def test_an_estimators_own_regrouping_keeps_occasions_apart():
    fit = Counts("alive ~ occasion + sex", COUNTS).fit(["occasion"])
    assert fit.by().params.to_dict() == {1: 236, 2: 148}
    assert fit.by("lake").by().params.to_dict() == {1: 236, 2: 148}


def test_the_grand_total_is_estimated_once():
    before = Counts.calls
    fit = Counts("alive ~ sex", COUNTS).fit()
    assert fit.by("lake").estimate == fit.by().estimate == fit.bootstrap(9, 1).estimate == 384
    assert Counts.calls - before == 3  # by sex, by lake and in all


def test_a_separate_level_must_be_in_the_index(given):
    with pytest.raises(fm.FishmodError, match="keeps ocasion separate, but has no such level"):
        given([1, 2], [1, 1], ["a", "b"], separate=("ocasion",))
