"""Rivers', lakes' and sonars' tables as agencies keep them."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

CLASSES = (
    *(fm.RiverPassage, fm.LakeAbundance, fm.SonarCounts),
    *(fm.EchoIntegration, fm.DurationInBeam, fm.ProductOfMeans),
)
LAKE, BEAM, RIVER = (c.example() for c in (fm.LakeAbundance, fm.DurationInBeam, fm.RiverPassage))
A_DAY = 3 * 2 / np.pi * 86400


def example(cls, data=None, right=None, **inputs):
    study = cls.example()
    formula = study.formula if right is None else f"{study.formula.split('~')[0]}~ {right}"
    return cls(formula, study.data if data is None else data, **study.inputs | inputs).fit()


def twice(data, name, **second):
    return pd.concat([data.assign(**{name: 1}), data.assign(**{name: 2}, **second)])


@pytest.mark.parametrize("cls", CLASSES)
def test_harmless_columns_change_nothing_and_raise_nothing(cls, rng):
    def cluttered(table):
        n = len(table)
        extra = {
            "id": np.arange(n) + 1,
            "comments": rng.choice(np.array(["", "calm", None]), n),
            "vessel": rng.choice(["Kiyi", "Sturgeon"], n),
            "date": rng.choice(np.array(["2024-07-01", "2024-07-02", None]), n),
            "latitude": rng.uniform(45, 46, n),
            "depth": np.where(rng.random(n) < 0.1, np.nan, rng.integers(10, 90, n)),
            "frequency": 120,
        }
        return table.assign(**extra)

    study = cls.example()
    tables = {k: cluttered(v) for k, v in study.inputs.items() if isinstance(v, pd.DataFrame)}
    res, plain = example(cls, cluttered(study.data), **tables), example(cls)
    pd.testing.assert_frame_equal(res.summary_frame(), plain.summary_frame())
    assert res.diagnostics == plain.diagnostics
    assert not plain.diagnostics


@pytest.mark.parametrize("shift", [0, 100])
@pytest.mark.parametrize("name", ["season", "month", "cruise"])
def test_each_survey_of_a_lake_gets_all_its_fish(name, shift):
    data = twice(LAKE.data, name, transect=LAKE.data.transect + shift).assign(year=2024)
    res, once = example(fm.LakeAbundance, data, name), example(fm.LakeAbundance)
    assert list(res.params) == pytest.approx([once.estimate] * 2)
    assert list(res.bootstrap(300, seed=1).bse) == pytest.approx([once.se] * 2, rel=0.2)
    assert not res.diagnostics


def test_a_lakes_seasons_that_the_formula_does_not_name(codes):
    with pytest.raises(fm.DataError, match=r"columns={'survey': \['season'\]}"):
        example(fm.LakeAbundance, twice(LAKE.data, "season"))
    data = twice(LAKE.data, "season", transect=LAKE.data.transect + 100)
    assert codes(example(fm.LakeAbundance, data)) == {"repeated_survey"}


def test_a_lakes_areas_by_stratum_as_a_mapping():
    res = example(fm.LakeAbundance, twice(LAKE.data, "stratum"), area={1: 2e6, 2: 1e6})
    assert res.estimate == pytest.approx(1.5 * example(fm.LakeAbundance).estimate)


def test_units_that_do_not_match(codes):
    assert codes(example(fm.LakeAbundance, area=200)) == {"high_coverage"}
    in_km = LAKE.data.eval("length = length / 1000")
    assert codes(example(fm.LakeAbundance, in_km)) == {"doubtful_units"}
    for cls, inputs in [
        (fm.DurationInBeam, {"transect_length": 3}),
        (fm.DurationInBeam, {"ping_rate": 600}),
        (fm.RiverPassage, {"duration": 24}),
        (fm.RiverPassage, {"targets": RIVER.inputs["targets"].eval("width = 1000 * width")}),
        (fm.SonarCounts, {"minutes_counted": 1 / 6}),
    ]:
        assert codes(example(cls, **inputs)) == {"doubtful_units"}


FISH = BEAM.data.assign(transect=np.arange(150) // 50)
LENGTHS = dict.fromkeys(range(3), 1000)


@pytest.mark.parametrize("shift", [0, 3])
def test_each_survey_of_single_fish_has_its_own_distance(shift):
    once = example(fm.DurationInBeam, FISH, transect_length=LENGTHS)
    data = twice(FISH, "season", transect=FISH.transect + shift)
    table = data[["season", "transect"]].drop_duplicates().assign(length=1000)
    for lengths in (dict.fromkeys(range(3 + shift), 1000), table):
        res = example(fm.DurationInBeam, data, "season", transect_length=lengths)
        assert [*res.params, *res.bse] == pytest.approx([once.estimate] * 2 + [once.se] * 2)
        assert not res.diagnostics


def test_one_distance_for_several_surveys():
    once, data = example(fm.DurationInBeam).estimate, twice(BEAM.data, "year")
    with pytest.raises(fm.DataError, match="name year in the formula"):
        example(fm.DurationInBeam, data)
    assert list(example(fm.DurationInBeam, data, "year").params) == pytest.approx([once] * 2)
    res = example(fm.DurationInBeam, data, transect_length={1: 3000, 2: 6000})
    assert list(res.params) == pytest.approx([once, once / 2])


@pytest.mark.parametrize("name", ["season", "month", "date"])
def test_transects_run_twice_are_not_counted_once_in_silence(name, codes):
    res = example(fm.DurationInBeam, twice(FISH, name), transect_length=LENGTHS)
    assert codes(res) == {"repeated_survey"}


def test_other_lengths_and_times_that_are_unused(codes):
    for cls, data in [
        (fm.DurationInBeam, FISH.assign(transect_length=3000)),
        (fm.LakeAbundance, LAKE.data.assign(transect_length=LAKE.data.transect * 100)),
        (fm.SonarCounts, fm.SonarCounts.example().data.assign(seconds_counted=1200)),
    ]:
        assert codes(example(cls, data)) == {"unused_column"}
    assert not codes(example(fm.DurationInBeam, FISH.assign(transect_length=1000)))


def test_tallies_are_used_or_doubted(codes):
    def tallied(table, name):
        return table.round().value_counts().rename(name).reset_index()

    assert codes(example(fm.DurationInBeam, tallied(BEAM.data, "n"))) == {"unused_frequency"}
    assert codes(example(fm.DurationInBeam, BEAM.data.assign(freq=120))) >= {"doubtful_units"}
    targets = tallied(LAKE.inputs["targets"], "number")
    assert "unused_frequency" in codes(example(fm.LakeAbundance, targets=targets))
    res = example(fm.LakeAbundance, targets=targets, columns={"freq": "number"})
    assert res.se == pytest.approx(example(fm.LakeAbundance).se)
    values = fm.ProductOfMeans.example().data
    res = example(fm.ProductOfMeans, tallied(values, "freq"))
    assert res.se == pytest.approx(example(fm.ProductOfMeans, values.round()).se)
    assert codes(example(fm.ProductOfMeans, tallied(values, "count"))) == {"unused_column"}


def test_a_measure_that_is_not_used_may_hold_anything():
    res = example(fm.LakeAbundance, targets=LAKE.inputs["targets"].assign(width=-9))
    assert res.estimate == example(fm.LakeAbundance).estimate
    assert not res.diagnostics


def river(days, right="day", fit=None, name="day", columns=None, duration=86400, **extra):
    rows = {name: np.repeat(days, 2), "transect": [1, 2] * len(days), "count": [5, 7] * len(days)}
    data = pd.DataFrame(rows).assign(**{key: np.repeat(each, 2) for key, each in extra.items()})
    inputs = {"targets": {"seconds": [2, 2]}, "columns": columns, "duration": duration}
    return fm.RiverPassage(f"count ~ {right}", data, **inputs).fit(**fit or {})


@pytest.mark.parametrize(
    ("days", "absent", "length"),
    [
        ([362, 363, 364, 365, 2, 3], 1, 1),
        ([363, 364, 366, 1, 2, 3], 365, 1),
        ([49, 50, 51, 1, 2, 3], 52, 7),
    ],
)
def test_numbered_days_and_weeks_run_over_new_year(days, absent, length, figures):
    res = river(days, duration=length * 86400)
    assert list(res.params.index) == days
    (finding,) = res.diagnostics
    assert f"no counts for 1 day: {absent}." in finding.message
    filled = river(days, fit={"fill_days": True}, duration=length * 86400)
    assert filled.estimate == pytest.approx(7 * length * A_DAY)
    assert (filled.params.index[0], filled.params.index[-1]) == (days[0], days[-1])
    running = filled.plot("run").figure.axes[1].lines[0]
    assert (np.diff(running.get_xydata(), axis=0) > 0).all()


def test_days_of_the_year_in_any_order_of_rows():
    res = river([1, 2, 364, 365], "doy", name="doy", columns={"day": "doy"})
    assert list(res.params.index) == [364, 365, 1, 2]
    assert not res.diagnostics


@pytest.mark.parametrize("dated", [True, False])
def test_a_winter_run_that_the_year_cuts_in_two(dated, codes):
    dates = pd.date_range("2022-12-29", periods=6)
    days = dates if dated else dates.day_of_year
    assert codes(river(days, year=dates.year)) == {"run_cut_by_year"}
    whole = river(days, year=dates.year, columns={"survey": None})
    assert whole.estimate == pytest.approx(6 * A_DAY)
    assert not whole.diagnostics
    assert not river(days, year=dates.year, columns={"survey": "year"}).diagnostics


def test_summer_runs_and_months_of_one_run_raise_nothing():
    assert not river([1, 2, 3] * 2, year=[2023] * 3 + [2024] * 3).diagnostics
    dates = pd.date_range("2024-07-30", periods=4)
    res = river(dates, "month", month=dates.month)
    assert res.estimate == pytest.approx(4 * A_DAY)
    assert not res.diagnostics


@pytest.mark.parametrize(
    ("name", "days"),
    [("night", [1, 2]), ("datetime", pd.date_range("2024-07-01", periods=2, freq="2D"))],
)
def test_days_under_another_heading_are_doubted(name, days, codes):
    data = {name: np.repeat(days, 2), "transect": range(4), "count": [5, 7] * 2}
    res = fm.RiverPassage("count ~ 1", data, targets={"seconds": [2, 2]}).fit()
    assert codes(res) == {"unused_column"}


def test_days_of_two_months_are_not_merged_in_silence(codes):
    data = {"month": [7, 7, 8, 8], "day": 1, "transect": range(4), "count": [5, 7] * 2}
    res = fm.RiverPassage("count ~ 1", data, targets={"seconds": [2, 2]}).fit()
    assert codes(res) == {"unused_column"}


def test_crossings_that_vanished_with_their_zeros_are_doubted(codes):
    data = RIVER.data.query("count > 0 and transect != 7")
    assert codes(example(fm.RiverPassage, data, fill_zeros=True)) == {"absent_rows"}


def test_species_need_not_share_their_layers_but_crossings_must():
    data = RIVER.data.assign(species=np.where(RIVER.data.layer == "top", "pink", "sockeye"))
    res = example(fm.RiverPassage, data, "species")
    assert res.estimate == pytest.approx(example(fm.RiverPassage).estimate)
    with pytest.raises(fm.DataError, match="no row for day 2"):
        example(fm.RiverPassage, data.query("day == 1 or layer != 'top'"), "species")


def test_shares_and_backgrounds_as_polars_frames():
    polars = pytest.importorskip("polars")
    share = {"day": [1, 2], "share": [0.5, 0.9], "se": [0.1, 0.05]}
    background = {"layer": ["top", "middle", "bottom"], "background": [0.1, 0.2, 0.3]}
    ours, theirs = (
        example(fm.RiverPassage, share=frame(share), background=frame(background))
        for frame in (pd.DataFrame, polars.DataFrame)
    )
    pd.testing.assert_frame_equal(ours.summary_frame(), theirs.summary_frame())
    with pytest.raises(fm.DataError, match="code for a missing value"):
        example(fm.RiverPassage, share=share | {"share": [0.5, -9]})


def test_a_summary_with_a_total_or_without_a_layer(codes):
    day = fm.datasets.load_mission()
    total = pd.concat([day, day[:1].assign(layer="Total", count_mean=day.count_mean.sum())])
    for table, code in ((total, "total_row"), (twice(day, "day")[:-1], "absent_rows")):
        assert codes(fm.RiverPassage.from_summary(table, paper_speed=0.478).fit()) == {code}


SONAR = fm.SonarCounts.example().data
LEFT = SONAR.query("bank == 'left'").drop(columns="bank")


@pytest.mark.parametrize("name", ["side", "Shore"])
def test_banks_under_another_heading(name):
    res = example(fm.SonarCounts, SONAR.rename(columns={"bank": name}), "1")
    assert res.se == pytest.approx(example(fm.SonarCounts).se)
    assert not res.diagnostics


def test_an_hour_beside_a_timestamp_and_a_date():
    data = LEFT.rename(columns={"time": "datetime"})
    data = data.assign(hour=LEFT.time.dt.hour, date=LEFT.time.dt.date)
    assert example(fm.SonarCounts, data, "1").se == example(fm.SonarCounts, LEFT, "1").se


def test_minutes_under_another_heading(codes):
    assert not codes(example(fm.SonarCounts, SONAR.assign(minutes=10)))
    assert codes(example(fm.SonarCounts, SONAR.assign(minutes=20))) == {"unused_column"}
    res = example(fm.SonarCounts, SONAR.assign(minutes_sampled=20), minutes_counted=None)
    assert res.estimate == 3 * SONAR["count"].sum()


def test_fish_that_went_downstream(codes):
    def fit(left, data):
        return fm.SonarCounts(f"{left} ~ 1", data, minutes_counted=10).fit()

    data = LEFT.assign(upstream=LEFT["count"] + 2, downstream=2)
    assert "I(`upstream` - `downstream`)" in fit("upstream", data).diagnostics[0].message
    for left in ("count", "I(`upstream` - `downstream`)"):
        assert fit(left, data).estimate == 6 * LEFT["count"].sum()
        assert not codes(fit(left, data))
    rows = pd.concat([LEFT.assign(direction="up"), LEFT.assign(direction="down", count=2)])
    assert codes(example(fm.SonarCounts, rows, "direction")) == {"unused_column"}


def test_species_that_share_a_period_are_named():
    with pytest.raises(fm.DataError, match="differ in 'species'"):
        example(fm.SonarCounts, twice(LEFT, "species"), "1")


def test_net_counts_are_signed_but_codes_are_doubted(codes):
    assert not codes(example(fm.SonarCounts, SONAR.eval("count = count - 15")))
    coded = SONAR.assign(count=[-999, *SONAR["count"][1:]])
    assert codes(example(fm.SonarCounts, coded)) == {"missing_code"}


@pytest.mark.parametrize("columns", [["day", "hour"], ["day"]])
def test_a_sonars_days_run_over_new_year(columns, codes):
    times = pd.date_range("2022-12-30", periods=96, freq="h")
    data = LEFT.assign(day=times.day_of_year, hour=times.hour, year=times.year)
    res = example(fm.SonarCounts, data[["count", *columns]], "day")
    assert list(res.params.index) == [364, 365, 1, 2]
    assert res.se == pytest.approx(example(fm.SonarCounts, LEFT, "1").se)
    assert not res.diagnostics
    cut = example(fm.SonarCounts, data[["count", "year", *columns]], "1")
    assert codes(cut) == {"run_cut_by_year"}


def test_a_survey_of_several_columns_on_a_river():
    for cls in (fm.RiverPassage, fm.SonarCounts, fm.ProductOfMeans):
        data = twice(cls.example().data, "run").assign(year=2024)
        res = example(cls, data, "1", columns={"survey": ["year", "run"]})
        assert list(res.bse) == pytest.approx([example(cls).se] * 2)
        assert not res.diagnostics
