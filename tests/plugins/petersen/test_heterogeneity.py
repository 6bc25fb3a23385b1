"""Huggins' test of unequal catchability, against sums over every history."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import fishmod as fm


def sample(rng, size=500, occasions=4, logit=-1.0, spread=0.0, response=0.0):
    length = rng.integers(-2, 3, size)
    logits, caught = rng.normal(logit + 0.3 * length, spread), np.zeros((size, occasions), int)
    for j in range(occasions):
        caught[:, j] = rng.random(size) < special.expit(logits + response * caught.any(axis=1))
    fish = pd.DataFrame({"history": ["".join(map(str, row)) for row in caught], "length": length})
    return fish[caught.any(axis=1)]


def enumerated_z(fish, params):
    """For ~ length or ~ length + marked: the score, less its regression on the fitted scores."""
    every = np.array(list(itertools.product((0, 1), repeat=len(fish.history.iloc[0])))[1:])
    marked = np.cumsum(every, axis=1) - every > 0
    squares, score, information = every.sum(axis=1) ** 2, 0, 0
    for history, length in zip(fish.history, fish.length, strict=True):
        x = np.stack([1 + 0 * marked, length + 0 * marked, marked], axis=2)[..., : len(params)]
        p = special.expit(x @ params)
        chance = np.where(every, p, 1 - p).prod(axis=1)
        terms = np.column_stack([np.einsum("hj,hjk->hk", every - p, x), squares])
        information += np.cov(terms.T, aweights=chance, bias=True)
        score += history.count("1") ** 2 - np.average(squares, weights=chance)
    return score * np.sqrt(np.linalg.inv(information)[-1, -1])


@pytest.mark.parametrize("terms", ["length", "length + marked"])
@pytest.mark.parametrize("information", ["expected", "observed"])
def test_the_statistic_is_that_from_all_histories(rng, terms, information):
    fish = sample(rng, spread=0.5, response=-0.4)
    res = fm.Huggins(f"history ~ {terms}", fish).fit(information)
    z = enumerated_z(fish, res.capture.params.to_numpy())
    test = res.tests.loc["heterogeneity"]
    assert (test.statistic, test.pvalue) == pytest.approx((z, stats.norm.sf(z)), rel=1e-5)


def test_frequencies_count_as_animals(rng):
    fish = sample(rng, spread=0.5)
    tally = fish.value_counts().rename("freq").reset_index()
    one, other = (fm.Huggins("history ~ length", each).fit().tests for each in (fish, tally))
    assert one.statistic.iloc[0] == pytest.approx(other.statistic.iloc[0])


def test_two_like_surveys_double_the_evidence(rng):
    fish = sample(rng, spread=0.5)
    years = pd.concat([fish.assign(year=2020), fish.assign(year=2021)])
    one = fm.Huggins("history ~ length", fish).fit().tests.statistic.iloc[0]
    both = fm.Huggins("history ~ factor(year) * length", years).fit().tests.statistic.iloc[0]
    assert both == pytest.approx(one * np.sqrt(2))


@pytest.mark.parametrize(
    ("design", "least", "most"),
    [
        ({"occasions": 5, "spread": 0.8}, 0.8, 1),
        ({"occasions": 60, "size": 100, "logit": -3.0, "spread": 0.8}, 0.8, 1),
        ({"occasions": 5}, 0, 0.1),
        ({"occasions": 3, "size": 2500, "logit": -3.0}, 0, 0.1),
    ],
)
def test_hits_and_false_alarms(rng, codes, design, least, most):
    fits = [fm.Huggins("history ~ length", sample(rng, **design)).fit() for _ in range(80)]
    assert least <= np.mean(["heterogeneity" in codes(res) for res in fits]) <= most


def test_two_occasions_cannot_tell(rng, codes):
    fish = sample(rng, size=3000, occasions=2, spread=1.5)
    for history in (fish.history, fish.history + "0"):
        res = fm.Huggins("history ~ occasion + length", fish.assign(history=history)).fit()
        assert res.tests.empty
        assert "heterogeneity" not in codes(res)


def test_a_survey_without_recaptures_leaves_the_others_standing(rng, codes):
    fish, terms = sample(rng).drop(columns="length"), "factor(year) * occasion"
    barren = pd.DataFrame({"history": ["1000", "0100", "0010", "0001"] * 5, "year": 2021})
    alone = fm.Huggins("history ~ occasion", fish).fit()
    both = fm.Huggins(f"history ~ {terms}", pd.concat([fish.assign(year=2020), barren])).fit()
    rows = both.summary_frame()
    assert rows.loc[2020].tolist() == pytest.approx(alone.summary_frame().iloc[0].tolist())
    assert rows.loc[2021, ["estimate", "lower", "upper"]].tolist() == [np.inf, 20, np.inf]
    assert "no_estimate" in codes(both)
    assert both.tests.statistic.iloc[0] == pytest.approx(alone.tests.statistic.iloc[0])
    assert both.bootstrap(60, seed=1).bse[2020] == pytest.approx(alone.se, rel=0.3)
