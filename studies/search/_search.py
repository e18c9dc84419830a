"""The search for the best interval: what to measure next, given what was seen.

It counts errors along a curve. Where that would place the minimum too slowly, it adds estimated slopes beside it, and
where errors are too rare to count it has only those.
"""

import contextlib
import dataclasses
import math
from collections.abc import Mapping, Sequence

from qectempo.analysis import Optimum, Point, find_optimum
from qectempo.analysis.fits import LARGEST_STEPPED_DISTANCE
from qectempo.analysis.stats import SATURATED, Z95, slope_of
from qectempo.circuits import InputError
from qectempo.studies.measuring import PILOT_ERRORS, TELLING_ERRORS, Rate, Rates, Setting, Sweep

from ._grids import CurveGrid, SlopeGrid

_CONCLUSIVE_ERRORS = 4 * PILOT_ERRORS  # Up to this target, a missing curve or a minimum at an end may be chance.
_CLEAR_ERRORS = 10 * PILOT_ERRORS  # From this one on, a rate that falls all the way to the longest interval is not.
_PILOT_SHOTS = 20  # With fewer, a run's time has gone into setting up.
_MOST_MOVES = 25
_CURVE_ERRORS = 5  # A curve needs three intervals with this many.
# From this χ² for each degree of freedom on, the counts are a small part of the uncertainty.
_STEPPED_CHI_SQUARED = 10
_RATE_PRECISION = 3  # An estimated rate costs far more than its slope, so it is held to this many times the precision.
# More replicas hardly narrow an interval once their scatter is this share of what the slopes' own limits add to it.
_BESIDE_ALLOWANCE, _MOST_ALLOWANCE = 0.7, 0.1
_TELLING_SHARE = 0.005  # Once counts have had this share of the work, they show how much of it they would take.
_COMPETING_SLACK = 3  # Where rates decide between sweeps, their intervals and gains need only this times the precision.
_LOSING_RATIO = 2
_PASSES = 3  # A search gets to look at its results at least this often.
_FIRST_PASS, _SHORTEST_PASS = 2, 6  # In CPU seconds. In the first, nothing is known of how rare errors are.
_RARE_WORK = 300  # The CPU seconds that are added for each basis of a sweep whose errors are estimated.


