"""Plots, hauls, lines and traps, with the trials that measure what they miss."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm
from scoring import sizes


def trials(rng, x, intercept, slope, hauls=1, sd=0.0):
    haul = np.arange(len(x)) % hauls
    logit = intercept + slope * x + rng.normal(0, sd, hauls)[haul]
    return pd.DataFrame({"x": x, "haul": haul, "kept": rng.random(len(x)) < special.expit(logit)})


@sizes("CaptureModel, slope", row="x", small=(60,), typical=(300,), large=(3000,))
def capture_model(rng, fish):
    data = trials(rng, rng.gamma(7, 5, fish).round(), -3, 0.11)
    return lambda: fm.CaptureModel("kept ~ x", data).fit(), 0.11


@sizes(
    "HorvitzThompson",
    before="wong_t",
    replicates=750,
    small=(4, 50),
    typical=(15, 120),
    large=(40, 400),
)
def plots(rng, flown, collared):
    stratum = np.repeat([0, 1, 2], [150, 100, 50])
    plot = np.repeat(np.arange(300), rng.poisson(rng.gamma(2, np.array([0.5, 2, 5])[stratum])))
    groups = trials(rng, 5.0 * rng.integers(17, size=len(plot)), 2, -0.035)
    groups = groups.assign(plot=plot, stratum=stratum[plot], total=1 + rng.poisson(1, len(plot)))
    chosen = [rng.choice(np.flatnonzero(stratum == h), flown, replace=False) for h in range(3)]
    seen = groups.loc[groups.kept & np.isin(plot, chosen), ["stratum", "plot", "x", "total"]]
    strata = {"stratum": [0, 1, 2], "plots_total": [150, 100, 50], "plots_sampled": flown}
    tests = trials(rng, 5.0 * rng.integers(17, size=collared), 2, -0.035)

    def fit():
        capture = fm.CaptureModel("kept ~ x", tests).fit()
        return fm.HorvitzThompson("total ~ 1", seen, capture=capture, strata=strata).fit()

    return fit, groups.total.sum()


def trawl(rng, per_stratum, experiment, sd, averaging="mean"):
    """Yuan's (2012) retention curve and lengths, in three strata of patchy fish."""

    def met(count, hauls):
        return trials(
            rng, np.clip(rng.gamma(6, 44 / 6, count), 12, 126).round(), -3.606, 0.11, hauls, sd
        )

    stratum, density = np.repeat([0, 1, 2], per_stratum), np.array([8, 20, 40])
    haul = np.repeat(np.arange(len(stratum)), rng.poisson(rng.gamma(2, density[stratum] / 2)))
    length = met(len(haul), 1).x
    logit = -3.606 + 0.11 * length + rng.normal(0, sd, len(stratum))[haul]
    fish = pd.DataFrame({"haul": haul, "x": length})[rng.random(len(haul)) < special.expit(logit)]
    design = {
        "hauls": {"haul": np.arange(len(stratum)), "stratum": stratum, "wing_area": 1},
        "strata": {"stratum": [0, 1, 2], "area": [3000, 2000, 500]},
    }
    gear = met(50 * experiment, experiment)

    def fit():
        capture = fm.CaptureModel("kept ~ x" + " + (1 | haul)" * bool(sd), gear).fit()
        return fm.TrawlSurvey("~ 1", fish, capture=capture, **design).fit(averaging=averaging)

    return fit, density @ [3000, 2000, 500]


sizes(
    "TrawlSurvey",
    before="log_t",
    replicates=1000,
    small=(4, 6, 0),
    typical=(15, 20, 0),
    large=(50, 30, 0),
)(trawl)
sizes(
    "TrawlSurvey, retention from a few hauls", before="lognormal", replicates=500, five=(50, 5, 0.8)
)(trawl)
for way in ("mean", "at_zero", "mean_inverse"):
    harder = {"field": True, "flags": ("biased_averaging",)} if way == "mean_inverse" else {}
    sizes(
        f"TrawlSurvey, Yuan's haul sd of 1.445, {way}",
        before="log_t",
        replicates=500,
        **harder,
        typical=(15, 30, 1.445),
    )(partial(trawl, averaging=way))


@sizes(
    "LineTransect", before="log_t", replicates=750, small=(6, 8), typical=(20, 10), large=(60, 16)
)
def lines(rng, count, per_line):
    length = rng.uniform(0.5, 1.5, count)
    line = np.repeat(np.arange(count), rng.poisson(per_line * length * rng.gamma(6, 1 / 6, count)))
    distance = rng.uniform(0, 0.05, len(line))
    seen = rng.random(len(line)) < np.exp(-((distance / 0.022) ** 2) / 2)
    data = {"transect": line[seen], "distance": distance[seen]}
    inputs = {"transects": {"transect": range(count), "length": length}, "width": 0.05, "area": 500}
    return lambda: fm.LineTransect("distance ~ 1", data, **inputs).fit(), per_line / 0.1 * 500


@sizes(
    "TrapTransect",
    before="log_t",
    replicates=750,
    small=(15, 100),
    typical=(60, 300),
    large=(200, 1000),
)
def traps(rng, points, tested):
    point = np.repeat(np.arange(points), rng.poisson(10 * rng.gamma(6, 1 / 6, points)))
    near = trials(rng, 100 * np.sqrt(rng.random(len(point))), 1.0, -0.05)
    data = {"captures": np.bincount(point, near.kept, points)}
    tests = trials(rng, rng.uniform(0, 100, tested).round(), 1.0, -0.05).rename(
        columns={"x": "distance"}
    )

    def fit():
        capture = fm.CaptureModel("kept ~ distance", tests).fit()
        return fm.TrapTransect("captures ~ 1", data, capture=capture, radius=100, area=1e8).fit()

    return fit, 10 / (np.pi * 100**2) * 1e8
