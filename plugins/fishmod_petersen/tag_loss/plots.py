"""The recaptures by the tags that they were given and had kept, beside those expected."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, LikelihoodFit, plot_counts
from fishmod_petersen.tag_loss.likelihood import tag_pattern
from fishmod_petersen.tag_loss.records import TagRecords

# By the patterns of the tags released and seen.
_DISTINCT = {
    (1, 1): "a of a",
    (2, 2): "b of b",
    (3, 1): "a of ab",
    (3, 2): "b of ab",
    (3, 3): "ab of ab",
}
_IDENTICAL = {(1, 1): "1 of 1", (3, 1): "1 of 2", (3, 3): "2 of 2"}


def draw_fitted(fit: LikelihoodFit, fish: TagRecords, freq: Array, tags: str, ax: Any) -> None:
    """A fish of the second sample had been tagged with its chance of capture in the first."""
    tagged = freq * fish.second * fit.values(lambda capture: capture)
    retention = fit.values(lambda retention: retention)
    released = np.bincount(tag_pattern(fish.released), freq * fish.tagged, 4)
    codes = 4 * tag_pattern(fish.released) + tag_pattern(fish.seen)
    observed = np.bincount(codes, freq * fish.second, 16).reshape(4, 4)
    _draw(ax, tags, observed, _expected(tagged, retention, released / released.sum()))


def draw_double_tags(seen: Array, recaptures: float, loss: Array, tags: str, ax: Any) -> None:
    """``seen`` counts the second sample by its pattern of tags."""
    all_double = np.array([0, 0, 0, 1.0])
    expected = _expected(np.array([recaptures]), 1 - loss[None], all_double)
    _draw(ax, tags, np.outer(all_double, seen), expected)


def _expected(tagged: Array, retention: Array, shares: Array) -> Array:
    """The fish that had been ``tagged``, by the pattern released and the pattern left."""
    a, b = retention.T
    kept = [tagged @ each for each in ((1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b)]
    table = np.zeros((4, 4))
    for released in (1, 2, 3):
        np.add.at(table[released], released & np.arange(4), shares[released] * np.array(kept))
    return table


def _draw(ax: Any, tags: str, observed: Array, expected: Array) -> None:
    if tags == "identical":  # either of two tags may be the one that is left
        expected[3, 1] += expected[3, 2]
    labels = _IDENTICAL if tags == "identical" else _DISTINCT
    cells = [cell for cell in labels if expected[cell] > 0 or observed[cell] > 0]
    index = pd.Index([*map(labels.get, cells), "none"], name="Tags seen, of those put on")
    plot_counts(ax, index, *([*(t[cell] for cell in cells), np.nan] for t in (observed, expected)))
    hidden = expected[:, 0].sum()
    ax.bar(len(cells), hidden, 0.7, color="0.8", label="estimated to have passed as untagged")
    ax.set(title="Recaptures by the tags that they kept", ylabel="Fish in the second sample")
    ax.legend()
