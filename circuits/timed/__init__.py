"""The timed circuit: a memory as noiseless layers with durations, whose measurements have names."""

from ._checks_in_time import fitted_pattern, pattern_terms
from ._circuit import ANCILLAS, DATA, Detector, Durations, Gate, Layer, Result, RoundBlock, TimedCircuit, Wait
from ._memory import GATE_SETS, layer_counts, timed_memory
