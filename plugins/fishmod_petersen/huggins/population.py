"""The population that a fit stands for, sampled anew."""

import numpy as np
from scipy import special

from fishmod.plugin import Array


def histories(
    logits: Array, kind: Array, weight: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The row that each animal caught resembles, and its history as text.

    Row i stands for ``weight[i]`` animals. ``logits`` are by state, kind and occasion.
    """
    # Rounded along the running sum, so that the population is the same whole number every time.
    copies = np.diff(np.round(np.cumsum(weight)), prepend=0).astype(int)
    row = np.repeat(np.arange(len(kind)), copies)
    p, marked = special.expit(logits), np.zeros(len(row), dtype=bool)
    caught = np.empty((len(row), logits.shape[2]), np.uint8)
    for j in range(logits.shape[2]):
        caught[:, j] = rng.random(len(row)) < p[marked * (len(p) - 1), kind[row], j]
        marked |= caught[:, j] > 0
    text = (caught[marked] + ord("0")).view(f"S{caught.shape[1]}").ravel().astype(str)
    return row[marked], text
