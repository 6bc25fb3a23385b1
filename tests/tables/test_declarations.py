"""A stranger's plugin gets every check on its tables by declaring them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Declaration, Estimates, Model, Role


class Quadrats(Model):
    """Each stratum holds 100 quadrats, of which some were counted."""

    declarations = (
        Declaration(
            "data",
            "quadrat",
            (
                "survey",
                "stratum",
                Role("quadrat", "The quadrat.", also=("frame",)),
                Role("visits", "Times counted.", "positive", maybe=("repeats",), neutral=1),
            ),
            required=("quadrat",),
            response="count",
            counted="fish",
            key=("survey", "stratum", "quadrat"),
            covers=("stratum",),
            unread={("searched",): "If {column} is a share, divide by it."},
        ),
    )

    def __init__(self, formula, data, *, columns=None):
        super().__init__(formula, data, columns=columns)
        self.data.require("quadrat")

    def fit(self):
        strata = self.data.groups(self.data.role_columns("survey", "stratum"))
        weight = 100 / strata.sizes()[strata.codes]

        def totals(columns, total=None):
            groups = self.groups(columns)
            each = self.data.numbers(total or self.formula.responses[0]) * weight
            variance = {"counts": groups.sum(each**2)}
            return Estimates(groups.sum(each), variance, groups.index, kind="total", retotal=totals)

        return self.results(totals(None), method="expansion")


class Passes(Model):
    """Reports each series' last catch, which shows how its rows were ordered and completed."""

    declarations = (
        Declaration(
            "data",
            "pass",
            ("survey", "occasion", "time"),
            response="count",
            counted="fish",
            key=("survey", Declaration.GROUPS),
            sequence=("occasion", "time"),
            complete="occasion",
            absent="zero",
        ),
    )

    def fit(self):
        groups, found = self.groups(), []
        place = self.data.sequence("occasion" if self.data.role("occasion") else "time", found)
        catch = pd.Series(self.data.numbers("catch")).iloc[np.argsort(place, kind="stable")]
        last = catch.groupby(groups.codes[catch.index]).last().to_numpy()
        estimates = Estimates(last, {"none": 0 * last}, groups.index)
        return self.results(estimates, method="last", diagnostics=found)


class Animals(Model):
    declarations = (Declaration("data", "fish", ("survey", "freq", "haul"), one_animal=True),)

    def fit(self):
        count = self.groups().sum(self.data.frequencies())
        return self.results(Estimates(count, {"none": count}, self.groups().index), method="count")


def quadrats(**more):
    rows = {"stratum": list("aabb") * 2, "quadrat": range(8), "fish": [4, 6, 1, 3, 8, 12, 2, 6]}
    return pd.DataFrame(rows).assign(**more)


def codes(res):
    return [each.code for each in res.diagnostics]


def said(res):
    return " ".join(each.message for each in res.diagnostics)


def text(res):
    return " ".join(res.summary().as_text().split())


def test_the_roles_follow_from_the_declaration():
    assert Quadrats.roles == ("survey", "stratum", "quadrat", "visits")


@pytest.mark.parametrize("name", ["season", "Month", "quarter", "cruise_no", "SurveyDate"])
def test_periods_that_each_cover_the_design_are_surveys(name):
    res = Quadrats(f"fish ~ {name}", quadrats(**{name: [1] * 4 + [3] * 4})).fit()
    assert res.params.tolist() == [700, 1400]
    assert not res.diagnostics
    assert "a survey of its own" in text(res)
    with pytest.raises(fm.DataError, match="not to be added"):
        _ = res.estimate


def test_periods_that_divide_the_strata_are_parts():
    res = Quadrats("fish ~ month", quadrats(month=[5, 5, 6, 6] * 2)).fit()
    assert (res.estimate, codes(res)) == (1050, [])


def test_periods_that_share_only_some_strata_are_doubted():
    res = Quadrats("fish ~ month", quadrats(month=[5, 5, 5, 5, 6, 6, 5, 5])).fit()
    assert codes(res) == ["repeated_survey"]


