"""Hauls, plots, lines and traps among patchy animals, with their strata, ratios and multiples."""

import numpy as np

import fishmod as fm
from designs.derived import measured_factor
from scoring import sizes

DENSITY, AREA = np.array([20, 60, 120, 40]), np.array([3000, 2000, 500, 1500])
STRATA = {"stratum": range(4), "area": AREA}


# Each of these gives the density at some places, as a multiple of its mean.
def mild(rng, places):
    return rng.gamma(0.8**-2, 0.8**2, places)


def clumped(rng, places):
    return rng.gamma(2.5**-2, 2.5**2, places)


def often_empty(rng, places):
    """40% hold nothing and the rest are lognormal, for a CV of 3 in all."""
    spread = np.log((1 + 3**2) * 0.6)
    return (rng.random(places) < 0.6) * rng.lognormal(-spread / 2, spread**0.5, places) / 0.6


def rarely_huge(rng, places):
    return mild(rng, places) * np.where(rng.random(places) < 1 / 50, 25, 1) / (49 / 50 + 25 / 50)


def truth_of(formula, by_stratum):
    return dict(enumerate(by_stratum)) if "stratum" in formula else sum(by_stratum)


def hauls(rng, patches, per_stratum=8, right="1"):
    stratum = np.repeat(range(4), per_stratum)
    catch = rng.poisson(DENSITY[stratum] * patches(rng, len(stratum)))
    tows = {"haul": range(len(stratum)), "stratum": stratum, "wing_area": 1}
    fish = {"haul": tows["haul"], "freq": catch}
    model = fm.TrawlSurvey(f"~ {right}", fish, hauls=tows, strata=STRATA)
    return model.fit, truth_of(right, DENSITY * AREA)


def plots(rng, patches, per_stratum=8, right="1"):
    """Each stratum has 100 plots, and seven animals in ten are seen."""
    stratum = np.repeat(range(4), 100)
    animals = rng.poisson(DENSITY[stratum] / 5 * patches(rng, 400))
    flown = np.ravel([100 * h + rng.choice(100, per_stratum, replace=False) for h in range(4)])
    seen = {"stratum": stratum[flown], "plot": flown, "freq": rng.binomial(animals[flown], 0.7)}
    design = {"stratum": range(4), "plots_total": 100, "plots_sampled": per_stratum}
    model = fm.HorvitzThompson(f"~ {right}", seen, capture=0.7, strata=design)
    return model.fit, truth_of(right, np.bincount(stratum, animals))


def lines(rng, patches, per_stratum=8, right="1"):
    stratum = np.repeat(range(4), per_stratum)
    length = rng.uniform(0.5, 1.5, len(stratum))
    in_strip = rng.poisson(0.2 * length * DENSITY[stratum] * patches(rng, len(stratum)))
    line = np.repeat(range(len(stratum)), in_strip)
    distance = rng.uniform(0, 0.1, len(line))
    seen = rng.random(len(line)) < np.exp(-((distance / 0.045) ** 2) / 2)
    model = fm.LineTransect(
        f"distance ~ {right}",
        {"transect": line[seen], "distance": distance[seen]},
        transects={"transect": range(len(stratum)), "stratum": stratum, "length": length},
        width=0.1,
        strata=STRATA,
    )
    return model.fit, truth_of(right, DENSITY * AREA)


CATCHING = fm.CaptureModel.from_params("~ distance", [1.0, -10.0])


def traps(rng, patches, per_stratum=8, right="1"):
    """Traps reach 0.5, and their chance of capture is known."""
    stratum = np.repeat(range(4), per_stratum)
    near = rng.poisson(np.pi * 0.5**2 * DENSITY[stratum] * patches(rng, len(stratum)))
    point = np.repeat(range(len(stratum)), near)
    caught = rng.logistic(size=len(point)) < 1 - 10 * 0.5 * np.sqrt(rng.random(len(point)))
    data = {"stratum": stratum, "captures": np.bincount(point, caught, len(stratum))}
    inputs = {"capture": CATCHING, "radius": 0.5, "strata": STRATA}
    model = fm.TrapTransect(f"captures ~ {right}", data, **inputs)
    return model.fit, truth_of(right, DENSITY * AREA)


for name, units, before in [
    ("TrawlSurvey", hauls, "log_t"),
    ("HorvitzThompson", plots, "wong_t"),
    ("LineTransect", lines, "log_t"),
    ("TrapTransect", traps, "log_t"),
]:
    sound = {"before": before, "replicates": 1000}
    field = sound | {"field": True, "flags": ("patchy",)}
    for scored, conditions, settings, design in [
        ("total", "CV 0.8", sound, (mild,)),
        ("strata", "CV 0.8", sound, (mild, 8, "stratum")),
        ("total", "CV 2.5", field | {"least": 0.94, "quick": units is hauls}, (clumped,)),
        ("strata", "CV 2.5", field | {"least": 0.85}, (clumped, 8, "stratum")),
        ("total", "40% empty and CV 3", field | {"least": 0.93}, (often_empty,)),
        ("total", "one in 50 is 25 times as large", field | {"least": 0.87}, (rarely_huge,)),
    ]:
        sizes(f"{name}, {scored} of 32 {units.__name__}", **settings, **{conditions: design})(units)

TRAWL = {"before": "log_t", "replicates": 1000}
sizes(
    "TrawlSurvey, total of 120 hauls",
    **TRAWL,
    field=True,
    flags=("patchy",),
    least=0.94,
    **{"40% empty and CV 3": (often_empty, 30)},
)(hauls)
sizes("TrawlSurvey, total of 25 hauls", **TRAWL, one_alone_in_its_stratum=(mild, [8, 8, 1, 8]))(
    hauls
)
sizes(
    "HorvitzThompson, total of 320 plots",
    before="wong_t",
    replicates=1000,
    four_in_five_searched=(mild, 80),
)(plots)


@sizes("TrawlSurvey, ratio", before="log_wald", replicates=1000, two_strata=())
def ratio_of_strata(rng):
    fit, truth = hauls(rng, mild, right="stratum")
    return lambda: fit().ratio(0, 1), truth[0] / truth[1]


@sizes("TrawlSurvey, scaled", **TRAWL, by_a_measured_factor=())
def scaled_total(rng):
    (fit, truth), factor = hauls(rng, mild), measured_factor(rng)
    return lambda: fit().scale(factor), truth
