"""The search for one distance's best interval: what to sample next, given what was seen."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sinter

from qectempo.analysis import Optimum, Point, find_optimum
from qectempo.analysis._optimum import sweep_groups
from qectempo.circuits import Experiment, InputError

_STEP = math.sqrt(2)
_REACH = 3  # Grid steps on each side of the best interval.
_MAX_MOVES = 25
_PILOT_ERRORS = 100
_PILOT_SHOTS = 20
# Run lengths are multiples of d. Expected flips a run (R T) near 0.25 give the most information a shot. Longer
# runs are tolerated up to 0.7 (p_L = 0.38), so that the two ends of the run weigh little.
_LENGTHS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60)
_LONG_ENOUGH = 20
_BEST_FLIPS = 0.25
_MOST_FLIPS = 0.7
_FEW_ROUNDS = 5  # The ends of a phenomenological run are worth up to d/10 rounds, or 2% of this many d.


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A family of experiments at one distance, of which only the interval is in question.

    Attributes:
        experiment: Makes the experiment with a given interval and number of rounds.
        flips_per_round: A rough guess at R Δt for a given interval, to choose the first run lengths.
        guess: Where the search starts.
        rounds: The number of rounds, if it is not ours to choose.
    """

    distance: int
    experiment: Callable[[float, int], Experiment]
    flips_per_round: Callable[[float], float]
    guess: float
    baseline: float
    min_interval: float = 0
    max_interval: float = math.inf
    rounds: int | None = None


