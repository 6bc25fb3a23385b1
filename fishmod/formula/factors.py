"""Formula functions that make factors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.errors import listing
from fishmod.formula.memory import Memory
from fishmod.tables.groups import Groups, label_rows, label_text
from fishmod.tables.labels import as_labels, positions_of


def as_factor(x: Any) -> pd.Categorical:
    """Values as a factor with R's order of levels: alphabetical, and not capitals first."""
    labels = as_labels(x)
    declared = isinstance(getattr(x, "dtype", None), pd.CategoricalDtype)
    if declared or not all(isinstance(level, str) for level in labels.categories):
        return labels
    return labels.reorder_categories(
        sorted(labels.categories, key=lambda level: (level.casefold(), level.swapcase()))
    )


def factor(x: Any, levels: Any = None, ordered: bool | None = None) -> pd.Categorical:
    labels = as_factor(x)
    if levels is not None:
        order = positions_of(labels.categories, np.atleast_1d(levels))
        if (order < 0).any():
            raise ValueError(f"levels= leaves out {listing(labels.categories[order < 0])}")
        labels = labels.reorder_categories(labels.categories[np.argsort(order)])
    return labels if ordered is None else labels.set_categories(labels.categories, ordered=ordered)


def relevel(x: Any, ref: Any, *, memory: Memory) -> pd.Categorical:
    labels = as_factor(x).as_unordered()

    def first_level() -> Any:
        (at,) = positions_of([ref], labels.categories)
        if at < 0:
            raise ValueError(f"{ref!r} is not among the levels {listing(labels.categories)}")
        return labels.categories[at]

    # New data need not hold the reference level: their levels are matched to the fit's.
    first = memory.once(first_level)
    return labels.reorder_categories(sorted(labels.categories, key=lambda level: level != first))


@dataclass(frozen=True)
class Treatment:
    """patsy's way to name the reference level: ``C(x, Treatment("a"))``."""

    reference: Any = None


def categorical(
    x: Any, contrast: Treatment | None = None, levels: Any = None, *, memory: Memory
) -> pd.Categorical:
    """statsmodels' ``C``: treatment coding, even of an ordered categorical."""
    labels = factor(x, levels, ordered=False)
    if not isinstance(contrast, Treatment | None):
        raise ValueError("the only contrast offered is Treatment(reference)")
    if contrast is None or contrast.reference is None:
        return labels
    return relevel(labels, contrast.reference, memory=memory)


def interaction(*factors: Any) -> pd.Categorical:
    """The combinations that occur, with the first factor varying fastest."""
    labels = {str(i): as_factor(each) for i, each in enumerate(reversed(factors))}
    groups = Groups.of(labels, len(factors[0]))
    names = [".".join(map(label_text, reversed(row))) for row in label_rows(groups.index)]
    return pd.Categorical.from_codes(groups.codes, names)