@pytest.mark.parametrize(("name", "expected"), [("leg", ["repeated_survey"]), ("depth_zone", [])])
def test_other_groups_that_cover_the_design_are_parts(name, expected):
    res = Quadrats(f"fish ~ {name}", quadrats(**{name: [1] * 4 + [3] * 4})).fit()
    assert (res.params.tolist(), codes(res)) == ([350, 700], expected)


@pytest.mark.parametrize("survey", [None, ["year"]])
def test_the_user_can_say_that_periods_are_parts(survey):
    data = quadrats(season=[1] * 4 + [3] * 4, year=2020)
    res = Quadrats("fish ~ season", data, columns={"survey": survey}).fit()
    assert (res.params.tolist(), codes(res)) == ([350, 700], [])


def test_a_survey_of_several_columns():
    one = quadrats(Quarter=[1] * 4 + [3] * 4, quadrat=[0, 1, 2, 3] * 2)
    data = pd.concat([one.assign(year=2020), one.assign(year=2021, fish=2 * one["fish"])])
    res = Quadrats("fish ~ stratum", data, columns={"survey": ["year", "quarter"]}).fit()
    expected = {(2020, 1): 700, (2020, 3): 1400, (2021, 1): 1400, (2021, 3): 2800}
    assert res.by().params.to_dict() == expected
    assert res.bootstrap(20, seed=1).by().params.to_dict() == expected
    assert Quadrats("fish ~ Quarter", data).fit().params.to_dict() == expected
    with pytest.raises(fm.DataError, match=r"differ in 'Quarter'.*\['year', 'Quarter'\]"):
        Quadrats("fish ~ 1", data)


def test_an_unused_season_is_doubted_and_cannot_be_split_off_later():
    res = Quadrats("fish ~ 1", quadrats(season=["spring"] * 4 + ["autumn"] * 4)).fit()
    assert codes(res) == ["repeated_survey"]
    with pytest.raises(fm.DataError, match="Name season in the formula"):
        res.by("season")


@pytest.mark.parametrize("name", ["frame", "Frame No.", "quadrat_id", "QuadratID"])
def test_a_name_that_can_mean_nothing_else_is_used(name):
    res = Quadrats("fish ~ 1", quadrats().rename(columns={"quadrat": name})).fit()
    assert res.to_dict()["roles"]["quadrat"] == name


def test_two_such_names_are_refused():
    data = quadrats(quadrat_id=[1, 2] * 4).rename(columns={"quadrat": "frame"})
    with pytest.raises(fm.DataError, match="several columns"):
        Quadrats("fish ~ 1", data)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"repeats": 2}, ["unused_column"]),
        ({"repeats": 1}, []),
        ({"searched": 0.5}, ["unused_column"]),
        ({"searched": 1}, []),
    ],
)
def test_a_name_that_might_matter_is_doubted(more, expected):
    res = Quadrats("fish ~ 1", quadrats(**more)).fit()
    assert (res.estimate, codes(res)) == (1050, expected)


def test_a_role_that_is_switched_off_raises_no_doubt():
    assert not Quadrats("fish ~ 1", quadrats(repeats=2), columns={"visits": None}).fit().diagnostics


def test_a_repeated_key_is_refused_with_the_column_that_explains_it():
    data = quadrats(quadrat=[0, 1, 2, 3] * 2, diver=list("AAAABBBB"), depth=np.arange(8) / 3)
    with pytest.raises(fm.DataError, match="more than one row.*differ in 'diver'"):
        Quadrats("fish ~ 1", data.rename(columns={"depth": "salinity"}))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"fish": [-9, *range(7)]}, "negative.*code for a missing"),
        ({"fish": [0.5, *range(7)]}, "whole"),
        ({"fish": [9.9e37, *range(7)]}, "cannot be a measurement"),
        ({"visits": 0}, "above 0"),
    ],
)
def test_impossible_values_are_refused(more, message):
    with pytest.raises(fm.DataError, match=message):
        Quadrats("fish ~ 1", quadrats(**more))


