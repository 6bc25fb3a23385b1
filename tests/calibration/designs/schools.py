"""Acoustic surveys of fish in schools and pulses, scored for their totals, strata and days."""

import numpy as np
import pandas as pd

import fishmod as fm
from designs.acoustic import traces
from scoring import TARGET, sizes


def even(rng, shape):
    """Like each law below, the density on a unit over its mean. Its CV is 0.8."""
    return rng.gamma(1 / 0.64, 0.64, shape)


def clumped(rng, shape):
    """Counts from it are negative binomial, with a CV of 2.5."""
    return rng.gamma(1 / 6.25, 6.25, shape)


def often_empty(rng, shape):
    """40% are empty and the rest log-normal, with a CV of 3 in all."""
    spread = np.log(0.6 * (1 + 3**2))
    return (rng.random(shape) > 0.4) * rng.lognormal(-spread / 2, spread**0.5, shape) / 0.6


def rarely_huge(rng, shape):
    """One in 50 is 25 times as large."""
    return even(rng, shape) * np.where(rng.random(shape) < 0.02, 25, 1) / 1.48


def pulsed(rng, shape):
    """Counts from it are negative binomial, with k = 0.4."""
    return rng.gamma(0.4, 2.5, shape)


PATCHY = {
    "CV_of_2.5": clumped,
    "two_fifths_empty": often_empty,
    "one_in_50_huge": rarely_huge,
}
# What the same allowance reaches for the total of a trawl survey with these catches.
OF_TOTALS = {clumped: 0.94, often_empty: 0.93, rarely_huge: 0.87}
FIELD = {"field": True, "flags": ("patchy",), "replicates": 1000}


def under_each_law(estimator, groups, before):
    """Registers ``simulate(rng, law, grouped)`` for the total, and for the groups if any."""

    def register(simulate):
        for scored in filter(None, ["total", groups]):
            name, grouped = f"{estimator}, {scored}", scored != "total"
            sizes(name, before=before, replicates=1000, **{"CV_of_0.8": (even, grouped)})(simulate)
            for label, law in PATCHY.items():
                least = TARGET[0] if grouped else OF_TOTALS[law]
                sizes(name, before=before, least=least, **FIELD, **{label: (law, grouped)})(
                    simulate
                )
        return simulate

    return register


def truths(of_groups, grouped):
    """A day whose net passage is exactly 0 has no relative error, and is not scored."""
    return {i: fish for i, fish in enumerate(of_groups) if fish} if grouped else of_groups.sum()


@under_each_law("EchoIntegration", "strata", before="log_t")
def integration(rng, law, grouped):
    """Four strata of eight transects."""
    area, density = np.array([400, 900, 600, 300]), np.array([60, 20, 40, 50])
    stratum, length = np.repeat(range(4), 8), rng.uniform(12, 20, 32)
    fish = rng.poisson(density[stratum] * length * law(rng, 32))
    data = {"stratum": stratum, "length": length, "density": fish / length}
    formula = "density ~ stratum" if grouped else "density ~ 1"
    model = fm.EchoIntegration(formula, data, area=dict(enumerate(area)))
    return model.fit, truths(area * density, grouped)


@under_each_law("LakeAbundance", "layers", before="short_trace")
def lake(rng, law, grouped):
    """32 transects, whose patches reach through both layers."""
    density, diameter = np.array([0.004, 0.006]), np.array([3, 5])
    transect, layer = np.indices((32, 2)).reshape(2, -1)
    length, patch = rng.uniform(450, 750, 32)[transect], law(rng, 32)[transect]
    count = rng.poisson((density * diameter)[layer] * length * patch)
    model = fm.LakeAbundance(
        "count ~ layer" if grouped else "count ~ 1",
        {"transect": transect, "layer": layer, "length": length, "count": count},
        targets=traces(rng, 100, diameter / 1.5 * 25),
        area=1e6,
        boat_speed=1.5,
        ping_rate=25,
    )
    return model.fit, truths(density * 1e6, grouped)


def under_a_cone(rng, law):
    """32 transects of 100 m, with 0.001 fish per m^3 from 10 to 40 m, and psi = 0.1."""
    transect = np.repeat(range(32), rng.poisson(0.001 * 100 * 8 * 30 * law(rng, 32)))
    depth, offset = rng.uniform(10, 40, len(transect)), rng.uniform(-4, 4, len(transect))
    chord = 2 * np.sqrt(np.maximum((0.1 * depth) ** 2 - offset**2, 0))
    pings = np.floor(chord / 1.5 * 25 + rng.random(len(transect)))
    return pd.DataFrame({"transect": transect, "range": depth, "echoes": pings})[pings > 0]


CONE = {"boat_speed": 1.5, "ping_rate": 25, "range_edges": [10, 40]}


@under_each_law("DurationInBeam", None, before="t")
def duration(rng, law, _):
    fish, lengths = under_a_cone(rng, law), dict.fromkeys(range(32), 100)
    return fm.DurationInBeam("echoes ~ 1", fish, transect_length=lengths, **CONE).fit, 0.001


@sizes("DurationInBeam, one distance", field=True, unseen=True, replicates=1000, patchy_fish=())
def duration_without_transects(rng):
    fish = under_a_cone(rng, even).drop(columns="transect")
    return fm.DurationInBeam("echoes ~ 1", fish, transect_length=3200, **CONE).fit, 0.001


