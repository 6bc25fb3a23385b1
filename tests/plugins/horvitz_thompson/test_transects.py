import numpy as np
import pandas as pd
import pytest
from scipy import special

import fishmod as fm

LINES = pd.DataFrame({"transect": range(30), "length": 1.0, "stratum": ["a", "b", "b"] * 10})
EXAMPLE = fm.LineTransect.example()


def lines(data=EXAMPLE.data, **inputs):
    return fm.LineTransect("distance ~ 1", data, **EXAMPLE.inputs | inputs)


@pytest.mark.parametrize("averaging", ["mean", "observed"])
def test_lines_recover_simulated_strata_with_honest_errors(averaging, rng):
    strata, scores = pd.DataFrame({"stratum": ["a", "b"], "area": [100, 50]}), []
    for _ in range(150):
        transect = np.repeat(LINES.transect, rng.poisson(2 * LINES.stratum.map({"a": 6, "b": 12})))
        distance = rng.random(len(transect))
        seen = pd.DataFrame({"transect": transect, "distance": distance})[
            rng.random(len(distance)) < np.exp(-(distance**2) / 0.6)
        ]
        res = fm.LineTransect(
            "distance ~ stratum", seen, transects=LINES, width=1, strata=strata
        ).fit(averaging)
        scores.append([*((res.params - 600) / res.bse), (res.estimate - 1200) / res.se])
    np.testing.assert_allclose(np.mean(scores, axis=0), 0, atol=0.3)
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.2)


def test_distances_beyond_the_width_are_left_out_and_counted():
    res = lines(pd.concat([EXAMPLE.data, EXAMPLE.data[:3].assign(distance=51)])).fit()
    assert res.estimate == lines().fit().estimate
    assert "3 beyond" in res.summary().as_text()


def test_clusters_and_an_uncertain_area():
    res = lines(EXAMPLE.data.assign(size=3), area=fm.Uncertain(120, se=12)).fit().by(total="size")
    plain = lines().fit()
    assert (res.estimate, res.cv**2) == pytest.approx((3 * plain.estimate, plain.cv**2 + 0.01))


def test_no_fall_off_no_detections_and_one_line(codes):
    flat = lines(EXAMPLE.data.assign(distance=40)).fit()
    assert (flat.auxiliary.loc["mean detection", "estimate"], codes(flat)) == (1, {"boundary"})
    empty = lines(EXAMPLE.data[:0]).fit()
    assert (empty.estimate, codes(empty)) == (0, {"nothing_seen"})
    single = lines(EXAMPLE.data.assign(transect=1), transects=EXAMPLE.inputs["transects"][:1]).fit()
    assert (np.isnan(single.se), codes(single)) == (True, {"single_unit"})
    with pytest.raises(fm.EstimationError, match="Every distance is 0"):
        lines(EXAMPLE.data.assign(distance=0)).fit()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"data": EXAMPLE.data.assign(distance=-1)}, "negative"),
        ({"data": EXAMPLE.data.assign(transect=99)}, "no row for transect 99"),
        ({"strata": {"area": [120]}}, "area="),
        ({"area": 1, "distance_unit": 1}, "Check the units"),
        ({"transects": LINES}, "several strata"),
    ],
)
def test_bad_lines(inputs, message):
    with pytest.raises(fm.DataError, match=message):
        lines(**inputs)


def test_the_detection_plot(figures):
    assert lines().fit().plot("detection").lines[0].get_ydata()[0] == 1


def test_traps_recover_a_simulated_density(rng):
    capture = fm.CaptureModel.from_params(
        "~ distance + (1 | animal)", [0.5, -0.08], random_cov=[[1.5]]
    )
    point = np.repeat(np.arange(4000), rng.poisson(1e-3 * np.pi * 100**2, 4000))
    logit = 0.5 - 8 * np.sqrt(rng.random(len(point))) + rng.normal(0, 1.5**0.5, len(point))
    points = {"captures": np.bincount(point, rng.binomial(2, special.expit(logit))), "visits": 2}
    model = fm.TrapTransect("captures ~ 1", points, capture=capture, radius=100, area=1e6)
    res = model.fit()
    assert abs(res.estimate - 1000) < 3 * res.se < 40
    assert model.fit("mean_inverse").estimate > model.fit("at_zero").estimate > 2 * res.estimate


@pytest.mark.parametrize("count", [1, 3])
def test_one_distance_has_no_error_and_says_why(count, codes):
    res = lines(EXAMPLE.data[:count].assign(distance=10)).fit()
    assert np.isnan(res.se)
    assert "single_distance" in codes(res)


def test_a_column_of_the_lines_is_not_added_once_per_detection():
    with pytest.raises(fm.DataError, match="once for each animal"):
        lines().fit().by(total="length")


def test_an_edge_must_give_numbers():
    study = fm.TrapTransect.example()
    with pytest.raises(fm.DataError, match="edge must give one number"):
        fm.TrapTransect(study.formula, study.data, **study.inputs, edge=lambda x: None)


@pytest.mark.parametrize("name", ["LineTransect", "TrapTransect"])
def test_an_averaging_that_moves_the_total_says_by_how_much(name, codes):
    example = getattr(fm, name).example()
    model = getattr(fm, name)(example.formula, example.data, **example.inputs)
    usual, inverse = model.fit(), model.fit(averaging="mean_inverse")
    assert "biased_averaging" not in codes(usual)
    (found,) = (each for each in inverse.diagnostics if each.code == "biased_averaging")
    assert f"{inverse.estimate / usual.estimate:.3g} times" in found.message
