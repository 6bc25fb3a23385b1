import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishmod as fm
import fishmod_petersen as petersen

METHODS = [
    "darroch",
    "schnabel",
    "chapman",
    "schnabel_binomial",
    "overton",
    "mean_petersen",
    "schumacher_eschmeyer",
    "gilbert",
    "czen_pin",
]


def census(caught, recaptured, **more):
    table = {"caught": caught, "recaptured": recaptured, **more}
    return fm.Schnabel(f"cbind({', '.join(table)}) ~ 1", table)


def censuses(rng, size, catches, count):
    marked, rows = np.zeros(count, int), []
    for occasion, n in enumerate(catches):
        m = rng.hypergeometric(marked, size - marked, n)
        marked = marked + n - m
        rows.append(pd.DataFrame({"study": range(count), "occasion": occasion, "n": n, "m": m}))
    return fm.Schnabel("cbind(n, m) ~ study", pd.concat(rows))


def coverage(res, size, method=None):
    limits = res.conf_int(method=method)
    return np.mean((limits.lower <= size) & (size <= limits.upper))


@given(st.integers(1, 200), st.integers(1, 200), st.integers(1, 200))
def test_two_occasions_give_petersens_estimate(m, u1, u2):
    res = census([m + u1, m + u2], [0, m]).fit()
    assert res.estimate == pytest.approx((m + u1) * (m + u2) / m)


def test_gilberts_equation_is_nearly_unbiased_and_its_limits_cover(rng):
    res = censuses(rng, 1000, [100] * 6, 500).fit("gilbert")
    assert res.params.mean() == pytest.approx(1000, rel=0.015)
    assert coverage(res, 1000) == pytest.approx(0.95, abs=0.025)


def test_czen_pins_estimate_holds_only_while_few_are_marked(rng, codes):
    few, many = (censuses(rng, n, [200] * 6, 300).fit("czen_pin") for n in (20_000, 1000))
    assert few.params.mean() == pytest.approx(20_000, rel=0.04)
    assert many.params.mean() > 1200
    assert codes(many) - codes(few) == {"many_marked"}


@pytest.mark.parametrize("interval", ["score", "plugin", "wald_corrected"])
def test_craigs_intervals_cover(interval, rng):
    draws = rng.multinomial(500, np.full(600, 1 / 600), 500)
    study, animal = np.nonzero(draws)
    table = pd.DataFrame({"study": study, "captures": draws[study, animal]})
    res = fm.CaptureFrequencies("captures ~ study", table).fit("craig")
    assert coverage(res, 600, interval) == pytest.approx(0.95, abs=0.025)


def test_the_test_of_subgroups_keeps_its_size_and_finds_a_difference(rng):
    def rejects(difference):
        male = np.arange(600) % 2
        caught = rng.random((600, 4)) < 0.3 + difference * male[:, None]
        animals = pd.DataFrame(caught, columns=list("abcd")).assign(sex=male)[caught.any(axis=1)]
        animals["history"] = animals[list("abcd")].astype(int).astype(str).sum(axis=1)
        res = fm.Schnabel("history ~ 1", animals, subgroups="sex").fit()
        return res.tests.pvalue["subgroups"] < 0.05

    assert np.mean([rejects(0) for _ in range(300)]) == pytest.approx(0.05, abs=0.03)
    assert np.mean([rejects(0.2) for _ in range(20)]) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_no_recaptures_never_give_a_confident_number(method, codes):
    res = census([20, 20, 20], [0, 0, 0]).fit(method)
    assert "no_recaptures" in codes(res)
    assert res.interval()[1] == np.inf


def test_limits_that_do_not_close_end_at_infinity():
    res = census([20, 20, 20], [0, 1, 1]).fit("schnabel")
    assert res.interval(method="reciprocal_t")[1] == np.inf


def test_meaningless_blanks_and_empty_occasions_change_nothing():
    tidy = census([40, 50, 45], [0, 9, 15], released=[40, 48, 45]).fit()
    kept = census([40, 0, 50, 45], [None, 0, 9, 15], released=[40, 0, 48, None]).fit()
    assert (kept.estimate, kept.se) == (tidy.estimate, tidy.se)


def test_a_method_that_ignores_removals_says_so(codes):
    model = census([100, 100, 100], [0, 15, 25], released=[60, 60, 60])
    assert "removals_ignored" in codes(model.fit("schnabel"))
    assert "removals_ignored" not in codes(model.fit("overton"))


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (([20, 20], [1, 2]), "marks at large"),
        (([20, 5], [0, 6]), "more recaptures than fish caught"),
        (([20, 20.5], [0, 2]), "whole"),
        (([20, 0], [0, 0]), "Fewer than two occasions"),
        (([20, 20, 20], [0, None, 2]), "missing"),
    ],
)
def test_impossible_tables(counts, message):
    with pytest.raises(fm.DataError, match=message):
        census(*counts)


def test_the_plot_shows_the_marked_fraction_against_marks_at_large(figures):
    ax = census([40, 50, 45], [0, 10, 15]).fit().plot("marked")
    np.testing.assert_allclose(ax.collections[0].get_offsets(), [[0, 0], [40, 0.2], [80, 1 / 3]])


def test_histories_from_a_crews_records():
    records = pd.DataFrame(
        {
            "tag": ["007", "7", "007", "12", "12"],
            "occasion": [10, 2, 1, 2, 2],
            "length": [31.0, 20.0, 30.0, None, 25.0],
        }
    )
    with pytest.warns(fm.FishmodWarning) as caught:
        animals = petersen.capture_histories(records).set_index("tag")
    assert animals.history.to_dict() == {"007": "101", "7": "010", "12": "010"}
    assert animals.length.to_dict() == {"007": 30, "7": 20, "12": 25}
    assert ["repeat" in str(w.message) for w in caught] == [True, False]


def test_an_occasion_that_caught_nothing_keeps_its_place():
    records = pd.DataFrame({"tag": [1, 1, 2], "occasion": ["May", "July", "July"]})
    animals = petersen.capture_histories(records, occasions=["May", "June", "July"])
    assert list(animals.history) == ["101", "001"]
    with pytest.raises(fm.DataError, match="not among occasions"):
        petersen.capture_histories(records, occasions=["May", "June"])
