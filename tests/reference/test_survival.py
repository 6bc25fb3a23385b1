"""Cormack-Jolly-Seber models against Program MARK, marked, mra and R2ucare."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm


def fitted(case):
    options, data = dict(case.options), case.table()
    for column, value in options.get("subset", {}).items():
        data = data[data[column] == value]
    inputs = {k: options[k] for k in ("survival", "intervals", "varying", "fixed") if k in options}
    if "covariates" in options:
        inputs["covariates"] = pd.DataFrame(options["covariates"])
    formula = "history " + options.get("capture", f"~ {options.get('by', 1)}")
    model = fm.CormackJollySeber(formula, data, **inputs)
    return model.fit(dispersion=options.get("dispersion", 1))


def rows_of(name, frame, groups=()):
    """The first cohort's rows, under the keys of the cases; a rate without groups serves each."""
    if "cohort" in frame.index.names:
        frame = frame.xs(1, level="cohort")
    values = {}
    for label, row in frame.iterrows():
        key = ",".join(map(str, label)) if isinstance(label, tuple) else str(label)
        for each in (key, *(f"{group},{key}" for group in groups)):
            values[f"{name}[{each}]"] = row["estimate"]
            values |= {f"{part}_{name}[{each}]": row[part] for part in ("se", "lower", "upper")}
    return values


@pytest.mark.cases("beyond/open-populations", "cjs")
def test_cormack_jolly_seber(case):
    res, method = fitted(case), case.options.get("interval", "logit")
    groups = res.params.index.unique("release") if "release" in res.params.index.names else ()
    rates = rows_of("survival", res.summary_frame(method=method))
    rates |= rows_of("capture", res.capture_rates.summary_frame(method=method), groups)
    values = rates | rows_of("cumulative", res.cumulative().summary_frame(method=method))
    if any(key.startswith("N[") for key in case.expected):
        values |= rows_of("N", res.abundance().by("occasion").summary_frame())
    for name in ("survival", "capture"):
        values |= rows_of(f"{name}_coef", getattr(res, name).summary_frame())
    values |= res.auxiliary["estimate"].to_dict()
    values |= {"loglik": res.llf, "aic": res.aic, "aicc": res.aicc}
    values["parameters"] = fm.compare([res])["n_params"].iloc[0]
    values["sample_size"] = res.to_dict(method="logit")["data"]["Releases"]
    own = [key for key in rates if key.startswith(("survival", "capture"))]
    lists = {
        "not_estimable": [key for key in own if np.isnan(rates[key])],
        "boundary": [
            key for key in own if np.isfinite(rates[key]) and np.isnan(rates[f"se_{key}"])
        ],
    }
    expected = {key: value for key, value in case.expected.items() if key not in lists}
    type(case)(**vars(case) | {"expected": expected}).check(values)
    for key in lists.keys() & case.expected.keys():
        assert lists[key] == case.expected[key]


@pytest.mark.cases("beyond/open-populations", "m_array")
def test_m_array(case):
    table = fitted(case).tables["m_array"]
    case.check({"released": table["released"], "m": table.drop(columns=["released", "never"])})


@pytest.mark.cases("beyond/open-populations", "fit_tests")
def test_tests_of_fit(case):
    res = fitted(case)
    cells = res.tables["fit_tests"].T.stack()
    values = {f"{column}[{test}]": value for (column, test), value in cells.items()}
    case.check(values | {"c_hat": res.auxiliary.loc["c_hat", "estimate"]})
