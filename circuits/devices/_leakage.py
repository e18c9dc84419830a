"""How qubits leave the computational space, or are lost, and what a machine does about that."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from qectempo.circuits.records import to_terms
from qectempo.circuits.support import (
    InputError,
    TimeUnit,
    check_choice,
    check_count,
    check_lifetime,
    check_number,
    fingerprint,
)

UNHARMED, SCRAMBLED = PARTNERS = ("unharmed", "scrambled")
UNSTEADY = "leakage that is never removed piles up, so the memory has no steady rate"
LONGEST_REMOVAL_PERIOD = 1000  # So many rounds are written out as one turn of a circuit's loop.


@dataclass(frozen=True, kw_only=True)
class Leakage:
    """Leakage or atom loss. A leaked qubit has no two-qubit gates and reads as 1, until it is reset or replaced.

    The attributes are named as a device's keys are. Times are in the unit of the noise model that it is a part of.

    Attributes:
        gate_leakage: The probability that a qubit leaks just before each of its two-qubit gates.
        leakage_time: A qubit that holds a state leaks with probability 1 - exp(-dt / leakage_time) in each interval.
        seepage_time: A leaked one returns by itself, in a random state, with probability 1 - exp(-dt / seepage_time).
        leaked_partner: "unharmed", or "scrambled" if a gate with a leaked qubit fully depolarizes the other one.
        leakage_removal: After every so many rounds, each leaked qubit is replaced by a random state. 0 is never.
        removal_error: The probability that a removal depolarizes a qubit, leaked or not.
        leakage_flags: Whether readouts and removals tell the decoder which qubits they found leaked.

    Examples:
        >>> round(Leakage(leakage_time=20).while_waiting(0.03), 7)
        0.0014989
    """

    gate_leakage: float = 0
    leakage_time: float = math.inf
    seepage_time: float = math.inf
    leaked_partner: str = UNHARMED
    leakage_removal: int = 0
    removal_error: float = 0
    leakage_flags: bool = False

    def __post_init__(self) -> None:
        for key in ("gate_leakage", "removal_error"):
            if check_number(key, getattr(self, key), allow_zero=True) >= 0.5:
                raise InputError(f"{key} is {getattr(self, key):g}, at or past its maximum of 0.5; give a probability.")
        check_lifetime("leakage_time", self.leakage_time)
        check_lifetime("seepage_time", self.seepage_time)
        check_choice("leaked_partner", self.leaked_partner, PARTNERS)
        period: Any = self.leakage_removal
        if isinstance(period, float) and period.is_integer():
            period = int(period)
        period = check_count("leakage_removal", period, least=0, most=LONGEST_REMOVAL_PERIOD)
        object.__setattr__(self, "leakage_removal", period)
        if not isinstance(self.leakage_flags, bool):
            raise InputError(f"leakage_flags is {self.leakage_flags!r}; give true or false.")

    def __bool__(self) -> bool:
        """Whether any qubit ever leaks. If none does, a circuit has no trace of the other values."""
        return bool(self.gate_leakage) or self.leakage_time < math.inf

    @property
    def depends_on_time(self) -> bool:
        """Whether a longer interval has more leakage, or more seepage."""
        return min(self.leakage_time, self.seepage_time) < math.inf

    def is_steady(self, *, distance: int, cycle: float) -> bool:
        """Tells whether a memory settles to one rate within a short run.

        Args:
            distance: The code distance, d.
            cycle: The length of a round with no wait.

        Returns:
            False if its leaked qubits pile up.
        """
        return not self or bool(self.leakage_removal) or self.seepage_time <= distance * cycle

    def while_waiting(self, interval: float) -> float:
        """Gives the leakage of a wait.

        Args:
            interval: The whole time between rounds.

        Returns:
            The probability that a qubit leaks in it.
        """
        return -math.expm1(-interval / self.leakage_time)

    def seepage(self, interval: float) -> float:
        """Gives the seepage of a wait.

        Args:
            interval: The whole time between rounds.

        Returns:
            The probability that a leaked qubit returns in it.
        """
        return -math.expm1(-interval / self.seepage_time)

    def in_unit(self, unit: TimeUnit) -> "Leakage":
        """Converts its times from microseconds.

        Args:
            unit: The new unit.

        Returns:
            The same leakage.
        """
        return dataclasses.replace(
            self, leakage_time=unit.count(self.leakage_time), seepage_time=unit.count(self.seepage_time)
        )

    def terms(self) -> dict[str, Any]:
        """Lists its parameters for the metadata.

        Returns:
            A short name for its rates, with the period of removal and the use of flags. Nothing if no qubit leaks.
        """
        if not self:
            return {}
        removal_error = self.removal_error if self.leakage_removal else 0
        rates = self.gate_leakage, self.leakage_time, self.seepage_time, removal_error
        return to_terms(
            leakage=fingerprint([*rates, PARTNERS.index(self.leaked_partner)]),
            leakage_removal=self.leakage_removal or None,
            leakage_flags="yes" if self.leakage_flags else None,
        )


LEAKAGE_KEYS = tuple(field.name for field in dataclasses.fields(Leakage))