@pytest.mark.parametrize(
    ("change", "doubted"),
    [
        ([-999, 1, -2, 3, 4, -5, 6, 7], True),
        ([9999, 1, -2, 3, 4, -5, 6, 7], True),
        ([-9, 1, 2, 3, 4, 5, 6, 7], True),
        ([-9, 1, -2, 3, 4, -5, 6, 7], False),
        ([999, 400, 2, 3, 4, 5, 6, 7], False),
    ],
)
def test_codes_for_missing_are_doubted_where_a_sign_is_allowed(change, doubted):
    res = Quadrats("fish ~ 1", quadrats(change=change)).fit()
    assert not res.diagnostics
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        summed = res.by(total="change")
    assert (codes(summed), len(caught)) == (["missing_code"] * doubted, doubted)


def test_a_negative_weight_cannot_be_summed():
    res = Quadrats("fish ~ 1", quadrats(weight_kg=[-0.4, *range(7)])).fit()
    with pytest.raises(fm.DataError, match="weight_kg.*negative"):
        res.by(total="weight_kg")


def test_the_summary_says_how_the_tables_were_read():
    data = pd.DataFrame({"site": list("aaabbb"), "pass": [1, 2, 3] * 2, "catch": 200, "crew": "x"})
    res = Passes("catch ~ site", data).fit()
    assert "data: 6 rows, one per pass; 2 sites x 3 passes; 1,200 fish. Not used: crew." in text(
        res
    )
    assert res.to_dict()["reading"]["data"]["unused"] == ["crew"]


def test_a_column_is_no_longer_unused_once_it_is_summed():
    res = Quadrats("fish ~ 1", quadrats(searched=0.5)).fit().by(total="searched")
    assert (res.to_dict()["reading"]["data"]["unused"], codes(res)) == ([], [])


def test_a_species_has_every_pass_of_its_site():
    rows = [("a", "trout", n, 9 - n) for n in (1, 2, 3)] + [("a", "eel", 1, 4)]
    rows += [("b", "trout", 1, 7), ("b", "trout", 2, 5), ("b", "eel", 2, 1)]
    data = pd.DataFrame(rows, columns=["site", "species", "pass", "catch"])
    res = Passes("catch ~ site + species", data).fit()
    assert (res.params.tolist(), codes(res)) == ([0, 6, 1, 5], [])
    assert "lacks 3 rows" in text(res)


@pytest.mark.parametrize(
    ("name", "column", "steps", "expected"),
    [
        ("site", "pass", [1, 2, 3, 1, 2], []),
        ("group", "pass", [1, 2, 3, 1, 2], ["absent_rows"]),
        ("site", "pass", [1, 2, 3, 1, 3], ["absent_rows"]),
        ("site", "occasion", [1, 2, 4, 1, 2], ["absent_rows"]),
        ("site", "occasion", [1, 8, 15, 2, 9], []),
    ],
)
def test_gaps_in_a_sequence(name, column, steps, expected):
    data = {name: list("aaabb"), column: steps, "catch": [9, 5, 2, 8, 3]}
    assert codes(Passes(f"catch ~ {name}", data).fit()) == expected


@pytest.mark.parametrize(
    ("more", "doubted"),
    [
        ({"Durchgang": [1, 2, 3] * 2}, True),
        ({"reach": list("aaabbb")}, True),
        ({"date": pd.date_range("2024-05-01", periods=6)[::-1]}, True),
        ({"date": pd.date_range("2024-05-01", periods=6)}, False),
        ({"crew": list("aaabbb")}, False),
        ({"record": range(1, 7)}, False),
    ],
)
def test_signs_that_rows_are_not_one_sequence(more, doubted):
    res = Passes("catch ~ 1", pd.DataFrame({"catch": [9, 5, 2, 8, 3, 1], **more})).fit()
    assert codes(res) == ["unused_column"] * doubted
    assert all(repr(name) in said(res) for name in more if doubted)


