"""How far the beam detects a fish."""

import math

from scipy import special

from fishmod.plugin import constant


def detection_range(
    *,
    target_strength_db: float,
    source_intensity: float,
    threshold: float,
    directivity: float = 1,
    absorption_db_per_m: float = 0,
) -> float:
    """The range at which a fish's echo falls to the threshold (Banneheka 1995, 2.1-2.2).

    Parameters
    ----------
    target_strength_db
        The fish's target strength, in decibels.
    source_intensity, threshold
        The intensity at 1 m from the source, and the least that is detected, in one unit.
    directivity
        The beam's relative strength at the fish's bearing, from 0 to 1.
    absorption_db_per_m
        The loss of sound in the water, one way.
    """
    strength = constant("target_strength_db", target_strength_db, minimum=-300, maximum=100)
    source = constant("source_intensity", source_intensity, positive=True)
    least = constant("threshold", threshold, positive=True)
    b = constant("directivity", directivity, minimum=0, maximum=1)
    h = constant("absorption_db_per_m", absorption_db_per_m, minimum=0) * math.log(10) / 20
    clear = (10 ** (strength / 10) * source * b**2 / least) ** 0.25
    return float(special.lambertw(h * clear).real / h) if h else clear
