"""Rows that only sum up the others, and would count their fish twice."""

import re

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import listing, warn
from fishmod.tables.files.columns import Column, tidy
from fishmod.tables.files.text import Rows

_TOTAL = re.compile(r"((\S+ ?)?totals?|sum):?", re.IGNORECASE)
_MEAN = re.compile(r"(mean|average):?", re.IGNORECASE)


def total_rows(body: Rows, width: int) -> set[int]:
    """The places of rows called Total, and of a closing Mean, if the numbers bear them all out.

    A last row that alone has no label counts as a Total. A group may be called Total too, so
    rows that add up in under half of their columns stay, with a warning.
    """
    is_mean = {}
    for i, (_, cells) in enumerate(body):
        text = "".join(cells).lower()  # far quicker than a pattern on each cell
        if ("total" in text or "sum" in text) and any(map(_TOTAL.fullmatch, map(tidy, cells))):
            is_mean[i] = False
        # Elsewhere "average" may well be the flow or the visibility.
        elif i >= len(body) - 2 and _MEAN.fullmatch(tidy(cells[0])):
            is_mean[i] = True
    unlabelled = not is_mean and len(body) > 2 and not body[-1][1][0].strip()
    if unlabelled and all(cells[0].strip() for _, cells in body[:-1]):
        is_mean = {len(body) - 1: False}
    if not is_mean or len(body) - len(is_mean) < 2:
        return set()
    places, means = np.array(list(is_mean)), np.array(list(is_mean.values()))
    verdicts = []
    for i in range(width):
        column = Column.of("", [cells[i] if i < len(cells) else "" for _, cells in body])
        readings = [numbers[column.codes] for numbers in column.readings.values()]
        if readings and np.nan_to_num(readings[0][places]).any():
            verdicts.append(any(_borne_out(numbers, places, means) for numbers in readings))
    if not any(verdicts):
        return set()
    if all(verdicts) or (np.mean(verdicts) >= 0.5 and not unlabelled and not means.all()):
        return set(is_mean)
    lines = listing(body[i][0] for i in is_mean)
    warn(
        f"Line {lines} is kept as data, though a column adds up to it. Delete it if it is a total."
    )
    return set()


def _borne_out(numbers: Array, places: Array, means: Array) -> bool:
    """Whether each is the sum or mean of all other rows, or of those since the one before it."""
    stated, counted = numbers[places], ~np.isnan(numbers)
    counted[places] = False
    sums, sizes = np.cumsum(np.where(counted, numbers, 0)), np.cumsum(counted)
    whole = np.full(len(places), sums[-1]), np.full(len(places), sizes[-1])
    block = np.diff(sums[places], prepend=0), np.diff(sizes[places], prepend=0)
    # A sheet adds up more decimals than it shows.
    rounding = np.where(means, 0.01, 0.002 * np.any(numbers[counted] % 1))
    agrees = np.isnan(stated)
    for total, size in (whole, block):
        expected = total / np.where(means, np.maximum(size, 1), 1)
        agrees |= (size > 1) & np.isclose(stated, expected, rtol=rounding)
    return bool(agrees.all())
