"""A simulated water body: fish with places and speeds, and a cylindrical beam that meets them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest


def through_beam(start, velocity, radius, duration):
    """The seconds in a beam at the origin, for the fish that come nearest to it within the time."""
    speed = np.hypot(*velocity)
    nearest = -(start * velocity).sum(axis=0) / speed**2
    miss = np.hypot(*(start + nearest * velocity))
    seen = (miss < radius) & (nearest >= 0) & (nearest < duration)
    return (2 * np.sqrt(np.maximum(radius**2 - miss**2, 0)) / speed)[seen]


def fish_in(rng, density, xs, ys, speeds, heading_sd):
    count = rng.poisson(density * np.ptp(xs) * np.ptp(ys))
    heading = rng.normal(0, heading_sd, count)
    velocity = speeds(count) * np.array([np.cos(heading), np.sin(heading)])
    return np.array([rng.uniform(*xs, count), rng.uniform(*ys, count)]), velocity


def simulate_river(rng, speeds, *, boat, heading_sd=0.0, radii=(1, 1), pings=None, min_echoes=1):
    """A river 50 m wide with 0.5 fish per m^2, which swim along x. The boat crosses along y."""
    density, width, crossings = 0.5, 50, 400

    def traces(start, velocity, duration):
        seconds = through_beam(start, velocity, rng.uniform(*radii, start.shape[1]), duration)
        if pings is None:
            return seconds
        echoes = np.floor(seconds * pings + rng.random(len(seconds)))
        return echoes[echoes >= min_echoes] / pings

    reach, counts = 2 * width / boat + 5, []
    for _ in range(crossings):
        start, velocity = fish_in(rng, density, (-reach, 5), (-20, width + 20), speeds, heading_sd)
        counts.append(len(traces(start, velocity - [[0], [boat]], width / boat)))
    at_anchor = [
        traces(*fish_in(rng, density, (-400, 5), (-side, side), speeds, heading_sd), 200)
        for side in [radii[1] + 150 * np.tan(3 * heading_sd)] * 150
    ]
    upstream = speeds(10**6).mean() * np.exp(-(heading_sd**2) / 2)
    return SimpleNamespace(
        transects=pd.DataFrame({"transect": range(crossings), "count": counts}),
        targets=pd.DataFrame({"seconds": np.concatenate(at_anchor)}),
        truth=density * width * upstream * 86400,
    )


def simulate_lake(rng, density, radius, boat=2.0, transects=60):
    """Slow fish with any heading, in one layer."""
    lengths, seconds = rng.uniform(300, 900, transects), []
    for length in lengths:
        ends = (-20, 20), (-20, length + 20)
        start, velocity = fish_in(rng, density, *ends, lambda n: rng.uniform(0, 0.02, n), 100)
        seconds.append(through_beam(start, velocity - [[0], [boat]], radius, length / boat))
    counts = {"transect": range(transects), "length": lengths, "count": list(map(len, seconds))}
    return pd.DataFrame(counts), pd.DataFrame({"seconds": np.concatenate(seconds)})


@pytest.fixture
def water():
    return SimpleNamespace(river=simulate_river, lake=simulate_lake)