def rate_of_run(days):
    """In each ten minutes, over its mean: a peak in mid-season, and a daily cycle."""
    at = np.arange(144 * days)
    run = np.exp(-(((at / len(at) - 0.5) / 0.25) ** 2) / 2) * (1 + 0.7 * np.sin(at * np.pi / 72))
    return run / run.mean()


def single_fish(rng, rate):
    return rng.poisson(12 * rate * rng.gamma(5, 0.2, len(rate)))


def in_schools(rng, rate):
    """Three schools an hour, of log-normal size."""
    slot = np.repeat(range(len(rate)), rng.poisson(0.5 * rate))
    return np.bincount(slot, np.ceil(rng.lognormal(2, 1.3, len(slot))), len(rate))


def milling(rng, rate):
    return single_fish(rng, rate) - rng.poisson(4, len(rate))


def schools_both_ways(rng, rate):
    return in_schools(rng, rate) - in_schools(rng, rate / 4)


OF_SONAR = {"before": "t", "replicates": 1000}


@sizes("SonarCounts, season", **OF_SONAR, net_counts=(milling, False))
@sizes("SonarCounts, days", **OF_SONAR, single_fish=(single_fish, True), net_counts=(milling, True))
@sizes("SonarCounts, season", before="t", least=0.93, **FIELD, schools=(in_schools, False))
@sizes("SonarCounts, days", before="t", least=0.93, quick=True, **FIELD, schools=(in_schools, True))
@sizes("SonarCounts, days", before="t", **FIELD, schools_both_ways=(schools_both_ways, True))
def sonar(rng, passing, grouped):
    """Ten minutes of each hour for ten days."""
    fish = passing(rng, rate_of_run(10))
    counts = {"day": np.repeat(range(10), 24), "count": fish[rng.integers(6) :: 6]}
    model = fm.SonarCounts("count ~ day" if grouped else "count ~ 1", counts, minutes_counted=10)
    return model.fit, truths(fish.reshape(10, -1).sum(axis=1), grouped)


# Fish swim 0.5 m/s through a river 100 m wide, under a beam 2, 3 and 4 m wide in its layers.
DENSITY, DIAMETER = np.array([0.006, 0.02, 0.005]), np.array([2, 3, 4])
PER_CROSSING, PER_DAY = DENSITY * 100 * DIAMETER, DENSITY.sum() * 100 * 0.5 * 86400
OF_RIVER = {"before": "short_trace", "replicates": 1000}


def river(rng, formula, counts, **more):
    targets = traces(rng, 100, DIAMETER / 0.5 * 20)
    return fm.RiverPassage(formula, counts, targets=targets, ping_rate=20, **more)


@sizes("RiverPassage, days", **OF_RIVER, **{"CV_of_0.8": (even, True)})
@sizes("RiverPassage, days", before="short_trace", **FIELD, pulsed_crossings=(pulsed, True))
@sizes("RiverPassage, season", before="short_trace", **FIELD, pulsed_crossings=(pulsed, False))
def river_days(rng, law, grouped):
    """Five days of 20 crossings."""
    run = np.array([0.3, 1, 2, 1, 0.5])
    day, transect, layer = np.indices((5, 20, 3)).reshape(3, -1)
    count = rng.poisson(run[day] * PER_CROSSING[layer] * law(rng, (5, 20))[day, transect])
    counts = {"day": day, "transect": transect, "layer": layer, "count": count}
    model = river(rng, "count ~ day" if grouped else "count ~ 1", counts)
    return model.fit, truths(run * PER_DAY, grouped)


@sizes("RiverPassage, days", **OF_RIVER, few_migrants_among_residents=())
def river_with_residents(rng):
    run, resident = np.array([0.02, 0.05, 0.2, 0.05, 0.02]), np.array([0.5, 1, 2])
    day, transect, layer = np.indices((5, 20, 3)).reshape(3, -1)
    migrants = run[day] * PER_CROSSING[layer] * even(rng, (5, 20))[day, transect]
    count = rng.poisson(migrants + resident[layer])
    counts = {"day": day, "transect": transect, "layer": layer, "count": count}
    model = river(rng, "count ~ day", counts, background=dict(enumerate(resident)))
    return model.fit, truths(run * PER_DAY, True)


@sizes("RiverPassage, sections", replicates=1000, on_the_same_crossings=())
def river_sections(rng):
    """Each of 30 crossings runs through three sections, and a pulse raises them all."""
    width = np.array([0.3, 0.5, 0.2])
    section, transect, layer = np.indices((3, 30, 3)).reshape(3, -1)
    count = rng.poisson(width[section] * PER_CROSSING[layer] * even(rng, 30)[transect])
    counts = {"stratum": section, "transect": transect, "layer": layer, "count": count}
    return river(rng, "count ~ 1", counts).fit, PER_DAY


@sizes("ProductOfMeans, three factors", before="wald", replicates=500, two_means_near_zero=())
def product_near_zero(rng):
    means = np.array([0.5, 0.5, 10])
    model = fm.ProductOfMeans.from_summary(mean=rng.normal(means), var_of_mean=[1, 1, 1])
    return model.fit, means.prod()
