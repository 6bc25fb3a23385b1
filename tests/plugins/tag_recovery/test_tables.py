import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable

SOCKEYE = fm.datasets.load_sockeye().rename(columns={"w9": "w10"})
TABLE = RecoveryTable.from_frame(SOCKEYE)
CELLS = SOCKEYE.melt("stratum", var_name="recovery", value_name="count").rename(
    columns={"stratum": "tagging"}
)
CELLS = CELLS[CELLS["count"] > 0].sample(frac=1, random_state=1)
FISH = CELLS.loc[CELLS.index.repeat(CELLS["count"]), ["tagging", "recovery"]].replace(
    ["unmarked", "unrecovered"], None
)


def test_every_layout_gives_the_same_table_in_natural_order():
    released = dict(zip(TABLE.tagging[::-1], TABLE.released[::-1], strict=True))
    for table in (
        RecoveryTable.from_records(CELLS),
        RecoveryTable.from_records(FISH),
        RecoveryTable.from_records(FISH.dropna(subset="recovery"), released=released),
    ):
        pd.testing.assert_frame_equal(table.to_frame(), TABLE.to_frame())
    bare = RecoveryTable.from_matrix(SOCKEYE.iloc[:, 1:].to_numpy())
    np.testing.assert_array_equal(bare.to_frame().iloc[:, 1:], SOCKEYE.iloc[:, 1:])


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        (FISH.dropna(subset="recovery"), {}, "never recovered"),
        (FISH, {"released": {"w1": 15}}, "in one way"),
        (FISH.dropna(subset="tagging"), {}, "untagged fish are missing"),
        (FISH.dropna(subset="recovery"), {"released": {"w1": 15}}, "no count for w2"),
        (
            pd.concat([FISH, pd.DataFrame({"tagging": [None], "recovery": [None]})]),
            {},
            "neither tagged nor",
        ),
    ],
)
def test_records_that_leave_fish_out(records, options, message):
    with pytest.raises(fm.DataError, match=message):
        RecoveryTable.from_records(records, **options)


def test_subgroups_survive_pooling(rng):
    table = RecoveryTable.from_records(
        FISH.assign(batch=rng.integers(4, size=len(FISH))), subgroup="batch"
    )
    groups = {"row_groups": [1, 1, 1, 1, 2, 2, 2, 2], "column_groups": [1, 1, 1, 1, 2, 2, 2, 2, 2]}
    model = fm.PooledRecovery("~ stratum", table, **groups)
    res = model.fit("replicates")
    assert res.estimate == pytest.approx(model.fit("darroch").estimate, rel=0.02)
    assert (len(res.tables["subgroups"]), res.tests.loc["independent_movement", "df"]) == (4, 12)
    with pytest.raises(fm.DataError, match="two or more subgroups"):
        fm.PooledRecovery("~ stratum", TABLE, **groups).fit("replicates")


def test_schaefers_errors_for_each_stratum_match_its_bootstrap():
    res = fm.TagRecovery("~ stratum", fm.datasets.load_sockeye_4x4()).fit("schaefer")
    np.testing.assert_allclose(res.bootstrap(1500, seed=1).bse, res.bse, rtol=0.1)


def test_an_estimate_that_ignores_unequal_strata_is_flagged_and_tests_print_their_hypotheses(codes):
    res = fm.TagRecovery("~ 1", TABLE).fit("petersen")
    assert codes(res) == {"unequal_strata"}
    text = " ".join(res.summary().as_text().split())
    assert all(hypothesis[:40] in text for hypothesis in res.tests["hypothesis"])


def test_without_recoveries_only_chapman_gives_a_value():
    model = fm.TagRecovery("~ stratum", RecoveryTable([[0]], [100], [50]))
    with pytest.warns(fm.FishmodWarning, match="not usable"):
        assert (model.fit("chapman").estimate, model.fit("chapman").interval()[1]) == (5150, np.inf)
    for method in ("petersen", "schaefer", "darroch", "least_squares", "ml"):
        with pytest.raises(fm.EstimationError, match="No tag was recovered"):
            model.fit(method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "darroch"}, "square"),
        ({"method": "ml", "weighted": True}, "does not take weighted"),
        ({"method": "darroch_constrained", "contrasts": [[1, 1]]}, "contrasts="),
        ({"method": "darroch_constrained"}, "contrasts="),
        ({"method": "schafer"}, "Did you mean 'schaefer'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fm.DataError, match=message):
        fm.TagRecovery("~ stratum", TABLE).fit(**options)


def test_the_residual_plot_shows_the_tests_residuals(figures):
    res = fm.TagRecovery("~ 1", TABLE).fit("petersen")
    residuals = res.plot("residuals").images[0].get_array()[:-1]
    assert (residuals**2).sum() == pytest.approx(res.tests.loc["complete_mixing", "statistic"])
