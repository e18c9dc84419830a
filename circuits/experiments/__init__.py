"""Frozen descriptions of what is simulated, each with a circuit and its metadata."""

from ._burst_memory import BurstMemory, CircuitBurstMemory, Timeline
from ._circuit_files import CIRCUIT_ENDINGS, check_ending, circuit_ending, circuit_files
from ._circuit_memory import CircuitMemory, circuit_level_memory
from ._ends import needs_noiseless_ends
from ._experiment import Experiment, write_circuits
from ._grids import at_least, burst_memory_grid, circuit_memory_grid
from ._memory import Memory, check_grid, memory_grid
from ._user_circuit import RetimedMemory, UserCircuit

__all__ = [
    "CIRCUIT_ENDINGS",
    "BurstMemory",
    "CircuitBurstMemory",
    "CircuitMemory",
    "Experiment",
    "Memory",
    "RetimedMemory",
    "Timeline",
    "UserCircuit",
    "at_least",
    "burst_memory_grid",
    "check_ending",
    "check_grid",
    "circuit_ending",
    "circuit_files",
    "circuit_level_memory",
    "circuit_memory_grid",
    "memory_grid",
    "needs_noiseless_ends",
    "write_circuits",
]
