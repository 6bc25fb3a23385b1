from fractions import Fraction
from math import comb

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import fishmod as fm


def counts(n1, n2, m, **options):
    return fm.Petersen.from_counts(marked=n1, examined=n2, recaptured=m, **options)


def every_outcome(n1, n2, size):
    m = np.arange(max(0, n1 + n2 - size), min(n1, n2) + 1)
    res = fm.Petersen("cbind(n1, n2, m) ~ m", pd.DataFrame({"n1": n1, "n2": n2, "m": m})).fit()
    return res, stats.hypergeom.pmf(m, size, n1, n2)


def test_rodli_tarn():
    """Dahl's trout, as given by Ricker (1975); the estimate and its error are FSA's."""
    res = counts(109, 177, 57).fit()
    assert (res.estimate, res.se) == pytest.approx((336.586206896552, 24.8110211639206))
    assert res.interval() == (295, 403)
    assert list(res.params.index) == ["total"]


def test_chapman_is_exactly_unbiased_when_the_samples_must_overlap():
    res, chance = every_outcome(30, 40, 60)
    assert chance @ res.params == pytest.approx(60)
    assert chance @ res.bse**2 == pytest.approx(chance @ (res.params - 60) ** 2)


@given(st.integers(1, 300), st.integers(1, 300), st.integers(0, 5000))
def test_exact_limits_cover_at_least_95_percent(n1, n2, spare):
    size = max(n1, n2) + spare
    res, chance = every_outcome(n1, n2, size)
    limits = res.conf_int()
    assert chance @ ((limits.lower <= size) & (size <= limits.upper)) >= 0.95


@given(
    st.integers(1, 20_000),
    st.integers(1, 20_000),
    st.floats(0, 1),
    st.sampled_from([0.001, 0.05, 0.5]),
)
@example(1, 53, 1.0, 0.001)
def test_exact_limits_are_where_scipys_tails_cross(n1, n2, share, alpha):
    m = round(share**4 * min(n1, n2))
    lower, upper = counts(n1, n2, m).fit().interval(alpha)

    def plausible(size, recaptures):
        law = stats.hypergeom(size, n1, n2)
        tail = law.cdf(m) if recaptures is fewer else law.sf(m - 1)
        if abs(tail / (alpha / 2) - 1) > 1e-9:
            return tail > alpha / 2
        # A tail can be exactly alpha / 2, which only whole numbers can tell.
        ways = sum(comb(n1, k) * comb(size - n1, n2 - k) for k in recaptures)
        return Fraction(ways, comb(size, n2)) > Fraction(str(alpha)) / 2

    fewer, more = range(m + 1), range(m, min(n1, n2) + 1)
    if lower < 1e7:
        assert plausible(int(lower), fewer)
        assert lower == n1 + n2 - m or not plausible(int(lower) - 1, fewer)
    if upper < 1e7:
        assert plausible(int(upper), more)
        assert not plausible(int(upper) + 1, more)
    assert (upper == np.inf) == (m == 0)


@given(st.integers(1, 60), st.integers(1, 60), st.floats(0, 1))
def test_every_interval_is_ordered_and_respects_the_fish_seen(n1, n2, share):
    m = round(share * min(n1, n2))
    res = counts(n1, n2, m).fit()
    for method in res.interval_methods:
        lower, upper = res.interval(method=method)
        assert n1 + n2 - m <= lower <= upper, method


def test_large_counts_do_not_overflow():
    res = counts(3 * 10**9, 2 * 10**9, 10**6).fit()
    assert res.cv == pytest.approx(1e-3, rel=1e-3)
    assert res.interval() == pytest.approx(res.interval(method="score"), rel=1e-5)


def test_a_lake_without_recaptures_is_flagged_and_leaves_the_others(codes):
    lakes = pd.DataFrame({"lake": ["a", "b"], "n1": [109, 100], "n2": [177, 50], "m2": [57, 0]})
    model = fm.Petersen("cbind(n1, n2, m2) ~ lake", lakes)
    with pytest.warns(fm.FishmodWarning, match="No marks were recaptured for lake b"):
        chapman = model.fit()
    assert chapman.params["b"] == 5150
    assert chapman.conf_int().to_numpy().tolist() == [[295, 403], [1431, np.inf]]
    assert chapman.interval()[1] == np.inf
    assert "no_recaptures" in codes(chapman.by())
    petersen = model.fit("petersen")
    assert (petersen.params["b"], petersen.estimate) == (np.inf, np.inf)
    assert petersen.bse.isna().tolist() == [False, True]
    assert petersen.conf_int().loc["b", "lower"] == 1431


@pytest.mark.parametrize(
    ("m", "expected"), [(7, {"few_recaptures"}), (8, set()), (20, {"zero_variance"})]
)
def test_warnings(m, expected, codes):
    assert codes(counts(20, 60, m).fit()) == expected


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((10, 5, 6), "m2 is above n2"),
        ((5, 10, 6), "m2 is above n1"),
        ((0, 10, 0), "n1 is 0"),
        ((10, 0, 0), "n2 is 0"),
        ((10, 10, -1), "m2 is negative"),
        ((10.5, 10, 1), "n1 is not a whole"),
        ((10, np.nan, 1), "n2 is missing"),
    ],
)
def test_impossible_counts_name_the_field_and_the_group(row, message):
    lakes = pd.DataFrame([(50, 50, 10), row], columns=["n1", "n2", "m2"]).assign(lake=["a", "b"])
    with pytest.raises(fm.DataError, match=rf"{message}.*row 1 \(lake b\)"):
        fm.Petersen("cbind(n1, n2, m2) ~ lake", lakes)


def test_with_replacement_a_mark_may_be_seen_twice():
    res = counts(5, 40, 12, replacement=True).fit()
    assert res.estimate == pytest.approx(5 * 41 / 13)
    shares = stats.binomtest(12, 40).proportion_ci()
    assert res.interval() == pytest.approx((5 / shares.high, 5 / shares.low))
    assert "exact" not in res.interval_methods
    with pytest.raises(fm.DataError, match="bailey"):
        counts(5, 40, 12, replacement=True).fit("chapman")


def test_rows_are_pooled_only_on_request():
    rows = pd.DataFrame({"n1": [109, 0], "n2": [77, 100], "m2": [0, 57]})
    with pytest.raises(fm.DataError, match="pool=True"):
        fm.Petersen("cbind(n1, n2, m2) ~ 1", pd.concat([rows[:1]] * 2))
    assert fm.Petersen("cbind(n1, n2, m2) ~ 1", rows, pool=True).fit().interval() == (295, 403)


def test_a_regression_term_points_to_huggins():
    with pytest.raises(fm.FormulaError, match="Huggins"):
        fm.Petersen("cbind(n1, n2, m2) ~ log(n1)", {"n1": [9], "n2": [9], "m2": [3]})


def test_a_misspelt_method():
    with pytest.raises(fm.DataError, match="Did you mean 'chapman'"):
        counts(20, 60, 9).fit("chapmann")


@pytest.mark.parametrize("method", ["chapman", "petersen"])
def test_a_bootstrap_without_recaptures_claims_no_more_than_the_fish_seen(method):
    assert counts(50, 60, 0).fit(method).bootstrap(50, seed=1).interval() == (110, np.inf)


def test_selective_gear_is_flagged(codes):
    trout = fm.datasets.simulate_trout(size=4000)
    two = trout.assign(history=trout.history.str[:2]).query("history != '00'")
    assert codes(fm.Petersen("history ~ 1", two).fit()) == {"assumption_rejected"}
