import numpy as np
import pandas as pd
import pytest
from scipy import special

import fishmod as fm
from fishmod_horvitz_thompson.transects import half_normal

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

    design = (
        {"joint": case.table("joint")}
        if "form" in case.options
        else {"strata": chosen(case.table("strata"))}
    )
    options = {
        key: case.options[key] for key in ("variance", "lone_plot", "form") if key in case.options
    }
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


@pytest.mark.cases("horvitz-thompson", "total")
def test_total(case):
    res = fit(case, case.options["response"], case.options.get("where"))
    found = moments(res) | {"seen": res.summary_frame()["seen"].sum()}
    for method, name in INTERVALS.items():
        found[f"{name}_lower"], found[f"{name}_upper"] = res.interval(case.alpha, method)
    assert res.interval()[1] >= res.interval(method="wong")[1]
    case.check(found)


@pytest.mark.cases("horvitz-thompson", "ratio")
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


FORMS = {"n0": "observed", "n1": "at_zero", "n2": "mean", "n3": "mean_inverse"}


@pytest.mark.cases("horvitz-thompson", "mixed_logistic")
def test_mixed_detection(case):
    options = case.options
    formula = f"{options['formula']} + ({options['random'][1:]} | unit)"
    capture = fm.CaptureModel.from_params(
        formula, options["coefficients"], random_cov=options["random_covariance"]
    )
    survey = case.table("survey").assign(plot=1)
    strata = {"plots_sampled": [2], "plots_total": [2 / options["coverage"]]}
    model = fm.HorvitzThompson("count ~ 1", survey, capture=capture, strata=strata)
    found = {form: model.fit(averaging=FORMS[form]).estimate for form in ("n1", "n2", "n3")}
    case.check(found | {"mean_p": capture.predict(survey)[0]})


@pytest.mark.cases("horvitz-thompson", "trapping_point")
def test_trap_points(case):
    options = case.options
    within = "center(distance, subject)"
    capture = fm.CaptureModel.from_params(
        f"~ group_mean(distance, subject) + {within} + (1 + {within} || subject)",
        [options["intercept"], options["between"], options["within"]],
        random_cov=np.diag([options["sd_intercept"], options["sd_slope"]]) ** 2,
    )
    model = fm.TrapTransect(
        "captures ~ 1",
        {"captures": np.arange(options["points"]) < options["n"], "visits": options["visits"]},
        capture=capture,
        radius=options["radius"],
        area=options["area"],
        edge=lambda x: special.expit(np.polyval(options["edge"][::-1], x)),
        mean_distance=options["mean_trial_distance"],
    )
    found = {form: model.fit(FORMS[form]).estimate for form in ("n1", "n2", "n3")}
    names = {"capture probability": "mean_p", "mean distance": "mean_distance"}
    case.check(found | model.fit().auxiliary["estimate"].rename(names).to_dict())


@pytest.mark.cases("horvitz-thompson", "line_transect")
def test_lines(case):
    options = case.options
    width, area = options["width_m"], options["area_km2"]
    if "sigma" in options:
        r = width / options["sigma"] / np.sqrt(2)
        strip = options["n"] * area / (2e-3 * width * options["length_km"])
        found = {
            form: strip * half_normal.expansion(r, np.zeros(1), name)[0]
            for form, name in FORMS.items()
        }
        case.check(found | {"mean_p": half_normal.mean_detection(r)})
        return
    model = fm.LineTransect(
        "distance_m ~ 1",
        case.table("detections"),
        transects=case.table("transects"),
        width=width,
        area=area,
        distance_unit=0.001,
        columns={"length": "length_km"},
    )
    res = model.fit()
    (sigma, se_sigma), (mean, se_mean) = res.auxiliary.to_numpy()
    found = {form: model.fit(name).estimate for form, name in FORMS.items()}
    found |= {
        "sigma": sigma,
        "se_log_sigma": se_sigma / sigma,
        "mean_p": mean,
        "se_mean_p": se_mean,
    }
    detections = int(res.to_dict()["data"]["Detections"].split()[0])
    case.check(found | {"n": detections, "loglik": res.llf, "se_n2": res.se})
