"""Idle rates that vary in time."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qectempo.circuits.support import (
    InputError,
    Series,
    TimeUnit,
    check_number,
    fingerprint,
    in_microseconds,
    read_series,
    to_terms,
)


@dataclass(frozen=True)
class IdleProfile:
    """A piecewise-constant idle rate λ(t).

    Attributes:
        initial: The rate before the first change.
        changes: Pairs of a time and the rate from then on.
        jitter: Each closed-loop shot delays all changes by a time drawn uniformly up to this. A plain Stim file
            cannot draw it, and delays them by half.

    Examples:
        >>> profile = IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[100], duration=30)
        >>> round(float(profile.exposure(99, 101)), 3)
        3.03
    """

    initial: float
    changes: tuple[tuple[float, float], ...] = ()
    jitter: float = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "initial", check_number("idle_rate", self.initial, allow_zero=True))
        object.__setattr__(self, "jitter", check_number("the range of burst starts", self.jitter, allow_zero=True))
        changes = tuple(
            (check_number("the time of a change", t, allow_zero=True), check_number("idle_rate", rate, allow_zero=True))
            for t, rate in self.changes
        )
        object.__setattr__(self, "changes", changes)
        for (earlier, _), (later, _) in itertools.pairwise(changes):
            if later <= earlier:
                raise InputError(
                    f"the rate changes at time {later:g} after {earlier:g}; "
                    "give rising times, and bursts that do not touch."
                )

    @classmethod
    def bursts(
        cls, *, quiet_rate: float, burst_rate: float, starts: Sequence[float], duration: float, jitter: float = 0
    ) -> "IdleProfile":
        """Makes a quiet rate with equal bursts of a higher one, as in Eq. (9).

        Args:
            quiet_rate: The idle rate outside bursts, λ_low.
            burst_rate: The idle rate during a burst, λ_high.
            starts: When each burst begins.
            duration: How long each lasts.
            jitter: Each closed-loop shot delays all bursts by a time drawn uniformly up to this.

        Returns:
            The profile.
        """
        check_number("duration", duration)
        starts = sorted(check_number("starts", start, allow_zero=True) for start in starts)
        changes = tuple(change for start in starts for change in ((start, burst_rate), (start + duration, quiet_rate)))
        return cls(quiet_rate, changes, jitter)

    @classmethod
    def random_burst(
        cls, *, quiet_rate: float, burst_rate: float, duration: float, earliest: float = 0, latest: float
    ) -> "IdleProfile":
        """Makes one burst, whose start each closed-loop shot draws uniformly from a range.

        Args:
            quiet_rate: The idle rate outside bursts, λ_low.
            burst_rate: The idle rate during a burst, λ_high.
            duration: How long it lasts.
            earliest: The earliest start.
            latest: The latest start.

        Returns:
            The profile.
        """
        if latest < earliest:
            raise InputError(
                f"a burst cannot start from {earliest:g} to {latest:g}; "
                "give a rising range, and a burst shorter than the run."
            )
        return cls.bursts(
            quiet_rate=quiet_rate, burst_rate=burst_rate, starts=[earliest], duration=duration, jitter=latest - earliest
        )

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], *, unit: TimeUnit | None = None) -> "IdleProfile":
        """Reads a profile from a table.

        Args:
            path: A table with the columns `time` and `rate`. Each rate holds from its time on, and the first time is 0.
            unit: The noise model's unit of time, to which times with a unit of their own are converted.

        Returns:
            The profile.
        """
        series = read_series(path, {"time": ("time", "t", "start"), "rate": ("rate", "idlerate", "lam", "lambda")})
        if rate_unit := next((own for _, own in series["rate"].quantities if own), None):
            raise InputError(
                f"{path} has rates in the unit {rate_unit}, but the idle rate is a factor with no unit, which is 1 for "
                "a device's own decay; divide by the quiet rate, and leave the unit out."
            )
        times, rates = _times(series["time"], unit, path), [rate for rate, _ in series["rate"].quantities]
        if times[0] != 0:
            raise InputError(f"{path} starts at time {times[0]:g}; add a row with the rate at time 0.")
        return cls(rates[0], tuple(zip(times[1:], rates[1:], strict=True)))

    @property
    def rates(self) -> list[float]:
        """The rate of each piece."""
        return [self.initial, *(rate for _, rate in self.changes)]

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.float64], ...]:
        times, rates = np.array([0.0, *(t for t, _ in self.changes)]), np.array(self.rates)
        return times, rates, np.concatenate([[0], np.cumsum(np.diff(times) * rates[:-1])])

    def integral(self, time: ArrayLike) -> NDArray[np.float64]:
        """Integrates the rate from time 0, before any delay.

        Args:
            time: One upper limit, or an array of them.

        Returns:
            The integral up to each.
        """
        times, rates, totals = self._arrays
        piece = np.searchsorted(times[1:], time, side="right")
        return np.asarray(totals[piece] + (np.asarray(time) - times[piece]) * rates[piece])

    def exposure(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.float64]:
        """Integrates the rate over some rounds, before any delay.

        Args:
            start: When each round begins.
            end: When each ends.

        Returns:
            The exposure of each, x.
        """
        return self.integral(end) - self.integral(start)

    def delayed(self, delay: float) -> "IdleProfile":
        """Gives the profile of one shot.

        Args:
            delay: How much later all changes come.

        Returns:
            A profile with no jitter.
        """
        return IdleProfile(self.initial, tuple((t + delay, rate) for t, rate in self.changes))

    def burst_spans(self) -> list[tuple[float, float]]:
        """Finds the bursts: the stretches whose rate is nearer to the highest than to the lowest.

        Returns:
            The start and end of each.
        """
        middle = (min(self.rates) + max(self.rates)) / 2
        edges = [0.0, *(t for t, _ in self.changes), np.inf]
        flips = np.flatnonzero(np.diff([False, *(rate > middle for rate in self.rates), False]))
        return [(edges[a], edges[b]) for a, b in flips.reshape(-1, 2)]

    def terms(self) -> dict[str, Any]:
        """Lists its parameters for the metadata.

        Returns:
            One burst in full, and any other shape by a fingerprint.
        """
        terms = to_terms(idle_rate=min(self.rates), burst_rate=max(self.rates))
        is_one_burst = len(self.changes) == 2 and self.rates[0] == self.rates[2] <= self.rates[1]
        if not is_one_burst:
            return terms | to_terms(profile=fingerprint([self.initial, self.jitter, *itertools.chain(*self.changes)]))
        (start, _), (end, _) = self.changes
        latest = start + self.jitter if self.jitter else None
        return terms | to_terms(burst_start=start, burst_duration=end - start, latest_burst_start=latest)


def _times(series: Series, unit: TimeUnit | None, path: str | os.PathLike[str]) -> list[float]:
    """A column's times in `unit`. Bare numbers are in it already."""
    times = []
    for value, own_unit in series.quantities:
        if not own_unit or (unit and own_unit == unit.name):
            times.append(value)
        elif unit is None:
            raise InputError(
                f"{path} has times in {own_unit}, but this noise model has no units; give bare numbers, or a `device`."
            )
        else:
            times.append(unit.count(in_microseconds(value, own_unit, series.column, path)))
    return times


def read_intervals(path: str | os.PathLike[str], *, unit: TimeUnit | None = None) -> tuple[float, ...]:
    """Reads a list of intervals.

    Args:
        path: A file with one interval a line, under an optional header `interval`.
        unit: The noise model's unit of time, to which times with a unit of their own are converted.

    Returns:
        The intervals.
    """
    series = read_series(path, {"interval": ("interval", "intervals", "dt")})
    return tuple(_times(series["interval"], unit, path))
