"""Ricker's two releases and Bailey's triple catch."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

TWO = ["first", "second", "recovered_first", "recovered_second"]
THREE = ["marked_1", "caught_2", "recaptured_12", "marked_2", "recaptured_13", "recaptured_23"]


def fit(*rows, **labels):
    cls, names = (fm.TwoReleases, TWO) if len(rows[0]) == 4 else (fm.TripleCatch, THREE)
    table = pd.DataFrame(rows, columns=names).assign(**labels)
    return cls(f"cbind({', '.join(names)}) ~ 1", table).fit()


def test_rickers_survival_and_its_variance_are_unbiased_for_poisson_recoveries():
    r1, r2 = np.mgrid[1:24, 0:34].reshape(2, -1)
    chance = stats.poisson.pmf(r1, 0.6 * 12) * stats.poisson.pmf(r2, 12)
    res = fit(*[(500, 500, *pair) for pair in zip(r1, r2, strict=True)], year=range(len(r1)))
    assert chance @ res.params == pytest.approx(0.6, rel=1e-3)
    assert chance @ res.bse**2 == pytest.approx(chance @ res.params**2 - 0.36, rel=2e-3)


def test_the_triple_catch_recovers_a_population_from_its_expected_counts():
    """Of a million fish a tenth are marked and 60% survive; later samples take a tenth."""
    res = fit((100_000, 100_000, 6000, 94_000, 6000, 9400))
    assert res.estimate == pytest.approx(1e6, rel=1e-3)
    survival = fit((100_000, 94_000, 6000, 9400))
    assert survival.estimate == pytest.approx(0.6, rel=1e-3)
    assert list(res.auxiliary.loc["survival"]) == [survival.estimate, survival.se]


@pytest.mark.parametrize("row", [(800, 600, 54, 74), (500, 479, 59, 400, 45, 49)])
def test_sound_counts_get_log_wald_limits_and_no_warning(row):
    res = fit(row)
    assert res.interval() == pytest.approx(res.estimate * np.exp(1.959964 * res.cv * np.r_[-1, 1]))
    assert not res.diagnostics


def test_survival_above_1_is_kept_and_flagged(codes):
    res = fit((500, 500, 60, 39))
    assert res.estimate == 1.5
    assert res.interval()[1] > 1.5
    assert codes(res) == codes(fit((500, 600, 50, 500, 60, 39))) == {"inadmissible"}


def test_few_recaptures_are_flagged_and_none_leave_no_upper_limit(codes):
    assert codes(fit((500, 500, 9, 30))) == {"few_recaptures"}
    res = fit((500, 479, 0, 400, 45, 49))
    assert "few_recaptures" in codes(res)
    assert res.interval()[1] == np.inf


def test_a_year_without_recoveries_leaves_the_others(codes):
    sound = (500, 479, 59, 400, 45, 49)
    res = fit((500, 479, 59, 400, 0, 49), sound, year=[2022, 2021])
    assert res.params[2021] == fit(sound).estimate
    assert np.isnan(res.params[2022])
    assert codes(res) == {"no_estimate"}


def test_survival_follows_the_bootstrap_of_the_triple_catch():
    res = fit((500, 479, 59, 400, 45, 49)).bootstrap(200, seed=1)
    survival = res.blocks["auxiliary"].replicates["survival"]
    assert res.auxiliary.se["survival"] == pytest.approx(survival.std())
    assert survival.corr(res.replicates["total"]) > 0.7


@pytest.mark.parametrize(
    ("rows", "error", "words"),
    [
        ([(500, 500, 0, 30)], fm.EstimationError, "No fish of the first release"),
        ([(500, 0, 5, 0)], fm.EstimationError, "has no fish"),
        ([(50, 500, 60, 30)], fm.DataError, "recovered_first is above first"),
        ([(500, 20, 60, 30)], fm.DataError, "recovered_second is above second"),
        ([(500, 500, 6.5, 30)], fm.DataError, "whole number"),
        ([(500, 500, np.nan, 30)], fm.DataError, "missing"),
        ([(500, 500, 20, 30)] * 2, fm.DataError, "more than one row"),
        ([(50, 479, 59, 400, 45, 49)], fm.DataError, "recaptured_12 is above marked_1"),
        ([(500, 50, 59, 400, 45, 49)], fm.DataError, "recaptured_12 is above caught_2"),
        ([(500, 479, 59, 40, 45, 49)], fm.DataError, "recaptured_23 is above marked_2"),
        ([(500, 479, 59, 430, 45, 49)], fm.DataError, "above the unmarked fish"),
    ],
)
def test_refusals(rows, error, words):
    with pytest.raises(error, match=words):
        fit(*rows)


@pytest.mark.parametrize(
    "left", ["", "first", "cbind(first, recovered_first, second, recovered_second)"]
)
def test_the_counts_must_all_be_there_and_in_order(left):
    with pytest.raises(fm.FormulaError, match="in that order"):
        fm.TwoReleases(f"{left} ~ 1", pd.DataFrame([(230, 93, 13, 13)], columns=TWO))
