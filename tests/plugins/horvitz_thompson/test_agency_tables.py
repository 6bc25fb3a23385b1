"""Tables as agencies keep them: shared otolith files, totals, placeholders and named units."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")

HAULS = pd.DataFrame({"haul": [1, 2], "wing_area": 0.1})
FISH = pd.DataFrame({"haul": [1, 1, 2, 2], "length": [20, 30, 20, 30], "freq": [4, 6, 7, 3]})
EACH_FISH = FISH.loc[FISH.index.repeat(FISH["freq"])].drop(columns="freq")
KEY = pd.DataFrame({"length": [20, 30], "age": [1, 2], "freq": 10})
POINTS = pd.DataFrame({"point": [1, 2, 3, 4], "captures": [3, 5, 2, 6]})
SEEN = pd.DataFrame(
    {"transect": [1, 2] * 40, "distance": 15 * stats.halfnorm.ppf(np.linspace(0.01, 0.99, 80))}
)
LINES = pd.DataFrame({"transect": [1, 2], "length": 2.0})


def stacked(*tables):
    return pd.concat(tables, ignore_index=True)


def codes(res):
    return [each.code for each in res.diagnostics]


def warned_by(res, *columns, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res.by(*columns, **options)
    return " ".join(str(each.message) for each in caught)


def trawl(fish=FISH, formula="~ 1", hauls=HAULS, strata=None, **inputs):
    strata = strata or {"area": [20]}
    return fm.TrawlSurvey(formula, fish, hauls=hauls, strata=strata, **inputs).fit()


def lines(seen=SEEN, formula="distance ~ 1", **inputs):
    usual = {"transects": LINES, "width": 50, "area": 100, "distance_unit": 0.001}
    return fm.LineTransect(formula, seen, **usual | inputs).fit()


@pytest.fixture(scope="module")
def traps():
    capture = fm.TrapTransect.example().inputs["capture"]
    return lambda points, formula="captures ~ 1", **inputs: fm.TrapTransect(
        formula, points, capture=capture, radius=100, area=9e6, **inputs
    ).fit()


@pytest.mark.parametrize(
    ("column", "own", "other"),
    [("quarter", 1, 3), ("season", "spring", "fall"), ("month", 5, 9), ("SVSPP", 73, 74)],
)
def test_otoliths_of_another_period_or_species_stay_out_of_the_key(column, own, other):
    key = stacked(KEY.assign(**{column: own}), KEY.assign(**{column: other}, age=[2, 1]))
    res = trawl(FISH.assign(**{column: own}), "~ age", key=key)
    assert res.params.to_dict() == pytest.approx({1: 1100, 2: 900})
    assert not codes(res)


def test_a_key_wholly_of_another_season_or_of_several_is_doubted():
    assert codes(trawl(FISH, "~ age", HAULS.assign(quarter=1), key=KEY.assign(quarter=3))) == [
        "age_key_gap"
    ]
    key = stacked(KEY.assign(quarter=1), KEY.assign(quarter=3))
    assert codes(trawl(FISH, "~ age", key=key)) == ["repeated_survey"]


@pytest.mark.parametrize("heading", ["catch_weight", "CatCatchWgt", "weight"])
def test_a_hauls_total_on_each_fish_is_doubted(heading):
    fish = EACH_FISH.assign(**{heading: EACH_FISH["haul"] + 1.0})
    assert codes(trawl(fish, f"{heading} ~ 1")) == ["ambiguous_counts"]
    assert "ambiguous_counts" in warned_by(trawl(fish), total=heading)
    assert not codes(trawl(fish.rename(columns={heading: "mean_weight"}), "mean_weight ~ 1"))


def test_a_rows_total_is_doubted_and_the_advice_mends_it():
    fish = FISH.assign(total_weight=0.2 * FISH["freq"])
    assert codes(trawl(fish, "total_weight ~ 1")) == ["ambiguous_counts"]
    assert codes(trawl(fish, "I(freq * length) ~ 1")) == ["ambiguous_counts"]
    mended = trawl(fish, "I(total_weight / freq) ~ 1")
    assert (mended.estimate, codes(mended)) == (pytest.approx(400), [])


def test_a_weight_that_grows_with_the_tally_is_doubted_and_a_fishs_own_is_not():
    fish = pd.DataFrame({"haul": np.repeat([1, 2], 8), "length": [*range(20, 28)] * 2})
    fish["freq"] = np.arange(16) % 7 + 1
    own = fish["length"] ** 3 * (1 + fish["haul"] / 20) / 1e5
    assert not codes(trawl(fish.assign(weight=own), "weight ~ 1"))
    assert codes(trawl(fish.assign(weight=own * fish["freq"]), "weight ~ 1")) == [
        "ambiguous_counts"
    ]


def test_the_tally_is_counted_once(traps):
    assert trawl(FISH, "freq ~ 1").estimate == pytest.approx(2000)
    assert trawl().by(total="freq").estimate == pytest.approx(2000)
    assert trawl(FISH.assign(**{"raise": 2}), "freq ~ 1").estimate == pytest.approx(4000)
    for res, tally in ((lines(SEEN.assign(freq=2)), "freq"), (traps(POINTS), "captures")):
        assert res.by(total=tally).estimate == pytest.approx(res.estimate)
    groups = fm.HorvitzThompson("freq ~ 1", {"freq": [2, 3], "size": [4, 1]}, capture=0.5).fit()
    assert groups.estimate == pytest.approx(10)


def test_totals_of_lines_and_trap_points_are_doubted(traps):
    res = lines(SEEN.assign(total_weight=SEEN["transect"] + 1))
    assert "ambiguous_counts" in warned_by(res, total="total_weight")
    res = traps(POINTS.assign(total_weight=POINTS["captures"] * 0.3, weight=[1, 1.2, 1.1, 0.9]))
    assert "ambiguous_counts" in warned_by(res, total="total_weight")
    assert not warned_by(res, total="weight")


@pytest.mark.parametrize("heading", ["SURVEY_YEAR", "EST_YEAR", "SampleYear", "cruise_season"])
def test_years_that_only_the_fish_have_are_doubted(heading):
    fish = stacked(FISH.assign(**{heading: 2019}), FISH.assign(**{heading: 2020}))
    assert codes(trawl(fish)) == ["repeated_survey"]


@pytest.mark.parametrize(("area", "found"), [("area_km2", ["doubtful_units"]), ("area (ha)", [])])
def test_headings_of_areas_must_agree(area, found):
    hauls, columns = {"haul": [1, 2], "swept_ha": [10, 10]}, {"wing_area": "swept_ha", "area": area}
    assert codes(trawl(hauls=hauls, strata={area: [2000]}, columns=columns)) == found


@pytest.mark.parametrize(("unit", "found"), [(0.01, ["doubtful_units"]), (0.001, [])])
def test_headings_of_distance_and_length_must_agree_with_the_keyword(unit, found):
    res = lines(
        SEEN.rename(columns={"distance": "distance_m"}),
        "distance_m ~ 1",
        transects=LINES.rename(columns={"length": "length_km"}),
        columns={"length": "length_km"},
        distance_unit=unit,
    )
    assert codes(res) == found


@pytest.mark.parametrize("heading", ["lifts", "soak_days", "soak_time_h"])
def test_unused_effort_of_traps_is_doubted(traps, heading):
    points = POINTS.assign(**{heading: [3, 2, 3, 4]})
    assert codes(traps(points)) == ["unused_column"]
    assert not codes(traps(points, columns={"visits": None}))


def test_ordinary_overnight_soaks_are_harmless(traps):
    assert not codes(traps(POINTS.assign(soak_time_h=[22, 24, 25, 23])))


@pytest.mark.parametrize("heading", ["lift", "set_no", "other"])
def test_species_share_the_effort_of_a_lift(traps, heading):
    rows = stacked(*(POINTS.assign(**{heading: i}, species=s) for i in (1, 2, 3) for s in "ab"))
    res = traps(rows, "captures ~ species")
    if heading == "other":
        assert "repeated_effort" in codes(res)
    else:
        assert list(res.params) == pytest.approx([traps(POINTS).estimate] * 2)


def test_surveys_with_different_detection_are_flagged():
    def most_likely(x):
        def loss(sigma):
            return -stats.truncnorm.logpdf(x, 0, 50 / sigma, scale=sigma).sum()

        return -optimize.minimize_scalar(loss, bounds=(1, 100)).fun

    far, near = SEEN["distance"], SEEN["distance"] / 2
    ratio = 2 * (most_likely(far) + most_likely(near) - most_likely([*far, *near]))
    (finding,) = lines(
        stacked(SEEN.assign(year=2019), SEEN.assign(year=2020, distance=near))
    ).diagnostics
    assert finding.code == "shared_capture"
    assert f"{ratio:.1f} on 1 df" in finding.message
    pooled = lines(stacked(SEEN.assign(species="a"), SEEN.assign(species="b", distance=near)))
    assert not codes(pooled)
    assert "shared_capture" in warned_by(pooled, "species")


def test_surveys_with_like_detection_get_only_a_note():
    res = lines(stacked(SEEN.assign(year=2019), SEEN.assign(year=2020)))
    assert not codes(res)
    assert "One detection function serves every year" in str(res.summary())


@pytest.mark.parametrize("tally", [{}, {"freq": [1, 1, None]}, {"freq": 1}])
def test_a_row_that_says_no_catch_holds_no_fish(tally):
    fish = {"haul": [1, 1, 2], "length": [20, 30, None], "species": ["cod", "cod", "NO CATCH"]}
    res = trawl(pd.DataFrame(fish | tally))
    assert (res.estimate, codes(res)) == (pytest.approx(200), ["patchy"])  # hauls of 2 and 0


def test_a_blank_row_alone_in_its_haul_is_doubted():
    fish = pd.DataFrame({"haul": [1, 1, 2], "length": [20, 30, None]})
    assert codes(trawl(fish)) == ["ambiguous_counts"]
    assert not codes(trawl(fish, columns={"freq": None}))
    assert not codes(trawl(fish.assign(haul=[1, 2, 2])))
