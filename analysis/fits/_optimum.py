"""The best interval as the data show it, with no use of the ansatz's parameters."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qectempo.analysis.stats import (
    DerivedPoint,
    Estimate,
    Floats,
    Point,
    Result,
    budget_json,
    bulk_points,
    flag_notes,
    json_pair,
    shows_bulk_rate,
)
from qectempo.circuits import InputError
from qectempo.circuits.support import as_list, check_kind

from ._likelihood import fit_least_squares
from ._rate_curve import VALLEY_POINTS, RateCurve, fit_curve
from ._steps import LARGEST_STEPPED_DISTANCE, lowest_valley, stepped_log_rates, unseen_steps

_MOST_NOTES = 2
_FEW_ROUNDS = 5  # In multiples of d. The ends of a shorter run can be worth more than 3% of it.
_GRID_POINTS = 1001


def _estimate_notes(points: Sequence[Point]) -> list[str]:
    limits = dict.fromkeys(note for point in points if isinstance(point, DerivedPoint) for note in point.notes)
    return list(limits)[:_MOST_NOTES]


def _budget_at(points: Sequence[Point], interval: float) -> dict[str, Estimate]:
    """The error budget, interpolated in ln Δt between the intervals that have one."""
    known = sorted(
        (point for point in points if isinstance(point, DerivedPoint) and point.budget), key=lambda x: x["dt"]
    )
    places = np.log([point["dt"] for point in known])
    budget = {}
    for source in known[0].budget if known else ():
        columns = np.array([dataclasses.astuple(point.budget[source]) for point in known]).T
        budget[source] = Estimate(*(float(np.interp(math.log(interval), places, column)) for column in columns))
    return budget


def shows_bulk_rates(points: Sequence[Point], interval: float) -> bool:
    """Whether the rates around an interval are those of the rounds, and not also of the ends of their runs."""
    ordinary = [point for point in bulk_points(points) if point.flag is None]
    nearest = sorted(ordinary, key=lambda point: abs(math.log(point["dt"] / interval)))
    return all(map(shows_bulk_rate, nearest[:2]))


def _end_notes(nearest: Point) -> list[str]:
    """A remark if the ends of the run nearest to the best interval weigh enough to matter, and were not measured."""
    if abs(nearest.end_weight) * _FEW_ROUNDS * nearest["d"] <= 1:
        return []
    rounds = nearest.values.get("r", nearest["T"] / nearest["dt"])
    return [
        f"runs have only {rounds:.0f} rounds near the best interval, and no second length shows what their ends add: "
        "the confidence intervals allow for that, and longer runs would narrow them"
    ]


def _rate_by_basis(points: Sequence[Point], interval: float, rates: Floats, rate: float) -> dict[str, Estimate]:
    """Splits a total by the X memory's share of it, fitted to the points nearest to `interval`."""
    totals = [point for point in points if isinstance(point, DerivedPoint) and point.is_total and point.flag is None]
    if not totals:
        return {}
    totals = sorted(totals, key=lambda point: abs(math.log(point["dt"] / interval)))[:VALLEY_POINTS]
    x, z = np.array([[part.flips / part["T"] for part in point.parts] for point in totals]).T
    x_sigma, z_sigma = np.array([[part.flips_sigma / part["T"] for part in point.parts] for point in totals]).T
    share_sigmas = np.hypot(z * x_sigma, x * z_sigma) / (x + z) ** 2
    design = np.vander(np.log([point["dt"] / interval for point in totals]), min(3, len(totals)))
    fit = fit_least_squares(design, x / (x + z), share_sigmas)
    share = float(np.clip(fit.coefficients[-1], 0, 1))
    shares = np.clip(np.random.default_rng(1).normal(share, fit.sigmas[-1], len(rates)), 0, 1)
    return {
        "X": Estimate.from_draws(rate * share, rates * shares),
        "Z": Estimate.from_draws(rate * (1 - share), rates * (1 - shares)),
    }


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum(Result):
    """The measured minimum of the rate at one distance.

    Attributes:
        distance: The code distance, d.
        interval: The best interval.
        near_optimal: The intervals within 5% of the best rate, as far as they were sampled.
        rate: The rate per unit time there.
        gain: The rate at `baseline` over the best rate. None where the data do not give the former.
        baseline: The interval that gains are measured against.
        edge: "low" or "high" if the minimum may lie beyond that end of the sampled intervals, else None.
        at_minimum: Whether the best interval is the shortest allowed.
        curve: The smooth curve whose minimum this is. None where a search compared single intervals.
        notes: What a reader of these numbers should know.
        rate_by_basis: Where `rate` is R_X + R_Z, its two parts under "X" and "Z".
        budget: Where the rates were estimated, the excess faults in a failure at the best interval, from each source of
            noise. Each is d ln R / d ln p for that source.
        sampling_errors: For "interval", "rate" and "gain", the relative half-width that the confidence interval would
            have from sampling alone. The rest of it allows for the ends of short runs and the steps of a small code,
            which more shots do not narrow.
    """

    distance: int
    interval: Estimate
    near_optimal: tuple[float, float] | None
    rate: Estimate
    gain: Estimate | None
    baseline: float
    edge: str | None
    at_minimum: bool
    curve: RateCurve | None
    notes: tuple[str, ...]
    rate_by_basis: Mapping[str, Estimate] = field(default_factory=dict, hash=False)
    budget: Mapping[str, Estimate] = field(default_factory=dict, hash=False)
    sampling_errors: Mapping[str, float] = field(default_factory=dict, hash=False)

    _SHOWN = ("d", "dt_opt", "rate", "gain")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            Its numbers under the keys that the commands print.
        """
        parts = {
            "rate_by_basis": {basis: rate.value for basis, rate in self.rate_by_basis.items()},
            "rate_by_basis_interval": {basis: [rate.low, rate.high] for basis, rate in self.rate_by_basis.items()},
        }
        return {
            "d": self.distance,
            **json_pair("dt_opt", self.interval),
            "dt_within_5_percent": self.near_optimal and list(self.near_optimal),
            **json_pair("rate", self.rate),
            "rate_per_round": self.rate.value * self.interval.value,
            **(parts if self.rate_by_basis else {}),
            **(budget_json(self.budget) if self.budget else {}),
            **json_pair("gain", self.gain),
            "baseline_dt": self.baseline,
            "bracketed": self.edge is None,
            "edge": self.edge,
            "notes": list(self.notes),
        }


class _Minimum(NamedTuple):
    """A curve's minimum, with confidence intervals from one set of draws."""

    interval: Estimate
    rate: Estimate
    gain: Estimate | None
    drawn_rates: Floats


