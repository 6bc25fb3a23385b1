"""Lines and points, with detection functions that the fitted curve does or does not match."""

from functools import partial

import numpy as np
import pandas as pd

import fishmod as fm
from scoring import sizes

WIDTH, AREA = 0.05, 500


def half_normal(share):
    return np.exp(-((share / 0.44) ** 2) / 2)


def shoulder(share):
    return -np.expm1(-((share / 0.5) ** -5))


def spike(share):
    return -np.expm1(-((share / 0.2) ** -1.5))


def animals(rng, effort, per_unit, dimension):
    """The unit of each animal within the width, and its distance as a share of the width."""
    count = rng.poisson(per_unit * effort * rng.gamma(20, 1 / 20, len(effort)))
    unit = np.repeat(np.arange(len(effort)), count)
    return unit, rng.random(len(unit)) ** (1 / dimension)


def detected(rng, chance, unit, share, **columns):
    table = pd.DataFrame({"transect": unit, "distance": share * WIDTH, **columns})
    return table[rng.random(len(table)) < chance]


def line_inputs(length):
    transects = {"transect": range(len(length)), "length": length}
    return {"transects": transects, "width": WIDTH, "area": AREA}


def lines(rng, truth, count, per_line, curves=("half_normal",), bins=None):
    length = rng.uniform(0.5, 1.5, count)
    unit, share = animals(rng, length, per_line, 1)
    seen = detected(rng, truth(share), unit, share)

    def fit():
        model = partial(fm.LineTransect, "distance ~ 1", seen, bins=bins, **line_inputs(length))
        fits = [model(curve=curve).fit() for curve in curves]
        return fm.average(fits) if len(fits) > 1 else fits[0]

    return fit, per_line / (2 * WIDTH) * AREA


BOTH = ("half_normal", "hazard_rate")
# Each gives about 120 detections, or 400.
SHAPES = {"a_shoulder": (shoulder, 20, 10), "a_spike": (spike, 20, 16)}
LARGER = {
    "a_shoulder_in_400_detections": (shoulder, 40, 17),
    "a_spike_in_400_detections": (spike, 40, 27),
}

sizes(
    "LineTransect, half-normal curve alone",
    field=True,
    flags=("poor_fit",),
    replicates=400,
    **SHAPES,
    **LARGER,
)(lines)
sizes(
    "LineTransect, average of both curves",
    field=True,
    replicates=400,
    a_half_normal_truth=(half_normal, 20, 11),
    **SHAPES,
)(partial(lines, curves=BOTH))
sizes("LineTransect, hazard rate", replicates=400, **SHAPES)(
    partial(lines, curves=("hazard_rate",))
)
sizes("LineTransect, five bins", replicates=400, half_normal=(half_normal, 20, 11))(
    partial(lines, bins=np.linspace(0, WIDTH, 6))
)


@sizes("LineTransect, fish in schools", replicates=400, large_ones_seen_farther=(25, 11))
def schools(rng, count, per_line):
    length = rng.uniform(0.5, 1.5, count)
    unit, share = animals(rng, length, per_line, 1)
    size = rng.geometric(1 / 8, len(unit))
    seen = detected(rng, half_normal(share / (size / 6) ** 0.3), unit, share, size=size)
    model = partial(fm.LineTransect, "distance ~ 1", seen, **line_inputs(length))
    truth = 8 * per_line / (2 * WIDTH) * AREA
    return lambda: model(capture="~ log(size)").fit().by(total="size"), truth


def points(rng, count, per_visit, truth=half_normal, curve="half_normal"):
    visits = rng.integers(1, 4, count)
    unit, share = animals(rng, visits, per_visit, 2)
    seen = detected(rng, truth(share), unit, share)
    inputs = {"transects": {"transect": range(count), "visits": visits}, "width": WIDTH}
    model = partial(fm.PointTransect, "distance ~ 1", seen, area=AREA, curve=curve, **inputs)
    return lambda: model().fit(), per_visit / (np.pi * WIDTH**2) * AREA


sizes(
    "PointTransect", before="log_t", replicates=600, small=(12, 4), typical=(40, 4), large=(150, 5)
)(points)
sizes("PointTransect, hazard rate", replicates=400, a_shoulder=(40, 4))(
    partial(points, truth=shoulder, curve="hazard_rate")
)
