"""Results made from weighted draws, against distributions that are known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
from fishmod.plugin import Draws, Estimates, Model

SHARES = [0.5, 0.025, 0.975]
SHAPES = pd.DataFrame({"reach": ["a", "b", "c"], "shape": [2.0, 5.0, 3.0], "gap": [1.0, -0.25, 0]})


class Gammas(Model):
    """Independent gamma posteriors, drawn from wider ones and weighted."""

    def fit(self):
        years = self.groups([])
        return self.each_group(years, lambda i: self._fit(self.data.frame[years.codes == i]))

    def _fit(self, rows):
        shapes = rows["shape"].to_numpy()
        values = np.random.default_rng(1).gamma(shapes, 1.25, (40_000, len(rows)))
        draws = Draws(values, np.exp(-0.2 * values.sum(axis=1)), rows["gap"])
        index = pd.Index(rows["reach"], name="reach")
        return self.results(Estimates.from_draws(draws, index), method="draws")


def numbers(res, method="posterior"):
    return [res.estimate, *res.interval(method=method)]


@pytest.fixture(scope="module")
def res():
    return Gammas("~ 1", SHAPES).fit()


def test_quantiles_interpolate_the_weights_less_half_their_own():
    draws = Draws([30, 10, 20, 99], [2, 1, 1, 0])  # at 1/8, 3/8 and 6/8
    assert [draws.quantile(q).item() for q in (0.1, 0.25, 0.5625, 0.9)] == [10, 15, 25, 30]


def test_rows_and_their_total_are_medians(res):
    np.testing.assert_allclose(res.params, stats.gamma.median(SHAPES["shape"]), rtol=0.015)
    np.testing.assert_allclose(res.bse, np.sqrt(SHAPES["shape"]), rtol=0.02)
    assert numbers(res) == pytest.approx(stats.gamma.ppf(SHARES, 10), rel=0.015)
    assert numbers(res.by()) == numbers(res) == numbers(res.by("reach"))


def test_ratios_and_functions_are_taken_draw_by_draw(res):
    assert numbers(res.ratio("a", "b")) == pytest.approx(
        stats.betaprime.ppf(SHARES, 2, 5), rel=0.04
    )
    # Three Monte Carlo errors of a limit, from 26,000 effective draws.
    share = res.derive(lambda n: n["b"] / n.sum())
    assert numbers(share, None) == pytest.approx(stats.beta.ppf(SHARES, 5, 5), abs=0.006)
    a, b = np.random.default_rng(2).gamma([[2], [5]], size=(2, 400_000))
    assert numbers(res.difference("a", "b")) == pytest.approx(np.quantile(a - b, SHARES), abs=0.1)


def test_the_guard_is_summed_and_scaled(res):
    widened = res.conf_int() - res.conf_int(method="posterior")
    np.testing.assert_allclose(widened, [[0, 1], [-0.25, 0], [0, 0]], atol=1e-12)
    for factor in (3, fm.Uncertain(3, 0.6)):
        for total in (res.scale(factor), res.scale(factor).by(), res.by().scale(factor)):
            moved = np.subtract(total.interval(), total.interval(method="posterior"))
            assert moved == pytest.approx([0, 3 * 0.75])
            assert total.estimate == pytest.approx(3 * res.estimate)


def test_an_uncertain_factor_multiplies_each_draw_and_cancels_in_a_ratio(res):
    scaled, rng = res.scale(fm.Uncertain(2, 1, "lognormal")), np.random.default_rng(3)
    factors = rng.lognormal(np.log(2) - np.log(1.25) / 2, np.sqrt(np.log(1.25)), 400_000)
    expected = np.quantile(rng.gamma(10, size=400_000) * factors, SHARES[1:])
    assert scaled.interval(method="posterior") == pytest.approx(expected, rel=0.03)
    assert numbers(scaled.ratio("a", "b")) == pytest.approx(numbers(res.ratio("a", "b")))


def test_years_keep_their_own_numbers_and_are_independent(res):
    years = Gammas("~ 1", pd.concat([SHAPES.assign(year=1), SHAPES.assign(year=2)])).fit().by()
    assert list(years.conf_int().loc[2]) == pytest.approx(res.interval(), rel=1e-12)
    # Both years have the same draws, which must not be paired.
    expected = stats.betaprime.ppf(SHARES, 10, 10)
    assert numbers(years.ratio(1, 2)) == pytest.approx(expected, rel=0.02)


def test_a_bootstrap_picks_draws_by_weight_and_results_pickle(res):
    drawn = pickle.loads(pickle.dumps(res)).bootstrap(4000, seed=1)
    assert drawn.replicates.sum(axis=1).mean() == pytest.approx(10, abs=0.2)
    assert drawn.by().estimate == res.estimate


@pytest.mark.parametrize(
    "arguments", [([1, 2], [1]), ([1, 2], [1, -1]), ([1, 2], [0, 0]), ([1, 2], None, [1, 2])]
)
def test_impossible_draws_are_refused(arguments):
    with pytest.raises(fm.FishmodError, match="raws"):
        Draws(*arguments)
