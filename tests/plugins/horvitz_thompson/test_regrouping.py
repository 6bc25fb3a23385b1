"""Limits, densities, notes and options stay true after by, scale and bootstrap."""

import re

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")

FISH, HAULS, STRATA, _, _ = fm.datasets.simulate_trawl_survey()
FISH = FISH.assign(sex=np.where(np.arange(len(FISH)) % 3, "f", "m"))
HAULS = HAULS.assign(bottom=HAULS.haul % 2)
WITH_A_SINGLE_HAUL = {
    "hauls": HAULS.assign(stratum=HAULS.stratum.where(HAULS.haul != FISH.haul[0], "bank")),
    "strata": pd.concat([STRATA, pd.DataFrame({"stratum": ["bank"], "area": [9000]})]),
}
GROUPS, PLOTS, _, _ = fm.datasets.simulate_plot_survey()


def trawl(formula, fish=FISH, **inputs):
    return fm.TrawlSurvey(formula, fish, **{"hauls": HAULS, "strata": STRATA} | inputs)


def words(res):
    return " ".join(res.summary().as_text().split())


@pytest.mark.parametrize("design", [{}, WITH_A_SINGLE_HAUL])
@pytest.mark.parametrize("groups", ["stratum", "age", "age + stratum", "bottom + sex + age"])
def test_a_trawl_total_has_one_interval(design, groups):
    plain, res = (trawl(f"~ {right}", **design).fit() for right in ("1", groups))
    factor = fm.Uncertain(2, se=0.2)
    for step in (
        lambda each: each,
        lambda each: each.by(),
        lambda each: each.by("age"),
        lambda each: each.by("sex", total="weight"),
        lambda each: each.scale(factor),
        lambda each: each.scale(factor).by("stratum"),
    ):
        assert step(res).interval() == pytest.approx(step(plain).by().interval())
    np.testing.assert_allclose(res.by("stratum").conf_int(), plain.by("stratum").conf_int())
    assert res.bootstrap(20, seed=1).se == pytest.approx(plain.bootstrap(20, seed=1).se)


def test_a_lone_age_leaves_the_total_its_interval():
    fish = FISH.assign(age=np.where(np.arange(len(FISH)) < 3, 2, np.nan))
    plain, res = trawl("~ 1", fish).fit(), trawl("~ age", fish).fit()
    assert res.interval() == pytest.approx(plain.interval())
    assert res.by().interval() == pytest.approx(plain.interval())
    assert res.bootstrap(20, seed=1).estimate == pytest.approx(plain.estimate)


def test_each_year_has_one_interval_and_its_own_area():
    design = dict(WITH_A_SINGLE_HAUL)
    design["hauls"] = pd.concat([design["hauls"].assign(year=year) for year in (1, 2)])
    fish = pd.concat([FISH.assign(year=1), FISH[FISH.length > 40].assign(year=2)])
    years = trawl("~ age + stratum", fish, **design).fit().by()
    alone = trawl("~ 1", **WITH_A_SINGLE_HAUL).fit()
    assert tuple(years.conf_int().loc[1]) == pytest.approx(alone.interval())
    np.testing.assert_allclose(years.tables["density"].estimate, years.params / 166_000)


def test_a_plot_total_has_one_interval():
    plain, res = (
        fm.HorvitzThompson(f"total ~ {right}", GROUPS, strata=PLOTS, capture=0.7).fit()
        for right in ("1", "stratum + cover")
    )
    assert res.interval() == pytest.approx(plain.interval())
    np.testing.assert_allclose(res.by("stratum").conf_int(), plain.by("stratum").conf_int())


def test_densities_follow_every_step():
    res = trawl("~ age + stratum").fit()
    area = STRATA.set_index("stratum").area
    for each in (
        res,
        res.scale(fm.Uncertain(2, se=0.5)),
        res.scale(3).by("stratum"),
        res.by("stratum", total="weight"),
        res.bootstrap(20, seed=1),
        res.bootstrap(20, seed=1).by("stratum"),
    ):
        areas = area[each.params.index.get_level_values("stratum")].to_numpy()
        expected = each.summary_frame()[["estimate", "se"]].div(areas, axis=0)
        pd.testing.assert_frame_equal(each.tables["density"], expected)
    assert res.by().tables["density"].estimate.item() == pytest.approx(res.estimate / area.sum())
    assert "density" not in res.ratio("north", "west").tables


def test_notes_are_those_of_the_present_groups():
    res = trawl("~ bottom + age").fit(ages="mode")
    for phrase in ("No densities", "age key", "commonest age"):
        assert phrase in words(res)
        assert phrase not in words(res.by("stratum"))
        assert phrase in words(res.by("stratum").by("bottom", "age"))
    assert "density" in res.by("stratum").tables


def test_a_warning_of_the_age_key_comes_and_goes_with_the_ages(codes):
    res = trawl("~ 1").fit(ages="mode")
    with pytest.warns(fm.FishmodWarning, match="ages='mode'"):
        ages = res.by("age")
    assert [codes(each) for each in (res, ages, ages.by())] == [set(), {"age_key_error"}, set()]


@pytest.mark.parametrize(
    "option", [{"ages": "mode"}, {"key_by": "sex"}, {"unaged_lengths": "unassigned"}]
)
def test_options_of_the_age_key_are_idle_without_ages(option):
    assert "have no effect" in words(trawl("~ 1", FISH.drop(columns="age")).fit(**option))
    assert "no effect" not in words(trawl("~ 1").fit(**option))


@pytest.mark.parametrize("option", [{"form": "syg"}, {"replicates": 50}, {"seed": 1}])
def test_the_summary_names_a_plot_option_without_effect(option):
    model = fm.HorvitzThompson("total ~ 1", GROUPS, strata=PLOTS)
    assert re.search(f"{next(iter(option))}=.* no effect", words(model.fit(**option)))
    assert "no effect" not in words(model.fit())


def test_pairing_needs_several_surveys_of_a_sample():
    years = pd.concat([GROUPS.assign(year=1), GROUPS.assign(year=2)])
    for groups, strata, idle in ((GROUPS, PLOTS, True), (years, None, True), (years, PLOTS, False)):
        said = words(fm.HorvitzThompson("total ~ 1", groups, strata=strata, paired=True).fit())
        assert ("paired= has no effect" in said) == idle
        assert ("the same in each survey" in said) != idle


@pytest.mark.parametrize(
    ("term", "idle"), [("distance", True), ("center(distance, subject)", False)]
)
def test_a_mean_distance_needs_a_centred_model(term, idle):
    capture = fm.CaptureModel.from_params(f"~ {term}", [1.0, -0.05])
    inputs = {"capture": capture, "radius": 100, "area": 1e7, "mean_distance": 40}
    res = fm.TrapTransect("captures ~ 1", {"captures": [1, 0, 2]}, **inputs).fit()
    assert ("mean_distance= has no effect" in words(res)) == idle


def test_a_column_that_only_the_age_key_reads_is_used():
    def unused(res):
        return " ".join(re.findall(r"Not used:[^.]*", words(res)))

    assert "sex" in unused(trawl("~ age").fit())
    assert "sex" not in unused(trawl("~ age").fit(key_by="sex"))
    res = trawl("~ 1", FISH.rename(columns={"sex": "species"})).fit()
    assert "species" in unused(res)
    assert "species" not in unused(res.by("age"))
