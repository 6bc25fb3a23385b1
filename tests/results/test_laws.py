"""The six laws of default limits, on seeded studies that include empty and hopeless groups."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
from fishmod.plugin import Estimates, Example, Hypothesis, Model
from fishmod.testing import check_estimator

SEEDS = range(8)


def removal(rng):
    chances = rng.choice([0.15, 0.3, 0.6], 4)
    sizes = rng.choice([0, 6, 40, 300], 4, replace=False)
    catches = [
        np.bincount(rng.geometric(p, n), minlength=4)[1:4]
        for p, n in zip(chances, sizes, strict=True)
    ]
    data = pd.DataFrame({"site": np.repeat(list("abcd"), 3), "catch": np.ravel(catches)})
    return fm.Removal, "catch ~ site", data


def petersen(rng):
    data = pd.DataFrame({"site": list("abcd"), "n1": rng.integers(40, 200, 4), "n2": 90})
    return fm.Petersen, "cbind(n1, n2, m2) ~ site", data.assign(m2=rng.choice(30, 4) // 2)


def schnabel(rng):
    parts = []
    for site in "abcd":
        caught = rng.random((300, 4)) < rng.choice([0.03, 0.08, 0.3])
        again = caught & (caught.cumsum(axis=1) > 1)
        parts.append(pd.DataFrame({"site": site, "n": caught.sum(0), "m": again.sum(0)}))
    return fm.Schnabel, "cbind(n, m) ~ site", pd.concat(parts)


@pytest.fixture(params=[(make, seed) for make in (removal, petersen, schnabel) for seed in SEEDS])
def study(request):
    make, seed = request.param
    cls, formula, data = make(np.random.default_rng(seed))
    return lambda sites="abcd": cls(formula, data[data["site"].isin([*sites])]).fit()


def test_an_experiment_is_the_same_alone_as_beside_others(study):
    together = study()
    for site in "abcd":
        alone = study(site)
        for method in [None, *alone.interval_methods]:
            beside = together.summary_frame(method=method).loc[[site]]
            pd.testing.assert_frame_equal(alone.summary_frame(method=method), beside)


def test_a_total_reaches_as_high_as_any_experiment(study):
    res = study()
    rows = res.summary_frame()
    lower, upper = res.interval()
    assert upper >= (rows["upper"] + rows["seen"].sum() - rows["seen"]).max() * (1 - 1e-12)
    assert rows["seen"].sum() <= lower <= res.estimate


def test_what_rises_with_an_unbounded_group_is_unbounded(study):
    res = study()
    rows = res.summary_frame()
    for site in rows.index[np.isinf(rows["upper"])]:
        other = rows.drop(site).query("0 < estimate < inf").index[0]
        scaled = res.scale(fm.Uncertain(0.8, se=0.1))
        for rising in (res, res.scale(2), scaled, scaled.by(), res.difference(site, other)):
            assert rising.interval()[1] == np.inf
        if np.isfinite(rows.loc[site, "estimate"]):
            assert res.ratio(site, other).interval()[1] == np.inf
            assert res.ratio(other, site).interval()[0] == 0
            assert res.derive(lambda n, site=site: n[site] ** 2).interval()[1] == np.inf


def test_a_nearly_exact_factor_scales_the_limits(study):
    res = study()
    scaled = res.scale(fm.Uncertain(3, se=1e-9))
    np.testing.assert_allclose(scaled.conf_int(), 3 * res.conf_int(), rtol=1e-6)
    np.testing.assert_allclose(scaled.interval(), 3 * np.array(res.interval()), rtol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sum_has_one_interval_however_it_is_reached(seed):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([["x", "y"], ["a", "b"], [1, 2]], names=["lake", "sex", "k"])
    data = index.to_frame(index=False).assign(n1=80, n2=90, m2=rng.integers(2, 20, 8))
    res = fm.Petersen("cbind(n1, n2, m2) ~ lake + sex + k", data).fit()
    for each in (res, res.scale(fm.Uncertain(2, se=0.2))):
        assert each.by("lake").interval() == each.by("sex", "k").by().interval() == each.interval()
        nested = each.by("lake", "sex").by("lake")
        pd.testing.assert_frame_equal(nested.conf_int(), each.by("lake").conf_int())


def test_a_survey_has_one_interval_whichever_groups_it_reports():
    study = fm.TrawlSurvey.example()
    plain, *others = (
        fm.TrawlSurvey(formula, study.data, **study.inputs).fit().interval()
        for formula in ("~ 1", "~ stratum", "~ age", "~ stratum + length")
    )
    np.testing.assert_allclose(others, [plain] * 3)


@pytest.mark.parametrize(("catch", "narrow"), [([21, 15, 12], True), ([300, 140, 75], False)])
def test_a_narrow_bootstrap_says_so(catch, narrow, codes):
    res = fm.Removal("catch ~ 1", {"catch": catch}).fit()
    assert ("bootstrap_narrow" in codes(res.bootstrap(199, seed=1))) == narrow


LAKES = {"lake": ["a", "b"], "n1": [100, 150], "n2": [100, 120], "m2": [5, 12]}


def test_products_ratios_and_differences_follow_zou_and_donner():
    res = fm.Petersen("cbind(n1, n2, m2) ~ lake", LAKES).fit()
    (a, low_a, high_a), (b, low_b, high_b) = res.summary_frame()[
        ["estimate", "lower", "upper"]
    ].values
    difference = a - b - np.hypot(a - low_a, high_b - b), a - b + np.hypot(high_a - a, b - low_b)
    assert res.difference("a", "b").interval() == pytest.approx(difference)
    down = np.hypot(np.log(a / low_a), np.log(high_b / b))
    up = np.hypot(np.log(high_a / a), np.log(b / low_b))
    assert res.ratio("a", "b").interval() == pytest.approx(a / b * np.exp([-down, up]))
    of_factor = stats.norm.ppf(0.975) * np.sqrt(np.log(1 + 0.05**2))
    scaled = res.scale(fm.Uncertain(2, se=0.1))
    upper = 2 * a * np.exp(np.hypot(np.log(high_a / a), of_factor))
    assert scaled.conf_int().loc["a", "upper"] == pytest.approx(upper)
    assert scaled.ratio("a", "b").interval() == res.ratio("a", "b").interval()


def test_a_monotone_function_of_one_group_takes_its_limits():
    res = fm.Petersen("cbind(n1, n2, m2) ~ lake", LAKES).fit()
    lower, upper = res.conf_int().loc["a"]
    assert res.derive(lambda n: 100 / n["a"]).interval() == pytest.approx(
        (100 / upper, 100 / lower)
    )


def test_an_empty_site_adds_nothing_to_the_limits_of_a_sum():
    data = {"site": list("aaazzz"), "catch": [60, 25, 11, 0, 0, 0]}
    res = fm.Removal("catch ~ site", data).fit()
    assert res.interval() == pytest.approx(tuple(res.conf_int().loc["a"]))
    assert "for site z" in " ".join(res.summary().as_text().split())


def test_no_default_limit_of_an_abundance_is_negative(given):
    res = given([-50.0, 30], [900, 900], ["a", "b"], seen=[10, 40], default_interval="wald")
    assert res.conf_int()["lower"].tolist() == [0, 0]
    assert (res.conf_int(method="wald")["lower"] < 0).all()


class Tested(Model):
    __test__ = False

    def fit(self):
        def one(i):
            test = Hypothesis("All is well", 0, 1, self.data.numbers("p")[i])
            findings = test.finding("poor_fit", "It is not.")
            return self.results(Estimates(1, {"x": [1]}), method="one", diagnostics=findings)

        return self.each_group(self.groups(), one)


@pytest.mark.parametrize(
    ("small", "flagged"),
    [([0.004], False), ([0.00009], True), ([0.0009] * 10, True), ([0.0009] * 5, False)],
)
def test_false_alarms_are_held_over_the_whole_table(small, flagged, codes):
    data = {"site": range(100), "p": small + [0.5] * (100 - len(small))}
    assert ("poor_fit" in codes(Tested("~ site", data).fit())) == flagged
    assert codes(Tested("~ 1", {"p": small[:1]}).fit()) == {"poor_fit"}


def test_numbers_of_fish_follow_a_factor_and_leave_with_another_total():
    model = Model("~ 1", {"year": [1]})

    def totals(columns=(), total=None):
        return Estimates(700.0 if total else 100.0, {"x": [16]}, area=50, retotal=totals)

    strata = pd.DataFrame({"size": [40.0], "size_se": [3.0], "chance": [0.2]})
    res = model.results(
        totals(),
        method="given",
        auxiliary={"untagged": (80, 3), "sigma": (5, 1)},
        tables={"strata": strata},
        amounts=["untagged", "size"],
    )
    scaled = res.scale(fm.Uncertain(2, se=0.2))
    assert scaled.auxiliary.to_numpy().tolist() == [[160, np.hypot(6, 16)], [5, 1]]
    assert scaled.tables["strata"].to_numpy().tolist() == [[80, 10, 0.2]]
    for each in (res, scaled, scaled.bootstrap(50, seed=1), res.by(total="weight")):
        assert each.tables["density"].iloc[0].tolist() == [each.estimate / 50, each.se / 50]
    weighed = res.by(total="weight")
    assert (list(weighed.auxiliary.index), list(weighed.tables)) == (["sigma"], ["density"])


def lawless(fault):
    class Lawless(Model):
        def fit(self):
            groups = self.groups()
            fish = groups.sum(self.data.numbers("fish"))
            fields = {"values": fish, "covariance": {"counting": fish}, "index": groups.index}
            return self.results(Estimates(**fields | fault(fish)), method="lawless")

        @classmethod
        def example(cls):
            data = pd.DataFrame({"reach": list("ab"), "fish": [55, 53]})
            return Example("fish ~ reach", data, experiments=True)

    return Lawless


def own(lower, upper):
    return {"intervals": {"own": lambda alpha: (lower, upper)}, "default_interval": "own"}


@pytest.mark.parametrize(
    ("fault", "law"),
    [
        (lambda n: own(n - 9, n + 9 * len(n)), "same alone"),
        (
            lambda n: own(n - 9, n + 500) | {"total": Estimates(n.sum(), {"counting": [n.sum()]})},
            "reaches as high",
        ),
    ],
)
def test_the_contract_holds_a_plugin_to_the_laws(fault, law):
    check_estimator(lawless(lambda n: {}))
    with pytest.raises(AssertionError, match=law):
        check_estimator(lawless(fault))


def test_an_infinite_estimate_keeps_its_lower_limit_in_later_steps():
    res = fm.Petersen("cbind(n1, n2, m2) ~ lake", LAKES | {"m2": [25, 0]}).fit("petersen")
    (low_a, high_a), (low_b, _) = res.conf_int().to_numpy()
    assert res.interval() == (low_a + low_b, np.inf)
    assert res.difference("a", "b").interval() == (-np.inf, high_a - low_b)
    assert res.ratio("b", "a").interval() == (pytest.approx(low_b / high_a), np.inf)


def test_a_ratio_of_net_passage_takes_in_the_limits_of_both_days(given):
    limits = own(np.array([150.0, -40]), np.array([250.0, 180]))
    res = given([200.0, -30], [400, 100], ["a", "b"], kind="total", **limits)
    assert res.ratio("b", "a").interval() == pytest.approx((-40 / 150, 180 / 150))
    assert res.ratio("a", "b").interval() == (-np.inf, np.inf)


def test_a_group_against_itself_is_exact():
    res = fm.Petersen("cbind(n1, n2, m2) ~ lake", LAKES).fit()
    assert res.ratio("a", "a").interval() == pytest.approx((1, 1))
    assert res.difference("a", "a").interval() == (0, 0)


def test_the_share_of_a_site_without_an_upper_limit_reaches_1():
    data = {"site": list("aaabbb"), "catch": [120, 50, 22, 9, 7, 4]}
    share = fm.Removal("catch ~ site", data).fit().derive(lambda n: n["b"] / n.sum())
    assert share.interval()[1] == pytest.approx(1, abs=1e-3)
