"""PTAGIS exports, against the R package PITcleanr."""

import warnings
from pathlib import Path

import pytest

import fishmod as fm
from fishmod_open_population.ptagis import read_ptagis

SHARED = Path(__file__).resolve().parents[3] / "shared"


@pytest.mark.cases("beyond/agency-files", "ptagis")
def test_ptagis(case):
    path = SHARED / case.data if isinstance(case.data, str) else [SHARED / p for p in case.data]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.FishmodWarning)
        fish = read_ptagis(path, **case.options)
    values = {"tags": len(fish), "removed": fish["removed"].sum()}
    for j, records in enumerate(fish.attrs["records"]):
        values[f"records[{j + 1}]"] = records
        values[f"seen[{j + 1}]"] = (fish["history"].str[j] == "1").sum()
    values |= {f"history[{text}]": n for text, n in fish["history"].value_counts().items()}
    case.check(values)
