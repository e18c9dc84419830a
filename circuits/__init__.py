"""What is simulated: patches, noise, schedules and experiments, as Stim circuits."""

from ._burst_memory import BurstMemory, Timeline
from ._checks import MAX_DISTANCE, MAX_GRID_POINTS, MAX_ROUNDS, InputError, QectempoWarning
from ._experiment import Experiment, write_circuits
from ._memory import Memory, memory_grid
from ._patch import Check, Patch
from ._phenomenological import PhenomenologicalNoise, memory_circuit
from ._policies import Feedback, Fixed, Listed, Oracle, Policy
from ._profile import IdleProfile, read_intervals
from ._schedule import Schedule, Stretch, rounds_for_time
from ._text import read_circuit

__all__ = [
    "MAX_DISTANCE",
    "MAX_GRID_POINTS",
    "MAX_ROUNDS",
    "BurstMemory",
    "Check",
    "Experiment",
    "Feedback",
    "Fixed",
    "IdleProfile",
    "InputError",
    "Listed",
    "Memory",
    "Oracle",
    "Patch",
    "PhenomenologicalNoise",
    "Policy",
    "QectempoWarning",
    "Schedule",
    "Stretch",
    "Timeline",
    "memory_circuit",
    "memory_grid",
    "read_circuit",
    "read_intervals",
    "rounds_for_time",
    "write_circuits",
]
