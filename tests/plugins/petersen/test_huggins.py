import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishmod as fm

TROUT = fm.datasets.simulate_trout(size=400)


def two_samples(both, first, second, **columns):
    return pd.DataFrame({"history": ["11", "10", "01"], "freq": [both, first, second], **columns})


@given(st.integers(1, 500), st.integers(1, 5000), st.integers(1, 5000))
def test_two_samples_give_the_closed_forms(m, u1, u2):
    n1, n2, data = m + u1, m + u2, two_samples(m, u1, u2)
    res = fm.Huggins("history ~ occasion", data).fit()
    assert (res.estimate, res.se**2) == pytest.approx((n1 * n2 / m, n1 * n2 * u1 * u2 / m**3))
    assert fm.Huggins("history ~ 1", data).fit().estimate == pytest.approx((n1 + n2) ** 2 / (4 * m))


def test_a_rate_for_each_sex_and_sample_gives_separate_petersen_estimates():
    data = pd.concat([two_samples(20, 50, 70, sex="F"), two_samples(15, 90, 30, sex="M")])
    separate = fm.Petersen("history ~ sex", data).fit("petersen")
    for right in ("0 + sex:occasion", "sex:occasion", "sex * occasion"):
        res = fm.Huggins(f"history ~ {right}", data).fit().by("sex")
        np.testing.assert_allclose(res.params, separate.params)
        np.testing.assert_allclose(res.cov_params(), separate.cov_params(), atol=1e-6)


def test_simulated_trout_are_covered():
    fits = [
        fm.Huggins("history ~ occasion + length", fm.datasets.simulate_trout(seed)).fit()
        for seed in range(100)
    ]
    estimates = np.array([fit.estimate for fit in fits])
    assert estimates.mean() == pytest.approx(1000, rel=0.01)
    assert np.mean([fit.se for fit in fits]) == pytest.approx(estimates.std(), rel=0.2)
    assert sum(low < 1000 < high for low, high in (fit.interval() for fit in fits)) >= 89


def test_frequencies_units_and_layout_change_nothing():
    data = TROUT.assign(length=TROUT.length.round())
    right = "occasion + marked + ns(length, 3)"
    expected = fm.Huggins(f"history ~ {right}", data).fit()
    tally = data.value_counts(["history", "length"]).rename("freq").reset_index()
    wide = data.assign(
        length=data.length * 10, **{f"y{j}": data.history.str[j] == "1" for j in range(4)}
    )
    for res in (
        fm.Huggins(f"history ~ {right}", tally).fit(),
        fm.Huggins(f"cbind(y0, y1, y2, y3) ~ {right}", wide).fit(),
    ):
        assert (res.estimate, res.se, res.aicc) == pytest.approx(
            (expected.estimate, expected.se, expected.aicc)
        )


def test_occasion_covariates_follow_their_occasions():
    effort = pd.DataFrame({"occasion": [1, 2, 3, 4], "hours": [3, 5, 2, 4]})
    fits = [
        fm.Huggins("history ~ offset(log(hours))", TROUT, covariates=table).fit().llf
        for table in (effort, effort[::-1], effort[["hours"]], effort[["hours"]][::-1])
    ]
    assert fits[0] == fits[1] == fits[2] != fits[3]
    with pytest.raises(fm.DataError, match="3 rows, but there are 4 occasions"):
        fm.Huggins("history ~ hours", TROUT, covariates=effort[:3])


def test_histories_read_as_numbers_are_never_taken_in_silence():
    with pytest.warns(fm.FishmodWarning, match="leading zeros"):
        res = fm.Huggins("history ~ occasion", TROUT.astype({"history": int})).fit()
    assert res.estimate == fm.Huggins("history ~ occasion", TROUT).fit().estimate


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"history": "0000"}, "row 5: the history has no capture"),
        ({"history": "011"}, "row 5.*4 occasions"),
        ({"history": "0120"}, "row 5.*only 0 and 1"),
        ({"history": None}, "row 5.*missing"),
        ({"length": np.nan}, "column 'length', row 5.*missing"),
        ({"occasion": 1}, "Rename"),
    ],
)
def test_bad_animals(change, message):
    data = TROUT.copy()
    for column, value in change.items():
        data.loc[5, column] = value
    with pytest.raises(fm.DataError, match=message):
        fm.Huggins("history ~ occasion + length", data)


