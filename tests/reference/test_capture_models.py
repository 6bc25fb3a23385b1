import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
from fishmod.capture.checks.goodness import hosmer_lemeshow
from fishmod_horvitz_thompson import gear_efficiency, herded_share

# Each derived column of the cases, as a user would write it in the formula.
TERMS = {
    "l30": "I(length - 30)",
    "lc": "center(length)",
    "lbar": "group_mean(length, haul)",
    "dl": "center(length, haul)",
    "off": "log(escaped_raise / retained_raise)",
    "period": "factor(period)",
}


def written(formula):
    return re.sub(r"\w+", lambda word: TERMS.get(word[0], word[0]), formula)


def r_name(name):
    for short, term in TERMS.items():
        name = name.replace(term, short)
    return "(Intercept)" if name == "Intercept" else re.sub(r"\[T\.(.*?)\]", r"\1", name)


def table_of(case):
    options = case.options
    if not case.data:
        return pd.DataFrame({key: options[key] for key in ("length", "retained")})
    table = case.table()
    for column, kept in options.get("subset", {}).items():
        table = table[table[column].isin(np.atleast_1d(kept))]
    return table


def fit(case, curve="logistic", formula="formula"):
    text = case.options[formula] + " + offset(off)" * ("sampling_fractions" in case.options)
    return fm.CaptureModel(written(text), table_of(case), curve=curve).fit(
        case.options.get("nAGQ", 1)
    )


def coefficients(res, codes):
    found = {"loglik": res.llf, "aic": res.aic, "boundary": "boundary" in codes(res)}
    for name, row in res.summary_frame().iterrows():
        if name in ("gamma", "kappa"):
            found |= {name: row["estimate"], f"se_{name}": row["se"]}
        found |= {f"coef[{r_name(name)}]": row["estimate"], f"se[{r_name(name)}]": row["se"]}
    return found


def lengths(res, relative=False):
    rows, suffix = res.selectivity(relative=relative), "_relative" * relative
    return {**rows.params.add_suffix(suffix), **rows.bse.add_prefix("se_").add_suffix(suffix)}


def outcome(test):
    return {"statistic": test.statistic, "df": test.df, "p_value": test.pvalue}


def saturated(table):
    kept = table["incidence" if "incidence" in table else "retained"]
    met = table["size"] if "size" in table else kept + table.get("escaped", 1 - kept)
    return stats.binom.logpmf(kept, met, kept / met.clip(lower=1)).sum()


@pytest.mark.cases("capture-models", "logistic")
def test_logistic(case, codes):
    if case.expected.get("separation"):
        with pytest.raises(fm.EstimationError, match="separation"):
            fit(case)
    else:
        res = fit(case)
        case.check(
            coefficients(res, codes) | {"deviance": 2 * (saturated(table_of(case)) - res.llf)}
        )


@pytest.mark.cases("capture-models", "asymptote", "richards")
def test_curves_with_a_shape(case, codes):
    res = fit(case, case.method)
    found = coefficients(res, codes) | lengths(res) | lengths(res, relative=True)
    if found.get("kappa") == 0:
        found |= {f"gompertz_{name}": value for name, value in found.items()}
    case.check(found | {"lrt_statistic": res.tests.loc["logistic", "statistic"]})


@pytest.mark.cases("capture-models", "l50_sr")
def test_selectivity(case):
    case.check(lengths(fit(case)))


@pytest.mark.cases("capture-models", "mixed_logistic")
def test_mixed(case, codes):
    res = fit(case)
    found = coefficients(res, codes) | {"lrt_p_value": res.tests.loc["no_random_effects", "pvalue"]}
    for name, variance in zip(res.random_cov, np.diag(res.random_cov), strict=True):
        found[f"sd[{r_name(name)}]"] = variance**0.5
        found[f"se_sd[{r_name(name)}]"] = res.auxiliary.loc[f"sd({name})", "se"]
    case.check(found | {"corr": res.auxiliary["estimate"].iloc[-1]})


@pytest.mark.cases("capture-models", "conditional_modes")
def test_conditional_modes(case):
    res = fit(case)
    found = {f"mode[{haul}]": mode for haul, mode in res.random_effects["Intercept"].items()}
    errors = res.tables["random_effects_se"]["Intercept"]
    case.check(found | {f"cond_sd[{haul}]": error for haul, error in errors.items()})


@pytest.mark.cases("capture-models", "boundary_lrt")
def test_boundary_tests(case):
    res = fit(case)
    if "~" in case.options["null"]:
        case.check(outcome(res.lr_test(fit(case, formula="null"))))
    else:
        case.check(outcome(res.tests.loc["no_random_effects"]))


@pytest.mark.cases("capture-models", "hosmer_lemeshow")
def test_hosmer_lemeshow(case):
    case.check(outcome(fit(case).tests.loc["hosmer_lemeshow"]))


@pytest.mark.cases("capture-models", "hosmer_lemeshow_table")
def test_hosmer_lemeshow_from_printed_cells(case):
    case.check(outcome(hosmer_lemeshow(*map(np.array, case.options.values()))))


@pytest.mark.cases("capture-models", "predict_new_haul")
def test_a_new_haul(case):
    options = case.options
    sd = np.array([options["sd_intercept"], options["sd_slope"]])
    res = fm.CaptureModel.from_params(
        "~ lbar + I(length - lbar) + (1 + I(length - lbar) | haul)",
        list(options["coef"].values()),
        random_cov=np.outer(sd, sd) * [[1, options["corr"]], [options["corr"], 1]],
    )
    new = pd.DataFrame({"length": options["length"], "lbar": options["lbar"]}, options["length"])
    predicted = [res.predict(new, averaging) for averaging in ("at_zero", "mean", "mean_inverse")]
    case.check({f"{each.name}[{length}]": r for each in predicted for length, r in each.items()})


@pytest.mark.cases("capture-models", "uncentre")
def test_centring_is_a_reparametrisation(case):
    options = case.options
    formula = f"~ I(length - {options['centre']})"
    res = fm.CaptureModel.from_params(formula, [options["intercept"], options["slope"]])
    at_zero, at_one = stats.logistic.ppf(res.predict({"length": [0, 1]}))
    case.check({"intercept": at_zero, "slope": at_one - at_zero})


@pytest.mark.cases("capture-models", "capture_probability")
def test_gear_efficiency(case):
    found = gear_efficiency(
        **dict(
            zip(
                ["retention", "herding", "wing_area", "bridle_area"],
                case.options.values(),
                strict=True,
            )
        )
    )
    case.check(found.rename({"probability": "p"}))


@pytest.mark.cases("capture-models", "herding")
def test_herding(case):
    case.check({"h": herded_share(**{k: v for k, v in case.options.items() if k != "step"})})
