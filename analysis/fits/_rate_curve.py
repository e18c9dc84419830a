"""A smooth curve through the rates near their minimum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qectempo.analysis.stats import IS_CORRELATED, Floats, Point, end_rounds, has_light_ends, slope_of
from qectempo.circuits import InputError
from qectempo.circuits.noise import PAPER_G
from qectempo.circuits.records import key_of

from ._likelihood import LinearFit, fit_least_squares, fit_log_rate

VALLEY_POINTS = 5
_MAX_DEGREE = 4
# What a run's ends are worth falls as the interval grows, so short runs favour long intervals. Over a factor of e it
# falls by this share of `end_rounds`, as a mean and as a root mean square over memories from d = 3 to 7.
# `benchmarks/rare_accuracy.py ends` measures it.
MEAN_DRIFT_OF_ENDS, DRIFT_OF_ENDS = 0.24, 0.3
# An estimate's slope holds the decoder's weights fixed. At circuit level their change with the interval adds this to
# it, as a mean and a standard deviation over the memories of `benchmarks/decoder_weights.py`.
_SLOPE_OF_WEIGHTS, _SLOPE_OF_CORRELATED_WEIGHTS = (0.02, 0.02), (0.07, 0.04)
_EXTRAPOLATION_FACTOR = 1.25  # A curve that ends in slopes is trusted this factor beyond its intervals.
_NUDGE = 1e-4  # The step in ln Δt over which a polynomial's slope is taken.
_NORMAL_ERRORS = 20  # From so many on, the logarithm of a count is about normal.
_EXACT = 1e-4  # The least standard deviation of a slope.
_MIN_TELLING_SLOPE = 0.02  # A slope below this only says that the best interval is far longer.
# Points far up the valley's sides say nothing about its floor, and bend a polynomial away from it.
_VALLEY_DEPTH = 3
_LONELY_STEPS = 2.5  # An end point this many usual steps from the rest would act as a lever on the whole curve.


@dataclass(frozen=True)
class RateCurve:
    """ln(R Δt) as a polynomial in ln(1 + Δt / scale), valid on `span`. With scale 1/λ, the ansatz is a line."""

    scale: float
    span: tuple[float, float]
    fit: LinearFit
    end_sigma: float = 0  # What the ends of the runs may add to ln R at every interval alike, if that is not fitted.
    drift_sigma: float = 0  # And what they may add to its slope in ln Δt.
    has_slopes: bool = False  # Whether it follows the slopes of rare-event estimates.
    reach: float = 1  # The factor by which it is trusted beyond its span.

    def powers(self, intervals: Floats) -> Floats:
        """The terms of the polynomial, in one row for each interval."""
        return _powers(intervals, self.scale, self.span, len(self.fit.coefficients) - 1)

    def log_rates(self, intervals: ArrayLike, coefficients: Floats | None = None) -> Floats:
        """ln R at each interval: for the best coefficients, or in one row for each given set."""
        coefficients = self.fit.coefficients if coefficients is None else coefficients
        dt = np.atleast_1d(np.asarray(intervals, dtype=float))
        return coefficients @ _powers(dt, self.scale, self.span, coefficients.shape[-1] - 1).T - np.log(dt)


def _powers(intervals: Floats, scale: float, span: tuple[float, float], degree: int) -> Floats:
    low, high = np.log1p(np.array(span) / scale)
    return np.vander(2 * (np.log1p(intervals / scale) - low) / (high - low) - 1, degree + 1)


def _valley(points: Sequence[Point]) -> list[float]:
    """The intervals whose rate is near the lowest, in rising order."""
    ordinary = sorted((point for point in points if point.flag is None), key=lambda point: point.rate().low)
    if len({point["dt"] for point in ordinary}) < 3:
        raise InputError("fewer than 3 intervals have errors and are unsaturated; sample more intervals or shots.")
    ceiling = _VALLEY_DEPTH * min(point.rate().high for point in ordinary)
    valley: set[float] = set()
    for point in ordinary:
        if point.rate().low < ceiling or len(valley) < VALLEY_POINTS:
            valley.add(point["dt"])
    return sorted(valley)


def _without_lonely_ends(intervals: list[float], points: Sequence[Point]) -> list[float]:
    steps = np.diff(np.log(intervals))
    lonely = _LONELY_STEPS * np.median(steps)
    best = min((point for point in points if point.flag is None), key=lambda point: point.rate().value)["dt"]
    start = int(steps[0] > lonely and best > intervals[1])
    stop = len(intervals) - int(steps[-1] > lonely and best < intervals[-2])
    return intervals[start:stop] if stop - start >= VALLEY_POINTS else intervals


def worth_of_ends(points: Sequence[Point]) -> float:
    """The standard deviation of what the ends of the runs add to ln R, as far as runs of two lengths leave it open."""
    return end_rounds(points[0]) * float(np.median([abs(point.end_weight) for point in points]))


def ansatz_scale(points: Sequence[Point]) -> tuple[float, float]:
    """The 1/λ and α of the ansatz that has the slope of the point which is nearest to the best interval."""
    sloped = ((point, known.value) for point in points if (known := slope_of(point)))
    point, slope = min(sloped, key=lambda pair: abs(math.log(max(pair[1], _MIN_TELLING_SLOPE))))
    alpha = max(PAPER_G * (point["d"] + 1) / 2, 1.5 * slope, 1.5)
    return point["dt"] * (alpha / max(slope, _MIN_TELLING_SLOPE) - 1), alpha


def _slope_sigmas(points: Sequence[Point]) -> list[float]:
    """A few replicas can agree by luck, so no slope is taken to scatter less, for its size, than all do together.

    Slopes have a long tail, which one interval's replicas often miss. The mean variance keeps what any has seen.
    """
    sloped = [
        (slope, max(slope.value, _MIN_TELLING_SLOPE) / math.sqrt(x.shots)) for x in points if (slope := slope_of(x))
    ]
    typical = math.sqrt(np.mean([(slope.sigma / unit) ** 2 for slope, unit in sloped if slope.sigma < math.inf] or [0]))
    return [max(slope.sigma, typical * unit, _EXACT) for slope, unit in sloped]


def slope_bias(point: Point) -> float:
    """By how much the ends of a square memory's run lower its slope. Two lengths leave none of that."""
    has_noisy_ends = has_light_ends(point) and not point.values.get(key_of("noiseless_ends"))
    return MEAN_DRIFT_OF_ENDS * end_rounds(point) * point.end_weight if has_noisy_ends else 0.0


