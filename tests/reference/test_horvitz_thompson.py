import numpy as np
import pandas as pd
import pytest

import fishmod as fm

COMPONENTS = {
    "sampling": "var_sampling",
    "sightability": "var_sightability",
    "capture model": "var_model",
}
INTERVALS = {"wald": "normal", "wong": "lognormal", "log_unseen": "lognormal_median"}


def capture_of(case):
    options = case.options
    if "probability" in options:
        return options["probability"]
    if "coefficients" in options:
        return fm.CaptureModel.from_params(
            options["formula"], options["coefficients"], options["covariance"]
        )
    if (published := case.table("model")) is not None:
        params = published.set_index("term")["estimate"]
        return fm.CaptureModel.from_params(
            options["formula"], params, published.filter(like="cov_")
        )
    fitted = fm.CaptureModel(options["formula"], case.table("trials")).fit()
    if options.get("treat_as_known"):
        return fm.CaptureModel.from_params(options["formula"], fitted.params)
    return fitted


def fit(case, left, *subsets):
    def chosen(table):
        masks = [
            (table[list(subset)] == pd.Series(subset)).all(axis=1) for subset in subsets if subset
        ]
        return table[np.any(masks, axis=0)] if masks else table

    design = {"strata": chosen(case.table("strata"))}
    options = {key: case.options[key] for key in ("variance", "lone_plot") if key in case.options}
    survey = chosen(case.table("survey"))
    return fm.HorvitzThompson(f"{left} ~ 1", survey, capture=capture_of(case), **design).fit(
        **options
    )


def moments(res):
    parts = res.variance_components.rename(COMPONENTS).to_dict()
    return {"estimate": res.estimate, "variance": res.se**2, **parts}


@pytest.mark.cases("horvitz-thompson", "logistic_fit")
def test_detection(case):
    res = capture_of(case)
    (intercept, voc), ((a, b), (_, c)) = res.params, res.cov_params().to_numpy()
    case.check(
        {
            "intercept": intercept,
            "voc": voc,
            "var_intercept": a,
            "cov_intercept_voc": b,
            "var_voc": c,
        }
    )


@pytest.mark.cases("horvitz-thompson", "total", without="form")
def test_total(case):
    res = fit(case, case.options["response"], case.options.get("where"))
    found = moments(res) | {"seen": res.summary_frame()["seen"].sum()}
    for method, name in INTERVALS.items():
        found[f"{name}_lower"], found[f"{name}_upper"] = res.interval(case.alpha, method)
    assert res.interval() == res.interval(method="wong")
    case.check(found)


@pytest.mark.cases("horvitz-thompson", "ratio", without="form")
def test_ratio(case):
    a, b = case.options["numerator"], case.options["denominator"]
    res = fit(case, f"cbind({a}, {b})", case.options.get("where"))
    (var_a, covariance), (_, var_b) = res.cov_params().to_numpy()
    found = dict(zip(["numerator", "denominator"], res.params, strict=True))
    found |= {"var_numerator": var_a, "var_denominator": var_b, "covariance": covariance}
    case.check(found | moments(res.ratio(a, b)))


@pytest.mark.cases("horvitz-thompson", "change")
def test_change(case):
    first, second = case.options["first"], case.options["second"]
    res = fit(case, case.options["response"], first, second)
    change = res.difference(second["year"], first["year"])
    growth = res.derive(lambda n: np.log(n[second["year"]] / n[first["year"]]))
    case.check(
        {
            "difference": change.estimate,
            "var_difference": change.se**2,
            "log_ratio": growth.estimate,
            "var_log_ratio": growth.se**2,
        }
    )
