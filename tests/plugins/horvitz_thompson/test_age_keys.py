"""Age keys within groups, borrowing between them, and a separate table of aged fish."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

# Four hauls of 1 in an area of 4, so that each fish caught is one fish in the sea.
HAULS = pd.DataFrame({"haul": range(4), "stratum": list("NNSS"), "wing_area": 1.0})
STRATA = pd.DataFrame({"stratum": ["N", "S"], "area": 2.0})
FISH, MANY_HAULS, MANY_STRATA, _, _ = fm.datasets.simulate_trawl_survey()
DESIGN = {"hauls": MANY_HAULS, "strata": MANY_STRATA}


def survey(formula, rows, kind="sex", **inputs):
    fish = pd.DataFrame(rows, columns=["haul", kind, "length", "age", "freq"])
    return fm.TrawlSurvey(formula, fish, **{"hauls": HAULS, "strata": STRATA} | inputs)


def nonzero(res):
    return pytest.approx(res.params[res.params > 0].to_dict())


def two_kinds(first, second):
    aged = [(0, first, 30, 2, 3), (0, second, 30, 7, 9)]
    return [*aged, (1, first, 30, None, 10), (1, second, 30, None, 20)]


@pytest.mark.parametrize("kind", ["species", "sex", "SpecCode", "origin"])
def test_each_group_of_the_formula_has_its_own_key(kind):
    model = survey(f"~ {kind} + age", two_kinds("a", "b"), kind)
    res = model.fit()
    assert nonzero(res) == {("a", 2): 13, ("b", 7): 29}
    assert nonzero(res.by("age")) == {2: 13, 7: 29}
    assert f"one age key for each survey and {kind}" in res.summary().as_text()
    assert model.fit(key_by="pooled").params["a", 7] == pytest.approx(7.5)


def test_by_makes_keys_for_its_groups_and_the_user_may_name_them():
    model = survey("~ age", two_kinds("m", "f"))
    assert nonzero(model.fit()) == {2: 10.5, 7: 31.5}
    assert nonzero(model.fit().by("sex", "age")) == {("m", 2): 13, ("f", 7): 29}
    assert nonzero(model.fit(key_by="sex")) == {2: 13, 7: 29}
    for choice in ("sexx", 3):
        with pytest.raises(fm.DataError, match="key_by= takes"):
            model.fit(key_by=choice)


@pytest.mark.parametrize("heading", ["species", "Scientific Name", "spp"])
def test_species_never_share_a_key_though_the_formula_leaves_them_out(heading, codes):
    rows = [(0, "cod", 30, 2, 3), (0, "plaice", 31, 7, 9), (1, "cod", 31, None, 10)]
    res = survey("~ age", [*rows, (1, "dab", 30, None, 4)], heading).fit()
    assert nonzero(res) == {2: 13, 7: 9, "unassigned": 4}
    assert "age_key_gap" in codes(res)
    assert res.bootstrap(20, seed=1).replicates.notna().all(axis=None)


def test_a_sparse_group_borrows_the_same_length_before_a_neighbouring_one(codes):
    aged = [(0, "m", 29, 2, 3), (0, "f", 29, 1, 3), (0, "f", 30, 4, 3)]
    res = survey("~ sex + age", [*aged, (1, "m", 30, None, 10), (1, "m", 20, None, 5)]).fit()
    assert nonzero(res) == {("m", 2): 8, ("m", 4): 10, ("f", 1): 3, ("f", 4): 3}
    assert "for 10 fish from every sex" in " ".join(res.summary().as_text().split())
    assert "age_key_gap" in codes(res)


def test_a_stratum_borrows_from_its_own_sex_first():
    rows = [(0, "m", 30, 2, 3), (2, "f", 30, 7, 3), (3, "m", 30, None, 10)]
    assert survey("~ stratum + sex + age", rows).fit().params["S", "m", 2] == pytest.approx(10)


def test_fish_of_unknown_sex_take_the_key_of_both(codes):
    res = survey("~ sex + age", [*two_kinds("m", "f"), (2, "U", 30, None, 8)]).fit()
    assert res.params["U"].to_dict() == pytest.approx({2: 2, 7: 6})
    assert not codes(res)
    blank = survey("~ age", [*two_kinds("m", "f"), (2, None, 30, None, 8)]).fit(key_by="sex")
    assert nonzero(blank) == {2: 15, 7: 35}


@pytest.mark.parametrize("column", ["length", "size_class", "haul", "station"])
def test_lengths_and_single_hauls_get_no_keys_of_their_own(column):
    fish = FISH.assign(size_class=FISH.length // 10, station=FISH.haul + 500)
    model = fm.TrawlSurvey(f"~ {column} + age", fish, **DESIGN)
    np.testing.assert_allclose(model.fit().params, model.fit(key_by="pooled").params)


def test_keys_by_stratum_equal_a_survey_of_each_stratum_alone():
    fish = FISH.assign(length=(FISH.length // 20 * 20).clip(20, 60))
    together = fm.TrawlSurvey("~ stratum + age", fish, **DESIGN).fit().summary_frame()
    hauls = MANY_HAULS.query("stratum == 'north'")
    alone = fm.TrawlSurvey(
        "~ age", fish[fish.haul.isin(hauls.haul)], hauls=hauls, strata=MANY_STRATA[:1]
    )
    expected = alone.fit().summary_frame()
    np.testing.assert_allclose(together.loc["north"].loc[expected.index], expected)


@pytest.mark.parametrize("code", [-9, 99, 999, "?"])
def test_a_code_for_a_missing_age_is_refused_only_where_ages_are_used(code):
    rows = [(0, "m", 30, 2, 3), (1, "m", 30, code, 10)]
    res = survey("~ 1", rows).fit()
    assert (res.estimate, res.diagnostics) == (13, [])
    with pytest.raises(fm.DataError, match="Leave the age blank"):
        res.by("age")


def test_a_rockfish_may_be_99():
    assert survey("~ age", [(0, "m", 30, 84, 3), (1, "m", 30, 99, 1)]).fit().params[99] == 1


def test_a_separate_key_adds_nothing_to_the_catch_and_has_a_binomial_error():
    fish = {"haul": range(4), "length": 30, "freq": 25}
    key = {"haul": [None, None], "length": 30, "age": [2, 3], "freq": [10, 30]}
    res = fm.TrawlSurvey("~ age", fish, hauls=HAULS, strata=STRATA, key=key).fit()
    assert nonzero(res) == {2: 25, 3: 75}
    np.testing.assert_allclose(res.bse, 100 * np.sqrt(0.25 * 0.75 / 40))
    assert res.se == pytest.approx(0, abs=1e-6)
    np.testing.assert_allclose(res.bootstrap(1000, seed=1).bse, res.bse, rtol=0.08)


def test_a_key_of_the_catchs_own_fish_gives_the_same_as_their_ages():
    hauls = MANY_HAULS.assign(wing_area=0.15, bridle_area=0.3)
    strata = MANY_STRATA.assign(area=1000 * MANY_STRATA.stratum.map(hauls.stratum.value_counts()))
    design = {"hauls": hauls, "strata": strata}
    apart = fm.TrawlSurvey("~ age", FISH.drop(columns="age"), key=FISH.dropna(), **design).fit()
    own = fm.TrawlSurvey("~ age", FISH, **design).fit()
    np.testing.assert_allclose(apart.params, own.params)
    np.testing.assert_allclose(apart.bse, own.bse)


def seasons(key):
    hauls = pd.concat([HAULS.assign(quarter=1), HAULS.assign(quarter=3, haul=HAULS.haul + 4)])
    fish = {"haul": range(8), "length": 30, "freq": 5}
    inputs = {"hauls": hauls.assign(year=2005), "strata": STRATA, "key": key}
    return fm.TrawlSurvey("~ age", fish, **inputs, columns={"survey": ["year", "quarter"]})


def test_each_survey_takes_its_own_part_of_the_key():
    key = {
        "haul": [0, None, None, None],
        "year": [2005, 2005, 2005, 1999],
        "quarter": [1, 1, 3, 3],
        "length": 30,
        "age": [1, 2, 3, 4],
        "freq": 5,
    }
    res = seasons(key).fit()
    assert nonzero(res) == {(2005, 1, 1): 10, (2005, 1, 2): 10, (2005, 3, 3): 20}


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ({}, "key has no column 'quarter'"),
        ({"quarter": 1}, "No fish was aged in year 2005 / quarter 3"),
        ({"haul": [0, 77]}, "no row for haul 77.*blank haul"),
        ({"haul": [0, 4], "age": [2, 99]}, "code, not an age"),
        ({"haul": [0, 4], "species": ["cod", "dab"]}, "data has no column 'species'"),
    ],
)
def test_bad_keys(key, message):
    with pytest.raises(fm.DataError, match=message):
        seasons({"length": [30, 31], "age": [2, 3]} | key).fit()


def test_a_key_in_another_unit_warns():
    with pytest.warns(fm.FishmodWarning, match="same unit"):
        seasons({"haul": [0, 4], "length": 300, "age": [2, 3], "freq": 5}).fit()


def simulated(rng, source):
    """Females are larger at age. Each sex has 40 fish of each of three ages in an average haul."""
    hauls = pd.DataFrame({"haul": range(40), "stratum": ["N", "S"] * 20, "wing_area": 1.0})

    def caught(mean):
        cells = pd.MultiIndex.from_product([hauls.haul, ["f", "m"], [1, 2, 3]]).to_frame(
            index=False, name=["haul", "sex", "age"]
        )
        fish = cells.loc[cells.index.repeat(rng.poisson(mean, len(cells)))]
        length = rng.normal(5 + fish.age + (fish.sex == "f"), 0.8).round().clip(5, 10)
        return fish.assign(length=length)

    fish, key = caught(40), caught(2)
    if source == "catch":
        fish, key = fish.assign(age=fish.age.where(rng.random(len(fish)) < 0.05)), None
    else:
        fish = fish.drop(columns="age")
        key = key.assign(haul=key.haul.where(rng.random(len(key)) < 0.5))
    strata = STRATA.assign(area=20)
    return fm.TrawlSurvey("~ sex + age", fish, hauls=hauls, strata=strata, key=key).fit()


@pytest.mark.parametrize("source", ["catch", "key"])
def test_the_errors_of_keys_by_sex_match_simulated_surveys(source, rng):
    fits = [simulated(rng, source) for _ in range(100)]
    errors = np.array([res.params for res in fits]) - 1600
    spread = errors.std()
    assert np.abs(errors.mean(axis=0)).max() < 0.35 * spread
    assert np.mean([res.bse for res in fits]) == pytest.approx(spread, rel=0.12)
    resampled = [res.bootstrap(100, seed=1).bse for res in fits[:4]]
    assert np.mean(resampled) == pytest.approx(spread, rel=0.15)