@pytest.mark.parametrize(
    ("column", "labels", "last", "expected"),
    [
        ("time", [51, 52, 1, 2], 4, []),
        ("time", ["w51", "w52", "w1", "w2"], 4, []),
        ("week", [1, 2, 51, 52], 2, []),
        ("month", [1, 2, 11, 12], 2, []),
        ("time", [364, 365, 1, 2], 4, []),
        ("time", [1, 2, 51, 52], 4, ["order_of_rows"]),
        ("time", [30, 31, 1, 2], 2, []),
        ("week", [1, 18, 35, 52], 4, []),
    ],
)
def test_weeks_over_new_year(column, labels, last, expected):
    res = Passes("catch ~ 1", {column: labels, "catch": [1, 2, 3, 4]}, columns={"time": column})
    assert (res.fit().estimate, codes(res.fit())) == (last, expected)


@pytest.mark.parametrize("name", ["number", "N", "Count", "n_fish", "No. caught", "Stückzahl"])
def test_an_unused_tally_is_doubted(name):
    res = Animals("~ 1", {"haul": [1, 2, 3, 4], name: [12, 8, 30, 5]}).fit()
    assert codes(res) == ["unused_frequency"]
    assert repr(name) in said(res)


@pytest.mark.parametrize(
    "more",
    [
        {"number": [1, 2, 3, 1, 2, 3]},
        {"number": [4, 2, 6, 1, 3, 5]},
        {"fish_no": [14, 22, 36, 41, 53, 65]},
        {"count": 1},
        {"frequency": [150.21, 150.34, 150.4, 151.1, 150.9, 150.02]},
        {"bottle": [12, 8, 30, 5, 9, 11]},
        {"notes": [[1], [], [2], [], [], []]},
    ],
)
def test_other_numbers_are_no_tally(more):
    assert not Animals("~ 1", pd.DataFrame({"haul": [1, 1, 1, 2, 2, 2], **more})).fit().diagnostics


@pytest.mark.parametrize(("last", "estimate"), [(60, 60), (50, 110)])
def test_a_total_row_is_left_out_if_it_is_sure(last, estimate):
    res = Animals(
        "~ lake", {"lake": ["A", "B", "C", "All lakes"], "freq": [10, 20, 30, last]}
    ).fit()
    assert (res.estimate, codes(res)) == (estimate, ["total_row"])


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_frames_of_other_libraries(library):
    module = pytest.importorskip(library)
    columns = quadrats(day=pd.Timestamp("2024-05-01").date(), note=None).to_dict("list")
    frame = module.DataFrame(columns) if library == "polars" else module.table(columns)
    assert Quadrats("fish ~ stratum", frame).fit().params.to_dict() == {"a": 750, "b": 300}


def test_a_plugin_that_declares_nothing_is_left_alone():
    class Undeclared(Model):
        roles = ("survey", "freq", "haul")
        fit = Animals.fit

    res = Undeclared("~ season", {"season": [1, 1, 2], "number": [12, -9, 30]}).fit()
    assert (res.estimate, codes(res), res.to_dict()["reading"]) == (3, [], {})


@pytest.mark.parametrize(
    "faulty",
    [
        lambda: Declaration("data", "fish", ("hual",)),
        lambda: Declaration("data", "fish", ("haul",), key=("tow",)),
        lambda: Role("depth", "Metres.", "number"),
    ],
)
def test_a_faulty_declaration_is_refused(faulty):
    with pytest.raises(fm.FishmodError):
        faulty()


@pytest.mark.parametrize(("note", "estimate"), [("Total", 60), ("All lakes", 60), ("windy", 120)])
def test_a_total_may_be_labelled_in_an_unused_column(note, estimate):
    res = Animals("~ 1", {"note": ["", "", "", note], "freq": [10, 20, 30, 60]}).fit()
    assert res.estimate == estimate


