"""Idle rates that vary in time."""

import dataclasses
import itertools
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qectempo.circuits.codes import Code
from qectempo.circuits.records import to_terms
from qectempo.circuits.support import InputError, TimeUnit, check_count, check_number, fingerprint, read_series

from ._burst_file import read_bursts
from ._shaped_burst import LAST_DECAY, ShapedBurst
from ._time_columns import times_of

MOST_BURSTS = 200  # The most shaped bursts that a run may be expected to have.
_STEPS_A_DECAY = 8
_CENTRES = 24  # On each axis, to average over the centres that a burst may have.


@dataclass(frozen=True)
class IdleProfile:
    """An idle rate λ(t): steps that the whole patch shares, and bursts of other shapes on top of them.

    Attributes:
        initial: The rate before the first change.
        changes: Pairs of a time and the rate from then on.
        jitter: Each closed-loop shot delays all changes by a time drawn uniformly up to this. A plain Stim file
            cannot draw it, and delays them by half.
        shaped: Bursts that decay, are local, recur or upset the readout. Each adds its excess over `initial`, and
            those with a start are delayed with the changes.
        seed: A plain Stim file holds one draw of their random times and centres, and this picks it. Each closed-loop
            shot makes its own draw.

    Examples:
        >>> profile = IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[100], duration=30)
        >>> round(float(profile.exposure(99, 101)), 3)
        3.03
    """

    initial: float
    changes: tuple[tuple[float, float], ...] = ()
    jitter: float = 0
    shaped: tuple[ShapedBurst, ...] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "shaped", tuple(self.shaped))
        object.__setattr__(self, "seed", check_count("burst_seed", self.seed, least=0))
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
        if weaker := [burst.rate for burst in self.shaped if burst.rate < self.initial]:
            raise InputError(f"the burst rate {weaker[0]:g} is below the quiet rate {self.initial:g}; raise it.")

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
    def from_file(
        cls, path: str | os.PathLike[str], *, unit: TimeUnit | None = None, cycle_time: float | None = None
    ) -> "IdleProfile":
        """Reads a profile from a table.

        Args:
            path: A table with the columns `time` and `rate`. Each rate holds from its time on, and the first time is 0.
                Or a .toml file of shaped bursts, as `scan` writes it.
            unit: The noise model's unit of time, to which times with a unit of their own are converted.
            cycle_time: The length of a cycle in that unit, for a .toml file with times in cycles. With no unit it is 1.

        Returns:
            The profile.
        """
        if Path(path).suffix.lower() == ".toml":
            quiet_rate, bursts, jitter = read_bursts(path, unit, cycle_time)
            return cls(quiet_rate, jitter=jitter, shaped=bursts)
        series = read_series(path, {"time": ("time", "t", "start"), "rate": ("rate", "idlerate", "lam", "lambda")})
        if rate_unit := next((own for _, own in series["rate"].quantities if own), None):
            raise InputError(
                f"{path} has rates in the unit {rate_unit}, but the idle rate is a factor with no unit, which is 1 for "
                "a device's own decay; divide by the quiet rate, and leave the unit out."
            )
        times, rates = times_of(series["time"], unit, path), [rate for rate, _ in series["rate"].quantities]
        if times[0] != 0:
            raise InputError(f"{path} starts at time {times[0]:g}; add a row with the rate at time 0.")
        return cls(rates[0], tuple(zip(times[1:], rates[1:], strict=True)))

    @property
    def rates(self) -> list[float]:
        """The rate of each piece, and then the rate at the onset of each shaped burst."""
        return [self.initial, *(rate for _, rate in self.changes), *(burst.rate for burst in self.shaped)]

    @property
    def is_drawn(self) -> bool:
        """Whether some shaped burst recurs at random, or has a random centre."""
        return any(burst.every or (burst.radius and not burst.centre) for burst in self.shaped)

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.float64], ...]:
        times, rates = np.array([0.0, *(t for t, _ in self.changes)]), np.array(self.rates[: len(self.changes) + 1])
        return times, rates, np.concatenate([[0], np.cumsum(np.diff(times) * rates[:-1])])

    def integral(self, time: ArrayLike) -> NDArray[np.float64]:
        """Integrates the steps from time 0, before any delay. The shaped bursts are left out.

        Args:
            time: One upper limit, or an array of them.

        Returns:
            The integral up to each.
        """
        times, rates, totals = self._arrays
        piece = np.searchsorted(times[1:], time, side="right")
        return np.asarray(totals[piece] + (np.asarray(time) - times[piece]) * rates[piece])

    def exposure(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.float64]:
        """Integrates the steps over some rounds, before any delay. The shaped bursts are left out.

        Args:
            start: When each round begins.
            end: When each ends.

        Returns:
            The exposure of each, x.
        """
        return self.integral(end) - self.integral(start)

    def step_rate(self, time: ArrayLike) -> NDArray[np.float64]:
        """Looks up the steps, before any delay.

        Args:
            time: One time, or an array of them.

        Returns:
            The rate at each, without the shaped bursts.
        """
        times, rates, _ = self._arrays
        return np.asarray(rates[np.searchsorted(times[1:], time, side="right")])

    def delayed(self, delay: float) -> "IdleProfile":
        """Gives the profile of one shot.

        Args:
            delay: How much later all changes come.

        Returns:
            A profile with no jitter.
        """
        changes = tuple((t + delay, rate) for t, rate in self.changes)
        shaped = (x if x.start is None else dataclasses.replace(x, start=x.start + delay) for x in self.shaped)
        return dataclasses.replace(self, changes=changes, jitter=0, shaped=tuple(shaped))

    def drawn(self, *, code: Code, total_time: float) -> "IdleProfile":
        """Gives the profile that a plain Stim file holds.

        Args:
            code: The code that the bursts fall on.
            total_time: The length of a run, T.

        Returns:
            A profile with nothing random: delayed by half the jitter, with times and centres drawn from `seed`.
        """
        self.check_recurrence(total_time)
        profile, bursts = self.delayed(self.jitter / 2), []
        for index, burst in enumerate(profile.shaped):
            rng = np.random.default_rng([self.seed, index])
            starts = np.sort(burst.draw_starts(1, total_time, rng)[:, 0]).tolist()
            for start, (x, y) in zip(starts, burst.draw_centres(len(starts), code, rng).tolist(), strict=True):
                centre = (x, y) if burst.radius else None
                bursts.append(dataclasses.replace(burst, start=start, every=None, centre=centre))
        return dataclasses.replace(profile, shaped=tuple(bursts))

    def check_recurrence(self, total_time: float) -> None:
        """Refuses more bursts than a run can hold.

        Args:
            total_time: The length of a run, T.
        """
        expected = sum((total_time + burst.reach) / burst.every if burst.every else 0 for burst in self.shaped)
        if expected > MOST_BURSTS:
            raise InputError(
                f"a run would have about {expected:.3g} bursts, past the limit of {MOST_BURSTS}; shorten it."
            )

    def as_steps(self) -> "IdleProfile":
        """Approximates the shaped bursts by steps, at the rate of the qubits that they cover.

        Returns:
            A profile of steps alone, with eight for each decay time. A burst that recurs is left out until it is drawn.
        """
        timed = [(burst, burst.start) for burst in self.shaped if burst.start is not None]
        if not timed:
            return IdleProfile(self.initial, self.changes, self.jitter)
        edges = [0.0, *(t for t, _ in self.changes)]
        for burst, start in timed:
            steps = math.ceil(_STEPS_A_DECAY * burst.reach / burst.decay) if burst.decay else 1
            edges += np.linspace(start, start + burst.reach, min(steps, _STEPS_A_DECAY * LAST_DECAY) + 1).tolist()
        times = np.unique(np.maximum(edges, 0))
        middles = np.append((times[1:] + times[:-1]) / 2, 2 * times[-1] + 1)
        rates = self.step_rate(middles)
        for burst, start in timed:
            rates = rates + (burst.rate - self.initial) * burst.height(middles - start)
        changes = tuple(zip(times[1:].tolist(), rates[1:].tolist(), strict=True))
        return IdleProfile(float(rates[0]), changes, self.jitter)

    def typical_burst(self, code: Code) -> tuple[float, float] | None:
        """Describes the first burst as a step over the whole code, which is what a controller assumes.

        Args:
            code: The code that the bursts fall on.

        Returns:
            Its rate and duration, or None if there is no burst. A shaped burst has its mean rate over the data qubits
            and over its `length`.
        """
        if not self.shaped:
            spans = self.burst_spans()
            return (max(self.rates), spans[0][1] - spans[0][0]) if spans else None
        burst = self.shaped[0]
        shares = (np.arange(_CENTRES) + 0.5) / _CENTRES
        anywhere = list(
            itertools.product(*(low + shares * (high - low) for low, high in zip(*code.extent, strict=True)))
        )
        covered = burst.covers([burst.centre] if burst.centre else anywhere, code.data).mean()
        excess = (burst.rate - self.initial) * covered * burst.integral(burst.length) / burst.length
        return float(f"{self.initial + excess:.3g}"), burst.length

    def burst_spans(self) -> list[tuple[float, float]]:
        """Finds the bursts: the steps nearer to the highest than to the lowest, and each shaped one with a start.

        Returns:
            The start and end of each.
        """
        _, rates, _ = self._arrays
        edges = [0.0, *(t for t, _ in self.changes), np.inf]
        flips = np.flatnonzero(np.diff([False, *(rates > (rates.min() + rates.max()) / 2), False]))
        shaped = [(burst.start, burst.start + burst.length) for burst in self.shaped if burst.start is not None]
        return sorted([(edges[a], edges[b]) for a, b in flips.reshape(-1, 2)] + shaped)

    def terms(self) -> dict[str, Any]:
        """Lists its parameters for the metadata.

        Returns:
            One burst in full, and any other shape by a fingerprint.
        """
        terms = to_terms(idle_rate=min(self.rates), burst_rate=max(self.rates))
        is_one_burst = len(self.changes) == 2 and self.rates[0] == self.rates[2] <= self.rates[1]
        if self.shaped or not is_one_burst:
            numbers = [self.initial, self.jitter, *itertools.chain(*self.changes)]
            for x in self.shaped:
                fields = (x.rate, x.start, x.every, x.duration, x.decay, x.radius, *(x.centre or (None, None)))
                numbers += [math.nan if value is None else value for value in (*fields, x.readout_error)]
            return terms | to_terms(profile=fingerprint(numbers))
        (start, _), (end, _) = self.changes
        latest = start + self.jitter if self.jitter else None
        return terms | to_terms(burst_start=start, burst_duration=end - start, latest_burst_start=latest)
