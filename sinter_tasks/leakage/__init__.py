"""Samples circuits whose qubits leak, and finds what a leak flips. See docs/decoders.md."""

from ._effects import Effect, LeakageEffects, Succession, leakage_effects, leakage_events
from ._shots import LeakyShots, sample_with_leakage
from ._simulator import BATCH_SHOTS, Simulator, by_shot, words_for
from ._steps import MAX_OBSERVABLES, SOURCES, WORD, LeakyCircuit, split_at_main_loop, turns_of_a_leak
