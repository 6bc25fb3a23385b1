"""Each fit's methods paragraph follows its calculation, and its plots hold the data and the fit."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.presentation.report import bibliography
from fishmod.presentation.report.methods import INTERVALS
from fishmod_acoustic import passage_bias

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning", "error::RuntimeWarning")


def model(name, change=lambda data: data, formula=None, **inputs):
    study = getattr(fm, name).example()
    return getattr(fm, name)(formula or study.formula, change(study.data), **study.inputs | inputs)


def mission():
    return fm.RiverPassage.from_summary(fm.datasets.load_mission(), paper_speed=0.478)


def words(res):
    own = res._record.origin.write_up()
    assert set(res.interval_methods) <= {*INTERVALS, *own.intervals}
    assert set(own.references) <= set(bibliography.entries().values())
    return " ".join([own.methods, *own.references, *own.assumptions])


def only_in(first, second, *phrases):
    first, second = words(first), words(second)
    return all(phrase in first and phrase not in second for phrase in phrases)


@pytest.fixture
def drawn():
    """The points of a plot, the heights of its level lines, and its Axes."""
    from matplotlib.figure import Figure

    def draw(res, kind=None):
        ax = res.plot(kind, ax=Figure().subplots())
        points = [line.get_ydata() for line in ax.lines if line.get_marker() == "o"]
        segments = [each for lines in ax.collections for each in lines.get_segments() if len(each)]
        levels = [a[1] for a, b in segments if a[0] != b[0]]
        return np.concatenate([[], *points]), np.array(levels), ax

    return draw


def test_a_rivers_words_follow_its_options():
    river = model("RiverPassage")
    plain, summary = river.fit(), mission().fit()
    assert "Banneheka (1995, eq. 3.22)" in words(summary)
    assert only_in(plain, river.fit("independent"), "added the covariances")
    assert only_in(summary, plain, "given as a summary", "taken as independent")
    assert only_in(plain, summary, "shared its error", "of one day")
    bias = passage_bias(fish_speed_mean=0.66, fish_speed_sd=0.21, boat_speed=1.5)
    corrected = river.fit(bias=bias, correct="speed_selection")
    assert only_in(corrected, river.fit(bias=bias), "+10.1% for the excess of fast fish")
    others = {"share": 0.5, "background": dict.fromkeys(["top", "middle", "bottom"], 0.1)}
    mixed = model("RiverPassage", paper_speed=fm.Uncertain(0.5, se=0.01), **others).fit()
    assert only_in(mixed, plain, "Goodman 1960", "background", "error of the paper speed")


def test_sections_and_filled_days_are_told_only_where_they_were_used():
    sections = model("RiverPassage", lambda d: d.rename(columns={"day": "stratum"}), "count ~ 1")
    assert only_in(sections.fit(), sections.fit(sections="independent"), "the same crossings")
    season = model("RiverPassage", lambda d: pd.concat(d.assign(day=d.day + k) for k in (0, 2, 5)))
    for without in (season.fit(), model("RiverPassage").fit(fill_days=True)):
        assert only_in(season.fit(fill_days=True), without, "interpolated")


def test_a_lakes_words_follow_its_traces_and_areas():
    targets = {"width": [1.0, 2.0, 3.0]}
    inputs = {"targets": targets, "ping_rate": None, "paper_speed": 1}
    widths = model("LakeAbundance", area={"upper": 2e6, "lower": 1e6}, **inputs).fit()
    assert only_in(widths, model("LakeAbundance").fit(), "eq. 3.49", "its own area")


def test_each_variance_of_sonar_counts_has_its_own_formula():
    sonar = model("SonarCounts")
    marks = {"v5": "/ 3.5", "v4": "/ 6", "v2": "pairs of successive", "srs": "Cochran 1977"}
    for variance in marks:
        text = words(sonar.fit(variance))
        assert [name for name, mark in marks.items() if mark in text] == [variance]
        assert ("Wolter 1984" in text) == (variance != "srs")
    assert only_in(sonar.fit(banks="separate"), sonar.fit(), "banks were taken as independent")
    minutes = np.where(np.arange(192) == 50, 20, 10)
    odd = model("SonarCounts", lambda d: d.assign(minutes_counted=minutes), minutes_counted=None)
    assert only_in(odd.fit(), sonar.fit(), "wherever f changed", "variance per fish")


def test_each_method_for_the_beam_names_its_source():
    beam = model("DurationInBeam")
    marks = {"psi": "Crittenden et al.", "psi_stratified": "Wanatchee", "diameter": "Thorne 1988"}
    for method in marks:
        text = words(beam.fit(method))
        assert [name for name, mark in marks.items() if mark in text] == [method]
    lengths = dict.fromkeys(range(5), 600)
    apart = model(
        "DurationInBeam", lambda d: d.assign(transect=d.index % 5), transect_length=lengths
    )
    assert only_in(apart.fit(), beam.fit(), "between transects")
    assert only_in(beam.fit(), apart.fit(), "Poisson")


def test_backscatter_and_intervals_are_told_only_where_they_were_used():
    cells = {"transect": [1, 1, 2, 2], "interval": [1, 2, 1, 2], "length": 1, "fish": [1, 2, 3, 5]}
    fish, nasc = fm.EchoIntegration("fish ~ 1", cells, area=9).fit(), model("EchoIntegration").fit()
    assert only_in(nasc, fish, "MacLennan et al. 2002", "error of the target strength was added")
    assert only_in(fish, nasc, "intervals of a transect")
    assert "Jolly and Hampton 1990" in words(fish) and "Layers" not in words(fish)


def test_a_products_words_follow_its_factors():
    two = model("ProductOfMeans").fit(null_value=100)
    three = fm.ProductOfMeans.from_summary(mean=[1, 2, 3], var_of_mean=[0.1] * 3).fit(null_value=5)
    assert only_in(two, three, "eq. 3.33", "eq. 4.23", "smallest sample")
    assert only_in(three, two, "3 independent samples", "summary")
    near_zero = fm.ProductOfMeans.from_summary(mean=[0.1, 0.1], var_of_mean=[1, 1]).fit()
    assert only_in(near_zero, two, "first-order terms alone")


def test_crossings_are_drawn_with_the_zeros_that_have_no_row(drawn):
    study = fm.RiverPassage.example()
    res = model("RiverPassage", lambda d: d[d["count"] > 0], "count ~ 1", fill_zeros=True).fit()
    crossed = study.data[study.data.groupby(["day", "transect"])["count"].transform("sum") > 0]
    points, means, _ = drawn(res)
    assert sorted(points) == pytest.approx(sorted(crossed["count"]))
    assert means == pytest.approx(crossed.groupby(["day", "layer"])["count"].mean().to_numpy())
    points, _, _ = drawn(res, "traces")
    assert sorted(points) == pytest.approx(sorted(0.5 / study.inputs["targets"].width))


def test_a_long_season_is_drawn_as_some_of_its_whole_crossings(drawn):
    day, transect, layer = np.indices((20, 200, 2)).reshape(3, -1)
    counts = pd.DataFrame({"day": day, "transect": transect, "layer": layer, "count": day + layer})
    counts.loc[777, "count"] += 200
    river = fm.RiverPassage("count ~ 1", counts, targets={"seconds": [1, 2]})
    points, means, _ = drawn(river.fit())
    assert len(points) <= 3000 and points.max() == pytest.approx(203)
    assert means == pytest.approx(2 * np.arange(20) + 1 + (np.arange(20) == 1))


def test_a_summary_is_drawn_as_means_with_their_spread(drawn):
    table = fm.datasets.load_mission()
    points, means, ax = drawn(mission().fit(), "counts")
    tops = [segment[1, 1] for segment in ax.collections[1].get_segments()]
    assert not len(points) and means == pytest.approx(table.count_mean)
    assert tops == pytest.approx(table.count_mean + np.sqrt(table.count_var))
    product = fm.ProductOfMeans.from_summary(mean=[[0.1, 900], [0.2, 800]], var=[[1, 1]] * 2, n=99)
    _, means, ax = drawn(product.fit())
    assert means == pytest.approx([0.1, 900, 0.2, 800]) and ax.get_yscale() == "symlog"


def test_the_plots_give_back_the_estimates(drawn):
    sonar = model("SonarCounts").fit()
    points, means, _ = drawn(sonar, "counts")
    assert points.sum() == pytest.approx(sonar.estimate)
    assert sorted(24 * means) == pytest.approx(sorted(sonar.params))
    echo = model("EchoIntegration").fit()
    points, means, _ = drawn(echo, "transects")
    assert points == pytest.approx(fm.EchoIntegration.example().data.nasc / (4 * np.pi * 10**-4.2))
    assert means * [400, 900] == pytest.approx(echo.params.to_numpy())
    product = model("ProductOfMeans").fit()
    points, means, _ = drawn(product, "samples")
    assert len(points) == 150
    assert means.reshape(3, 2).prod(axis=1) == pytest.approx(product.params.to_numpy())


@pytest.mark.parametrize("method", ["psi", "diameter"])
def test_echoes_are_drawn_with_the_fitted_beam(method, drawn):
    fish = fm.DurationInBeam.example().data
    points, means, ax = drawn(model("DurationInBeam").fit(method))
    assert points == pytest.approx(fish.echoes)
    assert means == pytest.approx(fish.echoes.groupby(fish.range // 10).mean().to_numpy())
    cone = [(fish.echoes / fish.range).mean() * np.array([10, 40])] if method == "psi" else []
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines[1:]], cone)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        *((name, "count") for name in ("RiverPassage", "LakeAbundance", "SonarCounts")),
        ("EchoIntegration", "nasc"),
        ("ProductOfMeans", "value"),
    ],
)
def test_surveys_without_fish_are_drawn_and_written_up(name, column, drawn):
    def empty(data):
        return pd.concat(data.assign(year=year, **{column: 0}) for year in (2023, 2024))

    res = model(name, empty, f"{column} ~ year").fit()
    points, means, _ = drawn(res, next(iter(res._record.plots)))
    assert len(points) == 2 * len(getattr(fm, name).example().data)
    assert len(means) and not points.any() and not means.any()
    assert bibliography.references(words(res))


def test_one_fish_and_one_crossing_are_drawn(drawn):
    points, means, _ = drawn(model("DurationInBeam", lambda d: d[:1]).fit())
    assert points == pytest.approx(means)
    once = fm.datasets.load_mission().assign(n_transects=1, count_var=np.nan)
    res = fm.RiverPassage.from_summary(once, paper_speed=0.478).fit()
    assert drawn(res, "counts")[1] == pytest.approx(once.count_mean)
