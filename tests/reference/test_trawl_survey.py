import re

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Estimates, Model

SOURCES = {
    "design": "design",
    "single haul": "single_haul",
    "capture model": "retention",
    "herding": "herding",
}


def retention(options, table):
    if options["retention"] == "perfect":
        return None
    if given := options.get("given"):
        formula = f"~ I(length - {given['centre']})"
        return fm.CaptureModel.from_params(
            formula, given["values"], given["covariance"], curve="asymptote"
        )
    formula = options["formula"].replace(
        "lbar + dl", "group_mean(length, haul) + center(length, haul)"
    )
    fitted = fm.CaptureModel(formula, table("experiment")).fit(options.get("nAGQ", 1))
    if options.get("retention_draws") == "normal":
        return fm.CaptureModel.from_params(formula, fitted.params, fitted.cov_params())
    return fitted


@pytest.mark.cases("trawl-survey", "abundance")
def test_abundance(case, shared):
    options = case.options

    def table(name):
        return shared(f"{case.data.removeprefix('data/')}/{name}.csv")

    error = (
        options["herding"]
        if "herding_distribution" in options
        else options.get("herding_variance", 0) ** 0.5
    )
    fish = table("hauls")[["haul", options["response"]]] if "response" in options else table("fish")
    res = fm.TrawlSurvey(
        f"{options.get('response', '')} ~ {'age' if 'ages' in options else 1}",
        fish,
        hauls=table("hauls"),
        strata=table("strata"),
        capture=retention(options, table),
        herding=fm.Uncertain(options["herding"], se=error),
    ).fit(
        averaging=options.get("variant", "mean"),
        **{
            k: options[k]
            for k in ("weights", "ages", "unaged_lengths", "single_haul")
            if k in options
        },
    )
    if options.get("variance") == "bootstrap":
        res = res.bootstrap(options["replicates"], seed=1, progress=False)
    lower, upper = res.interval(case.alpha, "lognormal" if res.replicates is None else None)
    found = {"N": res.estimate, "se": res.se, "lower": lower, "upper": upper}
    found |= (res.variance_components.rename(SOURCES) ** 0.5).add_prefix("se_").to_dict()
    for column in {match[1] for name in case.expected if (match := re.search(r"\[(\w+)=", name))}:
        groups = res.by(column)
        found |= {f"N[{column}={label}]": value for label, value in groups.params.items()}
        for name in ("se", "se_design"):  # the same, in the cases that ask for the second
            found |= {f"{name}[{column}={label}]": value for label, value in groups.bse.items()}
    for single, donor in re.findall(
        r"haul in stratum (\w+)\. .*? stratum (\w+)", str(res.diagnostics)
    ):
        found[f"donor[{single}]"] = donor
    case.check(found)


@pytest.mark.cases("trawl-survey", "age_imputation")
def test_age_imputation(case):
    aged = [
        (int(length), int(age), n)
        for length, ages in case.options["aged"].items()
        for age, n in ages.items()
    ]
    unaged = [(int(length), np.nan, n) for length, n in case.options["unaged"].items()]
    fish = pd.DataFrame(aged + unaged, columns=["length", "age", "freq"]).assign(haul=1)
    res = fm.TrawlSurvey(
        "imputed ~ length + age",
        fish.assign(imputed=fish["age"].isna()),
        hauls={"haul": [1], "wing_area": [1]},
        strata={"area": [1]},
    ).fit(ages=case.options["ages"])
    case.check({f"n[{length},{age}]": n for (length, age), n in res.params.items()})


@pytest.mark.cases("trawl-survey", "lognormal_interval")
def test_printed_interval(case):
    estimate, cv = case.options["estimate"], case.options["cv"]
    res = Model("~ 1", {}).results(Estimates(estimate, {"all": [(cv * estimate) ** 2]}), method="")
    case.check(dict(zip(["lower", "upper"], res.interval(case.alpha, "lognormal"), strict=True)))
