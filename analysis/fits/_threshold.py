"""The threshold, by the paper's finite-size scaling."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qectempo.analysis.showing import Block, Text, notes
from qectempo.analysis.stats import (
    Estimate,
    Floats,
    Group,
    Point,
    Result,
    Results,
    Selection,
    StatsLike,
    describe,
    flag_notes,
    group_stats,
    json_pair,
    selected,
)
from qectempo.circuits import InputError
from qectempo.circuits.support import check_number, with_options

from ._likelihood import Goodness, for_each_group

_CLEAR_SIGMAS = 2


@dataclass(frozen=True, kw_only=True, repr=False)
class ThresholdFit(Result):
    """The threshold of one group of tasks.

    Attributes:
        group: The points that were fitted, with the metadata that they share.
        p_th: The threshold.
        method: "scaling" fits p_L = a₀ + a₁ x + a₂ x² with x = (p - p_th) d^(1/ν) to `used`. "crossing" is for a sweep
            too coarse for that: the curves of the two largest distances, interpolated. Its interval is the whole step
            in p that holds the crossing, and it has no `nu`, `polynomial` or `goodness`.
        used: The points that it rests on.
        nu: The critical exponent, ν.
        polynomial: The coefficients (a₀, a₁, a₂).
        goodness: How well the fit passes through them.
        notes: What a reader of these numbers should know.
    """

    group: Group
    p_th: Estimate
    method: str
    used: tuple[Point, ...]
    nu: Estimate | None = None
    polynomial: tuple[float, ...] | None = None
    goodness: Goodness | None = None
    notes: tuple[str, ...] = ()

    _SHOWN = ("p_th", "nu", "method")
    _PLURAL = "thresholds"

    def probability(self, p: Floats, distance: float) -> Floats:
        """Evaluates the scaling fit.

        Args:
            p: Physical error rates.
            distance: The code distance, d.

        Returns:
            p_L at each.
        """
        if self.nu is None or self.polynomial is None:
            raise InputError("a crossing has no fitted curve; sample more values of p near the threshold.")
        return _scaling(np.array([self.p_th.value, 1 / self.nu.value, *self.polynomial]), p, distance)

    def _blocks(self) -> Iterator[Block]:
        yield Text(f"Threshold for {describe(self.group.labels)}", "h2")
        if self.nu:
            yield f"p_th = {self.p_th}, nu = {self.nu}, from {len(self.used)} points (95% intervals)"
        else:
            sampled = f"{self.p_th.low:.3g} and {self.p_th.high:.3g}"
            yield f"p_th is about {self.p_th.value:.3g}, between the sampled {sampled}"
        yield from self.goodness._blocks() if self.goodness else ()
        yield from notes(self.notes)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The entry that `qectempo threshold --json` prints.
        """
        return {
            **json_pair("p_th", self.p_th),
            **json_pair("nu", self.nu),
            "p_th_interval_kind": "95%" if self.method == "scaling" else "step in p",
            "method": self.method,
            **(self.goodness.to_json() if self.goodness else {}),
            "points": len(self.used),
            "group": dict(self.group.labels),
            "notes": list(self.notes),
        }


def _scaling(parameters: Floats, p: Floats, distance: Floats | float) -> Floats:
    p_th, inverse_nu, a0, a1, a2 = parameters
    x = (p - p_th) * distance**inverse_nu
    return np.asarray(a0 + a1 * x + a2 * x**2)


class _Gap:
    """How much worse the larger of two codes is: the logarithm of the ratio of their logical flips, against ln p."""

    def __init__(self, small: Sequence[Point], large: Sequence[Point]) -> None:
        (x0, y0, s0), (x1, y1, s1) = (
            np.array(sorted((math.log(q["p"]), math.log(q.flips), q.flips_sigma / q.flips) for q in curve)).T
            for curve in (small, large)
        )
        x = np.union1d(x0, x1)
        self.x = x[(x >= max(x0[0], x1[0])) & (x <= min(x0[-1], x1[-1]))]
        self.gap = np.interp(self.x, x1, y1) - np.interp(self.x, x0, y0)
        self.noise = np.hypot(np.interp(self.x, x1, s1), np.interp(self.x, x0, s0))
        self._better = np.flatnonzero(self.gap < -_CLEAR_SIGMAS * self.noise)

    @property
    def last_better(self) -> float:
        """The highest p at which the larger code is clearly the better one, or 0."""
        return math.exp(self.x[self._better[-1]]) if self._better.size else 0.0

    def crossing(self) -> Estimate | None:
        """Where the gap closes, between the nearest values of p at which each code is clearly the better one."""
        if not self._better.size:
            return None
        low = self._better[-1]
        worse = np.flatnonzero((self.gap > _CLEAR_SIGMAS * self.noise) & (self.x > self.x[low]))
        if not worse.size:
            return None
        ends = [low, worse[0]]
        return Estimate(math.exp(np.interp(0, self.gap[ends], self.x[ends])), *map(math.exp, self.x[ends]))

    def continued(self, saturated: float) -> Estimate | None:
        """Where the gap's last step, continued, closes before the p at which the larger code is `saturated`."""
        if len(self.x) < 2 or not self._better.size:
            return None
        rise = self.gap[-1] - self.gap[-2]
        if rise < _CLEAR_SIGMAS * math.hypot(*self.noise[-2:]):
            return None
        step = self.x[-1] - self.x[-2]
        beyond = -self.gap[-1] / rise * step
        crossing = math.exp(self.x[-1] + min(beyond, step))
        if beyond > step or not self.last_better < crossing < saturated < math.inf:
            return None
        return Estimate(crossing, self.last_better, saturated)


