"""What is simulated: patches, noise, schedules and experiments, as Stim circuits."""

from ._burst_memory import BurstMemory, Timeline
from ._checks import MAX_DISTANCE, MAX_GRID_POINTS, MAX_ROUNDS, InputError, QectempoWarning
from ._circuit_memory import CircuitBurstMemory, CircuitMemory, circuit_level_memory
from ._circuit_noise import CircuitNoise, DeviceNoise, ScaledNoise
from ._coherence import Coherence
from ._device import WILLOW, Device
from ._device_files import read_device
from ._experiment import Experiment, write_circuits
from ._memory import Memory, memory_grid
from ._noise_pass import Rule, add_noise
from ._patch import Check, Patch
from ._phenomenological import PhenomenologicalNoise, memory_circuit
from ._policies import Feedback, Fixed, Listed, Oracle, Policy
from ._profile import IdleProfile, read_intervals
from ._retime import Rounds, find_rounds, retime
from ._schedule import Schedule, Stretch, rounds_for_time
from ._text import exact_text, read_circuit
from ._units import TimeUnit, parse_time
from ._user_circuit import RetimedMemory, UserCircuit

__all__ = [
    "MAX_DISTANCE",
    "MAX_GRID_POINTS",
    "MAX_ROUNDS",
    "WILLOW",
    "BurstMemory",
    "Check",
    "CircuitBurstMemory",
    "CircuitMemory",
    "CircuitNoise",
    "Coherence",
    "Device",
    "DeviceNoise",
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
    "RetimedMemory",
    "Rounds",
    "Rule",
    "ScaledNoise",
    "Schedule",
    "Stretch",
    "TimeUnit",
    "Timeline",
    "UserCircuit",
    "add_noise",
    "circuit_level_memory",
    "exact_text",
    "find_rounds",
    "memory_circuit",
    "memory_grid",
    "parse_time",
    "read_circuit",
    "read_device",
    "read_intervals",
    "retime",
    "rounds_for_time",
    "write_circuits",
]
