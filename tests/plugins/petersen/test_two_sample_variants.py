"""Inverse samples, subareas, recruits and side studies, against enumeration and simulation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
import fishmod_petersen as petersen


def covered(limits, truth):
    return np.mean([lower <= truth <= upper for lower, upper in limits])


def test_inverse_sampling_is_unbiased_and_its_limits_cover():
    size, n1, m = 120, 30, 8
    n2 = np.arange(m, size - n1 + m + 1)
    chance = stats.nhypergeom.pmf(n2 - m, size, size - n1, m)
    table = pd.DataFrame({"n1": n1, "n2": n2, "m": m})
    res = fm.Petersen("cbind(n1, n2, m) ~ n2", table, stop="marked").fit()
    limits = res.conf_int()
    assert chance @ res.params == pytest.approx(size)
    assert chance @ res.bse**2 == pytest.approx(chance @ (res.params - size) ** 2)
    assert chance @ ((limits.lower <= size) & (size <= limits.upper)) >= 0.95


def test_gaskell_and_parrs_estimate_is_high_by_about_two_over_the_recaptures():
    size, n = 10_000, 700
    m = np.arange(15, 95)
    res = fm.Petersen("cbind(n, I(n), m) ~ m", {"n": np.full(80, n), "m": m}).fit("gaskell_parr")
    mean = stats.hypergeom.pmf(m, size, n, n) @ res.params
    assert mean / size - 1 == pytest.approx(2 * size / n**2, rel=0.1)


def test_deaths_in_marking_are_added():
    counts = {"marked": 109, "examined": 177, "recaptured": 57}
    res = fm.Petersen.from_counts(**counts, deaths=6).fit()
    assert res.estimate == pytest.approx(342.586207)
    assert res.interval() == (301, 409)


def test_limits_for_the_reporting_rate_cover_and_its_test_keeps_its_size(rng):
    def study(rate):
        inspected, other = rng.multivariate_hypergeometric([2000, 6000, 32_000], 1200)[:2]
        return petersen.non_reporting(
            marked=1200,
            inspected=2000,
            inspected_tags=inspected,
            other=6000,
            other_tags=rng.binomial(other, rate),
        )

    assert 0.945 <= covered([study(0.6).interval() for _ in range(600)], 0.6) <= 0.98
    assert 0.02 < np.mean([study(1).tests.pvalue.item() < 0.05 for _ in range(600)]) < 0.06


@pytest.mark.parametrize("method", ["ratio", "mean"])
def test_subarea_limits_cover_when_marks_are_unevenly_spread(method, rng):
    marks = np.round(400 * rng.beta(8, 40, 60)).astype(int)
    studies = np.repeat(np.arange(600), 15)
    drawn = np.concatenate([rng.choice(marks, 15, replace=False) for _ in range(600)])
    table = {"study": studies, "n": 80, "m": rng.hypergeometric(drawn, 400 - drawn, 80)}
    each = {"marked": marks.sum(), "n_areas": 60}
    inputs = {name: dict.fromkeys(range(600), value) for name, value in each.items()}
    res = fm.Subareas("cbind(n, m) ~ study", pd.DataFrame(table), **inputs).fit(method)
    assert covered(res.conf_int().to_numpy(), 24_000) == pytest.approx(0.95, abs=0.02)


def test_the_recruitment_test_agrees_with_counting_the_orderings():
    gaps = np.array([4, 2, 1, 1])
    places = np.array(list(itertools.combinations(range(11), 3)))
    for k in (1, 2):
        share = np.mean(places[:, k - 1] - (k - 1) >= gaps[:k].sum())
        assert petersen.test_recruitment(gaps, k).pvalue == pytest.approx(share)


def second_sample(rng, recruits, digits):
    """3,000 fish of which 600 are marked; a fifth are examined."""
    length = np.append(rng.normal(35, 5, 3000), rng.normal(14, 1.5, recruits)).round(digits)
    fish = pd.DataFrame({"length": length, "marked": np.arange(len(length)) < 600})
    return fm.Recruitment(
        "cbind(length, marked) ~ 1", fish[rng.random(len(fish)) < 0.2], marked=600
    )


@pytest.mark.parametrize("digits", [6, 0])
def test_recruits_are_left_out_whether_or_not_lengths_tie(digits, rng):
    fits = [second_sample(rng, 1500, digits).fit() for _ in range(250)]
    sizes = np.array([res.estimate for res in fits])
    assert sizes.mean() == pytest.approx(3000, rel=0.025)
    assert np.sqrt(np.mean([res.se**2 for res in fits])) == pytest.approx(sizes.std(), rel=0.15)


@pytest.mark.parametrize("run", [2, 3])
def test_a_sum_of_successive_pvalues_is_a_test_of_the_stated_size(run, rng):
    """With many unmarked fish per gap the p-values are nearly uniform."""
    gaps = np.round(rng.exponential(300, (1500, 60)))
    pvalues = [[petersen.test_recruitment(g[i:]).pvalue for i in range(run)] for g in gaps]
    critical = {2: 0.1**0.5, 3: 0.3 ** (1 / 3)}[run]
    assert np.mean(np.sum(pvalues, axis=1) < critical) == pytest.approx(0.05, abs=0.015)


def test_successive_pvalues_carry_on_past_a_gap_that_passes_alone():
    gaps = [90, 12, 14, *[4, 5, 3] * 12]
    length = np.arange(2 * len(gaps) - 1)
    freq = np.insert(gaps, range(1, len(gaps)), 1)
    model = fm.Recruitment(
        "cbind(length, marked) ~ 1",
        {"length": length, "marked": length % 2, "freq": freq},
        marked=200,
    )
    assert [model.fit(successive=n).auxiliary.estimate.item() for n in (1, 2)] == [2, 3]


def test_the_model_averaged_interval_covers(rng):
    def study():
        length = rng.normal(size=1500)
        caught = rng.random((2, 1500)) < 1 / (1 + np.exp([[1.0], [0.6]] - 0.3 * length))
        fish = pd.DataFrame({"a": caught[0], "b": caught[1], "length": length})[caught.any(axis=0)]
        rights = ["occasion", "occasion + length"]
        return fm.average([fm.Huggins(f"cbind(a, b) ~ {x}", fish).fit() for x in rights])

    assert covered([study().interval() for _ in range(150)], 1500) == pytest.approx(0.95, abs=0.04)


def test_the_planned_sample_reaches_its_accuracy(rng):
    plan = petersen.plan_sample_size(5000, accuracy=0.25)
    m = rng.hypergeometric(int(plan.marked), 5000 - int(plan.marked), int(plan.examined), 20_000)
    within = np.mean(np.abs(plan.marked * plan.examined / m / 5000 - 1) <= 0.25)
    assert within == pytest.approx(plan.probability, abs=0.005)
    assert within > 0.94


def test_a_lost_tag_that_was_never_seen_is_flagged(codes):
    fish = {"out": [2, 2, 0], "second": [0, 1, 1], "seen": [0, 2, 0], "freq": [150, 50, 250]}
    res = fm.TagLoss("cbind(out, second, seen) ~ 1", fish).fit()
    assert res.estimate == pytest.approx(200 * 300 / 50)
    assert "no_loss_seen" in codes(res)


def test_single_tags_alone_say_nothing_of_loss():
    fish = {"out": [1, 1, 0], "second": [0, 1, 1], "seen": [0, 1, 0], "freq": [150, 50, 250]}
    with pytest.raises(fm.EstimationError, match="Nothing informs retention"):
        fm.TagLoss("cbind(out, second, seen) ~ 1", fish).fit()
