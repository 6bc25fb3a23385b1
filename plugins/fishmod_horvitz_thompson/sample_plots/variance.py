"""Wong's (1996) three variance components, for all pairs of totals at once (2.2.13, 2.4.6).

Wong's covariance is printed with plus signs where it needs minus; this form is the corrected one.
"""

from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Covariance
from fishmod_horvitz_thompson.sample_plots.joint import Joint
from fishmod_horvitz_thompson.sample_plots.sightability import Sightability
from fishmod_horvitz_thompson.sample_plots.stratified import Stratified

_BLOCK = 2_000_000


def components(
    responses: Any, freq: Array, design: Stratified | Joint, seen: Sightability, variance: str
) -> dict[str, Covariance]:
    """``responses`` is sparse, sightings by totals; a row stands for ``freq`` sightings."""
    pi = design.inclusion
    counted = sparse.diags_array(freq) @ responses
    expanded = sparse.diags_array(1 / pi) @ counted

    def by_sighting(weights: Array) -> Covariance:
        return Covariance.dense(responses.T @ sparse.diags_array(weights) @ counted)

    sampling = design.form(counted, seen.theta[:, None], np.ones(1))
    model = Covariance.low_rank(expanded.T @ seen.factors, seen.signs)
    overlap = design.form(counted, seen.factors, -seen.signs)
    if seen.block is not None:
        step = max(1, _BLOCK // len(pi))
        between, shared = np.zeros((2, responses.shape[1], responses.shape[1]))
        for start in range(0, len(pi), step):
            rows = slice(start, start + step)
            block = seen.block(rows)
            between += expanded[rows].T @ (block @ expanded)
            shared -= counted[rows].T @ ((block * design.pair_weights(rows)) @ counted)
        model, overlap = Covariance.dense(between), Covariance.dense(shared)

    if variance == "samuel":
        sightability = by_sighting(seen.theta * (seen.theta - 1) / pi)
    else:
        sampling += overlap + by_sighting(-design.own_weights() * seen.excess)
        sightability = by_sighting(seen.excess / pi**2)
    return {"sampling": sampling, "sightability": sightability, "capture model": model}
