"""Finds the smallest code that reaches a wanted rate, with the best timing and without."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qectempo.analysis import Estimate
from qectempo.analysis.stats import Result, json_pair
from qectempo.circuits import MAX_DISTANCE
from qectempo.studies.measuring import Rates, Sweep

from ._recommendation import TIME_RAN_OUT, Recommendation, recommend_all
from ._search import Search, search_intervals

_DISTANCES = range(3, MAX_DISTANCE + 1, 2)
_FIRST_DISTANCES = (5, 9)
# The rate's fall is trusted no further than this beyond the largest distance so far.
_LONGEST_JUMP = 6
# The CPU seconds for one distance: a fixed part, and one that grows with a power of the distance.
_LEAST_WORK, _WORK_AT_21, _WORK_POWER = 60, 1800, 4


@dataclass(frozen=True, kw_only=True, repr=False)
class Target(Result):
    """The smallest code that reaches a rate. A distance counts only if the next smaller one was seen to miss it.

    Attributes:
        rate: The rate that was asked for.
        best: The smallest distance that reaches it at its best interval, or None if none was found.
        distance_at_baseline: The smallest that reaches it at the baseline interval, or None if none was found. The
            difference between the two is the paper's distance saving, measured.
        results: Every distance that was measured, in rising order.
        notes: What a reader of these numbers should know.
    """

    rate: float
    best: Recommendation | None
    distance_at_baseline: int | None
    results: tuple[Recommendation, ...]
    notes: tuple[str, ...]

    _SHOWN = ("wanted_rate", "d", "dt_opt", "rate", "qubits", "d_at_baseline", "qubits_at_baseline")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo optimize --target --json` prints under "target". Qubits are data and ancillas.
        """
        optimum, plain = self.best.optimum if self.best else None, self.distance_at_baseline
        qubits = {result.distance: result.qubits for result in self.results}
        return {
            "wanted_rate": self.rate,
            "d": optimum and optimum.distance,
            **json_pair("dt_opt", optimum.interval if optimum else None),
            **json_pair("rate", optimum.rate if optimum else None),
            "qubits": optimum and qubits.get(optimum.distance),
            "d_at_baseline": plain,
            "qubits_at_baseline": plain and qubits.get(plain),
            "notes": list(self.notes),
        }


def next_size(
    sizes: Sequence[int], reaches: Mapping[int, bool], is_promising: Callable[[int], bool], *, largest: float
) -> int | None:
    """The smallest size that is expected to reach a rate, among those still in question. None once there are none.

    Args:
        sizes: All that there are, rising.
        reaches: Whether each that was measured does.
        is_promising: Whether a size is expected to. It is asked from the smallest up, since a large one is slow.
        largest: The expectation is not trusted beyond this size.
    """
    reaching = min((size for size in reaches if reaches[size]), default=math.inf)
    missing = max((size for size in reaches if not reaches[size] and size < reaching), default=0)
    open_sizes = [size for size in sizes if missing < size < reaching]
    near = [size for size in open_sizes if size <= largest] or open_sizes[:1]
    return next(filter(is_promising, near), near[-1]) if near else None


def _smallest(rates: Mapping[int, Estimate], target: float) -> int | None:
    """The smallest distance that reaches the target, if the one below it is known to miss."""
    reached = min((d for d, rate in rates.items() if rate.value <= target), default=None)
    return reached if reached is not None and (reached == _DISTANCES[0] or reached - 2 in rates) else None


def _next_distance(rates: Mapping[int, Estimate], target: float) -> int | None:
    """Where to measure next, from a line through the logarithms of the two rates nearest to the target."""
    if len(rates) < 2:
        return None
    a, b = sorted(sorted(rates, key=lambda d: abs(math.log(rates[d].value / target)))[:2])
    if (fall := math.log(rates[a].value / rates[b].value) / (b - a)) <= 0:
        return None
    crossing = b + math.log(rates[b].value / target) / fall
    reaches = {d: rate.value <= target for d, rate in rates.items()}
    return next_size(_DISTANCES, reaches, lambda d: d >= crossing, largest=max(rates) + _LONGEST_JUMP)


def _uncertain_cases(name: str, rates: Mapping[int, Estimate], target: float) -> list[str]:
    if (found := _smallest(rates, target)) is None:
        return [f"no distance was shown to be the smallest that reaches the rate {name}; see those that were measured"]
    unsure = [d for d in (found - 2, found) if d in rates and rates[d].low <= target <= rates[d].high]
    return [f"{name}, d = {d} is within its confidence interval of the target, so it may go either way" for d in unsure]


def search_distances(
    sweep_at: Callable[[int], Sweep], rates: Rates, *, target: float, precision: float
) -> tuple[Target, list[Search]]:
    """Searches the interval of one distance after another, until the smallest that reaches the target is known."""
    searches: dict[int, Search] = {}
    finished: set[int] = set()
    at_best: dict[int, Estimate] = {}
    at_baseline: dict[int, Estimate] = {}
    while not searches or rates.budget.left > 0:
        wanted = (*_FIRST_DISTANCES, _next_distance(at_best, target), _next_distance(at_baseline, target))
        if (distance := next((d for d in wanted if d is not None and d not in finished), None)) is None:
            break
        sweep = searches[distance].sweep if distance in searches else sweep_at(distance)
        reserve = max(0, rates.budget.left - _LEAST_WORK - _WORK_AT_21 * (distance / 21) ** _WORK_POWER)
        (searches[distance],) = search_intervals([sweep], rates, precision=precision, reserve=reserve)
        (result,) = recommend_all([searches[distance]])
        if result.optimum or result.status != TIME_RAN_OUT:  # Else the next turn goes on with it.
            finished.add(distance)
        if optimum := result.optimum:
            at_best[distance] = optimum.rate
        if optimum and optimum.gain:
            spread = math.hypot(optimum.rate.log_sigma, optimum.gain.log_sigma)
            at_baseline[distance] = Estimate.lognormal(math.log(optimum.rate.value * optimum.gain.value), spread)
    notes = _uncertain_cases("at the best interval", at_best, target)
    notes += _uncertain_cases("at the baseline", at_baseline, target)
    if rates.budget.left <= 0:
        notes.append("the time ran out; the same command goes on from here")
    in_order = [searches[distance] for distance in sorted(searches)]
    results = {result.distance: result for result in recommend_all(in_order)}
    found = Target(
        rate=target,
        best=results.get(_smallest(at_best, target) or 0),
        distance_at_baseline=_smallest(at_baseline, target),
        results=tuple(results.values()),
        notes=tuple(notes),
    )
    return found, in_order
