"""The plot of estimates with their limits."""

import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, FishmodError
from fishmod.presentation.contents import group_limits, total_limits
from fishmod.presentation.legends import move_legend_below, shortened
from fishmod.results.base import BaseResults
from fishmod.results.limits import Limits
from fishmod.results.steps import ToBlock
from fishmod.results.totals import level_groups
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import row_texts
from fishmod.tables.times import date_readings

ESTIMATES = "estimates"
_MOST_TICKS = 30
_LONGEST_Y_LABEL = 42  # letters that fit beside a plot
_MOST_SERIES = 8
_STEPS_IN_TIME = ("occasion", "session")  # they belong along the axis
_MARKERS = "osD^vP<>"


def draw(res: BaseResults, kind: str, alpha: float, method: str | None, ax: Any) -> Any:
    if kind == ESTIMATES:
        limits = group_limits(res, alpha, method)
        return _drawn(partial(_estimates, res, limits, alpha), ax)
    if own := res._record.plots.get(kind):
        ax = draw_own(own, alpha, method, ax)
        steps = [step for step in res._record.steps if step.method != "by" or step.keywords]
        if later := ".".join(step.text for step in steps if not isinstance(step, ToBlock)):
            title = f"{ax.get_title()}\n(of the fit, before {shortened(later, _LONGEST_Y_LABEL)})"
            ax.set_title(title.strip(), parse_math=False)
        return ax
    return _drawn(partial(_run, res, alpha, method), ax)


def draw_own(plot: Callable[..., None], alpha: float, method: str | None, ax: Any) -> Any:
    """An estimator's plot, which is given ``alpha`` and ``method`` if it takes them."""
    asked, taken = {"alpha": alpha, "method": method}, signature(plot).parameters
    return _drawn(partial(plot, **{k: value for k, value in asked.items() if k in taken}), ax)


def _drawn(plot: Callable[[Any], Any], ax: Any) -> Any:
    try:
        import matplotlib
    except ImportError as error:
        raise FishmodError("Plots need matplotlib: install fishmod's extra 'plot'.") from error

    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    # A label such as "$5 tags, $10 tags" is text, not mathematics.
    with matplotlib.rc_context({"text.parse_math": False}):
        plot(ax)
        for label in (ax.xaxis.label, ax.yaxis.label, ax.title):
            label.set_parse_math(False)
        ax.yaxis.label.set_text("\n".join(map(_wrapped, ax.get_ylabel().splitlines())))
        for axis in (ax.xaxis, ax.yaxis):
            texts = [label.get_text() for label in axis.get_ticklabels()]
            if texts != (short := list(map(shortened, texts))):
                axis.set_ticks(axis.get_ticklocs(), short)
            # matplotlib writes the powers of ten of a log axis as mathematics.
            for label in axis.get_ticklabels(which="both"):
                label.set_parse_math(axis.get_scale() != "linear")
        move_legend_below(ax)
    return ax


def _wrapped(label: str) -> str:
    return textwrap.fill(label, _LONGEST_Y_LABEL)


def _run(res: BaseResults, alpha: float, method: str | None, ax: Any) -> None:
    """Each day's estimate, and on a second axis the running total with its own limits."""
    days = res._groups
    dates = date_readings(days.index)
    if days.index.nlevels > 1:
        raise DataError("The plot 'run' shows one season. Fit that survey on its own.")
    order = np.argsort(dates[0]) if dates else np.arange(len(days))
    index = dates[0].rename(days.index.name) if dates else days.index
    so_far = np.tri(len(days))[:, np.argsort(order)]
    running = days.mapped(lambda rows: rows @ so_far.T, so_far, index[order], days.kind)
    limits = group_limits(res, alpha, method)
    x = _estimates(res, replace(limits, vector=replace(days, index=index)), alpha, ax)[order]
    daily, twin = limits.frame().iloc[order], ax.twinx()
    band = _band(daily, running, total_limits(res, alpha, method))
    twin.fill_between(x, *band.T, color="C1", alpha=0.2, linewidth=0)
    twin.plot(x, running.values, color="C1")
    twin.yaxis.set_major_formatter(thousands)
    twin.set_ylim(bottom=min(0, band[np.isfinite(band)].min(initial=0)))
    twin.set_ylabel(f"{res._record.unit}, cumulative", color="C1")
    ax.set_ylabel(f"{res._record.unit}, daily", color="C0")


def _band(days: pd.DataFrame, running: EstimateVector, total: Limits | None) -> Array:
    """A running sum has no limits of its own. These go from the first day's to the total's."""
    centre, variances = running.values[:, None], days["se"].to_numpy() ** 2
    own = days[["lower", "upper"]].to_numpy() - days[["estimate"]].to_numpy()
    so_far = np.cumsum(variances)
    with np.errstate(all="ignore"):
        skew = np.sqrt(np.cumsum(own**2, axis=0) / so_far[:, None])
        reach = np.where(running.se[:, None] == 0, 0.0, [-1, 1] * skew * running.se[:, None])
        if total is not None:
            # 0 while one day holds all of the variance, and 1 at the end.
            mixed = 1 - np.cumsum(variances**2) / so_far**2
            mixed = np.nan_to_num(np.minimum(mixed / mixed[-1], 1))
            stretch = (total.frame()[["lower", "upper"]].to_numpy() - centre[-1]) / reach[-1]
            reach *= np.where(stretch > 0, np.nan_to_num(stretch, posinf=1), 1) ** mixed[:, None]
    return centre + reach


