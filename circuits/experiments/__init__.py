"""Frozen descriptions of what is simulated, each with a circuit and its metadata."""

from ._burst_memory import BurstMemory, CircuitBurstMemory, Timeline
from ._circuit_files import CIRCUIT_ENDINGS, check_ending, circuit_ending, circuit_files
from ._circuit_memory import CircuitMemory, circuit_level_memory
from ._ends import needs_noiseless_ends
from ._experiment import Experiment, write_circuits
from ._grids import at_least, burst_memory_grid, circuit_memory_grid
from ._memory import Memory, check_grid, memory_grid
from ._user_circuit import RetimedMemory, UserCircuit
