"""The paper's closed forms, and the predictions and defaults that follow from them."""

from ._adaptive import (
    adaptive_advantage,
    best_burst_fraction,
    best_fixed_interval,
    max_adaptive_advantage,
    small_ratio_advantage,
)
from ._ansatz import Ansatz, intervals_around_optimum, k_alpha, mistiming_penalty, paper_threshold, threshold_caveat
from ._break_even import BareQubit
from ._burst_prediction import BurstPrediction, predict_burst
from ._calibrated import Paths, circuit_level_paths, phenomenological_paths
from ._defaults import intervals_above_cycle, policy_grid
from ._detection import BurstDetection
from ._device_mapping import ROUTES, default_route, device_model, error_budget, paper_min_interval
from ._error_budget import WILLOW_BUDGET, WILLOW_CYCLE_US, WILLOW_IDLE_RATE, WILLOW_SUPPRESSION, ErrorBudget
from ._predict import predict, predict_device
from ._prediction import (
    ANSATZ,
    Prediction,
    resolve_baseline,
)

__all__ = [
    "ANSATZ",
    "ROUTES",
    "WILLOW_BUDGET",
    "WILLOW_CYCLE_US",
    "WILLOW_IDLE_RATE",
    "WILLOW_SUPPRESSION",
    "Ansatz",
    "BareQubit",
    "BurstDetection",
    "BurstPrediction",
    "ErrorBudget",
    "Paths",
    "Prediction",
    "adaptive_advantage",
    "best_burst_fraction",
    "best_fixed_interval",
    "circuit_level_paths",
    "default_route",
    "device_model",
    "error_budget",
    "intervals_above_cycle",
    "intervals_around_optimum",
    "k_alpha",
    "max_adaptive_advantage",
    "mistiming_penalty",
    "paper_min_interval",
    "paper_threshold",
    "phenomenological_paths",
    "policy_grid",
    "predict",
    "predict_burst",
    "predict_device",
    "resolve_baseline",
    "small_ratio_advantage",
    "threshold_caveat",
]
