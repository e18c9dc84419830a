"""The search for the best interval: what to measure next, given what was seen."""

import contextlib
import math
from collections.abc import Sequence

from qectempo.analysis import Optimum, Point, find_optimum
from qectempo.analysis.stats import SATURATED, Z95, DerivedPoint
from qectempo.circuits import InputError
from qectempo.studies.measuring import PILOT_ERRORS, TELLING_ERRORS, Rate, Rates, Setting, Sweep

from ._grids import CurveGrid, SlopeGrid

_CONCLUSIVE_ERRORS = 4 * PILOT_ERRORS  # Up to this target, a missing curve or a minimum at an end may be chance.
_FIRST_ESTIMATE_ERRORS = 590  # As many as the fewest replicas are worth.
_PILOT_SHOTS = 20  # With fewer, a run's time has gone into setting up.
_MOST_MOVES = 25
_CURVE_ERRORS = 5  # A curve needs three intervals with this many.
_LEAST_GROWTH, _MOST_GROWTH, _ESTIMATE_GROWTH = 1.5, 6, 1.6  # Of the errors that are asked for, from pass to pass.
# From this χ² for each degree of freedom on, the counts are a small part of the uncertainty.
_STEPPED_CHI_SQUARED = 10
_RATE_PRECISION = 3  # An estimated rate costs far more than its slope, so it is held to this many times the precision.
_PASSES = 3  # A search gets to look at its results at least this often.
_FIRST_PASS, _SHORTEST_PASS = 2, 6  # In CPU seconds. In the first, nothing is known of how rare errors are.
_RARE_WORK = 300  # The CPU seconds that are added for each basis of a sweep whose errors are estimated.


