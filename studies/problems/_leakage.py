"""What leakage means for the length of a search's runs."""

import math
from collections.abc import Callable

from qectempo.circuits import InputError, Leakage
from qectempo.circuits.devices import UNSTEADY


def run_length(leakage: Leakage, *, distance: int, cycle: float, period: int = 1) -> Callable[[int], int]:
    """Gives the rounds to run in place of a wanted number: whole periods of the removal, and of `period`."""
    if not leakage.is_steady(distance=distance, cycle=cycle):
        raise InputError(f"{UNSTEADY}; give `leakage_removal`, or `collect` runs of the length that you will store.")
    if leakage and leakage.leakage_removal:
        period = math.lcm(period, leakage.leakage_removal)
    return lambda wanted: period * math.ceil(wanted / period)
