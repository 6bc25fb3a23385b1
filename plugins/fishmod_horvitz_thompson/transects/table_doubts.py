"""Signs that the distances or the effort of a survey mean something else than they are taken to."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, as_numbers

# Between neighbours in order of size. Metres beside kilometres give about 1,000, and beside
# centimetres 100.
_GAP_IN_EFFORT, _GAP_IN_DISTANCE = 100, 20
_FEWEST_FOR_A_MEDIAN = 3


def _gap(values: Array, ratio: float) -> tuple[float, float] | None:
    """The values on each side of the widest gap, if one is this many times the other."""
    ordered = np.sort(values[values > 0])
    if len(ordered) < 2 or (steps := ordered[1:] / ordered[:-1]).max() < ratio:
        return None
    return ordered[steps.argmax()], ordered[steps.argmax() + 1]


def of_lengths(units: Table) -> list[Diagnostic]:
    if not (column := units.role("length")):
        return []
    if (gap := _gap(units.numbers(column, positive=True), _GAP_IN_EFFORT)) is None:
        return []
    message = (
        f"Some lines have a {column} of at most {gap[0]:g}, and the others of at least {gap[1]:g}. "
        "Check that all are in one unit."
    )
    return [Diagnostic("doubtful_units", message)]


def of_distances(distance: Array, unit: Array, noun: str) -> list[Diagnostic]:
    """``distance`` includes those beyond the width. Zeros are 0 in any unit."""
    by_unit = pd.Series(np.where(distance > 0, distance, np.nan)).groupby(unit)
    medians = by_unit.median()[by_unit.count() >= _FEWEST_FOR_A_MEDIAN].to_numpy()
    if (gap := _gap(medians, _GAP_IN_DISTANCE)) is None:
        return []
    message = (
        f"The median distance is at most {gap[0]:.3g} at some {noun}s, and at least {gap[1]:.3g} "
        "at the others. Check that all are in one unit."
    )
    return [Diagnostic("doubtful_units", message)]


def of_visits(data: Table, units: Table) -> list[Diagnostic]:
    """A finding where the detections say how often each unit was searched, and the units do not."""
    column = data.role("visits")
    if not column or units.role("visits") or not (as_numbers(data.series(column)) > 1).any():
        return []
    message = (
        f"The column {column!r} of data is unused, so each is taken to be searched once. If it is "
        "the number of searches, give it to transects, or the estimate is too high."
    )
    return [Diagnostic("unused_column", message)]


def of_classes(distance: Array, edges: Array | None) -> list[Diagnostic]:
    """A finding where the values that stand for classes of distance fall in the wrong bins."""
    if edges is None or len(values := np.unique(distance)) < 2 or values[-1] > edges[-2]:
        return []
    if values[0] == 0 and np.isin(values, edges).all():
        reading = "the lower edges of their classes"
    elif np.array_equal(values, np.arange(1, len(edges))):
        reading = "the numbers of their classes"
    else:
        return []
    message = (
        f"No distance falls in the last bin, and they look like {reading}. If they are, the "
        "estimate is far too high: give the middle of each class."
    )
    return [Diagnostic("ambiguous_counts", message)]
