"""Removal with a shared capture model over 2,000 sites, formula, checks and limits included.

The baseline is statsmodels' binomial regression on the same rows and formula: a simpler model,
since it takes the fish at risk as known. R's ef took 0.16 s, and 2 s with a site effect.
"""

from measuring import seconds  # isort: skip
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special

import fishmod as fm

SITES = 2000


def simulated():
    rng = np.random.default_rng(1)
    width, left = rng.uniform(2, 12, SITES), rng.poisson(rng.lognormal(3.4, 0.8, SITES))
    chance = special.expit(0.7 - 0.1 * width + rng.normal(0, 0.5, SITES))
    passes = []
    for number in (1, 2, 3):
        catch = rng.binomial(left, chance)
        left = left - catch
        columns = {"site": range(SITES), "width": width, "occasion": number, "catch": catch}
        passes.append(pd.DataFrame(columns))
    return pd.concat(passes, ignore_index=True)


def ours(table, capture):
    return fm.Removal("catch ~ site", table, capture=capture).fit().summary_frame()


def baseline(table):
    later = table[::-1].groupby("site").catch.cumsum() - table.catch + 1
    rows = table.assign(later=later)
    return sm.GLM.from_formula("catch + later ~ width", rows, family=sm.families.Binomial()).fit()


if __name__ == "__main__":
    table = simulated()
    peer, _ = seconds(lambda: baseline(table))
    for capture, target in (("~ width", "0.1 s"), ("~ width + (1 | site)", "0.5 s")):
        took, _ = seconds(lambda capture=capture: ours(table, capture))
        print(
            f"{SITES:,} sites, {capture}: {took:.3f} s (target {target}), {took / peer:.1f} times "
            f"a binomial regression's {peer:.3f} s",
            flush=True,
        )
