"""Bursts as hardware has them: they decay, cover a part of the patch, recur, and upset the readout."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qectempo.circuits.codes import Code
from qectempo.circuits.support import InputError, check_number

LAST_DECAY = 12  # A burst is over after this many decay times, when 6e-6 of it is left.
_LOUD_DECAYS = 2  # For this many it counts as going on.


@dataclass(frozen=True, kw_only=True)
class ShapedBurst:
    """A burst that adds to a profile's idle rate. Give it a `duration`, a `decay` or both.

    Places are in the code's coordinates. In a `Patch`, neighbouring data qubits are 2 apart, and (d, d) is the middle.

    Attributes:
        rate: The idle rate at its onset, on the qubits that it covers.
        start: When it begins.
        every: In place of `start`: it recurs as a Poisson process, with this mean time between onsets.
        duration: It stops after this time.
        decay: Its excess over the quiet rate falls as exp(-t / decay).
        radius: It covers the qubits within this distance of its centre. By default it covers them all.
        centre: The (x, y) of that centre. By default each burst draws its own, uniformly over the code.
        readout_error: At its onset, the probability of an added flip of each check that it covers. This decays with it.

    Examples:
        >>> burst = ShapedBurst(rate=30, start=100, decay=50, radius=4)
        >>> round(float(burst.integral(50)), 2)
        31.61
    """

    rate: float
    start: float | None = None
    every: float | None = None
    duration: float | None = None
    decay: float | None = None
    radius: float | None = None
    centre: tuple[float, float] | None = None
    readout_error: float = 0

    def __post_init__(self) -> None:
        check_number("burst_rate", self.rate, allow_zero=True)
        for name in ("every", "duration", "decay", "radius"):
            if getattr(self, name) is not None:
                check_number(f"the burst's {name}", getattr(self, name))
        if (self.start is None) == (self.every is None):
            raise InputError("a burst either has a start or recurs; give one of `burst_start` and `burst_every`.")
        if not math.isfinite(self.start or 0):
            raise InputError(f"the burst's start is {self.start}; give a finite time.")
        if self.duration is None and self.decay is None:
            raise InputError("the burst never ends; give `burst_duration` or `burst_decay`.")
        if check_number("the burst's readout error", self.readout_error, allow_zero=True) >= 0.5:
            raise InputError(f"the burst's readout error is {self.readout_error:g}; give a probability below 0.5.")
        if self.centre is not None:
            if self.radius is None:
                raise InputError("the burst has a centre but no size; give `burst_radius`.")
            if len(self.centre) != 2 or not all(map(math.isfinite, self.centre)):
                raise InputError(f"the burst's centre is {self.centre}; give two coordinates, x and y.")
            object.__setattr__(self, "centre", tuple(map(float, self.centre)))

    def _length(self, decays: float) -> float:
        return min(self.duration or math.inf, decays * (self.decay or math.inf))

    @property
    def reach(self) -> float:
        """The time after its onset from which nothing is left of it."""
        return self._length(LAST_DECAY)

    @property
    def length(self) -> float:
        """How long it counts as going on: its duration, or two decay times if that is less."""
        return self._length(_LOUD_DECAYS)

    def height(self, age: ArrayLike) -> NDArray[np.float64]:
        """Gives the share of it that is left.

        Args:
            age: Times since its onset.

        Returns:
            For each, a share from 0 to 1.
        """
        age = np.asarray(age)
        is_on = (age >= 0) & (age < self.reach)
        return np.asarray(is_on * np.exp(-np.maximum(age, 0) / (self.decay or math.inf)))

    def integral(self, age: ArrayLike) -> NDArray[np.float64]:
        """Integrates `height` from the onset.

        Args:
            age: Times since its onset.

        Returns:
            The integral up to each.
        """
        time = np.clip(np.asarray(age, float), 0, self.reach)
        return np.asarray(-self.decay * np.expm1(-time / self.decay) if self.decay else time)

    def covers(self, centres: ArrayLike, places: ArrayLike) -> NDArray[np.bool_]:
        """Tells which places it reaches.

        Args:
            centres: Its centres, with (x, y) on the last axis.
            places: Some qubits' (x, y), a row for each.

        Returns:
            For each centre, a row with an entry for each place.
        """
        offsets = np.asarray(centres)[..., None, :] - np.asarray(places)
        return np.asarray((offsets**2).sum(axis=-1) <= (self.radius or math.inf) ** 2)

    def draw_centres(self, count: int, code: Code, rng: np.random.Generator) -> NDArray[np.float64]:
        """Places some bursts of this kind.

        Args:
            count: How many.
            code: The code that they fall on.
            rng: The source of randomness.

        Returns:
            A row of (x, y) for each.
        """
        return np.tile(self.centre, (count, 1)) if self.centre else rng.uniform(*code.extent, (count, 2))

    def draw_starts(self, shots: int, total_time: float, rng: np.random.Generator) -> NDArray[np.float64]:
        """Times the bursts of some runs. One that recurs may have begun before the run did.

        Args:
            shots: The number of runs.
            total_time: The length of each, T.
            rng: The source of randomness.

        Returns:
            A column of onsets for each run, padded with infinity.
        """
        if self.every is None:
            return np.full((1, shots), self.start, float)
        counts = rng.poisson((total_time + self.reach) / self.every, shots)
        starts = rng.uniform(-self.reach, total_time, (counts.max(), shots))
        return np.where(np.arange(len(starts))[:, None] < counts, starts, np.inf)
