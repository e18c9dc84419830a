"""The bare qubit that a memory has to beat: one of its own qubits, left alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qectempo.circuits import Coherence
from qectempo.circuits.support import check_choice

from ._ansatz import bisect

_LONGEST_STORAGE = 1e3  # In lifetimes. A law that has not caught up with the memory by then never does.
_SHORTEST_STORAGE = 1e-12


@dataclass(frozen=True)
class BareQubit:
    """An idle qubit with no code.

    Attributes:
        decay: Its idle law.
        bases: One entry, "X" or "Z", for each memory whose rate is in the sum that it is compared with.
        idle_rate: How many times as fast the clock of that law runs.
        leakage_time: The time in which it leaks. It is then as good as random.

    Examples:
        >>> round(BareQubit(Coherence(float("inf"), 1.5)).rate, 3)
        0.333
    """

    decay: Coherence
    bases: Sequence[str] = ("X", "Z")
    idle_rate: float = 1
    leakage_time: float = math.inf

    def __post_init__(self) -> None:
        for basis in self.bases:
            check_choice("bases", basis, ("X", "Z"))

    def _total(self, bit: float, phase: float) -> float:
        """From how far ln⟨Z⟩ and ln⟨X⟩ fall, the flips in all its bases."""
        return sum(phase if basis == "X" else bit for basis in self.bases) / 2

    @property
    def rate(self) -> float:
        """Its errors per unit time, 1 / (2 T1) + 1 / (2 T2) + r + 1 / leakage_time for both bases.

        Quadratic and Gaussian dephasing are left out, which is kind to it. For the same reason, a measured table gives
        the lowest mean rate of any of its rows.
        """
        decay = self.decay
        linear = Coherence(decay.t1, decay.t2, linear_rate=decay.linear_rate, table=decay.table)
        if decay.table:
            rate = min(self._total(*linear.exponents(wait)) / wait for wait in decay.table.waits if wait)
        else:
            rate = self._total(1 / decay.t1, 1 / decay.t2 + 2 * decay.linear_rate)
        return self.idle_rate * rate + self._leakage_rate

    @property
    def _leakage_rate(self) -> float:
        return self._total(1 / self.leakage_time, 1 / self.leakage_time)

    def storage_time_to_lose(self, memory_rate: float) -> float | None:
        """Finds how long a state must be kept for a memory to beat it, if it dephases faster and faster.

        Args:
            memory_rate: The memory's logical errors per unit time.

        Returns:
            The storage time from which it has had more errors than the memory. That is 0 if the memory's rate is below
            its own, and None if no such time is known.
        """
        if memory_rate < self.rate:
            return 0.0
        decay = self.decay
        if decay.is_exponential:
            return None

        def lead(time: float) -> float:
            return self._total(*decay.exponents(time)) - (memory_rate - self._leakage_rate) / self.idle_rate * time

        longest = decay.table.waits[-1] if decay.table else _LONGEST_STORAGE * decay.lifetime
        shortest = (decay.table.waits[0] if decay.table else 0) or _SHORTEST_STORAGE * longest
        if not lead(shortest) < 0 < lead(longest):
            return None
        return bisect(lead, shortest, longest) / self.idle_rate
