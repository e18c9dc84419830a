"""Finds the rounds of someone else's circuit, and adds waits between them."""

from ._loop_length import MainLoop, main_loop, with_loop
from ._noiseless_ends import MOST_END_ROUNDS, has_heavy_ends, observable_flips, with_noiseless_ends
from ._on_chip import SAME_NUMBERS, QubitMap, chip_coherences, instructions, own_decays
from ._protection import Protection, find_protection, stores_a_state
from ._retime import Decays, Rounds, WaitPlan, decays_of, find_rounds, retime, wait_channel
from ._round_ends import WAIT_TAG

__all__ = [
    "MOST_END_ROUNDS",
    "SAME_NUMBERS",
    "WAIT_TAG",
    "Decays",
    "MainLoop",
    "Protection",
    "QubitMap",
    "Rounds",
    "WaitPlan",
    "chip_coherences",
    "decays_of",
    "find_protection",
    "find_rounds",
    "has_heavy_ends",
    "instructions",
    "main_loop",
    "observable_flips",
    "own_decays",
    "retime",
    "stores_a_state",
    "wait_channel",
    "with_loop",
    "with_noiseless_ends",
]
