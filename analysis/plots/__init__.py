"""Plots, on the caller's Axes or as files."""

from ._budget import plot_budget
from ._bursts import plot_policies, plot_scan, plot_timeline, plot_trigger_gain
from ._chip import plot_chip
from ._constant_noise import (
    plot_gain,
    plot_inverse_optimum,
    plot_optimum,
    plot_patch,
    plot_residuals,
    plot_rounds,
    plot_suppression,
    plot_sweep,
    plot_threshold,
)
from ._figure import check_plot_path, draw_estimates, finish_plot, save_plot
from ._files import PLOT_KINDS, save_plots
from ._learning import plot_history, plot_idle_law
from ._map import plot_map
from ._titles import device_name, title_of
