"""Memories as programs that a machine runs, each with a Stim twin."""

from ._files import EXPORT_FORMATS, write_programs
from ._frameworks import to_cirq, to_qiskit
from ._memories import machine_programs, shortest_interval
from ._program import MAX_LEARNED_DETECTORS, Program, stated_cycle
from ._qasm import to_qasm3, to_quantinuum
