"""What leakage means for the length of a search's runs."""

import math
from collections.abc import Callable

from qectempo.circuits import Leakage

_UNSTEADY_LENGTH = 2  # In multiples of the distance.


def is_steady(leakage: Leakage, *, distance: int, cycle: float) -> bool:
    """Whether a memory settles to one rate within a short run. It does not while its leaked qubits pile up."""
    return not leakage or bool(leakage.leakage_removal) or leakage.seepage_time <= distance * cycle


def run_length(leakage: Leakage, *, distance: int, cycle: float, period: int = 1) -> Callable[[int], int]:
    """Gives the rounds to run in place of a wanted number: whole periods of the removal, and of `period`."""
    if leakage and leakage.leakage_removal:
        period = math.lcm(period, leakage.leakage_removal)
    if is_steady(leakage, distance=distance, cycle=cycle):
        return lambda wanted: period * math.ceil(wanted / period)
    return lambda _: period * math.ceil(_UNSTEADY_LENGTH * distance / period)


def leakage_notes(leakage: Leakage, *, distance: int, cycle: float) -> list[str]:
    """What a reader of a rate should know."""
    if is_steady(leakage, distance=distance, cycle=cycle):
        return []
    return [
        "leakage is never removed, so the memory fails faster the longer it runs and has no steady rate; this is the "
        f"mean over about its first {_UNSTEADY_LENGTH * distance} rounds; give `leakage_removal`, or `vary` removal"
    ]
