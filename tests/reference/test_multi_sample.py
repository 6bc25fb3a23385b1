import numpy as np
import pandas as pd
import pytest
from scipy import special

import fishmod as fm
import fishmod_petersen
from fishmod_petersen.darroch import profile
from fishmod_petersen.frequencies.mixtures import expansion
from fishmod_petersen.schnabel import assumptions, estimators

# Our names for the further estimates, and the cases'.
NAMES = {
    "se from the scatter": "se_empirical",
    "se for planning": "se_approx",
    "moment estimate": "N_moment",
    "catchability": "q",
}


def found_in(res, case):
    lower, upper = res.interval(case.alpha, case.options.get("interval"))
    found = {"N": res.estimate, "se": res.se, "se_model": res.se, "lower": lower, "upper": upper}
    others = res.auxiliary.rename(NAMES)
    return found | {
        "loglik": res.llf,
        "aic": res.aic,
        **others["estimate"],
        **others["se"].add_suffix("_se"),
    }


def outcome(test):
    return {"statistic": test.statistic, "df": test.df, "p_value": test.pvalue}


def census(case, **inputs):
    table = case.table()
    return fm.Schnabel(
        "history ~ 1" if "history" in table else "cbind(caught, recaptured, released) ~ 1",
        table,
        **inputs,
    )


@pytest.mark.cases(
    "multi-sample",
    "darroch",
    "schnabel",
    "schnabel_binomial",
    "mean_petersen",
    "overton",
    "schumacher_eschmeyer",
    "tanaka",
    "marten",
)
def test_schnabel_census(case):
    model = census(case)
    res = model.fit(case.method, chapman=case.options.get("chapman", False))
    (study,) = model._studies
    found = found_in(res, case) | {
        "log10_N_se": res.cv / np.log(10),
        "N_profile": profile(study.n, study.seen, 0.05)[0],
    }
    found["delta"] = estimators.finite_population(
        study, res.estimate, study.removed * (case.method == "overton")
    )
    if case.method == "tanaka":  # the default stops at the animals seen
        found["lower"], found["upper"] = res.interval(method="fieller")
    case.check(found | {"p_value": res.tests["pvalue"].get("equal_catchability")})


@pytest.mark.cases("multi-sample", "inverse_schnabel")
def test_inverse_census(case):
    stop = "marked" if case.options["fixed"] == "recaptures" else "unmarked"
    case.check(found_in(census(case, stop=stop).fit(), case))


@pytest.mark.cases("multi-sample", "sequential_single")
def test_one_fish_at_a_time(case):
    draws, recaptures = case.data.values()
    table = {"caught": np.ones(draws), "recaptured": np.arange(draws) >= draws - recaptures}
    case.check(found_in(fm.Schnabel("cbind(caught, recaptured) ~ 1", table).fit(case.method), case))


@pytest.mark.cases("multi-sample", "poisson_shortest_limits")
def test_shortest_poisson_limits(case):
    res = fm.Schnabel(
        "cbind(n, m) ~ 1", {"n": [1000, 1000], "m": [0, case.data["recaptures"]]}
    ).fit("schnabel")
    lower, upper = (
        np.array(res.interval(case.alpha, "poisson_shortest")) * case.data["lambda"] / 1e6
    )
    case.check({"lower": lower, "upper": upper})


@pytest.mark.cases("multi-sample", "chapman_overton_test")
def test_two_censuses(case):
    case.check(
        outcome(fishmod_petersen.chapman_overton_test(*zip(*case.data.values(), strict=True)))
    )


@pytest.mark.cases("multi-sample", "history_summary")
def test_history_summary(case):
    table = fishmod_petersen.history_summary(case.table()).set_axis(list("nmuMvf"), axis=1)
    case.check(
        {f"{name}[{i}]": n for (i, name), n in table.stack().items()} | {"r": table["u"].sum()}
    )


@pytest.mark.cases(
    "multi-sample",
    "history_gof_test",
    "chapman_sign_test",
    "leslie_dilution_test",
    "leslie_catchability_test",
)
def test_assumptions(case):
    model = census(case)
    res, histories = model.fit(), model._studies[0].histories
    if case.method == "leslie_catchability_test":
        found = res.tables["cohorts"].loc[case.options["cohort"]].rename({"pvalue": "p_value"})
    elif case.method == "chapman_sign_test":
        (d, _), (x, _) = assumptions.sign_tests(*histories).values()
        found = {
            "D": d,
            "X": x,
            "z_D": res.tests.statistic["sign_joined"],
            "z_X": res.tests.statistic["sign_within"],
        }
    else:
        found = outcome(res.tests.loc[case.method.removesuffix("_test")])
        found |= {
            f"theta[{i + 1}]": theta for i, theta in enumerate(assumptions.dilution(*histories)[0])
        }
    case.check(found)


