"""What is simulated: patches, noise, schedules and experiments, as Stim circuits."""

from ._checks import MAX_DISTANCE, MAX_GRID_POINTS, MAX_ROUNDS, InputError, QectempoWarning
from ._experiment import Experiment, write_circuits
from ._memory import Memory, memory_grid
from ._patch import Check, Patch
from ._phenomenological import PhenomenologicalNoise, memory_circuit
from ._schedule import Schedule, Stretch, rounds_for_time
from ._text import read_circuit

__all__ = [
    "MAX_DISTANCE",
    "MAX_GRID_POINTS",
    "MAX_ROUNDS",
    "Check",
    "Experiment",
    "InputError",
    "Memory",
    "Patch",
    "PhenomenologicalNoise",
    "QectempoWarning",
    "Schedule",
    "Stretch",
    "memory_circuit",
    "memory_grid",
    "read_circuit",
    "rounds_for_time",
    "write_circuits",
]
