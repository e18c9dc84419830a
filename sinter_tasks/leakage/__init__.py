"""Sampling and matching of circuits whose qubits leak. See docs/decoders.md."""

from ._effects import leakage_events
from ._memory import LeakyMemory
from ._shots import LeakyShots, sample_with_leakage
