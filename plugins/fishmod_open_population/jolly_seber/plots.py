"""The catches of a Jolly-Seber study beside its fit, with all populations added up."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array
from fishmod_open_population.catches import draw_catches, expected_recaptures
from fishmod_open_population.jolly_seber import popan
from fishmod_open_population.jolly_seber.classical_estimates import Classical
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.jolly_seber.derived import Derived
from fishmod_open_population.survival.likelihood import log_expit


def draw_popan(derived: Derived, ax: Any) -> None:
    """The expected catches are given the fish seen in all, and each occasion's releases."""
    counts, lengths = derived.counts, derived.lengths
    survival, capture, entry = derived.links()
    with np.errstate(all="ignore"):
        first = popan.first_capture_shares(survival, capture, entry, lengths)
    new = np.nansum(counts.unmarked.sum(axis=1, keepdims=True) * first, axis=0)
    rates = np.exp(lengths * log_expit(survival)), np.exp(log_expit(capture[:, 1:]))
    marked = np.append(0, expected_recaptures(counts.released, *rates).sum(axis=0))
    _draw(ax, derived.occasions.labels, counts, (new + marked, marked))


def draw_classical(forms: Classical, ax: Any) -> None:
    """The closed forms reproduce the catches, so the fit is shown as the marked fish alive."""
    _draw(ax, forms.occasions, forms.counts, None)
    x = np.array([bar.get_x() + bar.get_width() / 2 for bar in ax.containers[-1]])
    alive = forms.marked_alive()
    known = np.isfinite(alive) & (alive > 0)
    ax.plot(x[known], alive[known], "o", color="C1", label="marked fish alive, estimated")
    ax.legend()


def _draw(
    ax: Any, occasions: pd.Index, counts: Counts, expected: tuple[Array, Array] | None
) -> None:
    observed = counts.caught.sum(axis=0), counts.recaptured.sum(axis=0)
    draw_catches(ax, occasions.rename("occasion"), observed, expected)