@pytest.mark.parametrize(
    ("right", "data", "message"),
    [
        ("occasion", two_samples(0, 100, 50), "No animal was recaptured"),
        (
            "sex * occasion",
            pd.concat(
                [two_samples(20, 50, 70, sex="F"), two_samples(0, 9, 5, sex="M")], ignore_index=True
            ),
            "no finite estimate.*rows 4, 5",
        ),
        ("marked", two_samples(5, 15, 40), "no finite estimate"),
        ("occasion + marked", two_samples(20, 50, 70), "not identifiable"),
    ],
)
def test_no_finite_maximum_is_never_a_huge_number(right, data, message):
    with pytest.raises(fm.EstimationError, match=message):
        fm.Huggins(f"history ~ {right}", data).fit()


def test_an_aliased_column_is_named():
    with pytest.raises(fm.DataError, match=r"occasion\[T.4\]:marked"):
        fm.Huggins("history ~ occasion * marked", TROUT)


def test_an_occasion_without_captures_is_a_flagged_boundary(codes):
    res = fm.Huggins("history ~ occasion", TROUT.assign(history=TROUT.history + "0")).fit()
    expected = fm.Huggins("history ~ occasion", TROUT).fit()
    assert (res.estimate, res.se) == pytest.approx((expected.estimate, expected.se))
    assert "boundary" in codes(res)
    assert res.capture.bse.isna().tolist() == [False] * 4 + [True]


def test_every_mark_recaptured_is_a_flagged_boundary(codes):
    res = fm.Huggins("history ~ occasion", two_samples(20, 0, 40)).fit()
    assert (res.estimate, "boundary" in codes(res)) == (pytest.approx(60), True)


def test_warnings(codes):
    assert codes(fm.Huggins("history ~ 1", two_samples(20, 50, 70)).fit()) == {"no_occasion_effect"}
    assert codes(fm.Huggins("history ~ occasion", two_samples(9, 50, 70)).fit()) == {
        "few_recaptures"
    }
    rare = pd.concat([two_samples(200, 300, 300, kind="a"), two_samples(1, 300, 300, kind="b")])
    assert "large_weights" in codes(
        fm.Huggins(
            "history ~ occasion + kind", rare.assign(freq=[200, 900, 900, 1, 300, 300])
        ).fit()
    )


def test_a_signed_total_takes_wald_limits():
    res = fm.Huggins("history ~ 1", TROUT.assign(growth=TROUT.length - 27)).fit().by(total="growth")
    assert res.interval() == res.interval(method="wald")


def test_the_capture_model_predicts():
    res = fm.Huggins("history ~ occasion", two_samples(20, 50, 80)).fit()
    np.testing.assert_allclose(res.capture.predict({"occasion": [1, 2]}), [20 / 100, 20 / 70])


def test_occasions_named_in_words_keep_the_order_of_their_rows():
    effort = pd.DataFrame(
        {"occasion": ["28-Mar", "30-Mar", "1-Apr", "3-Apr"], "hours": [3, 5, 2, 4]}
    )
    with pytest.warns(fm.FishmodWarning, match="order of the rows"):
        res = fm.Huggins("history ~ hours", TROUT, covariates=effort).fit()
    assert res.llf == fm.Huggins("history ~ hours", TROUT, covariates=effort[["hours"]]).fit().llf


def test_surveys_that_share_capture_probabilities_are_told_so(codes):
    data = pd.concat([two_samples(90, 50, 70, year=1), two_samples(40, 90, 30, year=2)])
    assert codes(fm.Huggins("history ~ occasion", data).fit()) == {"shared_capture"}
    assert not codes(fm.Huggins("history ~ occasion * factor(year)", data).fit())
