import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fishmod as fm

summary = fm.ProductOfMeans.from_summary
MEANS = st.lists(st.integers(-5, 5), min_size=2, max_size=2)
VARIANCES = st.lists(st.sampled_from([0.25, 1, 4]), min_size=2, max_size=2)


@given(MEANS, VARIANCES)
def test_lr_limits_are_the_extremes_on_the_ellipse_and_the_test_agrees(mean, variance):
    model, angle = summary(mean=mean, var_of_mean=variance), np.linspace(0, 2 * np.pi, 20_001)
    circle = 1.959964 * np.array([np.cos(angle), np.sin(angle)]).T
    products = (mean + np.sqrt(variance) * circle).prod(axis=1)
    limits = model.fit().interval(method="lr")
    assert limits == pytest.approx((products.min(), products.max()), abs=1e-4)
    for limit in limits:
        assert model.fit(null_value=limit).tests.pvalue["lr"] == pytest.approx(0.05, abs=1e-5)


def test_raw_values_equal_their_summary():
    data = fm.ProductOfMeans.example().data
    moments = {k: data.pivot_table("value", "pair", "factor", k) for k in ("mean", "var")}
    raw, brief = fm.ProductOfMeans("value ~ 1", data).fit(), summary(**moments, n=25).fit()
    for method in raw.interval_methods:
        assert raw.interval(method=method) == pytest.approx(brief.interval(method=method))


def test_the_variance_of_three_factors_is_unbiased(rng):
    study, factor, _ = np.indices((20_000, 3, 4)).reshape(3, -1)
    data = pd.DataFrame({"study": study, "factor": factor, "value": rng.gamma(2, 1, len(study))})
    res = fm.ProductOfMeans("value ~ study", data).fit()
    assert np.mean(res.bse**2) == pytest.approx(4.5**3 - 64, rel=0.02)


def test_means_near_zero_fall_back_on_the_likelihood_ratio(codes):
    res = summary(mean=[0, 0], var_of_mean=[1, 4]).fit()
    assert res.interval() == pytest.approx((-3.841459, 3.841459))
    assert codes(res) == {"means_near_zero"}


def test_exact_means_give_a_point():
    assert summary(mean=[3, 4], var_of_mean=[0, 0]).fit().interval(method="lr") == (12, 12)


@pytest.mark.parametrize(
    "inputs",
    [
        {"mean": [1, 2], "var": [1, 1]},
        {"mean": [1, 2], "var_of_mean": [1, -1]},
        {"mean": [1, 2], "var": [1, 1], "n": [1, 5]},
        {"mean": [[1, 2], [3]], "var_of_mean": [[1, 1], [1]]},
        {"mean": [1], "var_of_mean": [1]},
    ],
)
def test_bad_summaries(inputs):
    with pytest.raises(fm.DataError):
        summary(**inputs)


def test_two_means_of_zero_among_three_leave_room_for_a_product(codes):
    """On the circle a^2 + b^2 = z^2, ab is at most z^2 / 2."""
    res = fm.ProductOfMeans.from_summary(mean=[0, 0, 5], var_of_mean=[1, 4, 0]).fit()
    most = 5 * 2 * stats.norm.ppf(0.975) ** 2 / 2
    assert res.interval() == pytest.approx((-most, most))
    assert codes(res) == {"means_near_zero"}


@pytest.mark.parametrize("mean", [[0, 0, 5], [0, 0, 1], [0, 0, 0], [0.01, 0.01, 1]])
def test_three_factors_near_zero_have_the_limits_of_their_ellipsoid(mean, rng):
    directions = rng.normal(size=(400_000, 3))
    surface = stats.norm.ppf(0.975) * directions / np.linalg.norm(directions, axis=1)[:, None]
    products = (mean + surface).prod(axis=1)
    res = fm.ProductOfMeans.from_summary(mean=mean, var_of_mean=[1, 1, 1]).fit()
    assert res.interval() == pytest.approx((products.min(), products.max()), rel=1e-3)


def test_a_group_near_zero_leaves_the_others_their_limits(codes):
    values = [4, 5, 7, 2, 3, 5, -1, 0, 1.1, -2, 0, 2.1]
    data = pd.DataFrame({"pair": np.repeat([1, 2], 6), "factor": [*"aaabbb"] * 2, "value": values})
    res = fm.ProductOfMeans("value ~ pair", data).fit()
    for pair, method in ((1, "t"), (2, "lr")):
        alone = fm.ProductOfMeans("value ~ 1", data[data.pair == pair]).fit()
        assert tuple(res.conf_int().loc[pair]) == pytest.approx(alone.interval(method=method))
    assert (codes(res), codes(res.by())) == ({"means_near_zero"}, set())
    assert codes(res.by().by("pair")) == {"means_near_zero"}


def test_a_factor_that_is_always_zero_is_flagged(codes):
    data = {"factor": [*"aaabbb"], "value": [0, 0, 0, 2, 3, 5]}
    assert codes(fm.ProductOfMeans("value ~ 1", data).fit()) == {"nothing_seen"}
