"""Relaxation and dephasing, twirled into a Pauli channel."""

import math
from dataclasses import dataclass

from qectempo.circuits.support import InputError, check_number


@dataclass(frozen=True)
class Coherence:
    """The relaxation and dephasing times of a qubit, in any one unit.

    Attributes:
        t1: The relaxation time.
        t2: The dephasing time. It is at most twice T1.

    Examples:
        >>> [round(p, 8) for p in Coherence(68, 89).twirl(1)]
        [0.00364957, 0.00364957, 0.00193696]
    """

    t1: float
    t2: float

    def __post_init__(self) -> None:
        if check_number("t2", self.t2) > 2 * check_number("t1", self.t1) * (1 + 1e-9):
            raise InputError(f"T2 = {self.t2:g} is above 2*T1 = {2 * self.t1:g}, which no qubit can have; cap it.")

    def twirl(self, duration: float) -> tuple[float, float, float]:
        """Converts idling to a Pauli channel.

        Args:
            duration: How long the qubit idles.

        Returns:
            The probabilities (p_X, p_Y, p_Z).
        """
        flip = -math.expm1(-check_number("wait", duration, allow_zero=True) / self.t1) / 4
        return flip, flip, max(0.0, -math.expm1(-duration / self.t2) / 2 - flip)

    def fault(self, duration: float) -> float:
        """Gives the paper's p_mem.

        Args:
            duration: How long the qubit idles.

        Returns:
            The probability of any fault, p_X + p_Y + p_Z.
        """
        return sum(self.twirl(duration))
