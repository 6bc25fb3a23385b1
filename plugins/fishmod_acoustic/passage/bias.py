"""How far a river estimate is off when fish are not slow, straight, alike and easily seen."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import DataError, Diagnostic, choose, constant, warn

# Each effect that a fit can correct, and the entries of `passage_bias` whose mean is its size.
_EFFECTS = {
    "boat_speed": ("lower", "upper"),
    "speed_selection": ("speed_selection",),
    "short_traces": ("short_traces",),
}


def passage_bias(
    *,
    fish_speed_mean: float,
    fish_speed_sd: float,
    boat_speed: float,
    heading_sd_degrees: float = 0,
    pings_across: float | None = None,
    min_echoes: int = 1,
) -> pd.Series:
    """Relative biases of ``RiverPassage``, to pass to its ``fit(bias=)``. They multiply.

    Parameters
    ----------
    fish_speed_mean, fish_speed_sd, boat_speed
        In one unit. The first two describe the fish in the water, not those seen at anchor.
    heading_sd_degrees
        The scatter of the fish's headings about upstream.
    pings_across, min_echoes
        The pings while a fish crosses the beam's full diameter, and the echoes that a trace needs.

    Returns
    -------
    Series
        ``lower`` and ``upper``, the bounds for speed and heading (Banneheka 1995, 3.29);
        ``speed_selection``; and with ``pings_across``, ``short_traces``.
    """
    mean = constant("fish_speed_mean", fish_speed_mean, positive=True)
    sd = constant("fish_speed_sd", fish_speed_sd, minimum=0)
    boat = constant("boat_speed", boat_speed, positive=True)
    degrees = constant("heading_sd_degrees", heading_sd_degrees, minimum=0, maximum=81)
    if degrees > 30:
        message = "Headings this scattered are beyond the small-angle formula for the bounds."
        warn(Diagnostic("wide_headings", message))
    straight = 1 - math.radians(degrees) ** 2 / 2
    biases = {
        "lower": math.hypot(1, mean / boat) / straight - 1,
        "upper": math.hypot(1, mean / boat, sd / boat) / straight - 1,
        "speed_selection": (sd / mean) ** 2,
    }
    if pings_across is not None:
        pings = constant("pings_across", pings_across, positive=True, maximum=100_000)
        least = constant("min_echoes", min_echoes, minimum=1, maximum=math.ceil(pings), whole=True)
        biases["short_traces"] = _short_traces(pings, int(least))
    return pd.Series(biases, name="relative bias")


def _short_traces(pings: float, least: int) -> float:
    """A chord of c pings gives floor(c + U) echoes, and lies at a uniform offset."""
    echoes = np.arange(least - 1, math.ceil(pings) + 2)
    reach = np.sqrt(np.maximum(1 - (echoes / pings) ** 2, 0))
    beyond = (pings * np.arcsin(reach) - echoes * reach) / 2  # E max(c - echoes, 0)
    return float(np.sum(np.diff(beyond, 2) / echoes[1:-1]) * 2 * pings / np.pi - 1)


def corrections(bias: Any, correct: Any) -> tuple[dict[str, float], dict[str, float]]:
    """The biases to report, and those of them to correct, by effect."""
    if not isinstance(bias, Mapping | pd.Series | None) or (
        bias is None and any(np.ravel(correct))
    ):
        raise DataError("bias= takes what passage_bias() returns, and correct= needs it.")
    entries = [entry for each in _EFFECTS.values() for entry in each]
    given = {
        choose("bias", name, entries): constant(f"bias[{name!r}]", value, minimum=-0.999)
        for name, value in ({} if bias is None else dict(bias)).items()
    }
    sizes = {
        effect: float(np.mean([given[entry] for entry in own]))
        for effect, own in _EFFECTS.items()
        if set(own) <= set(given)
    }
    if isinstance(correct, bool | np.bool_):
        return given, sizes if correct else {}
    return given, {
        name: sizes[choose("correct", name, sizes)] for name in np.ravel(correct).tolist()
    }
