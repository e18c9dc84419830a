"""What all plots share: colours, error bars, flagged points, and saving."""

import os
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qectempo.analysis.stats import Estimate, Point
from qectempo.circuits import InputError
from qectempo.circuits.support import check_choice, unit_symbol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = ("png", "pdf", "svg")
_MARKERS = "osDPhX*<>p"
SIZES = ("page", "column")
MAKER = "qectempo"  # Written into every file, so that a stale plot can be told from someone's own.
# After matplotlib's ten colours come eight that are clearly darker or lighter than any of those.
_COLOURS = (
    *(f"C{k}" for k in range(10)),
    "#000000",
    "#393b79",
    "#f2b701",
    "#7b0041",
    "#005f45",
    "#ff9896",
    "#7fd37f",
    "#a65d00",
)
_PAGE_INCHES, _COLUMN_INCHES = 6.8, 3.375  # The second is one column of Physical Review.
_COLUMN_STYLE: Any = {"font.size": 8, "lines.markersize": 4, "pdf.fonttype": 42}


def style(index: int) -> dict[str, Any]:
    """The colour and marker of a plot's `index`th series, told apart in greyscale too."""
    lap = index // len(_MARKERS)  # When the markers come round again, they are hollow every other time.
    colour = _COLOURS[index % len(_COLOURS)]
    face = "white" if lap % 2 else colour
    return {"color": colour, "marker": _MARKERS[(index + 3 * lap) % len(_MARKERS)], "markerfacecolor": face}


def in_unit(label: str, unit: str) -> str:
    """The label of an axis of times. The paper's model has no unit of its own."""
    return f"{label} ({literal(unit_symbol(unit)) or 'time units'})"


def literal(text: str) -> str:
    """Users' text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def draw_estimates(ax: "Axes", x: Sequence[float], y: Sequence[Estimate], **style: Any) -> None:
    """Draws markers with 95% error bars.

    Args:
        ax: The matplotlib Axes to draw on.
        x: Their positions.
        y: Their values.
        **style: Keywords of matplotlib's `Axes.errorbar`, such as `color` and `label`.
    """
    values, lows, highs = np.array([(e.value, e.low, e.high) for e in y]).reshape(-1, 3).T
    bars = np.maximum([values - lows, highs - values], 0)
    defaults: dict[str, Any] = {"linestyle": "none", "markersize": 4, "capsize": 2, "marker": "o"}
    ax.errorbar(x, values, yerr=bars, **defaults | style)


def draw_points(ax: "Axes", points: Sequence[Point], key: str, y: Callable[[Point], Estimate], **options: Any) -> None:
    """Ordinary points with error bars. Those with no errors, or saturated, are hollow triangles at their limit."""
    ordinary = sorted((point for point in points if point.flag is None), key=lambda point: point[key])
    draw_estimates(ax, [point[key] for point in ordinary], [y(point) for point in ordinary], **options)
    for flag, marker, end in (("no errors", "v", "high"), ("saturated", "^", "low")):
        if flagged := [point for point in points if point.flag == flag]:
            limits = [getattr(y(point), end) for point in flagged]
            ax.plot([point[key] for point in flagged], limits, marker, color=options.get("color"), fillstyle="none")
            add_key(
                ax,
                f"{flag} ({'upper' if end == 'high' else 'lower'} limit)",
                marker=marker,
                linestyle="none",
                fillstyle="none",
            )


def add_key(ax: "Axes", label: str, **options: Any) -> None:
    """Explains a kind of mark in the legend, once."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color="0.3", label=label, **options)


def finish_plot(ax: "Axes", *, x: str, y: str, log_x: bool = False, log_y: bool = False) -> None:
    """Adds the labels, scales, grid and legend that all our plots have.

    Args:
        ax: The matplotlib Axes to draw on.
        x: The label of the horizontal axis.
        y: The label of the vertical axis.
        log_x: Whether the horizontal axis is logarithmic.
        log_y: Whether the vertical axis is.
    """
    from matplotlib import ticker

    ax.set(xlabel=x, ylabel=y, **{scale: "log" for scale, is_log in (("xscale", log_x), ("yscale", log_y)) if is_log})
    for axis, is_log, (low, high) in ((ax.xaxis, log_x, ax.get_xlim()), (ax.yaxis, log_y, ax.get_ylim())):
        if is_log and high / low < 200:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high / low > 5 else ticker.MaxNLocator(6))
            axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axis.set_minor_formatter(ticker.NullFormatter())
    ax.grid(alpha=0.25)
    entries = list(zip(*ax.get_legend_handles_labels(), strict=True))
    if entries:
        entries.sort(key=lambda entry: not isinstance(entry[0], tuple))  # Data, which have error bars, come first.
        crowded: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if len(entries) > 4 else {}
        if ax.figure.bbox.width / ax.figure.dpi < _PAGE_INCHES * 0.6 and len(entries) > 2:
            crowded = {"loc": "upper center", "bbox_to_anchor": (0.42, -0.2), "ncols": 3, "columnspacing": 0.8}
        elif crowded:
            crowded["ncols"] = 1 + (len(entries) > 18)
        handles, labels = zip(*entries, strict=True)
        ax.legend(handles, labels, fontsize="small", frameon=not crowded, **crowded)


def check_plot_path(path: Path) -> None:
    """Refuses a file whose ending is no format that can be drawn."""
    check_choice("the plot's format", path.suffix[1:].lower(), FORMATS)


def save_plot(
    path: str | os.PathLike[str],
    draw: Callable[[Any], object],
    *,
    title: str = "",
    rows: int = 1,
    share_x: bool = True,
    size: str = "page",
) -> Path:
    """Draws on a new figure, and saves it. It needs no display.

    Args:
        path: A file that ends in .png, .pdf or .svg.
        draw: Gets the Axes, or with several `rows` an array of them.
        title: Text above the plot.
        rows: The number of Axes, one above the other.
        share_x: Whether they share their horizontal axis.
        size: "page", or "column" for one column of a journal: 3.375 inches wide, in 8-point type.

    Returns:
        The file's path.
    """
    import matplotlib
    from matplotlib.figure import Figure

    path = Path(path)
    check_plot_path(path)
    is_column = check_choice("size", size, SIZES) == "column"
    height = 3.6 + (0.6 if share_x or rows == 1 else 1.2) * rows
    inches = (_COLUMN_INCHES, 0.75 * height) if is_column else (_PAGE_INCHES, height)
    with matplotlib.rc_context(_COLUMN_STYLE if is_column else {}):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure.subplots(rows, sharex=share_x))
        if title:
            figure.suptitle(literal(textwrap.fill(title, 50 if is_column else 80)), fontsize="medium")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            maker = {"Software" if path.suffix.lower() == ".png" else "Creator": MAKER}
            figure.savefig(path, dpi=400 if is_column else 150, metadata=maker)
        except OSError as error:
            raise InputError(
                f"cannot write {path}: {error.strerror}; free some space or choose another path."
            ) from None
    return path
