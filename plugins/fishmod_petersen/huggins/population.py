"""The population that a fit stands for, sampled anew."""

import numpy as np

from fishmod.plugin import Array


def histories(
    capture: Array, weight: Array, occasions: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The row that each animal caught resembles, and its history as text.

    Row i stands for ``weight[i]`` animals. The last cells of ``capture`` are those of the marked.
    """
    # Rounded along the running sum, so that the population is the same whole number every time.
    copies = np.diff(np.round(np.cumsum(weight)), prepend=0).astype(int)
    row = np.repeat(np.arange(len(weight)), copies)
    marked, caught = np.zeros(len(row), dtype=bool), np.empty((len(row), occasions), np.uint8)
    for j in range(occasions):
        caught[:, j] = rng.random(len(row)) < capture[row, np.where(marked, j - occasions, j)]
        marked |= caught[:, j] > 0
    text = (caught[marked] + ord("0")).view(f"S{occasions}").ravel().astype(str)
    return row[marked], text
