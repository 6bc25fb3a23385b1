import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm

DERIVED = {
    "length - 30": lambda t: t["length"] - 30,
    "length - mean(length)": lambda t: t["length"] - t["length"].mean(),
    "log(escaped_raise / retained_raise)": lambda t: np.log(
        t["escaped_raise"] / t["retained_raise"]
    ),
}


def table_of(case):
    options = case.options
    table = (
        case.table() if case.data else pd.DataFrame({k: options[k] for k in ("length", "retained")})
    )
    for column, kept in options.get("subset", {}).items():
        table = table[table[column].isin(np.atleast_1d(kept))]
    table = table.assign(
        **{name: DERIVED[rule] for name, rule in options.get("derived", {}).items()}
    )
    return table.astype(dict.fromkeys(options.get("factors", []), "category"))


def r_name(name):
    return "(Intercept)" if name == "Intercept" else re.sub(r"\[T\.(.*?)\]", r"\1", name)


def coefficients(res):
    found = {f"coef[{r_name(name)}]": value for name, value in res.params.items()}
    found |= {f"se[{r_name(name)}]": value for name, value in res.bse.items()}
    return found | {"loglik": res.llf, "aic": res.aic}


def saturated(table):
    kept = table["incidence" if "incidence" in table else "retained"]
    met = table["size"] if "size" in table else kept + table.get("escaped", 1 - kept)
    return stats.binom.logpmf(kept, met, kept / met.clip(lower=1)).sum()


@pytest.mark.cases("capture-models", "logistic")
def test_logistic(case):
    table = table_of(case)
    model = fm.CaptureModel(case.options["formula"], table)
    if case.expected.get("separation"):
        with pytest.raises(fm.EstimationError, match="separation"):
            model.fit()
    else:
        res = model.fit()
        case.check(coefficients(res) | {"deviance": 2 * (saturated(table) - res.llf)})
