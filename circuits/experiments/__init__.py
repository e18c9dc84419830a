"""Frozen descriptions of what is simulated, each with a circuit and its metadata."""

from ._building import check_ancillas, memory_circuit
from ._circuit_files import CIRCUIT_ENDINGS, check_ending, circuit_ending, circuit_files
from ._ends import needs_noiseless_ends
from ._experiment import Experiment, Labelled, write_circuits
from ._loop_tag import has_loop_tag
from ._memory import BurstMemory, CircuitMemory, Memory, Timeline
from ._user_circuit import RetimedMemory, UserCircuit
