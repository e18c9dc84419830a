"""How it is sampled: sinter tasks, their collection, windowed decoding, and controllers."""

from .collection import CollectionError, Collector, Sampling, collect
from .control import (
    BayesController,
    Controller,
    ControllerSetup,
    LlrController,
    Plan,
    PlannerController,
    Round,
    Sector,
    trace,
)
from .decoding import BpOsd, InWindows, WindowedDecoder
from .error_models import NotWindowableError
from .leakage import LeakyShots, sample_with_leakage
from .sampling import CorrelatedSampler, Sampler, decoders, make_task, tasks_from_files

__all__ = [
    "BayesController",
    "BpOsd",
    "CollectionError",
    "Collector",
    "Controller",
    "ControllerSetup",
    "CorrelatedSampler",
    "InWindows",
    "LeakyShots",
    "LlrController",
    "NotWindowableError",
    "Plan",
    "PlannerController",
    "Round",
    "Sampler",
    "Sampling",
    "Sector",
    "WindowedDecoder",
    "collect",
    "decoders",
    "make_task",
    "sample_with_leakage",
    "tasks_from_files",
    "trace",
]
