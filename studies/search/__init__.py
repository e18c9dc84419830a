"""Finds the best interval by simulation."""

from ._optimize import optimize
from ._optimize_circuit import optimize_circuit
from ._optimize_device import optimize_circuit_level
from ._optimize_experiment import optimize_experiment
from ._recommendation import Recommendation
from ._target import Target, find_distance

__all__ = [
    "Recommendation",
    "Target",
    "find_distance",
    "optimize",
    "optimize_circuit",
    "optimize_circuit_level",
    "optimize_experiment",
]