def _slope_of_weights(point: Point) -> tuple[float, float]:
    if key_of("cycle_time") not in point.values:
        return 0, 0
    return _SLOPE_OF_CORRELATED_WEIGHTS if IS_CORRELATED in point.values else _SLOPE_OF_WEIGHTS


def _fit_with_slopes(points: Sequence[Point]) -> RateCurve:
    """Least squares on the logarithms of the rates and on their slopes together. Slopes are far the more precise."""
    sloped = {point["dt"]: slope for point in points if (slope := slope_of(point)) and point.flag is None}
    estimated = [point for point in points if slope_of(point) and point.flag is None]
    ceiling = _VALLEY_DEPTH * min(point.rate().high for point in estimated)
    counted = [
        x for x in points if not (x.flag or slope_of(x)) and x.errors >= _NORMAL_ERRORS and x.rate().low < ceiling
    ]
    points, at = [*estimated, *counted], np.array(list(sloped))
    intervals = np.array([point["dt"] for point in points])
    span, scale = (intervals.min(), intervals.max()), ansatz_scale(estimated)[0]
    degree = min(_MAX_DEGREE, len(sloped))
    above, below = (_powers(at * math.exp(step), scale, span, degree) for step in (_NUDGE, -_NUDGE))
    design = np.vstack([_powers(intervals, scale, span, degree), (above - below) / (2 * _NUDGE)])
    bias, middle = float(np.mean([slope_bias(point) for point in estimated])), math.sqrt(at.min() * at.max())
    of_weights, weights_sigma = _slope_of_weights(estimated[0])
    values = [
        math.log(x.rate().value * x["dt"]) + bool(slope_of(x)) * bias * math.log(x["dt"] / middle) for x in points
    ]
    values += [slope.value + bias + of_weights for slope in sloped.values()]
    sigmas = [point.flips_sigma / point.flips for point in points] + _slope_sigmas(estimated)
    drift = math.hypot(DRIFT_OF_ENDS * worth_of_ends(estimated), weights_sigma)
    if not counted:
        fit = fit_least_squares(design, np.array(values), np.array(sigmas))
        return RateCurve(scale, span, fit, worth_of_ends(points), drift, has_slopes=True, reach=_EXTRAPOLATION_FACTOR)
    # The counts alone set the level, so the estimates get an offset that stands for the ends of their short runs.
    design = np.column_stack([design, np.arange(len(design)) < len(estimated)])
    fit = _without_ends(fit_least_squares(design, np.array(values), np.array(sigmas)))
    return RateCurve(scale, span, fit, worth_of_ends([max(counted, key=lambda x: x.errors)]), drift, has_slopes=True)


