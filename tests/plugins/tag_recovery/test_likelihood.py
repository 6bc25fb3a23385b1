import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable
from fishmod_tag_recovery.mathematics.likelihood import profile

STUDY = RecoveryTable.from_frame(fm.TagRecovery.example().data)
PINK_COLUMNS = [
    1,
    2,
    3,
    3,
    3,
    4,
    4,
    5,
    6,
    7,
    8,
    8,
    9,
    9,
    9,
    10,
    11,
    11,
    12,
    12,
    13,
    14,
    15,
    15,
    16,
    16,
    17,
    18,
    18,
    18,
    18,
]
FATES = np.array(
    [[0.12, 0.05, 0.01, 0, 0.82], [0.01, 0.08, 0.06, 0.01, 0.84], [0, 0.01, 0.07, 0.15, 0.77]]
)


def fit(table=STUDY, right="stratum", **inputs):
    return fm.TagRecovery(f"~ {right}", table, **inputs).fit()


@given(st.integers(0, 10**6))
def test_the_score_and_information_are_the_profiles_derivatives(seed):
    rng = np.random.default_rng(seed)
    n, v = (
        rng.poisson(4, (3, 4)) * (rng.random((3, 4)) < 0.7) * 1.0,
        rng.poisson(rng.choice([0, 30, 300], 4)) * 1.0,
    )
    beta, possible = rng.permutation([2, 9, 20]) + rng.random(3), np.ones((3, 4), bool)
    with np.errstate(all="ignore"):
        at = profile(beta, n, v, possible)
        up, down = (
            [profile(beta + h, n, v, possible) for h in side * np.eye(3)] for side in (1e-5, -1e-5)
        )
    pairs = list(zip(up, down, strict=True))
    np.testing.assert_allclose(at.score, [(d.loss - u.loss) / 2e-5 for u, d in pairs], atol=1e-5)
    np.testing.assert_allclose(
        at.information, [(d.score - u.score) / 2e-5 for u, d in pairs], atol=1e-4
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_no_search_of_the_full_likelihood_does_better(seed):
    rng = np.random.default_rng(seed)
    n = rng.poisson(12, (3, 4)) * (rng.random((3, 4)) < 0.7) + np.eye(3, 4)
    v = rng.poisson(rng.uniform(1, 30, 3) @ n * rng.uniform(0.6, 1.5, 4))

    def deviance(x):
        theta = np.exp(x[3:]).reshape(3, 4)
        return 2 * (special.kl_div(n, theta).sum() + special.kl_div(v, np.exp(x[:3]) @ theta).sum())

    start = np.log([10, 10, 10, *(n + 0.5).ravel()])
    direct = optimize.minimize(deviance, start, method="L-BFGS-B", bounds=[(-20, 9)] * 15).fun
    assert fit(RecoveryTable(n, [300] * 3, v)).tests.loc["deviance", "statistic"] <= direct + 1e-5


def test_simulated_runs_are_covered_by_the_profile_interval(rng):
    tagged, untagged, scores, covered = [400, 500, 300], [3000, 9000, 6000], [], 0
    for _ in range(100):
        n, v = (rng.multinomial(fish, FATES)[:, :-1] for fish in (tagged, untagged))
        res = fit(RecoveryTable(n, tagged, v.sum(axis=0)))
        scores.append((res.estimate - 19200) / res.se)
        lower, upper = res.interval()
        covered += lower < 19200 < upper
    assert np.std(scores) == pytest.approx(1, abs=0.2)
    assert covered >= 89


def test_in_a_large_study_the_profile_interval_is_walds():
    res = fit(RecoveryTable(*(1000 * counts for counts in STUDY.counts)))
    np.testing.assert_allclose(res.interval(), res.interval(method="wald"), atol=0.01 * res.se)
    assert "profile" in res.interval_methods
    assert "admissible; profile for the total" in res.summary(method="profile").as_text()


def test_one_rate_is_petersen_and_a_square_table_is_darroch():
    square = RecoveryTable(STUDY.recovered[:, :3], STUDY.released, STUDY.unmarked[:3])
    for res, table, method in (
        (fit(right="1"), STUDY, "petersen"),
        (fit(square), square, "darroch"),
    ):
        closed = fm.TagRecovery("~ stratum", table).fit(method)
        assert (res.estimate, res.se) == pytest.approx((closed.estimate, closed.se))
    np.testing.assert_allclose(res.cov_params(), closed.cov_params(), rtol=1e-6)


def test_covariates_are_joined_by_stratum_and_their_units_do_not_matter():
    flow = pd.DataFrame({"stratum": ["late", "early", "middle"], "flow": [9.0, 2, 7]})
    res, scaled = (
        fit(right="flow", covariates=flow),
        fit(right="I(1e4 * flow + 2e6)", covariates=flow[::-1]),
    )
    assert (res.estimate, res.se) == pytest.approx((scaled.estimate, scaled.se))
    np.testing.assert_allclose(
        res.capture.predict(flow), res.tables["tagging"]["probability"][flow.stratum]
    )
    assert list(fm.compare([fit(right="1"), res, fit()])["n_params"].sort_values()) == [16, 17, 18]
    assert fit(right="0 + factor(stratum)").llf == pytest.approx(fit().llf)
    with pytest.raises(fm.DataError, match="covariates has no row for stratum late"):
        fit(right="flow", covariates=flow[1:])
    with pytest.raises(fm.FormulaError, match="Only method='ml'"):
        fm.TagRecovery("~ flow", STUDY, covariates=flow).fit("least_squares")


def test_an_impossible_cell_takes_no_fitted_fish():
    mask = [[False] * 3, [True, False, False]]
    crowded = RecoveryTable([[1, 40, 5], [0, 5, 15]], [300, 200], [200, 400, 800])
    assert fit(crowded).tables["fitted"].iloc[1, 0] > 1
    masked = fit(crowded, impossible=mask)
    assert (masked.tables["fitted"].iloc[1, 0], masked.aic / 2 + masked.llf) == (
        0,
        pytest.approx(9),
    )
    with pytest.raises(fm.DataError, match=r"\(1, 1\), \(2, 2\), which are marked impossible"):
        fit(crowded, impossible=np.eye(2, 3))


def test_more_tagging_than_recovery_strata_default_to_weighted_least_squares():
    tall = fm.PooledRecovery(
        "~ stratum", fm.datasets.load_sockeye(), column_groups=[1, 1, 1, 2, 3, 4, 4, 4, 4]
    )
    assert tall.fit().estimate == tall.fit("least_squares", weighted=True).estimate
    assert tall.fit().params.index.name == "recovery stratum"
    with pytest.raises(
        fm.EstimationError, match="8 tagging probabilities are not identifiable from 4"
    ):
        tall.fit("ml")


def test_a_stratum_without_recoveries_is_unbounded_unless_the_formula_ties_it():
    table = RecoveryTable([[30, 10, 0], [0, 0, 0]], [300, 5], [300, 100, 40])
    with pytest.raises(fm.EstimationError, match="tagging stratum 2.*unbounded"):
        fit(table)
    assert fit(table, "1").estimate == pytest.approx(305 * 480 / 40)


def test_the_sockeye_4_x_9_peak_on_the_boundary():
    model = fm.PooledRecovery(
        "~ stratum", fm.datasets.load_sockeye(), row_groups=[1, 1, 1, 2, 3, 4, 4, 4]
    )
    with pytest.warns(fm.FishmodWarning, match="estimated at 1 in tagging stratum 3"):
        res = model.fit()
    assert round(res.estimate) == 54696
    assert res.bse.isna().tolist() == [False, False, True, False]


def test_the_pink_salmon_have_several_peaks_and_fit_none(codes):
    pink = fm.datasets.load_pink_salmon()
    res = fm.PooledRecovery(
        "~ stratum", pink, row_groups=[1, 2, 2, 3, 4, 4], column_groups=PINK_COLUMNS
    ).fit()
    assert codes(res) >= {"several_optima", "poor_fit"}
    assert (round(res.estimate, -4), round(res.tests.loc["deviance", "statistic"])) == (
        8_720_000,
        122,
    )
    assert res.tables["optima"]["estimate"].min() < 5_000_000


def test_proportional_rows_are_not_identifiable():
    with pytest.raises(
        fm.EstimationError, match="not identifiable.*tagging stratum 1, 2 are proportional"
    ):
        fit(RecoveryTable([[160, 120, 72], [80, 60, 36]], [1000, 1500], [9000, 7000, 4000]))


def test_a_row_with_every_tag_recovered_gets_the_closed_form(codes):
    table = RecoveryTable([[80, 20], [10, 40]], [100, 900], [1000, 1400])
    res = fit(table)
    assert res.estimate == pytest.approx(
        table.examined @ np.linalg.solve(table.recovered, table.released)
    )
    assert "all_tags_recovered" in codes(res)


def test_replicates_without_a_recovery_are_infinite():
    res = fit(RecoveryTable([[60, 10], [0, 1]], [300, 40], [600, 200])).bootstrap(100, seed=1)
    assert res.interval()[1] == np.inf


def test_each_year_is_a_table_of_its_own_and_one_without_an_answer_leaves_the_rest():
    frame = STUDY.to_frame()
    failed = frame.assign(year=3, **{f"r{j + 1}": [0, 0, 0, 50] for j in range(4)})
    years = pd.concat([frame.assign(year=1), frame.assign(year=2), failed])
    with pytest.warns(fm.FishmodWarning, match="year 3: No tag was recovered"):
        res = fit(years)
    totals = res.by()
    assert totals.params.isna().tolist() == [False, False, True]
    assert tuple(totals.conf_int().loc[2]) == pytest.approx(fit().interval())
    assert totals.difference(1, 2).se == pytest.approx(2**0.5 * fit().se)
    assert totals.bootstrap(150, seed=1).difference(1, 2).se == pytest.approx(
        2**0.5 * fit().se, rel=0.2
    )
    assert "year 1: The stratified model fits" in res.summary().as_text()
