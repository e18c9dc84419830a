"""When the rounds happen, and how much idle noise each one collects."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from qectempo.circuits.support import MAX_ROUNDS, InputError, check_count, check_number

from ._pattern import EVERY_CHECK, Pattern, PatternLike, as_pattern


class Hit(NamedTuple):
    """What one shaped burst adds to a round.

    Attributes:
        exposure: The exposure that it adds to each qubit that it covers.
        readout_error: The probability of an added flip of each check that it covers.
        centre: The (x, y) of its centre.
        radius: How far from there it reaches.
    """

    exposure: float
    readout_error: float = 0
    centre: tuple[float, float] = (0, 0)
    radius: float = math.inf


def either(one: float, other: float) -> float:
    """The probability that just one of two independent flips happens."""
    return one + other - 2 * one * other


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Identical rounds in a row.

    Attributes:
        rounds: The number of syndrome rounds.
        interval: The time between rounds, Δt.
        exposure: The idle rate integrated over one round, x.
        hits: What shaped bursts add to each round.
    """

    rounds: int
    interval: float
    exposure: float
    hits: tuple[Hit, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "rounds", check_count("rounds", self.rounds, most=MAX_ROUNDS))
        check_number("interval", self.interval)
        check_number("exposure", self.exposure, allow_zero=True)

    def _hits_at(self, place: tuple[float, float]) -> list[Hit]:
        x, y = place
        return [hit for hit in self.hits if (x - hit.centre[0]) ** 2 + (y - hit.centre[1]) ** 2 <= hit.radius**2]

    def exposure_at(self, place: tuple[float, float]) -> float:
        """Gives one qubit's exposure in a round, with the hits.

        Args:
            place: Its (x, y).

        Returns:
            The exposure.
        """
        return self.exposure + sum(hit.exposure for hit in self._hits_at(place))

    def misread_at(self, place: tuple[float, float]) -> float:
        """Gives the readout error that the hits add to one check.

        Args:
            place: Its (x, y).

        Returns:
            The probability of an added flip.
        """
        return functools.reduce(either, (hit.readout_error for hit in self._hits_at(place)), 0.0)


@dataclass(frozen=True)
class Schedule:
    """The rounds of a run, as stretches of equal ones.

    Attributes:
        stretches: The stretches in order. Equal neighbours are merged.
        reset: Whether each ancilla is reset after its readout. If not, it keeps its state, and waits like the data.
        pattern: The kinds of check that each round measures, repeated. It may be given as text like "X,X,XZ".

    Examples:
        >>> schedule = Schedule.from_rounds(intervals=[2, 2, 0.5], exposures=[0.1, 0.1, 1.5])
        >>> [s.rounds for s in schedule.stretches], schedule.total_time
        ([2, 1], 4.5)
    """

    stretches: tuple[Stretch, ...]
    reset: bool = True
    pattern: Pattern = EVERY_CHECK

    def __post_init__(self) -> None:
        object.__setattr__(self, "pattern", as_pattern(self.pattern))
        runs = itertools.groupby(self.stretches, key=lambda s: (s.interval, s.exposure, s.hits))
        merged = tuple(
            Stretch(rounds=sum(s.rounds for s in run), interval=dt, exposure=x, hits=hits)
            for (dt, x, hits), run in runs
        )
        if not merged:
            raise InputError("the schedule has no rounds; give at least one.")
        object.__setattr__(self, "stretches", merged)
        check_count("rounds", self.rounds, most=MAX_ROUNDS)

    @classmethod
    def constant(
        cls, *, interval: float, idle_rate: float, rounds: int, reset: bool = True, pattern: PatternLike = EVERY_CHECK
    ) -> "Schedule":
        """Makes equal rounds under a constant idle rate.

        Args:
            interval: The time between rounds, Δt.
            idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
            rounds: The number of syndrome rounds.
            reset: Whether each ancilla is reset after its readout.
            pattern: The kinds of check that each round measures, like "X,X,XZ".

        Returns:
            A schedule of one stretch.
        """
        return cls(
            (Stretch(rounds=rounds, interval=interval, exposure=idle_rate * interval),), reset, as_pattern(pattern)
        )

    @classmethod
    def from_rounds(cls, *, intervals: Iterable[float], exposures: Iterable[float], reset: bool = True) -> "Schedule":
        """Makes a schedule round by round.

        Args:
            intervals: The length of each round.
            exposures: The idle rate integrated over each.
            reset: Whether each ancilla is reset after its readout.

        Returns:
            The schedule.
        """
        pairs = zip(intervals, exposures, strict=True)
        return cls(tuple(Stretch(rounds=1, interval=float(dt), exposure=float(x)) for dt, x in pairs), reset=reset)

    @property
    def rounds(self) -> int:
        """The number of syndrome rounds."""
        return sum(s.rounds for s in self.stretches)

    @property
    def total_time(self) -> float:
        """The sum of the intervals (T)."""
        return math.fsum(s.rounds * s.interval for s in self.stretches)


def rounds_for_time(*, total_time: float, interval: float) -> int:
    """Fits equal rounds into a run.

    Args:
        total_time: The length of a run, T.
        interval: The time between rounds, Δt.

    Returns:
        The whole number of rounds, at least one, whose time comes nearest to `total_time`.

    Examples:
        >>> rounds_for_time(total_time=100, interval=0.3)
        333
    """
    ratio = check_number("total_time", total_time) / check_number("interval", interval)
    if ratio > MAX_ROUNDS + 0.5:
        raise InputError(
            f"T = {total_time:g} at dt = {interval:g} takes {ratio:.3g} rounds, past the limit of {MAX_ROUNDS:,}; "
            "shorten the run or lengthen the interval."
        )
    return max(1, round(ratio))
