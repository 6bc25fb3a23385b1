"""Survival of PIT-tagged smolts through a river with three dams. The data are simulated."""

import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm

rng = np.random.default_rng(1)
sites = ["release", "upper dam", "middle dam", "lower dam", "estuary trawl"]
tagged = 4000
length = rng.normal(110, 10, tagged).round()
survival = special.expit(special.logit([0.85, 0.92, 0.8, 0.7]) + 0.03 * (length[:, None] - 110))
alive = np.cumprod(rng.random(survival.shape) < survival, axis=1)
detected = alive * (rng.random(survival.shape) < [0.35, 0.45, 0.3, 0.25])

# A tenth of the fish detected at the middle dam are barged, and leave the study there.
barged = (detected[:, 1] == 1) & (rng.random(tagged) < 0.1)
detected[barged, 2:] = 0
history = ["1" + "".join(map(str, row)) for row in detected]
smolts = pd.DataFrame({"history": history, "removed": barged.astype(int), "length": length})

fits = [
    fm.CormackJollySeber("history ~ occasion", smolts, survival=formula).fit()
    for formula in ("~ occasion", "~ occasion + length")
]
print(fm.compare(fits).to_string())

# Below the last site nothing tells a death from a missed fish, so the last reach is NaN.
print(fits[1].summary())
through = fits[1].cumulative().summary_frame().set_axis(sites[1:]).rename_axis("from release to")
print(through.round(3))
print(fits[1].survival.predict_bands({"occasion": [1, 1], "length": [95, 125]}).round(3))
fits[1].cumulative().plot().figure.savefig("smolt_survival.png", dpi=150)
