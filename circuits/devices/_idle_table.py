"""The error of an idle qubit, as it was measured at a few waits."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from qectempo.circuits.support import InputError, check_number, tidy

_ROUNDING = 1e-9


def flip_exponent(probability: float) -> float:
    """The Γ of a flip with probability (1 - exp(-Γ)) / 2. Those of flips in a row add."""
    return -math.log1p(-2 * probability) if probability < 0.5 else math.inf


@dataclass(frozen=True, kw_only=True)
class IdleTable:
    """Measured errors against the wait. Between two rows they follow a power law, and beyond the rows nothing does.

    Attributes:
        waits: Rising times. The table holds from the first to the last, so start at 0 to cover shorter waits.
        bit_flips: After each wait, the probability that 0 or 1 has flipped, averaged over the two. None if that was not
            measured.
        phase_flips: The same for + and -.

    Examples:
        >>> from qectempo.circuits import Coherence
        >>> table = IdleTable(waits=(1, 4), phase_flips=(0.0001, 0.0016))
        >>> round(Coherence(math.inf, math.inf, table=table).fault(2), 6)
        0.0004
    """

    waits: tuple[float, ...]
    bit_flips: tuple[float, ...] | None = None
    phase_flips: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        waits = tuple(check_number("a wait of the idle table", wait, allow_zero=True) for wait in self.waits)
        object.__setattr__(self, "waits", waits)
        if len(waits) < 2 or any(later <= earlier for earlier, later in itertools.pairwise(waits)):
            raise InputError("the idle table needs two or more waits, in rising order; give each wait once.")
        if self.bit_flips is None and self.phase_flips is None:
            raise InputError("the idle table has no errors; give its bit flips, its phase flips or both.")
        for name in ("bit_flips", "phase_flips"):
            if (column := getattr(self, name)) is not None:
                object.__setattr__(self, name, self._checked(column))

    def _checked(self, column: Sequence[float]) -> tuple[float, ...]:
        flips = tuple(check_number("an error of the idle table", p, allow_zero=True) for p in column)
        if len(flips) != len(self.waits):
            raise InputError(f"the idle table has {len(self.waits)} waits and {len(flips)} errors; give one for each.")
        if max(flips) >= 0.5:
            raise InputError(f"the idle table has a flip of {max(flips):g}, at or past 0.5; leave such rows out.")
        if any(later < earlier for earlier, later in itertools.pairwise(flips)):
            raise InputError("the idle table's error falls as the wait grows, which no noise can undo; smooth it.")
        if self.waits[0] == 0 and flips[0]:
            raise InputError("the idle table has an error at no wait; take the readout's error out of every row.")
        return flips

    def _interpolate(self, flips: Sequence[float] | None, wait: float) -> float | None:
        if flips is None:
            return None
        row = min(max(bisect.bisect_left(self.waits, wait), 1), len(self.waits) - 1)
        earlier, later = self.waits[row - 1], self.waits[row]
        low, high = flip_exponent(flips[row - 1]), flip_exponent(flips[row])
        if low == 0:
            return high * max(0, wait - earlier) / (later - earlier)
        power = math.log(high / low) / math.log(later / earlier)
        return float(low * (wait / earlier) ** power)

    def exponents(self, wait: float) -> tuple[float | None, float | None]:
        """Reads the table at one wait. It refuses one outside its rows.

        Args:
            wait: How long the qubit idles.

        Returns:
            -ln(1 - 2p) for the bit flips and for the phase flips, or None for one that was not measured.
        """
        if wait > self.waits[-1] * (1 + _ROUNDING):
            raise InputError(
                f"idling for {wait:g} is past the idle table's last row at {self.waits[-1]:g}, and it is not "
                "extrapolated; shorten the interval, or measure a longer wait."
            )
        if 0 < wait < self.waits[0] * (1 - _ROUNDING):
            raise InputError(
                f"idling for {wait:g} is before the idle table's first row at {self.waits[0]:g}, and it is not "
                "extrapolated; add a row of zeros to have the error grow linearly up to there."
            )
        return self._interpolate(self.bit_flips, wait), self._interpolate(self.phase_flips, wait)

    def scaled(self, factor: float) -> "IdleTable":
        """Changes the unit of time.

        Args:
            factor: What every wait is multiplied by.

        Returns:
            A new table.
        """
        waits = tuple(tidy(wait * factor) for wait in self.waits)
        return IdleTable(waits=waits, bit_flips=self.bit_flips, phase_flips=self.phase_flips)
