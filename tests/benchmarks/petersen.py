"""Huggins against VGAM's positive-Bernoulli fit, and how Huggins and exact limits grow."""

from measuring import peak_megabytes, report, seconds, seconds_in_r  # isort: skip
import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm

CAUGHT = [f"y{j}" for j in range(1, 9)]
RESPONSE = f"cbind({', '.join(CAUGHT)})"


def simulated(animals):
    """So many animals caught, of whom no two share a length."""
    rng, size = np.random.default_rng(1), 2 * animals
    length, male = rng.normal(30, 5, size), rng.integers(2, size=size)
    logit = (0.08 * (length - 30) + 0.3 * male - 1.6)[:, None] + rng.normal(0, 0.3, len(CAUGHT))
    caught = rng.random(logit.shape) < special.expit(logit)
    fish = pd.DataFrame(caught.astype(np.int8), columns=CAUGHT).assign(length=length, male=male)
    return fish[caught.any(axis=1)].head(animals)


def huggins(fish, terms, repeats):
    return seconds(lambda: fm.Huggins(f"{RESPONSE} ~ {terms} + length + male", fish).fit(), repeats)


def against_vgam(terms, family):
    fish = simulated(5000)
    ours, res = huggins(fish, terms, 5)
    call = f"vglm({RESPONSE} ~ length + male, {family}, data = d)"
    peer, size = seconds_in_r("VGAM", call, fish, "fit@extra$N.hat", repeats=2)
    report(f"5,000 x 8, {terms} (estimate {res.estimate - size:+.4f})", ours, peer, family, 5)


def exact_limits(size, marked, examined, repeats):
    """The time to fit a lake of each size and find its limits, given the samples taken."""
    recaptured = np.random.default_rng(1).hypergeometric(marked, size - marked, examined)
    lakes = pd.DataFrame({"n1": marked, "n2": examined, "m2": recaptured}).reset_index(names="lake")
    formula = "cbind(n1, n2, m2) ~ lake"
    return seconds(lambda: fm.Petersen(formula, lakes).fit().conf_int(method="exact"), repeats)[0]


def many_lakes(count):
    rng = np.random.default_rng(1)
    return exact_limits(rng.integers(1000, 10_000, count), *rng.integers(100, 600, (2, count)), 3)


def one_lake(size, sample):
    return exact_limits(*np.array([[size], [sample], [sample]]), 20)


def growth(what, small, large, target):
    print(f"{what}: {small:.4f} s, {large:.4f} s, {large / small:.1f} times (target {target})")


if __name__ == "__main__":
    against_vgam("occasion", "posbernoulli.t")
    against_vgam("occasion + marked", "posbernoulli.tb")
    growth("1,000 and 10,000 groups", many_lakes(1000), many_lakes(10_000), "12 at most")
    small = one_lake(10**4, 1000)
    growth("N = 1e4 and 1e7, 100 recaptures", small, one_lake(10**7, 31_623), "about 1")
    growth("N = 1e4 and 1e7, a tenth sampled", small, one_lake(10**7, 10**6), "about 1")
    for terms in ("occasion", "occasion + marked"):
        times = huggins(simulated(50_000), terms, 2)[0], huggins(simulated(500_000), terms, 1)[0]
        growth(f"50,000 and 500,000 x 8, {terms}", *times, "11 at most")
        print(f"peak memory {peak_megabytes():.0f} MB (target 1,000)", flush=True)
