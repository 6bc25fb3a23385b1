"""The default limits and the warning for patchy animals, against formulas worked by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")

CATCHING = fm.CaptureModel.from_params("~ distance", [0.0, 0.0])
BIG, EVEN = np.array([2, 5, 0, 3, 90, 4]), np.array([20, 22, 18, 25, 19, 16])


def trawl(catch, formula="~ 1", **fish):
    """Each fish caught stands for 100."""
    hauls = {"haul": range(len(catch)), "wing_area": 1.0}
    fish = {"haul": hauls["haul"], "freq": catch, **fish}
    return fm.TrawlSurvey(formula, fish, hauls=hauls, strata={"area": [100 * len(catch)]}).fit()


def lines(catch):
    """All are seen near the edge of the strip, so that none is taken to be missed."""
    seen = {"transect": range(len(catch)), "distance": 0.45, "freq": catch}
    transects = {"transect": seen["transect"], "length": 1.0}
    inputs = {"transects": transects, "width": 0.5, "area": 100 * len(catch)}
    return fm.LineTransect("distance ~ 1", seen, **inputs).fit()


def traps(catch):
    inputs = {"capture": CATCHING, "radius": 1, "area": 50 * np.pi * len(catch)}
    return fm.TrapTransect("captures ~ 1", {"captures": catch}, **inputs).fit()


def plots(catch, total=600, capture=None):
    seen = {"plot": range(len(catch)), "freq": catch}
    strata = {"plots_total": [total], "plots_sampled": [len(catch)]}
    return fm.HorvitzThompson("~ 1", seen, strata=strata, capture=capture).fit()


def log_t_factor(estimate, variance):
    return np.exp(stats.t.ppf(0.975, 5) * np.sqrt(np.log(1 + variance / estimate**2)))


@pytest.mark.parametrize(
    ("survey", "catch", "rise"),
    [
        *((survey, BIG, 9000) for survey in (trawl, lines, traps)),
        *((survey, EVEN, 1.5 * (2500 - 2000)) for survey in (lines, traps)),
        (trawl, EVEN, 2500),
    ],
)
def test_the_upper_limit_meets_the_heaviest_unit_once_more(survey, catch, rise):
    res = survey(catch)
    estimate, variance = 100 * catch.sum(), 100**2 * 6 * catch.var(ddof=1)
    factor = log_t_factor(estimate, variance)
    upper = (estimate + rise) * log_t_factor(estimate + rise, variance + rise**2)
    assert res.se**2 == pytest.approx(variance)
    assert res.interval() == pytest.approx((estimate / factor, upper))
    assert res.interval(method="patchy") == res.interval()
    assert res.interval(method="log_t") == pytest.approx((estimate / factor, estimate * factor))
    assert pickle.loads(pickle.dumps(res)).interval() == res.interval()


def test_only_plots_that_were_not_searched_can_hold_another_crowd():
    res, seen = plots(BIG, total=60), BIG.sum()
    unseen, variance = 9 * seen + 810, 60**2 * 0.9 * BIG.var(ddof=1) / 6 + 810**2
    upper = seen + np.sqrt(unseen**2 + variance) * log_t_factor(unseen, variance)
    assert res.interval() == pytest.approx((res.interval(method="wong_t")[0], upper))
    assert res.interval()[0] >= seen


def test_a_census_is_not_patchy():
    res = plots(BIG, total=6, capture=0.8)
    assert res.interval() == res.interval(method="wong")
    assert not res.diagnostics
    assert plots(BIG, total=6).interval() == (104, 104)


def test_joint_probabilities_give_the_rise_of_the_same_stratified_sample():
    pairs = [(a, b, 0.1 if a == b else 0.1 * 5 / 59) for a in range(6) for b in range(a, 6)]
    joint = pd.DataFrame(pairs, columns=["plot_a", "plot_b", "probability"])
    res = fm.HorvitzThompson("~ 1", {"plot": range(6), "freq": BIG}, joint=joint).fit()
    unseen, variance = 9 * BIG.sum() + 810, 540 * BIG.var(ddof=1) + 810**2
    factor = np.exp(stats.norm.ppf(0.975) * np.sqrt(np.log(1 + variance / unseen**2)))
    assert res.interval()[1] == pytest.approx(BIG.sum() + np.sqrt(unseen**2 + variance) * factor)


@pytest.mark.parametrize("survey", [trawl, lines, traps, plots])
def test_patchy_units_warn_with_their_cv(survey, codes):
    assert BIG.std(ddof=1) / BIG.mean() == pytest.approx(2.06, abs=0.01)
    with pytest.warns(fm.FishmodWarning, match=r"very patchy: the CV .* is 2\.[01]"):
        assert "patchy" in codes(survey(BIG))
    assert "patchy" not in codes(survey(EVEN))


@pytest.mark.parametrize("survey", [lines, traps, plots])
def test_scarce_animals_at_random_are_not_patchy(survey, codes, rng):
    catch = rng.poisson(0.2, 200)
    assert catch.std() / catch.mean() > 2
    assert "patchy" not in codes(survey(catch))


def test_the_warning_is_for_what_is_added_up(codes):
    res = trawl(BIG + 1, weight=1 / (BIG + 1))
    assert "patchy" in codes(res)
    assert "patchy" not in codes(res.by(total="weight"))
    assert "patchy" in codes(trawl(EVEN, weight=BIG).by(total="weight"))


def test_the_warning_names_the_patchy_survey():
    hauls = pd.DataFrame({"year": np.repeat([2001, 2002], 6), "haul": range(12), "wing_area": 1})
    fish = {"haul": range(12), "freq": [*EVEN, *BIG]}
    with pytest.warns(fm.FishmodWarning, match="very patchy in year 2002:"):
        fm.TrawlSurvey("~ 1", fish, hauls=hauls, strata={"area": [600]}).fit()


def test_values_of_either_sign_keep_normal_limits():
    res = trawl(EVEN, "change ~ 1", change=[1, -1, 2, 3, -2, 1])
    assert res.interval() == res.interval(method="wald")


def test_an_experiment_of_few_hauls_lowers_the_degrees_of_freedom():
    trials = fm.datasets.simulate_trawl_survey(haul_sd=1).experiment.query("haul <= 5")
    kept = fm.CaptureModel("retained ~ length + (1 | haul)", trials).fit()
    fish = {"haul": range(6), "plot": range(6), "freq": EVEN, "length": 25}
    design = {"hauls": {"haul": range(6), "wing_area": 1}, "strata": {"area": [600]}}
    res = fm.TrawlSurvey("~ 1", fish, capture=kept, **design).fit()
    parts = res.variance_components
    df = parts.sum() ** 2 / (parts["design"] ** 2 / 5 + parts["capture model"] ** 2 / 4)
    census = fm.HorvitzThompson("~ 1", fish, capture=kept).fit()
    of_census = 4 * (census.se**2 / census.variance_components["capture model"]) ** 2
    for each, degrees in ((res, df), (census, of_census)):
        upper = each.estimate + stats.t.ppf(0.975, degrees) * each.se
        assert each.interval(method="t")[1] == pytest.approx(upper)


def gamma_limits(estimate, variance, otoliths):
    rise, variance = estimate / otoliths, max(variance, estimate**2 / otoliths)
    more, wider = estimate + rise, variance + rise**2
    return (
        stats.gamma.ppf(0.025, estimate**2 / variance, scale=variance / estimate),
        stats.gamma.ppf(0.975, more**2 / wider, scale=wider / more),
    )


def aged_survey(left, source):
    """Every haul has 50 small and 10 large fish. Each sex has three otoliths of age 9."""
    fish = pd.MultiIndex.from_product([range(30), ["f", "m"], [20, 60]]).to_frame(
        index=False, name=["haul", "sex", "length"]
    )
    fish = fish.assign(freq=np.where(fish.length == 20, 25, 5), weight=fish.length / 10)
    key = fish[(fish.length == 20) | (fish.haul < 3)].assign(freq=1)
    key = key.assign(age=np.where(key.length == 20, 1, 9))
    if source == "catch":
        fish.loc[key.index, "freq"] -= 1
        fish, key = pd.concat([fish, key]), None
    design = {"hauls": {"haul": range(30), "wing_area": 1}, "strata": {"area": [3000]}}
    return fm.TrawlSurvey(f"{left} ~ sex + age", fish, key=key, **design)


@pytest.mark.parametrize("source", ["catch", "key"])
@pytest.mark.parametrize(("left", "each"), [("", 1), ("weight", 6)])
def test_an_age_is_no_surer_than_its_otoliths(source, left, each):
    model = aged_survey(left, source)
    res = model.fit()
    assert res.bse["f", 9] == pytest.approx(0, abs=1e-6)
    by_sex, both = gamma_limits(15_000 * each, 0, 3), gamma_limits(30_000 * each, 0, 6)
    assert tuple(res.conf_int().loc["f", 9]) == pytest.approx(by_sex)
    assert tuple(res.by("age", "sex").conf_int().loc[9, "f"]) == pytest.approx(by_sex)
    assert tuple(res.by("age").conf_int().loc[9]) == pytest.approx(both)
    pooled = model.fit(key_by="pooled").conf_int().loc["f", 9]
    assert tuple(pooled) == pytest.approx(np.divide(both, 2))


def test_an_age_that_a_group_lacks_has_an_upper_limit():
    res = trawl([5] * 6, "~ sex + age", sex=list("fffmmm"), age=[1, 1, 2, 1, 1, 1], length=30)
    assert tuple(res.conf_int().loc["m", 2]) == pytest.approx((0, -100 * np.log(0.025)))


def test_thin_keys_are_covered_and_warn(rng, codes):
    covered, old, warned = [], [], []
    design = {
        "hauls": {"haul": range(40), "stratum": ["N", "S"] * 20, "wing_area": 1},
        "strata": {"stratum": ["N", "S"], "area": 100},
    }
    for _ in range(40):
        haul = np.repeat(range(40), rng.poisson(30, 40))
        age = rng.integers(1, 5, len(haul))
        fish = {
            "haul": haul,
            "length": rng.normal(20 + 4 * age, 3).round(),
            "age": np.where(rng.random(len(haul)) < 0.04, age, np.nan),
        }
        res = fm.TrawlSurvey("~ stratum + age", fish, **design).fit()
        covered += list(res.conf_int().eval("lower < 750 < upper"))
        old += list(res.conf_int(method="log_t").eval("lower < 750 < upper"))
        warned.append("age_key_error" in codes(res))
    assert np.mean(old) < 0.88
    assert np.mean(covered) > 0.935
    assert np.mean(warned) > 0.8