class Search:
    """The grid, run lengths and error target of one sweep.

    Intervals lie on a fixed lattice and lengths come from a short list, so that a second run meets the same
    tasks and resumes them.
    """

    def __init__(self, sweep: Sweep, precision: float) -> None:
        self.sweep = sweep
        self.errors = _PILOT_ERRORS
        self.done = False
        self.optimum: Optimum | None = None
        self.stats: list[sinter.TaskStats] = []
        self._precision = precision
        self._anchor = sweep.min_interval or 1
        self._moves = 0
        self._rounds: dict[float, int] = {}
        self._saturated: set[tuple[float, int]] = set()
        self._centre = self._index(min(sweep.guess, sweep.max_interval))
        self._lay_grid()

    def _index(self, interval: float) -> float:
        return math.log(interval / self._anchor, _STEP)

    def _lay_grid(self) -> None:
        low = round(self._centre) - _REACH
        high = round(self._centre) + _REACH
        if self.sweep.min_interval and low < 0:
            low, high = 0, max(high, _REACH + 1)
        grid = [float(f"{self._anchor * _STEP**k:.3g}") if k else self._anchor for k in range(low, high + 1)]
        self._rounds = {
            dt: self._rounds.get(dt) or self._length(self.sweep.flips_per_round(dt))
            for dt in sorted({*grid, self.sweep.baseline})
            if dt <= self.sweep.max_interval
        }

    def _length(self, flips_per_round: float) -> int:
        d = self.sweep.distance
        allowed = (
            k for k in _LENGTHS if k * d * flips_per_round <= (_MOST_FLIPS if k <= _LONG_ENOUGH else _BEST_FLIPS)
        )
        return self.sweep.rounds or d * max(allowed, default=1)

    def experiments(self) -> list[Experiment]:
        """What to sample now, each up to `errors` errors."""
        return [self.sweep.experiment(dt, rounds) for dt, rounds in self._rounds.items()]

    def update(self, stats: list[sinter.TaskStats]) -> None:
        """Takes the totals of `experiments`, and moves the grid, resizes runs or raises the error target."""
        self.stats = [stat for stat in stats if stat.shots]
        if not self.stats:
            return
        sampled = (dt for dt, stat in zip(self._rounds, stats, strict=True) if stat.shots)
        points = dict(zip(sampled, sweep_groups(self.stats)[0].points, strict=True))
        try:
            self.optimum = find_optimum(
                list(points.values()), baseline=self.sweep.baseline, min_interval=self.sweep.min_interval
            )
        except InputError:
            self.optimum = None
        before = dict(self._rounds)
        if self._moves < _MAX_MOVES:
            self._resize(points)
            if self._rounds == before:
                self._recentre(points)
        if self._rounds != before:
            self._moves += 1
        elif min(stat.errors for stat in stats) >= self.errors:
            shortfall = self.looseness / self._precision
            hopeless = self.errors > 4 * _PILOT_ERRORS and (self.optimum is None or self._is_pinned(self.optimum))
            self.done = hopeless or (shortfall <= 1 and self.optimum is not None and self.optimum.edge is None)
            self.errors = round(self.errors * min(6, max(1.5, 1.2 * shortfall**2)))

    def _is_pinned(self, optimum: Optimum) -> bool:
        """Whether the best point is an end of the usable grid that could not be moved, so that shots cannot help."""
        return optimum.edge is not None and optimum.interval.low == optimum.interval.high

    def _resize(self, points: Mapping[float, Point]) -> None:
        for dt, point in points.items():
            rate, rounds = point.rate("r"), self._rounds[dt]
            flips = rate.value
            if point.errors >= 20 and point.flag:
                self._saturated.add((dt, rounds))
                self._rounds[dt] = self._length(max(rate.low, 4 / rounds))
            elif point.errors >= 20 and (
                self._length(rate.high) >= 2 * rounds or rate.low * rounds > 1.2 * _MOST_FLIPS
            ):
                # A length that looked saturated would look so again, since its shots are resumed.
                while (dt, length := self._length(flips)) in self._saturated and length > rounds:
                    flips *= 1.2
                self._rounds[dt] = length

    def _recentre(self, points: Mapping[float, Point]) -> None:
        if self.optimum is not None:
            best = self.optimum.interval
            nearest = min(max(self._centre, self._index(best.low)), self._index(best.high))
            if abs(nearest - round(self._centre)) > 1:
                self._centre = self._index(best.value)
        elif sum(point.flag == "saturated" and point.errors >= 20 for point in points.values()) > len(points) - 3:
            self._centre -= _REACH
        self._lay_grid()

    @property
    def looseness(self) -> float:
        """The largest relative half-width among the 95% intervals of the best interval, its rate and the gain."""
        if self.optimum is None:
            return math.inf
        figures = (self.optimum.interval, self.optimum.rate, self.optimum.gain)
        return max((e.high - e.low) / (2 * e.value) for e in figures if e is not None)

    def expected_errors(self, cpu_seconds: float) -> float:
        """The errors that a typical point would have after this much more sampling of the whole grid."""
        if len(self.stats) < len(self._rounds) or min(stat.shots for stat in self.stats) < _PILOT_SHOTS:
            return math.inf  # So far the time went into setting up, and says nothing.
        each = cpu_seconds / len(self._rounds)
        counts = sorted(stat.errors + (stat.errors + 0.5) * each / max(stat.seconds, 1e-3) for stat in self.stats)
        return float(counts[len(counts) // 3])

    def notes(self) -> list[str]:
        """What limits the answer, beyond what the optimum itself reports."""
        if self.optimum is None:
            return []
        notes = []
        if not self.done and self.looseness > self._precision:
            notes.append("the time ran out before the precision was met; the same command goes on from here")
        best = self.optimum.interval.value
        for name, dt in (("best interval", best), ("baseline", self.sweep.baseline)):
            rounds = min(self._rounds.items(), key=lambda item: abs(math.log(item[0] / dt)))[1]
            if rounds < _FEW_ROUNDS * self.sweep.distance and (dt == best or self.optimum.gain):
                why = "the circuit has" if self.sweep.rounds else f"to avoid saturation, runs at the {name} have"
                notes.append(
                    f"{why} only {rounds} rounds: the ends of the run bias the rate, and flatter long intervals"
                )
                break
        return notes
