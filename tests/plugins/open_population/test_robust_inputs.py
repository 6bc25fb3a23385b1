"""The robust design's options, and what it says of hard data."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
CHUB = fm.RobustDesign.example().data
FLOW = pd.DataFrame({"session": [1, 2, 3, 4], "flow": [1.0, 2.0, 7.0, 3.0]})


def fitted(terms="session", data=CHUB, sessions=(3, 3, 3, 3), dispersion=1, **options):
    model = fm.RobustDesign(f"history ~ {terms}", data, sessions=sessions, **options)
    return model.fit(dispersion=dispersion)


def rewritten(change):
    table = CHUB.assign(history=CHUB.history.map(change))
    return table[table.history.str.contains("1")]


def codes(res):
    return {each.code for each in res.diagnostics}


def assert_same(one, other):
    assert one.llf == pytest.approx(other.llf)
    pd.testing.assert_frame_equal(one.summary_frame(), other.summary_frame())


def test_sessions_are_not_added_but_groups_are():
    res = fitted("sex")
    with pytest.raises(fm.FishmodError, match="params"):
        _ = res.estimate
    np.testing.assert_allclose(res.by("session").params, res.params.groupby("session").sum())
    assert fitted().by("sex").params.index.names == ["sex", "session"]


def test_each_sample_can_have_its_own_rate_under_either_name():
    uneven = {"data": rewritten(lambda h: h[:4] + h[5:]), "sessions": [3, 2, 3, 3]}
    assert_same(fitted("session * sample", **uneven), fitted("occasion", **uneven))


@pytest.mark.parametrize("terms", ["session", "session * sample", "session + sex"])
def test_a_single_sample_at_either_end_is_confounded(terms):
    res = fitted(terms, rewritten(lambda h: h[2:4] + h[6:10]), [1, 1, 3, 1])
    assert "confounded" in codes(res)
    assert res.by("session").params.isna().tolist() == [True, False, False, True]
    assert res.survival_rates.params.isna().tolist() == [False, False, True]
    products = res.auxiliary.filter(like="last_product", axis=0)
    assert len(products)
    assert (abs(products["estimate"] - 0.7 * 0.3) < 3 * products["se"]).all()


def test_a_session_without_sampling_leaves_the_product_of_its_survivals():
    padded = {"data": rewritten(lambda h: h[:6] + "00" + h[6:]), "sessions": [3, 3, 2, 3, 3]}
    assert "empty_occasion" in codes(fitted(**padded))
    res = fitted("session + marked", fixed={"capture": {7: 0, 8: 0}}, **padded)
    plain = fitted("session + marked")
    np.testing.assert_allclose(res.params.drop(3), plain.params, rtol=1e-6)
    assert np.isnan(res.params[3])
    assert res.auxiliary.loc["survival_2_to_4", "estimate"] == pytest.approx(
        plain.survival_rates.params[2]
    )
    assert res.tables["capture"].index.names == ["session", "occasion", "marked"]


def test_two_sessions_need_no_survival_formula():
    two = {"data": rewritten(lambda h: h[:6]), "sessions": [3, 3]}
    assert_same(fitted(**two), fitted(survival="~ 1", **two))


def test_covariates_may_be_by_session_by_sample_or_by_fish():
    expected = fitted("flow", survival="~ flow", covariates=FLOW)
    by_sample = FLOW.merge(pd.DataFrame({"pass": [1, 2, 3]}), how="cross")
    for table in (FLOW[::-1], by_sample[::-1], by_sample[["flow"]]):
        res = fitted("flow", survival="~ flow", covariates=table)
        assert_same(res, expected)
        assert not res.diagnostics
    wide = CHUB.assign(**dict(zip("abcd", FLOW.flow, strict=True)))
    wide.loc[wide.history.str.startswith("000"), "a"] = np.nan  # before they were first caught
    for columns in ("abcd", "aaabbbcccddd"):
        varying = {"flow": list(columns)}
        assert_same(fitted("flow", wide, survival="~ flow", varying=varying), expected)


def test_surveys_stay_apart():
    other = rewritten(lambda h: h[::-1])
    both = pd.concat([CHUB.assign(year=2020), other.assign(year=2024)])
    res = fitted("factor(year)", both, survival="~ factor(year)")
    np.testing.assert_allclose(res.params[2024], fitted("1", other, survival="~ 1").params, 1e-6)
    assert "shared_capture" in codes(fitted("1", both))


def test_a_session_without_recaptures_is_infinite_and_spoils_no_other():
    res = fitted(data=CHUB[CHUB.history.str[:3].str.count("1") < 2])
    assert "no_recaptures" in codes(res)
    assert np.isinf(res.params).tolist() == [True, False, False, False]
    assert res.growth().bse.isna().tolist() == [True, False, False]


def test_a_session_in_which_no_fish_was_missed_has_no_error_of_zero():
    res = fitted(data=rewritten(lambda h: "111" + h[3:]))
    assert "boundary" in codes(res)
    assert res.params[1] == pytest.approx(len(CHUB))
    assert np.isnan(res.bse[1])
    assert res.growth().bse[1] > 0.01


def test_many_removals_within_sessions_are_flagged():
    for every, flagged in ((10, True), (40, False)):
        res = fitted(data=CHUB.assign(removed=(np.arange(len(CHUB)) % every == 0) * 1))
        assert ("removals_ignored" in codes(res)) == flagged


def test_the_tests_are_those_of_pooled_sessions_that_the_emigration_leaves_valid():
    pooled = rewritten(lambda h: "".join(max(h[j : j + 3]) for j in range(0, 12, 3)))
    expected = fm.CormackJollySeber("history ~ 1", pooled).fit().tables["fit_tests"]
    pd.testing.assert_frame_equal(fitted().tables["fit_tests"], expected)
    markov, valid = fitted(emigration="markov"), expected.loc[["3.SR", "3.Sm"]].sum()
    assert markov.tests.index.tolist() == ["3.SR", "3.Sm", "total"]
    assert markov.auxiliary.loc["c_hat", "estimate"] == pytest.approx(valid.statistic / valid.df)


def test_dispersion_widens_the_errors_and_fits_can_be_ranked():
    plain = fitted()
    np.testing.assert_allclose(fitted(dispersion=4).survival.bse, 2 * plain.survival.bse)
    assert len(fm.compare([plain, fitted("marked"), fitted(emigration="random")])) == 3
    with pytest.raises(fm.FishmodError):
        fm.compare([plain, fitted(sessions=[6, 6])])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sessions": 4}, "lists the number of samples"),
        ({"sessions": [3, 3, 3]}, "adds up to 9 samples"),
        ({"sessions": [12]}, "use Huggins"),
        ({"sessions": [1] * 12}, "two or more samples"),
        ({"sessions": [6, 0, 6]}, "Each of sessions="),
        ({"sessions": [[6], 6]}, "Each of sessions="),
        ({"sessions": [6, 6], "emigration": "random"}, "needs 3 or more sessions"),
        ({"sessions": [4, 4, 4], "emigration": "markov"}, "needs 4 or more sessions"),
        ({"emigration": "markow"}, "markov"),
        ({"intervals": [1] * 11}, "needs 3 lengths"),
        ({"terms": "since_marking"}, "not be known for unmarked"),
        ({"survival": "~ occasion"}, "Write session"),
        ({"fixed": {"capture": {2: 0}}}, "caught on occasion 2"),
        ({"fixed": {"capture": {2: 1}}}, "missed on occasion 2"),
        ({"fixed": {"survival": {2: 0}}}, "alive after session 2"),
        ({"terms": "marked", "fixed": {"capture": {13: 0}}}, "occasions 1 to 12"),
        ({"covariates": FLOW[:3]}, "each of the 4 sessions"),
        ({"covariates": {"session": np.repeat([1, 2, 3, 4], [4, 2, 3, 3])}}, "order of time"),
        ({"covariates": {"session": np.repeat([1, 2, 3, 4], [2, 4, 3, 3])}}, "does not fit"),
        ({"varying": {"flow": ["sex"]}}, "needs 4 columns"),
        ({"data": CHUB[CHUB.history.str.count("1") == 1]}, "No fish was recaptured"),
    ],
)
def test_refusals_name_their_cause(options, message):
    with pytest.raises(fm.FishmodError, match=message):
        fitted(**options)


@pytest.mark.parametrize("heading", ["session", "year"])
def test_covariates_are_put_in_order_of_time(heading):
    flows = pd.DataFrame({heading: [1, 2, 3, 4], "flow": FLOW.flow})
    ordered, shuffled = (
        fitted(survival="~ flow", covariates=table) for table in (flows, flows.take([1, 0, 3, 2]))
    )
    np.testing.assert_allclose(shuffled.survival.params, ordered.survival.params)
