"""Removal tables as agencies keep them."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fishmod as fm

FSA = {"catch": [90, 75, 110, 70, 30, 22], "effort": [10, 10, 20, 20, 10, 10]}
KILOGRAMS = {"catch": [41.5, 33.2, 20.9, 15.4], "effort": [10, 11, 9, 10]}
WIDE = {"site": ["b", "a"], "pass1": [60, 40], "pass2": [22, 12], "pass3": [14, None]}


def fit(formula, data, method=None, **keywords):
    return fm.Removal(formula, data, **keywords).fit(method)


def size(*catch):
    return fit("catch ~ 1", {"catch": catch}).estimate


@pytest.mark.parametrize("name", ["pass", "Pass No", "run", "sweep", "shock", "occasion_no"])
def test_passes_are_ordered_under_their_other_names(name, codes):
    res = fit("catch ~ 1", {name: [1, 3, 2], "catch": [60, 14, 22]})
    assert (res.estimate, codes(res)) == (size(60, 22, 14), set())


def test_a_run_that_is_a_stock_or_a_group_is_no_pass(codes):
    catch = [60, 22, 14, 40, 12, 3]
    stocks = {"site": list("aaabbb"), "run": ["fall"] * 3 + ["spring"] * 3, "catch": catch}
    for res in fit("catch ~ site", stocks), fit("catch ~ run", stocks):
        assert (list(res.params), codes(res)) == ([size(60, 22, 14), size(40, 12, 3)], set())


def test_passes_that_restart_are_refused_with_the_column_that_explains_it():
    data = {"site": list("aaabbb"), "pass": [1, 2, 3] * 2, "catch": [60, 22, 14, 40, 12, 3]}
    with pytest.raises(fm.DataError, match="differ in 'site'"):
        fm.Removal("catch ~ 1", data)


def test_a_species_without_a_row_caught_none_but_a_site_may_have_fewer_passes(codes):
    data = {"species": list("tttss"), "occasion": [1, 2, 3, 1, 2], "catch": [60, 25, 11, 14, 9]}
    assert fit("catch ~ species", data).params["s"] == 23  # FSA, for 14, 9, 0
    sites = fit("catch ~ site", pd.DataFrame(data).rename(columns={"species": "site"}))
    assert (sites.params["s"], codes(sites) & {"absent_rows"}) == (size(14, 9), set())


def test_a_pass_missing_from_the_middle_caught_nothing_but_an_occasion_may_be_a_day():
    passes = fit("catch ~ 1", {"pass": [1, 2, 4], "catch": [30, 9, 4]})
    days = fit("catch ~ 1", {"occasion": [1, 2, 4], "catch": [30, 9, 4]})
    assert passes.summary_frame().equals(fit("catch ~ 1", {"catch": [30, 9, 0, 4]}).summary_frame())
    assert days.estimate == size(30, 9, 4)
    for res, said in (passes, "taken for 0"), (days, "follow one another"):
        assert [said in each.message for each in res.diagnostics if each.code == "absent_rows"] == [
            1
        ]


@pytest.mark.parametrize("name", ["seconds", "Effort (s)", "net_nights", "shock time", "time"])
def test_effort_under_another_name_is_doubted_only_where_it_matters(name, codes):
    data = {"site": list("aaabbb"), "pass": [1, 2, 3] * 2, "catch": [60, 22, 14, 40, 12, 3]}
    assert not codes(fit("catch ~ site", data | {name: [1210, 1185, 1190, 600, 610, 590]}))
    data[name] = [1200, 600, 900, 600, 610, 590]
    assert f"'effort': '{name}'" in fit("catch ~ site", data).diagnostics[0].message
    for effort in (name, None):
        assert "unused_column" not in codes(fit("catch ~ site", data, columns={"effort": effort}))


def test_a_time_that_is_a_duration_does_not_reverse_the_passes_in_silence(codes):
    assert "order_of_rows" in codes(
        fit("catch ~ 1", {"catch": [60, 22, 9], "time": [900, 880, 870]})
    )


@pytest.mark.parametrize("name", ["effort", "hours", "trap_nights"])
def test_catch_on_effort_is_leslies_regression(name):
    data = pd.DataFrame(FSA).rename(columns={"effort": name})
    assert fit(f"catch ~ {name}", data).estimate == pytest.approx(491.517, abs=1e-3)  # FSA
    sites = pd.concat([data.assign(site=site, occasion=range(1, 7)) for site in "ab"])
    res = fit(f"catch ~ {name} + site", sites)
    assert res.params.to_dict() == pytest.approx({"a": 491.517, "b": 491.517}, abs=1e-3)
    assert f"catch ~ {name} + site" in res.summary().as_text()


def test_an_effort_with_an_unknown_name_on_the_right_is_doubted(codes):
    data = {"catch": FSA["catch"], "f": FSA["effort"]}
    assert "ambiguous_counts" in codes(fit("catch ~ f", data))
    assert fit("catch ~ f", data, columns={"effort": "f"}).estimate == pytest.approx(491.517, 1e-5)


def test_an_effort_that_tells_experiments_apart_stays_a_group():
    data = {"effort": [1, 1, 1, 2, 2, 2], "occasion": [1, 2, 3] * 2, "catch": [60, 22, 14] * 2}
    assert list(fit("catch ~ effort", data).params) == [size(60, 22, 14)] * 2


@pytest.mark.parametrize("name", ["pass", "occasion", "run", "day"])
def test_the_pass_on_the_right_is_no_group(name):
    data = {"site": list("aaabbb"), name: [1, 3, 2] * 2, "catch": [60, 14, 22] * 2}
    assert list(fit(f"catch ~ site + {name}", data).params) == [size(60, 22, 14)] * 2


def test_a_column_per_pass_with_blank_last_passes(codes):
    res = fit("cbind(pass1, pass2, pass3) ~ site", WIDE)
    assert (res.params.to_dict(), codes(res)) == ({"a": size(40, 12), "b": size(60, 22, 14)}, set())
    long = pd.DataFrame(WIDE).melt("site", var_name="pass", value_name="catch")
    assert fit("catch ~ site", long).params.equals(res.params)
    assert "'pass3'" in fit("cbind(pass1, pass2) ~ site", WIDE).diagnostics[0].message
    with pytest.raises(fm.DataError, match="'pass2'.*last passes"):
        fit("cbind(pass1, pass2, pass3) ~ site", WIDE | {"pass2": [None, 12]})
    with pytest.raises(fm.DataError, match="differ in 'site'"):
        fit("cbind(pass1, pass2, pass3) ~ 1", WIDE)


def test_a_blank_beside_another_species_catch_is_doubted(codes):
    data = WIDE | {"species": WIDE["site"], "site": ["a", "a"]}
    assert "absent_rows" in codes(fit("cbind(pass1, pass2, pass3) ~ site + species", data))


def test_a_column_of_effort_per_pass(codes):
    catch = {"c1": [60], "c2": [45], "c3": [9]}
    right = fit("catch ~ 1", {"catch": [60, 45, 9], "effort": [1, 2, 1]}).estimate
    efforts = {"effort1": [1], "effort2": [2], "effort3": [1]}
    assert fit("cbind(c1, c2, c3) ~ 1", catch | efforts).estimate == right
    seconds = {"sec1": [500], "sec2": [1000], "sec3": [500]}
    assert "unused_column" in codes(fit("cbind(c1, c2, c3) ~ 1", catch | seconds))
    with pytest.raises(fm.FormulaError, match="is an effort"):
        fit("cbind(catch, effort) ~ 1", {"catch": [60], "effort": [10]})


@pytest.mark.parametrize(
    ("method", "ricker"), [("leslie", False), ("leslie", True), ("delury", False)]
)
def test_nothing_about_a_depletion_by_weight_depends_on_its_unit(method, ricker):
    tonnes = KILOGRAMS | {"catch": np.array(KILOGRAMS["catch"]) / 1000}
    fits = [
        fm.Removal("catch ~ 1", each).fit(method, ricker=ricker) for each in (KILOGRAMS, tonnes)
    ]
    errors = [each.bootstrap(300, seed=1).se for each in fits]
    assert errors[0] == pytest.approx(1000 * errors[1])
    assert errors[0] == pytest.approx(fits[0].se, rel=0.2)
    assert list(fits[0].tests.index) == ["no_depletion"]
    assert "fish" not in fits[0].summary().as_text()


def test_weights_take_leslies_line_and_no_method_for_counts():
    assert fit("catch ~ 1", KILOGRAMS).estimate == pytest.approx(157.3127)  # FSA
    assert fit("catch_kg ~ 1", {"catch_kg": [400, 200, 100]}).estimate == pytest.approx(800)
    with pytest.raises(fm.DataError, match="'leslie'"):
        fit("catch ~ 1", {"catch": KILOGRAMS["catch"]}, "zippin")
    with pytest.raises(fm.DataError, match="catch per effort"):
        fit("cpue ~ 1", {"cpue": KILOGRAMS["catch"]})


def test_two_weights_have_no_error(codes):
    res = fit("catch ~ 1", {"catch": [40.5, 13.5]})
    assert (res.estimate, codes(res)) == (pytest.approx(60.75), {"no_variance"})
    assert np.isnan(res.se)


def test_two_passes_at_equal_effort_are_seber_and_le_crens():
    data = {"catch": [60, 20]}
    leslie, seber = (
        fit("catch ~ 1", data, name).summary_frame() for name in ("leslie", "two_pass")
    )
    pd.testing.assert_frame_equal(leslie, seber)


def test_two_passes_with_an_effort_have_their_likelihoods_limits():
    res = fit("catch ~ 1", {"catch": [60, 20], "effort": [1210, 1185]})
    assert res.estimate == pytest.approx(90.96, abs=0.005)

    def llf(n):
        def cost(p):
            return -stats.binom.logpmf([60, 20], [n, n - 60], [p, p * 1185 / 1210]).sum()

        return -optimize.minimize_scalar(cost, bounds=(0.01, 0.99)).fun

    sizes = np.arange(80, 140)
    profile = np.array([llf(n) for n in sizes])
    inside = sizes[profile > profile.max() - 1.9207]
    assert res.interval() == (inside[0] - 1, inside[-1] + 1)


def test_the_error_of_two_unequal_passes_is_their_scatter(rng):
    catch = rng.multinomial(2000, [0.6, 0.4 * 0.3, 0.4 * 0.7], 300)[:, :2]
    data = {"site": np.repeat(range(300), 2), "catch": catch.ravel(), "effort": [2, 1] * 300}
    res = fit("catch ~ site", data)
    assert res.params.mean() == pytest.approx(2000, rel=0.01)
    assert res.bse.mean() == pytest.approx(res.params.std(), rel=0.1)


def test_a_site_with_two_passes_leaves_the_limits_of_the_others():
    longer = pd.DataFrame(FSA).assign(site="a")
    both = pd.concat([longer, pd.DataFrame({"catch": [60, 20], "effort": [12, 11], "site": "b"})])
    limits = fit("catch ~ site", both).conf_int()
    assert limits.loc["a"].equals(fit("catch ~ site", longer).conf_int().loc["a"])
    assert np.isfinite(limits.loc["b"]).all()


def test_a_survey_of_two_columns():
    data = {
        "year": 2020,
        "season": list("aaabbb"),
        "pass": [1, 2, 3] * 2,
        "catch": [60, 22, 14] * 2,
    }
    res = fit("catch ~ 1", data, columns={"survey": ["year", "season"]})
    assert list(res.bootstrap(20, seed=1).params) == [size(60, 22, 14)] * 2


def test_runs_numbered_through_the_whole_table_lack_nothing(codes):
    data = {"site": list("aaabbb"), "run": range(1, 7), "catch": [60, 25, 11, 40, 20, 5]}
    assert not codes(fit("catch ~ site", data))
