import numpy as np
import pytest

import fishmod as fm
from fishmod.plugin import measured


@pytest.mark.parametrize("distribution", [None, "gamma", "beta", "lognormal", "normal"])
def test_draws_match_the_mean_and_variance(distribution, rng):
    draws = fm.Uncertain(0.017, se=0.017, distribution=distribution).draw(rng, 200_000)
    assert (draws.mean(), draws.std()) == pytest.approx((0.017, 0.017), rel=0.02)
    assert (draws.min() > 0) == (distribution != "normal")


def test_a_share_stays_below_one(rng):
    assert measured("share", fm.Uncertain(0.95, se=0.1), share=True).draw(rng, 10_000).max() <= 1


def test_given_draws_are_the_ones_drawn(rng):
    constant = fm.Uncertain.from_draws([1, 2, 6])
    assert (constant.value, constant.se) == (3, np.sqrt(7))
    assert set(constant.draw(rng, 100)) == {1, 2, 6}


def test_squared_cvs_add_in_a_product_or_quotient():
    quotient = 2 * fm.Uncertain(0.9, 0.027) / fm.Uncertain(0.5, 0.02)
    assert (quotient.value, quotient.se) == pytest.approx((3.6, 3.6 * 0.05))
    assert (1 / fm.Uncertain(0.5, 0.02)).se == pytest.approx(0.08)


@pytest.mark.parametrize(
    "make",
    [
        lambda: fm.Uncertain(1, se=-1),
        lambda: fm.Uncertain(np.nan, se=1),
        lambda: fm.Uncertain("1", se=1),
        lambda: fm.Uncertain(0.5, se=0.6, distribution="beta"),
        lambda: fm.Uncertain(-1, se=1, distribution="gamma"),
        lambda: fm.Uncertain(1, se=1, distribution="gama"),
        lambda: fm.Uncertain.from_draws([1]),
        lambda: measured("share", fm.Uncertain(0.5, 0.1, "normal"), share=True),
        lambda: measured("share", fm.Uncertain.from_draws([0.5, 1.1]), share=True),
    ],
)
def test_impossible_constants(make):
    with pytest.raises(fm.DataError):
        make()


def test_a_constant_in_single_precision_is_a_number_like_any_other():
    assert fm.Uncertain(np.float32(0.5), se=np.float32(0.25)).se == 0.25
