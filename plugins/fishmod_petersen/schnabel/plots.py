"""The marked fraction of each sample, against the marks at large."""

from typing import Any

import numpy as np

from fishmod.plugin import Array
from fishmod_petersen.experiments import SizeEstimate
from fishmod_petersen.schnabel.census import Census
from fishmod_petersen.schnabel.estimators import ALLOW_FOR_REMOVALS
from fishmod_petersen.series import run_starts


def draw_marked(census: Census, estimate: SizeEstimate, ax: Any) -> None:
    """A curve, or scatter that grows, shows that an assumption fails."""
    starts = run_starts(len(census.n))
    caught = np.add.reduceat(census.n, starts)

    def by_run(values: Array) -> Array:
        return np.add.reduceat(census.n * values, starts) / caught

    marked = by_run(census.marked)
    what = "samples" if len(starts) == len(census.n) else "runs of samples"
    sizes, label = 15 + 100 * caught / caught.max(), f"{what} (larger for more fish)"
    ax.scatter(marked, by_run(census.m / census.n), sizes, label=label, zorder=3, clip_on=False)
    if 0 < estimate.size < np.inf:
        ax.plot(marked, by_run(_expected(census, estimate)), color="C1", label="expected")
    ax.set(xlabel="Marked fish at large", ylabel="Marked fraction of the sample", ylim=(0, None))
    ax.set_title("Recaptures as the marks build up")
    ax.legend()


def _expected(census: Census, estimate: SizeEstimate) -> Array:
    """The marked fraction by the method's own model."""
    method = estimate.method
    present = estimate.size - census.removed * (method in ALLOW_FOR_REMOVALS)
    share = np.minimum(census.marked / np.maximum(present, 1), 1)
    if method == "tanaka":
        return share ** estimate.auxiliary["gamma"][0]
    if method == "marten":
        return share / (share + estimate.auxiliary["k"][0] * (1 - share))
    return share