class Search:
    """The grid, and the errors that are asked for, of one sweep.

    Attributes:
        errors: How many each interval is to have, in both bases together.
        optimum: The minimum of the rates so far, if they have one.
    """

    def __init__(self, sweep: Sweep, rates: Rates, precision: float) -> None:
        self.sweep, self.rates, self.precision = sweep, rates, precision
        self.errors: float = PILOT_ERRORS
        self.done = False
        self.optimum: Optimum | None = None
        self.grid: CurveGrid | SlopeGrid = CurveGrid(sweep)
        self._moves = 0
        self._follow_the_method()

    @property
    def is_estimated(self) -> bool:
        """Whether its errors are too rare to count."""
        return isinstance(self.grid, SlopeGrid)

    def _follow_the_method(self) -> None:
        if self.rates.is_estimated(self.sweep) and not self.is_estimated:
            self.grid, self.errors, self.optimum = SlopeGrid(self.sweep), _FIRST_ESTIMATE_ERRORS, None
            self.rates.budget.extend(_RARE_WORK * len(self.sweep.bases))

    @property
    def settings(self) -> list[Setting]:
        """What to measure now."""
        return [Setting(self.sweep, interval) for interval in self.grid.intervals]

    @property
    def measured(self) -> list[Rate]:
        """The rates that the answer rests on."""
        own = ((setting, rate) for setting, rate in self.rates.known.items() if setting.sweep is self.sweep)
        return [rate for setting, rate in sorted(own, key=lambda x: x[0].interval) if self.grid.holds(setting.interval)]

    @property
    def points(self) -> list[Point]:
        """The same as points. An estimate counts once it has a slope."""
        points = [rate.point for rate in self.measured if rate.point]
        return [x for x in points if not self.is_estimated or (isinstance(x, DerivedPoint) and x.slope)]

    @property
    def is_sampled(self) -> bool:
        """Whether every run of the present grid has had more than its set-up."""
        rates = list(map(self.rates.known.get, self.settings))
        runs = (run for rate in rates if rate for runs in rate.runs.values() for run in runs)
        return all(rates) and all(run and (self.is_estimated or run.shots >= _PILOT_SHOTS) for run in runs)

    def update(self) -> None:
        """After a measurement: moves the grid, or asks for more errors, or ends."""
        self._follow_the_method()
        rates = [self.rates.known.get(setting) for setting in self.settings]
        points, before, self.optimum = self.points, self.grid.intervals, None
        telling = sum(point.flag is None and point.errors >= _CURVE_ERRORS for point in points)
        if len(points) > 1 if self.is_estimated else telling >= 3:
            with contextlib.suppress(InputError):
                self.optimum = find_optimum(points, **vars(self.sweep.limits))
        if not points and self.is_estimated and all(rate and rate.is_complete for rate in rates):
            self.errors *= _ESTIMATE_GROWTH  # The replicas disagree too much for a number.
        if not points or any(rate is None or rate.is_resized for rate in rates):
            return
        if self._moves < _MOST_MOVES:
            self._move(points)
        if self.grid.intervals != before:
            self._moves += 1
        elif self.is_estimated or all(rate and rate.is_complete for rate in rates):
            self._raise_errors(is_complete=all(rate and rate.is_complete for rate in rates))

    def _move(self, points: Sequence[Point]) -> None:
        if isinstance(self.grid, SlopeGrid):
            if self._is_bracketed or self.is_sampled:
                self.grid.follow(self.optimum, points)
        elif self.optimum is not None:
            self.grid.follow(self.optimum, is_at_an_end=self._is_best_at_an_end)
        elif self.is_saturated:
            self.grid.shorten()

    def _raise_errors(self, *, is_complete: bool) -> None:
        shortfall = self.relative_error / self.precision
        if isinstance(self.grid, SlopeGrid):
            self.done = (self._is_bracketed or self.grid.is_at_the_limit) and self.is_sampled and shortfall <= 1
            self.errors *= _ESTIMATE_GROWTH if is_complete else 1
            return
        # The grid has just had its chance to move past that end, so shots cannot help.
        is_hopeless = self._is_best_at_an_end or (self.errors > _CONCLUSIVE_ERRORS and self.optimum is None)
        is_precise = self._is_bracketed and self.errors > PILOT_ERRORS and shortfall <= 1
        self.done = is_hopeless or self.is_stepped or is_precise
        self.errors = round(self.errors * min(_MOST_GROWTH, max(_LEAST_GROWTH, 1.2 * shortfall**2)))

    @property
    def _is_bracketed(self) -> bool:
        return self.optimum is not None and self.optimum.edge is None

    @property
    def _is_best_at_an_end(self) -> bool:
        """Whether the best interval is known to the precision asked, and may yet lie beyond an end of the grid."""
        return not self._is_bracketed and self.errors > _CONCLUSIVE_ERRORS and self.relative_error <= self.precision

    @property
    def is_stepped(self) -> bool:
        """Whether steps in the rate, and not the counts, set the confidence intervals. More shots cannot help then."""
        curve = self.optimum and self.optimum.curve
        return bool(curve and not self.is_estimated and curve.fit.goodness.inflation > _STEPPED_CHI_SQUARED)

    @property
    def is_saturated(self) -> bool:
        """Whether so many intervals are saturated that the rest cannot give a curve."""
        saturated = sum(point.flag == SATURATED and point.errors >= TELLING_ERRORS for point in self.points)
        return saturated > max(0, len(self.grid.intervals) - 3)

    @property
    def relative_error(self) -> float:
        """The largest relative half-width that sampling gives the best interval, its rate or the gain."""
        if self.optimum is None:
            return math.inf
        errors = self.optimum.sampling_errors
        if not self.is_estimated:
            return max(errors.values())
        rate = Z95 / math.sqrt(sum((point.flips / point.flips_sigma) ** 2 for point in self.points))
        return max(errors["interval"], rate / _RATE_PRECISION, errors.get("gain", 0) / _RATE_PRECISION)


def search_intervals(sweeps: Sequence[Sweep], rates: Rates, *, precision: float, reserve: float = 0) -> list[Search]:
    """Measures until every sweep's best interval has the precision, or the budget is down to `reserve`."""
    searches, budget = [Search(sweep, rates, precision) for sweep in sweeps], rates.budget
    longest_pass = max((budget.left - reserve) / _PASSES, _SHORTEST_PASS)
    while active := [search for search in searches if not search.done]:
        is_under_way = any(search.is_sampled or search.is_estimated for search in active)
        pilots = [x for x in active if x.errors == PILOT_ERRORS and not x.sweep.must_measure_ends]
        rates.measure(
            {setting: search.errors for search in active for setting in search.settings},
            work=min(longest_pass if is_under_way else _FIRST_PASS, budget.left - reserve),
            label=f"d = {', '.join(search.sweep.shape for search in active)}",
            rough=[setting for search in pilots for setting in search.settings],
        )
        for search in active:
            search.update()
        if budget.left <= reserve:
            break
    return searches
