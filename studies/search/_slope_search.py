"""The search where errors are too rare to count. Each estimate comes with its slope, so a few intervals are enough."""

import itertools
import math
from collections.abc import Sequence

from qectempo.analysis import Optimum, Point, find_optimum
from qectempo.analysis.fits import ansatz_scale
from qectempo.analysis.stats import FEWEST_REPLICAS, Z95, DerivedPoint, bulk_points, total_points
from qectempo.circuits import InputError

from ._sweep import Request, Sweep

_STEP = 2  # Intervals lie on a lattice with this ratio, so that a second search meets the same tasks.
_GROWTH = 1.6
_SLACK = 1.1  # The grid stays where it is while the best interval is within this factor of it.
_MOST_ROUNDS = 22  # Runs have 2 d rounds up to this many, and never fewer than d. Their cost grows as the square.
# Where the ends must be measured, the long run has 3 d to 12 d rounds, as this many detectors allow, and the short one
# a third of that. A poor readout spreads a failure over many rounds, so even the short run should be long.
_LONG_RUNS, _LONG_RUN_DETECTORS, _LONG_OVER_SHORT = (3, 12), 1500, 3
_WIDEST_GAP = 5  # The slope is interpolated over no larger ratio of intervals.
RATE_PRECISION = 3  # An estimated rate costs far more than its slope, so it is held to this many times the precision.


class SlopeSearch:
    """Estimates the rate and its slope at the two intervals around the best one, and at the baseline.

    Attributes:
        measured: The requests near the present grid of which something is known, with what that is.
    """

    def __init__(self, sweep: Sweep, precision: float) -> None:
        self.sweep = sweep
        self.precision = precision
        self.done = False
        self.optimum: Optimum | None = None
        self.is_sampled = False
        self._known: dict[tuple[str, float, int], tuple[Request, Point]] = {}
        self._replicas = FEWEST_REPLICAS
        self._anchor = sweep.limits.min_interval or 1
        self._index = self._below(sweep.guess)
        self.points: list[Point] = []

    @property
    def measured(self) -> list[tuple[Request, Point]]:
        """Intervals that the search has left far behind say nothing of the optimum, and would bend the curve."""
        low, high = self.intervals[0] / _STEP / _SLACK, self.intervals[-1] * _STEP * _SLACK
        return [(request, point) for request, point in self._known.values() if low <= request.interval <= high]

    def _below(self, interval: float) -> int:
        index = math.floor(math.log(min(interval, self.sweep.max_interval / _STEP) / self._anchor, _STEP))
        return max(index, 0) if self.sweep.limits.min_interval else index

    def _lattice(self, index: int) -> float:
        return float(f"{self._anchor * _STEP**index:.6g}") if index else self._anchor

    @property
    def intervals(self) -> list[float]:
        """The present grid."""
        low, high, baseline = self._lattice(self._index), self._lattice(self._index + 1), self.sweep.limits.baseline
        grid = {low, high, baseline} if baseline <= self.sweep.max_interval else {low, high}
        nearer = min(low, high, key=lambda interval: abs(math.log(interval / baseline)))
        if baseline in grid and abs(math.log(baseline / nearer)) > math.log(_WIDEST_GAP):
            grid.add(self._lattice(self._below(math.sqrt(_STEP * baseline * nearer))))
        return sorted(grid)

    def _lengths(self) -> list[int]:
        d = self.sweep.depth
        if not self.sweep.must_measure_ends:
            return [max(d, min(2 * d, _MOST_ROUNDS))]
        checks = (self.sweep.qubits or 2 * d**2) // 2
        fewest, most = _LONG_RUNS
        long = min(max(_LONG_RUN_DETECTORS // checks, fewest * d), most * d)
        return [long, math.ceil(long / _LONG_OVER_SHORT)]

    def requests(self) -> list[Request]:
        """What to measure now. `shots` counts replicas."""
        requests = []
        for basis, memories in self.sweep.bases.items():
            lengths = dict.fromkeys(map(memories.nearest_rounds, self._lengths()))
            for rounds, dt in itertools.product(lengths, self.intervals):
                nearby = memories.make(dt * (1 + self.sweep.nearby_step), rounds)
                requests.append(Request(basis, dt, rounds, memories.make(dt, rounds), None, self._replicas, nearby))
        return requests

    def update(self, requests: Sequence[Request], points: Sequence[Point | None], *, is_complete: bool) -> None:
        """Takes what is known of each request, and moves the grid or asks for more replicas."""
        for request, point in zip(requests, points, strict=True):
            if point is not None:
                self._known[request.basis, request.interval, request.rounds] = request, point
        self.is_sampled = None not in points
        by_basis = [[x for request, x in self.measured if request.basis == basis] for basis in self.sweep.bases]
        rates = total_points(*by_basis) if len(by_basis) == 2 else bulk_points(by_basis[0])
        self.points = [point for point in rates if isinstance(point, DerivedPoint) and point.slope]
        try:
            limits = vars(self.sweep.limits)
            self.optimum = find_optimum(self.points, **limits) if len(self.points) > 1 else None
        except InputError:
            self.optimum = None
        if self.points and self._move():
            return
        is_found = self.optimum is not None and (self.optimum.edge is None or self._is_at_the_limit())
        self.done = is_found and self.is_sampled and self.looseness <= self.precision
        if is_complete:
            self._replicas = math.ceil(self._replicas * _GROWTH)

    def _is_at_the_limit(self) -> bool:
        return self._index == self._below(math.inf) if self.sweep.max_interval < math.inf else False

    def _move(self) -> bool:
        """Moves the grid if the best interval lies outside every pair of intervals that has been measured."""
        if self.optimum is not None and self.optimum.edge is None:
            best = self.optimum.interval.value
            if self._lattice(self._index) / _SLACK <= best <= self._lattice(self._index + 1) * _SLACK:
                return False
        elif not self.is_sampled:
            return False
        else:
            scale, alpha = ansatz_scale(self.points)
            best = scale / (alpha - 1)
        index = self._below(best)
        if index == self._index and self.optimum is not None and self.optimum.edge is not None:
            index = self._below(self._lattice(index + (1 if self.optimum.edge == "high" else -1)) * _SLACK)
        moved, self._index = index != self._index, index
        return moved

    @property
    def looseness(self) -> float:
        """The relative half-width that sampling gives the best interval, or a share of that of the rate or the gain."""
        if self.optimum is None:
            return math.inf
        errors = self.optimum.sampling_errors
        rate = Z95 / math.sqrt(sum((point.flips / point.flips_sigma) ** 2 for point in self.points))
        return max(errors["interval"], rate / RATE_PRECISION, errors.get("gain", 0) / RATE_PRECISION)
