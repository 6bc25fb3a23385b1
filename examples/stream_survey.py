"""Trout in three streams from electrofishing at 45 sites, on SIMULATED data.

A third of the sites had one pass, and some held few fish. Small trout and those in wide water are
harder to catch, and the sites differ besides.
"""

import warnings

import numpy as np
import pandas as pd
from matplotlib import pyplot
from scipy import special

import fishmod as fm

warnings.simplefilter("ignore", fm.FishmodWarning)  # each summary prints its own diagnostics
rng = np.random.default_rng(1)
SITES = 45

sites = pd.DataFrame({"site": range(1, SITES + 1)})
sites["stream"] = np.repeat(["Alder", "Birch", "Cedar"], SITES // 3)
sites["width"] = rng.uniform(2, 9, SITES).round(1)
sites["area"] = 50 * sites.width
sites["fished"] = np.resize([3, 3, 1], SITES)
sites["effect"] = rng.normal(0, 0.6, SITES)
per_m2 = sites.stream.map({"Alder": 0.3, "Birch": 0.15, "Cedar": 0.03})
present = rng.poisson(sites.area * per_m2 * rng.lognormal(0, 0.5, SITES))

trout = sites.loc[sites.index.repeat(present)].reset_index(drop=True)
trout["length"] = rng.lognormal(np.log(100), 0.3, len(trout)).round()
trout["weight"] = 1.1e-5 * trout.length**3
chance = special.expit(-0.2 + 0.01 * trout.length - 0.12 * trout.width + trout.effect)
trout["occasion"] = rng.geometric(chance)  # the pass that would catch it

# The two tables that a crew brings home: the fish caught, and the passes fished.
fish = trout.query("occasion <= fished")[["site", "occasion", "length", "weight"]]
passes = sites.merge(pd.DataFrame({"occasion": [1, 2, 3]}), how="cross")
passes = passes.query("occasion <= fished")[["stream", "site", "occasion", "width", "area"]]

fits = [
    fm.Removal("~ site", fish, passes=passes, capture=capture).fit()
    for capture in ("~ 1", "~ length + width", "~ length + width + (1 | site)")
]
print(fm.compare(fits).round(2).to_string())
res = fits[-1]
density = res.by("stream").per("area").scale(100)
print(density.summary())

of_streams = sites.groupby("stream").area.sum()
limits = density.summary_frame()[["estimate", "lower", "upper"]]
print("Trout per 100 square metres:")
print(limits.assign(simulated=100 * trout.groupby("stream").size() / of_streams).round(1))
biomass = res.by("stream", total="weight").per("area").params
print("Grams per square metre:")
true_biomass = trout.groupby("stream").weight.sum() / of_streams
print(pd.DataFrame({"estimate": biomass, "simulated": true_biomass}).round(2))

figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
density.plot(ax=left)
left.set_title("Trout per 100 square metres")
res.plot("depletion", ax=right)
figure.savefig("stream_survey.png")
