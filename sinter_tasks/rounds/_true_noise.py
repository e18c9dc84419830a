"""The idle rate that each shot really has, with its own draw of all that is random in a profile."""

from dataclasses import dataclass, replace

import numpy as np

from qectempo.circuits import Code, IdleProfile, ShapedBurst
from qectempo.sinter_tasks.error_models import Array, poisson_mean


@dataclass
class _Drawn:
    """One burst in each shot. A shot that has none starts it at infinity."""

    burst: ShapedBurst
    starts: Array
    centres: Array
    covered: Array  # The share of the data qubits.
    lit: Array  # The integral of its height over the latest round.

    def covers(self, shots: Array, places: Array) -> Array:
        """Whether each shot's burst covers the place beside it."""
        return self.burst.covers(self.centres[shots] - places, [(0, 0)])[:, 0]


class TrueNoise:
    """Follows a batch of shots through a profile, a round at a time.

    Attributes:
        delays: How much later than in the profile each shot's bursts come.
        intervals: The length of the latest round.
        shared: The exposure of the latest round that all qubits had.
    """

    def __init__(
        self, profile: IdleProfile, *, code: Code, total_time: float, shots: int, rng: np.random.Generator
    ) -> None:
        self._profile, self._drawn = profile, []
        self.delays = rng.uniform(0, profile.jitter, shots)
        self._elapsed = self.intervals = self.shared = np.zeros(shots)
        self._exposed = profile.integral(-self.delays)
        for burst in profile.shaped:
            for starts in burst.draw_starts(shots, total_time, rng):
                centres = burst.draw_centres(shots, code, rng)
                covered = burst.covers(centres, code.data).mean(axis=1)
                delayed = starts if burst.every else starts + self.delays
                self._drawn.append(_Drawn(burst, delayed, centres, covered, np.zeros(shots)))

    def advance(self, elapsed: Array) -> None:
        """Goes on to a round that ends at these times."""
        exposed = self._profile.integral(elapsed - self.delays)
        self.shared, self._exposed = exposed - self._exposed, exposed
        for each in self._drawn:
            each.lit = each.burst.integral(elapsed - each.starts) - each.burst.integral(self._elapsed - each.starts)
        self.intervals, self._elapsed = elapsed - self._elapsed, elapsed

    def _excess(self, each: _Drawn) -> float:
        return each.burst.rate - self._profile.initial

    def highest_exposure(self) -> Array:
        """For each shot, the round's exposure of a qubit that every burst covers."""
        return sum((self._excess(each) * each.lit for each in self._drawn), self.shared)

    def mean_exposure(self) -> Array:
        """For each shot, the round's exposure averaged over the data qubits."""
        return sum((self._excess(each) * each.lit * each.covered for each in self._drawn), self.shared)

    def exposure_at(self, shots: Array, places: Array) -> Array:
        """For each of some shots, the round's exposure at the place beside it."""
        added = (self._excess(each) * each.lit[shots] * each.covers(shots, places) for each in self._drawn)
        return sum(added, self.shared[shots])

    def mean_rate(self) -> Array:
        """For each shot, the idle rate at the end of the round, averaged over the data qubits."""
        added = (self._excess(x) * x.burst.height(self._elapsed - x.starts) * x.covered for x in self._drawn)
        return sum(added, self._profile.step_rate(self._elapsed - self.delays))

    def misreads(self, places: Array, rng: np.random.Generator) -> list[tuple[Array, Array]]:
        """Draws the readout flips that bursts add to the round: for each burst their shots, and indices of `places`."""
        found = []
        for each in self._drawn:
            if each.burst.readout_error:
                height = each.lit / np.maximum(self.intervals, np.finfo(float).tiny)
                counts = rng.poisson(len(places) * poisson_mean(each.burst.readout_error * np.minimum(height, 1)))
                shots = np.repeat(np.arange(len(counts)), counts)
                checks = rng.integers(len(places), size=len(shots))
                hit = each.covers(shots, places[checks])
                found.append((shots[hit], checks[hit]))
        return found

    def spans(self) -> list[tuple[Array, Array]]:
        """When each burst begins and ends, in each shot."""
        timed = [(begin + self.delays, end + self.delays) for begin, end in self._profile.burst_spans()]
        return timed + [(x.starts, x.starts + x.burst.length) for x in self._drawn if x.burst.every]

    def of_shot(self, shot: int) -> IdleProfile:
        """The profile of one shot, with nothing random left."""
        bursts = tuple(
            replace(x.burst, start=float(x.starts[shot]), every=None, centre=_centre(x, shot))
            for x in self._drawn
            if np.isfinite(x.starts[shot])
        )
        return replace(self._profile.delayed(float(self.delays[shot])), shaped=bursts)


def _centre(drawn: _Drawn, shot: int) -> tuple[float, float] | None:
    x, y = drawn.centres[shot].tolist()
    return (x, y) if drawn.burst.radius else None
