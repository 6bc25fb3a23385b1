"""The smolt run past a screw trap in a season with a flood, on SIMULATED data.

The flood moves more fish and makes the trap less efficient. In its second week the trap fished
for two days, and no marks were released.
"""

import warnings

import numpy as np
import pandas as pd
from matplotlib import pyplot

import fishmod as fm

warnings.simplefilter("ignore", fm.FishmodWarning)  # each summary prints its own diagnostics
rng = np.random.default_rng(1)
SMOLTS = 120_000

days = pd.DataFrame({"week": np.repeat(np.arange(12, 28), 7)})
days["flow"] = 30 * np.exp(np.repeat(rng.normal(0, 0.3, 16), 7) + 1.2 * days.week.isin([18, 19]))
moving = np.exp(-(((days.index - 52) / 22) ** 2) / 2) * days.flow**0.4 * rng.lognormal(0, 0.3, 112)
efficiency = 0.1 * (days.flow / 30) ** -0.8 * np.repeat(rng.lognormal(0, 0.1, 16), 7)
days["fished"] = (days.week != 19) | (days.index % 7 < 2)
days["unmarked"] = rng.binomial(rng.multinomial(SMOLTS, moving / moving.sum()), efficiency)
days["unmarked"] *= days.fished
days["released"] = np.minimum(days.unmarked, 50) * (days.week != 19)
days["recaptured"] = rng.binomial(days.released, efficiency)
counts = dict.fromkeys(["released", "recaptured", "unmarked"], "sum")
weeks = days.groupby("week", as_index=False).agg({**counts, "fished": "mean", "flow": "mean"})

plain, by_flow = (
    fm.TrapRun(f"cbind(released, recaptured, unmarked) ~ {terms}", weeks).fit()
    for terms in ("1", "log(flow)")
)
print(by_flow.summary())
print(by_flow.tables["timing"].round(1))
for name, res in {"Without flow": plain, "With flow": by_flow}.items():
    lower, upper = res.interval()
    print(f"{name}: {res.estimate:,.0f} smolts ({lower:,.0f} to {upper:,.0f}).")
print(f"The simulated run held {SMOLTS:,}.")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
by_flow.plot(ax=left)
by_flow.plot("efficiency", ax=right)
figure.savefig("smolt_trap.png")
