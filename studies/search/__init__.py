"""Finds the best interval by simulation, whatever the memory is."""

from ._measurers import Counting, Estimating
from ._problem import Problem, Setup, find_best_interval
from ._recommendation import ABOVE_THRESHOLD, MEASURED, TIME_RAN_OUT, Recommendation
from ._search import TYPICAL_FLIPS
from ._sweep import MIXED_BASIS, Limits, Memories, Request, Sweep
from ._target import Target, find_distance

__all__ = [
    "ABOVE_THRESHOLD",
    "MEASURED",
    "MIXED_BASIS",
    "TIME_RAN_OUT",
    "TYPICAL_FLIPS",
    "Counting",
    "Estimating",
    "Limits",
    "Memories",
    "Problem",
    "Recommendation",
    "Request",
    "Setup",
    "Sweep",
    "Target",
    "find_best_interval",
    "find_distance",
]
