"""The population that a fit stands for, sampled anew."""

import numpy as np

from fishmod.plugin import Array, Histories
from fishmod_petersen.histories import removals_by_occasion


def histories(
    capture: Array, rows: Array, seen: Histories, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The captures of animals like these rows, and which of them are removed.

    The last cells of ``capture`` are those of the marked. Each occasion loses the share of its
    catch that it lost among the animals ``seen``.
    """
    occasions = seen.occasions
    lost = removals_by_occasion(seen) / np.maximum(seen.freq @ seen.caught, 1)
    marked, removed = np.zeros((2, len(rows)), dtype=bool)
    caught = np.empty((len(rows), occasions), dtype=bool)
    for j in range(occasions):
        chance = capture[rows, np.where(marked, j - occasions, j)]
        caught[:, j] = (rng.random(len(rows)) < chance) & ~removed
        marked |= caught[:, j]
        if lost[j]:
            removed |= caught[:, j] & (rng.random(len(rows)) < lost[j])
    return caught, removed
