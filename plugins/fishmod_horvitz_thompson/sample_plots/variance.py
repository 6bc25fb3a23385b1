"""Wong's (1996) three variance components, for all pairs of totals at once (2.2.13, 2.4.6).

Wong's covariance is printed with plus signs where it needs minus; this form is the corrected one.
"""

from dataclasses import replace

import numpy as np

from fishmod.plugin import Covariance, Expansion
from fishmod_horvitz_thompson.sample_plots.joint import JointDesign
from fishmod_horvitz_thompson.sample_plots.sightability import Sightability
from fishmod_horvitz_thompson.sample_plots.stratified import StratifiedDesign

_BLOCK = 2_000_000


def components(
    expansion: Expansion, design: StratifiedDesign | JointDesign, seen: Sightability, variance: str
) -> dict[str, Covariance]:
    """The rows of ``expansion`` are the sightings, with weights theta / pi."""
    pi, counted = design.inclusion, expansion.amounts
    on_all_plots = replace(expansion, freq=expansion.freq / pi, weights=seen.theta)

    sampling = design.form(counted, seen.theta[:, None], np.ones(1))
    model = Covariance.low_rank(on_all_plots.gradient(seen.factors), seen.signs)
    overlap = design.form(counted, seen.factors, -seen.signs)
    if seen.block is not None:
        step, expanded = max(1, _BLOCK // len(pi)), on_all_plots.amounts
        between, shared = np.zeros((2, counted.shape[1], counted.shape[1]))
        for start in range(0, len(pi), step):
            rows = slice(start, start + step)
            block = seen.block(rows)
            between += expanded[rows].T @ (block @ expanded)
            shared -= counted[rows].T @ ((block * design.pair_weights(rows)) @ counted)
        model, overlap = Covariance.dense(between), Covariance.dense(shared)

    if variance == "samuel":
        sightability = on_all_plots.covariance()
    else:
        sampling += overlap + expansion.covariance(-design.own_weights() * seen.excess)
        sightability = expansion.covariance(seen.excess / pi**2)
    return {"sampling": sampling, "sightability": sightability, "capture model": model}
