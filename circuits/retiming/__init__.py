"""Finds the rounds of someone else's circuit, and adds waits between them."""

from ._loop_length import MainLoop, main_loop, with_loop
from ._noiseless_ends import MOST_END_ROUNDS, has_heavy_ends, observable_flips, with_noiseless_ends
from ._on_chip import SAME_NUMBERS, QubitMap, chip_coherences, instructions
from ._on_device import on_device
from ._protection import Protection, find_protection, stores_a_state
from ._retime import Retimed, retime, retime_in_detail
from ._round_ends import WAIT_TAG
from ._wait_plan import Rounds, Waiting, WaitPlan, decays_of, find_rounds
