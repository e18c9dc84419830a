"""What was learned from a machine's shots."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qectempo.analysis.learning import History, MachineFit
from qectempo.circuits import Coherence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SPANS, _SHOTS_PER_SPAN, _MOST_LABELS = 100, 500, 12
_COLOURS = {"bit": "tab:blue", "phase": "tab:red"}


def plot_idle_law(ax: "Axes", fit: MachineFit, sheet: Coherence | None = None) -> None:
    """Plots a data qubit's flips in one interval against that interval, with the laws that were fitted.

    Args:
        ax: The matplotlib Axes to draw on.
        fit: What `fit_machine` gave.
        sheet: The decay that the machine is said to have, in microseconds. It is drawn from the shortest interval on.
    """

    def flips(losses: object) -> np.ndarray:
        return -np.expm1(-np.asarray(losses)) / 2

    for column, (kind, law) in enumerate(fit.laws.items()):
        if law is None:
            continue
        intervals, losses = [point.interval for point in law.points], np.array([x.loss[0] for x in law.points])
        half_widths = 2 * np.array([point.sigma for point in law.points])
        bars = [flips(losses) - flips(losses - half_widths), flips(losses + half_widths) - flips(losses)]
        ax.errorbar(intervals, flips(losses), bars, fmt="o", color=_COLOURS[kind], label=f"{kind} flips, measured")
        grid = np.linspace(min(intervals), max(intervals), 100)
        ax.plot(grid, flips([law.loss(time)[0] for time in grid]), color=_COLOURS[kind], label=f"fit: {law.name}")
        if sheet is not None:
            stated = np.array([sheet.exponents(time)[column] for time in grid])
            ax.plot(
                grid,
                flips(stated - stated[0] + law.loss(grid[0])[0]),
                "--",
                color=_COLOURS[kind],
                label="the calibration",
            )
    ax.set(xlabel="interval (µs)", ylabel="probability of a flip in one interval")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")


def plot_history(ax: "Axes", histories: Mapping[str, History]) -> None:
    """Plots the share of the detectors that fire against the number of the shot.

    Args:
        ax: The matplotlib Axes to draw on.
        histories: What a fit's `histories` gave. With one run, each ancilla's check is a thin line under their mean.
    """
    for name, history in histories.items():
        shots, firing = history.in_spans(max(4, min(_MOST_SPANS, history.shots // _SHOTS_PER_SPAN)))
        if len(histories) == 1:
            is_few = len(history.ancillas) <= _MOST_LABELS
            for ancilla, own in zip(history.ancillas, firing.T, strict=True):
                ax.plot(shots, own, linewidth=0.7, label=f"ancilla {ancilla}" if is_few else None)
        style: dict[str, Any] = {"color": "black", "linewidth": 2, "label": "all checks"}
        if len(histories) > 1:
            style = {
                "label": Path(name).name.removesuffix(".stim").replace("$", "")
                if len(histories) <= _MOST_LABELS
                else None
            }
        ax.plot(shots, firing.mean(axis=1), **style)
    ax.set(xlabel="shot", ylabel="share of the detectors that fire", ylim=(0, None))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="x-small", ncols=2)
