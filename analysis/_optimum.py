"""The best interval as the data show it, with no use of the ansatz's parameters."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qectempo.circuits import InputError
from qectempo.circuits._checks import check_number, warn

from ._likelihood import LinearFit, fit_least_squares, fit_log_rate, for_each_group
from ._points import Group, Point, describe, flag_notes, group_stats
from ._rates import Estimate, Floats, json_pair

if TYPE_CHECKING:
    import sinter

_MAX_DEGREE = 4
# Points far up the valley's sides say nothing about its floor, and bend a polynomial away from it.
_VALLEY_DEPTH = 3
_VALLEY_POINTS = 5


@dataclass(frozen=True)
class RateCurve:
    """ln(R Δt) as a polynomial in ln(1 + Δt / scale), valid on `span`. With scale 1/λ, the ansatz is a line."""

    scale: float
    span: tuple[float, float]
    fit: LinearFit

    def log_rates(self, intervals: ArrayLike, coefficients: Floats | None = None) -> Floats:
        """ln R at each interval: for the best coefficients, or in one row for each given set."""
        coefficients = self.fit.coefficients if coefficients is None else coefficients
        dt = np.atleast_1d(np.asarray(intervals, dtype=float))
        return coefficients @ _powers(dt, self.scale, self.span, coefficients.shape[-1] - 1).T - np.log(dt)


def _powers(intervals: Floats, scale: float, span: tuple[float, float], degree: int) -> Floats:
    low, high = np.log1p(np.array(span) / scale)
    return np.vander(2 * (np.log1p(intervals / scale) - low) / (high - low) - 1, degree + 1)


def _fit_curve(points: Sequence[Point]) -> RateCurve:
    ordinary = sorted((point for point in points if point.flag is None), key=lambda point: point.rate().low)
    if len({point["dt"] for point in ordinary}) < 3:
        raise InputError("fewer than 3 intervals have errors and are unsaturated; sample more intervals or shots.")
    ceiling = _VALLEY_DEPTH * min(point.rate().high for point in ordinary)
    valley: set[float] = set()
    for point in ordinary:
        if point.rate().low < ceiling or len(valley) < _VALLEY_POINTS:
            valley.add(point["dt"])
    span = min(valley), max(valley)
    points = [point for point in points if span[0] <= point["dt"] <= span[1]]
    idle_rate = points[0].values.get("lam", 0)
    scale = 1 / idle_rate if idle_rate > 0 else math.sqrt(span[0] * span[1])
    dt = np.array([point["dt"] for point in points])
    for degree in range(2, _MAX_DEGREE + 1):
        fit = fit_log_rate(points, _powers(dt, scale, span, degree), -np.log(dt))
        if fit.goodness.inflation == 1 or len(valley) < degree + 3:
            break
    return RateCurve(scale, span, fit)


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The measured minimum of the rate at one distance.

    Attributes:
        near_optimal: The intervals within 5% of the best rate, as far as they were sampled.
        gain: The rate at `baseline` over the best rate. None where the data do not give the former.
        edge: "low" or "high" if the minimum may lie beyond that end of the sampled intervals, else None.
        at_minimum: Whether the best interval is the shortest allowed.
    """

    distance: int
    interval: Estimate
    near_optimal: tuple[float, float]
    rate: Estimate
    gain: Estimate | None
    baseline: float
    edge: str | None
    at_minimum: bool
    curve: RateCurve
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """The figures under the keys that the commands print."""
        return {
            "d": self.distance,
            **json_pair("dt_opt", self.interval),
            "dt_within_5_percent": list(self.near_optimal),
            **json_pair("rate", self.rate),
            **json_pair("gain", self.gain),
            "baseline_dt": self.baseline,
            "bracketed": self.edge is None,
            "notes": list(self.notes),
        }


def find_optimum(points: Sequence[Point], *, baseline: float = 1, min_interval: float = 0) -> Optimum:
    """The minimum of a smooth curve through one distance's points, with intervals drawn from the fit's covariance."""
    curve = _fit_curve(points)
    if min_interval >= curve.span[1]:
        raise InputError(f"no usable interval is longer than the minimum of {min_interval:g}; sample longer ones.")
    grid = np.geomspace(max(curve.span[0], min_interval), curve.span[1], 1001)
    draws = curve.fit.draws()
    best, drawn = curve.log_rates(grid), curve.log_rates(grid, draws)
    k, floor = int(best.argmin()), drawn.min(axis=1)
    interval = Estimate.from_draws(grid[k], grid[drawn.argmin(axis=1)])
    rate = Estimate.from_draws(math.exp(best[k]), np.exp(floor))
    near = grid[best <= best[k] + math.log(1.05)]
    notes = flag_notes(points) + curve.fit.goodness.notes()

    gain = None
    at_baseline = [point for point in points if math.isclose(point["dt"], baseline) and point.flag is None]
    if curve.span[0] <= baseline <= curve.span[1]:
        gains = np.exp(curve.log_rates(baseline, draws)[:, 0] - floor)
        gain = Estimate.from_draws(math.exp(curve.log_rates(baseline)[0] - best[k]), gains)
    elif at_baseline:
        gain = max(at_baseline, key=lambda point: point.errors).rate() / rate
    else:
        notes.append(f"the baseline dt = {baseline:g} is saturated, has no errors or was not sampled: no gain is given")

    limited = curve.span[0] <= min_interval
    edge = "high" if interval.high == grid[-1] else "low" if interval.low == grid[0] and not limited else None
    if edge:
        notes.append(f"the minimum is not bracketed: it may lie beyond the {edge} end of the usable intervals")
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
    )


