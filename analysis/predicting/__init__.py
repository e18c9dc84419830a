"""Answers with no simulation, from closed forms that are calibrated or from the paper's."""

from ._burst_prediction import BurstPrediction, predict_burst
from ._calibrated import Paths, circuit_level_paths, phenomenological_paths
from ._device_mapping import ROUTES, default_route, device_model, error_budget, paper_min_interval
from ._error_budget import WILLOW_BUDGET, WILLOW_CYCLE_US, WILLOW_IDLE_RATE, WILLOW_SUPPRESSION, ErrorBudget
from ._predict import Predictions, predict, predict_device
from ._prediction import (
    ANSATZ,
    Limits,
    Prediction,
    resolve_baseline,
)
