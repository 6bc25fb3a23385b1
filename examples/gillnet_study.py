"""A SIMULATED gillnet study of perch, from the catch of six meshes to the lake's composition."""

import numpy as np
import pandas as pd
from matplotlib import pyplot

import fishmod as fm

# Twenty overnight sets of six panels. Meshes are in mm, and lengths in classes of 2 cm.
rng = np.random.default_rng(1)
sets, meshes, lengths = 20, np.array([19, 24, 29, 35, 43, 55]), np.arange(12, 35, 2)
truth = pd.Series(np.exp(-lengths / 8) * (1 + np.exp(-((lengths - 24) ** 2) / 8)), lengths)
truth /= truth.sum()
curve = np.exp(-(np.log(lengths / meshes[:, None] / 0.7) ** 2) / (2 * 0.16**2))
hours = rng.integers(10, 16, (sets, 1, 1)).repeat(len(meshes), axis=1)
present = truth.to_numpy() * rng.lognormal(0, 0.4, (sets, 1, len(lengths)))
counts = rng.poisson(6 * hours * present * curve * rng.lognormal(0, 0.3, hours.shape))

# The tables as an agency keeps them: a row per fish, and a row per panel fished.
levels = {"haul": range(1, sets + 1), "mesh": meshes, "length": lengths}
classes = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
panels = classes[["haul", "mesh"]].drop_duplicates().assign(effort=hours.ravel())
fish = classes.loc[classes.index.repeat(counts.ravel())]
fish["size_class"] = np.where(fish["length"] >= 24, "24 cm and over", "under 24 cm")

candidates = {
    name: fm.MeshSelectivity("~ length", fish, nets=panels, curve=name).fit()
    for name in ("normal_location", "normal_scale", "lognormal", "gamma")
}
ranking = fm.compare(candidates, "aic")
print(ranking.round(2), end="\n\n")
nets = candidates[ranking.index[0]]
print(nets.summary())

population = nets.composition()
caught = fish["length"].value_counts(normalize=True)
shares = population.summary_frame()[["estimate", "lower", "upper"]]
print(shares.assign(caught=caught, truth=truth).round(3), end="\n\n")
print(population.by("size_class").summary_frame().round(3), end="\n\n")
print("Double bootstrap:", nets.bootstrap(199, seed=1).conf_int().round(3), sep="\n")

# The catches cannot tell the two fishing powers apart, so show how much rests on the choice.
by_mesh = fm.MeshSelectivity("~ length", fish, nets=panels, curve=ranking.index[0], power="mesh")
print("If power grows with the mesh:")
print(by_mesh.fit().composition().by("size_class").params.round(3).to_string())

figure, axes = pyplot.subplots(1, 3, figsize=(16, 4.5), layout="constrained")
nets.plot(ax=axes[0])
nets.plot("residuals", ax=axes[1])
population.plot(ax=axes[2])
figure.suptitle("A simulated gillnet study")
figure.savefig("gillnet_study.png")
