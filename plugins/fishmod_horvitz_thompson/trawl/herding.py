"""How the bridles of a trawl herd fish into the path of the net (Yuan 2012, chapter 2)."""

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import constant


def herded_share(
    *, p_move: float, step_mean: float, max_moves: int, width: float, step_cv: float = 1.0
) -> float:
    """The share h of the fish between wing and door that reach the net (2.9-2.12, corrected).

    Parameters
    ----------
    p_move
        The chance that a touch of the bridle moves a fish inward; otherwise it is lost.
    step_mean, step_cv
        Of the distance moved, which is gamma: a ``step_cv`` of 1 is exponential, and 0 is fixed.
    max_moves
        The most moves that a fish makes.
    width
        From the net's path to the door, in the unit of ``step_mean``. Fish start uniformly in it.
    """
    q = constant("p_move", p_move, minimum=0, maximum=1)
    reach = constant("width", width, positive=True) / constant(
        "step_mean", step_mean, positive=True
    )
    k = np.arange(1, constant("max_moves", max_moves, minimum=1, maximum=1e6, whole=True) + 1)
    # E min(sum of k steps, width), in mean steps. What move k adds to it is herded with chance q^k.
    covered = np.minimum(k, reach)
    if spread := constant("step_cv", step_cv, minimum=0) ** 2:
        shape, x = k / spread, reach / spread
        covered = k * special.gammainc(shape + 1, x) + reach * special.gammaincc(shape, x)
    return float(q**k @ np.diff(covered, prepend=0) / reach)


def gear_efficiency(
    *, retention: float, herding: float, wing_area: float, bridle_area: float
) -> pd.Series:
    """The ``probability`` that a fish between the doors is caught (2.1), and the ``efficiency``.

    Efficiency is the catch relative to the fish in the wing area (4.6), and may exceed 1.

    Parameters
    ----------
    retention
        The chance that a fish in the net stays there.
    herding
        The share of the fish in the bridle area that is herded into the net's path.
    wing_area, bridle_area
        The area swept between the wings, and that between the doors less the wings.
    """
    r = constant("retention", retention, minimum=0, maximum=1)
    h = constant("herding", herding, minimum=0, maximum=1)
    wing = constant("wing_area", wing_area, positive=True)
    bridle = constant("bridle_area", bridle_area, minimum=0)
    fished = r * (wing + h * bridle)
    return pd.Series({"probability": fished / (wing + bridle), "efficiency": fished / wing})