@pytest.mark.cases(
    "multi-sample",
    "geometric",
    "geometric_regression",
    "truncated_poisson",
    "craig",
    "truncated_binomial",
    "truncated_negative_binomial",
    "beta_binomial",
    "chao",
    "jackknife",
    "loglinear",
)
def test_frequencies(case):
    table, options = case.table(), dict(case.options)
    model = fm.CaptureFrequencies(
        f"{table.columns[0]} ~ 1", table, occasions=options.pop("occasions", None)
    )
    res = model.fit("brass" if options.pop("fit", None) == "brass" else case.method, **options)
    found, tests = found_in(res, case), res.tests
    if "goodness_of_fit" in tests.index:
        found |= outcome(tests.loc["goodness_of_fit"])
        found |= {f"expected[{x}]": n for x, n in res.tables["frequencies"]["expected"].items()}
    if "dispersion" in tests.index:
        found |= {
            "dispersion": tests.statistic["dispersion"],
            "dispersion_p": tests.pvalue["dispersion"],
        }
    if "deviance" in tests.index:
        found |= {"deviance": tests.statistic["deviance"], "df": tests.df["deviance"]}
    if "orders" in res.tables:
        orders = res.tables["orders"].set_axis(["N", "se", "p"], axis=1)
        found |= {f"{name}_{k}": value for (k, name), value in orders.stack().items()}
    case.check(found)


@pytest.mark.cases("horvitz-thompson", "beta_binomial")
def test_yuans_beta_binomial(case):
    options, forms = case.options, {"n1": "at_zero", "n2": "mean", "n3": "mean_inverse"}
    if "alpha" in options:
        found = {
            k: options["n"] * expansion(options["alpha"], options["beta"], options["occasions"], v)
            for k, v in forms.items()
        }
        case.check(found | {"mean_p": options["n"] / found["n2"]})
        return
    table = case.table("frequencies")
    model = fm.CaptureFrequencies(
        "captures ~ 1", table, occasions=options["occasions"], columns={"freq": "animals"}
    )
    res, full, f = model.fit("beta_binomial"), model.fit("n_full"), table["animals"]
    found = {
        form: model.fit("beta_binomial", averaging=name).estimate for form, name in forms.items()
    }
    assert found["n3"] == np.inf
    found |= {**res.auxiliary["estimate"], **full.auxiliary["estimate"].add_suffix("_full")}
    found |= {
        "n_full": full.estimate,
        "loglik_full": full.llf,
        "se_n2": res.se,
        "mean_p": f.sum() / res.estimate,
    }
    found["loglik_conditional"] = (
        res.llf + special.gammaln(f.sum() + 1) - special.gammaln(f + 1).sum()
    )
    case.check(found | dict(zip(["profile_lower", "profile_upper"], full.interval(), strict=True)))


@pytest.mark.cases("multi-sample", "eberhardt")
def test_eberhardt(case):
    n1, n2, m = case.data.values()
    res = fm.CaptureFrequencies(
        "captures ~ 1", {"captures": [1, 2], "freq": [n1 + n2 - 2 * m, m]}, occasions=2
    ).fit("eberhardt")
    assert fm.Petersen("cbind(n1, n2, m2) ~ 1", case.table()).fit("eberhardt").se == pytest.approx(
        res.se
    )
    case.check(found_in(res, case))


@pytest.mark.cases("multi-sample", "petersen_heterogeneity_ratio")
def test_petersens_bias(case):
    case.check({"ratio": fishmod_petersen.petersen_heterogeneity_ratio(**case.data)})


@pytest.mark.cases("multi-sample", "residence_time")
def test_residence(case):
    res = fm.ResidenceTime("cbind(span, between) ~ 1", case.table()).fit(case.options["fit"])
    case.check({**res.params, **res.bse.add_suffix("_se"), "cov": res.cov_params().iloc[0, 1]})


@pytest.mark.cases("multi-sample", "single_recapture", "mitra_test")
def test_single_recapture(case):
    released, caught, recoveries = case.data.values()
    table = pd.DataFrame(
        {"released": released, "caught": caught, "recaptured": np.sum(recoveries, axis=0)}
    )
    marks = case.options.get("marks", "added")
    res = fm.SingleRecapture(
        "cbind(released, caught, recaptured) ~ 1", table, marks=marks, recoveries=recoveries
    ).fit()
    case.check(found_in(res, case) | outcome(res.tests.loc["mitra"]))


@pytest.mark.cases("multi-sample", "zippin", "carle_strub", "two_pass", "leslie", "delury")
def test_removal(case):
    options = (
        {"prior": tuple(case.options.values())} if case.method == "carle_strub" else case.options
    )
    res = fm.Removal("catch ~ 1", case.table()).fit(case.method, **options)
    found = found_in(res, case)
    if "t" in res.interval_methods:
        found["lower"], found["upper"] = res.interval(method="t")
    case.check(found)
