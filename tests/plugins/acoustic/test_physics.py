"""The estimators against simulated fish, which know nothing of their formulas."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod_acoustic import detection_range, passage_bias


def steady(count):
    return np.full(count, 0.6)


def passage(river, **options):
    return fm.RiverPassage("count ~ 1", river.transects, targets=river.targets).fit(**options)


@pytest.mark.parametrize("radii", [(1, 1), (0.5, 1.5)])
def test_a_fast_boat_finds_the_run_whatever_the_beams_size(radii, water, rng):
    river = water.river(rng, steady, boat=30, radii=radii)
    res = passage(river)
    assert res.cv < 0.02
    assert res.estimate == pytest.approx(river.truth, abs=3 * res.se)


def test_the_bias_formulas_predict_the_error_of_a_slow_boat_among_varied_fish(water, rng):
    def speeds(count):
        return rng.gamma(0.66**2 / 0.21**2, 0.21**2 / 0.66, count)

    river = water.river(rng, speeds, boat=1.5, heading_sd=np.radians(10))
    bias = passage_bias(
        fish_speed_mean=0.66, fish_speed_sd=0.21, boat_speed=1.5, heading_sd_degrees=10
    )
    reported, corrected = passage(river, bias=bias), passage(river, bias=bias, correct=True)
    assert reported.estimate == passage(river).estimate > river.truth + 8 * reported.se
    assert corrected.estimate == pytest.approx(river.truth, abs=3 * corrected.se)
    part = passage(river, bias=bias, correct="speed_selection")
    assert reported.estimate / part.estimate == pytest.approx(1 + (0.21 / 0.66) ** 2)


def test_short_traces_at_anchor_lose_what_the_formula_says(water, rng):
    """The formula takes the same fish as lost from both samples, so count those kept."""
    every, cut = (
        water.river(np.random.default_rng(1), steady, boat=30, **options).targets.seconds
        for options in ({}, {"pings": 1.5, "min_echoes": 3})
    )
    bias = passage_bias(
        fish_speed_mean=0.6, fish_speed_sd=0, boat_speed=30, pings_across=5, min_echoes=3
    )
    found = (1 / cut).sum() / len(every) / (0.6 * np.pi / 4)
    assert found == pytest.approx(1 + bias["short_traces"], rel=0.02)


@pytest.mark.parametrize(
    ("least", "ratios"),
    [(1, [0.889, 0.935, 0.968, 0.984, 0.992]), (3, [0.329, 0.663, 0.839, 0.920, 0.960])],
)
def test_short_traces_against_numerical_integration(least, ratios):
    speeds = {"fish_speed_mean": 1, "fish_speed_sd": 0, "boat_speed": 1, "min_echoes": least}
    found = [passage_bias(**speeds, pings_across=n)["short_traces"] for n in (3, 5, 10, 20, 40)]
    np.testing.assert_allclose(np.add(found, 1), ratios, atol=6e-4)


def test_a_lake_whose_layers_differ_in_area_and_beam(water, rng):
    layers = {"top": (0.05, 0.6), "deep": (0.02, 2.0)}
    made = {name: water.lake(rng, *layer) for name, layer in layers.items()}
    transects, targets = (
        pd.concat([tables[i].assign(layer=name) for name, tables in made.items()]) for i in (0, 1)
    )
    area = {"top": 4e6, "deep": 1e6}
    res = fm.LakeAbundance(
        "count ~ layer", transects, targets=targets, area=area, boat_speed=2
    ).fit()
    assert (res.bse / res.params < 0.05).all()
    assert (np.abs(res.params - pd.Series({"top": 2e5, "deep": 2e4})) < 3 * res.bse).all()


def cone(rng, transects=10, patchiness=0.0):
    """0.004 still fish per m^3 from 10 to 40 m, under a beam with psi = 0.1."""
    density = 0.004 * (rng.gamma(1 / patchiness, patchiness, transects) if patchiness else 1)
    transect = np.repeat(range(transects), rng.poisson(density * 200 * 8 * 30, transects))
    depth, offset = rng.uniform(10, 40, len(transect)), rng.uniform(-4, 4, len(transect))
    chord = 2 * np.sqrt(np.maximum((0.1 * depth) ** 2 - offset**2, 0))
    echoes = np.floor(chord / 0.02 + rng.random(len(chord)))
    return pd.DataFrame({"transect": transect, "range": depth, "echoes": echoes})[echoes > 0]


def in_beam(fish, length):
    options = {"boat_speed": 1, "ping_rate": 50, "range_edges": np.arange(10, 41, 3)}
    return fm.DurationInBeam("echoes ~ 1", fish, transect_length=length, **options)


@pytest.mark.parametrize("method", ["psi", "psi_stratified", "diameter"])
def test_duration_in_beam_finds_the_cone_and_the_density(method, rng):
    res = in_beam(cone(rng, 200), 40_000).fit(method)
    assert res.auxiliary.estimate["psi"] == pytest.approx(0.1, rel=0.01)
    assert res.auxiliary.estimate["volume"] == pytest.approx(40_000 * 150, rel=0.01)
    assert res.estimate == pytest.approx(0.004, abs=3 * res.se)


@pytest.mark.parametrize("patchiness", [0, 0.2])
def test_the_error_of_a_density_is_its_true_spread(patchiness, rng):
    length = dict.fromkeys(range(10), 200) if patchiness else 2000
    fits = [in_beam(cone(rng, 10, patchiness), length).fit() for _ in range(300)]
    spread = np.std([res.estimate for res in fits])
    assert np.sqrt(np.mean([res.se**2 for res in fits])) == pytest.approx(spread, rel=0.12)
    assert fits[0].bootstrap(500, seed=1).se == pytest.approx(fits[0].se, rel=0.12)


def test_units_that_do_not_match_are_refused(rng):
    with pytest.raises(fm.DataError, match="share their units"):
        in_beam(cone(rng).eval("echoes = 100 * echoes"), 2000).fit()


def test_at_the_detection_range_the_echo_equals_the_threshold():
    beam = {"target_strength_db": -35, "source_intensity": 1e9, "threshold": 1e-3}
    far = detection_range(**beam, directivity=0.4, absorption_db_per_m=0.05)
    assert 10**-3.5 * 1e9 * 0.16 * 10 ** (-0.01 * far) / far**4 == pytest.approx(1e-3)
    assert detection_range(**beam, directivity=0, absorption_db_per_m=0.05) == 0


def test_a_density_is_not_spread_over_the_transects_of_other_groups():
    example = fm.DurationInBeam.example()
    fish = example.data.assign(transect=np.arange(150) % 4).eval("basin = transect // 2")
    inputs = example.inputs | {"transect_length": dict.fromkeys(range(4), 750)}
    with pytest.raises(fm.DataError, match="transects of its own"):
        fm.DurationInBeam("echoes ~ basin", fish, **inputs)


def test_a_beam_from_one_fish_is_flagged(codes):
    example = fm.DurationInBeam.example()
    res = fm.DurationInBeam("echoes ~ 1", example.data[:1], **example.inputs).fit()
    assert codes(res) == {"single_unit"}
