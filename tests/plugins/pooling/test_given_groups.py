import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable

SOCKEYE = fm.datasets.load_sockeye()
ROWS = [1, 1, 1, 2, 3, 4, 4, 4]


def fit(table=SOCKEYE, **groups):
    return fm.PooledRecovery("~ stratum", table, **groups).fit("least_squares")


def test_bannehekas_table_6_5():
    res = fit(row_groups=ROWS)
    assert round(res.estimate) == 50633 + 2351
    assert res.tables["tagging"]["untagged"].round().tolist() == [4343, 4842, 8693, 32755]
    mapped = res.tables["pooling"].query("stage == 'tagging'")
    assert mapped.set_index("stratum")["group"].to_dict() == {
        f"w{i + 1}": g for i, g in enumerate(ROWS)
    }
    assert "w1 + w2 + w3 as 1" in res.summary().as_text()


def test_darrochs_pooling_gives_the_printed_table():
    pooled = fit(row_groups=ROWS, column_groups=[*ROWS, 4]).tables["pooled"]
    np.testing.assert_array_equal(pooled.iloc[:, 1:], fm.datasets.load_sockeye_4x4().iloc[:, 1:])


def test_every_way_to_give_groups_keeps_their_order_of_appearance():
    labels = ["z", "z", "z", "b", "c", "a", "a", "a"]
    by_stratum = dict(zip(SOCKEYE.stratum[:8], labels, strict=True))
    by_group = {"a": ["w6", "w7", "w8"], "b": ["w4"], "c": ["w5"], "z": ["w1", "w2", "w3"]}
    for groups in (labels, np.array(labels), by_stratum, pd.Series(by_stratum)[::-1], by_group):
        res = fit(row_groups=groups)
        assert list(res.params.index) == ["z", "b", "c", "a"]
        assert res.estimate == pytest.approx(52984.055005)


def test_complete_pooling_is_petersen():
    assert fit(row_groups=[1] * 8, column_groups=[1] * 9).estimate == pytest.approx(
        2351 * 10472 / 520
    )


def test_rows_with_one_tagged_share_merge_without_bias_even_if_not_adjacent():
    moves = np.array([[0.7, 0.2, 0.1], [0.1, 0.3, 0.6], [0.3, 0.6, 0.1]]) * [0.1, 0.3, 0.2]
    tagged, untagged = np.array([100, 500, 300]), np.array([2000, 3000, 6000])
    res = fit(
        RecoveryTable(tagged[:, None] * moves, tagged, untagged @ moves), row_groups=["a", "b", "a"]
    )
    assert res.params.to_dict() == pytest.approx({"a": 8400, "b": 3500})


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (ROWS[1:], "8 in all.*got 7"),
        ([*ROWS[:-1], None], "no label for tagging stratum w8"),
        ({"w1": 1}, "no label for tagging stratum w2"),
        ({"w11": 1}, "names w11"),
        ({"a": ["w1"], "b": ["w1"]}, "two groups"),
        ("abcdefgh", "one label for each"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises(fm.DataError, match=message):
        fit(row_groups=groups)


def test_groups_by_evenly_spaced_labels():
    table = RecoveryTable([[50, 10, 0], [10, 50, 10], [0, 10, 50]], [300, 200, 100], [500] * 3)
    res = fit(table, row_groups=pd.Series(["b", "a", "a"], pd.RangeIndex(3, 0, -1)))
    assert res.tables["pooling"]["group"][:3].tolist() == ["a", "a", "b"]


def test_a_formula_cannot_undo_a_logical_pooling():
    inputs = {
        "covariates": pd.DataFrame({"flow": range(8), "period": ROWS}),
        "row_groups": ROWS,
        "row_pooling": "logical",
    }
    with pytest.raises(fm.FormulaError, match="w2, w3, w7, w8 apart"):
        fm.PooledRecovery("~ flow", SOCKEYE, **inputs).fit()
    res = fm.PooledRecovery("~ factor(period)", SOCKEYE, **inputs).fit()
    assert round(res.estimate) == 54696


def test_pooling_does_not_hide_the_evidence_against_petersen(codes):
    res = fm.PooledRecovery("~ stratum", SOCKEYE, column_groups=[1] * 9).fit("petersen")
    assert "unequal_strata" in codes(res)


def test_the_path_of_a_pooling_that_has_no_estimate():
    model = fm.PooledRecovery("~ stratum", SOCKEYE, column_groups=[*ROWS, 4])
    path = model.path("ml")
    assert path[path.chosen]["estimate"].isna().tolist() == [True]
    assert path["estimate"].iloc[-1] == pytest.approx(2351 * 10472 / 520)
    with pytest.raises(fm.DataError, match="alpha"):
        model.path(alpha=95)
