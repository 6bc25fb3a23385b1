"""Jolly-Seber models against Program MARK, marked, mra and FSA."""

import numpy as np
import pytest

import fishmod as fm

SUMMARY = "cbind(caught, recaptured, released, seen_again)"


def model_of(case, capture):
    options, data = case.options, case.table()
    for column, value in options.get("subset", {}).items():
        data = data[data[column] == value]
    inputs = {key: options[key] for key in ("survival", "entry", "intervals") if key in options}
    if "occasions" in options:
        inputs["intervals"] = np.diff(case.table("occasions")["day"]) / options["time_unit"]
    return fm.JollySeber(f"{'history' if 'history' in data else SUMMARY} {capture}", data, **inputs)


def rows_of(name, frame, groups=()):
    """Under the keys of the cases; a rate without groups serves each."""
    values = {}
    for label, row in frame.iterrows():
        key = ",".join(map(str, label)) if isinstance(label, tuple) else str(label)
        for each in (key, *(f"{group},{key}" for group in groups)):
            full = name if each == "total" else f"{name}[{each}]"
            values[full] = row["estimate"]
            values |= {f"{part}_{full}": row[part] for part in ("se", "lower", "upper")}
    return values


@pytest.mark.cases("beyond/open-populations", "classical")
def test_the_closed_forms(case):
    correction, method = case.options.get("correction", True), case.options.get("interval")
    res = model_of(case, "~ occasion").fit("classical", correction=correction)
    values = rows_of("N", res.summary_frame(method=method))
    values |= rows_of("survival", res.survival.summary_frame(method=method))
    values |= rows_of("births", res.births().summary_frame())
    case.check(values | rows_of("marked", res.tables["marked"]))


@pytest.mark.cases("beyond/open-populations", "popan")
def test_popan(case):
    res = model_of(case, case.options["capture"]).fit()
    groups = res.params.index.levels[0] if res.params.index.nlevels > 1 else ()
    values = rows_of("N", res.summary_frame())
    values |= rows_of("survival", res.survival_rates.summary_frame(method="wald"), groups)
    values |= rows_of("capture", res.capture_rates.summary_frame(method="wald"), groups)
    values |= rows_of("births", res.births().summary_frame(method="wald"))
    values |= rows_of("gross_births", res.births(gross=True).summary_frame(method="wald"))
    values |= rows_of("growth", res.growth().summary_frame())
    try:
        values |= rows_of("net", res.superpopulation(gross=False).summary_frame())
        values |= rows_of("gross", res.superpopulation(gross=True).summary_frame())
    except fm.EstimationError:
        values |= {f"net[{group}]": np.nan for group in groups}
    values |= {"loglik": res.llf, "aicc": res.aicc}
    values["parameters"] = fm.compare([res])["n_params"].iloc[0]
    values["sample_size"] = res.to_dict(method="wald")["data"]["Captures"]
    expected = dict(case.expected)
    lost = {key for key in values if key.startswith(("N[", "net")) and np.isnan(values[key])}
    assert lost == set(expected.pop("not_estimable", ()))
    type(case)(**vars(case) | {"expected": expected}).check(values)
