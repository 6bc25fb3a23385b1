"""Days without counts, filled along a straight line between the counted days on either side."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, DataError
from fishmod_acoustic.factors import Factor
from fishmod_acoustic.new_year import Calendar, in_order
from fishmod_acoustic.passage.days import Season, seconds_per_cell
from fishmod_acoustic.passage.expansion import ExpandedCounts


class _Filling(NamedTuple):
    """The counted cells and then the filled ones: their ``origin``, ``weight`` and ``day``.

    ``unit`` numbers the absent days from 1, and ``root`` is a root of their covariance.
    """

    origin: Array
    weight: Array
    day: list[Any]
    unit: Array
    root: Any


def filled(
    expansion: ExpandedCounts, seasons: Sequence[Season], duration: Any, calendars: list[Calendar]
) -> ExpandedCounts:
    """With further cells for each absent day: its neighbours' cells, weighted by their nearness."""
    counts, table = expansion.counts, expansion.counts.table
    day, seconds = table.require("day"), seconds_per_cell(table, duration)
    filling = _filling(seasons, list(table.series(day)), expansion.parts() / seconds)
    cells, root = filling.origin, filling.root
    longer = in_order(table.take(cells).assign({day: pd.Series(filling.day)}), calendars)

    def draw(rng: np.random.Generator) -> Array:
        departures = root @ rng.standard_normal(root.shape[1])
        return np.exp(departures - root.power(2).sum(axis=1) / 2)[filling.unit]

    factors = {name: _taken(factor, cells) for name, factor in expansion.factors.items()}
    factors["filled days"] = Factor(np.ones(len(cells)), filling.unit, root, draw)
    per_second, background = (expansion.constant / seconds)[cells], expansion.background
    return replace(
        expansion,
        counts=replace(
            counts,
            table=longer,
            mean=counts.mean[cells],
            cov=counts.cov[cells][:, cells],
            n=counts.n[cells],
            units=counts.units and counts.units.take(cells),
            redraw=lambda rng: counts.redraw(rng)[cells],
        ),
        source=expansion.source[cells],
        layer=expansion.layer[cells],
        period=expansion.period[cells],
        constant=per_second * seconds_per_cell(longer, duration) * filling.weight,
        factors=factors,
        background=background and replace(background, which=background.which[cells]),
    )


def _filling(seasons: Sequence[Season], days: list[Any], rates: Array) -> _Filling:
    """The run's departure from the line is a Brownian bridge over each gap, on a relative scale.

    ``days`` and ``rates``, in fish per second, are those of the counted cells.
    """
    origin, weight = [np.arange(len(days))], [np.ones(len(days))]
    labels, unit, roots = list(days), [0] * len(days), [np.zeros((1, 1))]
    units = 1
    for season in seasons:
        if not season.inside.any():
            continue
        times, codes = np.unique(season.time, return_inverse=True)
        scatter = _scatter(times, np.bincount(codes, rates[season.cells]))
        after = np.searchsorted(times, season.absent_time)
        for end in np.unique(after[season.inside]):
            (own,) = np.nonzero(season.inside & (after == end))
            span = times[end] - times[end - 1]
            along = (season.absent_time[own] - times[end - 1]) / span
            for absent, share in zip(own, along, strict=True):
                for side, part in ((end - 1, 1 - share), (end, share)):
                    origin.append(season.cells[codes == side])
                    weight.append(np.full(len(origin[-1]), part))
                    labels += [season.absent[absent]] * len(origin[-1])
                    unit += [units] * len(origin[-1])
                units += 1
            bridge = span * (np.minimum.outer(along, along) - np.outer(along, along))
            roots.append(np.sqrt(scatter) * np.linalg.cholesky(bridge))
    root = sparse.csr_array(sparse.block_diag(roots))
    return _Filling(np.concatenate(origin), np.concatenate(weight), labels, np.array(unit), root)


def _taken(factor: Factor, cells: Array) -> Factor:
    return Factor(
        factor.value[cells], factor.unit[cells], factor.root, lambda rng: factor.draw(rng)[cells]
    )


def _scatter(times: Array, rates: Array) -> float:
    """The bridge's variance per day, from how well each counted day's neighbours predict it."""
    before, after = np.diff(times)[:-1], np.diff(times)[1:]
    line = (after * rates[:-2] + before * rates[2:]) / (before + after)
    if len(line) < 3 or not line.any():
        raise DataError(
            "fill_days=True needs five or more counted days, some with fish, to judge its error."
        )
    return float(
        np.sum((rates[1:-1] - line) ** 2) / (line**2 @ (before * after / (before + after)))
    )
