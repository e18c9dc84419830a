"""The plot of error budgets."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from qectempo.analysis.stats import Estimate

from ._figure import finish_plot, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GROUP_WIDTH = 0.8


def plot_budget(ax: "Axes", budgets: Mapping[str, Mapping[str, Estimate]]) -> None:
    """Plots the excess faults in a failure from each source of noise, with 95% error bars.

    Args:
        ax: The matplotlib Axes to draw on.
        budgets: For each group of bars, by its label: the `budget` of an estimate or an optimum.
    """
    sources = list(dict.fromkeys(source for budget in budgets.values() for source in budget))
    width = _GROUP_WIDTH / len(sources)
    for index, source in enumerate(sources):
        excess = [budget.get(source, Estimate(0, 0, 0)) for budget in budgets.values()]
        places = np.arange(len(budgets)) + (index + 0.5) * width - _GROUP_WIDTH / 2
        bars = [each.high - each.value for each in excess]
        ax.bar(places, [each.value for each in excess], width, yerr=bars, capsize=2, label=literal(source))
    ax.set_xticks(range(len(budgets)), [literal(label) for label in budgets])
    ax.margins(y=0.25)
    finish_plot(ax, x="", y=r"excess faults in a failure, $\mathrm{d}\ln R\,/\,\mathrm{d}\ln p$")
    ax.legend(ncols=len(sources), fontsize="small", loc="upper left")
