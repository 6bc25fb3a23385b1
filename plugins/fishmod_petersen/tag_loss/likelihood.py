"""The likelihood of the second sample when tags are shed independently (Hyun et al. 2012).

``retention``, ``released`` and ``seen`` have a column for each of the tags a and b. ``shares`` are
those of the releases that had no tag (0), a alone, b alone, and both.
"""

import numpy as np

from fishmod.plugin import Array


def tag_pattern(tags: Array) -> Array:
    """The place of each fish's tags among ``shares``."""
    return tags[:, 0] + 2 * tags[:, 1]


def looks_tagged(capture: Array, retention: Array, shares: Array) -> Array:
    """The chance that a fish was tagged, and still has a tag in the second sample."""
    a, b = retention.T
    return capture * (shares[1] * a + shares[2] * b + shares[3] * (a + b - a * b))


def chance_of_record(
    capture: Array, retention: Array, released: Array, seen: Array, shares: Array, identical: bool
) -> Array:
    """Of a fish in the second sample, the chance that it shows the tags that it does."""
    fates = np.where(released, np.where(seen, retention, 1 - retention), 1.0)
    tagged = capture * shares[tag_pattern(released)] * fates[:, 0] * fates[:, 1]
    if identical:  # either of two tags may be the one that is left
        tagged = np.where(released[:, 1] & ~seen[:, 1], 2 * tagged, tagged)
    return np.where(tag_pattern(released), tagged, 1 - looks_tagged(capture, retention, shares))
