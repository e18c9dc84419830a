"""Which intervals a search measures. They lie on a fixed lattice, so that a second search meets the same tasks."""

import math
from collections.abc import Sequence

from qectempo.analysis import Optimum, Point
from qectempo.analysis.fits import ansatz_scale
from qectempo.studies.measuring import Sweep

_CURVE_STEP = math.sqrt(2)
_CURVE_REACH = 3  # Steps on each side of the best interval.
_SLOPE_STEP = 2
# A pair of intervals stays where it is while the best one is within this factor of it.
_BRACKET_TOLERANCE = 1.1
_WIDEST_GAP = 5  # A slope is interpolated over no larger ratio of intervals.


class CurveGrid:
    """Seven intervals around the best one, and the baseline, for a curve through counted rates."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._anchor = sweep, sweep.limits.min_interval or 1
        self._centre = self._index(min(sweep.guess, sweep.max_interval))

    def _index(self, interval: float) -> float:
        return math.log(interval / self._anchor, _CURVE_STEP)

    @property
    def intervals(self) -> list[float]:
        """Those to measure now."""
        limits, low, high = self._sweep.limits, round(self._centre) - _CURVE_REACH, round(self._centre) + _CURVE_REACH
        if limits.min_interval and low < 0:
            low, high = 0, max(high, _CURVE_REACH + 1)
        grid = [float(f"{self._anchor * _CURVE_STEP**k:.3g}") if k else self._anchor for k in range(low, high + 1)]
        return sorted(dt for dt in {*grid, limits.baseline} if dt <= self._sweep.max_interval)

    def holds(self, interval: float) -> bool:
        """Whether a measured interval is a part of the curve."""
        return interval in self.intervals

    def follow(self, optimum: Optimum, *, is_at_an_end: bool) -> None:
        """Moves if the best interval is clearly off the middle."""
        best = optimum.interval
        nearest = min(max(self._centre, self._index(best.low)), self._index(best.high))
        if abs(nearest - round(self._centre)) > 1 or is_at_an_end:
            self._centre = self._index(best.value)

    def shorten(self) -> None:
        """Moves to shorter intervals, whose runs may not saturate."""
        self._centre -= _CURVE_REACH


class SlopeGrid:
    """The two intervals around the best one, and the baseline. Each estimate has a slope, so they are enough."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._anchor = sweep, sweep.limits.min_interval or 1
        self._index = self._below(sweep.guess)

    def _below(self, interval: float) -> int:
        index = math.floor(math.log(min(interval, self._sweep.max_interval / _SLOPE_STEP) / self._anchor, _SLOPE_STEP))
        return max(index, 0) if self._sweep.limits.min_interval else index

    def _lattice(self, index: int) -> float:
        return float(f"{self._anchor * _SLOPE_STEP**index:.6g}") if index else self._anchor

    @property
    def intervals(self) -> list[float]:
        """Those to measure now."""
        low, high, baseline = self._lattice(self._index), self._lattice(self._index + 1), self._sweep.limits.baseline
        grid = {low, high, baseline} if baseline <= self._sweep.max_interval else {low, high}
        nearer = min(low, high, key=lambda interval: abs(math.log(interval / baseline)))
        if baseline in grid and abs(math.log(baseline / nearer)) > math.log(_WIDEST_GAP):
            grid.add(self._lattice(self._below(math.sqrt(_SLOPE_STEP * baseline * nearer))))
        return sorted(grid)

    def holds(self, interval: float) -> bool:
        """Intervals that the search has left far behind say nothing of the optimum, and would bend the curve."""
        return (
            self.intervals[0] / _SLOPE_STEP / _BRACKET_TOLERANCE
            <= interval
            <= self.intervals[-1] * _SLOPE_STEP * _BRACKET_TOLERANCE
        )

    @property
    def is_at_the_limit(self) -> bool:
        """Whether the sweep allows no longer intervals."""
        return self._sweep.max_interval < math.inf and self._index == self._below(math.inf)

    def follow(self, optimum: Optimum | None, points: Sequence[Point]) -> None:
        """Moves if the best interval lies outside the pair. Until it is bracketed, the ansatz says where it is."""
        if optimum is not None and optimum.edge is None:
            best = optimum.interval.value
            if (
                not self._lattice(self._index) / _BRACKET_TOLERANCE
                <= best
                <= self._lattice(self._index + 1) * _BRACKET_TOLERANCE
            ):
                self._index = self._below(best)
            return
        scale, alpha = ansatz_scale(points)
        index = self._below(scale / (alpha - 1))
        if index == self._index and optimum is not None:
            index = self._below(self._lattice(index + (1 if optimum.edge == "high" else -1)) * _BRACKET_TOLERANCE)
        self._index = index
