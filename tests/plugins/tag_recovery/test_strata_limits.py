"""The limits of single strata, and what stays true after later steps."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable

Z = stats.norm.ppf(0.975)
SOUND = RecoveryTable([[60, 20], [0, 70]], [500, 600], [900, 1700])
BEFORE_RELEASE = [[False, False], [True, False]]


def fit(table, method=None, **inputs):
    return fm.TagRecovery("~ stratum", table, **inputs).fit(method)


def test_an_inadmissible_stratum_has_limits_from_the_fish_tagged_upward():
    frame = fm.datasets.load_sockeye_4x4()
    res, tagged = fit(frame, "darroch"), RecoveryTable.from_frame(frame).released
    assert res.conf_int(method="wald").lower.min() < 0
    limits = res.conf_int()
    np.testing.assert_allclose(limits.lower, np.maximum(res.params - Z * res.bse, tagged))
    np.testing.assert_allclose(limits.upper, np.maximum(res.params, tagged) + Z * res.bse)


def test_off_the_boundary_the_strata_keep_their_normal_limits():
    res = fit(SOUND)
    pd.testing.assert_frame_equal(res.conf_int(), res.conf_int(method="wald"))


def test_on_the_boundary_every_stratum_has_darrochs_limits(codes):
    """The tables differ by two untagged fish, and lie on either side of the boundary."""
    on, off = (RecoveryTable([[60, 20], [10, 70]], [500, 600], [900, v]) for v in (299, 301))
    res, darroch = fit(on), fit(off, "darroch")
    assert "boundary" in codes(res)
    assert np.isnan(res.bse[2])
    np.testing.assert_allclose(res.conf_int().upper, darroch.params + Z * darroch.bse, rtol=0.02)
    assert res.conf_int().lower[2] == 600


def test_a_stratum_in_which_no_untagged_fish_was_seen_may_still_hold_some():
    limits = fit(RecoveryTable([[60, 0], [0, 50]], [500, 600], [900, 0])).conf_int()
    # With a twelfth of the fish examined, this many are all missed one time in forty.
    missed = np.log(0.025) / np.log(1 - 50 / 600)
    assert limits.upper[2] - 600 == pytest.approx(missed, rel=0.15)


def test_tied_strata_on_the_boundary_have_limits(codes):
    table = RecoveryTable([[60, 20, 2], [5, 40, 9], [4, 30, 30]], [500, 300, 300], [900, 250, 20])
    res = fm.PooledRecovery("~ stratum", table, row_groups=list("abb"), row_pooling="logical").fit()
    limits = res.conf_int()
    assert "boundary" in codes(res)
    assert (limits.lower >= table.released).all()
    assert (limits.upper > res.params).all()
    assert np.isfinite(limits.upper).all()


@pytest.mark.parametrize("method", ["ml", "darroch", "least_squares", "schaefer"])
def test_numbers_of_fish_follow_scale_and_the_data_do_not(method):
    res = fm.PooledRecovery("~ stratum", SOUND).fit(method)
    scaled = res.scale(fm.Uncertain(2, se=0.1))
    assert scaled.auxiliary.estimate["untagged fish"] == pytest.approx(2 * (res.estimate - 1100))
    assert scaled.auxiliary.se["untagged fish"] == pytest.approx(
        np.hypot(2 * res.se, 0.1 * (res.estimate - 1100))
    )
    tables = scaled.tables
    if "tagging" in tables:
        np.testing.assert_allclose(
            tables["tagging"][["size", "size_se"]].T, [scaled.params, scaled.bse]
        )
    if "migration" in tables:
        np.testing.assert_allclose(tables["migration"].sum(axis=1), scaled.params)
        assert tables["recovery"]["size"].sum() == pytest.approx(scaled.estimate)
    pd.testing.assert_frame_equal(tables["pooled"], SOUND.to_frame())


def years(*tables):
    return pd.concat(table.to_frame().assign(year=year) for year, table in enumerate(tables, 2001))


def test_each_years_tables_follow_scale_and_no_other_total_is_offered():
    res = fit(years(SOUND, SOUND), "darroch")
    tables = res.scale(3).tables
    np.testing.assert_allclose(tables["tagging"]["size"], 3 * res.params)
    np.testing.assert_allclose(tables["migration"].sum(axis=1), 3 * res.params)
    np.testing.assert_allclose(tables["migration_se"], 3 * res.tables["migration_se"])
    for each in (res, res.scale(3), fit(SOUND)):
        with pytest.raises(fm.DataError, match="adds up single animals"):
            each.by(total="weight")


def test_the_untagged_fish_have_the_error_of_the_variance_chosen():
    res = fm.TagRecovery("~ stratum", SOUND).fit("darroch", variance="cj20")
    np.testing.assert_allclose(res.tables["tagging"].untagged_se, res.bse)


@pytest.mark.parametrize("method", ["darroch", "least_squares", "schaefer", "chapman"])
def test_impossible_cells_that_change_nothing_are_noted(method):
    res = fit(SOUND, method, impossible=BEFORE_RELEASE)
    assert res.estimate == fit(SOUND, method).estimate
    assert "marked impossible change no estimate" in res.summary().as_text()


@pytest.mark.parametrize("method", ["ml", "least_squares", "schaefer", "chapman"])
def test_a_sample_with_fish_cannot_be_out_of_every_fishs_reach(method):
    table = RecoveryTable([[60, 20, 0], [0, 70, 0]], [500, 600], [900, 1700, 50])
    with pytest.raises(fm.EstimationError, match="stratum 3 is impossible, yet it has fish"):
        fit(table, method, impossible=[[0, 0, 1], [0, 0, 1]])


@pytest.mark.parametrize(
    ("code", "method", "doubtful"),
    [
        (
            "poor_fit",
            "ml",
            RecoveryTable([[60, 20, 30], [0, 70, 40]], [500, 600], [600, 900, 1080]),
        ),
        ("unequal_strata", "chapman", RecoveryTable([[60, 20], [0, 70]], [400, 500], [900, 2000])),
    ],
)
def test_one_marginal_rejection_in_twenty_years_is_put_down_to_chance(
    code, method, doubtful, codes
):
    sound = RecoveryTable([[60, 20, 30], [0, 70, 40]], [500, 500], [600, 900, 700])
    assert code in codes(fit(doubtful, method))
    assert code not in codes(fit(years(doubtful, *[sound] * 19), method))
    assert code in codes(fit(years(*[doubtful] * 20), method))


def test_thresholds_without_a_rule_to_act_on_are_noted():
    res = fm.PooledRecovery("~ stratum", SOUND, min_released=1000).fit()
    assert "min_recovered change nothing" in res.summary().as_text()
