"""How a linear predictor becomes a rate, and the scales on which limits are symmetric."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.arrays import Array

# Beyond this logit, 1 - p rounds to 0 and its logarithm is lost.
LARGEST_LOGIT = 36.0
# A predictor that has run this far is at a bound: a probability is within 0.001 of 0 or 1.
NEAR_BOUND = 6.9
# And here it cannot be told from its bound.
AT_BOUND = 14.0


@dataclass(frozen=True)
class Link:
    """``slope`` is that of the link, at a rate."""

    name: str
    of_rate: Callable[[Array], Array]
    rate: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    usual_start: float


def _probability(logit: Array) -> Array:
    """Exactly 0 or 1 only where it is fixed there."""
    held = np.where(np.isinf(logit), logit, np.clip(logit, -700, LARGEST_LOGIT))
    return special.expit(held)


LOGIT = Link("logit", special.logit, _probability, lambda p: 1 / (p * (1 - p)), 0.5)
LOG = Link("log", np.log, np.exp, np.reciprocal, 1.0)
IDENTITY = Link("identity", np.positive, np.positive, np.ones_like, 0.0)
SIGNED_LOG = Link("asinh", np.arcsinh, np.sinh, lambda x: 1 / np.hypot(1, x), 0.0)
LINKS = {link.name: link for link in (LOGIT, LOG, IDENTITY)}
