"""The search for one distance's best interval: what to measure next, given what was seen."""

import math
import statistics
from collections.abc import Sequence

from qectempo.analysis import Optimum, Point, find_optimum
from qectempo.analysis.stats import SATURATED, bulk_points, total_points
from qectempo.circuits import InputError

from ._sweep import Request, Sweep

PILOT_ERRORS = 100
_CONCLUSIVE_ERRORS = 4 * PILOT_ERRORS  # Up to this target, a missing curve or a minimum at an end may be chance.
TYPICAL_FLIPS = 0.003  # The flips a round that the first lengths are chosen for, where there is no better guess.
_PILOT_SHOTS = 20  # With fewer, a run's time has gone into setting up, and says nothing of its speed.
_STEP = math.sqrt(2)
_REACH = 3  # Grid steps on each side of the best interval.
_MAX_MOVES = 25
_FEWEST_ERRORS = 5  # A curve needs three intervals with this many.
_TELLING_ERRORS = 20  # From this many on, a run's rate is known well enough to choose its length by.
_MOST_GROWTH, _LEAST_GROWTH = 6, 1.5  # Of the error target, from one pass to the next.
# Run lengths are multiples of d. Expected flips a run (R T) near 0.25 give the most information a shot. Longer
# runs are tolerated up to 0.7 (p_L = 0.38), so that the two ends of the run weigh little.
_LENGTHS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60)
_LONG_ENOUGH = 20
_BEST_FLIPS = 0.25
_MOST_FLIPS = 0.7
_RARE_FLIPS = 1e-4  # A round. Above this, short runs fail often enough that an estimate is no better than a count.
_USEFUL_ERRORS = 2000
_STEPPED = 10  # The χ² for each degree of freedom from which the counts are a small part of the uncertainty.
_SATURATED_FLIPS = 4  # What a saturated run is assumed to hold, at least.


