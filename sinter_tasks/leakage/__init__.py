"""Samples circuits whose qubits leak, and finds what a leak flips. See docs/decoders.md."""

from ._effects import Effect, Flips, LeakageEffects, Succession, leakage_effects, leakage_events
from ._shots import LeakyShots, sample_with_leakage
from ._simulator import BATCH_SHOTS, Simulator, by_shot, by_word, words_for
from ._sites import leak_sites, pauli_sites, site_codes
from ._steps import (
    LEAK,
    MAX_OBSERVABLES,
    PAULI,
    SEEP,
    SOURCES,
    WORD,
    LeakyCircuit,
    Piece,
    Step,
    split_at_main_loop,
    turns_of_a_leak,
)
