"""Closed estimates from the Chase River coho, of which some were not released."""

import numpy as np
import pytest
from scipy import optimize

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")


@pytest.mark.parametrize(("name", "right"), [("Schnabel", "1"), ("Huggins", "occasion")])
def test_the_estimate_solves_darrochs_equation_with_known_removals(name, right, shared):
    coho = shared("open-populations/coho_chase.csv")
    caught = coho["freq"].to_numpy() @ np.array([[*map(int, each)] for each in coho["history"]])
    lost = np.bincount(coho["history"].str.rfind("1"), coho["freq"] * coho["removed"])

    def root(gone):
        def excess(size):
            return size * (1 - np.prod(1 - caught / (size - gone))) - coho["freq"].sum()

        return optimize.brentq(excess, 400, 5000)

    for columns, gone in [(None, np.cumsum(lost) - lost), ({"removed": None}, 0)]:
        res = getattr(fm, name)(f"history ~ {right}", coho, columns=columns).fit()
        assert res.estimate == pytest.approx(root(gone), rel=1e-6)
