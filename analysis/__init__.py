"""What it means: closed forms, and fits and plots from sinter stats. Nothing here samples."""

from ._adaptive_theory import (
    adaptive_advantage,
    best_burst_fraction,
    best_fixed_interval,
    max_adaptive_advantage,
    small_ratio_advantage,
)
from ._ansatz_fit import AnsatzFit, fit_ansatz
from ._burst_plots import plot_policies, plot_scan, plot_timeline, plot_trigger_gain
from ._detection import BurstDetection
from ._device_mapping import device_model, error_budget, predict_device
from ._figure import draw_estimates, finish_plot, save_plot
from ._likelihood import Goodness
from ._optimum import DistanceScan, Optimum, find_optimum, measure_optima
from ._plot_files import save_plots
from ._plots import (
    plot_gain,
    plot_inverse_optimum,
    plot_patch,
    plot_residuals,
    plot_rounds,
    plot_suppression,
    plot_sweep,
    plot_threshold,
)
from ._point import Point
from ._points import Group, group_stats
from ._policies import Comparison, PolicyResult, compare_policies
from ._prediction import (
    WILLOW_BUDGET,
    WILLOW_CYCLE_US,
    WILLOW_IDLE_RATE,
    WILLOW_SUPPRESSION,
    ErrorBudget,
    Prediction,
    predict,
)
from ._rates import Estimate, error_probability, error_rate
from ._relabel import relabel
from ._scan import Burst, Scan, scan_events
from ._stats_file import read_stats
from ._suppression import Suppression, fit_suppression
from ._theory import Ansatz, intervals_around_optimum, k_alpha, mistiming_penalty, paper_threshold
from ._threshold import ThresholdFit, fit_threshold

__all__ = [
    "WILLOW_BUDGET",
    "WILLOW_CYCLE_US",
    "WILLOW_IDLE_RATE",
    "WILLOW_SUPPRESSION",
    "Ansatz",
    "AnsatzFit",
    "Burst",
    "BurstDetection",
    "Comparison",
    "DistanceScan",
    "ErrorBudget",
    "Estimate",
    "Goodness",
    "Group",
    "Optimum",
    "Point",
    "PolicyResult",
    "Prediction",
    "Scan",
    "Suppression",
    "ThresholdFit",
    "adaptive_advantage",
    "best_burst_fraction",
    "best_fixed_interval",
    "compare_policies",
    "device_model",
    "draw_estimates",
    "error_budget",
    "error_probability",
    "error_rate",
    "find_optimum",
    "finish_plot",
    "fit_ansatz",
    "fit_suppression",
    "fit_threshold",
    "group_stats",
    "intervals_around_optimum",
    "k_alpha",
    "max_adaptive_advantage",
    "measure_optima",
    "mistiming_penalty",
    "paper_threshold",
    "plot_gain",
    "plot_inverse_optimum",
    "plot_patch",
    "plot_policies",
    "plot_residuals",
    "plot_rounds",
    "plot_scan",
    "plot_suppression",
    "plot_sweep",
    "plot_threshold",
    "plot_timeline",
    "plot_trigger_gain",
    "predict",
    "predict_device",
    "read_stats",
    "relabel",
    "save_plot",
    "save_plots",
    "scan_events",
    "small_ratio_advantage",
]