def _minimum(
    points: Sequence[Point], curve: RateCurve, best: float, intervals: Floats, drawn: Floats, *, has_steps: bool = False
) -> _Minimum:
    """From draws of ln R. The last of `intervals` is the baseline, and the others are the candidates for the best."""
    baseline, floor, drawn_at_baseline = intervals[-1], drawn[:, :-1].min(axis=1), drawn[:, -1]
    if has_steps:
        # The lowest rate may lie just beside a step, and so be a few percent below the rate at the interval that is
        # advised. The confidence intervals hold both.
        advised = np.abs(intervals[:-1] - best).argmin()
        floor, drawn_at_baseline = np.concatenate([floor, drawn[:, advised]]), np.tile(drawn_at_baseline, 2)
    at_best, at_baseline = curve.log_rates([best, baseline])
    interval = Estimate.from_draws(best, intervals[drawn[:, :-1].argmin(axis=1)])
    rate = Estimate.from_draws(math.exp(at_best), np.exp(floor))
    measured = [point for point in points if math.isclose(point["dt"], baseline) and point.flag is None]
    gain = None
    if curve.span[0] <= baseline <= curve.span[1]:
        gain = Estimate.from_draws(math.exp(at_baseline - at_best), np.exp(drawn_at_baseline - floor))
    elif measured:
        gain = max(measured, key=lambda point: point.errors).rate() / rate
    return _Minimum(interval, rate, gain, np.exp(floor))


