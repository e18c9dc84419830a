"""What was learned from a machine's shots."""

from typing import TYPE_CHECKING

import numpy as np

from qectempo.analysis.learning import MachineFit
from qectempo.circuits import Coherence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
