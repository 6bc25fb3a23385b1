"""The two samples behind a river's or a lake's estimate: the counts, and the traces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, DataError, Groups
from fishmod_acoustic.passage.samples import SampleMeans
from fishmod_acoustic.passage.tables import PERIOD
from fishmod_acoustic.sample_plots import draw_summary, draw_values

_MOST_CELLS = 30


def draw_counts(counts: SampleMeans, keys: Sequence[str], called: str, label: str, ax: Any) -> None:
    """Where days and layers are too many to tell apart, each crossing's layers are added."""
    cells = counts.table.groups(keys)
    periods = counts.table.groups(counts.table.role_columns(*PERIOD))
    added = counts.units is not None and len(cells) > max(_MOST_CELLS, len(periods))
    _draw(ax, counts, periods if added else cells, called, 1.0)
    ax.set_ylabel(label)
    ax.set_title(f"Counts{', all layers together,' if added else ''} about their means")


def draw_traces(targets: SampleMeans, keys: Sequence[str], per_second: float, ax: Any) -> None:
    """``per_second`` turns the reciprocal of what was measured into that of a time."""
    if not len(targets.table):
        raise DataError("No trace was measured.")
    _draw(ax, targets, targets.table.groups(keys), "trace", per_second)
    ax.set_ylabel("1 / seconds in the beam")
    ax.set_title("Traces about their means; the briefest weigh most")


def _draw(ax: Any, means: SampleMeans, shown: Groups, called: str, scale: float) -> None:
    if means.units is None:
        draw_summary(ax, shown, scale * means.mean, scale * np.sqrt(means.cov.diagonal()), means.n)
        ax.set_ylim(bottom=0)
        return
    samples, values = _values(means, shown)
    draw_values(ax, samples, scale * values, scale * shown.sum(means.mean), called)


def _values(means: SampleMeans, shown: Groups) -> tuple[Groups, Array]:
    """What each unit gave to each of the groups ``shown``, with the zeros that have no row."""
    units = means.units
    assert units is not None
    of_unit = np.arange(len(units.sample))
    members = sparse.csr_array((np.ones(len(of_unit)), (units.sample, of_unit)))
    group, unit = members[units.of_mean[Groups.first_rows(shown.codes)]].nonzero()
    values = sparse.csr_array(shown.membership() @ sparse.diags_array(means.n) @ units.parts)
    values.sort_indices()
    return Groups(group, shown.index), values[group, unit]
