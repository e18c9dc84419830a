"""Frozen descriptions of what is simulated, each with a circuit and its metadata."""

from ._burst_memory import BurstMemory, Timeline
from ._circuit_memory import CircuitBurstMemory, CircuitMemory, circuit_level_memory
from ._experiment import Experiment, write_circuits
from ._memory import Memory, check_grid, memory_grid, resolve_rounds
from ._user_circuit import RetimedMemory, UserCircuit

__all__ = [
    "BurstMemory",
    "CircuitBurstMemory",
    "CircuitMemory",
    "Experiment",
    "Memory",
    "RetimedMemory",
    "Timeline",
    "UserCircuit",
    "check_grid",
    "circuit_level_memory",
    "memory_grid",
    "resolve_rounds",
    "write_circuits",
]
