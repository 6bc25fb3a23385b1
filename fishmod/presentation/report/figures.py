"""Every plot that results offer, as images that a page can hold."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

from fishmod.errors import FishmodError, silenced, warn
from fishmod.presentation import plots
from fishmod.results.origin import Average
from fishmod.results.record import PlotOfEach

_SIZE, _SMALL = (7.2, 3.9), (5.4, 3.2)  # inches
_MOST_PANELS = 12
_LARGEST_SVG = 400_000  # bytes, beyond which pixels are smaller and quicker to show
# The browser draws the text, so labels in any script appear. The salt makes the file repeatable.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "fishmod"}
_NO_MATPLOTLIB = "The report has no plots, which need matplotlib: install fishmod's extra 'plot'."


@dataclass(frozen=True)
class Figure:
    """``source`` is a data URL. Without one, the caption says why there is no plot."""

    caption: str
    source: str = ""
    small: bool = False


def figures(res: Any, alpha: float, method: str | None) -> list[Figure]:
    if find_spec("matplotlib") is None:
        warn(_NO_MATPLOTLIB)
        return [Figure(_NO_MATPLOTLIB)]
    with silenced(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        drawn = [each for kind in _kinds(res) for each in _of_kind(res, kind, alpha, method)]
    if isinstance(res._record.origin, Average) and res._record.plots:
        drawn.append(Figure("The plots of the data show the model with the most weight."))
    return drawn


def _kinds(res: Any) -> list[str]:
    """The default first. A lone estimate is no plot, unless there is no other."""
    kinds = list(dict.fromkeys([res._default_plot(), *res._plot_kinds()]))
    if len(res._groups) == 1 and len(kinds) > 1:
        kinds.remove(plots.ESTIMATES)
    return kinds


def _of_kind(res: Any, kind: str, alpha: float, method: str | None) -> Iterator[Figure]:
    own = res._record.plots.get(kind)
    if not isinstance(own, PlotOfEach):
        figure = _drawn(kind, lambda ax: res.plot(kind, alpha=alpha, method=method, ax=ax))
        if method and not figure.source:  # a curve's band may lack a method of its coefficients
            figure = _drawn(kind, lambda ax: res.plot(kind, alpha=alpha, ax=ax))
        yield figure
    elif len(own.plots) > _MOST_PANELS:
        yield Figure(f"The plot {kind!r} shows one of the {len(own.plots):,} groups at a time.")
    else:
        for group, plot in own.plots.items():
            draw = partial(plots.draw_own, plot, alpha, method)
            yield _drawn(kind, draw, group)


def _drawn(kind: str, draw: Callable[[Any], Any], group: str = "") -> Figure:
    import matplotlib
    from matplotlib import figure

    name = f"{kind!r} for {group}" if group else repr(kind)
    with matplotlib.rc_context(_STYLE):
        canvas = figure.Figure(_SMALL if group else _SIZE, layout="constrained")
        try:
            draw(canvas.subplots())
        except FishmodError as error:
            return Figure(f"The plot {name} is not shown. {error}")
        form, image = "svg+xml", _saved(canvas, format="svg", metadata={"Date": None})
        if len(image) > _LARGEST_SVG:
            form, image = "png", _saved(canvas, format="png", dpi=200)
    source = f"data:image/{form};base64,{base64.b64encode(image).decode()}"
    subject = " ".join(canvas.axes[0].get_title().split()) or kind.replace("_", " ").capitalize()
    caption = f"{subject}, for {group}." if group else f"{subject}."
    return Figure(f"{caption} Drawn by plot({kind!r}).", source, small=bool(group))


def _saved(canvas: Any, **settings: Any) -> bytes:
    buffer = io.BytesIO()
    canvas.savefig(buffer, **settings)
    return buffer.getvalue()
