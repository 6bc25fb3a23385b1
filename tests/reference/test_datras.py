"""DATRAS exchange files, against the R packages DATRAS and survey."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import fishmod as fm
from fishmod_horvitz_thompson import read_datras

SHARED = Path(__file__).resolve().parents[3] / "shared"


def read(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.FishmodWarning)
        return read_datras(SHARED / path, **options)


def described(fish, hauls, ages):
    caught = fish["freq"] * fish["raise"]
    values = {
        "hauls": len(hauls),
        "empty_hauls": (~hauls["haul"].isin(fish["haul"])).sum(),
        "caught": caught.sum(),
        "mean_length": np.average(fish["length"], weights=caught),
        "aged": ages["freq"].sum(),
        "aged_plus": ages["freq"][ages["plus"]].sum(),
        "aged_without_haul": ages["freq"][ages["haul"].isna()].sum(),
        "mean_age": np.average(ages["age"], weights=ages["freq"]),
        "oldest": ages["age"].max(),
        "wing_area": hauls["wing_area"].sum(),
        "door_area": hauls["door_area"].sum(),
        "no_wing_area": hauls["wing_area"].isna().sum(),
        "filled": hauls["filled"].sum(),
    }
    for source in ("recorded", "speed", "positions", "fill"):
        values[f"distance_from[{source}]"] = (hauls["distance_from"] == source).sum()
    values |= {f"caught[{cm:g}]": n for cm, n in caught.groupby(fish["length"]).sum().items()}
    return values | {f"caught_in[{h}]": n for h, n in caught.groupby(fish["haul"]).sum().items()}


@pytest.mark.cases("beyond/agency-files", "datras")
def test_tables(case):
    case.check(described(*read(case.data, **case.options)))


@pytest.mark.cases("beyond/agency-files", "datras_survey")
def test_surveys(case):
    options = dict(case.options)
    formula = options.pop("formula")
    fish, hauls, ages = read(case.data[0], species=options.pop("species"), fill=options.pop("fill"))
    tables = {"hauls": hauls, "strata": case.table("strata"), "key": ages}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.FishmodWarning)
        model = fm.TrawlSurvey(formula, fish, **tables, columns={"survey": ["year", "quarter"]})
        res = model.fit(**options)
    assert {each.code for each in res.diagnostics} <= {"single_haul", "patchy"}
    values = described(fish, hauls, ages)
    for labels, total in res.params.items():
        name = ",".join(str(label) for label in labels if label != "unassigned")
        values[f"{'unassigned' if 'unassigned' in labels else 'total'}[{name}]"] = total
        values[f"se[{name}]"] = res.bse[labels]
    case.check(values)
