"""Finds the rounds of someone else's circuit, and adds waits between them."""

from ._loop_length import MainLoop, main_loop
from ._protection import Protection, find_protection
from ._retime import Rounds, WaitPlan, find_rounds, retime

__all__ = ["MainLoop", "Protection", "Rounds", "WaitPlan", "find_protection", "find_rounds", "main_loop", "retime"]