def _with_allowances(
    points: Sequence[Point], curve: RateCurve, best: float, *, baseline: float, min_interval: float
) -> _Minimum:
    """The minimum, with confidence intervals that also allow for the ends of the runs and for a small code's steps."""
    reach = curve.reach
    grid = np.geomspace(max(curve.span[0] / reach, min_interval), curve.span[1] * reach, _GRID_POINTS)
    intervals, coefficients = np.append(grid, baseline), curve.fit.draws()
    end_sigma, has_steps = curve.end_sigma, points[0]["d"] <= LARGEST_STEPPED_DISTANCE
    if not has_steps:
        drawn = curve.log_rates(intervals, coefficients)
    elif curve.has_slopes:  # A slope is blind to steps, and the few rates are too rough to show them.
        drawn = curve.log_rates(intervals, coefficients) + unseen_steps(intervals, best, len(coefficients))
    else:
        drawn, end_sigma = stepped_log_rates(points, curve, intervals, len(coefficients)), 0
    offsets, drifts = np.random.default_rng(2).standard_normal((2, len(drawn), 1))
    drawn = drawn + end_sigma * offsets + curve.drift_sigma * drifts * np.log(intervals / best)
    return _minimum(points, curve, best, intervals, drawn, has_steps=has_steps)


def _relative_half_widths(minimum: _Minimum) -> dict[str, float]:
    estimates = {"interval": minimum.interval, "rate": minimum.rate, "gain": minimum.gain}
    return {name: (x.high - x.low) / (2 * x.value) for name, x in estimates.items() if x is not None}


def find_optimum(points: Sequence[Point], *, baseline: float = 1, min_interval: float = 0) -> Optimum:
    """Fits a smooth curve through one distance's rates, and finds its minimum.

    Args:
        points: Runs at three or more intervals. Several lengths at one interval remove the effect of the ends.
        baseline: The interval that gains are measured against.
        min_interval: The shortest interval that the hardware allows.

    Returns:
        The optimum, with confidence intervals from the fit's covariance. They also allow for what the ends of short
        runs may add, and below d = 5 for steps in the rate.
    """
    for point in (points := as_list(points)):
        check_kind("points", point, Point, "the points of one distance, from `group_stats`")
    points = bulk_points(points)
    curve = fit_curve(points)
    if min_interval >= curve.span[1]:
        raise InputError(f"no usable interval is longer than the minimum of {min_interval:g}; sample longer ones.")
    grid = np.geomspace(max(curve.span[0], min_interval), curve.span[1], _GRID_POINTS)
    smooth = curve.log_rates(grid)
    shows_steps = points[0]["d"] <= LARGEST_STEPPED_DISTANCE and not curve.has_slopes
    k = lowest_valley(points, curve, grid, smooth) if shows_steps else int(smooth.argmin())
    intervals = np.append(grid, baseline)
    sampled = _minimum(points, curve, grid[k], intervals, curve.log_rates(intervals, curve.fit.draws()))
    interval, rate, gain, rates = _with_allowances(points, curve, grid[k], baseline=baseline, min_interval=min_interval)
    near = grid[smooth <= smooth[k] + math.log(1.05)]

    notes = flag_notes(points) + curve.fit.goodness.notes()
    nearest = min((point for point in points if point.flag is None), key=lambda x: abs(math.log(x["dt"] / grid[k])))
    notes += _estimate_notes(points) if curve.has_slopes else _end_notes(nearest)
    if gain is None:
        notes.append(f"the baseline dt = {baseline:g} is saturated, has no errors or was not sampled: no gain is given")
    limited = curve.span[0] <= min_interval
    edge = None
    if sampled.interval.high == grid[-1]:
        edge = "high"
    elif sampled.interval.low == grid[0] and not limited:
        edge = "low"
    if edge:
        notes.append(f"the minimum is not bracketed: it may lie beyond the {edge} end of the usable intervals")
    elif curve.has_slopes and (near[-1] == grid[-1] or (near[0] == grid[0] and not limited)):
        notes.append("the range within 5% is cut off where the estimated intervals end")
    if limited and k == 0:
        notes.append("the best interval is the shortest allowed: do not wait")
    return Optimum(
        distance=int(points[0]["d"]),
        interval=interval,
        near_optimal=(float(near[0]), float(near[-1])),
        rate=rate,
        gain=gain,
        baseline=baseline,
        edge=edge,
        at_minimum=limited and k == 0,
        curve=curve,
        notes=tuple(notes),
        rate_by_basis=_rate_by_basis(points, interval.value, rates, rate.value),
        budget=_budget_at(points, interval.value),
        sampling_errors=_relative_half_widths(sampled),
    )
