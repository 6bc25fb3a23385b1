"""Removal, single recapture and time of residence, against simulated populations."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm


def removal(*catch, **more):
    return fm.Removal("catch ~ 1", {"catch": catch, **more})


@pytest.mark.parametrize("method", ["carle_strub", "zippin", "leslie", "delury", "two_pass"])
def test_rising_catches_never_give_a_confident_number(method, codes):
    res = removal(*[10, 14, 20][: 2 if method == "two_pass" else 3]).fit(method)
    assert "no_depletion" in codes(res)
    assert res.interval()[1] == np.inf


def test_catches_that_halve_exactly():
    assert removal(400, 200, 100, 50).fit("leslie").estimate == pytest.approx(800)
    assert removal(400, 200).fit("two_pass").estimate == 800


def test_unequal_effort_is_not_ignored():
    model = removal(400, 300, 50, effort=[1, 2, 1])
    assert "leslie" in model.fit().summary().as_text()
    with pytest.raises(fm.DataError, match="equal effort"):
        model.fit("zippin")


def test_an_empty_site_is_zero_and_leaves_the_others(codes):
    table = {"site": list("aaabbb"), "catch": [0, 0, 0, 60, 30, 15]}
    res = fm.Removal("catch ~ site", table).fit()
    assert list(res.params) == [0, removal(60, 30, 15).fit().estimate]
    assert "nothing_seen" in codes(res)


@pytest.mark.parametrize("marks", ["added", "resident"])
def test_a_single_recapture_census_finds_the_population(marks, rng):
    marked, unmarked, rows = np.zeros(400, int), np.full(400, 3000), []
    for occasion in range(3):
        marked, unmarked = marked + 150, unmarked - 150 * (marks == "resident")
        m, u = rng.binomial(marked, 0.15), rng.binomial(unmarked, 0.15)
        marked, unmarked = marked - m, unmarked - u
        rows.append(pd.DataFrame({"study": range(400), "occasion": occasion, "n": m + u, "m": m}))
    table = pd.concat(rows).assign(out=150)
    res = fm.SingleRecapture("cbind(out, n, m) ~ study", table, marks=marks).fit()
    assert res.params.mean() == pytest.approx(3000, rel=0.015)
    assert res.bse.mean() == pytest.approx(res.params.std(), rel=0.1)


def histories(caught):
    return {"history": ["".join(row) for row in caught[caught.any(axis=1)].astype(int).astype(str)]}


def test_holgates_estimates_find_the_stay(rng):
    arrival, stay = rng.integers(0, 100, (4000, 1)), rng.geometric(0.25, (4000, 1))
    here = (np.arange(160) >= arrival) & (np.arange(160) < arrival + stay)
    res = fm.ResidenceTime("history ~ 1", histories(here & (rng.random(here.shape) < 0.4))).fit()
    assert (np.abs(res.params - [0.75, 0.6]) < 2.5 * res.bse).all()


def test_the_wait_for_a_first_recapture_gives_the_chance_of_capture(rng, codes):
    res = fm.ResidenceTime("history ~ 1", histories(rng.random((3000, 60)) < 0.3)).fit()
    p, se = res.auxiliary.loc["1 / mean wait for a first recapture"]
    assert abs(p - 0.3) < 2.5 * se
    assert "short_study" in codes(res)
