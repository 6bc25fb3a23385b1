"""Counts by occasion and by experiment, as agencies keep them."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

CAUGHT, RECAPTURED = np.array([40, 52, 47, 60, 55, 58]), np.array([0, 6, 11, 18, 22, 27])
NEW, DEAD = CAUGHT - RECAPTURED, np.array([2, 0, 3, 1, 0, 0])
CENSUS = pd.DataFrame({"caught": CAUGHT, "recaptured": RECAPTURED})
# The root of Darroch's equation 1 - 228 / N = prod(1 - caught / N).
SIZE = pytest.approx(407.17, abs=0.005)
LAKES = {"lake": ["A", "B"], "n1": [100, 200], "n2": [90, 80], "m2": [20, 30]}


def census(third="", right="1", columns=None, **more):
    formula = f"cbind(caught, recaptured{third and ', '}{third}) ~ {right}"
    return fm.Schnabel(formula, CENSUS.assign(**more), columns=columns).fit()


def with_deaths():
    return census("released", released=CAUGHT - DEAD).estimate


@pytest.mark.parametrize(
    ("name", "doubted"), [("newly_marked", False), ("marked", True), ("released", True)]
)
@pytest.mark.parametrize("last", [31, 0, None])
def test_a_third_column_of_the_newly_marked(name, doubted, last, codes):
    res = census(name, **{name: [*NEW[:-1], last]})
    assert (res.estimate, "ambiguous_counts" in codes(res)) == (SIZE, doubted)


@pytest.mark.parametrize("name", ["new_tags", "tagged"])
def test_the_newly_marked_after_a_few_deaths(name):
    assert census(name, **{name: NEW - DEAD}).estimate == with_deaths()


def test_an_expression_is_taken_as_it_stands(codes):
    killed, kept = (census(third, out=NEW) for third in ("I(out)", "I(out + recaptured)"))
    assert killed.tables["occasions"]["released"].tolist() == NEW.tolist()
    assert kept.estimate == SIZE
    assert not codes(killed) | codes(kept)


def test_releases_after_heavy_removals_stay_releases(codes):
    res = census("released", released=[30, 25, 25, 30, 30, 30])
    assert (res.tables["occasions"]["released"].sum(), codes(res)) == (170, set())


def test_marks_at_large_and_deaths_as_the_third_column():
    assert census("M", M=np.cumsum(NEW) - NEW).estimate == SIZE
    assert census("total_marks", total_marks=np.cumsum(NEW)).estimate == SIZE
    assert census("M", M=np.cumsum(NEW - DEAD) - (NEW - DEAD)).estimate == with_deaths()
    assert census("morts", morts=DEAD).estimate == with_deaths()


@pytest.mark.parametrize(
    ("name", "values"), [("deaths", DEAD), ("n_removed", DEAD), ("released", CAUGHT - DEAD)]
)
def test_unused_losses_are_doubted_and_the_advice_works(name, values, codes):
    assert codes(census(**{name: values})) == {"unused_column"}
    assert census(name, **{name: values}).estimate == with_deaths()


def test_columns_that_show_no_loss_are_harmless(codes):
    assert not codes(census(deaths=0, released=CAUGHT, newly_marked=NEW, dead_trees=DEAD))
    assert not codes(census("released", released=CAUGHT - DEAD, deaths=DEAD))


def test_a_catch_of_the_unmarked_gains_its_recaptures(codes):
    data = CENSUS.assign(unmarked=NEW, c=NEW, out=50)
    assert fm.Schnabel("cbind(unmarked, recaptured) ~ 1", data).fit().estimate == SIZE
    assert "ambiguous_counts" in codes(fm.Schnabel("cbind(c, recaptured) ~ 1", data).fit())
    for model, formula, given in [
        (fm.Petersen, "cbind(500, {}, recaptured) ~ 1", {"pool": True}),
        (fm.SingleRecapture, "cbind(out, {}, recaptured) ~ 1", {"marks": "added"}),
        (fm.Subareas, "cbind({}, recaptured) ~ 1", {"marked": 500}),
    ]:
        fits = [model(formula.format(each), data, **given).fit() for each in ("unmarked", "caught")]
        assert fits[0].estimate == fits[1].estimate


def test_the_occasion_on_the_right_is_no_group():
    assert census(right="occasion", occasion=range(1, 7)).estimate == SIZE


def test_passes_that_start_again_each_day_are_still_one_census():
    assert census(**{"pass": [1, 2, 3] * 2}).estimate == SIZE


@pytest.mark.parametrize(
    "calendar",
    [
        {"week": [50, 51, 52, 1, 2, 3]},
        {"occasion": [50, 51, 52, 1, 2, 3]},
        {"date": pd.date_range("2020-12-12", periods=6, freq="7D")},
        {"month": [11, 12, 12, 1, 1, 2], "occasion": range(1, 7)},
    ],
)
def test_a_winter_census_is_not_cut_by_its_years(calendar, codes):
    res = census(year=[2020] * 3 + [2021] * 3, **calendar)
    assert (res.estimate, codes(res)) == (SIZE, set())


def test_an_undated_winter_census_is_refused_or_doubted_with_the_way_out(codes):
    years = {"year": [2020] * 3 + [2021] * 3, "occasion": range(1, 7)}
    with pytest.raises(fm.DataError, match="'survey': None"):
        census(**years)
    assert census(**years, columns={"survey": None}).estimate == SIZE
    removal = fm.Removal("catch ~ 1", years | {"catch": [90, 60, 40, 27, 18, 12]})
    assert "repeated_survey" in codes(removal.fit())


def test_two_summers_stay_two_censuses(codes):
    summers = [CENSUS.assign(year=year, week=range(20, 26)) for year in (2020, 2021)]
    res = fm.Schnabel("cbind(caught, recaptured) ~ 1", pd.concat(summers)).fit()
    assert (list(res.params), codes(res)) == ([SIZE] * 2, set())


def test_running_totals_as_single_releases_are_doubted(codes):
    data = CENSUS.assign(marks_at_large=np.cumsum(NEW))
    model = fm.SingleRecapture("cbind(marks_at_large, caught, recaptured) ~ 1", data, marks="added")
    assert "ambiguous_counts" in codes(model.fit())


@pytest.mark.parametrize("name", ["mortalities", "Handling Morts", "n_dead"])
def test_petersen_doubts_deaths_under_another_name(name, codes):
    def fit(deaths, **keywords):
        return fm.Petersen("cbind(n1, n2, m2) ~ lake", LAKES | {name: deaths}, **keywords).fit()

    assert (codes(fit([3, 5])), codes(fit([0, 0]))) == ({"unused_column"}, set())
    assert fit([3, 5], columns={"deaths": name}).estimate == pytest.approx(fit([0, 0]).estimate + 8)


@pytest.mark.parametrize(("right", "pool"), [("lake", False), ("1", True)])
def test_a_row_of_totals_is_no_lake(right, pool, codes):
    totals = pd.DataFrame([{"lake": "All lakes", "n1": 300, "n2": 170, "m2": 50}])
    fits = [
        fm.Petersen(f"cbind(n1, n2, m2) ~ {right}", data, pool=pool).fit()
        for data in (LAKES, pd.concat([pd.DataFrame(LAKES), totals]))
    ]
    assert (fits[1].estimate, codes(fits[1])) == (fits[0].estimate, {"total_row"})


def test_constants_keyed_by_a_survey_of_two_columns():
    data = pd.concat([CENSUS.assign(year=2020, season=season) for season in "ab"])
    marked = {(2020, "a"): 500, (2020, "b"): 1000}
    columns = {"survey": ["year", "season"]}
    res = fm.Subareas("cbind(caught, recaptured) ~ 1", data, marked=marked, columns=columns).fit()
    assert list(res.params) == pytest.approx(np.array([500, 1000]) * 312 / 84)


def test_single_recapture_refuses_schnabels_order():
    with pytest.raises(fm.FormulaError, match="released, caught, recaptured"):
        fm.SingleRecapture(
            "cbind(caught, recaptured, new) ~ 1", CENSUS.assign(new=0), marks="added"
        )


def test_new_marks_called_m_are_no_running_total():
    data = {"C": [40, 50, 30, 20], "R": [0, 22, 20, 15], "M": [40, 28, 10, 5]}
    three, two = (fm.Schnabel(f"cbind({left}) ~ 1", data).fit() for left in ("C, R, M", "C, R"))
    assert three.estimate == two.estimate
