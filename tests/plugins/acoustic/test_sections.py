"""Sections of a river that are counted on the same crossings."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

NORTH, SOUTH = np.array([2, 9, 4, 14, 6, 7, 1, 11]), np.array([3, 12, 3, 20, 9, 8, 0, 13])
BOTH = pd.DataFrame(
    {
        "stratum": np.repeat(["north", "south"], 8),
        "transect": [*range(8)] * 2,
        "count": [*NORTH, *SOUTH],
    }
)
APART = np.hypot(stats.sem(NORTH), stats.sem(SOUTH))


def river(data, right="stratum"):
    """Its estimate is the mean count per crossing."""
    targets = {"seconds": [1.0] * 50}
    return fm.RiverPassage(f"count ~ {right}", data, targets=targets, duration=np.pi / 2)


def test_sections_are_summed_by_crossing():
    res = river(BOTH).fit()
    assert res.se == pytest.approx(stats.sem(NORTH + SOUTH))
    assert res.cov_params().to_numpy() == pytest.approx(np.cov(NORTH, SOUTH) / 8)
    whole = river({"transect": range(8), "count": NORTH + SOUTH}, "1").fit()
    assert res.interval() == pytest.approx(whole.interval())
    assert "share those crossings" in " ".join(str(res.summary()).split())


def test_sections_can_be_added_as_independent():
    res = river(BOTH).fit(sections="independent")
    assert res.se == pytest.approx(APART)
    assert "added as independent" in str(res.summary())


def test_other_labels_or_days_are_other_crossings():
    assert river(BOTH.assign(transect=range(16))).fit().se == pytest.approx(APART)
    days = pd.concat([BOTH.assign(day=1), BOTH.assign(day=2)])
    assert river(days).fit().se == pytest.approx(2**0.5 * stats.sem(NORTH + SOUTH))


@pytest.mark.parametrize(
    ("sections", "se"), [("shared", stats.sem(NORTH + SOUTH)), ("independent", APART)]
)
def test_the_bootstrap_follows_the_choice_of_sections(sections, se):
    again = river(BOTH).fit(sections=sections).bootstrap(2000, seed=1)
    assert again.se == pytest.approx(se, rel=0.05)


@pytest.mark.parametrize(
    ("layers", "se"), [("correlated", stats.sem(NORTH + SOUTH)), ("independent", APART)]
)
def test_the_bootstrap_follows_the_choice_of_layers(layers, se):
    model = river(BOTH.rename(columns={"stratum": "layer"}), "layer")
    assert model.fit(layers).bootstrap(2000, seed=1).se == pytest.approx(se, rel=0.05)


def test_a_section_that_lacks_some_crossings_shares_the_rest(rng):
    """Of 30 pulses of variance 9, south meets 20. Each section adds a Poisson variance of 6."""
    transect, stratum = np.r_[range(30), range(20)], np.repeat(["north", "south"], [30, 20])
    studies = [
        pd.DataFrame({"stratum": stratum, "transect": transect, "count": count, "day": day})
        for day, count in enumerate(rng.poisson(rng.gamma(4, 1.5, (400, 30))[:, transect]))
    ]
    res = river(pd.concat(studies), "day").fit()
    variance = 15 / 30 + 15 / 20 + 2 * 20 * 9 / (30 * 20)
    assert np.mean(res.bse**2) == pytest.approx(variance, rel=0.05)
    assert np.mean(res.bootstrap(200, seed=1).bse ** 2) == pytest.approx(variance, rel=0.05)


def test_filled_days_keep_the_shared_crossings():
    days = pd.concat([BOTH.assign(day=day) for day in (1, 2, 3, 5, 6)])
    res = river(days, "day").fit(fill_days=True)
    assert res.bse[4] == pytest.approx(stats.sem(NORTH + SOUTH) / 2**0.5)
    assert res.conf_int().lower[4] < res.params[4] < res.conf_int().upper[4]


def test_a_section_with_one_crossing_leaves_the_other_its_error():
    res = river(BOTH[:9]).fit()
    assert res.bse["north"] == pytest.approx(stats.sem(NORTH))
    assert np.isnan([res.bse["south"], res.se]).all()


def test_a_lakes_strata_do_not_share_transects():
    inputs = {"targets": {"seconds": [1.0] * 50}, "boat_speed": 1}
    area = dict.fromkeys(["north", "south"], 5000 * np.pi)
    lake = fm.LakeAbundance("count ~ 1", BOTH.assign(length=100), area=area, **inputs)
    assert lake.fit().se == pytest.approx(100 * APART)


def test_a_summary_cannot_share_crossings():
    model = fm.RiverPassage.from_summary(fm.datasets.load_mission(), paper_speed=0.478)
    with pytest.raises(fm.DataError, match="raw counts"):
        model.fit(sections="shared")
