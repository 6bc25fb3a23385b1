"""Eleven days of squirrel trapping (Nixon, Edwards and Eberhardt 1967), after Nyangoma (1991)."""

import warnings

from matplotlib import pyplot

import fishmod as fm

warnings.simplefilter("ignore", fm.FishmodWarning)  # each summary prints its own diagnostics

# The daily counts support only estimators that take all squirrels to be equally catchable.
census = fm.Schnabel("cbind(caught, recaptured, released) ~ 1", fm.datasets.load_squirrels())
fits = {method: census.fit(method) for method in ("darroch", "schumacher_eschmeyer")}
print(fits["darroch"].summary())

# How often each was caught shows that they are not, and that many were never seen.
counts = fm.datasets.load_squirrel_frequencies()
frequencies = fm.CaptureFrequencies("captures ~ 1", counts, occasions=11)
laws = ["truncated_binomial", "geometric", "beta_binomial"]
fits |= {method: frequencies.fit(method) for method in [*laws, "chao", "jackknife"]}
print(fits["truncated_binomial"].summary())
print(fits["geometric"].summary())
print(fm.compare({law: fits[law] for law in laws})[["delta", "weight", "estimate", "se"]].round(2))

figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
fits["darroch"].plot("marked", ax=left).set(
    title="Darroch's fit", xlabel="Marked squirrels at large"
)
for name, res in fits.items():
    right.plot(res.interval(), [name, name], color="C0")
    right.plot(res.estimate, name, "o", color="C0")
right.axvline(counts["freq"].sum(), color="C1", label="squirrels seen")
right.set(xlabel="Squirrels, with 95% limits", title="The model matters most")
right.legend()
figure.savefig("squirrel_census.png")
