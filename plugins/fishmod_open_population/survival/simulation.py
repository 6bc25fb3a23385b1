"""Tagged fish, followed through a study by chance."""

import numpy as np

from fishmod.plugin import Array, Histories


def followed(
    first: Array, survival: Array, capture: Array, removal: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each fish's history, and whether it was removed when it was last caught.

    ``survival`` and ``capture`` are fish by intervals. ``removal`` is the share of each occasion's
    recaptures that is not put back.
    """
    caught = first[:, None] == np.arange(survival.shape[1] + 1)
    at_large, removed = np.zeros((2, len(first)), dtype=bool)
    for j in range(survival.shape[1]):
        lives, is_caught, is_kept = rng.random((3, len(first)))
        at_large = (at_large | (first == j)) & (lives < survival[:, j])
        again = at_large & (is_caught < capture[:, j])
        caught[:, j + 1] |= again
        removed |= again & (is_kept < removal[j + 1])
        at_large &= ~removed
    return caught, removed


def removal_shares(fish: Histories) -> Array:
    recaptures = fish.freq @ (fish.caught & fish.marked)
    kept = fish.freq * fish.removed * (fish.last > fish.first)
    return np.bincount(fish.last, kept, fish.occasions) / np.maximum(recaptures, 1)