@pytest.mark.parametrize(
    ("months", "doubted"),
    [([5, 9], True), (["May", "Sept"], True), ([5, 6], False), ([12, 1], False)],
)
def test_unused_months_in_one_stratum_are_doubted_if_they_lie_apart(months, doubted):
    res = Quadrats("fish ~ 1", quadrats(stratum="a", month=np.repeat(months, 4))).fit()
    assert codes(res) == ["repeated_survey"] * doubted


def test_totals_under_a_column_that_the_formula_leaves_out():
    rows = pd.DataFrame({"haul": [1, 2] * 3, "sex": np.repeat(["F", "M", "Total"], 2)})
    res = Animals("~ 1", rows.assign(freq=[4, 6, 7, 3, 11, 9])).fit()
    assert (res.estimate, codes(res)) == (20, ["total_row"])


def test_a_total_is_no_haul_unless_fish_were_caught_in_it():
    hauls = {"haul": ["a", "b", "Total"], "wing_area": [0.1, 0.1, 0.2]}
    design = {"hauls": hauls, "strata": {"area": [20]}}
    res = fm.TrawlSurvey("~ 1", {"haul": ["a", "b"], "freq": 10}, **design).fit()
    assert (res.estimate, codes(res)) == (pytest.approx(2000), ["total_row"])
    res = fm.TrawlSurvey("~ 1", {"haul": ["a", "Total"], "freq": 10}, **design).fit()
    assert (res.estimate, "total_row" in codes(res)) == (pytest.approx(1000), False)


@pytest.mark.parametrize(
    ("name", "doubted"),
    [
        ("NUMLEN", True),
        ("LngtCount", True),
        ("kpl", True),
        ("total_length", False),
        ("tow_no", False),
    ],
)
def test_a_tally_by_sex(name, doubted, rng):
    cells = pd.MultiIndex.from_product([range(20), ["F", "M"]], names=["haul", "sex"]).to_frame(
        False
    )
    res = Animals("~ 1", cells.assign(**{name: rng.integers(1, 30, 40)})).fit()
    assert ("unused_frequency" in codes(res)) == doubted


@pytest.mark.parametrize(
    ("tags", "doubted"), [("aabbcdef", True), ("abcdefgh", False), ("abc-----", False)]
)
def test_one_tag_on_several_rows(tags, doubted):
    assert codes(Animals("~ 1", {"PIT": list(tags)}).fit()) == ["unused_column"] * doubted


@pytest.mark.parametrize(("later", "doubted"), [("2020-05-01", True), ("2019-06-10", False)])
def test_dates_that_pause_for_months(later, doubted):
    res = Quadrats("fish ~ 1", quadrats(date=["2019-05-01"] * 4 + [later] * 4)).fit()
    assert codes(res) == ["repeated_survey"] * doubted


@pytest.mark.parametrize(("sites", "doubted"), [("aaaa", True), ("aabb", False)])
def test_repeated_visits_to_a_site_are_not_added_in_silence(sites, doubted):
    data = {"site": list(sites), "visit": [1, 1, 2, 2], "pass": [1, 2] * 2, "catch": [9, 5, 8, 3]}
    assert codes(Passes("catch ~ site + visit", data).fit()) == ["repeated_survey"] * doubted


def test_a_site_that_the_formula_leaves_out_keeps_its_own_passes():
    data = {"site": list("aaabb"), "species": list("tttee"), "pass": [1, 2, 3, 1, 2]}
    res = Passes("catch ~ species", data | {"catch": [9, 5, 2, 8, 3]}).fit()
    assert res.params.to_dict() == {"e": 3, "t": 2}


@pytest.mark.parametrize(
    ("labels", "last"),
    [
        (["Jul", "Jun", "May"], 1),
        (["Dec", "Jan", "Nov"], 2),
        (["First", "Fourth", "Second", "Third"], 2),
        (["May", "June", "July"], 3),
    ],
)
def test_words_that_a_program_has_sorted(labels, last):
    res = Passes("catch ~ 1", {"occasion": labels, "catch": np.arange(len(labels)) + 1}).fit()
    assert (res.estimate, codes(res)) == (last, [])
