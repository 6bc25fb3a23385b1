import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

LAWS = [
    "jackknife",
    "truncated_binomial",
    "truncated_poisson",
    "geometric",
    "geometric_regression",
    "truncated_negative_binomial",
    "beta_binomial",
    "n_full",
    "loglinear",
    "craig",
]


def frequencies(f, occasions=None):
    table = {"captures": np.arange(1, len(f) + 1), "freq": f}
    return fm.CaptureFrequencies("captures ~ 1", table, occasions=occasions)


def studies(captures, **options):
    study, animal = np.nonzero(captures)
    table = pd.DataFrame({"study": study, "captures": captures[study, animal]})
    return fm.CaptureFrequencies("captures ~ study", table, **options)


def test_the_geometric_regression_finds_a_geometric_population(rng, codes):
    captures = rng.geometric(0.45, (300, 4000)) - 1
    res = studies(captures * (captures <= 6)).fit("geometric_regression")
    truth, limits = 4000 * (1 - 0.55**7), res.conf_int()
    assert res.params.mean() == pytest.approx(truth, rel=0.01)
    assert np.mean((limits.lower <= truth) & (limits.upper >= truth)) > 0.93
    assert not codes(res)


def test_a_sparse_tail_pulls_the_geometric_regression_down_and_is_flagged(rng, codes):
    res = studies(rng.geometric(0.45, (100, 2000)) - 1).fit("geometric_regression")
    assert res.params.median() < 1900
    assert "sparse_tail" in codes(res)


def test_the_jackknife_is_the_deletion_of_occasions(rng):
    caught = rng.random((80, 5)) < 0.2
    seen = [caught[:, kept].any(axis=1).sum() for kept in itertools.combinations(range(5), 4)]
    res = studies(caught.sum(axis=1)[None], occasions=5).fit("jackknife", order=1)
    assert res.estimate == pytest.approx(5 * caught.any(axis=1).sum() - 4 * np.mean(seen))


def test_the_jackknifes_variance_is_right_where_it_is_unbiased(rng):
    res = studies(rng.binomial(8, rng.beta(2, 6, (500, 400))), occasions=8).fit(
        "jackknife", order=1
    )
    assert np.sqrt(np.mean(res.bse**2)) == pytest.approx(res.params.std(), rel=0.1)


def test_the_jackknifes_test_keeps_its_size_where_two_orders_agree(rng):
    """With 6 occasions, orders 1 and 2 agree on average if f1 / f2 = 4 / 5."""
    draws = rng.multinomial(300, [0.24, 0.3, 0.2, 0.16, 0.07, 0.03], 400)
    pvalues = [frequencies(f, 6).fit("jackknife").tables["orders"].pvalue[1] for f in draws]
    assert np.mean(np.array(pvalues) < 0.05) == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize("method", LAWS)
def test_no_recaptures_give_infinity(method, codes):
    res = frequencies([30], 5).fit(method)
    assert res.estimate == np.inf
    assert "no_recaptures" in codes(res)


@pytest.mark.parametrize(
    ("mixture", "limit"),
    [("truncated_negative_binomial", "truncated_poisson"), ("beta_binomial", "truncated_binomial")],
)
def test_a_mixture_without_dispersion_ends_at_its_limit(mixture, limit, codes):
    model = frequencies([20, 60, 20], 6)
    assert model.fit(mixture).estimate == model.fit(limit).estimate
    assert "boundary" in codes(model.fit(mixture))


def test_a_mixture_with_uncatchable_animals_has_no_estimate(codes):
    res = frequencies([200, 20, 8, 5, 4, 3, 3, 2]).fit("truncated_negative_binomial")
    assert res.estimate == np.inf
    assert "unbounded" in codes(res)


def test_loglinear_models_of_forty_occasions_need_no_table_of_histories(rng):
    caught = rng.random((500, 40)) < rng.uniform(0.02, 0.06, 40)
    history = ["".join(row) for row in caught[caught.any(axis=1)].astype(int).astype(str)]
    res = fm.CaptureFrequencies("history ~ 1", {"history": history}).fit("loglinear", time=True)
    darroch = fm.Schnabel("history ~ 1", {"history": history}).fit()
    assert (res.estimate, res.se) == pytest.approx((darroch.estimate, darroch.se), rel=1e-5)


def test_an_option_of_another_method_is_refused():
    with pytest.raises(fm.DataError, match="does not take order"):
        frequencies([30, 10], 5).fit("chao", order=2)


def test_an_averaging_that_moves_the_estimate_is_flagged(codes):
    captures = np.arange(1, 9)
    table = {"captures": captures, "freq": (2000 * stats.betabinom.pmf(captures, 8, 2, 6)).round()}
    model = fm.CaptureFrequencies("captures ~ 1", table, occasions=8)
    assert codes(model.fit("beta_binomial")) == set()
    assert codes(model.fit("beta_binomial", averaging="mean_inverse")) == {"biased_averaging"}


@pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
def test_a_heterogeneity_term_that_is_steep_over_many_occasions_still_fits():
    """2^x lets a tiny share of animals, caught every time, explain all the overdispersion."""
    tally = pd.DataFrame({"captures": range(1, 12), "freq": [8, 9, 5, 3, 1, 4, 1, 3, 2, 2, 1]})
    model = fm.CaptureFrequencies("captures ~ 1", tally, occasions=40)
    steep = model.fit("loglinear", heterogeneity="poisson2")
    assert steep.estimate == pytest.approx(model.fit("truncated_binomial").estimate, rel=1e-4)


@pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
def test_an_occasion_that_catches_only_the_most_catchable_leaves_no_bound():
    animals = pd.DataFrame({"history": ["100", "001", "101", "111"], "freq": [1, 1, 8, 8]})
    model = fm.CaptureFrequencies("history ~ 1", animals)
    res = model.fit("loglinear", time=True, heterogeneity="darroch")
    assert res.estimate == np.inf
    assert "unbounded" in [finding.code for finding in res.diagnostics]