@dataclass(frozen=True, kw_only=True)
class DistanceScan:
    """The optima of one noise model across distances.

    Attributes:
        line: (η, z) of 1/Δt* = η d + z, from the optima that lie inside their grids. None with fewer than two.
        growth: (γ, ln Γ₀) of gain = Γ₀ exp(γ d). None with fewer than two gains.
    """

    group: Group
    optima: tuple[Optimum, ...]
    line: tuple[Estimate, Estimate] | None
    growth: tuple[Estimate, Estimate] | None
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """The entry that `qectempo fit --json` prints under "optima"."""
        eta, z = self.line or (None, None)
        return {
            "group": dict(self.group.labels),
            "results": [optimum.to_json() for optimum in self.optima],
            **json_pair("eta", eta),
            **json_pair("z", z),
            **json_pair("gamma", self.growth and self.growth[0]),
            "notes": list(self.notes),
        }


def _line(rows: list[tuple[float, float, float]], name: str, notes: list[str]) -> tuple[Estimate, Estimate] | None:
    rows = [row for row in rows if 0 < row[2] < math.inf]
    if len(rows) < 2:
        return None
    x, y, sigma = np.array(rows).T
    fit = fit_least_squares(np.vander(x, 2), y, sigma)
    notes += [f"{name}: {note}" for note in fit.goodness.notes()]
    return Estimate.normal(fit.coefficients[0], fit.sigmas[0]), Estimate.normal(fit.coefficients[1], fit.sigmas[1])


def scan_distances(group: Group, optima: Sequence[Optimum]) -> DistanceScan:
    """Fits how the best interval and the gain depend on the distance."""
    notes: list[str] = []
    inside = [o for o in optima if o.edge is None and not o.at_minimum]
    inverse = [(float(o.distance), 1 / o.interval.value, o.interval.log_sigma / o.interval.value) for o in inside]
    gains = [(float(o.distance), math.log(o.gain.value), o.gain.log_sigma) for o in optima if o.gain and not o.edge]
    line, growth = _line(inverse, "1/dt* against d", notes), _line(gains, "the gain against d", notes)
    return DistanceScan(group=group, optima=tuple(optima), line=line, growth=growth, notes=tuple(notes))


def sweep_groups(stats: Iterable["sinter.TaskStats"]) -> list[Group]:
    """Groups in which only the distance and the interval vary."""
    return group_stats(stats, swept=("d", "dt"), needs=("d", "dt", "T"))


def measure_group(group: Group, *, baseline: float | None = None, min_interval: float = 0) -> DistanceScan:
    """The optimum at each distance of one group. A distance that has none is a warning, unless none has."""
    cycle = group.points[0].values.get("cycle", 0)
    min_interval = max(min_interval, cycle)
    baseline = (max(cycle or 1, min_interval)) if baseline is None else baseline
    optima, problems = [], []
    for distance, points in group.by("d").items():
        try:
            optima.append(find_optimum(points, baseline=baseline, min_interval=min_interval))
        except InputError as error:
            problems.append(f"no optimum at d = {distance:g}: {error}")
    if not optima:
        raise InputError(problems[0])
    for problem in problems:
        warn(f"{describe(group.labels)}: {problem}")
    return scan_distances(group, optima)


def measure_optima(
    stats: Iterable["sinter.TaskStats"], *, baseline: float | None = None, min_interval: float = 0
) -> list[DistanceScan]:
    """The best interval at each distance, for each group of tasks that differ only in distance and interval.

    Tasks with a `cycle` in their metadata have that for their shortest interval and default baseline. For the rest
    the default baseline is 1, or `min_interval` if longer.
    """
    if baseline is not None:
        check_number("baseline-dt", baseline)
    check_number("min-dt", min_interval, allow_zero=True)
    return for_each_group(sweep_groups(stats), lambda g: measure_group(g, baseline=baseline, min_interval=min_interval))
