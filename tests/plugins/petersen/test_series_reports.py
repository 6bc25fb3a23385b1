"""The write-ups and plots of the estimators for series of samples."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fishmod as fm
from fishmod.presentation.report import bibliography
from fishmod.presentation.report.methods import INTERVALS

SAMPLES = {"n": [84, 97, 78, 105, 90], "m": [0, 9, 13, 27, 31], "released": [84, 77, 68, 95, 90]}
SQUIRRELS = fm.datasets.load_squirrel_frequencies()
PASSES = {"catch": [210, 108, 50, 31]}
EFFORT = {"effort": [10, 12, 9, 11]}
ROUNDS = {"released": [150, 100, 120], "caught": [400, 350, 380], "recaptured": [20, 29, 45]}
STAYS = {"span": [0, 1, 2, 2, 3], "between": [0, 0, 0, 1, 1], "freq": [90, 30, 8, 9, 12]}


def census(method=None, left="n, m", samples=SAMPLES, **keywords):
    return fm.Schnabel(f"cbind({left}) ~ 1", samples, **keywords).fit(method)


def frequencies(method=None, table=SQUIRRELS, occasions=11, **options):
    return fm.CaptureFrequencies("captures ~ 1", table, occasions=occasions).fit(method, **options)


def removal(method=None, table=PASSES, **options):
    return fm.Removal("catch ~ 1", table).fit(method, **options)


def rounds(marks="added", table=ROUNDS):
    return fm.SingleRecapture("cbind(released, caught, recaptured) ~ 1", table, marks=marks).fit()


def stays(method="joint", table=STAYS):
    return fm.ResidenceTime("cbind(span, between) ~ 1", table).fit(method)


def words(res):
    return res._record.origin.write_up()


def drawn(res):
    ax = res.plot(ax=Figure().subplots())
    assert ax.get_title() and ax.get_xlabel() and ax.get_ylabel()
    return ax


def heights(ax):
    return [bar.get_height() for bar in ax.patches]


def assert_sources(fits):
    """Each cites its source, none shares its words with another, and all limits have words."""
    for res, source in fits:
        own = words(res)
        cited = bibliography.cited(" ".join([own.methods, *own.intervals.values()]))
        assert source in bibliography.cited(own.methods)
        assert set(cited) <= set(bibliography.entries())
        assert set(res.interval_methods) <= {*INTERVALS, *own.intervals}
    assert len({words(res).methods for res, _ in fits}) == len(fits)


def test_each_census_names_its_source():
    sources = {
        "darroch": "Darroch 1958",
        "schnabel": "Schnabel 1938",
        "chapman": "Chapman 1952",
        "schnabel_binomial": "Schnabel 1938",
        "overton": "Overton 1965",
        "mean_petersen": "Chapman 1951",
        "schumacher_eschmeyer": "Schumacher and Eschmeyer 1943",
        "tanaka": "Tanaka 1951",
        "marten": "Marten 1970",
        "craig": "Craig 1953",
        "gilbert": "Gilbert 1956",
        "czen_pin": "Czen Pin 1961",
        "sequential": "Goodman 1953",
        "sequential_single": "Goodman 1953",
    }
    fits = [(census(method), source) for method, source in sources.items()]
    fits += [(census(stop=stop), "Chapman 1952") for stop in ("marked", "unmarked")]
    with_removals = ("darroch", "overton", "mean_petersen", "schnabel")
    assert_sources(
        fits + [(census(each, "n, m, released"), sources[each]) for each in with_removals]
    )


def test_a_response_to_marking_is_no_failure_of_the_methods_that_allow_it():
    claimed = {name for names in words(census("marten")).assumptions.values() for name in names}
    assert not claimed & {"equal_catchability", "history_gof"}


def test_each_law_of_frequencies_names_its_source():
    two = {"captures": [1, 2], "freq": [80, 20]}
    plain = ("truncated_binomial", "truncated_poisson", "truncated_negative_binomial", "geometric")
    assert_sources(
        [
            *((frequencies(method), "Nyangoma 1991") for method in plain),
            (frequencies(), "Baillargeon and Rivest 2007"),
            (frequencies("chao"), "Chao 1987"),
            (frequencies("chao", bias_corrected=True), "Chao 1987"),
            (frequencies("jackknife"), "Burnham and Overton 1978"),
            (frequencies("jackknife", order=3), "Burnham and Overton 1978"),
            (frequencies("geometric", occasions=None), "Nyangoma 1991"),
            (frequencies("geometric", unbiased=True), "Nyangoma 1991"),
            (frequencies("geometric_regression"), "Nyangoma 1991"),
            (frequencies("brass"), "Brass 1958"),
            (frequencies("beta_binomial"), "Skellam 1948"),
            (frequencies("beta_binomial", averaging="at_zero"), "Yuan 2012"),
            (frequencies("n_full"), "Yuan 2012"),
            (frequencies("loglinear"), "Cormack 1989"),
            (frequencies("loglinear", heterogeneity="darroch"), "Darroch et al. 1993"),
            (frequencies("craig"), "Craig 1953"),
            (frequencies("eberhardt", two, 2), "Nyangoma 1991"),
        ]
    )


def test_choices_that_the_data_made_are_written_up():
    none_twice = frequencies(table={"captures": [1, 3], "freq": [30, 4]})
    assert "bias-corrected" in words(none_twice).methods
    res = frequencies("jackknife")
    assert f"order was {res.auxiliary.loc['order', 'estimate']:g}." in words(res).methods


def test_each_removal_names_its_source():
    two, sheet = {"catch": [60, 20]}, {"site": list("aaabbb"), "catch": [60, 9, 2, 40, 30, 19]}

    def shared(capture, **options):
        return fm.Removal("catch ~ site", sheet, capture=capture).fit(**options)

    assert_sources(
        [
            (removal(), "Carle and Strub 1978"),
            (removal(prior=(2, 3)), "Carle and Strub 1978"),
            (removal("zippin"), "Zippin 1956"),
            (removal("two_pass", two), "Seber and Le Cren 1967"),
            (removal("two_pass", two | {"effort": [10, 12]}), "Leslie and Davis 1939"),
            (removal(table=PASSES | EFFORT), "Leslie and Davis 1939"),
            (removal(table={"catch": [41.5, 33.2, 20.9]}), "Leslie and Davis 1939"),
            (removal(table={"catch": [41.5, 20.9]}), "Seber and Le Cren 1967"),
            (removal("leslie", ricker=True), "Ricker 1975"),
            (removal("delury"), "DeLury 1947"),
            (shared("~ 1"), "Millar et al. 2016"),
            (shared("~ (1 | site)"), "Liu and Pierce 1994"),
            (shared("~ (1 | site)", quadrature=1), "Huggins 1989"),
        ]
    )


def test_sites_that_take_different_methods_cite_them_all():
    sheet = {"site": list("aaabbb"), "catch": [60, 22, 9] * 2, "effort": [1, 1, 1, 1, 2, 1]}
    own = words(fm.Removal("catch ~ site", sheet).fit())
    assert {"Carle and Strub 1978", "Leslie and Davis 1939"} <= set(bibliography.cited(own.methods))
    # A regression's test of this name rejects when the catches do fall.
    assert not any("no_depletion" in names for names in own.assumptions.values())


def test_single_recapture_and_residence_name_their_sources():
    assert_sources([(rounds(), "Darroch 1958"), (rounds("resident"), "Nyangoma 1991")])
    assert_sources([(stays(), "Holgate 1966"), (stays("span"), "Holgate 1964")])
    assert "Holgate 1964" not in bibliography.cited(words(stays()).methods)


@pytest.mark.parametrize("method", ["schnabel", "overton"])
def test_the_marked_fraction_is_expected_by_the_methods_own_equation(method):
    """Both equate the recaptures with their expectation, and only one allows for removals."""
    (line,) = drawn(census(method, "n, m, released")).lines
    assert line.get_ydata() @ SAMPLES["n"] == pytest.approx(sum(SAMPLES["m"]))


def test_tanakas_curve_is_his_power_law():
    res = census("tanaka")
    marked, share = drawn(res).lines[0].get_data()
    assert share == pytest.approx((marked / res.estimate) ** res.auxiliary.loc["gamma", "estimate"])


def test_a_long_census_is_shown_in_runs(rng):
    fish = rng.integers(300, size=500)
    singly = {"caught": np.ones(500), "m": pd.Series(fish).duplicated().astype(int)}
    assert len(drawn(census("craig", "caught, m", singly)).collections[0].get_offsets()) <= 40


@pytest.mark.parametrize(
    ("method", "ricker"), [("leslie", False), ("leslie", True), ("delury", False)]
)
def test_the_depletion_line_is_the_regression_on_the_points(method, ricker):
    points, line = drawn(removal(method, PASSES | EFFORT, ricker=ricker)).lines
    fitted = np.polyfit(*points.get_data(), 1)
    assert line.get_ydata() == pytest.approx(np.polyval(fitted, line.get_xdata()), abs=1e-9)


def test_at_equal_effort_the_line_runs_from_the_first_catch_to_the_estimate():
    res = removal(table=PASSES | {"effort": [2] * 4})
    points, line = drawn(res).lines
    assert list(points.get_ydata()) == [105, 54, 25, 15.5]
    assert line.get_xydata() == pytest.approx(np.array([[0, 105], [res.estimate, 0]]), rel=0.02)


@pytest.mark.parametrize("method", ["geometric", "brass", "loglinear", "craig", "n_full"])
def test_the_frequencies_stand_beside_their_law_and_the_animals_never_caught(method):
    res = frequencies(method)
    ax = drawn(res)
    *seen, never = heights(ax)
    assert seen[1:3] == list(SQUIRRELS["freq"][:2])
    assert (sum(seen), never) == pytest.approx((72, res.estimate - 72))
    assert np.nansum(ax.lines[0].get_ydata()) == pytest.approx(72, rel=0.01)


def test_the_plotted_law_is_the_one_that_was_tested():
    res = frequencies("truncated_poisson")
    expected = res.tables["frequencies"]["expected"].to_numpy()[:3]
    assert drawn(res).lines[0].get_ydata()[1:4] == pytest.approx(expected)


@pytest.mark.parametrize(("marks", "first"), [("added", 150), ("resident", 0)])
def test_the_marks_recovered_stand_beside_those_expected(marks, first):
    res = rounds(marks)
    ax = drawn(res)
    expected = ax.lines[0].get_ydata()
    assert heights(ax) == ROUNDS["recaptured"]
    assert expected[0] == pytest.approx(400 * 150 / (res.estimate + first))
    assert expected.sum() == pytest.approx(94, rel=0.01)


def test_the_spans_stand_beside_those_expected():
    ax = drawn(stays("span"))
    assert heights(ax) == [90, 30, 17, 12, 0]
    # This method fits the animals caught once exactly, and the others' mean span.
    assert ax.lines[0].get_ydata()[:2] == pytest.approx([90, 59 * 59 / 100])


@pytest.mark.parametrize(
    "fit",
    [
        lambda: census(samples={"n": [20, 30], "m": [0, 0]}),
        lambda: removal("zippin", {"catch": [3, 5, 9]}),
        lambda: removal("delury", {"catch": [0, 0, 0]}),
        lambda: frequencies("geometric", {"captures": [1], "freq": [9]}, None),
        lambda: rounds(table=ROUNDS | {"recaptured": [0, 0, 0]}),
    ],
)
def test_data_without_an_estimate_are_drawn_without_a_fit(fit):
    labels = [text.get_text() for text in drawn(fit()).get_legend().get_texts()]
    assert len(labels) == 1
    assert labels[0].startswith(("samples", "passes", "observed"))
