"""What a fit shows stays true after scale, by and bootstrap, and idle options say so."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

SHELF, SLOPE = np.array([30.0, 52, 41, 66, 47]), np.array([8.0, 15, 11, 19, 9])
TRANSECTS = {"stratum": np.repeat(["shelf", "slope"], 5), "length": 10, "density": [*SHELF, *SLOPE]}
AREA = {"shelf": 400, "slope": 900}
DENSITY, SE = np.mean([SHELF, SLOPE], axis=1), stats.sem([SHELF, SLOPE], axis=1)


@pytest.mark.parametrize("right", ["1", "stratum"])
def test_densities_follow_a_factor(right):
    res = fm.EchoIntegration(f"density ~ {right}", TRANSECTS, area=AREA).fit()
    scaled = res.scale(fm.Uncertain(2, se=0.3))
    for later in (scaled, scaled.by(), scaled.by("stratum"), res.by().scale(fm.Uncertain(2, 0.3))):
        table = later.tables["density"]
        assert list(table.index) == ["shelf", "slope"]
        assert table.density.to_numpy() == pytest.approx(2 * DENSITY)
        assert table.se.to_numpy() == pytest.approx(np.hypot(2 * SE, 0.3 * DENSITY))


def test_densities_follow_a_bootstrap_of_the_strata():
    res = fm.EchoIntegration("density ~ stratum", TRANSECTS, area=AREA).fit().bootstrap(50, seed=1)
    spread = res.replicates.std() / pd.Series(AREA)
    assert res.tables["density"].se.to_numpy() == pytest.approx(spread.to_numpy())


def test_densities_have_the_error_of_target_strength_and_not_of_area():
    data = pd.DataFrame(TRANSECTS).rename(columns={"density": "nasc"})
    area = {name: fm.Uncertain(size, se=50) for name, size in AREA.items()}
    strength = fm.Uncertain(-40, se=0.5)
    res = fm.EchoIntegration("nasc ~ stratum", data, area=area, target_strength=strength).fit()
    table, cv = res.tables["density"], np.hypot(SE / DENSITY, 0.5 * np.log(10) / 10)
    assert (table.se / table.density).to_numpy() == pytest.approx(cv, rel=0.01)


def test_the_error_with_independent_layers_follows_a_factor():
    counts = {"transect": [*range(5)] * 2, "layer": TRANSECTS["stratum"], "count": [*SHELF, *SLOPE]}
    model = fm.RiverPassage("count ~ 1", counts, targets={"seconds": [1, 1]}, duration=np.pi / 2)
    scaled = model.fit().scale(3)
    other = scaled.auxiliary.loc["total, with independent layers"]
    assert tuple(other) == pytest.approx((3 * DENSITY.sum(), 3 * np.hypot(*SE)))
    assert "standard error would be" not in str(scaled.summary())


def test_separate_banks_without_a_bank_are_noted():
    sides = fm.SonarCounts.example().data.rename(columns={"bank": "gear"})
    res = fm.SonarCounts("count ~ gear", sides, minutes_counted=10).fit(banks="separate")
    assert "banks='separate' has no effect" in str(res.summary())


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"fill_days": True}, "fill_days=True has no effect"),
        ({"sections": "independent"}, "sections= has no effect"),
        ({"bias": {"lower": 0.1}, "correct": True}, "not corrected"),
    ],
)
def test_a_rivers_options_are_noted_where_they_can_do_nothing(options, note):
    model = fm.RiverPassage.from_summary(fm.datasets.load_mission(), paper_speed=0.478)
    res = model.fit(**options)
    assert note in str(res.summary())
    assert round(res.estimate) == 197384
