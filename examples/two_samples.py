"""Two samples of simulated pike, taken with gear that favours long fish both times."""

import warnings

import numpy as np
import pandas as pd
from matplotlib import pyplot
from scipy import special

import fishmod as fm

warnings.simplefilter("ignore", fm.FishmodWarning)  # each summary prints its own diagnostics
rng, size = np.random.default_rng(1), 5000
lake = pd.DataFrame({"sex": rng.choice(["female", "male"], size)})
lake["length"] = rng.normal(np.where(lake["sex"] == "female", 60, 52), 8).round()  # cm
lake["weight"] = 6e-6 * lake["length"] ** 3  # kg
for sample, logit in {"first": -1.5, "second": -1.2}.items():
    lake[sample] = rng.binomial(1, special.expit(logit + 0.08 * (lake["length"] - 56)))
pike = lake.query("first + second > 0")

# The pooled estimate is too low, and its test of size selectivity says why.
pooled = fm.Petersen("cbind(first, second) ~ 1", pike).fit()
print(pooled.summary())

terms = ["occasion", "occasion + sex", "occasion + length", "occasion * length"]
fits = {right: fm.Huggins(f"cbind(first, second) ~ {right}", pike).fit() for right in terms}
ranked = fm.compare(fits)
print(ranked[["n_params", "delta", "weight", "estimate", "se"]].round(2), end="\n\n")
averaged = fm.average(fits)  # its limits allow for not knowing which model is right
print(averaged.by("sex").summary())
print("Biomass, kg", averaged.by("sex", total="weight").summary_frame().round(2), sep="\n")
print(f"The lake holds {size:,} pike, which weigh {lake['weight'].sum():,.0f} kg.")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
shown = {"Chapman": pooled, **fits, "model average": averaged}
for name, res in shown.items():
    left.plot(res.interval(), [name, name], color="C0")
    left.plot(res.estimate, name, "o", color="C0")
left.axvline(size, color="C1", label="true size")
left.set(xlabel="Pike, with 95% limits", title="Models without length are too low")
left.legend()

lengths = averaged.by("length").params
bins = np.arange(19.5, 95, 5)
right.hist(lengths.index, bins, weights=lengths, alpha=0.4, label="estimated")
right.hist(pike["length"], bins, color="C0", label="caught")
right.hist(lake["length"], bins, histtype="step", color="C1", label="true")
right.set(xlabel="Length, cm", ylabel="Pike", title="The catch lacks short fish")
right.legend()
figure.savefig("two_samples.png")
