"""Fish that come in pulses and patches, and cross a round beam at any offset."""

import numpy as np
import pandas as pd

import fishmod as fm
from scoring import sizes


def echoes(rng, count, across):
    """Of fish that cross a beam which is so many pings wide."""
    found = np.floor(across * np.sqrt(1 - rng.random(count) ** 2) + rng.random(count))
    return found[found > 0]


def crossings(rng, count, means, lengths=1.0):
    transect, layer = np.indices((count, len(means))).reshape(2, -1)
    length = np.broadcast_to(lengths, count)[transect]
    fish = rng.poisson(np.array(means)[layer] * length * rng.gamma(4.5, 1 / 4.5, count)[transect])
    return pd.DataFrame({"transect": transect, "layer": layer, "count": fish}), length


def traces(rng, count, widths):
    found = [echoes(rng, count, across) for across in widths]
    return {
        "layer": np.repeat(range(len(found)), list(map(len, found))),
        "echoes": np.hstack(found),
    }


@sizes("RiverPassage", before="short_trace", small=(10, 8), typical=(60, 40), large=(215, 150))
@sizes(
    "RiverPassage", before="short_trace", field=True, flags=("few_traces",), few_traces=(215, 15)
)
def river(rng, count, measured):
    """Fish swim 0.5 m/s. The beam is 2, 3 and 4 m wide in the layers, and the river 100 m."""
    density, diameter = np.array([0.006, 0.02, 0.005]), np.array([2, 3, 4])
    counts, _ = crossings(rng, count, density * 100 * diameter)
    targets = traces(rng, measured, diameter / 0.5 * 20)

    def fit():
        return fm.RiverPassage("count ~ 1", counts, targets=targets, ping_rate=20).fit()

    return fit, density.sum() * 100 * 0.5 * 86400


@sizes("LakeAbundance", before="short_trace", small=(6, 15), typical=(20, 60), large=(60, 200))
def lake(rng, count, measured):
    density, diameter = np.array([0.004, 0.006]), np.array([3, 5])
    counts, length = crossings(rng, count, density * diameter, rng.uniform(300, 900, count))
    inputs = {"targets": traces(rng, measured, diameter / 1.5 * 25), "area": 1e6}
    data, speeds = counts.assign(length=length), {"boat_speed": 1.5, "ping_rate": 25}
    return lambda: fm.LakeAbundance(
        "count ~ 1", data, **inputs, **speeds
    ).fit(), density.sum() * 1e6


@sizes("SonarCounts", before="t", small=(1,), typical=(10,), large=(60,))
def sonar(rng, days):
    at = np.arange(144 * days)
    run = np.exp(-(((at / len(at) - 0.5) / 0.25) ** 2) / 2) * (1 + 0.7 * np.sin(at * np.pi / 72))
    fish = rng.poisson(20 * run * rng.gamma(5, 0.2, len(at)))
    counts = {"count": fish[rng.integers(6) :: 6]}
    return lambda: fm.SonarCounts("count ~ 1", counts, minutes_counted=10).fit(), fish.sum()


@sizes("EchoIntegration", before="log_t", small=(4,), typical=(12,), large=(40,))
def integration(rng, count):
    stratum, length = np.repeat([0, 1], count), rng.uniform(8, 25, 2 * count)
    schools = rng.poisson(np.array([0.6, 0.2])[stratum] * length * rng.gamma(3, 1 / 3, 2 * count))
    data = {"stratum": stratum, "length": length, "density": rng.gamma(schools, 100) / length}
    area = {0: 400, 1: 900}
    return lambda: fm.EchoIntegration("density ~ 1", data, area=area).fit(), 400 * 60 + 900 * 20


@sizes("DurationInBeam", small=(100,), typical=(600,), large=(4000,))
def duration(rng, length):
    """0.001 fish per m^3 from 10 to 40 m, under a cone with psi = 0.1."""
    count = rng.poisson(0.001 * length * 8 * 30)
    depth, offset = rng.uniform(10, 40, count), rng.uniform(-4, 4, count)
    pings = np.floor(
        np.sqrt(np.maximum((0.1 * depth) ** 2 - offset**2, 0)) / 0.03 + rng.random(count)
    )
    fish = {"range": depth[pings > 0], "echoes": pings[pings > 0]}
    inputs = {
        "boat_speed": 1.5,
        "ping_rate": 25,
        "range_edges": [10, 40],
        "transect_length": length,
    }
    return lambda: fm.DurationInBeam("echoes ~ 1", fish, **inputs).fit(), 0.001


@sizes("ProductOfMeans", small=(6,), typical=(30,), large=(200,))
def products(rng, n):
    means = np.array([[1.2, 1.07], [6.38, 0.76], [1.74, 0.79]])
    values = rng.gamma([[2.0], [6.0]], means[..., None] / [[2.0], [6.0]], (3, 2, n))
    moments = {"mean": values.mean(axis=2), "var": values.var(axis=2, ddof=1), "n": n}
    return lambda: fm.ProductOfMeans.from_summary(**moments).fit(), means.prod(axis=1).sum()
