"""The escapement of a salmon run from a carcass survey, on SIMULATED data.

A crew walks the river each week. It tags new carcasses, notes those already tagged, and chops the
ones that are too far gone, so that they are not counted again.
"""

import warnings

import numpy as np
import pandas as pd
from matplotlib import pyplot

import fishmod as fm

warnings.simplefilter("ignore", fm.FishmodWarning)  # each summary prints its own diagnostics
rng = np.random.default_rng(3)
SPAWNERS, WEEKS = 6000, 8

flow = rng.uniform(4, 12, WEEKS).round(1)
chance = 1 / (1 + np.exp(0.2 * flow - 1.2))  # high water hides carcasses
died = rng.triangular(0, 3.5, WEEKS, SPAWNERS)
gone = died + rng.exponential(2.5, SPAWNERS)  # washed away or eaten
found, chopped = np.zeros((SPAWNERS, WEEKS), dtype=int), np.zeros(SPAWNERS, dtype=bool)
for week in range(1, WEEKS + 1):
    is_found = (died < week) & (week < gone) & ~chopped & (rng.random(SPAWNERS) < chance[week - 1])
    found[:, week - 1] = is_found
    chopped |= is_found & (rng.random(SPAWNERS) < 0.15)
histories = ["".join(map(str, row)) for row in found]
carcasses = pd.DataFrame({"history": histories, "removed": chopped * 1})[found.any(axis=1)]
walks = pd.DataFrame({"occasion": range(1, WEEKS + 1), "flow": flow})

fits = [
    fm.JollySeber(f"history ~ {capture}", carcasses, survival="~ 1", covariates=walks).fit()
    for capture in ("1", "flow")
]
print(fm.compare(fits)[["n_params", "delta", "weight"]].round(2))
best = min(fits, key=lambda res: res.aicc)
print(best.summary())
print(best.superpopulation(gross=True).summary())
print(f"The simulated run held {SPAWNERS:,} spawners.")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
best.plot(ax=left).set(title="Carcasses in the river")
best.births(gross=True).plot(ax=right).set(title="New carcasses in the following week")
figure.savefig("carcass_survey.png")
