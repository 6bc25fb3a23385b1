import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishmod as fm
from fishmod_pooling import pooling_bias, test_rows_equal
from fishmod_pooling.thresholds import by_threshold
from fishmod_tag_recovery import RecoveryTable

SOCKEYE, PINK = fm.datasets.load_sockeye(), fm.datasets.load_pink_salmon()
AUTO = {"row_groups": "auto", "column_groups": "auto"}
SCENARIO = {
    "untagged": [200_000, 100_000, 300_000, 50_000],
    "tagged": [2000, 2000, 9000, 500],
    "movement": [[0.3, 0.5, 0.2], [0.1, 0.4, 0.5], [0.4, 0.5, 0.1], [0.6, 0.1, 0.3]],
    "row_groups": [1, 2, 3, 3],
    "column_groups": [1, 2, 2],
}


@given(st.lists(st.integers(0, 200), min_size=1, max_size=15), st.integers(0, 15))
def test_groups_are_runs_within_blocks_and_honour_the_threshold(sizes, edge):
    sizes, blocks = np.array(sizes), (np.arange(len(sizes)) >= edge) * 1
    codes = by_threshold(sizes, blocks, 100)
    assert set(np.diff(codes, prepend=0)) <= {0, 1}
    for code in set(codes):
        (block,) = set(blocks[codes == code])
        assert sizes[codes == code].sum() > 100 or len(set(codes[blocks == block])) == 1


def test_few_recoveries_make_one_row_and_the_thresholds_are_the_users():
    model = fm.PooledRecovery("~ stratum", SOCKEYE, row_groups="threshold", min_recovered=520)
    assert list(model.fit().params.index) == ["w1-w8"]
    model = fm.PooledRecovery("~ stratum", SOCKEYE, row_groups="threshold", min_released=500)
    assert list(model.fit().params.index) == ["w1-w4", "w5-w8"]


def test_auto_stops_at_the_first_admissible_table_and_says_why(codes):
    assert "boundary" in codes(
        fm.PooledRecovery("~ stratum", SOCKEYE, **dict.fromkeys(AUTO, "threshold")).fit()
    )
    res = fm.PooledRecovery("~ stratum", SOCKEYE, **AUTO).fit()
    assert list(res.params.index) == ["w1-w3", "w4-w5", "w6-w8"]
    assert res.tables["merges"][["merged", "reason"]].to_numpy().tolist() == [
        ["w4 + w5", "the fit was on the boundary"]
    ]
    assert "since the fit was on the boundary" in " ".join(res.summary().as_text().split())


def test_nothing_merges_across_blocks():
    areas = [name[:2] for name in PINK.columns[1:-1]]
    mapped = (
        fm.PooledRecovery("~ stratum", PINK, column_blocks=areas, **AUTO).fit().tables["pooling"]
    )
    recovery = mapped[mapped.stage == "recovery"]
    assert recovery.stratum.str[:2].groupby(recovery.group).nunique().max() == 1
    assert recovery.group.nunique() < len(areas)


@pytest.mark.parametrize("method", ["darroch", "least_squares", "ml"])
def test_auto_serves_each_method(method, codes):
    assert not codes(fm.PooledRecovery("~ stratum", SOCKEYE, **AUTO).fit(method)) & {
        "boundary",
        "inadmissible",
    }


def test_auto_beats_complete_pooling_when_capture_is_unequal(rng):
    moves = np.array(
        [[0.55, 0.35, 0.1][j - i] if 0 <= j - i < 3 else 0 for i in range(7) for j in range(9)]
    ).reshape(7, 9)
    fates = moves * np.linspace(0.3, 0.06, 9)
    fates = np.column_stack([fates, 1 - fates.sum(axis=1)])
    run, errors = np.array([1, 4, 9, 12, 9, 4, 1]) * 1000, []
    for _ in range(40):
        tagged = rng.binomial(run, np.linspace(0.14, 0.02, 7))
        n, v = (rng.multinomial(fish, fates)[:, :-1] for fish in (tagged, run - tagged))
        model = fm.PooledRecovery("~ stratum", RecoveryTable(n, tagged, v.sum(axis=0)), **AUTO)
        errors.append([model.fit(method).estimate / run.sum() - 1 for method in (None, "petersen")])
    auto, complete = np.transpose(errors)
    assert abs(auto.mean()) < abs(complete.mean()) / 3
    assert np.mean(auto**2) < np.mean(complete**2)


