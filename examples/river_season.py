"""A simulated season of river passage, with resident fish, a second species and two days lost."""

import numpy as np
import pandas as pd

import fishmod as fm

rng = np.random.default_rng(1)
dates, layers = pd.date_range("2024-07-20", periods=40), np.array(["top", "middle", "bottom"])
day, transect, layer = np.indices((40, 60, 3)).reshape(3, -1)
run = np.exp(-(((np.arange(40) - 20) / 8) ** 2) / 2) * rng.gamma(30, 1 / 30, 40)
migrants = run[day] * np.array([1.2, 6.4, 1.7])[layer] * rng.gamma(5, 0.2, (40, 60))[day, transect]
transects = pd.DataFrame(
    {
        "day": dates[day],
        "transect": transect + 1,
        "layer": layers[layer],
        "count": rng.poisson(migrants + np.array([0.05, 0.1, 0.2])[layer]),
    }
)[~np.isin(day, [24, 25])]
targets = pd.DataFrame({"layer": np.repeat(layers, 150), "echoes": 4 + rng.poisson(22, 450)})

res = fm.RiverPassage(
    "count ~ day",
    transects,
    targets=targets,
    ping_rate=10,
    background=pd.DataFrame({"layer": layers, "background": [0.05, 0.1, 0.2], "se": 0.02}),
    share=fm.Uncertain(0.9, se=0.02),
).fit(fill_days=True)
print(res.summary())

res.plot("run").figure.savefig("river_season.png", dpi=150)