def fit_curve(points: Sequence[Point]) -> RateCurve:
    """The polynomial of lowest degree that passes through one distance's points near their minimum."""
    if len({point["dt"] for point in points if slope_of(point) and point.flag is None}) > 1:
        return _fit_with_slopes(points)
    valley = _valley(points)
    idle_rate = points[0].values.get("lam", 0)
    lowest_degree = 2
    # Under the paper's noise the curve is nearly a line in ln(1 + λ Δt). Under any other, a parabola can pass
    # through the points within their noise and still misplace a flat minimum, so the curve is allowed a skew.
    if idle_rate <= 0 or "cycle" in points[0].values:
        valley = _without_lonely_ends(valley, points)
        lowest_degree = 3 if len(valley) > VALLEY_POINTS else 2
    span = valley[0], valley[-1]
    scale = 1 / idle_rate if idle_rate > 0 else math.sqrt(span[0] * span[1])
    points = [point for point in points if span[0] <= point["dt"] <= span[1]]
    intervals = np.array([point["dt"] for point in points])
    for degree in range(lowest_degree, _MAX_DEGREE + 1):
        fit = _fit_polynomial(points, _powers(intervals, scale, span, degree))
        if fit.goodness.inflation == 1 or len(valley) < degree + 3:
            break
    ends, usable = worth_of_ends(points), [point for point in points if point.flag is None]
    return RateCurve(scale, span, fit, ends * _has_one_length(points), DRIFT_OF_ENDS * worth_of_ends(usable))


def _has_one_length(points: Sequence[Point]) -> bool:
    return len({point.values.get("r") for point in points}) == 1 and not any(p.is_corrected for p in points)


def _fit_polynomial(points: Sequence[Point], powers: Floats) -> LinearFit:
    """Where the runs differ in length, the worth of their ends is fitted too, and left out of the curve."""
    offset = -np.log([point["dt"] for point in points])
    if _has_one_length(points):
        return fit_log_rate(points, powers, offset)
    design = np.column_stack([powers, [point.end_weight for point in points]])
    ends = end_rounds(points[0])
    fit = fit_log_rate(points, design, offset, last_sigma=ends)
    if fit.goodness.inflation > 1:
        # The points are less certain than their counts say, so they must not overrule what is known of the ends.
        inflation = fit_log_rate(points, powers, offset).goodness.inflation
        fit = fit_log_rate(points, design, offset, last_sigma=ends / math.sqrt(inflation))
    return _without_ends(fit)


def _without_ends(fit: LinearFit) -> LinearFit:
    return LinearFit(fit.coefficients[:-1], fit.covariance[:-1, :-1], fit.goodness)