class Search:
    """The grids of one sweep.

    Args:
        sharers: How many searches the budget is for.
        slack: The best interval and the gain are held to this many times the precision.

    Attributes:
        curve: The intervals at which errors are counted, unless they are too rare.
        slopes: Those at which they are estimated, if there are any.
        optimum: The minimum of the rates so far, if they have one.
    """

    def __init__(self, sweep: Sweep, rates: Rates, precision: float, *, sharers: int = 1, slack: float = 1) -> None:
        self.sweep, self.rates, self.precision, self._slack = sweep, rates, precision, slack
        self._sharers, self.done = sharers, False
        self.optimum: Optimum | None = None
        self.curve: CurveGrid | None = CurveGrid(sweep)
        self.slopes: SlopeGrid | None = None
        self._moves = 0
        self._follow_the_method()

    @property
    def is_estimated(self) -> bool:
        """Whether its errors are too rare to count."""
        return self.curve is None

    def _follow_the_method(self) -> None:
        if self.rates.is_estimated(self.sweep) and not self.is_estimated:
            self.curve = self.optimum = None
            self._add_slopes(self.sweep, self.sweep.guess)

    def _add_slopes(self, sweep: Sweep, near: float) -> None:
        self.rates.budget.extend(0 if self.slopes else _RARE_WORK * len(sweep.bases))
        self.slopes = SlopeGrid(sweep, near)

    @property
    def _grids(self) -> list[CurveGrid | SlopeGrid]:
        return [grid for grid in (self.curve, self.slopes) if grid]

    @property
    def settings(self) -> dict[Setting, float]:
        """What to measure now, and how many errors each is to have in both bases together."""
        return {Setting(grid.sweep, dt): grid.errors_at(dt) for grid in self._grids for dt in grid.intervals}

    @property
    def measured(self) -> list[Rate]:
        """The rates that the answer rests on."""
        known = sorted(self.rates.known.items(), key=lambda pair: pair[0].interval)
        return [rate for grid in self._grids for (sweep, dt), rate in known if sweep is grid.sweep and grid.holds(dt)]

    @property
    def points(self) -> list[Point]:
        """The same as points. Estimates count once two of them have a slope."""
        points = [rate.point for rate in self.measured if rate.point]
        sloped = list(filter(slope_of, points))
        return sloped if self.is_estimated else [x for x in points if len(sloped) > 1 or not slope_of(x)]

    @property
    def is_sampled(self) -> bool:
        """Whether every run of the present grids has had more than its set-up."""
        rates = {setting: self.rates.known.get(setting) for setting in self.settings}
        runs = ((sweep, run) for (sweep, _), x in rates.items() if x for runs in x.runs.values() for run in runs)
        return all(rates.values()) and all(
            run and (self.rates.is_estimated(sweep) or run.shots >= _PILOT_SHOTS) for sweep, run in runs
        )

    def update(self) -> None:
        """After a measurement: moves the grids, or asks for more errors, or ends."""
        self._follow_the_method()
        before, points, self.optimum = self.settings.keys(), self.points, None
        rates = list(map(self.rates.known.get, before))
        telling = sum(point.flag is None and point.errors >= _CURVE_ERRORS for point in points)
        if len(points) > 1 if self.is_estimated else telling >= 3:
            with contextlib.suppress(InputError):
                self.optimum = find_optimum(points, **vars(self.sweep.limits))
        is_complete = all(rate and rate.is_complete for rate in rates)
        if self.slopes and not points and is_complete:
            self.slopes.ask_for_more(self._shortfalls_of(self.slopes))
        if not points or any(rate is None or rate.is_resized for rate in rates):
            return
        if self._moves < _MOST_MOVES:
            self._move(points)
        if self.settings.keys() != before:
            self._moves += 1
        elif self.slopes:
            is_placed = self._is_bracketed or self.slopes.is_at_the_limit
            self.done = is_placed and self.is_sampled and self.relative_error <= self.precision
            for grid in self._grids if is_complete else ():
                grid.ask_for_more(self._shortfalls_of(grid))
        elif self.curve and is_complete:
            self._count_more(self.curve)

    def _move(self, points: Sequence[Point]) -> None:
        sloped = list(filter(slope_of, points))
        if self.slopes and sloped and (self._is_bracketed or self.is_sampled):
            self.slopes.follow(self.optimum, sloped)
        if self.curve and self.optimum is not None:
            self.curve.follow(self.optimum, is_at_an_end=self._is_best_at_an_end)
        elif self.curve and self.is_saturated:
            self.curve.shorten()

    def _count_more(self, curve: CurveGrid) -> None:
        # The grid has just had its chance to move past that end, so shots cannot help.
        is_hopeless = self._is_best_at_an_end or (curve.errors > _CONCLUSIVE_ERRORS and self.optimum is None)
        is_precise = self._is_bracketed and curve.errors > PILOT_ERRORS and self.relative_error <= self.precision
        self.done = is_hopeless or self.is_stepped or is_precise
        for_slopes = dataclasses.replace(self.sweep, is_for_slopes=True)
        if not self.done and self.optimum and self._slopes_pay(for_slopes, self.optimum):
            self._add_slopes(for_slopes, self.optimum.interval.value)
        curve.ask_for_more(self._shortfalls_of(curve))

    def _slopes_pay(self, for_slopes: Sweep, optimum: Optimum) -> bool:
        """Slopes hold the decoder's weights fixed, and are the less exact. So they are for where counts would not end.

        They are blind to a small code's steps, and an estimate may be withheld for a user's circuit.
        """
        if self.sweep.distance <= LARGEST_STEPPED_DISTANCE or self.sweep.code is None:
            return False
        spent = self.rates.spent_on(self.sweep)
        counting, share = spent * self._shortfalls["interval"] ** 2, self.rates.budget.left / self._sharers
        if counting < share or spent < _TELLING_SHARE * share:
            return False
        best = Setting(for_slopes, optimum.interval.value)
        return self.rates.slopes_pay(best, optimum.rate.value, precision=self.precision * self._slack, work=counting)

    def _shortfalls_of(self, grid: CurveGrid | SlopeGrid) -> Mapping[str, float]:
        """Those that a grid is to make up. With both, the counts give the rate, and the slopes all else."""
        shortfalls = self._shortfalls
        if grid is self.slopes and not self.is_sampled:  # The replicas of some run disagree too much for a number.
            return {"interval": math.inf, "gain": math.inf}
        if grid is self.slopes:
            return shortfalls | ({"rate": 0} if self.curve else {})
        if self.slopes:
            return {"rate": shortfalls["rate"]}
        return shortfalls | ({} if self._is_bracketed else {"interval": max(1.01, *shortfalls.values())})

    @property
    def _is_bracketed(self) -> bool:
        return self.optimum is not None and self.optimum.edge is None

    @property
    def _is_best_at_an_end(self) -> bool:
        """Whether the best interval is known well enough, and may yet lie beyond an end of the grid."""
        is_conclusive = self.slopes or (self.curve and self.curve.errors > _CONCLUSIVE_ERRORS)
        is_clear = self.relative_error <= self.precision
        if self.curve and self.curve.errors > _CLEAR_ERRORS and self.optimum and self.optimum.curve:
            is_clear |= math.isclose(self.optimum.interval.value, self.optimum.curve.span[1])
        return not self._is_bracketed and bool(is_conclusive) and is_clear

    @property
    def is_stepped(self) -> bool:
        """Whether steps in the rate, and not the counts, set the confidence intervals. More shots cannot help then."""
        curve = self.optimum and self.optimum.curve
        return bool(curve and not self.slopes and curve.fit.goodness.inflation > _STEPPED_CHI_SQUARED)

    @property
    def is_saturated(self) -> bool:
        """Whether so many intervals are saturated that the rest cannot give a curve."""
        saturated = sum(point.flag == SATURATED and point.errors >= TELLING_ERRORS for point in self.points)
        return saturated > max(0, len(self.settings) - 3)

    @property
    def _shortfalls(self) -> dict[str, float]:
        """By what factor sampling leaves the best interval, its rate and the gain less precise than they are to be."""
        if self.optimum is None:
            return dict.fromkeys(("interval", "rate", "gain"), math.inf)
        errors, allowed = dict(self.optimum.sampling_errors), {"interval": self._slack, "gain": self._slack, "rate": 1}
        if self.is_estimated:
            errors["rate"] = Z95 / math.sqrt(sum((point.flips / point.flips_sigma) ** 2 for point in self.points))
            allowed |= dict.fromkeys(("rate", "gain"), _RATE_PRECISION)
        if self.slopes:
            whole = (self.optimum.interval.high - self.optimum.interval.low) / (2 * self.optimum.interval.value)
            allowance = math.sqrt(max(0, whole**2 - errors["interval"] ** 2))
            allowed["interval"] = max(self._slack, min(allowance, _MOST_ALLOWANCE) * _BESIDE_ALLOWANCE / self.precision)
        return {name: error / (allowed[name] * self.precision) for name, error in errors.items()}

    @property
    def relative_error(self) -> float:
        """The precision that it has reached."""
        return self.precision * max(self._shortfalls.values())


