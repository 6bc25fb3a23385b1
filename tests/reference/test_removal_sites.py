"""Removal with a shared capture model, against ef, unmarked, VGAM, FSA and direct integration."""

import re

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import silenced


def tables_of(case):
    if case.data is None:
        return pd.DataFrame({"catch": case.options["catch"]}), None
    subset = case.options.get("subset", "")
    if isinstance(case.data, list):
        fish, passes = case.table("fish"), case.table("passes")
        if subset == "sites with three passes":
            passes = passes[passes.groupby("site").occasion.transform("max") == 3]
            fish = fish[fish.site.isin(passes.site)]
        return fish, passes
    data = case.table()
    if subset.startswith("cutthroat only"):
        data = data[(data.species == "cutthroat") & ((data.site % 4 > 0) | (data.occasion == 1))]
    return data, None


def labelled(name, values):
    def label(key):
        parts = key if isinstance(key, tuple) else (key,)
        text = ",".join(map(str, parts)).replace("Intercept", "(Intercept)")
        return re.sub(r"\[T\.(.*?)\]", r"\1", text)

    return {f"{name}[{label(key)}]": value for key, value in values.items()}


def of_capture(capture):
    found = labelled("coef", capture.params) | labelled("se", capture.bse)
    if capture.random_effects is not None:
        found["sd"], found["se_sd"] = capture.auxiliary.loc["sd(Intercept)"]
        assert np.sqrt(capture.random_cov.iloc[0, 0]) == pytest.approx(found["sd"])
        found |= labelled("mode", capture.random_effects["Intercept"])
    return found


@pytest.mark.cases("beyond/removal-sites", "conditional")
def test_removal_at_many_sites(case):
    data, passes = tables_of(case)
    options = case.options
    with silenced():
        model = fm.Removal(options["formula"], data, capture=options["capture"], passes=passes)
        res = model.fit(case.method, quadrature=options.get("quadrature"))
        found = {"loglik": res.llf, "aic": res.aic, **of_capture(res.capture)}
        limits = res.conf_int(options.get("alpha", 0.05), options.get("interval"))
        found |= labelled("lower", limits.lower) | labelled("upper", limits.upper)
        for each in [res, res.by("species")] if "species" in data else [res]:
            found |= labelled("N", each.params) | labelled("se_N", each.bse)
            if "area" in data:
                density = each.per("area")
                found |= labelled("density", density.params) | labelled("se_density", density.bse)
    if "N" in case.expected or "se_N" in case.expected:
        found |= {"N": res.estimate, "se_N": res.se}
    if "p" in case.expected:
        found["p"] = res.capture.predict(data).iloc[0]
    case.check(found)
