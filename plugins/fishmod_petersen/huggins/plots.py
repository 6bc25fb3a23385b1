"""The animals caught beside a Huggins fit: along a covariate, and on each occasion."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fishmod.plugin import Array, Histories, LikelihoodFit, LikelihoodModel, Table, plot_capture
from fishmod_petersen.histories import gone


def plots(
    fit: LikelihoodFit, weights: Array, model: LikelihoodModel, histories: Histories
) -> dict[str, Callable[..., None]]:
    """Capture comes first, if the formula has a covariate of the animals."""
    animals, named = model.animals, model.formula.predictors
    found = [animals.find(name) for name in named if name not in ("occasion", "marked")]
    columns = [name for name in found if name and name not in animals.role_columns("survey")]
    catches: dict[str, Callable[..., None]] = {
        "catches": partial(_draw_catches, fit, weights, histories)
    }
    if not columns:
        return catches
    return {"capture": partial(_draw_capture, weights, animals, columns), **catches}


def _draw_capture(weights: Array, animals: Table, columns: list[str], ax: Any) -> None:
    """Along the measurement with the most values, or else the first factor."""
    covariate = max(
        map(animals.series, columns), key=lambda x: x.nunique() if x.dtype.kind in "iuf" else 0
    )
    plot_capture(ax, covariate, animals.frequencies(), 1 / weights)
    ax.set_title(f"Animals caught and missed, by {covariate.name}")


def _draw_catches(fit: LikelihoodFit, weights: Array, histories: Histories, ax: Any) -> None:
    """Recaptures are expected of the animals then marked and at large, so removals count."""
    occasions, marked = histories.occasions, histories.marked
    known = np.isfinite(weights)
    freq, rates = histories.freq[known], fit.values(lambda capture: capture)[known]
    first = rates[:, :occasions].copy()
    first[:, 1:] *= np.cumprod(1 - first[:, :-1], axis=1)
    again = rates[:, -occasions:] * (marked & ~gone(histories))[known]
    kinds = {
        "first captures": (~marked, (freq * weights[known]) @ first),
        "recaptures": (marked, freq @ again),
    }
    x = np.arange(occasions) + 1.0
    for shift, (label, (kind, _)) in zip((-0.2, 0.2), kinds.items(), strict=True):
        ax.bar(x + shift, freq @ (histories.caught & kind)[known], 0.38, alpha=0.6, label=label)
    expected = np.concatenate([each for _, each in kinds.values()])
    ax.plot(np.append(x - 0.2, x + 0.2), expected, "o", color="0.15", label="expected")
    ax.locator_params(axis="x", integer=True)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set(title="The catch of each occasion", xlabel="Occasion", ylabel="Animals")
    ax.legend()
