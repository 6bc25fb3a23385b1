"""Exports as agencies keep them: totals, classes of echoes, day numbers and other units."""

import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")

CROSSINGS = pd.DataFrame({"transect": range(1, 7), "count": [4, 6, 5, 3, 7, 5]})
CLASSES = pd.DataFrame(
    [(t, i, kind, 0.5, 10.0 * t + i) for t in (1, 2) for i in (1, 2) for kind in ("a", "b")],
    columns=["transect", "Dist_S", "kind", "length", "density"],
)
HOURS = pd.DataFrame(
    {"date": "2024-07-01", "hour": range(24), "count": [20, 23, 18, 25, 21, 19] * 4}
)


def codes(res):
    return [each.code for each in res.diagnostics]


def river(crossings=CROSSINGS, **inputs):
    targets = pd.DataFrame({"seconds": [1.0, 2, 1.5, 1.2] * 10})
    return fm.RiverPassage("count ~ 1", crossings, targets=targets, **inputs).fit()


def echo(cells, formula="density ~ 1", area=10, **inputs):
    return fm.EchoIntegration(formula, cells, area=area, **inputs).fit()


def beam(lengths):
    fish = {"range": [12.0, 15, 18, 19] * 5, "echoes": [10, 14, 20, 17] * 5}
    inputs = {"boat_speed": 1.5, "ping_rate": 10, "range_edges": [10, 20]}
    fish = pd.DataFrame(fish).assign(transect=[1, 2] * 10)
    return fm.DurationInBeam("echoes ~ 1", fish, transect_length=lengths, **inputs).fit()


@pytest.mark.parametrize(
    "lengths",
    [
        {1: 500, 2: 500, "Total": 1000},
        pd.Series({1: 500, 2: 500, "GRAND TOTAL": 1000}),
        pd.DataFrame({"transect": [1, 2, "Total"], "transect_length": [500, 500, 1000]}),
    ],
)
def test_a_total_among_the_lengths_is_left_out(lengths):
    res = beam(lengths)
    assert res.estimate == pytest.approx(beam({1: 500, 2: 500}).estimate)
    assert codes(res) == ["total_row"]


def test_a_total_among_the_areas_is_left_out_unless_it_is_a_stratum():
    cells = pd.DataFrame({"stratum": ["a", "a", "all", "all"], "length": 1, "density": [1, 3] * 2})
    res = echo(cells, area={"a": 10, "all": 20, "Total": 30})
    assert (res.estimate, codes(res)) == (pytest.approx(60), ["total_row"])


def test_a_total_among_the_durations_is_no_missing_day():
    res = river(CROSSINGS.assign(day=[1, 1, 1, 2, 2, 2]), duration={1: 8e4, 2: 8e4, "Total": 16e4})
    assert not codes(res)


@pytest.mark.parametrize("heading", ["Region_class", "echo_class", "category"])
def test_classes_at_one_log_distance_are_added(heading):
    res = echo(CLASSES.rename(columns={"kind": heading}))
    assert (res.estimate, codes(res)) == (pytest.approx(330), [])


def test_classes_of_whole_transects_are_added_or_doubted():
    whole = CLASSES[CLASSES["Dist_S"] == 1].drop(columns="Dist_S")
    assert echo(whole.rename(columns={"kind": "Region_class"})).estimate == pytest.approx(320)
    assert codes(echo(whole.rename(columns={"kind": "class"}))) == ["unused_column"]


@pytest.mark.parametrize(
    ("first", "second", "product"), [("Effort", "effort", 100), ("N", "n", 5000)]
)
def test_factors_that_differ_in_case(first, second, product):
    factor = [first] * 2 + [second] * 2 + ["cpue"] * 3
    values = pd.DataFrame({"factor": factor, "value": [49, 51, 48, 52, 1.9, 2, 2.1]})
    res = fm.ProductOfMeans("value ~ 1", values).fit()
    assert (res.estimate, codes(res)) == (pytest.approx(product), ["similar_labels"])


@pytest.mark.parametrize("heading", ["jday", "DOY", "YearDay"])
def test_unused_day_numbers_are_doubted(heading):
    assert codes(river(CROSSINGS.assign(**{heading: [181, 181, 182, 182, 183, 183]}))) == [
        "unused_column"
    ]


@pytest.mark.parametrize("duration", [0.5, 23.5, 168, 1380, 10080])
def test_a_duration_in_hours_or_minutes_is_doubted(duration):
    assert codes(river(duration=duration)) == ["doubtful_units"]


@pytest.mark.parametrize("duration", [1, 60, 1800, 3600, 7200, 82800])
def test_a_duration_in_seconds_is_not_doubted(duration):
    assert not codes(river(duration=duration))


@pytest.mark.parametrize(("area", "found"), [("area_km2", ["doubtful_units"]), ("area_ha", [])])
def test_headings_of_density_and_area_must_agree(area, found):
    cells, areas = {"length": [1, 1], "fish_per_ha": [3, 5]}, pd.DataFrame({area: [10]})
    assert codes(echo(cells, "fish_per_ha ~ 1", areas, columns={"area": area})) == found


def test_the_advice_for_counts_every_other_hour_works():
    with pytest.raises(fm.DataError, match="pass minutes_per_period=120"):
        fm.SonarCounts("count ~ 1", HOURS[::2], minutes_counted=10).fit("v2")
    res = fm.SonarCounts("count ~ 1", HOURS[::2], minutes_counted=10, minutes_per_period=120).fit()
    assert res.estimate == pytest.approx(12 * HOURS["count"][::2].sum())


def test_a_named_column_of_minutes_replaces_the_keyword():
    hours, columns = HOURS.assign(duration=[5] * 6 + [10] * 18), {"minutes_counted": "duration"}
    res = fm.SonarCounts("count ~ 1", hours, minutes_counted=10, columns=columns).fit()
    assert res.estimate == pytest.approx((60 * hours["count"] / hours["duration"]).sum())
    assert "replaces minutes_counted=10" in str(res.summary())


def test_an_sv_of_minus_999_is_an_empty_cell():
    cells = pd.DataFrame({"transect": [1, 1, 2, 2], "length": 1, "Sv": [-60, -999, -60, -70]})
    res = echo(cells, "I(4 * pi * 1852^2 * 10^(Sv / 10) * 5) ~ 1", target_strength=-40)
    assert res.estimate == pytest.approx(10 * 1852**2 * 5 * 2.1e-6 / 4 / 1e-4)
    assert not codes(res)
    assert cells["Sv"][1] == -999
