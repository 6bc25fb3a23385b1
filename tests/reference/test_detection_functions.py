import numpy as np
import pytest
from scipy import optimize, stats

import fishmod as fm

ESTIMATORS = {"line_transect": fm.LineTransect, "point_transect": fm.PointTransect}
KEYWORDS = ("curve", "capture", "width", "distance_unit", "area", "bins")


def fitted(case):
    options = case.options
    seen = case.table("detections").rename(columns={"distance_m": "distance"})
    units = case.table("transects" if case.method == "line_transect" else "points")
    if "visits" in options:
        units["visits"] = np.where(units["transect"] <= 10, 4, 2)
    return ESTIMATORS[case.method](
        options["formula"],
        seen,
        transects=units.rename(columns={"length_km": "length"}),
        strata=case.table("strata"),
        **{name: options[name] for name in KEYWORDS if name in options},
    ).fit()


def degrees_of_freedom(estimate, se, upper):
    """Those that a t limit was computed with."""
    return optimize.brentq(lambda df: stats.t.ppf(0.975, df) - (upper - estimate) / se, 1, 1e6)


def detection_function(res):
    found = {"n": int(res.to_dict()["data"]["Detections"].split()[0].replace(",", ""))}
    for name, value in res.capture.params.items():
        in_r = name.replace("Intercept", "(Intercept)").replace("[T.", "").replace("]", "")
        keys = (name, f"se_{name}") if name == "log_shape" else (f"coef[{in_r}]", f"se[{in_r}]")
        found |= dict(zip(keys, (value, res.capture.bse[name]), strict=True))
    found["mean_p"], found["se_mean_p"] = res.auxiliary.loc["mean detection"]
    (test,) = res.tests.itertuples()
    name = {"cramer_von_mises": "cvm", "chi_square": "chisq"}[test.Index]
    found |= {name: test.statistic, f"{name}_df": test.df, f"{name}_pvalue": test.pvalue}
    return found | {"loglik": res.llf, "aic": res.aic}


def abundance(res):
    found = {"N": res.estimate, "se_N": res.se}
    found["lower"], found["upper"] = res.interval(method="log_t")
    found["df"] = degrees_of_freedom(res.estimate, res.se, res.interval(method="t")[1])
    for row in res.summary_frame(method="t").itertuples():
        found |= {f"N[{row.Index}]": row.estimate, f"se_N[{row.Index}]": row.se}
        found[f"df[{row.Index}]"] = degrees_of_freedom(row.estimate, row.se, row.upper)
    return found


@pytest.mark.cases("beyond/detection-functions", "line_transect", "point_transect")
def test_against_distance(case):
    res = fitted(case)
    totals = res.by("stratum", total=case.options["total"]) if "total" in case.options else res
    case.check(detection_function(res) | abundance(totals))