def _estimates(res: BaseResults, limits: Limits, alpha: float, ax: Any) -> Any:
    frame, index = limits.frame(), limits.vector.index
    along, series = _layout(index)
    places = level_groups(index, along).index if series else index
    place_of = level_groups(index, along).codes if series else np.arange(len(index))
    x = label_axis(ax, places)
    lines = level_groups(index, series)
    spacing = np.diff(np.sort(x)).min() if len(x) > 1 else 1.0
    at = x[place_of] + 0.5 * spacing * (lines.codes - (len(lines) - 1) / 2) / len(lines)
    handles = []
    for line in range(len(lines)):
        own = lines.codes == line
        handles.append(
            _points(ax, at[own], frame[own], _MARKERS[line], f"C{line}", small=len(x) > 60)
        )
    if series:
        ax.legend(handles, row_texts(lines.index), title=series[0])
    if res._groups.kind == "abundance" and not (frame[["estimate", "lower"]] < 0).any(axis=None):
        ax.set_ylim(bottom=0)
    elif res._groups.kind in ("difference", "coefficient", "abundance"):
        ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    _open_ends(ax, at, frame)
    ax.yaxis.set_major_formatter(thousands)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    ax.set_xlabel(" / ".join(name for name in places.names if name) or _unnamed(res))
    ax.set_ylabel(res._record.unit)
    ax.set_title(f"{res._record.estimator}, with {100 * (1 - alpha):g}% {limits.method} limits")
    return x


def thousands(value: float, _: Any) -> str:
    return f"{value:,.10g}"


def _unnamed(res: BaseResults) -> str:
    return "term" if res._groups.kind == "coefficient" else "group"


def _layout(index: pd.Index) -> tuple[list[str], list[str]]:
    """The levels along the axis, and the one (if any) that is told apart by colour."""
    names = list(index.names)
    sizes = {name: index.get_level_values(name).nunique() for name in names if len(names) > 1}
    few = [name for name in reversed(sizes) if sizes[name] <= _MOST_SERIES]
    colour = min(few, key=lambda name: name in _STEPS_IN_TIME, default=None)
    if colour is None:
        return names, []
    return [name for name in names if name != colour], [colour]


def label_axis(ax: Any, places: pd.Index) -> Any:
    """Where each label stands: dates and numbers keep their spacing, so that gaps show."""
    if places.dtype.kind == "M":
        from matplotlib import dates

        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return dates.date2num(places)
    x = np.arange(len(places), dtype=float)
    if places.dtype.kind in "iuf" and len(places) > 1 and places.is_monotonic_increasing:
        numbers = places.to_numpy(dtype=float)
        # Identifiers such as 101, 102, 9001 would be squeezed out of sight.
        if np.ptp(numbers) < 5 * len(x) * np.diff(np.sort(numbers)).min():
            x = numbers
    labels = list(map(shortened, row_texts(places)))
    every = -(-len(x) // _MOST_TICKS)
    crowded = max(map(len, labels)) * len(labels[::every]) > 60
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(x[::every], labels[::every], **slant)
    margin = 0.6 * (np.diff(np.sort(x)).min() if len(x) > 1 else 1.0)
    ax.set_xlim(x.min() - margin, x.max() + margin)
    return x


def _points(ax: Any, at: Any, frame: pd.DataFrame, marker: str, colour: str, small: bool) -> Any:
    finite = frame.where(np.isfinite(frame))
    # An interval with no upper end is drawn from its lower end to the estimate, then dotted.
    tops = finite["upper"].fillna(finite["estimate"])
    ax.vlines(at, finite["lower"].fillna(finite["estimate"]), tops, color=colour, linewidth=1.2)
    return ax.plot(at, finite["estimate"], marker, color=colour, markersize=3 if small else 6)[0]


def _open_ends(ax: Any, at: Any, frame: pd.DataFrame) -> None:
    """Arrows off the edge of the plot for the intervals that do not close."""
    bottom, top = ax.get_ylim()
    for end, other, edge, marker in (("upper", "lower", top, "^"), ("lower", "upper", bottom, "v")):
        unclosed = np.isinf(frame[end]).to_numpy()
        if unclosed.any():
            start = frame["estimate"].where(np.isfinite(frame["estimate"]), frame[other])
            start = start[unclosed].clip(bottom, top)
            ax.vlines(at[unclosed], start, edge, color="0.4", linestyle=":")
            ax.plot(at[unclosed], [edge] * unclosed.sum(), marker, color="0.4", clip_on=False)
    ax.set_ylim(bottom, top)
