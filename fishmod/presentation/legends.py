"""A legend stands below its plot, where it can hide no data."""

from typing import Any

_GAP = 4  # points
_MOST_COLUMNS = 8
_LONGEST_TICK, _LONGEST_ENTRY = 28, 56  # letters
_BESIDE_A_LABEL = 6  # the width of an entry's symbol and padding, in letters
_LETTER = 0.58  # the mean width of a letter, in font sizes


def shortened(label: str, most: int = _LONGEST_TICK) -> str:
    """Without the middle of a label that would crowd out the plot."""
    half = most // 2
    return label if len(label) <= most else f"{label[: half - 1]}…{label[-half:]}"


def move_legend_below(ax: Any) -> None:
    """Wherever an estimator put it, on these axes or on their twin."""
    from matplotlib.transforms import ScaledTranslation

    twins = [each for each in ax.figure.axes if each.bbox.bounds == ax.bbox.bounds]
    legends = [each.get_legend() for each in twins if each.get_legend() is not None]
    labels = [text.get_text() for legend in legends for text in legend.get_texts()]
    symbols = [handle for legend in legends for handle in legend.legend_handles]
    # A legend keeps only one part of a symbol that has several, such as an error bar.
    whole = {container.get_label(): container for each in twins for container in each.containers}
    handles = [whole.get(label, symbol) for label, symbol in zip(labels, symbols, strict=True)]
    labels = [shortened(label, _LONGEST_ENTRY) for label in labels]
    title = " / ".join(filter(None, (legend.get_title().get_text() for legend in legends)))
    for legend in legends:
        legend.remove()
    if not labels:
        return
    figure, axis = ax.figure, ax.xaxis.get_tightbbox()
    inches = (0 if axis is None else ax.bbox.y0 - axis.y0) / figure.dpi + _GAP / 72
    below = ax.transAxes + ScaledTranslation(0, -inches, figure.dpi_scale_trans)
    size = 0.9 * ax.xaxis.label.get_fontsize()
    letters = ax.bbox.width / figure.dpi * 72 / (_LETTER * size)
    legend = ax.legend(
        handles,
        labels,
        title=title or None,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=_columns(labels, letters),
        frameon=False,
        fontsize=size,
        title_fontsize=size,
        borderaxespad=0,
    )
    if figure.get_layout_engine() is None:
        _make_room(ax, twins, legend)


def _columns(labels: list[str], letters: float) -> int:
    """All in one row if they fit, and otherwise as many as the longest allows."""
    widths = [len(label) + _BESIDE_A_LABEL for label in labels]
    most = len(labels) if sum(widths) <= letters else int(letters // max(widths))
    return max(1, min(most, _MOST_COLUMNS))


def _make_room(ax: Any, twins: list[Any], legend: Any) -> None:
    """On a figure that does not lay itself out, the axes give up the legend's height."""
    box = ax.get_position()
    height = legend.get_window_extent().height + _GAP * ax.figure.dpi / 72
    share = min(height / ax.figure.bbox.height, box.height / 2)
    for each in twins:
        each.set_position([box.x0, box.y0 + share, box.width, box.height - share])