def test_the_bootstrap_is_of_the_total_and_repeats_the_choice():
    auto = fm.PooledRecovery("~ stratum", SOCKEYE, **AUTO).fit()
    fixed = fm.PooledRecovery(
        "~ stratum", SOCKEYE, row_groups=[1, 1, 1, 2, 2, 3, 3, 3], column_groups="threshold"
    ).fit()
    assert auto.estimate == pytest.approx(fixed.estimate)
    resampled = auto.bootstrap(60, seed=1)
    assert list(resampled.replicates) == ["total"]
    assert 0.7 * fixed.se < resampled.se < 2 * fixed.se


def test_logical_pooling_keeps_the_total_and_allows_comparison():
    def fit(groups, pooling):
        return fm.PooledRecovery("~ stratum", SOCKEYE, row_groups=groups, row_pooling=pooling).fit()

    three, two = [1, 1, 1, 2, 2, 3, 3, 3], [1] * 5 + [2] * 3
    logical, physical = fit(three, "logical"), fit(three, "physical")
    assert (logical.estimate, logical.se, len(logical.params)) == pytest.approx(
        (physical.estimate, physical.se, 8)
    )
    assert len(fm.compare([logical, fit(two, "logical")])) == 2
    with pytest.raises(fm.DataError, match="different data"):
        fm.compare([physical, fit(two, "physical")])


def test_the_summary_weighs_the_conditions(codes):
    moves = np.array([[0.2, 0.05, 0.01], [0.02, 0.2, 0.05], [0.01, 0.03, 0.2]])

    def fit(untagged):
        table = RecoveryTable(2000 * moves, [2000] * 3, np.array(untagged) @ moves)
        return fm.PooledRecovery("~ stratum", table, row_groups=[1, 1, 2]).fit()

    sound = fit([9000, 9000, 30000])
    text = " ".join(sound.summary().as_text().split())
    assert (
        "the same tagged share (not rejected, p = 1), or condition 2, the same movement (rejected"
        in text
    )
    assert "pooling_rejected" in codes(fit([9000, 30000, 30000])) - codes(sound)


def test_the_path_runs_from_no_pooling_through_the_chosen_one_to_petersen(figures):
    model = fm.PooledRecovery("~ stratum", SOCKEYE, **AUTO)
    path, res = model.path(), model.fit()
    assert path[["rows", "columns"]].iloc[[0, -1]].to_numpy().tolist() == [[8, 9], [1, 1]]
    assert path["estimate"].iloc[-1] == pytest.approx(2351 * 10472 / 520)
    assert path[path.chosen][["lower", "upper"]].to_numpy().tolist() == [
        pytest.approx(res.interval())
    ]
    assert len(res.plot("path").get_xticks()) == len(path)


@pytest.mark.parametrize(
    ("recovery", "limits", "bias"),
    [([0.02, 0.03, 0.02], [164781, 482102], -3117), ([0.02, 0.02, 0.03], [271077, 381681], 2758)],
)
def test_bannehekas_scenarios(recovery, limits, bias):
    found = pooling_bias(recovery=recovery, target="recovery", **SCENARIO)
    assert found["truth"].round().tolist() == [220_000, 430_000]
    np.testing.assert_allclose([*found["limit"], found["bias"].sum()], [*limits, bias], atol=1)


def test_equal_chances_of_recovery_pool_without_bias():
    np.testing.assert_allclose(
        pooling_bias(recovery=[0.1, 0.02, 0.02], target="recovery", **SCENARIO)["bias"],
        0,
        atol=1e-6,
    )


def test_a_merging_test_needs_two_known_strata():
    with pytest.raises(fm.DataError, match="two or more different strata"):
        test_rows_equal(SOCKEYE, ["w1", "w11"])


@pytest.mark.parametrize(
    "change", [{"untagged": [9, -1, 9, 9]}, {"movement": [0.5] * 4, "recovery": 0.1}]
)
def test_bad_scenarios(change):
    with pytest.raises(fm.DataError):
        pooling_bias(**SCENARIO | {"recovery": [0.1] * 3} | change)


def test_auto_does_not_stop_at_a_minimum_norm_answer(codes):
    table = RecoveryTable([[60, 30], [120, 60]], [500, 1000], [600, 300])
    res = fm.PooledRecovery("~ stratum", table, **AUTO).fit("least_squares", minimum_norm=True)
    assert (res.estimate, "singular" in codes(res)) == (pytest.approx(1500 * 1170 / 270), False)


def test_the_summary_says_when_few_recoveries_merged_the_rows():
    res = fm.PooledRecovery("~ stratum", SOCKEYE, row_groups="threshold", min_recovered=520).fit()
    assert "no more than 520 recoveries" in " ".join(res.summary().as_text().split())
