"""A quantity against one or two values of a device, with the borders of some regions."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qectempo.analysis.stats import Estimate

from ._figure import draw_estimates, finish_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Cell = tuple[int, ...]
_BORDERS: tuple[dict[str, Any], ...] = ({"color": "tab:red", "linestyle": "-"}, {"color": "black", "linestyle": "--"})
_MOST_LABELLED_CELLS = 64
_TICK = 0.08  # The length of the marks on the inner side of a border, as a share of a cell.


def _curve(ax: "Axes", places: Sequence[float], heights: Mapping[_Cell, Estimate], regions: Mapping[str, Any]) -> None:
    draw_estimates(ax, [places[k] for (k,) in heights], list(heights.values()), linestyle="-", linewidth=0.9)
    for (name, is_inside), style in zip(regions.items(), _BORDERS, strict=False):
        for k, (left, right) in enumerate(itertools.pairwise(places)):
            if is_inside[k,] != is_inside[k + 1,]:
                ax.axvline((left + right) / 2, label=f"{name} to the {'left' if is_inside[k,] else 'right'}", **style)


def _borders(ax: "Axes", name: str, is_inside: Mapping[_Cell, bool], style: Mapping[str, Any]) -> None:
    """Between neighbouring cells, with a mark on the side that is inside."""
    lines = []
    for cell, step in itertools.product(is_inside, np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])):
        if is_inside[cell] and not is_inside.get(tuple(cell + step), True):
            middle, along, gap = cell + step / 2, step[::-1] / 2, np.full(2, np.nan)
            lines += [middle - along, middle + along, gap, middle, middle - _TICK * step, gap]
    if lines:
        ax.plot(*np.transpose(lines), linewidth=2, label=f"{name}, on the marked side", **style)


def _heat_map(ax: "Axes", shape: Sequence[int], heights: Mapping[_Cell, Estimate], label: str) -> None:
    table = np.full(shape, np.nan)
    for cell, height in heights.items():
        table[cell] = height.value
        if table.size <= _MOST_LABELLED_CELLS:
            spread = (height.high - height.low) / (2 * height.value)
            ax.text(cell[0], cell[1], f"{height.value:.3g}\n±{spread:.0%}", ha="center", va="center", size="x-small")
    if heights:
        image = ax.imshow(table.T, origin="lower", aspect="auto", norm="log", cmap="YlGnBu", alpha=0.6)
        bar = ax.figure.colorbar(image, label=label, format="%g")
        bar.ax.yaxis.set_minor_formatter("{x:g}" if np.nanmax(table) < 10 * np.nanmin(table) else "")


def plot_map(
    ax: "Axes",
    ticks: Mapping[str, Sequence[str]],
    heights: Mapping[_Cell, Estimate | None],
    regions: Mapping[str, Mapping[_Cell, bool]],
    *,
    label: str,
    places: Sequence[float] | None = None,
) -> None:
    """A curve or a heat map. `ticks` has the values on each axis, and a curve may have them at some `places`."""
    (x, x_ticks), *others = ticks.items()
    known = {cell: height for cell, height in heights.items() if height}
    ax.set_xticks(places := places or range(len(x_ticks)), x_ticks)
    if not others:
        _curve(ax, places, known, regions)
        finish_plot(ax, x=x, y=label, log_y=True)
        return
    ((y, y_ticks),) = others
    _heat_map(ax, (len(x_ticks), len(y_ticks)), known, label)
    for (name, is_inside), style in zip(regions.items(), _BORDERS, strict=False):
        _borders(ax, name, is_inside, style)
    ax.set_yticks(range(len(y_ticks)), y_ticks)
    ax.set(xlabel=x, ylabel=y)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize="small", frameon=False)
