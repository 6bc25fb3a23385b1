"""Petersen's counts beside its estimates: the likelihood of one, and the samples of each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from fishmod.plugin import Array, Groups
from fishmod_petersen.experiments import FEW_RECAPTURES
from fishmod_petersen.two_sample.limits import logit

_MOST_BARS = 20
MOST_POINTS = 2_000
_FAINT = 0.002  # the curve runs between limits at this alpha


@dataclass(frozen=True, eq=False)
class Fitted:
    """``size`` and the ``limits``, of which the first is the default, include the ``deaths``."""

    groups: Groups
    counts: Array
    deaths: Array
    replacement: bool
    size: Array
    seen: Array
    limits: Mapping[str, Callable[[float], tuple[Array, Array]]]

    def plots(self) -> dict[str, Callable[..., None]]:
        samples: dict[str, Callable[..., None]] = {"samples": partial(_draw_samples, self)}
        if len(self.size) > 1:
            return samples
        return {"likelihood": partial(_draw_likelihood, self), **samples}


def _draw_likelihood(fit: Fitted, ax: Any, alpha: float = 0.05, method: str | None = None) -> None:
    """Limits that rest on the standard error have no place on it, and give way to the default."""
    (n1, n2, m), size, deaths = fit.counts[:, 0], fit.size[0], fit.deaths[0]
    name = method if method in fit.limits else next(iter(fit.limits), None)
    ends = np.maximum(np.ravel(fit.limits[name](alpha)), fit.seen[0]) if name else np.array([])
    sizes = _sizes(fit, np.append(ends, size))
    logs = _log_likelihood(sizes - deaths, n1, n2, m, fit.replacement)
    # Without recaptures the likelihood rises toward 1 for ever.
    curve = np.exp(logs - (logs.max() if m else 0))
    ax.plot(sizes, curve, color="C0", label="likelihood, if catchability is equal")
    if name:
        words = f"{ends[0]:,.0f} to {ends[1]:,.0f}" if ends[1] < np.inf else f"{ends[0]:,.0f} up"
        label = f"{100 * (1 - alpha):g}% {name} limits, {words}"
        ax.axvspan(*np.minimum(ends, sizes[-1]), color="C0", alpha=0.15, linewidth=0, label=label)
    if m and np.isfinite(size):
        ax.axvline(size, color="C1", label=f"estimate, {size:,.0f}")
    ax.xaxis.set_major_formatter("{x:,.10g}")
    if sizes[-1] > 20 * sizes[0]:
        ax.set_xscale("log")
        _plain_log_ticks(ax.xaxis)
    ax.set(xlabel="Abundance", ylabel="Relative likelihood", ylim=(0, 1.05))
    ax.set_title(f"{n1:,.0f} marked, {n2:,.0f} examined, {m:,.0f} recaptured")
    ax.legend()


def _plain_log_ticks(axis: Any) -> None:
    """Plots are drawn without mathematical text, in which the usual labels are written."""
    low, high = axis.get_view_interval()
    axis.get_major_locator().set_params(subs=(1, 2, 5) if high < 50 * low else (1,))
    axis.set_major_formatter("{x:,.10g}")
    axis.set_minor_formatter("")


def _sizes(fit: Fitted, shown: Array) -> Array:
    """Abundances that span the likelihood, and the values to be ``shown`` on it."""
    n1, n2, m = fit.counts
    default = next(iter(fit.limits.values()), None)
    wide = np.ravel(default(_FAINT) if default else np.add(logit(n1, n2, m, _FAINT), fit.deaths))
    marks = np.append(wide, shown)
    marks = np.maximum(marks[np.isfinite(marks)], fit.seen[0])
    return np.geomspace(
        marks.min(), max(marks.max(), marks.min() + 5 if m[0] else 100 * wide[0]), 400
    )


def _log_likelihood(size: Array, n1: float, n2: float, m: float, replacement: bool) -> Array:
    """Up to a constant, which is 0 without recaptures. A rule for stopping changes only that."""
    if replacement:
        share = np.minimum(n1 / size, 1)
        return special.xlogy(m, share) + special.xlog1py(n2 - m, -share)
    never = np.maximum(size - (n1 + n2 - m), 0)
    unmarked = -np.log(size - n1 + 1) - special.betaln(never + 1, n2 - m + 1)
    return unmarked + np.log(size + 1) + special.betaln(size - n2 + 1, n2 + 1)


def _draw_samples(fit: Fitted, ax: Any) -> None:
    if len(fit.size) > _MOST_BARS:
        _draw_many(fit, ax)
        return
    n1, n2, m = fit.counts
    parts = {"first only": n1 - m + fit.deaths, "both": m, "second only": n2 - m}
    if fit.replacement:  # the second sample does not say how many different fish it held
        parts = {"marked": fit.seen}
    usable = (m > 0) & np.isfinite(fit.size)
    rest = np.where(usable, np.maximum(fit.size - fit.seen, 0), 0)
    y, left = np.arange(len(m)), np.zeros(len(m))
    for label, fish in parts.items():
        ax.barh(y, fish, 0.6, left, label=label)
        left = left + fish
    label = "estimated as unmarked" if fit.replacement else "estimated as never caught"
    bars = ax.barh(y, rest, 0.6, left, color="0.85", label=label)
    notes = [f"{a:,.0f} of {b:,.0f} marked" for a, b in zip(m, n2, strict=True)]
    notes = [note if ok else f"{note}; no estimate" for note, ok in zip(notes, usable, strict=True)]
    ax.bar_label(bars, notes, padding=4, fontsize="small")
    index = fit.groups.index
    ax.set_yticks(y, [" / ".join(map(str, row)) for row in index.to_frame().astype(str).to_numpy()])
    ax.set(xlim=(0, 1.4 * (left + rest).max()), ylim=(len(m), -1), xlabel="Fish")
    ax.set_ylabel(" / ".join(str(name) for name in index.names if name is not None) or "group")
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.set_title("The two samples within the estimated population")
    ax.legend()


def _draw_many(fit: Fitted, ax: Any) -> None:
    """A point for each group, or for groups spread evenly over the range of the estimates."""
    m = fit.counts[2]
    rows = np.flatnonzero((m > 0) & np.isfinite(fit.size))
    title = f"{len(rows):,} of {len(m):,} groups estimated"
    if len(rows) > MOST_POINTS:
        ranks = np.linspace(0, len(rows) - 1, MOST_POINTS).astype(int)
        rows = rows[np.argsort(fit.size[rows])][ranks]
        title += f"; {MOST_POINTS:,} shown"
    few = m[rows] < FEW_RECAPTURES
    kinds = {f"{FEW_RECAPTURES} or more recaptures": rows[~few], "fewer recaptures": rows[few]}
    for label, own in kinds.items():
        ax.plot(fit.seen[own], fit.size[own], "o", markersize=3, alpha=0.6, label=label)
    span = [fit.seen.min(), fit.seen.max() + 1]
    ax.plot(span, span, color="0.5", label="if no fish was missed")
    ax.set(xscale="log", yscale="log", ylabel="Estimated abundance", title=title)
    for axis in (ax.xaxis, ax.yaxis):
        _plain_log_ticks(axis)
    ax.set_xlabel("Fish marked" if fit.replacement else "Different fish seen in the two samples")
    ax.legend()
