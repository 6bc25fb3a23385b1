"""Catch curves: the mathematics, and age tables as agencies keep them."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import fishmod as fm
from fishmod.cli.main import main

AGES = pd.DataFrame({"age": [1, 2, 3, 4, 5, 6, 7], "catch": [41, 160, 102, 49, 37, 12, 6]})
UNEVEN = AGES.assign(catch=[41, 160, 130, 31, 62, 9, 11])


def fit(table, formula="catch ~ 1", **options):
    return fm.CatchCurve(formula, table).fit(**options)


def numbers(res):
    return [res.estimate, res.se, *res.interval(), *res.auxiliary.loc["Z"]]


def test_chapman_robson_and_its_variance_are_unbiased():
    """Given n fish, their total age is negative binomial; so the means can be enumerated."""
    n, s, totals = 40, 0.6, np.arange(15, 150)
    fits = [
        fit({"age": [0, total], "catch": [n - 1, 1]}, first_age=0, dispersion=1) for total in totals
    ]
    chance = stats.nbinom.pmf(totals, n, 1 - s)
    estimates, errors = np.array([(res.estimate, res.se) for res in fits]).T
    assert chance @ estimates == pytest.approx(s, rel=1e-5)
    assert chance @ errors**2 == pytest.approx(chance @ (estimates - s) ** 2, rel=1e-4)


def test_a_table_that_was_cut_short_beforehand_warns():
    young = AGES.query("age <= 5")
    assert "method='truncated'" in " ".join(d.message for d in fit(young, last_age=5).diagnostics)
    assert not fit(young, last_age=5, method="truncated").diagnostics


def test_truncated_agrees_with_a_quasi_poisson_regression():
    import statsmodels.api as sm

    used = UNEVEN.query("2 <= age <= 6")
    glm = sm.GLM(used.catch, sm.add_constant(used.age), sm.families.Poisson()).fit(scale="X2")
    res = fit(UNEVEN, first_age=2, last_age=6)
    assert "truncated" in str(res.summary())
    assert list(res.auxiliary.loc["Z"]) == pytest.approx([-glm.params.age, glm.bse.age], rel=1e-5)
    assert res.auxiliary.estimate["c_hat"] == pytest.approx(glm.scale, rel=1e-5)


def test_a_plus_group_agrees_with_a_binomial_regression():
    """Each fish is a run of years survived, ended by a death unless it is in the plus group."""
    import statsmodels.api as sm

    table = {"age": ["3", "4", "5", "6+"], "catch": [102, 49, 37, 18]}
    res = fit(table, first_age=3, dispersion=1)
    survived_and_died = np.array([[104, 102], [55, 49], [18, 37]])
    glm = sm.GLM(survived_and_died, np.ones(3), sm.families.Binomial()).fit()
    s = special.expit(glm.params[0])
    assert res.estimate == pytest.approx(s)
    # The regression has the observed information, and the catch curve the expected.
    assert res.se == pytest.approx(glm.bse[0] * s * (1 - s), rel=0.02)


def test_the_default_limits_are_logit_with_t_and_a_given_dispersion_has_z():
    plain, wide = fit(UNEVEN, dispersion=1), fit(UNEVEN)
    assert wide.se == pytest.approx(plain.se * wide.auxiliary.estimate["c_hat"] ** 0.5)
    assert fit(UNEVEN, dispersion=4).se == pytest.approx(2 * plain.se)
    for res, quantile in ((wide, stats.t.ppf(0.975, 3)), (plain, stats.norm.ppf(0.975))):
        s = res.estimate
        half = quantile * res.se / (s * (1 - s))
        assert res.interval() == pytest.approx(special.expit(special.logit(s) + np.r_[-half, half]))


def test_the_summary_names_a_default_first_age():
    assert numbers(fit(AGES)) == numbers(fit(AGES, first_age=3))
    assert "one above the most numerous" in str(fit(AGES).summary())


def test_fit_overrides_the_constructor_for_that_fit_alone():
    model = fm.CatchCurve("catch ~ 1", UNEVEN, first_age=2)
    assert numbers(model.fit(first_age=3)) == numbers(fit(UNEVEN))
    assert numbers(model.fit()) == numbers(fit(UNEVEN, first_age=2))


LAYOUTS = {
    "a row per fish": ("~ 1", pd.DataFrame({"Age": AGES.age.repeat(AGES.catch)})),
    "freq": ("~ 1", AGES.rename(columns={"catch": "freq"})),
    "freq on the left": ("freq ~ 1", AGES.rename(columns={"catch": "freq"})),
    "as in FSA": ("catch ~ age", AGES),
    "another heading": ("catch ~ 1", AGES.rename(columns={"age": "Age class"})),
    "text": ("catch ~ 1", AGES.assign(age=[" 1", "2.0", "Age 3", "age-4", "5 yr", "6", "7"])),
    "all with a plus": ("catch ~ 1", AGES.assign(age=AGES.age.astype(str) + "+")),
    "categories": ("catch ~ 1", AGES.assign(age=pd.Categorical(AGES.age, range(12)))),
    "young of the year": (
        "catch ~ 1",
        pd.concat([AGES, pd.DataFrame({"age": ["0+"], "catch": 5})]),
    ),
    "rows of 0": ("catch ~ 1", pd.concat([AGES, pd.DataFrame({"age": [8, "9+"], "catch": 0})])),
    "a total": ("catch ~ 1", pd.concat([AGES, pd.DataFrame({"age": ["Total"], "catch": 407})])),
    "two nets": (
        "catch ~ 1",
        pd.concat([AGES.assign(net="a", catch=5), AGES.assign(net="b", catch=AGES.catch - 5)]),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_agree(layout, codes):
    formula, table = LAYOUTS[layout]
    res = fit(table, formula)
    assert numbers(res) == pytest.approx(numbers(fit(AGES)))
    assert codes(res) == ({"total_row"} if layout == "a total" else set())


def test_an_absent_age_is_a_catch_of_0():
    zero = AGES.assign(catch=AGES.catch.where(AGES.age != 6, 0))
    assert numbers(fit(AGES[AGES.age != 6])) == numbers(fit(zero))


@pytest.mark.parametrize("label", ["6+", "6 +", ">5", ">=6", "≥6"])
def test_a_plus_group_is_not_read_as_one_age(label):
    table = {"age": [3, 4, 5, label], "catch": [102, 49, 37, 18]}
    assert fit(table, first_age=3).estimate == pytest.approx(177 / 365)
    for options in ({"method": "heincke"}, {"last_age": 5}):
        whole = numbers(fit(AGES, first_age=3, **options))
        assert numbers(fit(table, first_age=3, **options)) == pytest.approx(whole)
    with pytest.raises(fm.DataError, match="lies in the plus group"):
        fit(table, first_age=3, last_age=6)


def test_heincke_needs_only_the_first_age_and_the_rest_and_warns(codes):
    res = fit({"age": ["3", "4+"], "catch": [102, 104]}, method="heincke", first_age=3)
    assert res.estimate == pytest.approx(104 / 206)
    assert codes(res) == {"overdispersion"}
    assert "c_hat" not in res.auxiliary.index


def test_unaged_fish_are_left_out_and_counted():
    res = fit(pd.concat([AGES, pd.DataFrame({"age": [np.nan], "catch": 30})]))
    assert numbers(res) == numbers(fit(AGES))
    assert [each.code for each in res.diagnostics] == ["rows_dropped"]
    assert "30 of 437 fish" in res.diagnostics[0].message


def test_years_and_groups_stand_alone(codes):
    table = pd.concat(
        [AGES.assign(year=2021), UNEVEN.assign(year=2022), AGES.head(3).assign(year=2023)]
    )
    res = fit(table, first_age={2021: 2, 2022: None, 2023: 2})
    assert list(res.conf_int().loc[2021]) == pytest.approx(fit(AGES, first_age=2).interval())
    assert list(res.conf_int().loc[2022]) == pytest.approx(fit(UNEVEN).interval())
    assert np.isnan(res.params[2023])
    assert codes(res) == {"no_estimate"}
    assert list(res.auxiliary.loc["year 2022: Z"]) == list(fit(UNEVEN).auxiliary.loc["Z"])


@pytest.mark.parametrize(
    ("table", "options", "code", "words"),
    [
        (AGES, {"first_age": 0}, "poor_fit", "rises from 0"),
        (AGES.assign(age=[1, 2, 3, 4, 5, 6, 99]), {}, "poor_fit", "reach age 99"),
        (AGES.assign(age=[1, 2, 3, 4, 5, 6, 1100], catch=[1, 9e6, 4e6, 2e6, 1e6, 5e5, 1]), {},
         "poor_fit", "reach age 1100"),
        (UNEVEN, {"dispersion": 1}, "overdispersion", "too small"),
        (AGES.assign(species=list("abababa")), {}, "unused_column", "'species'"),
    ],
)  # fmt: skip
def test_doubts(table, options, code, words):
    assert any(d.code == code and words in d.message for d in fit(table, **options).diagnostics)


@pytest.mark.parametrize(
    ("table", "options", "error", "words"),
    [
        (AGES, {"first_age": 6}, fm.EstimationError, "3 ages or more"),
        (AGES, {"first_age": 30}, fm.EstimationError, "3 ages or more"),
        (AGES, {"first_age": 7, "last_age": 9, "method": "truncated"}, fm.EstimationError, "older"),
        (AGES, {"first_age": 0, "last_age": 2}, fm.EstimationError, "does not decline"),
        (AGES, {"first_age": 0, "method": "heincke"}, fm.EstimationError, "would be 1"),
        (AGES.assign(catch=0), {}, fm.EstimationError, "No fish"),
        (AGES.assign(age=np.nan), {}, fm.EstimationError, "No fish"),
        ({"age": [4], "catch": [1]}, {"first_age": 0}, fm.EstimationError, "one fish"),
        ({"age": ["4+"], "catch": [9]}, {"first_age": 0}, fm.EstimationError, "plus group"),
        (AGES.assign(age=AGES.age / 2), {}, fm.DataError, "whole number"),
        (AGES.assign(catch=AGES.catch / 2), {}, fm.DataError, "whole number"),
        (AGES.assign(age=AGES.age - 2), {}, fm.DataError, "negative"),
        (AGES.assign(age=AGES.age * 10**9), {}, fm.DataError, "at most"),
        (AGES.assign(age=[1, 2, 3, 4, 5, 6, "7-9"]), {}, fm.DataError, "not an age"),
        (AGES.assign(freq=2), {}, fm.DataError, "Both 'freq'"),
        (AGES[["catch"]], {}, fm.DataError, "age"),
        (AGES, {"first_age": 2.5}, fm.DataError, "whole number"),
        (AGES, {"first_age": {"Mud": 2}}, fm.DataError, "no value"),
        (AGES, {"first_age": 4, "last_age": 3}, fm.DataError, "below first_age"),
        (AGES, {"last_age": 5, "method": "heincke"}, fm.DataError, "all older fish"),
        (AGES, {"dispersion": 0.5}, fm.DataError, "at least 1"),
        (AGES, {"dispersion": "pearson"}, fm.DataError, "a number or 'tests'"),
    ],
)
def test_refusals(table, options, error, words):
    with pytest.raises(error, match=words):
        fit(table, **options)


@pytest.mark.parametrize("formula", ["age ~ 1", "cbind(age, catch) ~ 1", "catch ~ log(age)"])
def test_other_formulas_are_refused(formula):
    with pytest.raises(fm.FormulaError):
        fm.CatchCurve(formula, AGES)


@pytest.mark.parametrize("options", [{}, {"last_age": 6}, {"method": "heincke", "dispersion": 3}])
def test_the_bootstrap_keeps_the_overdispersion_and_carries_mortality(options):
    res = fit(UNEVEN.assign(catch=[41, 1060, 630, 361, 222, 119, 61]), **options)
    drawn = res.bootstrap(400, seed=1)
    assert drawn.se == pytest.approx(res.se, rel=0.15)
    z = drawn.blocks["auxiliary"].replicates["Z"]
    assert drawn.auxiliary.se["Z"] == pytest.approx(z.std())
    np.testing.assert_allclose(z, -np.log(drawn.replicates["total"]), atol=0.005)


def test_the_plot_has_log_catches_and_a_line_of_slope_log_survival(figures):
    res = fit(AGES[AGES.age != 6])
    used, unused, line, empty = res.plot("curve").lines
    np.testing.assert_allclose(np.exp(used.get_ydata()), [102, 49, 37, 6])
    np.testing.assert_allclose(np.diff(line.get_ydata()), np.log(res.estimate))
    assert (list(unused.get_xdata()), list(empty.get_xdata())) == ([1, 2], [6])


def test_the_command_line(tmp_path, capsys):
    AGES.to_csv(path := tmp_path / "ages.csv", index=False)
    options = ["--first-age", "2", "--last-age", "6", "--dispersion", "2", "--format", "csv"]
    main(["fit", "CatchCurve", "catch ~ 1", str(path), *options])
    expected = fit(AGES, first_age=2, last_age=6, dispersion=2)
    assert str(expected.se)[:8] in capsys.readouterr().out