def _drop_losers(searches: Sequence[Search], copies: Sequence[int]) -> None:
    rates = {x: x.optimum.rate * count for x, count in zip(searches, copies, strict=True) if x.optimum and x.is_sampled}
    for search, rate in rates.items():
        is_past_the_pilot = not search.curve or search.curve.errors > _CONCLUSIVE_ERRORS
        search.done |= is_past_the_pilot and rate.low > _LOSING_RATIO * min(each.high for each in rates.values())


def search_intervals(
    sweeps: Sequence[Sweep], rates: Rates, *, precision: float, reserve: float = 0, copies: Sequence[int] = ()
) -> list[Search]:
    """Measures until every sweep's best interval has the precision, or the budget is down to `reserve`.

    With `copies`, so many of each sweep compete for the lowest rate, and one that has clearly lost is left rough.
    """
    slack, budget = _COMPETING_SLACK if copies else 1, rates.budget
    searches = [Search(sweep, rates, precision, sharers=len(sweeps), slack=slack) for sweep in sweeps]
    longest_pass = max((budget.left - reserve) / _PASSES, _SHORTEST_PASS)
    while active := [search for search in searches if not search.done]:
        is_under_way = any(search.is_sampled or search.slopes for search in active)
        wanted = {setting: errors for search in active for setting, errors in search.settings.items()}
        rates.measure(
            wanted,
            work=min(longest_pass if is_under_way else _FIRST_PASS, budget.left - reserve),
            label=f"d = {', '.join(dict.fromkeys(search.sweep.shape for search in active))}",
            rough=[x for x, errors in wanted.items() if errors == PILOT_ERRORS and not x.sweep.must_measure_ends],
        )
        for search in active:
            search.update()
        if copies:
            _drop_losers(searches, copies)
        if budget.left <= reserve:
            break
    return searches
