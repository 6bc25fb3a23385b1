"""Mark-recapture and removal, animal by animal."""

import numpy as np
import pandas as pd
from scipy import special, stats

import fishmod as fm
from scoring import STUDIES, Study, sizes

ENUMERATED = {
    "Petersen: small": (500, 50, 50),
    "Petersen: typical": (5000, 400, 500),
    "Petersen: large": (100_000, 5000, 6000),
}
STUDIES.update({name: Study(name, None) for name in ENUMERATED})


def every_outcome(size, marked, examined, method=None):
    law, rows = stats.hypergeom(size, marked, examined), []
    for m in np.arange(law.ppf(1e-9), law.isf(1e-9) + 1):
        res = fm.Petersen.from_counts(marked=marked, examined=examined, recaptured=m).fit()
        codes = " ".join(each.code for each in res.diagnostics)
        rows.append((res.estimate, res.se, *res.interval(method=method), codes, law.pmf(m)))
    table = pd.DataFrame(rows, columns=["estimate", "se", "lower", "upper", "codes", "chance"])
    same = {"old_lower": table.lower, "old_upper": table.upper}
    return table.assign(study=table.index, truth=size, refused=False, **same)


def histories(caught, **columns):
    text = (caught.astype(np.uint8) + 48).view(f"S{caught.shape[1]}").ravel().astype(str)
    return pd.DataFrame({"history": text, **columns})[caught.any(axis=1)]


@sizes("Huggins", small=(120, 4, -1.2), typical=(500, 5, -1.3), large=(2000, 5, -1.3))
def huggins(rng, size, occasions, logit):
    length = rng.normal(30, 5, size).round()
    p = special.expit(logit + np.linspace(-0.3, 0.3, occasions) + 0.08 * (length[:, None] - 30))
    fish = histories(rng.random(p.shape) < p, length=length)
    return lambda: fm.Huggins("history ~ occasion + length", fish).fit(), size


@sizes("Schnabel", small=(300, 4, 0.07), typical=(1500, 6, 0.05), large=(10_000, 8, 0.03))
def schnabel(rng, size, occasions, p):
    caught = rng.random((size, occasions)) < p * np.linspace(0.7, 1.3, occasions)
    again = caught & (caught.cumsum(axis=1) > 1)
    table = {"n": caught.sum(axis=0), "m": again.sum(axis=0)}
    return lambda: fm.Schnabel("cbind(n, m) ~ 1", table).fit(), size


@sizes(
    "CaptureFrequencies",
    small=(100, 6, 0.15, 0),
    typical=(500, 8, 0.1, 0),
    large=(3000, 8, 0.1, 0),
)
@sizes(
    "CaptureFrequencies", field=True, flags=("lower_bound",), unequal_catchability=(500, 8, 0.2, 5)
)
def frequencies(rng, size, occasions, p, precision):
    chance = rng.beta(p * precision, (1 - p) * precision, size) if precision else np.full(size, p)
    freq = np.bincount(rng.binomial(occasions, chance), minlength=occasions + 1)[1:]
    table = {"captures": np.arange(occasions) + 1, "freq": freq}
    return lambda: fm.CaptureFrequencies("captures ~ 1", table, occasions=occasions).fit(), size


@sizes("Removal", small=(30, 3, 0.5), typical=(200, 3, 0.45), large=(2000, 4, 0.35))
def removal(rng, size, passes, p):
    catch = np.bincount(rng.geometric(p, size), minlength=passes + 1)[1 : passes + 1]
    return lambda: fm.Removal("catch ~ 1", {"catch": catch}).fit(), size


@sizes("TagLoss", small=(1000, 0.12), typical=(5000, 0.12), large=(30_000, 0.1))
def tag_loss(rng, size, p):
    out = (rng.random(size) < p) * rng.integers(1, 3, size)
    second = rng.random(size) < 1.3 * p
    seen = rng.binomial(out, 0.8) * second
    # A fish that has lost its tags is recorded twice: as never recaptured, and as untagged.
    released = np.bincount(3 * out + seen, minlength=9)[[3, 4, 6, 7, 8]]
    table = {
        "out": [1, 1, 2, 2, 2, 0],
        "second": [0, 1, 0, 1, 1, 1],
        "seen": [0, 1, 0, 1, 2, 0],
        "freq": [*released, np.sum(second & (seen == 0))],
    }
    return lambda: fm.TagLoss("cbind(out, second, seen) ~ 1", table).fit(), size


@sizes("Subareas", small=(5, 40), typical=(12, 80), large=(30, 150))
def subareas(rng, sampled, examined):
    fish = rng.integers(300, 700, 60)
    marks = rng.binomial(fish, rng.beta(6, 40, 60))
    areas = rng.choice(60, sampled, replace=False)
    n = rng.binomial(fish[areas], examined / 500)
    table = {"n": n, "m": rng.hypergeometric(marks[areas], (fish - marks)[areas], n)}
    inputs = {"marked": marks.sum(), "n_areas": 60}
    return lambda: fm.Subareas("cbind(n, m) ~ 1", table, **inputs).fit(), fish.sum()


@sizes("Recruitment", small=(600, 0.17), typical=(3000, 0.15), large=(15_000, 0.12))
def recruitment(rng, size, p):
    length = np.append(rng.normal(35, 5, size), rng.normal(14, 1.5, size // 2)).round(1)
    fish = pd.DataFrame({"length": length, "tag": np.arange(len(length)) < round(p * size)})
    sample, marked = fish[rng.random(len(fish)) < p], round(p * size)
    return lambda: fm.Recruitment("cbind(length, tag) ~ 1", sample, marked=marked).fit(), size


@sizes("SingleRecapture", small=(600, 20, 0.1), typical=(4000, 100, 0.1), large=(30_000, 600, 0.08))
def single_recapture(rng, size, released, p):
    marked, unmarked, rows = 0, size, []
    for _ in range(3):
        m, u = rng.binomial(marked + released, p), rng.binomial(unmarked, p)
        marked, unmarked = marked + released - m, unmarked - u
        rows.append((released, m + u, m))
    table = pd.DataFrame(rows, columns=["out", "n", "m"])
    return lambda: fm.SingleRecapture("cbind(out, n, m) ~ 1", table, marks="added").fit(), size


@sizes("ResidenceTime", row="theta", small=(60,), typical=(300,), large=(2000,))
def residence(rng, animals):
    caught = (np.arange(60) < rng.geometric(0.25, (animals, 1))) & (rng.random((animals, 60)) < 0.4)
    fish = histories(caught)
    return lambda: fm.ResidenceTime("history ~ 1", fish).fit(), 0.75
