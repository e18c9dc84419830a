"""Which intervals a search measures, and how well. They lie on a lattice, so a second search meets the same tasks."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from qectempo.analysis import Optimum, Point
from qectempo.analysis.fits import LARGEST_STEPPED_DISTANCE, ansatz_scale
from qectempo.studies.measuring import PILOT_ERRORS, Sweep

_CURVE_STEP = math.sqrt(2)
_CURVE_REACH = 3  # Steps on each side of the best interval.
_STAYING_STEPS = 0.75  # The errors for the rate stay at one interval while the best is within so many steps of it.
_SLOPE_STEP = 2
# A pair of intervals stays where it is while the best one is within this factor of it.
_BRACKET_TOLERANCE = 1.1
_WIDEST_GAP = 5  # A slope is interpolated over no larger ratio of intervals.
_FIRST_ESTIMATE_ERRORS = 590  # As many as the fewest replicas are worth.
# The least and the most by which the errors that are asked for grow, from pass to pass.
_COUNT_GROWTH, _ESTIMATE_GROWTH = (1.3, 5), (1.25, 2.5)
_FEWEST_AT_BEST = 1000  # After the pilot. So many errors cost little, and keep even a rough rate within 10%.
_MARGIN = 1.15  # A pass aims at this many times the errors that seem to be needed.
_NEAR = 1.5  # A confidence interval that is too wide by more than this factor may narrow faster than its errors say.
_CUBIC_TERMS, _REWEIGHTINGS = 4, 4
_LEAST_SHARE = 0.08  # Every interval keeps enough errors to show where the curve does not fit.
_LEAST_WEIGHT = 0.2  # Of one interval of a pair.


def _growth(shortfalls: Mapping[str, float], names: Sequence[str], limits: tuple[float, float]) -> float:
    shortfall = max(shortfalls.get(name, 0) for name in names)
    aim = _MARGIN * shortfall * min(shortfall, _NEAR)
    return 1 if shortfall <= 1 else min(max(aim, limits[0]), limits[1])


def _slope_weights(places: Sequence[float], best: float) -> list[float]:
    """The errors at each place that give a cubic's slope at `best` from the fewest in all, over those of the most.

    A slope is a weighted sum of the points, and each needs errors in proportion to its weight (Elfving's theorem).
    """
    powers, shares = np.vander(np.subtract(places, best), _CUBIC_TERMS, increasing=True), np.ones(len(places))
    for _ in range(_REWEIGHTINGS):
        weights = np.abs(np.linalg.pinv(powers * np.sqrt(shares)[:, None])[1] * np.sqrt(shares))
        shares = np.maximum(weights / (weights.max() or 1), _LEAST_SHARE)
    return list(shares)


class CurveGrid:
    """Seven intervals around the best one, and the baseline, for a curve through counted rates.

    Attributes:
        errors: How many the one that tells most of the slope is to have. The best one and the baseline may have
            more, for the rate and the gain.
    """

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self._anchor = sweep, sweep.limits.min_interval or 1
        self._centre = self._best = self._for_the_rate = self._index(min(sweep.guess, sweep.max_interval))
        self.errors = self._errors_at_best = self._errors_at_baseline = float(PILOT_ERRORS)

    def _index(self, interval: float) -> float:
        return math.log(interval / self._anchor, _CURVE_STEP)

    @property
    def intervals(self) -> list[float]:
        """Those to measure now."""
        limits, low, high = self.sweep.limits, round(self._centre) - _CURVE_REACH, round(self._centre) + _CURVE_REACH
        if limits.min_interval and low < 0:
            low, high = 0, max(high, _CURVE_REACH + 1)
        grid = [float(f"{self._anchor * _CURVE_STEP**k:.3g}") if k else self._anchor for k in range(low, high + 1)]
        return sorted(dt for dt in {*grid, limits.baseline} if dt <= self.sweep.max_interval)

    def errors_at(self, interval: float) -> float:
        """How many one of its intervals is to have."""
        is_best = interval == min(self.intervals, key=lambda each: abs(self._index(each) - self._for_the_rate))
        is_baseline = interval == self.sweep.limits.baseline
        share = 1.0  # The steps of a small code may lie anywhere, so its intervals all get the same.
        if self.sweep.distance > LARGEST_STEPPED_DISTANCE:
            share = _slope_weights(list(map(self._index, self.intervals)), self._best)[self.intervals.index(interval)]
        errors = max(PILOT_ERRORS, self.errors * share)
        return round(max(errors, is_best * self._errors_at_best, is_baseline * self._errors_at_baseline))

    def ask_for_more(self, shortfalls: Mapping[str, float]) -> None:
        """Raises the errors where they make up for the "interval", "rate" or "gain" being so many times too wide."""
        is_pilot = self.errors == PILOT_ERRORS and "interval" in shortfalls
        at_best, at_baseline = self._errors_at_best, self._errors_at_baseline
        self._errors_at_best = max(_FEWEST_AT_BEST, at_best * _growth(shortfalls, ("rate", "gain"), _COUNT_GROWTH))
        self._errors_at_baseline = at_baseline * _growth(shortfalls, ("gain",), _COUNT_GROWTH)
        self.errors *= max(_growth(shortfalls, ("interval",), _COUNT_GROWTH), is_pilot * _COUNT_GROWTH[0])

    def holds(self, interval: float) -> bool:
        """Whether a measured interval is a part of the curve."""
        return interval in self.intervals

    def follow(self, optimum: Optimum, *, is_at_an_end: bool) -> None:
        """Moves if the best interval is clearly off the middle."""
        best = optimum.interval
        self._best = self._index(best.value)
        if abs(self._best - round(self._for_the_rate)) > _STAYING_STEPS:
            self._for_the_rate = self._best
        nearest = min(max(self._centre, self._index(best.low)), self._index(best.high))
        if abs(nearest - round(self._centre)) > 1 or is_at_an_end:
            self._centre = self._index(best.value)

    def shorten(self) -> None:
        """Moves to shorter intervals, whose runs may not saturate."""
        self._centre -= _CURVE_REACH


class SlopeGrid:
    """The two intervals around the best one, and the baseline. Each estimate has a slope, so they are enough."""

    def __init__(self, sweep: Sweep, near: float) -> None:
        self.sweep, self._anchor = sweep, sweep.limits.min_interval or 1
        self._index, self._best = self._below(near), near
        self._errors_of_pair = self._errors_for_gain = 1.0  # In multiples of the first.

    def _below(self, interval: float) -> int:
        index = math.floor(math.log(min(interval, self.sweep.max_interval / _SLOPE_STEP) / self._anchor, _SLOPE_STEP))
        return max(index, 0) if self.sweep.limits.min_interval else index

    def _lattice(self, index: int) -> float:
        return float(f"{self._anchor * _SLOPE_STEP**index:.6g}") if index else self._anchor

    @property
    def intervals(self) -> list[float]:
        """Those to measure now."""
        low, high, baseline = self._lattice(self._index), self._lattice(self._index + 1), self.sweep.limits.baseline
        grid = {low, high, baseline} if baseline <= self.sweep.max_interval else {low, high}
        nearer = min(low, high, key=lambda interval: abs(math.log(interval / baseline)))
        if baseline in grid and abs(math.log(baseline / nearer)) > math.log(_WIDEST_GAP):
            grid.add(self._lattice(self._below(math.sqrt(_SLOPE_STEP * baseline * nearer))))
        return sorted(grid)

    def errors_at(self, interval: float) -> float:
        """What one of its intervals is to be worth. Of the pair, that nearer to the best one weighs more."""
        pair, multiple = (self._lattice(self._index), self._lattice(self._index + 1)), self._errors_for_gain
        if interval in pair:
            best = min(max(self._best, pair[0]), pair[1])
            weight = max(_LEAST_WEIGHT, 1 - abs(math.log(interval / best, _SLOPE_STEP)))
            multiple = max(multiple, 2 * weight * self._errors_of_pair if self._errors_of_pair > 1 else 1)
        return _FIRST_ESTIMATE_ERRORS * multiple

    def ask_for_more(self, shortfalls: Mapping[str, float]) -> None:
        """As that of a `CurveGrid`."""
        self._errors_of_pair *= _growth(shortfalls, ("interval", "rate"), _ESTIMATE_GROWTH)
        self._errors_for_gain *= _growth(shortfalls, ("gain",), _ESTIMATE_GROWTH)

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
        return self.sweep.max_interval < math.inf and self._index == self._below(math.inf)

    def follow(self, optimum: Optimum | None, points: Sequence[Point]) -> None:
        """Moves if the best interval lies outside the pair. Until it is bracketed, the ansatz says where it is."""
        if optimum is not None and optimum.edge is None:
            best = self._best = optimum.interval.value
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
