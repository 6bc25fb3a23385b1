"""A large fit starts from the peak for a part of its animals, and must end where it would have."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.likelihood import problem


@pytest.mark.parametrize(("terms", "helps"), [("length", True), ("length + rare", False)])
def test_the_head_start_changes_no_result(monkeypatch, terms, helps):
    trout = fm.datasets.simulate_trout(size=2000)
    trout["length"] += np.linspace(0, 0.01, len(trout))
    trout["rare"] = trout.index == trout.index[trout["history"] == "0110"][0]
    plain = fm.Huggins(f"history ~ {terms}", trout).fit()
    monkeypatch.setattr(problem, "_PART", 100)
    model = fm.Huggins(f"history ~ {terms}", trout)
    starts = []
    best = problem.Problem._best_starts
    monkeypatch.setattr(
        problem.Problem,
        "_best_starts",
        lambda self: starts.append(best(self) is self.starts) or best(self),
    )
    pd.testing.assert_frame_equal(model.fit().summary_frame(), plain.summary_frame(), rtol=1e-8)
    assert starts[0] != helps