class Search:
    """The grid, run lengths and error target of one sweep.

    Each basis has a long run at each interval, and a short one that shows what the ends of a run add. Intervals lie
    on a fixed lattice and lengths come from a short list, so that a second search meets the same tasks and resumes.

    Attributes:
        errors: How many errors, in both bases together, each interval is to have.
        measured: The last requests of which something is known, with what that is.
        is_sampled: Whether every one of the last requests has had more than its set-up.
        runs: What was last measured of the long run at each basis and interval.
        points: The rate at each interval, with the ends removed and the bases added.
    """

    def __init__(self, sweep: Sweep, precision: float) -> None:
        self.sweep = sweep
        self.precision = precision
        self.errors = PILOT_ERRORS
        self.done = False
        self.optimum: Optimum | None = None
        self.measured: list[tuple[Request, Point]] = []
        self.is_sampled = False
        self.runs: dict[tuple[str, float], Point] = {}
        self.points: list[Point] = []
        self._anchor = sweep.limits.min_interval or 1
        self._moves = 0
        self._rounds: dict[tuple[str, float], int] = {}
        self._saturated: set[tuple[str, float, int]] = set()
        self._centre = self._index(min(sweep.guess, sweep.max_interval))
        self._lay_grid()

    def _index(self, interval: float) -> float:
        return math.log(interval / self._anchor, _STEP)

    def _lay_grid(self) -> None:
        low = round(self._centre) - _REACH
        high = round(self._centre) + _REACH
        if self.sweep.limits.min_interval and low < 0:
            low, high = 0, max(high, _REACH + 1)
        grid = [float(f"{self._anchor * _STEP**k:.3g}") if k else self._anchor for k in range(low, high + 1)]
        self._rounds = {
            (basis, dt): self._rounds.get((basis, dt)) or self._length(basis, self._expected_flips(basis, dt))
            for dt in sorted({*grid, self.sweep.limits.baseline})
            if dt <= self.sweep.max_interval
            for basis in self.sweep.bases
        }

    def _expected_flips(self, basis: str, interval: float) -> float:
        """The flips a round at a new interval: the sweep's guess, corrected by the nearest measurement."""
        known = [run for (b, _), run in self.runs.items() if b == basis and run.errors >= _TELLING_ERRORS]
        known = [run for run in known if run.flag is None and self.sweep.flips_per_round(run["dt"]) > 0]
        if not known and self.sweep.starts_short and not self.runs:
            return math.inf
        if not known:
            return self.sweep.flips_per_round(interval)
        nearest = min(known, key=lambda run: abs(math.log(run["dt"] / interval)))
        correction = nearest.rate("r").value / self.sweep.flips_per_round(nearest["dt"])
        # A guess that is about right is kept, so that chance does not pick another length on a second search.
        return self.sweep.flips_per_round(interval) * 4.0 ** round(math.log(correction, 4))

    def _length(self, basis: str, flips_per_round: float) -> int:
        d = self.sweep.depth
        allowed = (
            k for k in _LENGTHS if k * d * flips_per_round <= (_MOST_FLIPS if k <= _LONG_ENOUGH else _BEST_FLIPS)
        )
        return self.sweep.bases[basis].nearest_rounds(d * max(allowed, default=1))

    def shortest(self, basis: str) -> int:
        """The fewest rounds that a long run is given."""
        return self.sweep.bases[basis].nearest_rounds(self.sweep.depth)

    def _short_run(self, basis: str, rounds: int) -> int:
        """The rounds of the short run beside a long one: as few as still have a bulk between their ends."""
        if rounds > self.shortest(basis):
            return self.shortest(basis)
        return self.sweep.bases[basis].nearest_rounds((self.sweep.depth + 1) // 2)

    def _enough_shots(self, interval: float, rounds: int) -> int | None:
        """The shots of this length in which both bases together make `errors` errors, as far as that is known."""
        runs = [run for (_, dt), run in self.runs.items() if dt == interval]
        if not runs:
            return None
        flips = rounds * sum(max(run.flips, run.flips_sigma) / run["r"] for run in runs)
        return math.ceil(self.errors / min(flips, _BEST_FLIPS))

    def requests(self) -> list[Request]:
        """What to measure now."""
        requests = []
        for (basis, dt), rounds in self._rounds.items():
            make, shots = self.sweep.bases[basis].make, self._enough_shots(dt, rounds)
            requests.append(Request(basis, dt, rounds, make(dt, rounds), self.errors, shots))
            # In a pilot, the ends of a long run weigh far less than its noise.
            is_short = rounds < _LONG_ENOUGH * self.sweep.depth
            needs_ends = self.errors > PILOT_ERRORS or is_short or self.sweep.must_measure_ends
            if self.sweep.starts_short and self.errors == PILOT_ERRORS and rounds == self.shortest(basis):
                needs_ends = False  # It is about to be lengthened, and then serves as the short run itself.
            if shots and needs_ends and (short := self._short_run(basis, rounds)) < rounds:
                errors = max(_TELLING_ERRORS, math.ceil(self.errors * short / rounds))
                requests.append(Request(basis, dt, short, make(dt, short), errors, shots))
        return requests

    def update(self, requests: Sequence[Request], points: Sequence[Point | None], *, is_complete: bool) -> None:
        """Takes what is known of each request, and moves the grid, resizes runs or raises the error target."""
        measured = [(request, point) for request, point in zip(requests, points, strict=True) if point is not None]
        self.is_sampled = all(point is not None and point.shots >= _PILOT_SHOTS for point in points)
        if not measured:
            return
        self.measured = measured
        self.runs = {(r.basis, r.interval): x for r, x in measured if r.rounds == self._rounds[r.basis, r.interval]}
        by_basis = [[point for request, point in measured if request.basis == basis] for basis in self.sweep.bases]
        self.points = total_points(*by_basis) if len(by_basis) == 2 else bulk_points(by_basis[0])
        self.optimum = self._find_optimum()
        before = dict(self._rounds)
        if self._moves < _MAX_MOVES:
            self._resize()
            if self._rounds == before:
                self._recentre()
        if self._rounds != before:
            self._moves += 1
        elif is_complete:
            self._raise_target()

    def _find_optimum(self) -> Optimum | None:
        if sum(point.flag is None and point.errors >= _FEWEST_ERRORS for point in self.points) < 3:
            return None
        try:
            return find_optimum(
                self.points, baseline=self.sweep.limits.baseline, min_interval=self.sweep.limits.min_interval
            )
        except InputError:
            return None

    def _raise_target(self) -> None:
        shortfall = self.looseness / self.precision
        is_bracketed = self.optimum is not None and self.optimum.edge is None
        has_ends = self.errors > PILOT_ERRORS
        # The grid has just had its chance to move past that end, so shots cannot help.
        hopeless = self._is_best_at_an_end or (self.errors > _CONCLUSIVE_ERRORS and self.optimum is None)
        self.done = hopeless or self.is_stepped or (is_bracketed and has_ends and shortfall <= 1)
        if not self.done:
            self.errors = round(self.errors * min(_MOST_GROWTH, max(_LEAST_GROWTH, 1.2 * shortfall**2)))

    @property
    def _is_best_at_an_end(self) -> bool:
        """Whether the best interval is known to the precision asked, and may yet lie beyond an end of the grid."""
        is_unbracketed = self.optimum is not None and self.optimum.edge is not None
        return is_unbracketed and self.errors > _CONCLUSIVE_ERRORS and self.looseness <= self.precision

    def _resize(self) -> None:
        for (basis, dt), point in self.runs.items():
            rounds = self._rounds[basis, dt]
            if point.errors < _TELLING_ERRORS:
                continue
            rate = point.rate("r")
            if point.flag:
                self._saturated.add((basis, dt, rounds))
                self._rounds[basis, dt] = self._length(basis, max(rate.low, _SATURATED_FLIPS / rounds))
            elif self._length(basis, rate.high) >= 2 * rounds or rate.low * rounds > 1.2 * _MOST_FLIPS:
                # A length that looked saturated would look so again, since its shots are resumed.
                flips = rate.value
                while (basis, dt, length := self._length(basis, flips)) in self._saturated and length > rounds:
                    flips *= 1.2
                self._rounds[basis, dt] = length

    def _recentre(self) -> None:
        if self.optimum is not None:
            best = self.optimum.interval
            nearest = min(max(self._centre, self._index(best.low)), self._index(best.high))
            if abs(nearest - round(self._centre)) > 1 or self._is_best_at_an_end:
                self._centre = self._index(best.value)
        elif self.is_saturated:
            self._centre -= _REACH
        self._lay_grid()

    def is_too_rare(self, cpu_seconds: float) -> bool:
        """Whether errors are rare, and a typical interval would have too few of them after this much more counting."""
        if not self.is_sampled:
            return False
        each = cpu_seconds / len(self.runs)
        expected = dict.fromkeys((dt for _, dt in self.runs), 0.0)
        for (_, dt), run in self.runs.items():
            expected[dt] += run.errors + (run.errors + 0.5) * each / max(run.seconds, 1e-3)
        flips = statistics.median(max(run.flips, run.flips_sigma) / run["r"] for run in self.runs.values())
        return statistics.median(expected.values()) < _USEFUL_ERRORS and flips < _RARE_FLIPS

    @property
    def is_stepped(self) -> bool:
        """Whether steps in the rate, and not the counts, set the confidence intervals. More shots cannot help then."""
        return self.optimum is not None and self.optimum.curve.fit.goodness.inflation > _STEPPED

    @property
    def is_saturated(self) -> bool:
        """Whether so many intervals are saturated that the rest cannot give a curve."""
        saturated = sum(point.flag == SATURATED and point.errors >= _TELLING_ERRORS for point in self.points)
        return saturated > max(0, len(self.intervals) - 3)

    @property
    def intervals(self) -> list[float]:
        """The present grid."""
        return sorted({dt for _, dt in self._rounds})

    @property
    def looseness(self) -> float:
        """The largest relative half-width that sampling gives the best interval, its rate or the gain."""
        return max(self.optimum.sampling_errors.values()) if self.optimum else math.inf
