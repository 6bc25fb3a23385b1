"""The population that a fit stands for, sampled anew."""

import numpy as np

from fishmod.plugin import Array


def histories(capture: Array, rows: Array, occasions: int, rng: np.random.Generator) -> Array:
    """Of animals like these rows. The last cells of ``capture`` are those of the marked."""
    marked, caught = np.zeros(len(rows), dtype=bool), np.empty((len(rows), occasions), dtype=bool)
    for j in range(occasions):
        caught[:, j] = rng.random(len(rows)) < capture[rows, np.where(marked, j - occasions, j)]
        marked |= caught[:, j]
    return caught