def _find_crossing(group: Group, curves: dict[float, list[Point]]) -> tuple[tuple[float, float], Estimate, bool]:
    """The largest two distances that cross, where they do, and whether that lies past their last usable points."""
    still_better = 0.0
    for small, large in sorted(itertools.combinations(curves, 2), key=lambda pair: pair[::-1], reverse=True):
        gap = _Gap(curves[small], curves[large])
        saturated = min((q["p"] for q in group.by("d")[large] if q.flag == "saturated"), default=math.inf)
        between = gap.crossing()
        crossing = between or gap.continued(saturated)
        # Small codes cross early. That is no threshold if larger ones are seen to gain from distance above it.
        if crossing and crossing.value > still_better:
            return (small, large), crossing, between is None
        still_better = max(still_better, gap.last_better)
    raise InputError("the curves do not clearly cross before they saturate; sample p on both sides of the threshold.")


def _fit_scaling(group: Group, points: list[Point], start: float, notes: list[str]) -> ThresholdFit:
    from scipy.optimize import least_squares

    p, d, shots, errors = np.array([(q["p"], q["d"], q.shots, q.errors) for q in points]).T
    observed = errors / shots
    sigma = np.sqrt(observed * (1 - observed) / shots)
    parameters = np.array([start, 1, *np.polyfit((p - start) * d, observed, 2, w=1 / sigma)[::-1]])
    fit = least_squares(lambda x: (_scaling(x, p, d) - observed) / sigma, parameters, x_scale="jac")
    goodness = Goodness(2 * fit.cost, len(points) - len(parameters))
    sigmas = np.linalg.norm(np.linalg.pinv(fit.jac), axis=1) * math.sqrt(goodness.inflation)
    p_th, inverse_nu, *polynomial = fit.x
    if not (fit.success and p.min() < p_th < p.max() and inverse_nu > 0):
        raise InputError("the scaling fit finds no threshold inside the data; take more shots near the crossing.")
    return ThresholdFit(
        group=group,
        p_th=Estimate.normal(p_th, sigmas[0]),
        method="scaling",
        used=tuple(points),
        nu=Estimate.lognormal(-math.log(inverse_nu), sigmas[1] / inverse_nu),
        polynomial=tuple(map(float, polynomial)),
        goodness=goodness,
        notes=(*notes, *goodness.notes()),
    )


def _fit(group: Group, window: float) -> ThresholdFit:
    ordinary = Group(group.labels, [point for point in group.points if point.flag is None])
    curves = ordinary.by("d")
    if len(curves) < 2:
        raise InputError("a threshold needs unsaturated points with errors at two distances; sample more distances.")
    if len({(q["d"], q.values.get("r")) for q in ordinary.points}) > len(curves):
        raise InputError("one distance has runs of several lengths, whose p_L differ; pick one with `where` r=3d.")
    notes = flag_notes(group.points, zeros="are left out")
    is_code_capacity = all(q.values.get("r") == 1 for q in ordinary.points)
    if len({round(q.values.get("r", q["d"]) / q["d"], 1) for q in ordinary.points}) > 1 and not is_code_capacity:
        raise InputError(
            "the rounds are not one multiple of d, so the curves do not cross at the threshold; sample r = 3d."
        )
    pair, crossing, is_continued = _find_crossing(group, curves)
    near = [point for point in ordinary.points if abs(point["p"] / crossing.value - 1) <= window]
    is_dense = len(near) >= 6 and len({q["p"] for q in near}) >= 3 and len({q["d"] for q in near}) >= 2
    if is_dense and not is_continued:
        return _fit_scaling(group, near, crossing.value, notes)
    notes.append(
        f"too few points near the threshold for a scaling fit: this is where d = {pair[0]:g} and {pair[1]:g} cross"
    )
    if is_continued:
        notes.append("they saturate before they cross, so their last two points are continued")
    notes.append("its range is the step in p that holds the crossing, and not a confidence interval")
    used = tuple(point for distance in pair for point in curves[distance])
    return ThresholdFit(group=group, p_th=crossing, method="crossing", used=used, notes=tuple(notes))


@with_options
def fit_threshold(stats: StatsLike, *, window: float = 0.25, selection: Selection) -> Results[ThresholdFit]:
    """Fits the threshold by finite-size scaling, as in the paper's appendix on it.

    Args:
        stats: Runs at several distances, with rounds in proportion to the distance (the paper takes 3d).
        window: Only points whose p is within this fraction of the curves' crossing are fitted.
        selection: Which of the tasks to read, and under which names.

    Returns:
        One fit for each group of tasks that differ only in d and p.
    """
    stats = selected(stats, selection)
    check_number("window", window)
    return Results(
        for_each_group(group_stats(stats, swept=("d", "p"), needs=("d", "p")), lambda group: _fit(group, window))
    )
